"""The command line, put into the form that Hydra needs."""

import re
from pathlib import Path
from typing import Any

from gspso.read import presets
from gspso.read.dotted import parts_of
from gspso.settings.algorithms import LABORATORY_KEYS, PROPOSING_ALGO, RETIRED_KEYS
from gspso.settings.paths import PATH_SETTINGS
from gspso.settings.scenarios import HEDGED

PATH_KEYS = ("case_file", "resume", *PATH_SETTINGS)
# Any key of these may be set, with no + before it.
OPEN_GROUPS = ("case.", "rolling.actual.", "parallel.slurm.", "algo.own.")
# File systems allow a name 255 bytes, and a job's number stands before it.
MOST_NAME_BYTES = 248
_QUOTES = "'\""
_PLAIN_PART = re.compile(r"(?!_x)[A-Za-z_][\w-]*", re.ASCII)
_ESCAPED_PART = re.compile(r"\b_x((?:[0-9a-f]{2})*)_\b")


def _quoted(text: str) -> str:
    """Hydra's grammar refuses brackets, spaces and most letters of the world in a bare value."""
    if text == "null" or text[:1] in ("'", '"'):
        return text
    # OmegaConf takes backslashes for escapes only before ${, and Hydra only before a quote.
    text = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    return "'" + re.sub(r"(\\*)('|$)", lambda found: 2 * found[1] + "\\'" * len(found[2]), text) + "'"


def _escaped(key: str, value: str) -> str:
    """Hydra's grammar takes few names in a key. Any other is written in hexadecimal, until Hydra is done."""
    if not (found := re.fullmatch(r"([+~]*(?:case|rolling\.actual)\.)(.+)", key, re.DOTALL)):
        return key
    parts = parts_of(found[2], value == "null" or value.startswith("{"))
    return found[1] + ".".join(
        part if _PLAIN_PART.fullmatch(part) else f"_x{part.encode(errors='surrogateescape').hex()}_" for part in parts
    )


def unescaped(text: str) -> str:
    return _ESCAPED_PART.sub(lambda found: bytes.fromhex(found[1]).decode(errors="surrogateescape"), text)


def with_real_keys(node: Any) -> Any:
    """What Hydra has composed, with each `_escaped` key laid over the one that it stands for."""
    if not isinstance(node, dict):
        return node
    real = {key: with_real_keys(value) for key, value in node.items() if not _ESCAPED_PART.fullmatch(str(key))}
    return presets.merged(
        real, {unescaped(key): with_real_keys(value) for key, value in node.items() if key not in real}
    )


def _run_name(given: dict[str, str]) -> str:
    is_stored_plan = given.get("scenarios.plan", HEDGED) != HEDGED
    source = given.get("case_file") or given.get("case") or ("stress" if is_stored_plan else "sys6")
    case = Path(source.strip("'\"").removesuffix(".gz")).stem
    return re.sub(r"[^A-Za-z0-9_-]+", "-", f"{case[:60]}_{given.get('algo', 'auto')[:40]}").strip("-")


def _shortened(override: str) -> str:
    key, _, value = override.lstrip("+").partition("=")
    return f"{key}={Path(value.strip(_QUOTES)).name if key in PATH_KEYS else value}"


def folder_name(overrides: str) -> str:
    """Return a job's overrides as its folder's name, with the case and the algorithm first.

    If they are too long, numbers are rounded and the end is cut off.
    """
    each = map(_shortened, filter(None, re.split(r",(?=[+~]*[\w.]+=)", unescaped(overrides))))
    ranked = sorted(each, key=lambda own: (not own.startswith(("case=", "case_file=")), not own.startswith("algo=")))
    overrides = re.sub(r"[/\\\x00-\x1f]|\.{2,}", "_", ",".join(ranked))
    if len(overrides.encode()) > MOST_NAME_BYTES:
        overrides = re.sub(r"\d+\.\d{5,}", lambda found: f"{float(found[0]):.4g}", overrides)
    return overrides.encode()[:MOST_NAME_BYTES].decode(errors="ignore")


def _is_foreign(override: str) -> bool:
    """Hydra first composes a sweep over algorithms with the default one, and refuses the keys that only others have."""
    found = re.match(r"algo\.(\w+)", override)
    return bool(found and found[1] not in presets.preset("algo", "auto"))


def is_sweep(arguments: list[str]) -> bool:
    return bool({"-m", "--multirun", "hydra.mode=MULTIRUN"} & set(arguments))


def for_hydra(arguments: list[str]) -> list[str]:
    """Paths are quoted, any key of the case may be set, and the run gets a readable name."""
    sweeps = is_sweep(arguments)
    given: dict[str, str] = {}
    flags: list[str] = []
    overrides: list[str] = []
    for argument in arguments:
        found = re.fullmatch(r'((?:(?<=\.)"[^"]*"|[^=])*)(=?)(.*)', argument, re.DOTALL)
        assert found
        key, equals, value = found.groups()
        if argument.startswith("-") or not (equals or argument.startswith("~")):
            flags.append(argument)
            continue
        key = _escaped(key, value)
        given[key.lstrip("+")] = value
        is_path = key.lstrip("+") in (*PATH_KEYS, "hydra.run.dir") and not ("${" in value and key.startswith("hydra"))
        if is_path and not (key.endswith("rolling.actual") and value.startswith("{")):
            value = ",".join(map(_quoted, value.split(",") if sweeps and value[:1] not in _QUOTES else [value]))
        is_open = key.startswith(OPEN_GROUPS) or key in (f"algo.{own}" for own in (*LABORATORY_KEYS, *RETIRED_KEYS))
        overrides.append(f"{'++' * is_open}{key}{equals}{value}")
    if "algo.propose" in given and "algo" not in given:
        given["algo"] = PROPOSING_ALGO
        overrides.insert(0, f"algo={PROPOSING_ALGO}")
    if sweeps and "," in given.get("algo", ""):
        overrides = [f"{'++' * _is_foreign(override)}{override}" for override in overrides]
    if given.get("hydra/sweeper") == "optuna" and "hydra.sweeper.max_failure_rate" not in given:
        overrides.append("hydra.sweeper.max_failure_rate=1.0")
    if "hydra.job.name" not in given:
        overrides.append(f"hydra.job.name='{_run_name(given)}'")
    return [*overrides, *flags]
