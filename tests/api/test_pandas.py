"""Stamps of every type line a Series up, and a table loses no column."""

import pandas as pd
import pytest
from helpers import TWO_UNITS, two_units

import gspso

TIMES = pd.date_range("2024-03-13", periods=4, freq="h", tz="Europe/Berlin")
NAIVE = TIMES.tz_localize(None)
INDEXES = {
    "pyarrow": TIMES.astype("timestamp[ns, tz=Europe/Berlin][pyarrow]"),
    "naive pyarrow": NAIVE.astype("timestamp[s][pyarrow]"),
    "objects": pd.Index(TIMES.to_pydatetime(), dtype=object),
    "texts": NAIVE.astype(str),
    "categories": pd.CategoricalIndex(TIMES),
    "periods": NAIVE.to_period("h"),
    "intervals": pd.IntervalIndex.from_arrays(TIMES, TIMES + pd.Timedelta("1h")),
    "a level": pd.MultiIndex.from_product([["North"], TIMES]),
    "beside its day of issue": pd.MultiIndex.from_product([TIMES[:1], TIMES]),
    "days and hours": pd.MultiIndex.from_product([[NAIVE[0].date()], range(4)], names=["day", "hour"]),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_a_series_is_read_from_the_start(kind):
    stated = {"hours": 2, "start": "2024-03-13T02:00", "timezone": "Europe/Berlin"}
    assert gspso.load_case(stated | {"load_mw": pd.Series(range(4), INDEXES[kind])}).load_mw.tolist() == [2, 3]


def test_a_series_of_two_areas_is_refused():
    with pytest.raises(gspso.InputError, match="another value for"):
        gspso.load_case({"hours": 2, "load_mw": pd.Series(range(8), pd.MultiIndex.from_product([["N", "S"], TIMES]))})


@pytest.mark.parametrize("zone", ["Asia/Kolkata", "Asia/Kathmandu", "America/St_Johns", "UTC+09:30"])
@pytest.mark.parametrize("step", ["h", "15min"])
def test_a_series_gives_its_start_and_its_zone_to_stamped_outages(zone, step):
    load = pd.Series(range(12), pd.date_range("2024-03-13", periods=12, freq=step, tz=zone))
    unit = {"min_mw": 0, "max_mw": 9, "outages": {"from": "2024-03-13T01:00", "to": "2024-03-13T02:00"}}
    case = gspso.load_case({"hours": 3, "load_mw": load, "thermal": {"A": unit}})
    assert case.load_mw[0] == (0 if step == "h" else 1.5) and case.time_at(0).startswith("2024-03-13T00:00")
    assert case.thermal["A"].available_mw.tolist() == [9, 0, 9]


def test_columns_of_several_levels():
    wind = pd.DataFrame(5.0, TIMES, pd.MultiIndex.from_product([["power"], ["East", "West"]]))
    assert list(gspso.load_case({"hours": 2, "wind": wind}).wind) == ["East", "West"]
    units = pd.concat({"data": pd.DataFrame(TWO_UNITS["thermal"]).T}, axis=1)
    assert gspso.load_case(TWO_UNITS | {"thermal": units}) == two_units()


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (["East", "East"], "the column 'East' twice"),
        ([1, "1"], "the column '1' twice"),
        (pd.MultiIndex.from_tuples([("a", "x"), ("b", "y")]), "columns have 2 levels"),
    ],
)
def test_columns_that_cannot_be_told_apart(columns, words):
    frame = pd.DataFrame(5.0, TIMES, columns)
    with pytest.raises(gspso.InputError, match=f"wind: the table.*{words}"):
        gspso.load_case({"hours": 2, "wind": frame})
    with pytest.raises(gspso.InputError, match=f"rolling.actual: the table.*{words}"):
        gspso.solve(TWO_UNITS, rolling={"window_h": 1, "actual": frame})


def test_a_case_loads_as_itself_and_takes_overrides():
    case = two_units()
    assert gspso.load_case(case) is case
    assert gspso.load_case(case, {"thermal.A.max_mw": 70}) == two_units(thermal={"A": {"max_mw": 70}})
