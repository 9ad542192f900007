"""`python -m gspso` and `python -m gspso.check`."""

import errno
import os
import pty
import re
import subprocess
import sys
import termios
import time
from pathlib import Path

import pytest
import torch
from helpers import (
    PLANT,
    QUARTERS,
    QUIET,
    SHARED,
    TWO_UNITS,
    TWO_UNITS_PROFIT,
    case_file,
    needs_shared,
    plant,
    process,
    rows_of,
    summary_of,
    unit,
)
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.plugins.hparams import metadata
from tensorboard.util.tensor_util import make_ndarray

import gspso
from gspso.read import presets
from gspso.read.document import read_mapping
from gspso.study.kinds import run_study

BRIEF = ("algo=gpac", "trials=3", "algo.iterations=4")


def test_a_run_leaves_its_folder_and_runs_again_from_it(command, tmp_path):
    stated = TWO_UNITS | {"start": "2024-03-31T01:00", "timezone": "Europe/Berlin", "market": {"sell_max_mw": 5}}
    stated |= {"wind": {"W": {"available_mw": 4}}, "storage": {"S": PLANT}}
    ended = command(
        f"case_file={case_file(tmp_path, stated, 'my plant (ü).yaml')}",
        *BRIEF,
        "case.storage.S.efficiency=0.75",
        "device=cpu",
    )
    (folder,) = Path("outputs").iterdir()
    assert ended.status == 0 and "Device: cpu" in ended.out and str(folder) in ended.out
    assert folder.name.startswith("my-plant")
    summary, schedule = summary_of(folder), rows_of(folder / "schedule.csv")
    assert (summary["version"], summary["case"], summary["algo"], summary["seed"]) == (8, "my plant (ü)", "gpac", 0)
    assert (summary["trials"], summary["feasible_trials"], summary["evaluations"]) == (3, 3, 150)
    assert summary["gap"] == pytest.approx(1 - summary["profit"]["max"] / summary["bound"])
    assert sum(summary["profit_terms"].values()) == pytest.approx(summary["profit"]["max"])
    assert max(float(row["profit"]) for row in rows_of(folder / "trials.csv")) == summary["profit"]["max"]
    assert [row["time"] for row in schedule] == ["2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00"]
    assert ",".join(schedule[0]) == (
        "hour,time,A.on,A.mw,A.reserve_mw,B.on,B.mw,B.reserve_mw,W.mw,"
        "S.generate_mw,S.pump_mw,S.upper_mwh,S.lower_mwh,market.net_sale_mw"
    )
    assert gspso.load_case(folder / "case.yaml").storage["S"].efficiency == 0.75
    assert f"feasible, profit {summary['profit']['max']:,.2f}" in command(folder, module="gspso.check").out
    command(f"case_file={folder}/case.yaml", *BRIEF, *QUIET, "device=cpu", "hydra.run.dir=again")
    assert Path("again/trials.csv").read_bytes() == (folder / "trials.csv").read_bytes()


