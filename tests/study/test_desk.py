"""Bid curves, lots, called reserve, limits with a price, and the runs of a desk's day."""

import shutil

import numpy as np
import pytest
from helpers import PLANT, QUIET, ROOT, case_file, rows_of, summary_of

import gspso
from gspso.case.bids import cleared_mw
from gspso.results.unit_runs import run_records
from gspso.store.bids_file import read_bids

GAS = {"min_mw": 0, "max_mw": 100, "linear_cost": 50}
MERCHANT = {"hours": 1, "energy_price": 50, "market": {"sell_max_mw": 100, "imbalance_cost": 100}}
MERCHANT["thermal"] = {"Gas": GAS}
CURVES = {"plan": "hedged", "hold": ["sale"], "bid_prices": [50]}
BATTERY = {"hours": 2, "energy_price": 30, "market": {"sell_max_mw": 20, "buy_max_mw": 20, "imbalance_cost": 1}}
BATTERY["storage"] = {"Cell": PLANT | {"kind": "battery", "offers": {"Fast": 10}}}


def scenario_file(folder, *prices, name="prices.csv"):
    (folder / name).write_text("scenario,energy_price\n" + "".join(f"{n},{own}\n" for n, own in enumerate(prices)))
    return str(folder / name)


def with_daily_prices(folder, prices, days, **keys):
    """The merchant in the last `days` of a file that has one price for each day."""
    rows = (f"2026-05-{day:02} {hour:02}:00,{price}\n" for day, price in enumerate(prices, 1) for hour in range(24))
    (folder / "days.csv").write_text("time,price\n" + "".join(rows))
    stated = {"hours": 24 * days, "start": f"2026-05-{len(prices) - days + 1:02}T00:00"}
    return MERCHANT | stated | {"energy_price": {"file": str(folder / "days.csv"), "column": "price"}} | keys


def with_market(**keys):
    return BATTERY | {"reserve_markets": {"Fast": {"direction": "up", "price": 8, **keys}}}


@pytest.mark.parametrize("algo", ["auto", "milp"])
def test_empty_bands_trade_as_little_as_their_neighbours_allow(tmp_path, algo):
    asked = CURVES | {"file": scenario_file(tmp_path, 20, 80), "bid_prices": [10, 40, 60, 200]}
    result = gspso.solve(MERCHANT, algo, scenarios=asked)
    assert result.held.bid_curve[1, :, 0] == pytest.approx([0, 0, 0, 100, 100])
    assert result.profit == pytest.approx(1500)


def test_a_count_of_prices_parts_the_scenarios_evenly(tmp_path):
    result = gspso.solve(
        MERCHANT, scenarios=CURVES | {"file": scenario_file(tmp_path, 20, 40, 60, 80), "bid_prices": 3}
    )
    assert result.profit == pytest.approx((1000 + 3000) / 4)


def test_a_stored_curve_clears_at_each_price_of_a_stress_test(command, tmp_path):
    path, made, later = case_file(tmp_path, MERCHANT), scenario_file(tmp_path, 20, 80), "later.csv"
    hedged = ("scenarios.plan=hedged", "scenarios.hold=[sale]", "scenarios.bid_prices=[70]")
    assert command(f"case_file={path}", f"scenarios.file={made}", *hedged, "hydra.run.dir=bid", *QUIET).status == 0
    assert [(row["from_price"], float(row["mw"])) for row in rows_of("bid/bids.csv")] == [("", 0), ("70.0", 100)]
    assert command("bid", module="gspso.check").status == 0
    scenario_file(tmp_path, 69, 70, 300, name=later)
    assert command("scenarios.plan=bid", f"scenarios.file={later}", "hydra.run.dir=stress", *QUIET).status == 0
    assert [float(row["profit"]) for row in rows_of("stress/scenarios.csv")] == pytest.approx([0, 2000, 25_000])


@pytest.mark.parametrize("last_price", [10, 500])
def test_a_backtest_bids_from_earlier_days_alone_and_clears_at_the_real_price(tmp_path, last_price):
    case = with_daily_prices(tmp_path, [20, 80, 45, last_price], 2)
    result = gspso.solve(case, rolling={"window_h": 24}, scenarios=CURVES | {"days": 2, "bid_prices": [40]})
    # The first day has seen 20 and 80, and sells at a loss from 40 on. The second has seen 80 and 45.
    assert cleared_mw(result.held.bid_curve, np.full(48, 45.0)) == pytest.approx(100)
    assert result.profit == pytest.approx(2400 * (-5 + (450 if last_price == 500 else 0)))


