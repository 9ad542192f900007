"""Policies: their profit against exact optima, what they may know, and their runs."""

import shutil
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from helpers import QUIET, ROOT, case_file, rows_of, seeds, summary_of
from trees import random_tree, tree_optimum, write_scenarios

import gspso
from benchmarks.generator import random_case, with_real_rules
from benchmarks.policies import LAKE_ERRORS, seasonal_lake
from gspso.case.scenarios import drawn_scenarios
from gspso.case.schedule import Schedule
from gspso.results.derived import levels_mwh
from gspso.settings.scenarios import Scenarios

TREE = ROOT / "tests/cases/policy"
LAKE = {"generate_max_mw": 10, "upper_max_mwh": 40, "upper_initial_mwh": 20}
CASE = {"hours": 4, "energy_price": 50, "market": {"sell_max_mw": 10}, "storage": {"Lake": LAKE}}
DRAWN = ("scenarios.plan=policy", "scenarios.count=6", "scenarios.price_error=0.3", "policy.stage_h=1")


def policy_of(case, file, stage_h, test_file=None, scenarios=(), **policy):
    asked = {"file": file, "plan": "policy", "test_file": test_file, **dict(scenarios)}
    return gspso.solve(case, scenarios=asked, policy={"stage_h": stage_h, **policy})


def last_levels(outcomes):
    return [levels_mwh(own.case, own.schedule, 0)[0][-1] for own in outcomes]


def test_the_tree():
    result = policy_of(TREE / "tree.yaml", str(TREE / "tree_scenarios.csv"), 6)
    assert 0.999 * 72_348.07 <= result.profit <= 72_348.07
    assert result.bound == pytest.approx(72_679.89, abs=0.01)


@pytest.mark.parametrize("seed", seeds(12))
def test_other_trees(tmp_path, seed):
    case, file, stage_h = random_tree(seed, tmp_path)
    result = policy_of(case, file, stage_h)
    right = tree_optimum([*result._study.scenarios.values()], result.risk.probabilities, stage_h)
    assert right - 1e-3 * abs(right) <= result.profit <= right + 1e-4 <= result.bound + 2e-4
    assert not any(own.note for own in result.scenarios)


def with_one_reservoir(seed):
    """A case with all the rules that a policy takes, now and then."""
    stated = with_real_rules(random_case(seed, 8, 3, seed % 3 == 0), seed).to_mapping()
    plants = stated["storage"] or {"S1": LAKE | {"inflow_mw": 4}}
    return gspso.load_case(stated | {"storage": {"S1": plants["S1"] | {"reserve_max_mw": 0}}})


@pytest.mark.parametrize("seed", seeds(5))
def test_no_decision_depends_on_a_later_stage(tmp_path, seed):
    case, random = with_one_reservoir(seed), np.random.default_rng(seed)
    columns = {"energy_price": case.energy_price, "load_mw": case.load_mw}
    if case.storage["S1"].lower_initial_mwh is None:
        columns["S1.inflow_mw"] = np.full(case.steps, 5.0)
    own, tested = (
        {key: series * random.uniform(0.6, 1.1, (count, case.steps)) for key, series in columns.items()}
        for count in (8, 4)
    )
    # Each tested scenario is the first for one more stage, and the first is one of the policy's own.
    stage = 2 * case.steps_per_hour
    for key, series in tested.items():
        series[0] = own[key][0] if seed % 2 else series[0]
        for place in (1, 2, 3):
            series[place, : place * stage] = series[0, : place * stage]
    files = (write_scenarios(tmp_path / name, series) for name, series in (("own.csv", own), ("test.csv", tested)))
    result = policy_of(case, next(files), 2, next(files))
    first, *others = (outcome.schedule for outcome in result.test.outcomes)
    for place, other in enumerate(others, 1):
        for key in (own.name for own in fields(Schedule)):
            np.testing.assert_array_equal(*(getattr(x, key)[..., : place * stage] for x in (first, other)))
        assert any(not np.array_equal(*pair) for pair in zip(vars(first).values(), vars(other).values(), strict=True))
    assert not result.caveats and all(own.bound >= own.profit for own in (*result.scenarios, *result.test.outcomes))


