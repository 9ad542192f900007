"""Seeded rivers, and the reference cases of markets, limits and rivers beside HiGHS alone."""

import tempfile
from functools import partial
from typing import Any

import numpy as np

from benchmarks.command import ROOT, case_file
from benchmarks.companies import ordinary_week
from benchmarks.generator import wandering, with_river, with_trading_rules
from benchmarks.measure import SHARED, interleaved, table
from benchmarks.weeks import command_run
from gspso.case.horizon import WEEK_H
from gspso.case.schema import Case
from gspso.read.load import load_case

# Profits that a separate MILP of the same model reached.
REFERENCES = {
    "cases/trader_week18": 514_898.15,
    "cases/sys6_week18_contracted": 1_933_644.34,
    "cases/valley_week18": 2_720_809.08,
    "data/skellefte": 26_819_672.32,
}
# Hourly weeks on which nothing was tuned.
TRADING_SEEDS, RIVER_SEEDS, STATIONS = (203, 205), (207, 211), (10, 100)


def long_river(stations: int, seed: int = 0, hours: int = WEEK_H) -> Case:
    """Make a river of continuous machines, two at each station. Every fifth station or so is the top of a tributary."""
    random, plants = np.random.default_rng([seed, 8]), dict[str, Any]()
    below = [min(number + int(random.choice([1, 1, 1, 1, 2])), stations - 1) for number in range(stations)]
    flows_m3s = random.uniform(2, 12, stations)
    for number, inflow_m3s in enumerate(flows_m3s.copy()):
        flow_m3s, head = flows_m3s[number], random.uniform(0.05, 0.8)
        size_hm3 = flow_m3s * 0.0036 * random.choice([4, 20, 2000])
        plant = {"mw_per_m3s": head, "generate_max_mw": 1.2 * flow_m3s * head, "inflow_m3s": inflow_m3s}
        plant |= {"upper_max_hm3": size_hm3, "upper_initial_hm3": size_hm3 / 2, "release_before_m3s": flow_m3s}
        if number < stations - 1:
            plant["downstream"] = {"plant": f"S{below[number]}", "delay_h": random.choice([0.25, 1, 2.5, 4])}
            flows_m3s[below[number]] += flow_m3s
        peak = {"reservoir": f"S{number}", "generate_max_mw": 0.4 * flow_m3s * head, "generate_efficiency": 0.95}
        plants |= {f"S{number}": plant, f"S{number} peak": peak}
    price = 60 + 25 * np.sin(np.pi * (np.arange(hours) - 5) / 24) ** 2 + 12 * wandering(random, hours)
    stated = {"hours": hours, "energy_price": price, "market": {"sell_max_mw": 1e6}, "storage": plants}
    return load_case(stated | {"name": f"river{stations}"})


def markets_and_rivers(repeats: int) -> str:
    """Whole commands with their reports, which aim for 0.01% and are stopped after 40 s."""
    made_up = [with_trading_rules(ordinary_week(seed), seed) for seed in TRADING_SEEDS]
    made_up += [*(with_river(ordinary_week(seed), seed) for seed in RIVER_SEEDS), *map(long_river, STATIONS)]
    files, rows = {SHARED / f"{name}.yaml": own for name, own in REFERENCES.items() if SHARED.is_dir()}, []
    with tempfile.TemporaryDirectory() as folder:
        files |= {case_file(case, folder): np.nan for case in made_up}
        for path, reference in files.items():
            contenders = {algo: partial(command_run, ROOT, path, algo) for algo in ("auto", "milp")}
            ours, theirs = np.median(list(interleaved(contenders, repeats).values()), 1)
            best = np.nanmax([reference, ours[1], theirs[1]])
            shares = (f"{share:.3%}" for own in (ours, theirs) for share in ((best - own[1]) / abs(best), own[2]))
            rows.append([path.stem, f"{ours[0]:.1f}", f"{theirs[0]:.1f}", *shares])
    return table(["", "default, s", "milp, s", "below the best", "we prove", "milp below it", "it proves"], rows)