def test_a_backtest_of_curves_is_stored_checked_and_resumed(command, tmp_path):
    path = case_file(tmp_path, with_daily_prices(tmp_path, [20, 80, 45, 90], 2))
    words = (f"case_file={path}", "rolling.window_h=24", "scenarios={plan:hedged,days:2,hold:[sale],bid_prices:[40]}")
    assert command(*words, "time_limit_s=0.001", "hydra.run.dir=run", *QUIET).status in (0, 4)
    (tmp_path / "days.csv").unlink()
    assert command("resume=run").status == 0
    assert summary_of("run")["profit"]["mean"] == pytest.approx(2400 * (-5 + 40))
    assert len(rows_of("run/bids.csv")) == 96 and command("run", module="gspso.check").status == 0


def test_lag_days_reads_an_earlier_day_at_which_no_curve_may_clear(tmp_path):
    stated = with_daily_prices(tmp_path, [20, 80, 45], 1)
    stated["energy_price"]["lag_days"] = 2
    assert gspso.load_case(stated).energy_price.tolist() == [20] * 24
    bid = gspso.solve(stated, scenarios=CURVES | {"days": 2})
    with pytest.raises(gspso.InputError, match="take lag_days out"):
        gspso.solve(stated, sold_from=bid)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,50,100\n", "needs one row with no from_price"),
        ("1,,100\n1,50,20\n", "mw falls as the price rises"),
        ("1,,0\n1,50,20\n1,50,30\n", "a price repeats"),
        ("1,,0\n1,50,lots\n", "lots"),
        ("1,,0\n2,,0\n", "each of the hours"),
    ],
)
def test_bids_that_are_no_curve_are_refused(tmp_path, rows, cause):
    (path := tmp_path / "bids.csv").write_text("hour,from_price,mw\n" + rows)
    with pytest.raises(gspso.InputError, match=cause):
        read_bids(gspso.load_case(MERCHANT), path)


@pytest.mark.parametrize(
    ("case", "scenarios", "cause"),
    [
        (MERCHANT, CURVES | {"count": 2, "bid_prices": [60, 50]}, "each above the one before"),
        (MERCHANT, CURVES | {"count": 2, "bid_prices": 0}, "a count of prices"),
        (MERCHANT, {"count": 2, "bid_prices": 2}, "add scenarios.plan=hedged"),
        (MERCHANT, CURVES | {"count": 2, "hold": ["commitment"]}, "bid_prices"),
        (MERCHANT, CURVES | {"days": 2}, "give that as a file with stamps"),
        (with_market(lot_mw=0), None, "lot_mw"),
        (with_market(lot_mw=5, min_mw=1, max_mw=4), None, "no multiple of lot_mw"),
        (with_market(called_share=20), None, "write 0.2 for 20%"),
        (with_market(sold_mw=[3, 4], block_h=2), None, "within the block"),
        (MERCHANT | {"limits": {"L": {"of": {"Gas.mw": 1}, "max": 1, "excess_price": -1}}}, None, "excess_price"),
        (MERCHANT | {"hours": 1.3, "step_minutes": 15}, None, "hours"),
        (MERCHANT | {"wind": {"W": {"available_mw": 1, "kind": "tidal"}}}, None, "solar"),
    ],
)
def test_bad_input_names_its_cause(case, scenarios, cause):
    with pytest.raises(gspso.InputError, match=cause):
        gspso.solve(case, scenarios=scenarios)


def test_too_few_earlier_days_are_refused(tmp_path):
    with pytest.raises(gspso.InputError, match="needs prices from 5 days before"):
        gspso.solve(with_daily_prices(tmp_path, [20, 80, 45], 1), scenarios=CURVES | {"days": 5})


def test_cycles_and_a_warranty_count_the_called_energy():
    case = with_market(called_share=0.5, called_price=200, sustain_h=0.25)
    wear = {"of": {"Cell.generate_mw": 1, "Cell.called_up_mw": 1}, "max": 4}
    result = gspso.solve(case | {"limits": {"Warranty": wear}})
    cell = result.asset_records[0]
    assert (cell["kind"], cell["energy_mwh"], cell["cycles"]) == ("battery", pytest.approx(4), pytest.approx(0.04))
    assert result.profit == pytest.approx(8 * 8 + 4 * 200 - 5 * 30)


@pytest.mark.parametrize("rolling", [None, {"window_h": 1}])
def test_an_excess_in_each_step_is_paid_by_the_hour(rolling):
    limit = {"of": {"Gas.mw": 1}, "min": 140, "per": "step", "excess_price": 60}
    result = gspso.solve(MERCHANT | {"hours": 2, "step_minutes": 15, "limits": {"Heat": limit}}, rolling=rolling)
    figures = result.summary()["limits"]["Heat"]
    assert (figures["excess"], figures["excess_cost"], result.profit) == pytest.approx((80, 4800, -4800))


