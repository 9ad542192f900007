"""Any asset can be overridden, and a misspelt one is answered with the nearest."""

from pathlib import Path

import pytest
from helpers import QUIET, TWO_UNITS, case_file, summary_of

import gspso


@pytest.mark.parametrize(
    "name", ["North Works", "Süd", "St. Mary", "G1.1", "101_CT_1", "7", "a/b (old)", "_x41_", "風", '"A=B"']
)
def test_any_name_can_be_overridden(command, name):
    case = TWO_UNITS | {
        "load_mw": 50,
        "thermal": {"A": TWO_UNITS["thermal"]["A"], name.strip('"'): TWO_UNITS["thermal"]["B"]},
    }
    words = (f"case_file={case_file('.', case)}", "algo=milp", *QUIET)
    command(*words, f"case.thermal.{name}.linear_cost=1", "hydra.run.dir=cheap")
    command(*words, f"case.thermal.{name}=null", "hydra.run.dir=gone")
    assert (summary_of("cheap")["profit"]["max"], summary_of("gone")["profit"]["max"]) == (2800, 1800)
    assert gspso.load_case(case, {f"thermal.{name}.max_mw": 77}).thermal[name.strip('"')].max_mw == 77


def test_a_sweep_over_such_a_name_has_readable_folders(command):
    case = TWO_UNITS | {"thermal": {"Süd 1": {"min_mw": 0, "max_mw": 200}}}
    command(
        "-m",
        f"case_file={case_file('.', case)}",
        "case.thermal.Süd 1.linear_cost=1,2",
        "algo=milp",
        "hydra.sweep.dir=sweep",
        *QUIET,
    )
    assert summary_of(next(Path("sweep").glob("1_*Süd 1.linear_cost=2*")))["profit"]["max"] == 5600


@pytest.mark.parametrize(
    ("override", "hint"),
    [
        ("storage.PS.upper_max_mwh=3000", "did you mean 'PS1', not 'PS'?"),
        ("storage.ps1.efficiency=0.7", "did you mean 'PS1', not 'ps1'?"),
        ("thermal.W1.om_cost=3", "did you mean 'wind.W1', not 'W1'?"),
        ("storage.PS=null", "storage.PS=null removes nothing. Did you mean 'PS1'?"),
    ],
)
def test_a_misspelt_asset(command, override, hint):
    ended = command("case=sys6", f"case.{override}", "algo=gpac", "trials=1", "algo.iterations=1", "bound=none", *QUIET)
    assert hint in ended.out + ended.err
