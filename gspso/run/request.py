"""From the command's composed settings to a checked request."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gspso import presets
from gspso.case.load import load_case
from gspso.case.scenarios import make_scenarios
from gspso.case.schema import Case
from gspso.checked import checked
from gspso.errors import InputError
from gspso.results.folder import FREE_SETTINGS, RunFolder
from gspso.run.stage import refuse_impossible
from gspso.settings import FORECAST, Outputs, Settings, read_settings

DEFAULT_CASE = "sys6"


@dataclass(frozen=True)
class Launch:
    """What Hydra knows of a job besides its settings."""

    folder: Path
    origin: Path
    """Where the command was typed."""
    sweep_folder: Path | None
    given_keys: list[str]
    names_a_case: bool
    config_folders: list[Path]


@dataclass(frozen=True)
class Request:
    folder: RunFolder
    case: Case
    scenarios: Mapping[str, Case]
    settings: Settings
    outputs: Outputs


def _placed(given: Any, launch: Launch) -> Path:
    return launch.origin / Path(str(given)).expanduser()


def _with_full_paths(config: dict[str, Any], launch: Launch) -> dict[str, Any]:
    """So that a run resumes from anywhere. A rule's file may also lie beside its YAML file."""
    for group, key in (("algo", "start"), ("scenarios", "file"), ("scenarios", "plan")):
        if isinstance(config.get(group), dict) and config[group].get(key) not in (None, FORECAST):
            config[group][key] = str(_placed(config[group][key], launch))
    algo = config.get("algo")
    file, _, function = str(algo.get("velocity") if isinstance(algo, dict) else "").rpartition(":")
    if file.endswith(".py"):
        homes = [launch.origin, *(home / part for home in launch.config_folders for part in ("algo", ""))]
        found = next((home / file for home in homes if (home / file).is_file()), _placed(file, launch))
        config["algo"]["velocity"] = f"{found}:{function}"
    return config


def _case(stated: Any, file: Any, plan: Any, launch: Launch) -> Case:
    if file is not None and launch.names_a_case:
        raise InputError("case and case_file both name the case; give one")
    if launch.names_a_case:
        return load_case(stated)
    source: str | Path = DEFAULT_CASE
    if file is not None:
        source = Path(str(file)) if launch.origin == Path.cwd() else _placed(file, launch)
    elif plan not in (None, FORECAST):
        source = RunFolder(Path(plan) if Path(plan).is_dir() else Path(plan).parent).case_file
    return load_case(source, stated)


def new_request(config: dict[str, Any], launch: Launch) -> Request:
    config = _with_full_paths(config, launch)
    scenarios = config.get("scenarios")
    plan = scenarios.get("plan") if isinstance(scenarios, dict) else None
    case = _case(config.pop("case", None), config.pop("case_file", None), plan, launch)
    outputs = checked(Outputs, {key: config.pop(key) for key in Outputs.model_fields if key in config})
    settings = read_settings(config, case)
    made = make_scenarios(case, settings.scenarios, settings.seed)
    refuse_impossible(case, settings, len(made))
    return Request(RunFolder(launch.folder), case, made, settings, outputs)


def resumed_request(config: dict[str, Any], source: str, launch: Launch) -> Request:
    """The stored request, less its time limit, which was for the command that met it."""
    free = [*FREE_SETTINGS, *Outputs.model_fields]
    if fixed := [key for key in launch.given_keys if key not in ("resume", *free)]:
        raise InputError(
            f"{fixed[0]}: a resumed run keeps its case and settings; only these may change: {', '.join(free)}"
        )
    folder = RunFolder(_placed(source, launch))
    settings, outputs = folder.read_settings()
    changes = {key: config[key] for key in (*launch.given_keys, "time_limit_s") if key in FREE_SETTINGS}
    settings = read_settings(presets.merged(settings.to_mapping(), changes))
    outputs = checked(
        Outputs, outputs.model_dump() | {k: config[k] for k in launch.given_keys if k in Outputs.model_fields}
    )
    case = folder.read_case()
    return Request(folder, case, folder.read_scenarios(case), settings, outputs)
