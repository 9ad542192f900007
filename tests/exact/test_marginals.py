"""prices.csv against solving again with a little more load, reserve or water."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from brute_force import dispatch_profit
from helpers import PLANT, QUIET, TWO_UNITS, case_file, rows_of, seeds, summary_of, two_units
from round_cases import round_case

import gspso
from benchmarks.generator import random_case, with_real_rules
from gspso.case.scenarios import with_series
from gspso.exact.dispatch import dispatch
from gspso.exact.marginals import marginals
from gspso.results import validator

MORE_MW = 2e-3


def costs_by_hand(case):
    return marginals(case, gspso.solve(case, "milp", gap=0).schedule, 60)


def test_the_command_writes_and_draws_them(command, tmp_path):
    stated = TWO_UNITS | {"storage": {"S": PLANT}, "start": "2025-05-13T00:00"}
    command(f"case_file={case_file(tmp_path, stated)}", "hydra.run.dir=run")
    first, second = rows_of("run/prices.csv")
    assert list(first) == ["hour", "time", "marginal_cost", "reserve_marginal_cost", "S.water_value"]
    # A pumps at its limit for 10. B is the dearest in hour 2, and the water would save it.
    assert list(first.values()) == ["1", "2025-05-13T00:00", "10.0", "0.0", "20.0"]
    assert list(second.values())[2:] == ["20.0", "0.0", "20.0"]
    assert "Marginal cost and water value" in Path("run/report.html").read_text()


def test_a_case_too_large_for_one_programme_is_priced_in_pieces(command, tmp_path, monkeypatch):
    monkeypatch.setattr("gspso.study.prices.fits_one_milp", lambda case: False)
    monkeypatch.setattr("gspso.study.prices.ONE_MILP_UP_TO_DECISIONS", 2)
    command(f"case_file={case_file(tmp_path)}", "hydra.run.dir=run", *QUIET)
    assert [row["marginal_cost"] for row in rows_of("run/prices.csv")] == ["10.0", "20.0"]


def test_where_no_more_can_be_served_the_cell_is_empty(command, tmp_path):
    command(f"case_file={case_file(tmp_path, TWO_UNITS | {'load_mw': [100, 150]})}", "hydra.run.dir=run", *QUIET)
    assert [row["marginal_cost"] for row in rows_of("run/prices.csv")] == ["", "20.0"]


def test_at_a_limit_it_is_the_cost_of_more_and_not_of_less():
    case = two_units(load_mw=[20, 110], thermal={name: {"must_run": True} for name in "AB"})
    assert costs_by_hand(case).cost == pytest.approx([10, 20])


def test_a_quadratic_cost_has_its_true_slope():
    units = {name: {"min_mw": 0, "max_mw": 100, "quadratic_cost": cost} for name, cost in (("A", 0.1), ("B", 0.2))}
    case = gspso.load_case({"hours": 1, "step_minutes": 30, "load_mw": [90, 30], "thermal": units})
    assert costs_by_hand(case).cost == pytest.approx([12, 4], abs=0.011)


def linear_case(seed):
    stated = with_real_rules(random_case(seed, hours=3, units=3, ramps=seed % 2), seed).to_mapping()
    for unit in stated["thermal"].values():
        unit["quadratic_cost"] = 0
    for plant in stated["storage"].values():
        plant["inflow_mw"] = np.add(plant.get("inflow_mw", 0), 1)
    return gspso.load_case(stated | {"energy_price": np.abs(stated["energy_price"])})


# Seeds 0 and 4 have no schedule.
@pytest.mark.parametrize("seed", [1, 2, 3, *range(5, 14)])
def test_each_value_agrees_with_solving_again(seed):
    case = linear_case(seed)
    best = gspso.solve(case, "milp", gap=1e-6).schedule
    found = marginals(case, best, 60)

    def cost(own):
        """With the decisions held, and without the load's revenue."""
        schedule, misses = dispatch(own, best.on > 0.5, best.generate_mw - best.pump_mw)
        return own.load_revenue - validator.profit(own, schedule) if np.max(misses) < 1e-7 else np.nan

    asked = {
        ("load_mw",): (case.load_mw, found.cost),
        ("reserve", "fixed_mw"): (case.reserve.fixed_mw, found.reserve_cost),
    }
    for (name, plant), value in zip(case.storage.items(), found.water_value, strict=True):
        asked["storage", name, "inflow_mw"] = (plant.inflow_mw, -value)
    before = cost(case)
    for key, (series, prices) in asked.items():
        again = [cost(with_series(case, {key: series + MORE_MW * one})) for one in np.eye(case.steps)]
        np.testing.assert_allclose(prices, (np.array(again) - before) / MORE_MW / case.step_h, atol=1e-3, err_msg=key)


