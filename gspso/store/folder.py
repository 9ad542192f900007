"""A run's folder: where its files lie, what was asked for, and whether it has ended."""

import csv
import io
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gspso.case.records import checked
from gspso.case.scenarios import series_of, with_series
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.errors import InputError, StorageError
from gspso.read.arrays import read_arrays
from gspso.read.document import read_mapping, to_yaml
from gspso.read.load import load_case
from gspso.read.policy_run import POLICY_FILE
from gspso.read.settings import read_settings
from gspso.read.text import decode, read_bytes, user_path
from gspso.results.boundaries import first_hours
from gspso.results.progress import Progress
from gspso.results.result import SUMMARY_VERSION
from gspso.settings.run import Outputs, Settings
from gspso.store.bids_file import BIDS_FILE
from gspso.store.files import replacing, write_arrays, write_json, write_text
from gspso.store.fingerprint import fingerprint
from gspso.store.migrations.fingerprint import NEW_FINGERPRINT_VERSION, earlier_fingerprint
from gspso.store.migrations.settings import StoredSettings, migrated_case, migrated_settings
from gspso.store.schedule_file import read_schedule
from gspso.store.window_files import WindowFiles
from gspso.study.study import Study, Tested

SETTINGS_VERSION, SCENARIOS_VERSION = 11, 8
_OWN_FILES = (
    *("settings.yaml", "case.yaml", "actual.yaml", "scenarios.npz", "summary.json", "report.html"),
    *("schedule.csv", "prices.csv", "plan.csv", "trials.csv", "windows.csv", "months.csv", "limits.csv", "assets.csv"),
    *("front.csv", "test.npz", "test.csv", "water_values.csv", POLICY_FILE),
    *("trades.csv", "unit_runs.csv", BIDS_FILE, "given"),
)


def _refuse_newer(path: Path, stored: Mapping[str, Any], version: int) -> None:
    if not isinstance(stored.get("version"), int) or stored["version"] > version:
        raise StorageError(
            f"{path} has version {stored.get('version')}, but this gspso reads up to {version}; upgrade gspso"
        )


def plan_files(source: Path) -> dict[str, Path]:
    """Return the files that a run's folder or one file stands for as a plan, by their usual names."""
    if source.is_dir():
        return {name: source / name for name in ("schedule.csv", "plan.csv", BIDS_FILE)}
    if source.name == "plan.csv":
        return {"plan.csv": source, BIDS_FILE: source.with_name(BIDS_FILE)}
    return {"schedule.csv": source}


