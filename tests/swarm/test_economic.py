"""The economic repair on random real plants: against the validator, its kernel, and brute force."""

import threading
from itertools import product

import numpy as np
import pytest
import torch
from helpers import QUIET, case_file, rows_of, seeds, summary_of

import gspso
from benchmarks.generator import random_case, real_case, with_nonconvex_rules, with_real_rules
from gspso.case.feasibility import why_infeasible
from gspso.case.stepping import in_steps
from gspso.model.commitment import start_costs
from gspso.model.nested import mapped
from gspso.model.problem import build_problem
from gspso.results import validator
from gspso.swarm.decoding import CPU, Decoder
from gspso.swarm.evaluation import price
from gspso.swarm.native.kernels import NativeKernels
from gspso.swarm.native.launchers import CpuLauncher
from gspso.swarm.native.layout import variant_for
from gspso.swarm.repair.spells import Holds, best_spells, build_spells, nearly_best_spells

PARTICLES = 20


def plant_case(seed):
    """Any rule of real plants, with ramps in a third of the seeds, and now and then not convex."""
    case = real_case(seed) if seed % 3 == 0 else with_real_rules(random_case(seed, [1, 7, 12, 19][seed % 4]), seed)
    case = with_nonconvex_rules(case, seed) if seed % 7 == 3 and case.steps < 13 else case
    if why_infeasible(case):
        pytest.skip("no swarm is given such a case")
    return case


def prepared(case):
    decoder = Decoder([case], "economic")
    economics, shape = decoder.economics([0]), (1, PARTICLES, decoder.gene_rows, case.steps)
    genes = torch.rand(shape, generator=torch.Generator().manual_seed(0))
    genes[0, 14:18], genes[0, 18], genes[0, 19] = genes[0, 14:18].round(), 0, 1
    return decoder, genes, *(decoder.objective([0], economics, CPU, own) for own in (torch.float32, torch.float64))


@pytest.mark.parametrize("seed", seeds(36))
def test_what_the_search_calls_feasible_passes_the_validator_at_the_exact_price(seed):
    decoder, genes, searched, exact = prepared(case := plant_case(seed))
    decided, estimated = decoder.decided(searched, genes), price(searched, genes).fitness[0]
    priced = decoder.exact_price(exact, genes.double(), decided).fitness[0]
    as_trials = mapped(lambda part: part.transpose(0, 1), (genes.double(), decided))
    stack = decoder.stack(exact, *as_trials)
    for place, schedule in enumerate(map(stack.of_trials, range(len(stack.net_sale_mw)))):
        found = validator.violations(case, schedule)
        assert not [broken for broken in found if broken.asset in case.thermal] or priced[place] < -1e18
        if priced[place] > -1e18:
            assert not found
            assert validator.profit(case, schedule) == pytest.approx(float(priced[place]) + case.load_revenue, abs=0.01)
    # Only rounding can tell the two apart.
    assert ((estimated > -1e18) == (priced > -1e18)).double().mean() >= 0.9


@pytest.mark.parametrize("seed", seeds(36))
def test_the_kernel_is_the_eager_step(seed):
    _, genes, objective, _ = prepared(plant_case(seed))
    eager, native = price(objective, genes), NativeKernels(CpuLauncher(variant_for(objective), print))
    own, scale = native.price(objective, genes), 1 + eager.profit.abs().max()
    is_alike = ((own.profit - eager.profit).abs() <= 1e-4 * scale) & ((own.miss_mw - eager.miss_mw).abs() <= 0.02)
    is_alike = is_alike & ((own.storage_mw - eager.storage_mw).abs() <= 0.05).all(-2, keepdim=True)
    # Rounding may break a tie the other way, which then changes what follows.
    assert is_alike.flatten(2).all(-1).double().mean() >= 0.75


def keeps_its_times(case, unit, on):
    """By the validator's own check, on a schedule that has only this commitment."""
    empty = np.zeros((0, case.steps))
    rows = np.array([on], dtype=float)
    alone = case.model_copy(update={"thermal": {unit: case.thermal[unit]}, "wind": {}, "storage": {}})
    schedule = gspso.case.schedule.Schedule(rows, rows * case.thermal[unit].min_mw, 0 * rows, *[empty] * 3, 0 * rows[0])
    return not [broken for broken in validator.violations(alone, schedule) if broken.asset == unit]


@pytest.mark.parametrize("seed", seeds(8))
def test_a_units_dynamic_programme_finds_the_best_of_all_its_plans(seed):
    case = in_steps(with_real_rules(random_case(2 * seed + 100, 7, 3), seed + 1000))
    if case.steps > 7 or why_infeasible(case):
        case = random_case(2 * seed + 100, 7, 3)
    units = build_problem([case], CPU, torch.float64).units
    worth = 1500 * torch.randn(1, 9, 3, 7, dtype=torch.float64, generator=torch.Generator().manual_seed(seed))

    def earned(on):
        return (worth * on - start_costs(units, on)).sum(-1)

    found = best_spells(build_spells(case), Holds.of(units), worth)
    plans = torch.tensor([*product([False, True], repeat=7)])[:, None, None].expand(-1, 1, 3, -1)
    are_allowed = torch.tensor(
        [[keeps_its_times(case, name, plan[0, 0].numpy()) for name in case.thermal] for plan in plans]
    )
    # The repair rests a unit from an outage's beginning, even if it was off before.
    are_allowed &= (plans <= units.may_run).all(-1)[:, 0]
    best = torch.where(are_allowed[:, None], earned(plans), -torch.inf).amax(0)
    torch.testing.assert_close(earned(found)[0], best)
    assert all(keeps_its_times(case, name, on[row].numpy()) for on in found[0] for row, name in enumerate(case.thermal))


