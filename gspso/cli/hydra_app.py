"""Hands the command line to Hydra, and each job that it composes to `run_job`. Hydra is known only here."""

import argparse
import contextlib
import os
import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO, cast

import hydra
import yaml
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from gspso.cli.job import CommandLine
from gspso.cli.overrides import folder_name, for_hydra, is_sweep, unescaped, with_real_keys
from gspso.cli.run_job import SWEEP_FAILED, run_job
from gspso.errors import InputError, suggest
from gspso.read import presets
from gspso.version import VERSION

_CASE_KEY = re.compile(r"(^|,)\+*case(_file)?\b")


class _WithoutEchoes:
    """stderr, less the lines in which Hydra and its sweeper announce a failure that gspso explains."""

    ECHOES = ("Error executing job with overrides", f"Failed experiment: {SWEEP_FAILED}")

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        return len(text) if text.startswith(self.ECHOES) else self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextlib.contextmanager
def _with_lazy_help() -> Iterator[None]:
    """From Python 3.14 on, argparse checks each help as it is added, and one of Hydra's is no text yet."""
    check = getattr(argparse.ArgumentParser, "_check_help", None)
    if check is None:
        yield
        return

    def check_texts(parser: argparse.ArgumentParser, action: argparse.Action) -> None:
        if action.help is not None and not isinstance(action.help, str):
            action.help = "Install or uninstall shell completion."
        check(parser, action)

    argparse.ArgumentParser._check_help = check_texts  # type: ignore[attr-defined, unused-ignore]
    try:
        yield
    finally:
        argparse.ArgumentParser._check_help = check  # type: ignore[attr-defined, unused-ignore]


def _typed_case(overrides: list[str]) -> dict[str, Any]:
    """Return the nested keys of the case that these overrides set, which Hydra's result does not tell from the rest."""
    typed: dict[str, Any] = {}
    for override in OverridesParser.create().parse_overrides(overrides):
        group, *parts = override.key_or_group.split(".")
        if group == "case" and parts and not override.is_delete():
            stated: Any = override.value()
            for part in reversed(parts):
                stated = {part: stated}
            typed = presets.merged(typed, stated)
    return with_real_keys(typed)


def _named_by_what_differs(arguments: list[str]) -> list[str]:
    """Keep what all jobs of a sweep have in common out of their folders' names."""
    if not is_sweep(arguments):
        return arguments
    overrides = OverridesParser.create().parse_overrides([own for own in arguments if "=" in own and own[0] != "-"])
    common = ",".join(f"'{own.key_or_group}'" for own in overrides if not own.is_sweep_override())
    return [f"hydra.job.config.override_dirname.exclude_keys=[{common}]", *arguments]


def _job(config: DictConfig, began: float) -> float:
    """Run one job, and return its mean profit for a sweeper to maximise."""
    own = HydraConfig.get()
    command_line = CommandLine(
        folder=Path(own.runtime.output_dir),
        origin=Path(own.runtime.cwd),
        sweep_folder=Path(own.runtime.cwd, own.sweep.dir) if own.mode == RunMode.MULTIRUN else None,
        given_keys=[override.partition("=")[0].lstrip("+~") for override in own.overrides.task],
        typed_case=_typed_case(list(own.overrides.task)) if config.get("start_from") else {},
        case_name=own.runtime.choices.get("case"),
        config_folders=[Path(source.path) for source in own.runtime.config_sources if source.schema == "file"],
        varies_the_case=own.mode == RunMode.MULTIRUN and bool(_CASE_KEY.search(own.job.override_dirname)),
        began=time.monotonic() if own.mode == RunMode.MULTIRUN else began,
    )
    return run_job(with_real_keys(OmegaConf.to_container(config, resolve=True)), command_line)


def _keys(mapping: dict[str, Any], prefix: str = "") -> list[str]:
    nested = (_keys(value, f"{prefix}{key}.") for key, value in mapping.items() if isinstance(value, dict))
    return [*(prefix + key for key in mapping), *(key for keys in nested for key in keys)]


def _explained(failure: Exception) -> str:
    text = str(failure).strip()
    if isinstance(failure, OverrideParseException):
        return f"cannot read '{failure.override}'; write key=value, and quote a value that holds special characters"
    if found := re.match(r"Could not override '([^']*)'\.\s+To append", text):
        known = _keys(yaml.safe_load((presets.CONF_DIR / "config.yaml").read_text()))
        known += {key for name in presets.names("algo") for key in _keys(presets.preset("algo", name), "algo.")}
        if found[1] in known:
            return f"{found[1]}: this algorithm has no such setting; --help with algo=NAME lists its own"
        return f"unknown setting '{found[1]}'. {suggest(found[1], ['case', 'algo', *known])}"
    if found := re.search(r"Could not find '(case|algo)/([^']*)'", text):
        hint = " A file goes in case_file=." * (found[1] == "case")
        return f"{found[1]}: there is no '{found[2]}'. {suggest(found[2], presets.names(found[1]))}{hint}"
    if found := re.search(r"Could not (?:find|load) 'hydra/(?:launcher|sweeper)/(joblib|submitit|optuna)", text):
        extra = found[1].replace("submitit", "slurm")
        return f"this needs the {extra} extra: pip install '.[{extra}]'"
    cause = f" ({str(failure.__cause__).splitlines()[0]})" if str(failure.__cause__ or "") else ""
    return text.partition("\nSee https")[0].partition("\n\nConfig search path")[0] + cause


def main(began: float) -> None:
    """Run the command, which `began` at this reading of `time.monotonic`."""

    def task(config: DictConfig) -> float:
        return _job(config, began)

    # Hydra would print its own.
    if "--version" in sys.argv[1:]:
        print(f"gspso {VERSION}")
        return
    # Hydra then leaves failures to the caller, and prints no traceback of its own.
    os.environ["HYDRA_FULL_ERROR"] = "1"
    # Idle threads spin for 20 ms by default, which makes two runs on shared cores ten times as slow.
    os.environ.setdefault("GOMP_SPINCOUNT", "5000")
    # HiGHS's threads need the interpreter often and briefly, and would wait 5 ms for it each time.
    sys.setswitchinterval(2e-4)
    OmegaConf.register_new_resolver("gspso.folder_name", folder_name, replace=True)
    try:
        sys.argv[1:] = _named_by_what_differs(for_hydra(sys.argv[1:]))
        with contextlib.redirect_stderr(cast("TextIO", _WithoutEchoes(sys.stderr))), _with_lazy_help():
            hydra.main(config_path=str(presets.CONF_DIR), config_name="config", version_base="1.3")(task)()
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as failure:
        raise InputError(unescaped(_explained(failure))) from None
    except ValueError as failure:
        # Optuna's words, when it is asked for the best trial.
        if not str(failure).startswith(("No trials are completed", "Record does not exist")):
            raise
        raise InputError("no trial of the study succeeded, for the reasons above") from None
