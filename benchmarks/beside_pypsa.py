"""The comparison that a user would make: the same PyPSA networks, as whole processes, to the same gap."""

import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import gspso
from benchmarks.command import ROOT, run_command
from benchmarks.generator import random_case
from benchmarks.measure import interleaved, spread, table, timed
from benchmarks.networks import network_of, quiet
from benchmarks.rolling import FLEET
from gspso.case.schema import Case

GAP, LIMIT_S = 1e-4, 100
PYPSA_PROGRAM = f"""
import sys, pypsa
network = pypsa.Network(sys.argv[1])
network.optimize(solver_name="highs", solver_options={{"mip_rel_gap": {GAP}, "time_limit": {LIMIT_S}}})
network.generators_t.p.to_csv(sys.argv[2])
print(-network.objective, network.model.solver_model.getInfo().mip_gap)
"""


def linear(case: Case) -> Case:
    """What PyPSA with HiGHS can state of it: no reserve, one start cost, and chords in place of curves."""
    stated = case.to_mapping() | {"reserve": {}, "reserve_price": 0}
    for unit, own in zip(case.thermal.values(), stated["thermal"].values(), strict=True):
        low, high = (float(unit.fuel_cost(mw)) for mw in (unit.min_mw, unit.max_mw))
        slope = (high - low) / (unit.max_mw - unit.min_mw)
        own |= {
            "cost_curve": None,
            "quadratic_cost": 0,
            "linear_cost": slope,
            "no_load_cost": low - slope * unit.min_mw,
        }
        own["start_cost"] = unit.start_cost[0].cost
    return gspso.load_case(stated)


def cases() -> dict[str, Case]:
    return {
        "sys6_linear, a week": gspso.load_case(FLEET),
        "sys15, a week": linear(gspso.load_case("sys15")),
        "generated, two days": linear(random_case(1, 48, 30)),
        "generated, a week": linear(random_case(2, 168, 60)),
        "kazarlis100, a day": linear(gspso.load_case("kazarlis100")),
    }


def _theirs(path: Path) -> tuple[float, float, float]:
    """Seconds, profit and proven gap."""
    words = [sys.executable, "-c", PYPSA_PROGRAM, path, path.with_suffix(".csv")]
    seconds, ended = timed(lambda: subprocess.run(words, capture_output=True, text=True, check=True))
    profit, gap = map(float, ended.stdout.splitlines()[-1].split())
    return seconds, profit, gap


def _ours(path: Path) -> tuple[float, float, float]:
    summary = run_command(ROOT, f"case_file={path}", cache=str(path.parent))
    return summary["seconds"]["whole"], summary["profit"]["max"], summary["gap"]


def pypsa(repeats: int) -> str:
    """Whole processes that read a .nc file, aim for 0.01% and write the schedule. Only gspso draws a report."""
    quiet()
    rows, ratios = [], []
    with tempfile.TemporaryDirectory() as folder:
        for name, case in cases().items():
            network_of(case).export_to_netcdf(path := Path(folder, "network.nc"))
            runs = list(interleaved({"PyPSA": partial(_theirs, path), "gspso": partial(_ours, path)}, repeats).values())
            (_, their_profit, their_gap), (_, profit, gap) = runs[0][0], runs[1][0]
            theirs_s, ours_s = (statistics.median(run[0] for run in own) for own in runs)
            ratios.append(theirs_s / ours_s)
            times = (spread((run[0] for run in own), 1) for own in runs)
            more = f"{(profit - their_profit) / abs(their_profit):+.4%}"
            rows.append([name, len(case.thermal), *times, f"{ratios[-1]:.1f}", more, f"{their_gap:.3%}", f"{gap:.3%}"])
    header = ["", "units", "PyPSA, s", "gspso, s", "× PyPSA", "our profit", "PyPSA proves", "we prove"]
    return f"{table(header, rows)}\n\nThe geometric mean is {statistics.geometric_mean(ratios):.1f}."
