"""Instances of pglib-uc."""

import gzip
import json

from helpers import SHARED, needs_shared

import gspso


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
