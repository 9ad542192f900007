"""Random studies of every kind, against the plain extensive form and against each other.

GSPSO_STUDIES=500 runs so many of each family in place of a handful.
"""

import re
from dataclasses import replace

import numpy as np
import pytest
from extensive_form import best_alone, best_hedge
from helpers import seeds
from tiny_cases import tiny_real_case, tiny_river_case, tiny_trading_case

import gspso
from benchmarks.generator import random_case, with_real_rules, with_river, with_trading_rules
from benchmarks.study_generator import KINDS, random_study
from gspso.case.following import at_known_prices, with_forced_falls
from gspso.case.plan import HeldPlan
from gspso.case.schedule import Schedule
from gspso.exact.curves import Tangents
from gspso.exact.extensive import Extensive
from gspso.exact.formulation import Formulation
from gspso.exact.matrix import solved_values
from gspso.exact.recourse import priced_programme
from gspso.read.actual import read_actual
from gspso.results.risk import Risk
from gspso.results.settlement import priced

EXACT = {"milp": {"gap": 1e-7}, "auto": {"finish_gap": 1e-7, "iterations": 3}}
# Prices and ratings are multiplied by these.
UNITS = [(1, 1), (1, 1), (1e-6, 1), (1e5, 1), (1, 0.05), (1, 1e3), (1e-3, 1e2)]


def with_odd_numbers(study, random):
    """The study for the oracle, and the same with numbers that stand for "no limit"."""
    case, choice = study.case, random.choice(["none", "none", "backstop", "sea", "thin"])
    if choice == "backstop" and case.thermal["B"].reserve_max_mw is not None and study.kind != "stress":
        study = study.changed("thermal", "B", available_mw=None, forced_fall_mw=0.0)
        return study.changed("thermal", "B", max_mw=2e3), study.changed("thermal", "B", max_mw=1e8)
    if choice == "sea" and len(case.storage) == 1 and not case.storage["S"].has_varying_levels:
        keys = {"loss_per_h": 0.0, "upper_final_mwh": None, "upper_min_mwh": 0.0}
        seas = ({"upper_initial_mwh": mwh, "upper_max_mwh": 2 * mwh} for mwh in (1e3, 1e8))
        return tuple(study.changed("storage", "S", **keys, **sea) for sea in seas)
    if choice == "thin" and np.isfinite(profit := best_alone(case)):
        cost = case.thermal["A"].no_load_cost + profit / case.hours
        study = study.changed("thermal", "A", no_load_cost=cost)
    return study, study


def solved(study, folder, algo, **settings):
    try:
        return study.solve(folder, algo, **settings)
    except (gspso.InfeasibleError, gspso.NoScheduleError) as failure:
        return failure


def assert_true_bounds(result):
    assert not [line for line in result.caveats if "HiGHS failed" in line or "bound below" in line]
    assert all(own.bound is None or own.bound >= own.profit for own in result.solved)


def assert_ordered(result, slack):
    figures = result.summary()["hedge"]
    assert figures["perfect_foresight"]["mean"] >= figures["hedged"]["mean"] - slack
    if (forecast := figures.get("forecast", {})).get("mean") is not None:
        weight = figures["risk_weight"]
        assert figures["objective"] >= (1 - weight) * forecast["mean"] + weight * forecast["cvar"] - slack
    assert result.bound >= figures["objective"]


