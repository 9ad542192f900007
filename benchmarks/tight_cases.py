"""Seeded cases that have a schedule, but few: their rules are drawn tightly around one that was found by chance.

Their prices lead elsewhere, so a method that looks only a few hours ahead is drawn into dead ends.
"""

from typing import Any

import numpy as np

from benchmarks.generator import (
    random_case,
    real_case,
    with_nonconvex_rules,
    with_real_rules,
    with_river,
    with_trading_rules,
)
from gspso.case.plan import offered_mw
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.curves import Tangents
from gspso.exact.formulation import Formulation
from gspso.exact.matrix import solution_of
from gspso.exact.running import run
from gspso.read.load import load_case
from gspso.results.derived import levels_mwh, limit_uses
from gspso.results.validator import best_valid

# Of a limit's use, or of a total offer: what is left to spare.
SPARE_SHARES = (0, 0.01, 0.1)
MOST_DECISIONS = 70


def _with_all_rules(seed: int, random: np.random.Generator) -> Case:
    case = real_case(seed)
    if case.decisions > MOST_DECISIONS:
        # Few assets leave more hours, in which a fault can lie further before the dead end than any guard looks.
        hours, units = int(random.choice([14, 40, 60])), int(random.integers(1, 4))
        case = random_case(seed, hours, units, ramps=random.random() < 0.5)
        rising_mw = case.load_mw * np.linspace(random.choice([0.6, 1]), 1, hours)
        case = load_case(case, {"load_mw": rising_mw} | {f"storage.{name}": None for name in list(case.storage)[1:]})
        case = with_real_rules(case, seed)
    case = with_river(case, seed) if random.random() < 0.25 else case
    case = with_trading_rules(case, seed)
    if case.steps * len(case.thermal) <= 30 and random.random() < 0.5:
        case = with_nonconvex_rules(case, seed)
    stated = case.to_mapping()
    for market in stated.get("reserve_markets", {}).values():
        market |= {"block_h": int(random.choice([2, 5, 24])), "block_offset_h": int(random.choice([0, 0, 3]))}
        market["from_standstill"] = bool(random.random() < 0.3)
    if random.random() < 0.5:
        stated["start"] = f"2031-03-29T{random.integers(24):02}:00"
    return load_case(stated | {"limits": {}})


def _any_schedule(case: Case, random: np.random.Generator) -> Schedule | None:
    """Find a valid schedule that is good at other costs than the case's."""
    model = Formulation(case, Tangents(1.0))
    matrix = model.programme.matrix()
    factors = random.uniform(0.3, 3, -(-len(matrix.cost) // case.steps)).repeat(case.steps)[: len(matrix.cost)]
    values = solution_of(
        run(matrix.with_costs(matrix.cost * factors).to_highs(False, mip_rel_gap=0.3, mip_max_nodes=20))
    )
    found = best_valid(case, [None if values is None else model.schedule(values)])
    return found and found.schedule


def _limits_around(case: Case, schedule: Schedule, random: np.random.Generator) -> dict[str, Any]:
    columns = [f"{name}.{own}" for name in case.thermal for own in ("mw", "mw", "on", "starts")]
    columns += [f"{name}.{own}" for name in case.storage for own in ("generate_mw", "pump_mw")]
    limits: dict[str, Any] = {}
    for number in range(random.integers(4)):
        weights = {str(column): 1 for column in random.choice(columns, random.integers(1, 3))}
        limits[f"L{number}"] = {"of": weights, "max": 0, "per": "day" if random.random() < 0.3 else "horizon"}
    if random.random() < 0.5:
        # With a budget for every unit, later load needs several limits together, but none of them alone.
        limits |= {f"{name}_budget": {"of": {f"{name}.mw": 1}, "max": 0} for name in case.thermal}
    weighed = load_case(case, {"limits": limits})
    for name, use in limit_uses(weighed, schedule).items():
        limit, spare = weighed.limits[name], random.choice(SPARE_SHARES)
        sums = np.bincount(limit.spans(case), use) / (case.day_shares() if limit.per == "day" else 1)
        edges = {"min": sums.min() * (1 - spare), "max": sums.max() * (1 + spare)}
        limits[name] |= {"max": None} | {side: edges[side] for side in [["max"], ["min"], edges][random.integers(3)]}
    return limits


def tight_case(seed: int) -> Case | None:
    """Return a case with any of the rules that is known to have a schedule, or None if this seed gives none."""
    random = np.random.default_rng([seed, 11])
    case = _with_all_rules(seed, random)
    if (schedule := _any_schedule(case, random)) is None:
        return None
    changes: dict[str, Any] = {"name": f"tight{seed}", "limits": _limits_around(case, schedule, random)}
    for name, on in zip(case.thermal, schedule.on, strict=True):
        if random.random() < 0.3 and not on[-1] and case.thermal[name].available_mw is None:
            is_out = np.logical_and.accumulate(on[::-1] == 0)[::-1] & (np.arange(case.steps) > case.steps // 2)
            changes[f"thermal.{name}.available_mw"] = case.thermal[name].max_mw * ~is_out
    for name, row in case.reservoirs.items():
        if case.storage[name].has_free_end and random.random() < 0.5:
            last_mwh = levels_mwh(case, schedule, row, case.rivers())[0][-1]
            changes[f"storage.{name}.upper_final_mwh"] = np.clip(last_mwh, *case.storage[name].limits_at_mwh(-1))
    for name, total_mw in zip(case.reserve_markets, offered_mw(case, schedule), strict=True):
        if random.random() < 0.3:
            changes[f"reserve_markets.{name}.min_mw"] = 0.9 * total_mw * (np.arange(case.steps) == case.steps - 1)
    if random.random() < 0.5:
        changes["market.buy_max_mw"] = (-schedule.net_sale_mw).clip(0) * (1 + random.choice(SPARE_SHARES))
    tight = load_case(case, changes)
    return tight if best_valid(tight, [schedule]) else None


def tight_windows(case: Case, seed: int) -> dict[str, int]:
    """Return the settings of rolling windows for a case. Half of them keep all the hours that they see."""
    random = np.random.default_rng([seed, 5])
    window_h = int(random.integers(1 + case.hours // 15, max(2, case.hours // 4) + 1))
    return {
        "window_h": window_h,
        "keep_h": int(random.integers(1 + window_h // 2, window_h + 1)) if random.random() < 0.5 else window_h,
    }
