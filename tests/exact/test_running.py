"""HiGHS answers an alarm, and keeps to its threads."""

import math
import threading
import time

import highspy
import pytest
from helpers import are_bounds, two_units

import gspso
from gspso.exact import running
from gspso.exact.milp import solve_milp
from gspso.exact.relaxation import linear_relaxation
from gspso.results.validator import best_valid


@pytest.fixture
def deaf(monkeypatch):
    """A HiGHS that does not come back from its first run until the test is over. Gives the alarm that it raises."""
    alarm, is_over, real = running.Alarm(), threading.Event(), highspy.Highs.run

    def run(highs):
        real(highs)
        if not alarm.is_set:
            alarm.set()
            is_over.wait()

    monkeypatch.setattr(highspy.Highs, "run", run)
    with running.answering(alarm):
        yield alarm
    is_over.set()


def test_a_run_that_does_not_answer_is_left_behind_and_proves_nothing(deaf):
    with running.side_by_side(1) as pool:
        assert pool.submit(linear_relaxation, two_units(), math.inf).result().bound == math.inf
    assert running.is_running()


def test_a_milp_that_is_left_behind_keeps_its_best_schedule(deaf):
    case = gspso.load_case("kazarlis10")
    outcome = solve_milp(case, 0.01, None)
    assert not outcome.is_solved and are_bounds(best_valid(case, outcome.schedules).profit, outcome.bound)


def test_a_failure_beside_a_pool_raises_the_alarm():
    with running.answering(alarm := running.Alarm()), pytest.raises(KeyboardInterrupt), running.side_by_side(1):
        raise KeyboardInterrupt
    assert alarm.is_set


@pytest.mark.parametrize(
    ("settings", "most"),
    [({"algo": "milp", "threads": 2}, 2), ({"algo": "milp", "threads": 1}, 1), ({"bound": "milp", "threads": 1}, 1)],
)
def test_every_run_keeps_to_threads(monkeypatch, settings, most):
    asked, real = [], highspy.Highs.run

    def run(highs):
        asked.append(highs.getOptionValue("threads")[1])
        assert real(highs) != highspy.HighsStatus.kError

    monkeypatch.setattr(highspy.Highs, "run", run)
    gspso.solve("kazarlis10", gap=0.01, **settings)
    assert (min(asked), max(asked)) == (1, most)


def test_leaving_results_unread_raises_no_alarm():
    def results():
        with running.side_by_side(1) as pool:
            yield from pool.map(abs, range(3))

    with running.answering(alarm := running.Alarm()):
        next(unread := results())
        unread.close()
    assert not alarm.is_set


def test_calls_that_take_turns_overlap_only_in_highs():
    both_in_highs, inside, most = threading.Barrier(2), [], []

    class Meeting(running.Highs):
        def run(self):
            both_in_highs.wait(10)

    def in_python():
        inside.append(1)
        time.sleep(0.02)
        most.append(len(inside))
        inside.pop()

    def work(_):
        in_python()
        running.run(Meeting())
        in_python()

    with running.side_by_side(2) as pool:
        list(pool.map(running.taking_turns(work), range(2)))
    assert most == [1] * 4 and not both_in_highs.broken
