"""Times every kind of study on every kind of case, at one size and at ten times that, beside `algo=milp`."""

import _thread
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gspso
from benchmarks.command import ROOT, case_file, run_into
from benchmarks.generator import random_case, wandering, with_trading_rules
from benchmarks.measure import REPEATED_FOR_S, table, timed
from benchmarks.rivers import long_river
from gspso.case.schema import Case
from gspso.exact.running import is_running
from gspso.store.files import flattened

# Nothing was tuned on the cases of this seed.
SEED, GROWTH = 4601, 10
# No run goes on for longer, and `milp` only so many times as long as the default has taken.
MOST_S, MILP_PATIENCE = 15, 1.5
# The phases of summary.json that come after the solving.
WRITING = ("writing", "logging", "prices", "report")


def _battery(hours: int) -> Case:
    noise = wandering(np.random.default_rng(SEED), hours)
    price = 55 + 45 * np.cos(np.pi * (np.arange(hours) - 7) / 6) + 20 * noise
    plant = {"generate_max_mw": 30, "pump_max_mw": 30, "efficiency": 0.87, "upper_max_mwh": 90, "upper_initial_mwh": 40}
    market = {"sell_max_mw": 30, "buy_max_mw": 30}
    return gspso.load_case({"hours": hours, "energy_price": price, "market": market, "storage": {"Battery": plant}})


def _fleet(hours: int, units: int) -> Case:
    case = random_case(SEED, hours, units)
    market = dict.fromkeys(("sell_max_mw", "buy_max_mw"), 0.4 * case.load_mw.max())
    size_mw = 0.1 * case.load_mw.max()
    plant = {"generate_max_mw": size_mw, "pump_max_mw": size_mw, "efficiency": 0.78, "upper_max_mwh": 12 * size_mw}
    storage = {"Lake": plant | {"upper_initial_mwh": 6 * size_mw}}
    return gspso.load_case(case.to_mapping() | {"market": market, "storage": storage})


CASES: dict[str, Callable[[int], Case]] = {
    "storage alone": _battery,
    "5 units": lambda hours: _fleet(hours, 5),
    "40 units": lambda hours: _fleet(hours, 40),
    "river": lambda hours: long_river(8, SEED, hours),
    "markets": lambda hours: with_trading_rules(_fleet(hours, 3), SEED + 1),
}


class Study(NamedTuple):
    """A study of several scenarios grows by their number, and any other by its hours."""

    hours: int
    settings: dict[str, Any]


_DRAWN = {"count": 3, "price_error": 0.25, "wind_error": 0.2}
_BID = {"plan": "hedged", "hold": ["sale"], "bid_prices": 3}
STUDIES = {
    "one case": Study(24, {}),
    "batch": Study(24, {"scenarios": _DRAWN}),
    "stress test": Study(24, {"scenarios": _DRAWN | {"plan": "forecast"}}),
    "hedged plan": Study(24, {"scenarios": _DRAWN | {"plan": "hedged"}}),
    "bid curves": Study(24, {"scenarios": _DRAWN | _BID}),
    "policy": Study(48, {"scenarios": _DRAWN | {"plan": "policy"}, "policy": {"stage_h": 24}}),
    "windows": Study(48, {"rolling": {"window_h": 36}}),
    "backtest": Study(48, {"rolling": {"window_h": 36, "actual": {"energy_price": 50}}}),
}


def sized(kind: str, study: str, growth: int) -> tuple[Case, dict[str, Any]]:
    """Return the case and the settings of one cell."""
    hours, settings = STUDIES[study]
    if asked := settings.get("scenarios"):
        settings = settings | {"scenarios": asked | {"count": growth * asked["count"]}}
    stated = CASES[kind](hours if asked else growth * hours).to_mapping()
    if study == "bid curves":
        stated["market"] |= {"imbalance_cost": 20, "sold_mw": None}
    return gspso.load_case(stated), settings


