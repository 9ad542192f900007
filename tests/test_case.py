"""Case files: what they may look like, and how a wrong one is refused."""

import gzip
import json

import numpy as np
import pytest
from helpers import PLANT, SHARED, TWO_UNITS, case_file, needs_shared, two_units

import gspso
from gspso.case.wind import Turbine
from gspso.read import presets
from gspso.read.document import to_yaml

CURVE = {"no_load_cost": 0, "linear_cost": 0}


def unit(**changes):
    return {"thermal": {"A": changes}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lode_mw": 1}, "unknown key 'lode_mw'. Did you mean 'load_mw'"),
        (unit(max_MW=1), "thermal.A: unknown key 'max_MW'"),
        ({"load_mw": [1, 2, 3]}, "load_mw: has 3 values, but hours is 2"),
        ({"energy_price": [1, float("nan")]}, "energy_price: hour 2 must be a finite number"),
        ({"load_mw": [5, -1]}, "load_mw: must be at least 0.*hour 2"),
        (unit(max_mw=True), "thermal.A.max_mw: must be a number"),
        (unit(min_mw=101), r"min_mw \(101\) is above max_mw"),
        (unit(start_max_mw=5), "start_max_mw.*min_mw"),
        (unit(initial_h=-2, initial_mw=20), "initial_mw.*initial_h"),
        (unit(cost_curve=[{"mw": 10, "cost": 1}, {"mw": 100, "cost": 2}]), "cost_curve.*no_load_cost"),
        (unit(**CURVE, cost_curve=[{"mw": m, "cost": c} for m, c in ((10, 0), (50, 90), (100, 95))]), "not convex"),
        (unit(**CURVE, cost_curve=[{"mw": 10, "cost": 0}]), "cost_curve.*max_mw"),
        ({"storage": {"S": PLANT | {"efficiency": 80}}}, "storage.S: efficiency.*write 0.8"),
        ({"storage": {"S": PLANT | {"upper_initial_mwh": 101}}}, "upper_initial_mwh.*upper_max_mwh"),
        ({"storage": {"A": PLANT}}, "share a name"),
        ({"wind": {"W": {"available_mw": 5, "min_mw": [0, 6]}}}, "wind.W: min_mw.*hour 2"),
        ({"load_mw": {"file": "absent.csv", "column": "x"}}, "load_mw: absent.csv does not exist"),
        ({"timezone": "Europe/Berlim"}, "Europe/Berlin"),
        ({"hours": 10**6}, "hours: must be less than or equal to 100000"),
        ({"copies": 6000}, "limit of 10,000"),
        ({"version": 4}, "version: 4 is newer"),
    ],
)
def test_a_wrong_case_names_its_key(changes, message):
    with pytest.raises(gspso.InputError, match=message):
        two_units(**changes)


ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hours: 2\nhours: 3\n", "line 2: duplicate key 'hours'"),
        ('{"hours": 2, "hours": 3}', "duplicate key 'hours'"),
        ("name: !!python/object/apply:os.getcwd []", "plain data"),
        ("load_mw: " + "[" * 99 + "]" * 99, "nested deeper"),
        (ALIASES, "aliases expand"),
        ("thermal:\n\tA: 1", "spaces, not tabs"),
        ("", "expected keys"),
        ("load_mw: .nan", "finite number"),
    ],
    ids=range(8),
)
def test_a_wrong_file_is_refused(tmp_path, text, message):
    (path := tmp_path / "case.yaml").write_text(text)
    with pytest.raises(gspso.InputError, match=message):
        gspso.load_case(path)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "case.yaml").open("wb") as stream:
        stream.truncate(2**29)
    with pytest.raises(gspso.InputError, match="limit of 256 MB"):
        gspso.load_case(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_from_windows(tmp_path, encoding):
    text = to_yaml(TWO_UNITS).replace("linear_cost: 10", "linear_cost: 1e1") + "name: Süd\n"
    (path := tmp_path / "case.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert gspso.load_case(path) == two_units(name="Süd")


@pytest.mark.parametrize("name", presets.names("case"))
def test_a_case_written_out_loads_as_itself(tmp_path, name):
    case = gspso.load_case(name)
    assert gspso.load_case(case_file(tmp_path, case.to_mapping())) == case


@needs_shared
@pytest.mark.parametrize("name", ["sys6", "sys15", "sys6_starts", "kazarlis10", "kazarlis100"])
def test_shipped_cases_equal_the_references(name):
    ours, theirs = gspso.load_case(name), gspso.load_case(SHARED / f"cases/{name}.yaml")
    assert [*ours.thermal.values(), *ours.storage.values()] == [*theirs.thermal.values(), *theirs.storage.values()]
    np.testing.assert_allclose(ours.load_mw, theirs.load_mw)
    np.testing.assert_allclose(ours.farms("available_mw"), theirs.farms("available_mw"), atol=1e-3)


def test_the_power_curve_follows_eq_1():
    turbine = Turbine(rated_mw=2, cut_in_ms=3.5, rated_ms=12.5, cut_out_ms=25)
    # Midway between cut-in and rated speed, the parabola meets the cubic law.
    expected = [0, 0, 2 * (8 / 12.5) ** 3, 2, 2, 0]
    np.testing.assert_allclose(turbine.power_mw(np.array([0, 3.5, 8, 12.5, 25, 25.1])), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"load_mw": [50, 230]}, "short of capacity in hour 2 by 30 MW"),
        ({"load_mw": [4, 50], **unit(must_run=True)}, "too much in hour 1 by 6 MW"),
        ({"storage": {"S": PLANT | {"upper_final_mwh": 99}}}, "upper_final_mwh is 99.*10 to 82"),
        ({"load_mw": [50, 4]}, "supply is short in hour 2 by 4 MW"),
        ({"load_mw": [210, 210], "storage": {"S": PLANT}}, "supply is short in hour"),
    ],
)
@pytest.mark.parametrize("algo", ["memetic", "milp", "gpac"])
def test_an_infeasible_case_names_hours_and_megawatts(algo, changes, message):
    with pytest.raises(gspso.InfeasibleError, match=f"no schedule exists.*{message}"):
        gspso.solve(two_units(**changes), algo, **{} if algo == "milp" else {"iterations": 2})


