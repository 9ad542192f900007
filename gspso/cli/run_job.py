"""Runs a job: takes its folder, runs its study, and writes the results."""

import contextlib
import importlib
import math
import shutil
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gspso.cli.job import CommandLine, Job, new_job, resumed_job
from gspso.cli.monitor import JobMonitor
from gspso.errors import GspsoError, InputError, StorageError
from gspso.report.console import summary_text
from gspso.report.publish import publish, writing_share
from gspso.results.result import Result
from gspso.settings.algorithms import Auto, Milp
from gspso.store.files import write_text
from gspso.store.fingerprint import fingerprint
from gspso.store.folder import RunFolder, has_results
from gspso.store.functions import kept_functions
from gspso.store.locks import free_slot, held
from gspso.store.migrations.settings import as_it_began
from gspso.store.named_files import with_named_files
from gspso.study.judging import highs_threads
from gspso.study.kinds import run_study

LOCK = ".lock"
SWEEP_FAILED = "not every job succeeded"


def _claim(job: Job, given_keys: list[str]) -> Job:
    """Take a folder that holds no work, or carry on with this very run where it is unfinished, as a queued job is."""
    folder = job.folder
    if folder.failure_file.exists() and folder.settings_file.exists() and not folder.has_work():
        for name in ("settings.yaml", "case.yaml", "actual.yaml", "scenarios.npz", "test.npz", "failure.txt"):
            (folder.path / name).unlink(missing_ok=True)
        shutil.rmtree(folder.given_folder, ignore_errors=True)
    if not folder.settings_file.exists():
        if taken := folder.taken_name():
            raise InputError(f"{folder.path} already holds a {taken}; choose another hydra.run.dir")
        folder.write_inputs(job.study, job.outputs)
        return job
    stored, _ = folder.read_inputs()
    settings = as_it_began(job.study.settings, stored.settings, folder.stored_settings(), given_keys)
    job = replace(job, study=replace(job.study, settings=settings), is_resumed=True)
    if folder.is_complete() or fingerprint(stored) != fingerprint(job.study):
        raise InputError(f"{folder.path} already holds a run; choose another hydra.run.dir")
    return job


def _log_conclusion(result: Result, monitor: JobMonitor) -> None:
    shown = result.shown()
    if monitor.board and shown and shown.schedule:
        monitor.picture(int(result.history_iterations[-1]), shown.case, shown.schedule)
        monitor.board.conclusion(result.summary())


@contextlib.contextmanager
def _loading_matplotlib(job: Job) -> Iterator[None]:
    """Import matplotlib, which takes most of a second, while HiGHS begins. Beside torch, that would gain nothing."""
    settings, outputs, algo = job.study.settings, job.outputs, job.study.settings.algo
    is_highs_alone = isinstance(algo, Milp) or (isinstance(algo, Auto) and not algo.search)
    # Leaving waits for it, since two threads cannot safely import the same package.
    with ThreadPoolExecutor(1) as beside:
        if is_highs_alone and (outputs.report or outputs.tensorboard) and highs_threads(settings) > 1:
            beside.submit(importlib.import_module, "gspso.report.run")
        yield


def _mean_profit(summary: dict[str, Any]) -> float:
    """Return what a sweeper maximises. A run without a mean can never be its best."""
    return -math.inf if (mean := summary["profit"]["mean"]) is None else mean


def _carry_out(job: Job, command_line: CommandLine, slot: int) -> float:
    folder = job.folder
    study = replace(job.study, own=kept_functions(folder, job.study.settings.algo, job.is_resumed))
    study = with_named_files(study, folder.given_folder if job.is_resumed else None)
    with contextlib.ExitStack() as stack:
        monitor = JobMonitor(job, slot, command_line.began)
        stack.enter_context(monitor.watching())
        if job.outputs.tensorboard:
            from gspso.report.board import Board

            monitor.board = stack.enter_context(
                contextlib.closing(Board(folder.path, study, command_line.varies_the_case))
            )
        subject = "A policy" if study.settings.scenarios.is_policy else study.settings.algo.name
        title = f"{'Stressing a plan' if study.plan else subject} on {study.case.outline}"
        for line in (title, *study.source_lines):
            monitor.say(line)
        began = time.monotonic()
        with _loading_matplotlib(job), monitor.sooner(writing_share(study.case, monitor)):
            result = run_study(study, monitor)
        monitor.end_bar()
        result.seconds["other"] = max(time.monotonic() - began - sum(result.seconds.values()), 0)
        result.seconds["start"] = began - command_line.began
        summary = publish(folder, result, job.outputs, monitor, partial(_log_conclusion, result, monitor))
    if failure := result.failure():
        if monitor.signal is None:
            raise failure
        print(f"gspso: {failure}", file=sys.stderr)
    monitor.say(summary_text(summary, folder.path, result))
    if monitor.signal:
        sys.exit(128 + monitor.signal)
    return _mean_profit(summary)


def _run(config: dict[str, Any], command_line: CommandLine) -> float:
    source = config.pop("resume", None)
    job = new_job(config, command_line) if source is None else resumed_job(config, str(source), command_line)
    folder = job.folder
    if folder.path != command_line.folder:
        _remove_if_empty(command_line.folder)
    with held(folder.path / LOCK) as is_ours, free_slot(command_line.sweep_folder) as slot:
        if not is_ours:
            raise InputError(
                f"another run is at work in {folder.path}; wait for it, or choose another hydra.run.dir. "
                f"If it was killed on another machine, delete {folder.path / LOCK}"
            )
        if source is None:
            job = _claim(job, command_line.given_keys)
        elif folder.is_complete() and (summary := folder.read_summary()) and has_results(summary):
            print(f"This run is complete already.\n{summary_text(summary, folder.path)}")
            return _mean_profit(summary)
        try:
            return _carry_out(job, command_line, slot)
        except GspsoError as failure:
            _note_failure(folder, failure)
            raise


def _remove_if_empty(path: Path) -> None:
    """Remove an empty folder. Hydra makes a job's before anyone knows whether it is needed."""
    with contextlib.suppress(OSError):
        path.rmdir()


def _note_failure(folder: RunFolder, failure: GspsoError) -> None:
    with contextlib.suppress(StorageError):
        write_text(folder.failure_file, f"{failure}\n")


def run_job(config: dict[str, Any], command_line: CommandLine) -> float:
    """Run a job, and return its mean profit. A sweep's failed job leaves its reason, for `compare` to list."""
    try:
        return _run(config, command_line)
    except GspsoError as failure:
        if command_line.sweep_folder is None:
            raise
        if not RunFolder(command_line.folder).settings_file.exists():
            _note_failure(RunFolder(command_line.folder), failure)
        print(f"gspso: {command_line.folder.name}: {failure}", file=sys.stderr)
        raise type(failure)(f"{SWEEP_FAILED}; python -m gspso.compare {command_line.sweep_folder} lists them") from None
    finally:
        _remove_if_empty(command_line.folder)