def python_seconds(case: Case, settings: dict[str, Any], algo: str, limit_s: float) -> tuple[float, bool]:
    """Return the seconds of `solve`, and whether it had to be interrupted after so many."""
    # A process that a script has put in the background ignores interrupts.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    (timer := threading.Timer(limit_s, _thread.interrupt_main)).start()
    try:
        seconds, _ = timed(lambda: gspso.solve(case, algo, **settings))
        timer.cancel()
        timer.join()
    except KeyboardInterrupt:
        while is_running():
            time.sleep(0.05)
        return limit_s, True
    finally:
        timer.cancel()
    return seconds, False


def _both_seconds(case: Case, settings: dict[str, Any], repeats: int) -> list[str]:
    """Time the default and `milp` in turn, and return the least seconds of each."""
    ours, theirs, began = [], [], time.perf_counter()
    while len(ours) < repeats and time.perf_counter() - began < REPEATED_FOR_S:
        ours.append(python_seconds(case, settings, "auto", MOST_S))
        # Two runs that are both stopped would compare nothing.
        if ours[0][1]:
            return [_shown(*ours[0]), ""]
        theirs.append(python_seconds(case, settings, "milp", float(np.clip(MILP_PATIENCE * ours[0][0], 1, MOST_S))))
    return [_shown(*min(own)) for own in (ours, theirs)]


def _shown(seconds: float, is_stopped: bool) -> str:
    return f"{'> ' * is_stopped}{seconds:.{2 if seconds >= 0.1 else 3}f}"


def _row(kind: str, study: str, folder: str, repeats: int) -> list[str]:
    cells = [kind, study]
    for growth in (1, GROWTH):
        case, settings = sized(kind, study, growth)
        in_python = _both_seconds(case, settings, repeats)
        words = (f"{key}={str(value).replace(' ', '')}" for key, value in flattened(settings))
        path = case_file(case, folder)
        seconds = run_into(path.parent, ROOT, f"case_file={path}", f"time_limit_s={MOST_S}", *words)["seconds"]
        writing_s = sum(seconds.get(phase, 0) for phase in WRITING)
        cells += [*in_python, f"{seconds['whole']:.1f}", f"{writing_s:.1f}"]
    return cells


def every_study(repeats: int) -> str:
    """Seconds in Python by default and by `milp`, as a command, and of that for the writing."""
    rows = []
    gspso.solve(CASES["40 units"](4))
    with tempfile.TemporaryDirectory() as folder:
        for kind in CASES:
            for study in STUDIES:
                try:
                    rows.append(_row(kind, study, folder, repeats))
                except gspso.InputError:
                    rows.append([kind, study, "refused", *[""] * 7])
                print(rows[-1], file=sys.stderr)
    headings = ("Python", "milp", "command", "writing")
    return table(["case", "study", *headings, *(f"{own}, x{GROWTH}" for own in headings)], rows)


def tools(repeats: int) -> str:
    """Seconds of the commands that read a run's folder, for 30 and for 300 scenarios of a day."""
    rows = []
    for count in (30, 30 * GROWTH):
        with tempfile.TemporaryDirectory() as folder:
            drawn = (f"case_file={case_file(CASES['5 units'](24), folder)}", f"scenarios.count={count}")
            words, run = (*drawn, "scenarios.price_error=0.2", "time_limit_s=0.01"), f"{folder}/run"
            subprocess.run([sys.executable, "-m", "gspso", *words, f"hydra.run.dir={run}"], capture_output=True)
            commands = (("gspso", f"resume={run}"), ("gspso.check", run), ("gspso.compare", run))
            rows.append([count, *(f"{_module_seconds(Path(folder), *own):.1f}" for own in commands)])
    return table(["scenarios", "resume", "check", "compare"], rows)


def _module_seconds(folder: Path, *words: str) -> float:
    return timed(lambda: subprocess.run([sys.executable, "-m", *words], cwd=folder, check=True, capture_output=True))[0]
