"""Real processes, real signals, and runs that go on from their checkpoints."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import QUIET, summary_of

from gspso.batch.device import Sizes
from gspso.store.files import write_arrays

LONG = ("case=kazarlis10", "algo=bfo12", "trials=6", "algo.iterations=150", "report=false")


def interrupted(tmp_path, number, sign, arguments=LONG, every_s=0):
    """Starts a run, and signals it once the file `sign` exists."""
    words = [sys.executable, "-m", "gspso", *arguments, f"checkpoint_every_s={every_s}", "hydra.run.dir=run"]
    with subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as running:
        while not sign(tmp_path / "run"):
            assert running.poll() is None, running.stdout.read()
            time.sleep(0.005)
        running.send_signal(number)
        assert "Traceback" not in running.communicate(timeout=60)[0]
    return running.returncode


def has(name):
    return lambda folder: (folder / name).exists()


def assert_resumes_as_unbroken(command, arguments):
    assert command("resume=run").status == 0
    command(*arguments, "tensorboard=false", "hydra.run.dir=whole")
    for name in ("trials.csv", "convergence.csv"):
        assert Path("run", name).read_bytes() == Path("whole", name).read_bytes()
    assert not summary_of("run")["cut_short"] and not list(Path("run").glob("checkpoint*"))


@pytest.mark.parametrize("sign", ["settings.yaml", "checkpoint.npz"])
def test_kill_9(tmp_path, command, sign):
    assert interrupted(tmp_path, signal.SIGKILL, has(sign)) == -9
    assert not Path("run/summary.json").exists()
    assert_resumes_as_unbroken(command, LONG)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_the_best_so_far(tmp_path, command, number):
    assert interrupted(tmp_path, number, has("checkpoint.npz")) == 128 + number
    summary = summary_of("run")
    assert (summary["cut_short"], summary["cut_short_by"], summary["feasible_trials"]) == (True, number.name, 6)
    assert command("run", module="gspso.check").status == 0
    assert_resumes_as_unbroken(command, LONG)


def test_a_signal_stops_highs(tmp_path):
    def has_a_schedule(folder):
        return any(b"cost/best" in path.read_bytes() for path in folder.glob("events*"))

    interrupted(tmp_path, signal.SIGINT, has_a_schedule, ("case=kazarlis20", "algo=milp", "algo.gap=0", "report=false"))
    assert summary_of(tmp_path / "run")["cut_short"] and (tmp_path / "run/schedule.csv").exists()


@pytest.mark.parametrize(
    "arguments",
    [
        ("case=kazarlis10", "algo=bfo", "trials=5", "algo.iterations=3", "compile=true"),
        ("case=sys6", "algo=bfo12", "algo.memory=hourly", "trials=3", "algo.iterations=3", "compile=true"),
        ("case=kazarlis10", "trials=3", "algo.iterations=3", "algo.particles=3", "algo.finish_gap=0.01"),
        (
            "case=kazarlis10",
            "case.thermal.G5.ramp_up_mw=30",
            "algo.iterations=4",
            "algo.particles=3",
            "algo.finish=false",
        ),
        (
            "case=wind_storage",
            "scenarios.count=3",
            "scenarios.price_error=0.3",
            "scenarios.storage_value=true",
            "algo.iterations=2",
        ),
    ],
    ids=["batches", "hourly", "auto", "ramps", "two stages"],
)
def test_stopping_at_every_chance_changes_nothing(command, monkeypatch, arguments):
    monkeypatch.setattr("gspso.batch.loop.batch_sizes", lambda *_: Sizes(1, 2))
    command(*arguments, *QUIET, "time_limit_s=0.001", "hydra.run.dir=run")
    stops = 0
    while summary_of("run")["cut_short_by"] == "time_limit_s":
        assert (stops := stops + 1) < 30
        command("resume=run", "time_limit_s=0.001")
    assert stops > 2
    assert_resumes_as_unbroken(command, (*arguments, "report=false"))


def test_a_checkpoint_that_cannot_be_used_is_refused(command):
    command(
        "case=kazarlis10",
        "algo=gpac",
        "trials=2",
        "algo.iterations=3",
        "time_limit_s=0.001",
        "hydra.run.dir=run",
        *QUIET,
    )
    path = Path("run/checkpoint.npz")
    whole = path.read_bytes()
    assert "only these may change" in command("resume=run", "seed=4").err
    for content in (b"", whole[:-99], whole[:9000] + bytes([whole[9000] ^ 1]) + whole[9001:]):
        path.write_bytes(content)
        assert "is damaged" in command("resume=run").err
    np.savez(path, header=np.array([print], dtype=object))
    assert "is damaged" in command("resume=run").err
    write_arrays(path, 99, {}, {})
    assert "version 99" in command("resume=run").err
    path.write_bytes(whole)
    Path("run/case.yaml").write_text(Path("run/case.yaml").read_text().replace("700.0", "701.0"))
    assert "another case" in command("resume=run").err
    path.unlink()
    assert command("resume=run").status == 0