@pytest.mark.parametrize("seed", seeds(12))
@pytest.mark.parametrize(
    "tiny_case", [tiny_real_case, tiny_trading_case, tiny_river_case], ids=lambda family: family.__name__
)
def test_against_the_extensive_form(tmp_path, tiny_case, seed):
    random = np.random.default_rng([seed, 4])
    study, odd = with_odd_numbers(random_study(gspso.load_case(tiny_case(seed)), seed), random)
    (prices, power), algo = UNITS[random.integers(len(UNITS))], str(random.choice(list(EXACT)))
    result = solved(odd.rescaled(prices, power), tmp_path, algo, **EXACT[algo])
    has_failed = isinstance(result, Exception)

    def found(profit):
        return -np.inf if profit is None else profit / (prices * power)

    def close_to(right):
        return pytest.approx(right, rel=2e-4, abs=0.05)

    if not has_failed:
        assert_true_bounds(result)
    if study.kind == "batch":
        strict = [best_alone(case) for case in study.scenarios]
        right = [
            best_alone(case, study.prices) if own == -np.inf else own
            for case, own in zip(study.scenarios, strict, strict=True)
        ]
        assert ([-np.inf] * len(right) if has_failed else [found(o.profit) for o in result.scenarios]) == close_to(
            right
        )
        if not has_failed:
            assert [own.is_feasible for own in result.scenarios] == np.isfinite(strict).tolist()
            assert found(result.profit) == close_to(study.chances @ right)
    elif study.kind == "stress" and not has_failed:
        plan, profits = replace(result.held, **in_mw(result.held, power)), []
        for case, own in zip(with_forced_falls(study.case, study.scenarios), result.scenarios, strict=True):
            right = best_alone(case, study.prices, plan)
            assert bool(own.note) == (right == -np.inf and own.profit is not None)
            if own.note:
                flows_mw = (own.schedule.generate_mw - own.schedule.pump_mw) / power
                right = best_alone(case, study.prices, replace(plan, storage_mw=flows_mw))
            elif right == -np.inf:
                right = best_alone(case, study.prices, replace(plan, storage_mw=None), is_pumping_load=True)
            assert found(own.profit) == close_to(right)
            profits.append(right)
        assert found(result.profit) == close_to(study.chances @ profits)
    elif study.kind in ("hedged", "bid"):
        right = best_hedge(
            study.scenarios,
            study.chances,
            study.hold,
            study.prices,
            study.risk_weight,
            study.cvar_share,
            study.bid_prices,
        )
        assert (-np.inf if has_failed else found(result.hedge.objective)) == close_to(right)
        if not has_failed:
            assert_ordered(result, 0.05 * prices * power)
            bid = [part for part in study.hold if part == "sale"]
            alone = [best_hedge([case], [1], bid, study.prices, 0, 1) for case in study.scenarios]
            assert all(
                best + 2e-4 * abs(best) + 0.05 >= found(own) >= best - 2e-3 * abs(best) - 0.05
                for own, best in zip(result.hedge.plans["perfect_foresight"].profits, alone, strict=True)
            )
    elif study.kind == "rolling":
        right = best_alone(study.case)
        assert has_failed == (right == -np.inf) or study.window_h < study.case.hours
        if not has_failed:
            assert found(result.profit) - 0.05 <= right <= found(result.bound) + 0.05
            assert study.window_h < study.case.hours or found(result.profit) == close_to(right)
    elif study.kind == "backtest" and not has_failed:
        actual = read_actual(study.case, study.scenarios[0])
        plan = replace(result.held, **in_mw(result.held, power))
        bid = HeldPlan(bid_mw=plan.bid_mw)
        assert found(result.profit) <= best_alone(actual, study.prices, bid, is_pumping_load=True) + 0.05
        # Where nothing unforeseen happens, the plan's own dispatch stands.
        known = at_known_prices(study.case, actual, plan)
        if (
            study.keep_h == study.case.hours
            and known != study.case
            and np.isfinite(right := best_alone(known, study.prices, plan))
        ):
            schedule = Schedule(
                **{key: own / (1 if key == "on" else power) for key, own in vars(result.schedule).items()}
            )
            assert priced(known, plan, study.prices, schedule).profit == close_to(right)
            assert found(result.profit) == close_to(priced(actual, plan, study.prices, schedule).profit)