def test_tensorboard_events_read_back(command):
    command("case=kazarlis10", *BRIEF, "report=false", "hydra.run.dir=run")
    events, summary = EventAccumulator("run").Reload(), summary_of("run")
    last = {tag: events.Scalars(tag)[-1].value for tag in events.Tags()["scalars"]}
    assert [event.step for event in events.Scalars("cost/best")] == [0, 1, 2, 3, 4]
    for tag, key in (("best", "min"), ("mean", "mean"), ("worst", "max")):
        assert last[f"cost/{tag}"] == pytest.approx(summary["cost"][key], rel=1e-5)
    assert last["cost/gap"] == pytest.approx(summary["gap"], rel=1e-3)
    assert last["swarm/feasible_share"] == 1 and 0 < last["swarm/diversity"] < 0.5
    assert make_ndarray(events.Tensors("cost/trials")[-1].tensor_proto)[:, 2].sum() == 3
    assert events.Images("schedule/best")[0].encoded_image_string.startswith(b"\x89PNG")
    content = events.PluginTagToContent("hparams")[metadata.SESSION_START_INFO_TAG]
    assert metadata.parse_session_start_info_plugin_data(content).hparams["algo.c3"].number_value == 1.9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("trails=3", "unknown setting 'trails'. Did you mean 'trials'"),
        ("algo=gpac algo.partcles=3", "Did you mean 'algo.particles'"),
        ("algo=milp algo.c1=1", "algo.c1: this algorithm has no such setting"),
        ("algo=bfo21", "algo: there is no 'bfo21'"),
        ("case=sys7", "case: there is no 'sys7'"),
        ("case.storage.PS1.eficiency=0.7", "Did you mean 'efficiency'"),
        ("case=sys6 case_file=x.yaml", "give one"),
        ("case_file=absent.yaml", "absent.yaml does not exist"),
        ("trials=0", "trials: must be greater than or equal to 1"),
        ("seed=abc", "seed: must be"),
        ("algo.particles=2.5", "algo.particles"),
        ("algo=cpso algo.constriction=true", "c1 + c2 >= 4"),
        ("algo=gpac algo.velocity=absent.py:rule", "algo.velocity: cannot load"),
        ("bound=best", "bound: must be 'lp', 'milp' or 'none'"),
        ("device=gpu", "device: must be auto, cpu, cuda or cuda:N"),
        ("time_limit_s=-1", "time_limit_s"),
        ("scenarios.wind_error=0.1", "scenarios.count"),
        ("scenarios.weeks=2", "no series here refers to a file"),
        ("resume=nowhere", "no settings.yaml"),
        ("trials=[1", "cannot read 'trials=[1'"),
        ("sys6", "sys6"),
        ("case=sys6,sys15", "multirun"),
        pytest.param(
            "device=cuda", "or use device=cpu", marks=pytest.mark.skipif(torch.cuda.is_available(), reason="has one")
        ),
    ],
)
def test_bad_settings_get_one_message(command, arguments, message):
    ended = command(*arguments.split())
    assert ended.status == 2
    assert message in ended.err and "Traceback" not in ended.err
    assert ended.err.startswith("gspso: ")
    assert not list(Path().rglob("summary.json"))


@pytest.mark.parametrize("arguments", [["--help"], ["trials=0"], ["case.load_mw=9999"]])
def test_help_and_refusals_do_not_import_torch(tmp_path, arguments):
    ended = process(*arguments, folder=tmp_path, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert " gspso.errors" in ended.stderr and " torch" not in ended.stderr
    assert ended.returncode == {"--help": 0, "trials=0": 2, "case.load_mw=9999": 3}[arguments[0]]
    assert not list(tmp_path.glob("outputs/*"))


def test_importing_has_no_side_effects(tmp_path):
    (tmp_path / "probe.py").write_text(
        "import logging, random, numpy, torch\n"
        "def seen(): return random.getstate(), str(numpy.random.get_state()), torch.initial_seed(), "
        "torch.get_rng_state().tolist(), logging.root.handlers[:], logging.root.level\n"
        "before = seen()\n"
        "import gspso\n"
        "gspso.solve('wind_storage', iterations=1)\n"
        "assert seen() == before\n"
    )
    assert process(module="probe", folder=tmp_path, env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}).returncode == 0
    assert [path.name for path in tmp_path.iterdir()] == ["probe.py"]


def test_names_stay_text(command, tmp_path):
    units = dict(zip(("=1+1", "<b>$x^$</b>"), TWO_UNITS["thermal"].values(), strict=True))
    name = "../<script>${oc.env:HOME}"
    command(f"case_file={case_file(tmp_path, TWO_UNITS | {'name': name, 'thermal': units})}", "algo=milp")
    (folder,) = Path("outputs").iterdir()
    assert summary_of(folder)["case"] == name
    assert (folder / "schedule.csv").read_text().startswith("hour,'=1+1.on,")
    assert "<script>" not in (folder / "report.html").read_text()
    assert command(folder, module="gspso.check").status == 0


def test_no_run_overwrites_another(command, tmp_path):
    arguments = (f"case_file={case_file(tmp_path)}", "algo=milp", "hydra.run.dir=run", *QUIET)
    command(*arguments)
    before = {path: path.read_bytes() for path in Path("run").iterdir()}
    for again in (command(*arguments), command(*arguments, "seed=1")):
        assert again.status == 2 and "already holds a run" in again.err
    assert "complete already" in command("resume=run").out
    assert {path: path.read_bytes() for path in Path("run").iterdir()} == before


def test_a_folder_whose_run_failed_at_once_can_be_used_again(command, tmp_path):
    arguments = (f"case_file={case_file(tmp_path)}", "hydra.run.dir=run", *QUIET)
    assert command(*arguments, "algo=milp", "algo.start=absent").status == 2
    assert command(*arguments, "algo=milp", "trials=5").status == 0
    assert summary_of("run")["trials"] == 1


