"""The optimum of a tiny case, from every commitment and storage mode, each dispatched by a small dense LP.

It is written from the table of rules in docs/model.md, and shares nothing with gspso's solvers.
"""

from itertools import product

import numpy as np
from scipy.optimize import linprog


def start_costs(unit, on):
    """None where `on` breaks a minimum time or must_run."""
    state, age, cost = unit.initial_h > 0, abs(unit.initial_h), 0.0
    for now in on:
        if unit.must_run and not now:
            return None
        if now != state:
            if age < (unit.min_up_h if state else unit.min_down_h):
                return None
            reached = [entry.cost for entry in unit.start_cost if entry.after_h <= age]
            cost += now * (reached[-1] if reached else unit.start_cost[0].cost)
            state, age = now, 0
        age += 1
    return cost


def unit_rows(unit, on, mw, reserve, one, counts_toward_min):
    """Expressions that may not be positive."""
    before = (unit.initial_mw - unit.min_mw) * one if unit.initial_mw is not None and unit.initial_h > 0 else None
    before = 0 * one if unit.initial_h < 0 else before
    held_before, was_on = (unit.initial_mw or 0) * one, unit.initial_h > 0
    for now, output, spare in zip(on, mw, reserve, strict=True):
        above = output - unit.min_mw * now * one
        yield from (-above - spare * counts_toward_min, output + spare - unit.max_mw * now * one, -output, -spare)
        if before is not None and unit.ramp_up_mw is not None:
            yield above + spare - before - unit.ramp_up_mw * one
        if before is not None and unit.ramp_down_mw is not None:
            yield before - above - unit.ramp_down_mw * one
        if now and not was_on and unit.start_max_mw is not None:
            yield output + spare - unit.start_max_mw * one
        if was_on and not now and unit.stop_max_mw is not None:
            yield held_before - unit.stop_max_mw * one
        before, held_before, was_on = above, output + spare, now


def dispatch_profit(case, commitment, generates):
    count = case.hours * (2 * len(case.thermal) + len(case.wind) + len(case.storage) + 1)
    *fresh, one = np.eye(count + 1)
    blocks = iter(np.reshape(fresh, (-1, case.hours, count + 1)))
    sale = next(blocks)
    supply, held = -sale - np.outer(case.load_mw, one), -np.outer(case.base_reserve_mw, one)
    rows = [*(sale - np.outer(case.market.sell_max_mw, one)), *(-sale - np.outer(case.market.buy_max_mw, one))]
    profit = case.energy_price @ (sale + np.outer(case.load_mw, one))
    for unit, on in zip(case.thermal.values(), commitment, strict=True):
        mw, reserve = next(blocks), next(blocks)
        rows += unit_rows(unit, on, mw, reserve, one, case.reserve.counts_toward_min)
        supply, held = supply + mw, held + reserve
        profit += case.reserve_price @ reserve - unit.om_cost * (mw + reserve).sum(0)
        profit -= unit.no_load_cost * sum(on) * one + unit.linear_cost * mw.sum(0)
    for farm in case.wind.values():
        wind = next(blocks)
        rows += [*(wind - np.outer(farm.available_mw, one)), *(np.outer(farm.min_mw, one) - wind)]
        supply, held = supply + wind, held - case.reserve.wind_share * wind
        profit -= (farm.om_cost + case.reserve.wind_share * case.reserve_price) @ wind
    for plant, modes in zip(case.storage.values(), generates, strict=True):
        flow, modes = next(blocks), np.array(modes)[:, None]
        level = plant.upper_initial_mwh * one + (flow * np.where(modes, -1, plant.efficiency)).cumsum(0)
        rows += [*-flow, *(flow - np.where(modes, plant.generate_max_mw, plant.pump_max_mw) * one)]
        rows += [*(level - plant.upper_max_mwh * one), *(plant.upper_min_mwh * one - level)]
        rows += [sign * (level[-1] - plant.final_mwh * one) for sign in (1, -1)]
        supply = supply + flow * np.where(modes, 1, -1)
    rows = np.array([*rows, *supply, *-supply, *-held])
    solved = linprog(-profit[:-1], rows[:, :-1], -rows[:, -1], bounds=(None, None))
    return profit[-1] - solved.fun if solved.status == 0 else -np.inf


def best_profit(case):
    """For linear costs; -inf where no schedule exists."""
    patterns = list(product((False, True), repeat=case.hours))
    choices = [
        [(on, cost) for on in patterns if (cost := start_costs(unit, on)) is not None] for unit in case.thermal.values()
    ]
    best = -np.inf
    for chosen, generates in product(product(*choices), product(patterns, repeat=len(case.storage))):
        best = max(best, dispatch_profit(case, [on for on, _ in chosen], generates) - sum(cost for _, cost in chosen))
    return best


def tiny_case(seed, ramps):
    """Two units for up to four hours, with every rule in play now and then."""
    random = np.random.default_rng(seed)
    has_plant = random.random() < 0.4
    hours = int(random.integers(1, 4 if has_plant else 5))

    def number(low, high):
        return int(random.integers(low, high + 1))

    def unit():
        least, state = number(5, 30), int(random.choice([-3, -1, 1, 2, 5]))
        own = {
            "min_mw": least,
            "max_mw": number(60, 100),
            "no_load_cost": number(0, 400),
            "linear_cost": number(10, 40),
        }
        own |= {"om_cost": number(0, 4), "min_up_h": number(1, 3), "min_down_h": number(1, 2), "initial_h": state}
        own["start_cost"] = [{"after_h": after, "cost": number(0, 500)} for after in (1, 2, 4)[: number(1, 3)]]
        if ramps:
            own |= {"ramp_up_mw": number(15, 60), "ramp_down_mw": number(15, 60)}
            own |= {"start_max_mw": least + number(0, 40), "stop_max_mw": least + number(0, 40)}
            own["initial_mw"] = least + number(0, 30) if state > 0 and random.random() < 0.7 else None
        return own

    plant = {
        "generate_max_mw": 25,
        "pump_max_mw": 20,
        "efficiency": 0.77,
        "upper_max_mwh": 41.3,
        "upper_initial_mwh": 19.1,
    }
    return {
        "hours": hours,
        "load_mw": random.integers(30, 110, hours),
        "energy_price": random.integers(-20, 60, hours),
        "reserve_price": random.integers(0, 7, hours),
        "reserve": {"load_share": 0.1, "wind_share": 0.2, "counts_toward_min": bool(random.random() < 0.2)},
        "market": {"sell_max_mw": number(0, 1) * 30, "buy_max_mw": number(0, 2) * 25},
        "thermal": {"A": unit(), "B": unit()},
        "wind": {
            "W": {"available_mw": random.integers(5, 70, hours), "min_mw": number(0, 5), "om_cost": number(0, 20)}
        },
        "storage": {"S": plant | {"upper_final_mwh": 19.1 + number(0, 1) * 3.3}} if has_plant else {},
    }
