"""One job of the command: from its settings to a folder of results."""

import contextlib
import itertools
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gspso.errors import GspsoError, InputError, StorageError
from gspso.results.board import Board
from gspso.results.console import summary_text
from gspso.results.files import write_text
from gspso.results.folder import RunFolder, fingerprint, held
from gspso.results.result import Result
from gspso.run.monitor import Monitor
from gspso.run.request import Launch, Request, new_request, resumed_request
from gspso.run.study import failure_of, run_study
from gspso.settings import FORECAST

LOCK = ".lock"


@contextlib.contextmanager
def _slot(sweep_folder: Path | None) -> Iterator[int]:
    """The lowest number that no running job of the sweep holds."""
    if sweep_folder is None:
        yield 0
        return
    for number in itertools.count():
        with held(sweep_folder / f".slot{number}") as is_ours:
            if is_ours:
                yield number
                return


def _claim(request: Request) -> None:
    """Take a folder that holds no work, or carry on with this very run where it is unfinished, as a queued job is."""
    folder = request.folder
    has_work = folder.summary_file.exists() or any(folder.path.glob("checkpoint*.npz"))
    if folder.failure_file.exists() and folder.settings_file.exists() and not has_work:
        for name in ("settings.yaml", "case.yaml", "scenarios.npz", "failure.txt"):
            (folder.path / name).unlink(missing_ok=True)
    if not folder.settings_file.exists():
        ours = ("case.yaml", "scenarios.npz", "summary.json", "schedule.csv", "trials.csv", "report.html")
        if taken := [name for name in ours if (folder.path / name).exists()]:
            raise InputError(f"{folder.path} already holds a {taken[0]}; choose another hydra.run.dir")
        folder.write_request(request.case, request.settings, request.outputs, request.scenarios)
        return
    stored = fingerprint(folder.read_settings()[0], folder.read_scenarios(folder.read_case()))
    if folder.is_complete() or stored != fingerprint(request.settings, request.scenarios):
        raise InputError(f"{folder.path} already holds a run; choose another hydra.run.dir")


def _publish(request: Request, result: Result, monitor: Monitor) -> dict[str, Any]:
    request.folder.write_results(result)
    began = time.perf_counter()
    shown = result.shown()
    if monitor.board and shown and shown.schedule:
        monitor.picture(int(result.history_iterations[-1]), shown.case, shown.schedule)
        monitor.board.conclusion(result.summary())
    result.seconds["logging"] = result.seconds.get("logging", 0) + time.perf_counter() - began
    if request.outputs.report and shown:
        began = time.perf_counter()
        from gspso.report.run import write_report

        write_report(request.folder.path, result, request.outputs.figure_formats)
        result.seconds["report"] = time.perf_counter() - began
    summary = result.summary()
    request.folder.write_summary(summary)
    return summary


def _carry_out(request: Request, slot: int) -> float:
    folder = request.folder
    with contextlib.ExitStack() as stack:
        monitor = Monitor(request, slot, None)
        stack.enter_context(monitor.watching())
        if request.outputs.tensorboard:
            monitor.board = stack.enter_context(contextlib.closing(Board(folder.path)))
        first = next(iter(request.scenarios.values()))
        stressing = request.settings.scenarios.plan not in (None, FORECAST)
        title = f"{'Stressing a plan' if stressing else request.settings.algo.name} on {request.case.outline}"
        for line in (title, *first._sources):
            monitor.say(line)
        result = run_study(request.case, request.scenarios, request.settings, monitor)
        monitor.end_bar()
        summary = _publish(request, result, monitor)
    if failure := failure_of(result):
        if monitor.signal is None:
            raise failure
        print(f"gspso: {failure}", file=sys.stderr)
    monitor.say(summary_text(summary, folder.path, result))
    if monitor.signal:
        sys.exit(128 + monitor.signal)
    return summary["profit"]["mean"]


def _run(config: dict[str, Any], launch: Launch) -> float:
    source = config.pop("resume", None)
    request = new_request(config, launch) if source is None else resumed_request(config, str(source), launch)
    folder = request.folder
    if folder.path != launch.folder:
        _remove_if_empty(launch.folder)
    with held(folder.path / LOCK) as is_ours, _slot(launch.sweep_folder) as slot:
        if not is_ours:
            raise InputError(f"another run is at work in {folder.path}; wait for it, or choose another hydra.run.dir")
        if source is None:
            _claim(request)
        elif folder.is_complete() and (summary := folder.read_summary()) and summary["feasible_trials"]:
            print(f"This run is complete already.\n{summary_text(summary, folder.path)}")
            return summary["profit"]["mean"]
        try:
            return _carry_out(request, slot)
        except GspsoError as failure:
            _note_failure(folder, failure)
            raise


def _remove_if_empty(path: Path) -> None:
    """Hydra makes a job's folder before anyone knows whether it is needed."""
    with contextlib.suppress(OSError):
        path.rmdir()


def _note_failure(folder: RunFolder, failure: GspsoError) -> None:
    with contextlib.suppress(StorageError):
        write_text(folder.failure_file, f"{failure}\n")


def run_job(config: dict[str, Any], launch: Launch) -> float:
    """Returns the mean profit. A sweep's failed job leaves its reason, for `compare` to list."""
    try:
        return _run(config, launch)
    except GspsoError as failure:
        if launch.sweep_folder is None:
            raise
        if not RunFolder(launch.folder).settings_file.exists():
            _note_failure(RunFolder(launch.folder), failure)
        print(f"gspso: {launch.folder.name}: {failure}", file=sys.stderr)
        raise type(failure)(
            f"not every job succeeded; python -m gspso.compare {launch.sweep_folder} lists them"
        ) from None
    finally:
        _remove_if_empty(launch.folder)