def test_finding_none_is_told_from_there_being_none(monkeypatch):
    monkeypatch.setattr("gspso.swarm.search.SwarmChunk.schedules", lambda chunk: [None] * len(chunk.keys))
    with pytest.raises(gspso.NoScheduleError, match="found no schedule, though one may exist"):
        gspso.solve(two_units(), "gpac", iterations=0)


def generator(**changes):
    limits = {"ramp_up_limit": 30, "ramp_down_limit": 30, "ramp_startup_limit": 20, "ramp_shutdown_limit": 20}
    state = {"unit_on_t0": 1, "time_up_t0": 5, "time_down_t0": 0, "power_output_t0": 40, "must_run": 0}
    curve = [{"mw": 10, "cost": 100}, {"mw": 50, "cost": 500}, {"mw": 100, "cost": 1500}]
    own = {"power_output_minimum": 10, "power_output_maximum": 100, "time_up_minimum": 1, "time_down_minimum": 1}
    return own | limits | state | {"piecewise_production": curve, "startup": [{"lag": 1, "cost": 70}]} | changes


def test_a_pglib_file_runs_as_it_is(tmp_path, command):
    off = generator(unit_on_t0=0, time_up_t0=0, time_down_t0=3, power_output_t0=0)
    instance = {
        "time_periods": 2,
        "demand": [65, 115],
        "reserves": [0, 0],
        "thermal_generators": {"1_CT": generator(), "2_CT": off},
    }
    instance["renewable_generators"] = {"PV": {"power_output_minimum": [5, 5], "power_output_maximum": [5, 5]}}
    (tmp_path / "day.json.gz").write_bytes(gzip.compress(json.dumps(instance).encode()))
    ended = command("case_file=day.json.gz", "algo.stall=6", "hydra.run.dir=run", "tensorboard=false")
    # Starting the second unit in hour 1 lets it ramp to 50 MW: 40 and 20 MW, then 60 and 50 MW.
    assert f"{400 + 200 + 700 + 500 + 70:,.2f}" in ended.out.partition("best cost")[2].splitlines()[0]
    assert (tmp_path / "run/schedule.csv").read_text().startswith("hour,1_CT.on,1_CT.mw,1_CT.reserve_mw,2_CT.on")


@needs_shared
def test_a_real_pglib_day_within_a_percent():
    result = gspso.solve(SHARED / "data/pglib-uc/rts_gmlc_2020-07-06.json", iterations=6, bound="none", finish=False)
    assert 3_728_825 <= -result.profit <= 1.01 * 3_729_195
