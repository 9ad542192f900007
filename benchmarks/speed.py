"""The speed and memory of the paper's swarms."""

import statistics
import tempfile
from functools import partial
from itertools import product

import numpy as np
import torch

import gspso
from benchmarks.command import ROOT, run_apart, run_command
from benchmarks.measure import in_processes, interleaved, peak_mb, spread, table, timed
from gspso.case.scenarios import series_of, with_series
from gspso.swarm.evaluation import gene_rows
from gspso.swarm.honours import REPAIRS

PHASES = ("start", "import", "compile", "solve", "baselines", "logging", "report")
# A step reads and writes position, velocity and best position, in float32.
BYTES_PER_GENE = 24
COPIES = 20
TITLE = ("case=sys15", "algo=bfo12")


def _copy_ms(source: torch.Tensor, target: torch.Tensor) -> float:
    return 1e3 * timed(lambda: float([target.copy_(source) for _ in range(COPIES)][-1][0]))[0] / COPIES


def _step_ms(case: object = "sys15", iterations: int = 100, **settings: object) -> float:
    result = gspso.solve(case, "bfo12", iterations=iterations, compile=True, bound="none", **settings)
    return 1e3 * result.seconds["solve"] / (iterations + 1)


def limit(repeats: int) -> str:
    """A step of bfo12 on sys15, with its share of setting up and of the last dispatch, against copying its bytes."""
    rows = []
    for device, repair in product(["cpu", *["cuda"] * torch.cuda.is_available()], REPAIRS):
        step_bytes = 100 * 10 * sum(gene_rows(repair == "economic", None, (15, 2, 1))) * 168 * BYTES_PER_GENE
        contenders = {
            "copy": partial(_copy_ms, *torch.ones(2, step_bytes // 8, device=device)),
            "step": partial(_step_ms, device=device, repair=repair),
        }
        copy, step = interleaved(contenders, repeats).values()
        ratio = statistics.median(step) / statistics.median(copy)
        rows.append(
            [f"{device}, {repair}", f"{step_bytes / 1e6:.0f}", spread(copy, 1), spread(step, 1), f"{ratio:.1f}"]
        )
    return table(["", "MB a step", "copy, ms", "step, ms", "step / copy"], rows)


def command(repeats: int) -> str:
    """`python -m gspso case=sys15 algo=bfo12` as a whole process, in seconds."""
    with tempfile.TemporaryDirectory() as cache:
        contenders = {
            "first run": partial(run_command, ROOT, *TITLE),
            "later run": partial(run_command, ROOT, *TITLE, cache=cache),
            "compile=false": partial(run_command, ROOT, *TITLE, "compile=false"),
        }
        contenders["later run"]()
        runs = {
            name: [run["seconds"] for run in interleaved({name: own}, repeats)[name]]
            for name, own in contenders.items()
        }

    def median(name: str, phase: str) -> float:
        return statistics.median(run.get(phase, 0) for run in runs[name])

    rows = [
        [name, spread((run["whole"] for run in own), 1), *(f"{median(name, phase):.1f}" for phase in PHASES)]
        for name, own in runs.items()
    ]
    return table(["", "whole", *PHASES], rows)


def many_trials(repeats: int) -> str:
    """The same command with one iteration, so that the time is that of setting up, decoding and validating."""
    rows = []
    with tempfile.TemporaryDirectory() as cache:
        for case, trials in (*(("sys15", 10**power) for power in (2, 4, 5)), ("sys6", 100), ("sys6", 10_000)):
            run = partial(run_apart, f"case={case}", "algo=bfo12", "algo.iterations=1", cache=cache)
            run("trials=100")
            (runs,) = interleaved({case: partial(run, f"trials={trials}")}, repeats).values()
            seconds = (spread((own["seconds"][phase] for own in runs), 1) for phase in ("whole", "solve", "validate"))
            rows.append([case, f"{trials:,}", *seconds, f"{runs[0]['peak_mb']:.0f}"])
    return table(["", "trials", "whole", "solve", "validate", "peak, MB"], rows)


def _scaled(trials: int, units: int, hours: int, repeats: int) -> tuple[list[float], float]:
    case = gspso.load_case("sys15", {"copies": units})
    case = with_series(
        case, {key: np.tile(values, hours) for key, values in series_of(case).items()}, hours=168 * hours
    )
    (ms,) = interleaved({"step": partial(_step_ms, case, trials=100 * trials)}, repeats).values()
    return ms, peak_mb()


def scaling(repeats: int) -> str:
    """A step of bfo12 on sys15, and at ten times its size. Each size runs in a process of its own."""
    sizes = {
        "sys15, 100 trials": (1, 1, 1),
        "10 × trials": (10, 1, 1),
        "10 × units": (1, 10, 1),
        "10 × hours": (1, 1, 10),
    }
    found = in_processes(_scaled, [(*size, repeats) for size in sizes.values()], 1, fresh=True)
    base = statistics.median(found[0][0])
    rows = [
        [name, spread(ms, 0), f"{statistics.median(ms) / base:.1f}", f"{peak:.0f}"]
        for name, (ms, peak) in zip(sizes, found, strict=True)
    ]
    return table(["", "step, ms", "ratio", "peak, MB"], rows)