def has_a_solution(matrix):
    """Ask HiGHS alone, with no costs and no limit on its work.

    These cases have too many steps for the plain extensive form, to which the test above holds the same programmes.
    """
    return solved_values(matrix.with_costs(0 * matrix.cost).to_highs(relaxed=False)) is not None


def has_a_schedule(case, prices=None):
    if prices:
        return has_a_solution(priced_programme(case, prices, Tangents(1.0)).matrix)
    return has_a_solution(Formulation(case, Tangents(1.0), is_cut=False).programme.matrix())


def has_a_result(study):
    if study.kind in ("hedged", "bid"):
        risk, following = Risk(study.chances, 0, 1), range(len(study.case.thermal) * ("commitment" in study.hold))
        model = Extensive(study.scenarios, risk, study.hold, study.prices, Tangents(1.0), True, following)
        return has_a_solution(model.matrix)
    if study.kind == "batch":
        return any(has_a_schedule(case, study.prices) for case in study.scenarios)
    return has_a_schedule(study.case)


def in_mw(plan, power):
    return {key: own / power for key, own in vars(plan).items() if own is not None and key != "on"}


@pytest.mark.parametrize("seed", seeds(len(KINDS)))
@pytest.mark.parametrize("trades", [False, True], ids=["real", "trading on a river"])
def test_relations_that_need_no_oracle(tmp_path, trades, seed):
    case = with_real_rules(random_case(seed, 4 if trades else 6, 3, seed % 5 < 2), seed)
    study = random_study(
        with_trading_rules(with_river(case, seed) if seed % 3 else case, seed) if trades else case, seed
    )
    algo, brief = ("milp", {"gap": 1e-3}) if seed // len(KINDS) % 2 else ("auto", {"iterations": 3, "finish_work": 500})
    if study.kind == "backtest":
        rolled = solved(replace(study, kind="rolling"), tmp_path, algo, **brief)
        # A held sale would be traded again at the intraday price.
        hold = [part for part in study.hold if part != "sale" or study.scenarios[0].market.intraday_price is None]
        replayed = solved(replace(study, scenarios=[study.case], hold=hold or ["commitment"]), tmp_path, algo, **brief)
        if isinstance(rolled, Exception):
            assert not has_a_schedule(study.case)
        else:
            assert replayed.profit == pytest.approx(rolled.profit, rel=1e-9)
    result = solved(study, tmp_path, algo, **brief)
    if isinstance(result, Exception):
        assert not re.search("HiGHS failed|validator|break a rule(?!.*must_run)", str(result))
        # What a backtest cannot foresee may strand it, as when a unit is called to run while min_down_h keeps it off.
        is_stranded = study.kind == "backtest" and re.search("must_run|on what really happened", str(result))
        is_stranded = is_stranded or (study.kind == "backtest" and not has_a_schedule(study.scenarios[0]))
        assert is_stranded or not has_a_result(study)
        return
    assert_true_bounds(result)
    if study.kind == "batch":
        pairs = zip(study.scenarios, result.scenarios, strict=True)
        assert all(own.is_feasible == has_a_schedule(case) for case, own in pairs)
    if study.kind in ("hedged", "bid"):
        assert_ordered(result, 0.01)
    if study.kind in ("batch", "hedged", "bid"):
        # Each run's bound holds for the other's profit.
        other = study.rescaled(1e-6, 100).solve(tmp_path, algo, **brief)
        pairs = [(result.hedge, other.hedge)] if result.hedge else zip(result.scenarios, other.scenarios, strict=True)
        for own, theirs in pairs:
            worths = [getattr(run, "objective" if result.hedge else "profit") for run in (own, theirs)]
            if None not in worths:
                worths, slack = (worths[0], worths[1] / 1e-4), 1e-6 * abs(worths[0])
                assert max(worths) <= min(own.proof.bound, theirs.proof.bound / 1e-4) + slack
                assert worths[0] == pytest.approx(worths[1], rel=5e-3, abs=1e-3 * abs(study.case.load_revenue))
