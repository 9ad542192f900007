"""The batched model against the validator, and the random streams."""

import numpy as np
import pytest
import torch
from scipy import stats
from tiny_cases import tiny_case

import gspso
from benchmarks.generator import random_case
from gspso.auto.recourse import recourse
from gspso.case import estimates
from gspso.case.plan import plan_of
from gspso.exact.curves import Tangents
from gspso.exact.dispatch import last_resort_prices
from gspso.model import streams
from gspso.model.dispatch import dispatch_plan
from gspso.model.problem import build_problem
from gspso.model.profit import to_schedules, variable_profit
from gspso.results import validator
from gspso.swarm.repair.cover import priority_list
from gspso.swarm.repair.plain import gene_rows, repair

CPU = torch.device("cpu")


def repaired(case, seed):
    """Uniform particles, particles in the corners, and constant ones."""
    problem = build_problem([case], CPU, torch.float64)
    genes = torch.rand(
        18, 1, sum(gene_rows(*problem.assets)), case.hours, generator=torch.Generator().manual_seed(seed)
    ).double()
    genes[8:15], genes[15], genes[16], genes[17] = genes[8:15].round(), 0, 1, 0.5
    return problem, repair(problem, priority_list(problem, problem.units.priority), genes)


@pytest.mark.parametrize("seed", range(60))
def test_a_particle_repairs_to_what_the_validator_accepts_or_is_marked(seed):
    case = random_case(seed, hours=[1, 7, 30][seed % 3]) if seed < 40 else gspso.load_case(tiny_case(seed, False))
    problem, plan = repaired(case, seed)
    profits = variable_profit(problem, plan).sum((1, 2, 3)) + case.energy_price @ case.load_mw
    for schedule, miss, profit in zip(to_schedules(plan), plan.miss_mw.amax((1, 2, 3)), profits, strict=True):
        found = validator.violations(case, schedule)
        assert all(violation.asset == "system" for violation in found)
        assert not found if miss < 1e-6 else found or miss < 3e-3
        assert validator.profit(case, schedule) == pytest.approx(float(profit), rel=1e-7, abs=1e-3)


@pytest.mark.parametrize("name", ["sys6", "sys15", "sys6_starts", "kazarlis10", "wind_storage"])
def test_every_particle_of_the_shipped_cases_is_feasible(name):
    assert repaired(gspso.load_case(name), 0)[1].miss_mw.max() < 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_the_merit_order_dispatch_equals_a_linear_programme(seed, monkeypatch):
    monkeypatch.setattr("gspso.auto.recourse.TANGENTS", Tangents(1e-8))
    case = random_case(seed, hours=12)
    plan = repaired(case, seed)[1]
    rough = to_schedules(plan)[int(plan.miss_mw.sum((1, 2, 3)).argmin())]
    (ours,) = dispatch_plan([case], rough, CPU)
    held = plan_of(case, rough).only(["commitment", "storage"])
    theirs = recourse(case, held, last_resort_prices(estimates.price_scale(case)))
    assert validator.violations(case, ours) == []
    assert -1e-3 <= validator.profit(case, ours) - validator.profit(case, theirs) <= 1


def test_streams_are_uniform_and_unrelated():
    keys = streams.trial_keys(0, [(0, trial) for trial in range(4)], CPU)
    draws = streams.as_int32(streams.fan_out(streams.branch(keys, torch.arange(3)[:, None]), 2))
    places = streams.as_int32(streams.fan_out(torch.tensor(1), 40, 168))
    numbers = torch.stack(streams.three_uniforms(draws, places)).flatten(0, 3).flatten(1).numpy()
    assert 0 < numbers.min() < numbers.max() < 1
    assert stats.chisquare(np.histogram(numbers, 64, (0, 1))[0]).pvalue > 1e-3
    shifted = [np.roll(numbers[0], lag) for lag in (1, 2, 168)]
    correlations = np.corrcoef([*numbers, *shifted]) - np.eye(len(numbers) + 3)
    assert np.abs(correlations).max() < 5 / np.sqrt(numbers.shape[1])
    assert stats.kstest(streams.uniform(keys, 2000).flatten(), "uniform").pvalue > 1e-3