def has_results(summary: Mapping[str, Any]) -> bool:
    """Say whether a run has found any schedule. That of an infeasible scenario is no feasible trial's."""
    batch = summary.get("scenarios", {})
    return bool(summary["feasible_trials"] or ("without_result" in batch and batch["without_result"] < batch["count"]))


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.case_file, self.settings_file = path / "case.yaml", path / "settings.yaml"
        self.summary_file, self.schedule_file = path / "summary.json", path / "schedule.csv"
        self.failure_file, self.plan_file = path / "failure.txt", path / "plan.csv"
        self.actual_file, self.windows = path / "actual.yaml", WindowFiles(path)
        self.parts_folder, self.assets_file = path / "checkpoint_parts", path / "assets.csv"
        self.given_folder = path / "given"

    def has_work(self) -> bool:
        checkpoints = [*self.path.glob("checkpoint*.npz"), *self.parts_folder.glob("*/*.npz")]
        return self.summary_file.exists() or bool(checkpoints) or self.windows.path.exists()

    def taken_name(self) -> str | None:
        """Return the name of a file that a new run would write over, if there is one."""
        return next((name for name in _OWN_FILES if (self.path / name).exists()), None)

    def checkpoint_file(self, name: str) -> Path:
        return self.path / f"checkpoint{'_' * bool(name)}{name}.npz"

    def scenario_schedule_file(self, number: int, home: str = "schedules") -> Path:
        """Return the file of a scenario's schedule. It goes by a number from 1, since a label is any text."""
        return self.path / home / f"{number:04}.csv"

    def _write_scenarios(self, name: str, scenarios: Mapping[str, Case], probabilities: Array | None) -> None:
        series = np.array([list(series_of(scenario).values()) for scenario in scenarios.values()])
        header = {
            "labels": list(scenarios),
            "starts": [scenario.start for scenario in scenarios.values()],
            "keys": list(series_of(next(iter(scenarios.values())))),
        }
        chances = {} if probabilities is None else {"probabilities": probabilities}
        write_arrays(self.path / name, SCENARIOS_VERSION, header, {"series": series, **chances})

    def _copy_given(self, source: Path) -> None:
        """Copy the plan or the schedule that the settings name, so that a resumed run does not need it again."""
        for name, path in plan_files(source).items():
            if path.is_file():
                with replacing(self.given_folder / name) as stream:
                    stream.write(read_bytes(path))

    def write_inputs(self, study: Study, outputs: Outputs) -> None:
        """Write what was asked for. settings.yaml comes last: where it exists, the run can be resumed."""
        case, settings = study.case, study.settings
        write_text(self.case_file, to_yaml(case.to_short_mapping()))
        if study.actual:
            write_text(self.actual_file, to_yaml(study.actual.to_short_mapping()))
        # Rolling windows draw their own scenarios.
        if settings.has_scenarios or (settings.scenarios.are_wanted and not settings.scenarios.count):
            self._write_scenarios("scenarios.npz", study.scenarios, study.probabilities)
        if study.test:
            self._write_scenarios("test.npz", *study.test)
        if source := settings.earlier_schedule:
            self._copy_given(user_path(source))
        stored = {"version": SETTINGS_VERSION, "settings": settings.to_mapping(), "outputs": outputs.model_dump()}
        write_text(self.settings_file, to_yaml(stored))

    def _settings_document(self) -> dict[str, Any]:
        if not self.settings_file.is_file():
            raise InputError(f"{self.path} is not the folder of a run that began: it has no settings.yaml")
        stored = read_mapping(self.settings_file)
        _refuse_newer(self.settings_file, stored, SETTINGS_VERSION)
        if not isinstance(stored.get("settings"), dict):
            raise StorageError(f"{self.settings_file} is damaged: it has no settings")
        return stored

    def stored_settings(self) -> StoredSettings:
        """Return the settings as they were written, before any migration."""
        document = self._settings_document()
        return StoredSettings(document["version"], document["settings"])

    def read_settings(self) -> tuple[Settings, Outputs]:
        """Return the settings with which the run goes on."""
        settings = read_settings(migrated_settings(self.stored_settings()))
        return settings, checked(Outputs, self._settings_document().get("outputs", {}))

    def checkpoint_fingerprint(self, study: Study) -> str:
        """Return the fingerprint that this folder's checkpoints must carry to belong to the `study`."""
        stored = self.stored_settings()
        if stored.version < NEW_FINGERPRINT_VERSION:
            return earlier_fingerprint(study, stored)
        return fingerprint(study, stored.retired_algo)

    def _read_case(self, path: Path) -> Case:
        """Read one of the folder's cases, with the rules that held when the run began."""
        case = load_case(path)
        version = read_mapping(self.settings_file).get("version") if self.settings_file.is_file() else None
        return migrated_case(case, version) if isinstance(version, int) else case

    def read_case(self) -> Case:
        return self._read_case(self.case_file)

    def read_scheduled_case(self) -> Case:
        """Return the case that schedule.csv is for: what really happened, in the hours that windows have kept."""
        case = self._read_case(self.actual_file) if self.actual_file.exists() else self.read_case()
        rolled = (self.read_summary() or {}).get("rolling")
        return first_hours(case, rolled["hours_done"]) if rolled and rolled["hours_done"] else case

    def read_scenarios(self, case: Case, name: str = "scenarios.npz") -> tuple[dict[str, Case], Array | None]:
        """Return the scenarios by label, and their probabilities if they have any."""
        if not (path := self.path / name).exists():
            return {"1": case}, None
        header, arrays = read_arrays(path, SCENARIOS_VERSION, "run the command again")
        rows = zip(header["labels"], header["starts"], arrays["series"], strict=True)
        keys = [tuple(key) for key in header["keys"]]
        cases = {label: with_series(case, dict(zip(keys, own, strict=True)), start=start) for label, start, own in rows}
        return cases, arrays.get("probabilities")

    def read_inputs(self) -> tuple[Study, Outputs]:
        settings, outputs = self.read_settings()
        case = self.read_case()
        scenarios, probabilities = self.read_scenarios(case)
        actual = self._read_case(self.actual_file) if settings.rolling.actual else None
        test = Tested(*self.read_scenarios(case, "test.npz")) if settings.scenarios.test_file else None
        return Study(case, scenarios, settings, probabilities=probabilities, actual=actual, test=test), outputs

    def read_summary(self) -> dict[str, Any] | None:
        if not self.summary_file.exists():
            return None
        summary = read_mapping(self.summary_file)
        _refuse_newer(self.summary_file, summary, SUMMARY_VERSION)
        return summary

    def _read_records(self, name: str) -> list[dict[str, str]]:
        return list(csv.DictReader(io.StringIO(decode(read_bytes(path := self.path / name), path).text)))

    def read_scenario_records(self) -> list[dict[str, str]]:
        """Return the rows of scenarios.csv."""
        return self._read_records("scenarios.csv")

    def keep_reported(self, study: Study, progress: Progress) -> None:
        """Credit each schedule that a run reported when it was cut short to its trial, which is to begin again."""
        if not (self.read_summary() and (self.path / "trials.csv").exists()) or study.settings.rolling.window_h:
            return
        labels, best_trial = list(study.scenarios), {}
        rows = [row for row in self._read_records("trials.csv") if row["profit"]]
        for row in sorted(rows, key=lambda row: float(row["profit"])):
            best_trial[labels.index(row.get("scenario", labels[0]))] = int(row["trial"]) - 1
        for scenario, trial in best_trial.items():
            case = study.scenarios[labels[scenario]]
            path = self.scenario_schedule_file(scenario + 1) if study.settings.has_scenarios else self.schedule_file
            if trial >= progress.done and path.exists():
                progress.record(trial, scenario, case, [read_schedule(case, path)[0]])

    def is_complete(self) -> bool:
        summary = self.read_summary()
        return summary is not None and not summary.get("cut_short")

    def write_summary(self, summary: dict[str, Any]) -> None:
        write_json(self.summary_file, summary)
        if has_results(summary):
            self.failure_file.unlink(missing_ok=True)
        if not summary["cut_short"]:
            for checkpoint in self.path.glob("checkpoint*.npz"):
                checkpoint.unlink()
            self.windows.remove()
            shutil.rmtree(self.parts_folder, ignore_errors=True)