def test_a_full_disk_is_named_and_the_run_can_be_finished(command, tmp_path, monkeypatch):
    flush = os.fsync

    def full(descriptor):
        if list(Path("run").glob(".trials.csv*")):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        flush(descriptor)

    monkeypatch.setattr("os.fsync", full)
    ended = command(f"case_file={case_file(tmp_path)}", *BRIEF, *QUIET, "hydra.run.dir=run")
    assert ended.status == 5 and "trials.csv: No space left on device" in ended.err
    assert not list(Path("run").glob("*trials*"))
    monkeypatch.setattr("os.fsync", flush)
    assert command("resume=run").status == 0
    assert summary_of("run")["feasible_trials"] == 3 and not Path("run/failure.txt").exists()


def test_check_judges_any_schedule(command, tmp_path):
    header, case = "hour,A.on,A.mw,A.reserve_mw,B.on,B.mw,B.reserve_mw\n", case_file(tmp_path)

    def check(text):
        Path("mine.csv").write_text(text)
        return command(case, "mine.csv", module="gspso.check")

    assert f"{TWO_UNITS_PROFIT:,.2f}" in check(header + "1,1,50,0,0,0,0\n2,1,100,0,1,50,0\n").out
    broken = check(header + "1,1,50,0,0,0,0\n2,1,145,0,1,5,0\n")
    assert broken.status == 1 and "B, hour 2: output below min_mw: 5.0000, limit 10.0000" in broken.out
    assert "row 3, column 'A.mw'" in check(header + "1,1,50,0,0,0,0\n2,1,,0,1,50,0\n").err
    assert "has 1 rows" in check(header + "1,1,50,0,0,0,0\n").err
    assert "nothing for the column 'C.on'" in check(header.replace("B.on", "C.on") + "1,1,50,0,0,0,0\n" * 2).err


def test_milp_starts_from_a_run(command):
    command("case=kazarlis20", "algo.iterations=3", "algo.finish=false", "hydra.run.dir=first", *QUIET)
    command(
        "case=kazarlis20", "algo=milp", "algo.start=first", "algo.time_limit_s=0.05", "hydra.run.dir=second", *QUIET
    )
    assert summary_of("second")["profit"]["max"] >= summary_of("first")["profit"]["max"] - 1e-3


@pytest.mark.parametrize(("decisions_per_s", "solving_s"), [(1e9, 9000), (0.004, 8000), (1e-9, 6000)])
def test_the_solving_leaves_time_to_write_a_large_case(command, tmp_path, monkeypatch, decisions_per_s, solving_s):
    """The case has four decisions, and the writing gets a third of the time at most."""
    left_s = []

    def watched(study, monitor):
        left_s.append(monitor.seconds_left())
        return run_study(study, monitor)

    monkeypatch.setattr("gspso.report.publish.DECISIONS_PER_S", decisions_per_s)
    monkeypatch.setattr("gspso.cli.run_job.run_study", watched)
    command(f"case_file={case_file(tmp_path)}", "time_limit_s=9000", "hydra.run.dir=run", *QUIET)
    assert left_s == [pytest.approx(solving_s, abs=100)]


def test_the_progress_bar_shows_on_a_terminal(tmp_path):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    words = [sys.executable, "-m", "gspso", f"case_file={case_file(tmp_path)}", "algo=milp", *QUIET]
    subprocess.run(words, cwd=tmp_path, stderr=theirs, stdout=subprocess.DEVNULL, check=True)
    os.write(theirs, b".")
    assert b"%|" in os.read(ours, 9999)


@needs_shared
def test_a_real_week(command, tmp_path):
    week = read_mapping(SHARED / "cases/sys6_week18.yaml") | {"market": None}
    week["thermal"] = {name: unit | {"min_up_h": 1, "min_down_h": 1} for name, unit in week["thermal"].items()}
    command(f"case_file={case_file(tmp_path, week)}", "algo=bfo12", "trials=3", "hydra.run.dir=run", *QUIET)
    assert summary_of("run")["feasible_trials"] == 3


def test_a_sweep_over_algorithms_takes_keys_that_the_default_one_lacks(command):
    words = ("case=wind_storage", "algo=cpso,gpac", "algo.repair=plain", "trials=1", "algo.iterations=1", *QUIET)
    assert command("-m", *words, "hydra.sweep.dir=runs").status == 0
    assert [summary_of(run)["settings"]["algo"]["repair"] for run in Path("runs").glob("[01]*")] == ["plain"] * 2


