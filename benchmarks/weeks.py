"""Ordinary weeks as whole commands: the default beside HiGHS alone."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import gspso
from benchmarks.command import ROOT, case_file, run_command
from benchmarks.companies import ordinary_week
from benchmarks.measure import SHARED, interleaved, table

# The finish was developed on the seeds below 100, and from 112 to 180. Of those, the HARD_SEEDS suit it least.
SEEDS, MORE_SEEDS, HARD_SEEDS, LIMIT_S = range(100, 108), (*range(108, 112), *range(200, 216)), (3, 38, 45, 99), 40


class Run(NamedTuple):
    """NaN where there is no schedule."""

    seconds: float
    profit: float = np.nan
    gap: float = np.nan


def command_run(code: Path, file: Path, algo: str) -> Run:
    try:
        summary = run_command(code, f"case_file={file}", f"algo={algo}", f"time_limit_s={LIMIT_S}")
    except subprocess.CalledProcessError:
        return Run(LIMIT_S)
    return Run(summary["seconds"]["whole"], summary["profit"]["max"], summary["gap"])


def _compared(files: list[Path], repeats: int) -> str:
    """A week for which nobody has a schedule is left out."""
    rows, ratios = [], []
    for file in files:
        contenders = {algo: partial(command_run, ROOT, file, algo) for algo in ("auto", "milp")}
        runs = np.array(list(interleaved(contenders, repeats).values()))
        ours, theirs = (Run(*own) for own in np.median(runs, 1))
        if np.isnan(runs[..., 1]).all():
            continue
        ratios.append(theirs.seconds / ours.seconds)
        case, times = gspso.load_case(file), (f"{run.seconds:.1f}" for run in (ours, theirs))
        lead = (ours.profit - theirs.profit) / abs(theirs.profit)
        shares = (f"{lead:+.3%}", f"{ours.gap:.3%}", f"{theirs.gap:.3%}")
        rows.append([case.name, len(case.thermal), case.step_minutes, *times, f"{ratios[-1]:.2f}", *shares])
    header = ["", "units", "minutes", "default, s", "milp, s", "ratio", "our profit", "we prove", "it proves"]
    return f"{table(header, rows)}\n\nGeometric mean: {np.exp(np.log(ratios).mean()):.2f} times as fast as milp."


def weeks(repeats: int) -> str:
    """Real prices and generated weeks, and then hard ones. Each command has an empty cache, and stops at 40 s."""
    with tempfile.TemporaryDirectory() as folder:
        usual, hard = ([case_file(ordinary_week(seed), folder) for seed in seeds] for seeds in (SEEDS, HARD_SEEDS))
        groups = (sorted(SHARED.glob("cases/weeks/*.yaml")) + usual, hard)
        return "\n\n".join(_compared(files, repeats) for files in groups)


def more_weeks(repeats: int) -> str:
    """As `weeks`, for twenty further generated ones."""
    with tempfile.TemporaryDirectory() as folder:
        return _compared([case_file(ordinary_week(seed), folder) for seed in MORE_SEEDS], repeats)