def test_what_the_auction_took_stands_and_later_runs_trade_from_it(tmp_path):
    bid = gspso.solve(MERCHANT, scenarios=CURVES | {"file": scenario_file(tmp_path, 20, 80)})
    assert gspso.solve(MERCHANT | {"energy_price": 30}, sold_from=bid).case.market.sold_mw == pytest.approx(0)
    tripped = MERCHANT | {"energy_price": 70, "thermal": {"Gas": GAS | {"available_mw": 60}}}
    result = gspso.solve(tripped, sold_from=bid)
    assert result.profit == pytest.approx(60 * 20 - 40 * 100)
    assert gspso.solve(tripped, sold_from=result).case.market.sold_mw == pytest.approx(60)


def test_reserve_that_is_sold_is_priced_where_it_cannot_be_delivered():
    sold = gspso.solve(case := with_market(lot_mw=3, sustain_h=0.25, undelivered_price=100))
    weak = case | {"storage": {"Cell": case["storage"]["Cell"] | {"offers": {"Fast": 5}}}}
    assert gspso.solve(weak, sold_from=sold).profit == pytest.approx(2 * (5 * 8 - 4 * 100))


@pytest.mark.parametrize(
    ("unit", "keys", "why"),
    [
        ({"min_down_h": 2}, {}, "a minimum time"),
        ({"start_cost": 900}, {}, "a start that is saved"),
        ({"ramp_up_mw": 30, "ramp_down_mw": 30}, {}, "a ramp"),
        ({"must_run": [0, 1, 0]}, {}, "must_run"),
        ({}, {"load_mw": 20}, "the load"),
        ({}, {"reserve": {"fixed_mw": 10}}, "reserve"),
        ({}, {"limits": {"Heat": {"of": {"Gas.on": 1}, "min": 3}}}, "the limit Heat"),
    ],
)
def test_a_run_says_why_its_unit_is_on_at_a_loss(unit, keys, why):
    gas = GAS | {"min_mw": 20, "initial_h": 5} | unit
    result = gspso.solve(MERCHANT | {"hours": 3, "energy_price": [90, 40, 90], "thermal": {"Gas": gas}} | keys)
    (run,) = run_records(result.case, result.schedule)
    assert (run["why_on"], run["losing_hours"]) == (why, 1)
    assert run["margin"] == pytest.approx(result.asset_records[0]["profit"])


def test_the_report_of_a_desk_has_its_words_and_its_trades(command, tmp_path):
    shutil.copytree(ROOT / "docs/examples/desk", tmp_path / "desk")
    late = ("case.start=2026-06-15T18:45", "case.hours=1.25", "case.step_minutes=15", "case.market.sold_mw=150")
    assert command("case_file=desk/desk.yaml", *late, "hydra.run.dir=run", "tensorboard=false").status == 0
    page = (tmp_path / "run/report.html").read_text()
    assert all(own in page for own in ("the trades to make", "why it is on", "value of stored energy"))
    assert "water value" not in page and ">wind" not in page
    trades, schedule = rows_of("run/trades.csv"), rows_of("run/schedule.csv")
    assert [150 + float(row["trade_mw"]) for row in trades] == pytest.approx(
        [float(row["market.net_sale_mw"]) for row in schedule]
    )
    assert len(trades) == 5 and [row["kind"] for row in rows_of("run/assets.csv")][1:3] == ["solar", "battery"]


def test_the_months_of_a_lake_alone_add_up_to_its_accounts(command, tmp_path):
    lake = {"hours": 96, "energy_price": [10, 90] * 48, "market": BATTERY["market"], "storage": {"Lake": PLANT}}
    assert (
        command(f"case_file={case_file(tmp_path, lake)}", "rolling.window_h=48", "hydra.run.dir=run", *QUIET).status
        == 0
    )
    (month,), own = rows_of("run/months.csv"), rows_of("run/assets.csv")[0]
    assert month["starts"] == own["starts"] != "0"
    assert float(month["generated_mwh"]) == pytest.approx(float(own["energy_mwh"]))


@pytest.mark.parametrize("delay_h", [1, 0.5])
def test_called_water_reaches_the_next_reservoir_with_the_share_of_its_own_hour(delay_h):
    upper = {"generate_max_mw": 10, "upper_max_mwh": 100, "upper_initial_mwh": 50, "water_value": 60}
    upper |= {"offers": {"Fast": 10}, "downstream": {"plant": "Lower", "delay_h": delay_h}}
    lower = {"generate_max_mw": 10, "upper_max_mwh": 10, "upper_initial_mwh": 0}
    case = with_market(called_share=[0.4, 0], called_price=200) | {"storage": {"Upper": upper, "Lower": lower}}
    # The 4 MWh that are called in the first hour leave Upper, and Lower sells them again.
    assert gspso.solve(case).profit == pytest.approx(2 * 80 + 4 * (200 - 60 + 30))