def test_a_final_level_is_kept_in_the_driest_of_many_scenarios_however_cheap_a_miss():
    case = gspso.load_case(seasonal_lake(2), {"storage.Lake.water_value": None})
    asked = LAKE_ERRORS | {"count": 30, "plan": "policy", "shortfall_price": 1}
    result = gspso.solve(case, scenarios=asked, policy={"stage_h": 48}, bound="none")
    assert last_levels(result.scenarios) == pytest.approx([1200] * 30, abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "missed_mwh"),
    [
        ({}, 20),
        ({"water_value": 0, "release_min_mw": 10}, 20),
        ({"water_value": 0, "upper_min_mwh": [0, 0, 0, 15]}, 15),
    ],
)
def test_water_that_an_unforeseen_drought_lacks_is_priced(command, keys, missed_mwh):
    """The policy has only known a flood after two dear hours, and so has emptied the lake."""
    prices = [[100, 100, 10, 10]]
    write_scenarios(Path("own.csv"), {"energy_price": prices, "Lake.inflow_mw": [[0, 0, 30, 30]]})
    write_scenarios(Path("test.csv"), {"energy_price": prices, "Lake.inflow_mw": [[0, 0, 0, 0]]})
    case_file(".", CASE | {"storage": {"Lake": LAKE | keys}})
    files = ("scenarios.file=own.csv", "scenarios.test_file=test.csv")
    ended = command(
        "case_file=plant.yaml", *files, "scenarios.plan=policy", "policy.stage_h=2", "hydra.run.dir=run", *QUIET
    )
    assert "1 of 1 test scenarios miss a rule" in ended.out
    assert summary_of("run")["test"]["mean"] == pytest.approx(2000 - 1e4 * missed_mwh)
    assert float(rows_of("run/test.csv")[0]["water_missed_mwh"]) == pytest.approx(missed_mwh)


def test_a_scenario_that_cannot_reach_its_final_level_counts_and_is_checked(command):
    write_scenarios(Path("own.csv"), {"Lake.inflow_mw": [[1, 1, 1, 1], [1, 1, 9, 9]]})
    case_file(".", CASE | {"storage": {"Lake": LAKE | {"upper_final_mwh": 30}}})
    asked = ("scenarios.file=own.csv", "scenarios.plan=policy", "policy.stage_h=2", "hydra.run.dir=run")
    command("case_file=plant.yaml", *asked, *QUIET)
    assert [float(row["profit"]) for row in rows_of("run/scenarios.csv")] == pytest.approx([-60_000, 500])
    assert "valid with its misses priced, profit -60,000.00" in command("run", module="gspso.check").out


def test_a_unit_is_not_stopped_at_a_stages_end_when_the_morning_needs_it():
    coal = {"min_mw": 20, "max_mw": 100, "linear_cost": 30, "no_load_cost": 900, "min_down_h": 6}
    gas = {"min_mw": 0, "max_mw": 40, "linear_cost": 35}
    case = CASE | {"hours": 8, "load_mw": [100, 100, 30, 30] * 2, "market": {}, "thermal": {"Coal": coal, "Gas": gas}}
    result = gspso.solve(case, scenarios={"count": 3, "load_error": 0.02, "plan": "policy"}, policy={"stage_h": 4})
    assert result.summary()["scenarios"]["mean_shortfall_mwh"] == 0 and result.gap < 0.01


def test_scenarios_that_are_equal_so_far_share_a_state():
    result = policy_of(TREE / "tree.yaml", str(TREE / "tree_scenarios.csv"), 6, states=2, levels=11)
    values, prices = result.policy.values, np.array([own.case.energy_price for own in result.scenarios])
    assert np.diff(values.first_rows).max() == 2 and len(values.levels_mwh) == 11
    for hour, states in zip(values.hours, values.states, strict=True):
        assert len({(own[:hour].tobytes(), state) for own, state in zip(prices, states, strict=True)}) == len(
            {own[:hour].tobytes() for own in prices}
        )


def test_a_vast_reservoir_is_valued_as_finely_as_a_small_one():
    sea = {"storage.Lake.upper_max_mwh": 2e8, "storage.Lake.upper_initial_mwh": 1e8, "storage.Lake.water_value": None}
    lake = sea | {"storage.Lake.upper_max_mwh": 4e3, "storage.Lake.upper_initial_mwh": 2e3}
    file = str(TREE / "tree_scenarios.csv")
    vast, small = (policy_of(gspso.load_case(TREE / "tree.yaml", keys), file, 12).profit for keys in (sea, lake))
    assert vast == pytest.approx(small, rel=2e-4)


def test_chunks_change_nothing(monkeypatch, tmp_path):
    whole = policy_of(*random_tree(1, tmp_path)).policy.values
    monkeypatch.setattr("gspso.policy.recursion.CPU_BYTES", 1)
    np.testing.assert_allclose(policy_of(*random_tree(1, tmp_path)).policy.values.values, whole.values, atol=1e-8)


def test_drawn_inflow_keeps_its_mean_and_has_its_error_and_leaves_other_draws_alone():
    case = gspso.load_case(CASE, {"hours": 25, "storage.Lake.inflow_mw": 10})
    with_inflow, without = (
        [*drawn_scenarios(case, Scenarios(count=1, price_error=0.2, inflow_error=own).errors, 0, range(2000)).values()]
        for own in (0.4, 0)
    )
    inflow = np.array([own.storage["Lake"].inflow_mw for own in with_inflow])
    assert (inflow.mean(), inflow.std()) == pytest.approx((10, 4), rel=0.06)
    assert np.corrcoef(np.log(inflow[:, [0, 24]]).T)[0, 1] == pytest.approx(0.97, abs=0.005)
    np.testing.assert_array_equal(with_inflow[5].energy_price, without[5].energy_price)


