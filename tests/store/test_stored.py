"""Run folders that earlier versions wrote. Never rewrite one: add a folder for each new version."""

import math
import shutil
from pathlib import Path

import pytest
from helpers import QUIET, ROOT, rows_of, summary_of

import gspso
from gspso.store.gathering import differing_keys, gather
from gspso.store.schedule_file import schedule_text

STORED = ROOT / "tests/stored"
# Each trial's profit at the end, as the version that wrote the folder had it.
PROFITS = {
    "version1/swarm": [24586.70075714498, 19154.484552609218],
    "version1/bacteria": [-624602.0129857415, -632060.0568069656],
    "version1/memetic_ramps": [-566898.1898899999],
    "version1/milp": [-563937.6874899997],
    "version1/stress": [-552547.6723544749, -547430.6223671802, -513220.01663584745],
    "version2/hourly": [-610308.2103686864, -609661.6875943764],
    "version2/finish": [-1123297.5047069394, -1123297.5047069392],
    "version3/real_scenarios": [-570738.3716347703, -591543.4173824266],
    "version3/hedged": [72794.29484073837, 50199.02738828599, 46387.029380436725],
    "version3/hedged_probabilities": [-541921.2677199999, -567760.49824, -599585.2722700001],
    "version4/rolling": [19098.125],
    "version4/backtest": [15940.0],
    "version4/network_keys": [-17615.0],
    "version5/standing_loss": [1868.7578358408937, 1537.0039894495712],
    "version5/hedged_search": [-558189.8546099435, -556364.3807775044],
    "version6/parts": [-634046.160409465, -629714.301482979, -634548.1406437694],
    "version7/bacteria_budget": [-18824.618361014684, -18743.76169927519],
    "version7/de_zones_losses": [-15494.54825465359, -15501.412169057025, -15485.150789464355, -15486.736120640111],
    "version7/valve_points": [-8234.071729956282],
    "version8/blocks": [1356086.871327721],
    "version9/offers": [-24161.707758555393],
    "version9/position": [4041.1807636667654],
    "version9/valley": [233629.41909722218],
    "version10/narrowing": [483639.6955016306],
    "version11/auto_in_its_loop": [308384.29655268556],
    "version11/batch_with_misses": [3959.5, 1784.0],
    # Its second window is lengthened, and sees no further prices. With them it made 4,260.
    "version11/intraday_backtest": [4375.0],
    "version11/intraday_stress": [3959.5, -226276.5, -139522.0],
    "version11/sold_block": [54400.0],
    "version12/economic": [-563977.0172399998, -564028.3092399999],
    "version12/hedging_swarm": [-555399.705075841, -552721.1264761185],
    "version13/starting_search": [-564018.1582399999, -564273.3764899998],
    "version13/policy": [1720.6975541736972, 877.9090131936349, 457.1371958297468],
    "version13/policy_windows": [1180.0],
    "version13/bid_curve": [29258.950272727277, 20861.19836363636, 34212.930545454554],
    "version13/sold_and_tripped": [-8526.214863636364],
    "c561277/finish": [-2242678.713196683],
    "c561277/batch": [586808.9037854064, 411214.8146530176, 435173.19079141476],
    "c561277/stress": [440389.1269848099, 435527.64003957063],
    "c561277/hedged_search": [99201.70935952797, 94113.2139011596, 95275.11002181406],
    "c561277/hedged_finish": [-555358.413075841, -552679.8344761184, -535022.5935162611],
    "c561277/hedged_windows": [97725.28621380885],
    "24b812d/backtest_bid": [13934.337006411532],
    "24b812d/backtest_holds_nothing": [14373.464238389195],
    "24b812d/batch_left_out": [-1000.0],
    "24b812d/free_misses": [-1000.0, -1000.0],
    "24b812d/hedge_holds_nothing": [400.0, 400.0],
    "24b812d/hedged_bid": [5284.117261079028, 4970.946359536567, 4764.449405902356],
    "24b812d/hedged_zone": [-22400.0, -21400.0],
    "24b812d/standstill": [2400.0],
    "24b812d/standstill_windows": [7200.0],
    "24b812d/started_in_a_block": [30200.0],
    "24b812d/storage_value": [-118799.12263225857, -127914.16357839537, -130923.65346892865],
    "24b812d/stress_left_out": [1000.0, math.nan],
}
# Their genes are those of an earlier economic repair, so their trials begin again.
BEGUN_AGAIN = ("version2/economic", "24b812d/swarm")
# So do those of the default's earlier search. These have no finish, which takes the others to the same profit.
BEGUN_AGAIN += ("version1/memetic_scenarios", "version3/real_plant", "version12/earlier_search")


def profits_of(folder):
    return [float(row["profit"] or "nan") for row in rows_of(f"{folder}/trials.csv")]


@pytest.mark.parametrize("name", sorted(path.relative_to(STORED).as_posix() for path in STORED.glob("*/*")))
def test_a_stored_run_opens_and_ends_as_it_would_have(command, name):
    shutil.copytree(STORED / name, "run")
    is_cut_short = summary_of("run")["cut_short"]
    assert command("run", module="gspso.check").status == 0
    compared = command("run", "--figure-formats", module="gspso.compare")
    assert compared.status == 0 and "damaged" not in compared.out
    assert ("cut short by time_limit_s" in compared.out) == is_cut_short
    assert ("Resuming" if is_cut_short else "complete already") in command("resume=run").out
    if name in BEGUN_AGAIN:
        assert all(new > old - 1e-6 for new, old in zip(profits_of("run"), profits_of(STORED / name), strict=True))
    else:
        assert profits_of("run") == pytest.approx(PROFITS[name], rel=1e-6, nan_ok=True)


