"""One study in parts, against the same in one piece."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import QUIET, summary_of

import gspso
from gspso.batch.monitor import Ended, Monitor
from gspso.read.presets import preset
from gspso.store.named_files import new_study
from gspso.study.kinds import run_study

SWARM = {"trials": 5, "algo": {"iterations": 6}}
WINDY = {"count": 7, "wind_error": 0.3, "price_error": 0.1}
DAY = gspso.load_case("kazarlis10", {"wind.W.available_mw": 120, "wind.W.capacity_mw": 200, "energy_price": 30})
PLANT = {"generate_max_mw": 50, "pump_max_mw": 50, "efficiency": 0.8, "upper_max_mwh": 300, "upper_initial_mwh": 100}
STORING = gspso.load_case(DAY, {"storage.S": PLANT})
BRIEF = {"iterations": 2, "particles": 2, "finish_work": 300, "finish_gap": 0.01}
STUDIES = {
    "trials": (DAY, "bfo12", SWARM),
    "a grid": (DAY, "gpac", {"trials": 2, "algo": {"iterations": 4, "c1": [0.3, 0.9]}}),
    "fewer scenarios than workers": (DAY, "bfo", SWARM | {"scenarios": WINDY | {"count": 2}}),
    "scenarios of a swarm": (DAY, "cpso", SWARM | {"scenarios": WINDY}),
    "trials with a finish": (DAY, "auto", {"trials": 3, "algo": BRIEF}),
    "a pilot": (DAY, "auto", {"scenarios": WINDY, "algo": BRIEF | {"finish_audit": 2}}),
    "some infeasible": (
        DAY,
        "auto",
        {"scenarios": {"file": "loads.csv"}, "algo": BRIEF | {"finish_gap": 0.05}},
    ),
    "storage value": (STORING, "auto", {"scenarios": WINDY | {"count": 3, "storage_value": True}, "algo": BRIEF}),
    "milp": (DAY, "milp", {"scenarios": WINDY | {"count": 3}, "algo": {"gap": 0.05}}),
    "stress": (STORING, "auto", {"scenarios": WINDY | {"plan": "forecast", "hold": ["commitment"]}, "algo": BRIEF}),
}
LONG = ("case=kazarlis10", "algo=bfo12", "trials=4", "algo.iterations=900", "algo.repair=plain", "compile=false")
LONG += QUIET


class InTurn(Monitor):
    """Runs the parts here, one after another, which spares each the loading of torch."""

    def run_parts(self, name, parts):
        import cloudpickle

        self.counts = [*getattr(self, "counts", ()), len(parts)]
        ended = []
        for part in (cloudpickle.loads(cloudpickle.dumps(part)) for part in parts):
            progress = part.blank()
            ended.append(Ended(progress, *part.work(progress, Monitor(), False)))
        return ended


@pytest.mark.parametrize("name", STUDIES)
def test_parts_give_what_one_piece_gives(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    loads = (f"s{mw},{hour},{mw}\n" for mw in (9000, 800, 900, 8000, 1000, 1100) for hour in range(1, 25))
    Path("loads.csv").write_text("scenario,hour,load_mw\n" + "".join(loads))
    case, algo, stated = STUDIES[name]
    stated = stated | {"algo": preset("algo", algo) | stated["algo"]}
    whole = run_study(new_study(case, stated), Monitor())
    cut = run_study(new_study(case, stated | {"parallel": {"workers": 3}}), monitor := InTurn())
    assert monitor.counts[0] == 3
    np.testing.assert_equal(cut.trials, whole.trials)
    np.testing.assert_allclose(cut.history, whole.history, rtol=1e-14)
    assert cut.evaluations == whole.evaluations and cut.baselines == whole.baselines
    for own, other in zip(cut.scenarios, whole.scenarios, strict=True):
        assert own.record() == other.record() and own.search_profit == other.search_profit
        np.testing.assert_equal(own.schedule and vars(own.schedule), other.schedule and vars(other.schedule))
    assert any(own.is_infeasible for own in whole.scenarios) == (name == "some infeasible")


def test_python_runs_a_rule_of_ones_own_in_parts():
    pull = 0.7
    stated = {"trials": 3, "iterations": 3, "velocity": lambda flight: pull * (flight.leader - flight.position)}
    cut = gspso.solve(DAY, "cpso", parallel={"workers": 2}, **stated)
    assert cut.trials == gspso.solve(DAY, "cpso", **stated).trials


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (("scenarios.count=3", "scenarios.plan=hedged"), "a hedged plan cannot be cut"),
        (("rolling.window_h=48",), "rolling windows cannot be cut"),
        (("parallel.backend=ray",), "parallel.backend: must be 'local' or 'slurm'"),
    ],
)
def test_refusals(command, settings, words):
    ended = command("parallel.workers=2", *settings)
    assert ended.status == 2 and words in ended.err


def test_one_trial_runs_in_one_piece_and_says_so(command):
    ended = command("case=kazarlis10", "algo=cpso", "trials=1", "algo.iterations=1", "parallel.workers=2", *QUIET)
    assert ended.status == 0 and "runs in one piece" in ended.out


@contextlib.contextmanager
def under_way(*settings, parts=(1, 2)):
    words = [sys.executable, "-m", "gspso", *settings]
    files = [Path(f"run/checkpoint_parts/solve/{part}.checkpoint.npz") for part in parts]
    before = [file.exists() and file.stat().st_mtime_ns for file in files]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as run:
        while not all(
            file.exists() and file.stat().st_mtime_ns != old for file, old in zip(files, before, strict=True)
        ):
            assert run.poll() is None, run.stdout.read()
            time.sleep(0.01)
        yield run


def children_of(run):
    return [int(child) for child in Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()]


@pytest.mark.skipif(not Path(f"/proc/self/task/{os.getpid()}/children").exists(), reason="needs Linux's /proc")
def test_after_ctrl_c_and_a_killed_part_and_a_killed_run_only_the_rest_is_done(command):
    with under_way(*LONG, "tensorboard=true", "parallel.workers=2", "checkpoint_every_s=0", "hydra.run.dir=run") as run:
        parts = children_of(run)
        run.send_signal(signal.SIGINT)
        assert run.wait() == 130 and not any(Path(f"/proc/{part}").exists() for part in parts)
    assert summary_of("run")["cut_short"] and summary_of("run")["feasible_trials"] == 4
    assert "parallel.workers: a resumed run keeps" in command("resume=run", "parallel.workers=3").err

    with under_way("resume=run") as run:
        os.kill(children_of(run)[1], signal.SIGKILL)
        assert run.wait() == 1 and "part 2 of 2 died (killed" in run.stdout.read()
    first = Path("run/checkpoint_parts/solve/1.result.npz")
    written = first.stat().st_mtime_ns

    with under_way("resume=run", parts=[2]) as run:
        run.kill()
    second = Path("run/checkpoint_parts/solve/2.json")
    while not json.loads(second.read_text())["has_ended"]:
        time.sleep(0.01)
    assert json.loads(second.read_text())["cut_short"] and first.stat().st_mtime_ns == written

    ended = command("resume=run")
    assert ended.status == 0 and "1 of the 2 parts" in ended.out and not Path("run/checkpoint_parts").exists()
    command(*LONG, "hydra.run.dir=whole")
    for name in ("trials.csv", "schedule.csv", "convergence.csv"):
        assert Path("run", name).read_bytes() == Path("whole", name).read_bytes()
    assert summary_of("run")["baselines"] == summary_of("whole")["baselines"]


@pytest.fixture
def queue(tmp_path, monkeypatch):
    """Slurm's commands, with a queue in which nothing ever starts. Each notes its arguments."""
    pytest.importorskip("submitit")
    answers = {"sbatch": "echo Submitted batch job 41", "squeue": "echo 41_0 41_1", "srun": "", "scancel": ""}
    (tmp_path / "bin").mkdir()
    for name, answer in answers.items():
        (path := tmp_path / "bin" / name).write_text(f'#!/bin/sh\necho "$@" >> {tmp_path}/{name}.txt\n{answer}\n')
        path.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")


