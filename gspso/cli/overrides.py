"""The command line, put into the form that Hydra needs."""

import re
from pathlib import Path

from gspso.read import presets

PATH_KEYS = ("case_file", "resume", "algo.start", "algo.velocity", "scenarios.file", "scenarios.plan")


def _quoted(text: str) -> str:
    """Hydra's grammar refuses brackets, spaces and most letters of the world in a bare value."""
    if text == "null" or text[:1] in ("'", '"'):
        return text
    return "'" + text.replace("'", "\\'").replace("${", "\\${") + "'"


def _run_name(given: dict[str, str]) -> str:
    source = given.get("case_file") or given.get("case") or ("stress" if "scenarios.plan" in given else "sys6")
    case = Path(source.strip("'\"").removesuffix(".gz")).stem
    return re.sub(r"[^A-Za-z0-9_-]+", "-", f"{case[:60]}_{given.get('algo', 'memetic')[:40]}").strip("-")


def _is_foreign(override: str) -> bool:
    """Hydra first composes a sweep over algorithms with the default one, and refuses the keys that only others have."""
    found = re.match(r"algo\.(\w+)", override)
    return bool(found and found[1] not in presets.preset("algo", "memetic"))


def for_hydra(arguments: list[str]) -> list[str]:
    """Paths are quoted, any key of the case may be set, and the run gets a readable name."""
    is_sweep = bool({"-m", "--multirun", "hydra.mode=MULTIRUN"} & set(arguments))
    given: dict[str, str] = {}
    flags: list[str] = []
    overrides: list[str] = []
    for argument in arguments:
        key, equals, value = argument.partition("=")
        if argument.startswith("-") or not (equals or argument.startswith("~")):
            flags.append(argument)
            continue
        given[key.lstrip("+")] = value
        if key.lstrip("+") in (*PATH_KEYS, "hydra.run.dir") and not ("${" in value and key.startswith("hydra")):
            value = ",".join(map(_quoted, value.split(",") if is_sweep and value[:1] not in "'\"" else [value]))
        overrides.append(f"{'++' * key.startswith('case.')}{key}{equals}{value}")
    if is_sweep and "," in given.get("algo", ""):
        overrides = [f"{'++' * _is_foreign(override)}{override}" for override in overrides]
    if "hydra.job.name" not in given:
        overrides.append(f"hydra.job.name='{_run_name(given)}'")
    return [*overrides, *flags]
