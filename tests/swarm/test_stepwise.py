"""The repairs that go hour by hour, for ramps, valve points, zones and losses."""

import numpy as np
import pytest
import torch
from helpers import TRAP_PROFITS, seeds, trap, two_units, unit

import gspso
from benchmarks.generator import mixed_case, random_case, with_nonconvex_rules, with_real_rules
from gspso.case.feasibility import why_infeasible
from gspso.model.nested import mapped
from gspso.results import validator
from gspso.swarm.decoding import CPU, Decoder
from gspso.swarm.evaluation import decide, price
from gspso.swarm.native.kernels import NativeKernels
from gspso.swarm.native.launchers import CpuLauncher
from gspso.swarm.native.layout import variant_for

SHIPPED = ["valve40", "gaing15", "dynamic5_losses"]
STUDY = {"particles": 50, "iterations": 400, "trials": 6, "bound": "none", "compile": True}


def stepwise_case(seed):
    if isinstance(seed, str):
        return gspso.load_case(seed)
    case = random_case(seed, [1, 5, 9][seed % 3], 2 + seed % 5, ramps=True) if seed % 4 else mixed_case(seed)
    case = with_real_rules(case, seed, for_plain_repair=True) if seed % 5 < 2 and case.hours < 9 else case
    return with_nonconvex_rules(case, seed) if seed % 2 or not case.has_binding_ramps else case


def some_genes(decoder, case, dtype):
    genes = torch.rand((1, 21, decoder.gene_rows, case.steps), generator=torch.Generator().manual_seed(0), dtype=dtype)
    genes[0, 14:19], genes[0, 19], genes[0, 20] = genes[0, 14:19].round(), 0, 1
    return genes


@pytest.mark.parametrize("repair", ["economic", "plain"])
@pytest.mark.parametrize("seed", [*seeds(14), *SHIPPED])
def test_fitness_is_the_validators_verdict_and_the_kernel_agrees(seed, repair):
    if why_infeasible(case := stepwise_case(seed)):
        pytest.skip("no swarm is given such a case")
    decoder = Decoder([case], repair)
    economics, genes = decoder.economics([0]), some_genes(decoder, case, torch.float64)
    exact = decoder.objective([0], economics, CPU, torch.float64)
    priced, decided = price(exact, genes), decide(exact, genes) if economics else None
    as_trials = mapped(lambda part: part.transpose(0, 1), (genes, decided))
    stack = decoder.stack(exact, *as_trials)
    for place, schedule in enumerate(map(stack.of_trials, range(len(stack.net_sale_mw)))):
        found, missed_mw = validator.violations(case, schedule), float(priced.miss_mw[0, place].max())
        assert bool(found) == (missed_mw > 0) or 0 < missed_mw < validator.TOLERANCE, found
        if not missed_mw:
            assert validator.profit(case, schedule) == pytest.approx(
                float(priced.fitness[0, place]) + case.load_revenue, abs=1e-4
            )

    objective = decoder.objective([0], economics, CPU, torch.float32)
    native = NativeKernels(CpuLauncher(variant_for(objective), print)).price(objective, genes.float())
    scale = 1 + priced.profit.abs().max()
    is_alike = ((native.profit - priced.profit).abs() <= 1e-4 * scale) & (
        (native.miss_mw - priced.miss_mw).abs() <= 0.02
    )
    is_alike &= ((native.storage_mw - priced.storage_mw).abs() <= 0.02).all(-2, keepdim=True)
    # Rounding may break a tie the other way, which then changes the hours that follow.
    assert is_alike.flatten(2).all(-1).double().mean() >= 0.75


@pytest.mark.parametrize(
    ("name", "optimum", "least_lead"),
    [("valve13_1800", 17963.83, 1), ("valve40", 121412.54, 500), ("gaing15", 32704.45, 100), ("gaing6", 15449.90, 0)],
)
def test_bfo12_comes_within_a_thousandth_and_beats_random_sampling(name, optimum, least_lead):
    result = gspso.solve(name, "bfo12", **STUDY)
    assert optimum - 0.006 <= -result.profit <= -result.profits.mean() <= 1.001 * optimum
    assert result.profits.mean() > result.baselines["random_sampling"] + least_lead
    np.testing.assert_allclose(result.history[:, -1], result.profits, rtol=1e-5)


