"""Further processes save time, and change nothing else."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from helpers import QUIET, ROOT, process, rows_of, summary_of

import gspso
from benchmarks.generator import mixed_case
from gspso.batch.interpreters import Interpreters, interpreters
from gspso.batch.monitor import Monitor
from gspso.study import finish


def own_number(monitor):
    monitor.alarm.failures.append("Solve error")
    return os.getpid()


def die(monitor):
    os.kill(os.getpid(), signal.SIGKILL)


def fail(monitor):
    raise ValueError("no")


def sleep(monitor):
    time.sleep(600)


def is_alive(number):
    status = Path(f"/proc/{number}/status")
    return status.exists() and "zombie" not in status.read_text()


@contextlib.contextmanager
def ready(count, sample, monitor):
    with interpreters(count, sample, monitor) as others:
        deadline = time.monotonic() + 60
        while others._idle.qsize() < count:
            assert time.monotonic() < deadline
            time.sleep(0.01)
        yield others


class SlowToLoad:
    def __reduce__(self):
        return time.sleep, (600,)


def test_nobody_waits_for_an_interpreter_to_start():
    with interpreters(1, SlowToLoad(), Monitor()) as others:
        assert others.run(own_number, os.getpid) == os.getpid()


def test_an_interpreter_works_again_and_again_tells_of_highs_failures_and_ends_with_the_run():
    with ready(1, None, monitor := Monitor()) as others:
        (number,) = {others.run(own_number, os.getpid) for _ in range(3)}
    assert number != os.getpid() and not is_alive(number)
    assert monitor.alarm.failures == ["Solve error"] * 3


@pytest.mark.parametrize("work", [die, fail, lambda monitor: "it cannot be pickled"])
def test_what_an_interpreter_does_not_bring_back_is_done_here(work):
    with ready(1, None, Monitor()) as others:
        assert [others.run(own, os.getpid) for own in (work, own_number)] == [os.getpid()] * 2


def test_a_stop_does_not_wait_for_an_interpreter():
    with ready(1, None, monitor := Monitor()) as others:
        monitor.deadline = time.monotonic() + 0.2
        assert others.run(sleep, os.getpid) == os.getpid()


def test_where_no_process_can_be_started_all_is_done_here(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/no/such/python")
    with interpreters(2, None, Monitor()) as others:
        assert others.run(own_number, os.getpid) == os.getpid()


@pytest.fixture
def done_apart(monkeypatch):
    """For each scenario, whether an interpreter has finished it. Even a small batch gets one."""
    run, found = Interpreters.run, []

    def noted(self, elsewhere, here):
        calls = []
        steps = run(self, elsewhere, lambda: calls.append(None) or here())
        found.append(not calls)
        return steps

    monkeypatch.setattr(Interpreters, "run", noted)
    monkeypatch.setattr(finish, "interpreters", ready)
    monkeypatch.setattr(finish, "SCENARIOS_PER_INTERPRETER", 2)
    return found


DRAWN = {"count": 6, "wind_error": 0.2, "price_error": 0.1}


@pytest.mark.parametrize(
    ("make", "scenarios"),
    [
        (partial(gspso.load_case, "sys6_starts"), DRAWN),
        (partial(mixed_case, 11), DRAWN),
        (partial(gspso.load_case, ROOT / "docs/examples/plant.yaml"), {"weeks": 3}),
    ],
)
def test_a_batch_is_the_same_with_and_without_interpreters(make, scenarios, done_apart):
    alone = gspso.solve(make(), threads=1, scenarios=scenarios)
    assert not any(done_apart)
    shared = gspso.solve(make(), threads=3, scenarios=scenarios)
    assert sum(done_apart) >= 2
    for one, other in zip(alone.scenarios, shared.scenarios, strict=True):
        assert one.record() == other.record() and np.array_equal(one.schedule.thermal_mw, other.schedule.thermal_mw)


@pytest.mark.skipif(not Path(f"/proc/self/task/{os.getpid()}/children").exists(), reason="needs Linux's /proc")
def test_a_batch_with_interpreters_is_interrupted_leaves_none_behind_and_is_resumed(tmp_path):
    asked = ("case=sys6_starts", "scenarios.count=64", "scenarios.wind_error=0.2", "threads=2", *QUIET)
    words = [sys.executable, "-m", "gspso", *asked, "hydra.run.dir=run"]
    with subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE, text=True, start_new_session=True) as run:
        next(line for line in run.stdout if line.startswith("HiGHS finishes"))
        children = Path(f"/proc/{run.pid}/task/{run.pid}/children")
        while not (numbers := children.read_text().split()):
            assert run.poll() is None
            time.sleep(0.01)
        os.killpg(run.pid, signal.SIGINT)
        run.communicate()
    assert run.returncode == 130 and not any(map(is_alive, numbers))
    assert summary_of(tmp_path / "run")["cut_short_by"] == "SIGINT"
    resumed = process("resume=run", folder=tmp_path)
    assert resumed.returncode == 0 and re.search(r"Resuming after the finish of [1-5]?\d of 64 trials", resumed.stdout)
    assert process(*asked, "threads=1", "hydra.run.dir=whole", folder=tmp_path).returncode == 0
    assert rows_of(tmp_path / "run/scenarios.csv") == rows_of(tmp_path / "whole/scenarios.csv")
