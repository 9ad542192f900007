"""A job is one study and its folder. Here it is made from the command's settings, or from a stored run."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gspso.case.records import checked
from gspso.case.schema import Case
from gspso.errors import InputError
from gspso.read import presets
from gspso.read.document import read_mapping
from gspso.read.dotted import idle_removals
from gspso.read.load import load_case
from gspso.read.settings import read_settings
from gspso.read.state_keys import picked, state_places, without
from gspso.read.text import user_path
from gspso.settings.paths import function_settings, path_settings
from gspso.settings.run import Outputs
from gspso.settings.scenarios import NAMED_PLANS
from gspso.store.fingerprint import FREE_SETTINGS
from gspso.store.folder import RunFolder
from gspso.store.named_files import new_study
from gspso.study.study import Study

DEFAULT_CASE = "sys6"


@dataclass(frozen=True)
class CommandLine:
    """What Hydra knows of a job besides its settings."""

    folder: Path
    origin: Path
    """Where the command was typed."""
    sweep_folder: Path | None
    given_keys: list[str]
    typed_case: dict[str, Any]
    """With start_from, the nested keys that `case.` overrides set."""
    case_name: str | None
    """What `case=` has chosen."""
    config_folders: list[Path]
    varies_the_case: bool
    """Whether it is part of a sweep over cases, or over keys of the case."""
    began: float
    """When the command began, or in a sweep this job, by `time.monotonic`."""


@dataclass(frozen=True)
class Job:
    folder: RunFolder
    study: Study
    outputs: Outputs
    is_resumed: bool = False


def _placed(given: object, command_line: CommandLine) -> Path:
    return command_line.origin / user_path(str(given))


def _with_full_paths(config: dict[str, Any], command_line: CommandLine) -> dict[str, Any]:
    """Place each path where the command was typed. A function's file may also lie beside its YAML file."""
    for holder, key in path_settings(config):
        holder[key] = str(_placed(holder[key], command_line))
    homes = [command_line.origin, *(home / part for home in command_line.config_folders for part in ("algo", ""))]
    for key, file, function in function_settings(config):
        found = next((home / file for home in homes if (home / file).is_file()), _placed(file, command_line))
        config["algo"][key] = f"{found}:{function}"
    return config


def _case(stated: dict[str, Any] | None, file: object, plan: str | None, command_line: CommandLine) -> Case:
    if file is not None and command_line.case_name:
        raise InputError("case and case_file both name the case; give one")
    if name := command_line.case_name:
        case = load_case(stated or {})
        if name in presets.names("case"):
            case._caveats += tuple(idle_removals(presets.preset("case", name), stated or {}))
        return case
    source: str | Path = DEFAULT_CASE
    if file is not None:
        source = Path(str(file)) if command_line.origin == Path.cwd() else _placed(file, command_line)
    elif plan is not None and plan not in NAMED_PLANS:
        source = RunFolder(Path(plan) if Path(plan).is_dir() else Path(plan).parent).case_file
    return load_case(source, stated)


def _chosen_file_keys(command_line: CommandLine) -> dict[str, Any]:
    """Return the keys of the file that `case=` has chosen, before any override."""
    files = (folder / "case" / f"{command_line.case_name}.yaml" for folder in command_line.config_folders)
    file = next(filter(Path.is_file, files), None) if command_line.case_name else None
    return presets.with_parents("case", read_mapping(file)) if file else {}


def _case_and_state(
    stated: dict[str, Any] | None, file: object, plan: str | None, command_line: CommandLine
) -> tuple[Case, dict[str, Any]]:
    """Return the case as written, and apart from it the state keys that the command sets in place of start_from's.

    So a metered level does not move the final one.
    """
    places = list(state_places(command_line.typed_case))
    state = picked(stated or {}, places)
    if stated and state:
        # A case may be complete, or consistent, only with these keys. Then they count as written.
        with contextlib.suppress(InputError):
            written = presets.merged(without(stated, places), picked(_chosen_file_keys(command_line), places))
            return _case(written, file, plan, command_line), state
    return _case(stated, file, plan, command_line), state


def new_job(config: dict[str, Any], command_line: CommandLine) -> Job:
    config = _with_full_paths(config, command_line)
    scenarios = config.get("scenarios")
    plan = scenarios.get("plan") if isinstance(scenarios, dict) else None
    case, state = _case_and_state(config.pop("case", None), config.pop("case_file", None), plan, command_line)
    outputs = checked(Outputs, {key: config.pop(key) for key in Outputs.model_fields if key in config})
    study = new_study(case, config, state)
    return Job(RunFolder(command_line.folder), study, outputs)


def _is_among(key: str, groups: Sequence[str]) -> bool:
    return any(f"{key}.".startswith(f"{group}.") for group in groups)


def _only(config: dict[str, Any], key: str) -> dict[str, Any]:
    """The one setting that a dotted `key` names, nested."""
    first, _, rest = key.partition(".")
    return {first: _only(config[first], rest) if rest else config[first]}


def resumed_job(config: dict[str, Any], source: str, command_line: CommandLine) -> Job:
    """The stored job, less its time limit, which was for the command that met it."""
    free = [*FREE_SETTINGS, *Outputs.model_fields]
    if fixed := [key for key in command_line.given_keys if not _is_among(key, ["resume", *free])]:
        raise InputError(
            f"{fixed[0]}: a resumed run keeps its case and settings; only these may change: {', '.join(free)}"
        )
    folder = RunFolder(_placed(source, command_line))
    study, outputs = folder.read_inputs()
    stated = study.settings.to_mapping(keeps_paths=True)
    for key in (*command_line.given_keys, "time_limit_s"):
        if _is_among(key, FREE_SETTINGS):
            stated = presets.merged(stated, _only(config, key))
    settings = read_settings(stated)
    outputs = checked(
        Outputs, outputs.model_dump() | {k: config[k] for k in command_line.given_keys if k in Outputs.model_fields}
    )
    return Job(folder, replace(study, settings=settings), outputs, is_resumed=True)