def test_the_plain_repair_moves_all_alike_and_snaps_none():
    problem, genes = gspso.problem("valve3", repair="plain"), np.array([0.2, 0.5, 0.9])
    low, high = (problem.case.units(key) for key in ("min_mw", "max_mw"))
    wished = low + genes * (high - low)
    moved = wished + (high - wished) * (850 - wished.sum()) / (high - wished).sum()
    np.testing.assert_allclose(problem.result(genes).schedule.thermal_mw[:, 0], moved)


@pytest.mark.parametrize("repair", ["economic", "plain"])
@pytest.mark.parametrize(("name", "most_gap"), [("slow_ramp", 1e-6), ("ramps_8h", 0.15), ("ramps_48h", 0.003)])
def test_the_ramps_of_the_traps(name, most_gap, repair):
    result, best = gspso.solve(trap(name), "bfo12", repair=repair, trials=5, compile=True), TRAP_PROFITS[name]
    assert np.isfinite(result.profits).all() and result.profit <= best + 0.01 <= result.bound + 0.02
    assert repair == "plain" or best - result.profit <= most_gap * abs(best)


@pytest.mark.parametrize("seed", [0, 9, 49])
def test_spare_units_come_on_where_ramps_hold_the_reserve_back(seed):
    assert np.isfinite(gspso.solve(mixed_case(seed), "bfo12", trials=3, bound="none", compile=True).profits).all()


@pytest.mark.parametrize("algo", ["bfo12", "bfo", "de"])
@pytest.mark.parametrize("is_compiled", [False, True])
def test_with_no_gene_at_all_the_look_ahead_readies_the_slow_unit(algo, is_compiled):
    # By hand: B must give 50 MW in hour 2, and so 30 in hour 1.
    case = two_units(thermal={"A": {"must_run": True}, "B": {"must_run": True, "ramp_up_mw": 20}})
    result = gspso.solve(case, algo, trials=2, iterations=3, compile=is_compiled)
    np.testing.assert_allclose(result.schedule.thermal_mw, [[20, 100], [30, 50]], atol=0.5)


def test_a_unit_runs_until_it_has_come_down():
    case = two_units(hours=4, load_mw=90, thermal={"B": {"initial_mw": 100, "ramp_down_mw": 30}})
    assert gspso.solve(case, "gpac", trials=2, iterations=3).schedule.thermal_mw[1].tolist() == pytest.approx(
        [70, 40, 0, 0]
    )


@pytest.mark.parametrize(
    ("algo", "settings"),
    [
        ("bfo12", {"scenarios": {"count": 3, "load_error": 0.02}}),
        ("lpso", {"memory": "hourly", "repair": "plain"}),
        ("bfo", {}),
        ("de", {"rolling": {"window_h": 2, "keep_h": 1}}),
    ],
)
def test_compiled_runs_equal_eager_ones(algo, settings):
    case = two_units(losses={"linear": [0.01, 0.02]}, **unit(valve_cost=90, valve_frequency=0.09, ramp_up_mw=70))
    brief = {"trials": 3, "iterations": 4, "particles": 19, "bound": "none", **settings}
    eager, compiled = (gspso.solve(case, algo, compile=flag, **brief) for flag in (False, True))
    np.testing.assert_allclose(compiled.profits, eager.profits, rtol=1e-4)


def test_a_trial_does_not_depend_on_those_that_share_its_lanes():
    few, many = (
        gspso.solve("dynamic5_losses", "bfo12", **STUDY | {"particles": 7, "iterations": 9, "trials": n})
        for n in (2, 9)
    )
    assert few.history.tolist() == many.history[:2].tolist()
