"""A stored run names no folder of the machine that made it, and resumes without the files that it was given."""

import shutil
from pathlib import Path

import pytest
from helpers import QUIET, TWO_UNITS, TWO_UNITS_PROFIT, case_file, summary_of

SCENARIOS = "scenario,load_mw\n1,50\n1,150\n2,50\n2,140\n"
STUDIES = {
    "backtest": ("rolling.window_h=1", "rolling.actual={}/actual.csv", "report=true", "tensorboard=true"),
    "hedged": ("scenarios.plan=hedged", "scenarios.file={}/own.csv", "scenarios.test_file={}/own.csv"),
    "stress": ("scenarios.plan={}/first", "scenarios.file={}/own.csv"),
    "start": ("algo=milp", "algo.start={}/first/schedule.csv"),
    "later": ("start_from={}/first", "sold_from={}/first"),
    "function": ("algo=gpac", "algo.iterations=2", "trials=1", "compile=false", "algo.extra_cost={}/own.py:cost"),
}


@pytest.mark.parametrize("study", STUDIES)
def test_a_run_holds_no_path_and_needs_no_other_file(command, tmp_path, tmp_path_factory, study):
    given = tmp_path_factory.mktemp("given")
    (given / "own.csv").write_text(SCENARIOS)
    (given / "actual.csv").write_text("load_mw\n50\n150\n")
    (given / "own.py").write_text("def cost(schedule):\n    return 0 * schedule.thermal_mw.sum(-2)\n")
    case = f"case_file={case_file(given, TWO_UNITS)}"
    assert command(case, f"hydra.run.dir={given}/first", *QUIET).status == 0
    words = [word.format(given) for word in STUDIES[study]]
    ended = command(case, *words, *(() if study == "backtest" else QUIET), "hydra.run.dir=run")
    assert ended.status == 0, ended.err
    stored = b"".join(path.read_bytes() for path in Path("run").rglob("*") if path.is_file())
    assert bytes(tmp_path.parent) not in stored

    profit = summary_of("run")["profit"]["mean"]
    shutil.rmtree(given)
    Path("run/summary.json").unlink()
    assert command("resume=run").status == 0
    assert summary_of("run")["profit"]["mean"] == pytest.approx(profit) == pytest.approx(TWO_UNITS_PROFIT, abs=50)