def test_the_files_and_the_report(command):
    case_file(".", CASE | {"start": "2026-05-04T00:00", "wind": {"Moor": {"available_mw": 4}}})
    ended = command(
        "case_file=plant.yaml", *DRAWN, "policy.levels=5", "scenarios.storage_value=true", "hydra.run.dir=run"
    )
    rows, test = rows_of("run/water_values.csv"), summary_of("run")["test"]
    assert list(rows[0]) == ["hour", "time", "plant", "state", "level_mwh", "water_value"] and len(rows) == 4 * 5
    assert [rows[5][key] for key in ("hour", "time", "plant", "state")] == ["2", "2026-05-04T02:00", "Lake", "1"]
    assert test["count"] == 6 and test["cvar"] < test["mean"] and test["low"] < test["mean"] < test["high"]
    assert test["without_storage"]["gain"]["mean"] == pytest.approx(test["mean"] - test["without_storage"]["mean"])
    assert "gain by the storage" in ended.out and "flatters" not in ended.out
    page = Path("run/report.html").read_text()
    assert all(words in page for words in ("Water values", "Levels and spill", "one water value", "perfect foresight"))
    assert command("run", module="gspso.check").status == command("run", module="gspso.compare").status == 0


def test_a_run_that_is_stopped_again_and_again_ends_as_one_that_is_not(command):
    case_file(".", CASE)
    asked = ("case_file=plant.yaml", *(word.replace("=6", "=3") for word in DRAWN), *QUIET)
    command(*asked, "hydra.run.dir=whole")
    command(*asked, "hydra.run.dir=run", "time_limit_s=1e-6")
    assert summary_of("run")["profit"]["mean"] is None and Path("run/water_values.csv").exists()
    for _ in range(8):
        assert command("resume=run", "time_limit_s=1e-6").status == 0
    assert not summary_of("run")["cut_short"]
    assert all(summary_of("run")[key] == summary_of("whole")[key] for key in ("profit", "bound", "policy", "test"))


def test_parts_change_nothing(tmp_path):
    asked = {"scenarios": {"count": 4, "price_error": 0.3, "plan": "policy"}, "policy": {"stage_h": 1}}
    whole, parts = (gspso.solve(CASE, **asked, parallel={"workers": count}).summary() for count in (1, 2))
    assert all(whole[key] == parts[key] for key in ("profit", "bound", "test"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (
            ["+case.storage.Pond={generate_max_mw:1,upper_max_mwh:1,upper_initial_mwh:0}"],
            "storage.Pond: a policy takes one",
        ),
        (["case.storage.Lake.reserve_max_mw=2"], "storage.Lake.reserve_max_mw: a policy cannot honour"),
        (["+case.limits.Cap={of:{Lake.generate_mw:1},max:5}"], "limits.Cap"),
        (["case.storage.Lake=null"], "has no storage"),
        (["algo=bfo12"], "leave out algo=bfo12"),
        (["rolling.window_h=2"], "policy.stage_h"),
        (["scenarios.hold=[storage]"], "holds nothing"),
        (["scenarios.plan=null"], "need scenarios.plan=policy"),
        (["policy.stage_h=0"], "policy.stage_h"),
        (["scenarios.test_file=none.csv"], "none.csv"),
    ],
)
def test_what_it_does_not_take_is_refused_by_name(command, arguments, words):
    case_file(".", CASE)
    ended = command("case_file=plant.yaml", *DRAWN, *arguments)
    assert ended.status == 2 and words in ended.err


def test_a_hedged_plan_is_judged_in_a_test_file_with_its_probabilities(command):
    """It bids 10 MW. Of those, the calm scenario lacks 10 at 30 each."""
    case = {"hours": 1, "energy_price": 50, "market": {"sell_max_mw": 20, "imbalance_cost": 30}}
    case_file(".", case | {"wind": {"Moor": {"available_mw": 0}}})
    write_scenarios(Path("own.csv"), {"Moor": [[10], [10]]})
    write_scenarios(Path("test.csv"), {"Moor": [[10], [0]]}, [0.75, 0.25])
    files = ("scenarios.file=own.csv", "scenarios.test_file=test.csv")
    assert (
        "in 2 test scenarios"
        in command("case_file=plant.yaml", *files, "scenarios.plan=hedged", "hydra.run.dir=run").out
    )
    test = summary_of("run")["test"]
    assert (test["mean"], test["cvar"], test["forecast"]["mean"]) == pytest.approx((300, -300, 150))
    for name in ("summary.json", "test.csv"):
        Path("run", name).unlink()
    shutil.move("test.csv", "gone.csv")
    assert command("resume=run").status == 0 and summary_of("run")["test"] == test