def test_hparams_keeps_runs_apart_whose_folders_have_one_name(command):
    names = set()
    for folder in ("first/0", "second/0"):
        command("case=wind_storage", "algo=milp", "report=false", f"hydra.run.dir={folder}")
        content = EventAccumulator(folder).Reload().PluginTagToContent("hparams")[metadata.SESSION_START_INFO_TAG]
        names.add(metadata.parse_session_start_info_plugin_data(content).group_name)
    assert len(names) == 2


@pytest.mark.parametrize(
    "path", [".\\outputs\\long\\", "a\\\\", "it's\\", "a\\'b", "\\\\host\\share", "a\\${b}", "${b}\\", "a b,c"]
)
def test_a_path_reaches_the_job_as_it_was_typed(command, path):
    assert f"{Path.cwd() / path} " in command(f"resume={path}").err


@pytest.mark.parametrize(
    ("key", "hint"),
    [
        ("thermal.A.max_mwh", "Choose from"),
        ("thermal.A.max_kw", "Choose from"),
        ("thermal.A.start_time", "Choose from"),
        ("thermal.A.max_up_h", "Choose from"),
        ("thermal.A.min_up_minutes", "Choose from"),
        ("storage.S.max_mwh", "Did you mean 'upper_max_mwh'?"),
        ("storage.S.lower_final_mwh", "Choose from"),
        ("storage.S.pump_max_mwh", "Choose from"),
        ("market.sell_min_mw", "Choose from"),
        ("thermal.A.maxmw", "Did you mean 'max_mw'?"),
        ("thermal.A.min_up", "Did you mean 'min_up_h'?"),
    ],
)
def test_a_hint_keeps_the_meaning(command, tmp_path, key, hint):
    case = case_file(tmp_path, TWO_UNITS | {"storage": {"S": PLANT}})
    assert hint in command(f"case_file={case}", f"case.{key}=1").err


def test_keys_at_their_defaults_are_not_written(command, tmp_path):
    stated = presets.merged(TWO_UNITS, plant(om_cost=0) | unit(fuel_price=[1, 1]))
    command(f"case_file={case_file(tmp_path, stated)}", "hydra.run.dir=run", *QUIET)
    text = Path("run/case.yaml").read_text()
    assert text.startswith("version: 8") and not re.search(
        "fuel_price|step_minutes|inflow|buy_fee|outages|om_cost", text
    )
    assert len(summary_of("run")["profit_terms"]) == 6


def test_a_run_in_quarter_hours_is_written_and_checked(command, tmp_path):
    stated = TWO_UNITS | QUARTERS | {"start": "2025-05-13T00:00"} | plant(inflow_mw=3, reserve_max_mw=5)
    stated["storage"]["T"] = PLANT
    command(f"case_file={case_file(tmp_path, stated)}", "hydra.run.dir=run")
    rows = rows_of("run/schedule.csv")
    assert [(row["hour"], row["time"][-5:]) for row in rows[:2]] == [("0.25", "00:00"), ("0.5", "00:15")]
    assert [name for name in rows[0] if re.match("[ST].(spill|reserve)", name)] == ["S.spill_mw", "S.reserve_mw"]
    assert len(rows) == len(rows_of("run/prices.csv")) == 8 and summary_of("run")["step_minutes"] == 15
    assert f"feasible, profit {summary_of('run')['profit']['max']:,.2f}" in command("run", module="gspso.check").out
    Path("broken.csv").write_text(re.sub(r"(?m)^(0\.5,[^,]*),1,", r"\1,0,", Path("run/schedule.csv").read_text()))
    assert "A, hour 0.5: " in command("run/case.yaml", "broken.csv", module="gspso.check").out


def test_the_phases_of_a_summary_add_up_to_the_command(command):
    began = time.monotonic()
    assert command("case=kazarlis10", "algo=bfo12", "trials=2", "algo.iterations=3", "hydra.run.dir=run").status == 0
    whole_s, seconds = time.monotonic() - began, summary_of("run")["seconds"]
    assert {"start", "solve", "writing", "report"} <= seconds.keys() and min(seconds.values()) >= 0
    # No second is counted twice.
    assert sum(seconds.values()) <= whole_s
