"""A list of weights for the extra cost gives a front."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import QUIET, ROOT, rows_of, summary_of

import gspso
from gspso.results.front import compromise, hypervolume, undominated

# Clean costs 10 more for each MW, and Dirty emits the square of its MW. So at the weight w, Dirty makes 5 / w.
UNITS = {"Dirty": {"linear_cost": 10}, "Clean": {"linear_cost": 20}}
CASE = {
    "hours": 1,
    "load_mw": 100,
    "thermal": {k: {"min_mw": 0, "max_mw": 100, "must_run": True, **own} for k, own in UNITS.items()},
}
SOURCE = "def emitted(plan):\n    return plan.thermal_mw[..., 0, :].square()\n"
WEIGHTS = [0.0, 0.1, 0.25, 1.0]


def emitted(plan):
    return plan.thermal_mw[..., 0, :].square()


def test_dominance_the_hypervolume_and_the_compromise_by_hand():
    profits, extras = np.array([1.0, 4, 3, 3, 2, 4, 3]), np.array([1.0, 9, 2, 5, 2, 8, 2])
    assert (places := undominated(profits, extras)) == [5, 2, 0]
    assert hypervolume(profits[places], extras[places], (0, 10)) == 4 * 2 + 3 * 6 + 1 * 1
    assert compromise(profits[places], extras[places]) == 1


@pytest.mark.parametrize("algo", ["de", "gpac", "bfo"])
def test_each_weight_ends_at_its_own_optimum(algo):
    found = gspso.solve(CASE, algo, extra_cost=emitted, extra_weight=WEIGHTS, trials=1, particles=20, iterations=40)
    dirty_mw = np.array([100, 50, 20, 5])
    assert [own.weight for own in found.front.points] == WEIGHTS
    assert found.front.objectives[0] == pytest.approx(10 * dirty_mw - 2000, abs=10)
    for point in found.front.points:
        assert point.extra == pytest.approx(point.schedule.thermal_mw[0, 0] ** 2)
    assert found.profit == found.front.points[0].profit


def test_a_single_weight_multiplies_the_cost_in_the_profit():
    found = gspso.solve(CASE, "de", extra_cost=emitted, extra_weight=0.25, trials=2, iterations=40)
    assert found.front is None and found.profit == pytest.approx(-1800 - 0.25 * 20**2, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"extra_cost": None}, "extra_weight needs an extra_cost"),
        ({"c1": [1, 2]}, "one set of coefficients"),
        ({"scenarios": {"count": 2}}, "single case"),
        ({"extra_weight": [1, -1]}, "extra_weight"),
    ],
)
def test_what_makes_no_front_is_refused(settings, message):
    with pytest.raises(gspso.InputError, match=message):
        gspso.solve(CASE, "gpac", **{"extra_cost": emitted, "extra_weight": WEIGHTS} | settings)


def test_the_command_writes_the_front_with_its_schedules_whole_resumed_or_in_parts(command):
    Path("own.py").write_text(SOURCE)
    Path("case.json").write_text(json.dumps(CASE))
    asked = ("case_file=case.json", "algo.extra_cost=own.py:emitted", "algo.extra_weight=[0,0.1,0.25,1]", "trials=2")
    asked += ("algo.iterations=9",)
    ended = command(*asked, "algo=de", "tensorboard=false", "hydra.run.dir=runs/de")
    rows, summary = rows_of("runs/de/front.csv"), summary_of("runs/de")["front"]
    assert "hypervolume" in ended.out and Path("runs/de/figures/front.svg").exists()
    assert summary["points"] == len(rows) > 3 and summary["compromise"]["weight"] in (0.1, 0.25)
    for row in rows[:2]:
        checked = command("runs/de/case.yaml", f"runs/de/{row['schedule']}", module="gspso.check")
        assert checked.status == 0 and f"{abs(float(row['profit'])):,.2f}" in checked.out

    command(*asked, "algo=de", "time_limit_s=0.001", "hydra.run.dir=cut", *QUIET)
    command("resume=cut")
    command(*asked, "algo=de", "parallel.workers=2", "hydra.run.dir=parts", *QUIET)
    assert rows_of("cut/front.csv") == rows_of("parts/front.csv") == rows
    assert len([*Path("cut/front").iterdir()]) == len(rows)

    command(*asked, "algo=cpso", "hydra.run.dir=runs/cpso", *QUIET)
    compared = command("runs", "--out", "compared", module="gspso.compare")
    assert "hypervolume" in compared.out and [*Path("compared/figures").glob("*_fronts.svg")]
    assert "effect size" not in compared.out


def test_the_example_reaches_both_ends_of_the_standard_front(command):
    home = ROOT / "docs/examples/own"
    command("--config-dir", home, "case=valve40", "algo=front", "hydra.run.dir=run", *QUIET)
    cheapest, *_, cleanest = rows_of("run/front.csv")
    assert 121_412.5 < -float(cheapest["profit"]) < 1.005 * 121_412.54
    assert 176_682.2 < float(cleanest["extra"]) < 1.005 * 176_682.26
