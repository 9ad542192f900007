"""pandas in and out, and what a result can show and save."""

import inspect

import numpy as np
import pandas as pd
import pytest
from helpers import PLANT, TWO_UNITS, TWO_UNITS_PROFIT, summary_of
from matplotlib.figure import Figure

import gspso
from gspso.api import RollingKeys, ScenarioKeys
from gspso.settings.rolling import Rolling
from gspso.settings.scenarios import Scenarios

UNITS = pd.DataFrame(TWO_UNITS["thermal"]).T


def stamped(values, start="2024-03-31 00:00", freq="h", zone=None):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=freq, tz=zone))


@pytest.mark.parametrize(
    ("series", "keys", "expected"),
    [
        (np.array([1, 2, 3]), {}, [1, 2, 3]),
        (pd.Series([1, 2, 3], [7, 5, 6]), {}, [1, 2, 3]),
        (stamped([1, 2, 3, 4]), {}, [1, 2, 3]),
        (stamped([1, 2, 3, 4]).to_frame("any"), {}, [1, 2, 3]),
        (stamped([1, 2, 3, 4]).to_period(), {}, [1, 2, 3]),
        (stamped([1, 2, 3, 4])[::-1], {"start": "2024-03-31T01:00"}, [2, 3, 4]),
        (stamped([1, 3, 5, 7, 9, 11], freq="30min"), {}, [2, 6, 10]),
        (stamped([1, 2, 3, 4], zone="UTC"), {"start": "2024-03-31T03:00", "timezone": "Europe/Berlin"}, [2, 3, 4]),
        (stamped([1, 2, 3, 4], zone="Europe/Berlin"), {"start": "2024-03-31T00:00", "timezone": "UTC"}, [2, 3, 4]),
        (stamped([True, False, True]), {}, [1, 0, 1]),
    ],
)
def test_a_series_lines_up(series, keys, expected):
    assert gspso.load_case({"hours": 3, "load_mw": series, **keys}).load_mw.tolist() == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"load_mw": stamped([1, np.nan, 3])}, "load_mw: the Series"),
        ({"load_mw": stamped([1, 2])}, "load_mw: the Series"),
        ({"load_mw": stamped([])}, "is empty"),
        ({"load_mw": pd.Series([1, None, 3], dtype="Float64")}, "hour 2 must be a finite number"),
        ({"load_mw": stamped([1] * 3), "energy_price": stamped([1] * 3, "2024-04-01")}, "set the case's `start`"),
        ({"load_mw": pd.DataFrame({"a": [1] * 3, "b": 2})}, "load_mw: is a table of 2 columns"),
        ({"thermal": UNITS.reset_index(drop=True)}, "has no names"),
        ({"thermal": pd.concat([UNITS, UNITS])}, "the name 'A' twice"),
        ({"thermal": UNITS.rename(columns={"max_mw": "max_mv"})}, "Did you mean 'max_mw'"),
    ],
)
def test_wrong_pandas_input_is_refused(keys, message):
    with pytest.raises(gspso.InputError, match=message):
        gspso.load_case({"hours": 3, **keys})


def test_tables_of_assets():
    units = UNITS.assign(start_cost=[np.nan, 40], must_run=[True, False]).rename_axis("name").reset_index()
    wind = pd.DataFrame({"North": stamped([5, 6]), "South": stamped([7, 8])})
    case = gspso.load_case(TWO_UNITS | {"thermal": units, "wind": wind}, {"thermal.B.max_mw": 90})
    changes = {"thermal.A.must_run": True, "thermal.B": {"start_cost": 40, "max_mw": 90}, "start": "2024-03-31T00:00"}
    changes["wind"] = {"North": {"available_mw": [5, 6]}, "South": {"available_mw": [7, 8]}}
    assert case == gspso.load_case(TWO_UNITS, changes)


def test_weeks_and_actual_series_come_from_pandas_too():
    weeks = gspso.solve(TWO_UNITS | {"load_mw": stamped([50, 150, 60, 70])}, "milp", scenarios={"weeks": 2})
    frame = weeks.to_frame()
    assert frame["scenario"].tolist() == ["1", "1", "2", "2"] and frame["A.mw"].tolist() == [50, 100, 60, 70]
    actual = pd.DataFrame({"load_mw": stamped([55, 140])})
    settled = gspso.solve(TWO_UNITS, "milp", rolling={"window_h": 1, "actual": actual})
    assert settled.to_frame()["B.mw"].tolist() == [0, 40]


def test_a_saved_result_is_a_run_and_its_schedule_is_the_frame(command, tmp_path):
    load = stamped([50, 150, 80], "2024-03-31 01:00", zone="Europe/Berlin")
    result = gspso.solve(TWO_UNITS | {"hours": 3, "load_mw": load, "storage": {"S": PLANT}})
    frame, folder = result.to_frame(), result.save(tmp_path / "run")
    assert frame["time"].tolist() == load.index.tolist() and str(frame["time"].dt.tz) == "Europe/Berlin"
    pd.testing.assert_frame_equal(frame.drop(columns="time"), pd.read_csv(folder / "schedule.csv").drop(columns="time"))
    assert summary_of(folder)["profit"]["max"] == result.profit
    assert {"prices.csv", "report.html"} <= {path.name for path in folder.iterdir()}
    assert command("run", module="gspso.check").status == command("run", module="gspso.compare").status == 0
    assert "complete already" in command("resume=run").out
    with pytest.raises(gspso.InputError, match="already holds"):
        result.save(folder)


def test_a_result_shows_itself():
    result = gspso.solve(TWO_UNITS | {"name": "<b>old</b>"}, "milp")
    assert f"{TWO_UNITS_PROFIT:,.2f}" in str(result) and f"{TWO_UNITS_PROFIT:,.2f}" in result._repr_html_()
    assert "&lt;b&gt;old" in result._repr_html_()
    figures = result.figures()
    assert {"dispatch", "commitment", "prices"} <= figures.keys() and isinstance(figures["dispatch"], Figure)
    assert figures["dispatch"]._repr_png_().startswith(b"\x89PNG")


def test_a_bar_shows_only_on_request(capsys):
    gspso.solve(TWO_UNITS, "milp")
    assert capsys.readouterr() == ("", "")
    gspso.solve(TWO_UNITS, "milp", progress=True)
    assert "%|" in capsys.readouterr().err


def test_failed_windows_leave_their_hours_on_the_error():
    with pytest.raises(gspso.InfeasibleError, match="window 2 of 2") as failed:
        gspso.solve(TWO_UNITS | {"load_mw": [50, 900]}, "milp", rolling={"window_h": 1})
    assert failed.value.result.to_frame()["A.mw"].tolist() == [50]


def test_the_typed_keywords_are_the_settings():
    assert ScenarioKeys.__annotations__.keys() == Scenarios.model_fields.keys()
    assert RollingKeys.__annotations__.keys() == Rolling.model_fields.keys()
    assert {"trials", "seed", "device", "time_limit_s", "gap"} <= inspect.signature(gspso.solve).parameters.keys()
