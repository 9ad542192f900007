"""The economic repair, hourly memory, and the baselines that say what the search adds."""

import numpy as np
import pytest
import torch
from helpers import SHARED, needs_shared

import gspso
from benchmarks.generator import random_case
from gspso.results import validator
from gspso.swarm.decoding import Decoder
from gspso.swarm.evaluation import build_economics, build_objective, price
from gspso.swarm.velocity import congregation

CPU = torch.device("cpu")
# From a separate MILP: the profit, and the energy pumped.
OPTIMA = {"sys6": (1_086_694.17, 2421), "sys15": (12_759_022.64, 3590)}
FEW = {"trials": 5, "bound": "none", "compile": True}


def gap(best, profit):
    return (best - profit) / abs(best)


def simplified(case):
    """Without what the estimate smooths over: quadratics, farms that differ, and reserve that is dear to hold."""
    stated = case.to_mapping()
    for asset in (*stated.get("thermal", {}).values(), *stated.get("wind", {}).values()):
        asset["om_cost"] = 0
        asset.pop("quadratic_cost", None)
    return gspso.load_case(stated, {"reserve": {"counts_toward_min": False}})


@pytest.mark.parametrize("is_simple", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_the_estimate_says_what_is_feasible_and_is_exact_on_simple_cases(seed, is_simple):
    case = random_case(seed, hours=[1, 7, 30][seed % 3])
    case = simplified(case) if is_simple else case
    economics = build_economics([case], [0])
    objective = build_objective([case], [0], economics, CPU, torch.float64)
    shape = (8, 1, len(case.thermal) + len(case.storage), case.hours)
    genes = torch.rand(shape, generator=torch.Generator().manual_seed(seed)).double()
    genes[4:6], genes[6], genes[7] = genes[4:6].round(), 0, 1
    priced, revenue = price(objective, genes), case.energy_price @ case.load_mw
    for place, schedule in enumerate(Decoder([case], "economic").schedules(objective, genes)):
        found = validator.violations(case, schedule)
        assert all(violation.asset == "system" for violation in found)
        assert bool(found) == bool(priced.miss_mw[place].max() > 0)
        if is_simple and not found:
            assert validator.profit(case, schedule) == pytest.approx(float(priced.fitness[place]) + revenue, abs=0.01)


@pytest.mark.parametrize(("name", "most_gap"), [("sys6", 5e-3), ("sys15", 1e-3)])
def test_bfo12_is_near_the_optimum_uses_the_plant_and_beats_the_repair_alone(name, most_gap):
    result, (best, pumped_mwh) = gspso.solve(name, "bfo12", **FEW), OPTIMA[name]
    assert 0 <= gap(best, result.profits.mean()) <= most_gap
    assert result.schedule.pump_mw.sum() >= pumped_mwh / 2
    baselines = result.summary()["baselines"]
    assert baselines.keys() == {"first_swarm", "random_sampling", "constant_particle"}
    assert result.profits.mean() > max(baselines.values())
    assert baselines["random_sampling"] > baselines["first_swarm"]


@pytest.mark.parametrize(
    ("source", "best"),
    [
        ("sys6_starts", 1_079_991.04),
        ("kazarlis10", -563_937.69),
        pytest.param(SHARED / "cases/sys6_week18.yaml", 2_260_665.89, marks=needs_shared),
        pytest.param(SHARED / "cases/wind_storage_week18.yaml", 393_869.96, marks=needs_shared),
    ],
)
def test_bfo12_is_within_2_percent_with_starts_and_markets(source, best):
    assert gap(best, gspso.solve(source, "bfo12", **FEW).profit) <= 0.02


@pytest.mark.parametrize(("name", "most_gap"), [("sys6", 0.02), ("sys15", 0.01)])
def test_hourly_memory_steers_the_plain_repair(name, most_gap):
    result = gspso.solve(name, "bfo12", repair="plain", memory="hourly", **FEW)
    assert gap(OPTIMA[name][0], result.profits.mean()) <= most_gap
    assert (np.diff(result.history) >= 0).all()


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("repair", ["economic", "plain"])
def test_hourly_memory_is_feasible_on_mixed_cases(seed, repair):
    result = gspso.solve(random_case(seed, 24), "bfo12", repair=repair, memory="hourly", iterations=15, **FEW)
    assert all(row["feasible"] for row in result.trials)


@pytest.mark.parametrize("memory", ["whole", "hourly"])
@pytest.mark.parametrize("repair", ["economic", "plain"])
def test_a_rule_of_ones_own_steers_every_kind_of_swarm(repair, memory):
    def profits(**rule):
        return gspso.solve("sys6", "gpac", repair=repair, memory=memory, iterations=20, **FEW, **rule).profits

    shipped = profits()
    np.testing.assert_allclose(profits(velocity=lambda flight: congregation(flight)), shipped, rtol=1e-4)
    assert profits(velocity=lambda flight: 0 * flight.velocity).tolist() != shipped.tolist()
    assert np.isfinite(profits(velocity=lambda flight: flight.velocity * np.nan)).all()


@pytest.mark.parametrize("seed", [0, 7, 22])
def test_the_curves_end_at_the_profits_where_the_estimate_is_percents_off(seed):
    case = random_case(seed, hours=[1, 7, 30][seed % 3])
    result = gspso.solve(case, "bfo12", iterations=5, **FEW)
    np.testing.assert_allclose(result.history[:, -1], result.profits, rtol=2e-3)