def test_a_run_of_the_earlier_repair_keeps_a_schedule_that_its_trials_do_not_find_again(command, monkeypatch):
    shutil.copytree(STORED / "version2/economic", "run")
    case = gspso.load_case("run/case.yaml")
    best = gspso.solve(case, "milp", gap=0)
    Path("run/schedule.csv").write_text(schedule_text(case, best.schedule))
    monkeypatch.setattr("gspso.batch.chunks.Batch.results", lambda *_: iter(()))
    assert command("resume=run").status == 0
    assert profits_of("run") == pytest.approx([math.nan, best.profit], abs=1e-4, nan_ok=True)
    assert command("run", module="gspso.check").status == 0


@pytest.mark.parametrize(
    ("name", "share"),
    [
        ("version1/milp", 1e-6),
        ("version1/stress", 1e-2),
        ("version3/real_scenarios", 1e-3),
        ("version3/hedged_probabilities", 1e-3),
        ("version4/network_keys", 1e-6),
        ("version11/intraday_stress", 1e-6),
    ],
)
def test_a_finished_run_repeats_from_its_inputs(command, name, share):
    """Two of them ask HiGHS for 1% only, and where it stops within that depends on the programme's rows.

    The plan of version1/stress is that of a brief search, which has since changed.
    """
    shutil.copytree(STORED / name, "run", ignore=shutil.ignore_patterns("summary.json", "*.csv"))
    assert command("resume=run").status == 0
    assert profits_of("run") == pytest.approx(PROFITS[name], rel=share)


@pytest.mark.parametrize(
    ("name", "file", "old", "new"),
    [
        ("24b812d/swarm", "settings.yaml", "seed: 0", "seed: 1"),
        ("24b812d/standstill_windows", "case.yaml", "efficiency: 0.76", "efficiency: 0.77"),
        ("version11/auto_in_its_loop", "settings.yaml", "seed: 0", "seed: 1"),
        ("version11/auto_in_its_loop", "case.yaml", "hours:", "load_pays: false\nhours:"),
    ],
)
def test_a_stored_checkpoint_is_refused_for_other_inputs(command, name, file, old, new):
    path = shutil.copytree(STORED / name, Path("run")) / file
    path.write_text(path.read_text().replace(old, new, 1))
    assert "belongs to another case or other settings" in command("resume=run").err


def test_a_stored_loop_goes_on_until_its_schedule_is_proven(command):
    shutil.copytree(STORED / "version11/auto_in_its_loop", "run")
    assert summary_of("run")["gap"] > 1e-4
    assert "Resuming after the finish of 0 of 1 trials" in command("resume=run").out
    assert summary_of("run")["gap"] <= 1e-4


def test_runs_of_two_versions_differ_only_in_what_was_changed(command):
    shutil.copytree(STORED / "version1/swarm", "runs/old")
    command("resume=runs/old", "threads=1")
    began = ("case=wind_storage", "algo=bfo12", "algo.particles=3", "algo.iterations=8", "trials=2")
    command(
        *began, "algo.reproduction.share=0.3", "algo.dispersal.share=0.3", "threads=1", "hydra.run.dir=runs/new", *QUIET
    )
    runs = gather([Path("runs")])[0]["wind_storage"]
    assert differing_keys(runs) == ["algo.repair"]


def test_a_stored_batch_still_counts_its_infeasible_scenario(command):
    stored = STORED / "version11/batch_with_misses"
    assert "valid with its misses priced, profit -96,368.50" in command(str(stored), module="gspso.check").out
    command(str(stored), "--out", "compared", "--figure-formats", module="gspso.compare")
    assert float(rows_of("compared/comparison.csv")[0]["mean"]) == pytest.approx((3959.5 + 1784 - 96368.5) / 3)


def test_a_stored_schedule_serves_as_a_start_and_as_a_plan(command):
    stored = STORED / "version1/milp"
    command("case=kazarlis10", "algo=milp", f"algo.start={stored}", "algo.time_limit_s=0.01", "hydra.run.dir=a", *QUIET)
    command(f"scenarios.plan={stored}", "scenarios.count=1", "hydra.run.dir=b", *QUIET)
    assert profits_of("a") + profits_of("b") == pytest.approx(PROFITS["version1/milp"] * 2, rel=1e-6)


def test_the_command_that_began_a_run_still_carries_it_on(command):
    shutil.copytree(STORED / "version1/swarm", "run")
    began = ("case=wind_storage", "algo=bfo12", "algo.particles=3", "algo.iterations=8", "trials=2")
    began += ("algo.reproduction.share=0.3", "algo.dispersal.share=0.3", "hydra.run.dir=run", *QUIET)
    assert "already holds a run" in command(*began, "algo.repair=economic").err
    assert "Resuming" in command(*began).out
    assert profits_of("run") == pytest.approx(PROFITS["version1/swarm"], rel=1e-6)


def test_the_command_that_began_a_backtest_carries_it_on_under_the_defaults_of_then(command):
    shutil.copytree(STORED / "24b812d/backtest_holds_nothing", "run")
    prices = f"rolling.actual.energy_price={gspso.load_case('run/actual.yaml').energy_price.tolist()}"
    began = ("case_file=run/case.yaml", "rolling.window_h=24", prices, "hydra.run.dir=run")
    assert "already holds a run" in command(*began, "rolling.sees_prices=false", *QUIET).err
    assert "Resuming" in command(*began, *QUIET).out
    assert profits_of("run") == pytest.approx(PROFITS["24b812d/backtest_holds_nothing"], rel=1e-6)