ON_SLURM = (*LONG, "parallel.workers=2", "parallel.backend=slurm", "hydra.run.dir=run")


def test_one_array_is_submitted_and_ctrl_c_cancels_it(command, queue):
    assert "parallel.slurm.partitoin: submitit takes no such" in command(*ON_SLURM, "parallel.slurm.partitoin=a").err

    def interrupt():
        while not Path("sbatch.txt").exists():
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    ended = command(*ON_SLURM, "parallel.slurm.partition=gpu", "parallel.slurm.mem_gb=3")
    assert ended.status == 130 and "as Slurm job 41" in ended.out
    assert Path("scancel.txt").read_text().split() == ["--quiet", "41_0", "41_1"]
    (script,) = Path("run/.submitit").glob("41_submission.sh")
    assert all(f"#SBATCH --{key}" in script.read_text() for key in ("array=0-1", "partition=gpu", "gpus-per-node=1"))
    assert "--mem=3GB" in script.read_text()


def test_parts_that_leave_the_queue_without_a_result_are_missed(command, queue, monkeypatch):
    Path("bin/squeue").write_text("#!/bin/sh\necho 'Invalid job id specified' >&2; exit 1\n")
    monkeypatch.setattr("gspso.parallel.backends.ASK_SLURM_EVERY_S", 0)
    ended = command(*ON_SLURM)
    assert ended.status == 1 and "part 1, 2 of 2 died" in ended.err


@pytest.mark.skipif(bool(shutil.which("sbatch")), reason="has Slurm")
def test_without_slurm(command):
    assert "there is no sbatch here" in command(*ON_SLURM).err