def test_a_trials_last_dispatch_is_the_best_for_its_commitment():
    """Hour by hour, Slow would fall in the first hour, and Peak would serve more of the second."""
    slow = {"min_mw": 0, "max_mw": 100, "linear_cost": 10, "ramp_up_mw": 20, "initial_mw": 50, "must_run": True}
    thermal = {"Slow": slow, "Peak": {"min_mw": 0, "max_mw": 100, "linear_cost": 100}}
    case = {"hours": 2, "load_mw": [60, 100], "thermal": thermal, "wind": {"W": {"available_mw": [30, 0]}}}
    result = gspso.solve(case, "bfo12", trials=2, iterations=2)
    assert result.schedule.thermal_mw.tolist() == [pytest.approx([60, 80]), pytest.approx([0, 20])]
    assert result.history[0, -1] < result.profit == pytest.approx(-3400)


STUDIES = {
    "a batch": {"scenarios": {"count": 3, "wind_error": 0.2, "price_error": 0.1}},
    "a stress test": {"scenarios": {"count": 2, "wind_error": 0.2, "plan": "forecast"}},
    "the value of storage": {"scenarios": {"count": 2, "price_error": 0.1, "storage_value": True}},
    "rolling windows": {"rolling": {"window_h": 8, "keep_h": 4}},
}


@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.parametrize("seed", seeds(3))
def test_a_real_plant_in_every_kind_of_study(seed, study):
    """The tolerance is for a small fleet in which the plants could take the place of a unit."""
    cases = (with_real_rules(random_case(own, 12, 4), own) for own in range(20 * seed, 20 * seed + 20))
    case = next(own for own in cases if own.storage and own.wind and not why_infeasible(own))
    best = gspso.solve(case, "milp", gap=1e-3, **STUDIES[study])
    found = gspso.solve(case, "bfo12", particles=30, iterations=30, compile=True, **STUDIES[study])
    assert found.profit is not None
    # Under stress, the better plan for the forecast need not be the better one.
    assert study == "a stress test" or found.profit == pytest.approx(best.profit, abs=0.05 * abs(case.load_revenue))


@pytest.mark.parametrize(("name", "optimum"), [("sys6", 1_086_699), ("kazarlis100", -5_597_770)])
def test_the_swarm_closes_a_third_of_the_gap_that_sampling_leaves(name, optimum):
    result = gspso.solve(name, "bfo12", particles=50, iterations=200, trials=4, compile=True, bound="none")
    gap, sampled_gap = optimum - result.profits.mean(), optimum - result.baselines["random_sampling"]
    assert gap <= 5e-4 * abs(optimum) and gap <= 2 / 3 * sampled_gap


def test_a_time_limit_does_not_wait_for_the_last_dispatch_and_resuming_makes_it(command, tmp_path, monkeypatch):
    stated = gspso.load_case(random_case(1, hours=24, units=6, ramps=True), {"market.buy_max_mw": 999}).to_mapping()
    asked = (f"case_file={case_file(tmp_path, stated)}", "algo=bfo12", "algo.iterations=2", "trials=2", *QUIET)
    command(*asked, "hydra.run.dir=whole")
    is_late, is_over = threading.Event(), threading.Event()
    with monkeypatch.context() as slow:
        slow.setattr("gspso.swarm.last_dispatch.PATIENCE_S", 0)
        slow.setattr("gspso.swarm.last_dispatch.LastDispatch._best", lambda *_: is_late.set() or is_over.wait(30))
        slow.setattr("gspso.batch.monitor.Monitor.seconds_left", lambda _: -1 if is_late.is_set() else 99)
        command(*asked, "hydra.run.dir=cut")
        is_over.set()
    cut = summary_of("cut")
    assert cut["cut_short"] and cut["profit"]["mean"] < summary_of("whole")["profit"]["mean"]
    command("resume=cut", "time_limit_s=1e-6")
    assert rows_of("cut/trials.csv") == rows_of("whole/trials.csv")


@pytest.mark.parametrize("seed", [1, 2])
def test_spans_of_a_long_horizon_give_nearly_the_units_best_plans(seed):
    case = random_case(seed, 600, 4)
    spells, holds = build_spells(case), Holds.of(build_problem([case], CPU, torch.float64).units)
    worth = 1500 * torch.randn(1, 2, 4, 600, dtype=torch.float64, generator=torch.Generator().manual_seed(seed))
    best = best_spells(spells, holds, worth)
    assert (
        (nearly_best_spells(spells, holds, worth) == best).double().mean()
        > 0.99
        > (best == (worth > 0)).double().mean()
    )


@pytest.mark.parametrize("seed", [6, 9, 10, 22])
def test_every_trial_keeps_its_reserve_where_the_pumps_could_take_more_wind_than_the_units_can_back(seed):
    case = random_case(seed, 72, 3 + seed % 12)
    scale = 1.6 * case.load_mw.mean() / case.farms("available_mw").sum(0).max()
    wind = {name: {"available_mw": scale * farm.available_mw} for name, farm in case.wind.items()}
    windy = case.to_mapping() | {"wind": wind, "market": {}, "reserve": {"wind_share": 0.2}}
    result = gspso.solve(windy, "bfo12", trials=4, iterations=10, bound="none")
    assert all(trial["feasible"] for trial in result.trials)
