"""Reports, comparisons, sweeps and launchers."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import QUIET, process, rows_of, summary_of

BRIEF = ("case=kazarlis10", "trials=4", "algo.iterations=5", *QUIET)
NUMBERED = "hydra.sweep.subdir=${hydra.job.num}"


def test_compare_labels_runs_and_lists_the_failed(command):
    swept = command("-m", *BRIEF, "algo=gpac", "algo.c3=1.3,-1,1.9", "hydra.sweep.dir=runs")
    assert swept.status == 2 and "algo.c3" in swept.err
    for name in ("cpso", "killed", "damaged"):
        command(*BRIEF, "algo=cpso", f"hydra.run.dir=runs/{name}")
    Path("runs/killed/summary.json").unlink()
    Path("runs/damaged/trials.csv").write_text("profit\nx\n")
    ended = command("runs", "--out", "out", module="gspso.compare")
    rows = rows_of("out/comparison.csv")
    assert [row["run"] for row in rows[:3]] == ["gpac c3=1.3", "gpac c3=1.9", "cpso"]
    assert float(rows[2]["mean"]) == pytest.approx(-summary_of("runs/cpso")["profit"]["mean"])
    assert sorted(row["status"].partition(":")[0] for row in rows[3:]) == ["damaged", "failed", "unfinished"]
    assert len(rows_of("out/tests.csv")) == 3
    assert "kazarlis10: cost" in ended.out and "runs/killed: unfinished" in ended.out
    assert r"95\%" in Path("out/comparison.tex").read_text()
    assert Path("out/comparison.html").read_text().count("<img") == 4
    assert "is not a folder" in command("absent", module="gspso.compare").err


@pytest.mark.parametrize(
    "launcher",
    [("hydra/launcher=box", "hydra.launcher.n_jobs=2"), ("hydra/launcher=submitit_local",)],
    ids=["joblib", "submitit"],
)
def test_launchers_give_what_a_serial_sweep_gives(command, tmp_path, launcher):
    sweep = ("-m", *BRIEF, "algo=bfo12,memetic", NUMBERED)
    command(*sweep, "hydra.sweep.dir=serial")
    ended = process(*sweep, *launcher, "hydra.sweep.dir=launched", folder=tmp_path)
    assert ended.returncode == 0, ended.stderr
    for job in (0, 1):
        assert Path(f"launched/{job}/trials.csv").read_bytes() == Path(f"serial/{job}/trials.csv").read_bytes()


def test_the_slurm_config_asks_for_a_gpu(command):
    shown = command("hydra/launcher=slurm", "--cfg", "hydra", "-p", "hydra.launcher")
    assert "SlurmLauncher" in shown.out and "gpus_per_node: 1" in shown.out


def test_a_preempted_job_resumes(command, tmp_path):
    run = ("case=kazarlis10", "algo=bfo12", "trials=4", "algo.iterations=400", "report=false")
    sweep = ("-m", *run, "checkpoint_every_s=0", "hydra/launcher=submitit_local", "hydra.sweep.dir=sweep", NUMBERED)
    with subprocess.Popen([sys.executable, "-m", "gspso", *sweep], stdout=subprocess.DEVNULL) as launched:
        while not Path("sweep/0/checkpoint.npz").exists():
            assert launched.poll() is None
            time.sleep(0.01)
        # As Slurm does. The events file's name ends in the job's process number.
        job = next(Path("sweep/0").glob("events*")).suffix[1:]
        os.kill(int(job), signal.SIGUSR2)
        assert launched.wait(timeout=200) == 0
    assert "Resuming" in "".join(path.read_text() for path in Path("sweep").rglob("*.out"))
    command(*run, "tensorboard=false", "hydra.run.dir=whole")
    assert Path("sweep/0/trials.csv").read_bytes() == Path("whole/trials.csv").read_bytes()


TUNING = ("-m", "hydra.sweep.dir=study", "case=wind_storage", "algo=gpac", "trials=1", "algo.iterations=1", *QUIET)


@pytest.mark.parametrize("sweeper", ["tune", "optuna"])
def test_a_failed_trial_does_not_end_the_tuning(command, sweeper):
    sweep = (f"hydra/sweeper={sweeper}", "hydra.sweeper.n_trials=6", "hydra.sweeper.sampler.seed=0")
    ended = command(*TUNING, *sweep, "algo.particles=choice(0,4)")
    assert ended.status == 0 and list(Path("study").glob("*/failure.txt"))
    assert "algo.particles: 4" in Path("study/optimization_results.yaml").read_text()
    assert "Error executing" not in ended.err and "Failed experiment" not in ended.err


def test_a_tuning_without_any_success_says_so(command):
    ended = command(*TUNING, "hydra/sweeper=tune", "hydra.sweeper.n_trials=2", "algo.particles=choice(0,-1)")
    assert ended.status == 2 and "no trial of the study succeeded" in ended.err


def test_many_settings_can_be_tuned(command):
    keys = [f"algo.{key}" for key in ("c1", "c2", "c3", "inertia_max", "inertia_min")]
    keys += ["case.wind.W1.om_cost", "case.reserve.load_share", "case.reserve_price", "case.market.buy_max_mw"]
    ended = command(*TUNING, "hydra/sweeper=tune", "hydra.sweeper.n_trials=2", *(f"{k}=interval(0,0.01)" for k in keys))
    assert ended.status == 0 and len(list(Path("study").glob("[01]_*algo.c1=*/summary.json"))) == 2