def held_cost(case, schedule):
    """Return the least cost by brute force, with the decisions held and without the load's revenue; NaN for none."""
    commitment, net_mw = [(on > 0.5, 0 * on) for on in schedule.on], schedule.generate_mw - schedule.pump_mw
    ways = [
        product(*([np.sign(mw)] if abs(mw) > 1e-6 else (1, -1) if plant.pump_max_mw else (1,) for mw in row))
        for plant, row in zip(case.storage.values(), net_mw, strict=True)
    ]
    profit = max(dispatch_profit(case, commitment, modes) for modes in product(*ways))
    return case.load_revenue - profit if np.isfinite(profit) else np.nan


@pytest.mark.parametrize("seed", sorted({*seeds(8), 99}))
def test_round_numbers_agree_with_finite_differences(seed):
    """Round numbers meet many limits exactly, so that a little more costs more than a little less saves."""
    case, best = round_case(seed)
    found, before, steps = marginals(case, best, 60), held_cost(case, best), np.eye(case.steps)

    def slopes(key, series, moves=steps):
        changed = (gspso.load_case(case, {key: (series + MORE_MW * move).tolist()}) for move in moves)
        return (np.array([held_cost(own, best) for own in changed]) - before) / MORE_MW

    def assert_close(prices, right, what):
        np.testing.assert_allclose(prices, right, atol=1e-3, err_msg=what)

    assert_close(found.cost * case.step_h, slopes("load_mw", case.load_mw), "load")
    assert_close(found.reserve_cost * case.step_h, slopes("reserve.fixed_mw", case.reserve.fixed_mw), "reserve")
    for (name, plant), value in zip(case.storage.items(), found.water_value, strict=True):
        # A plant that is given its first inflow may spill it, and do no more with it than that.
        value = value if plant.has_inflow or case.rivers().is_in_a_cascade(name) else np.fmax(value, 0)
        if plant.has_inflow or not np.any(plant.release_min_mw):
            assert_close(-value * case.step_h, slopes(f"storage.{name}.inflow_mw", plant.inflow_mw), name)
    for row, (name, limit) in enumerate(case.limits.items()):
        side = "max" if limit.min is None else "min"
        moves = [*steps, np.ones(case.steps)] if limit.per == "step" else np.ones(1)
        right = -slopes(f"limits.{name}.{side}", getattr(limit, side), moves)
        # Where the held decisions leave nothing to gain, the price is an estimate.
        if (np.abs(right) > 1e-3).any():
            assert_close(found.shadow_price_throughout[row, 0], right[-1], name)
            assert_close(found.shadow_price[row], right[: case.steps] * np.ones(case.steps), name)


def test_a_limit_that_gains_only_if_raised_throughout(command, tmp_path):
    """A's ramp ties its two hours together, so more room in one of them is of no use."""
    units = {"A": {"ramp_up_mw": 0, "ramp_down_mw": 0, "must_run": True}, "B": {"must_run": True}}
    case = two_units(load_mw=100, thermal=units, limits={"Cable": {"of": {"A.mw": 1}, "per": "step", "max": 50}})
    command(f"case_file={case_file(tmp_path, case.to_mapping())}", "hydra.run.dir=run", *QUIET)
    assert [float(row["shadow_price"]) for row in rows_of("run/limits.csv")] == [0, 0]
    assert summary_of("run")["limits"]["Cable"]["shadow_price"] == 2 * (20 - 10)
