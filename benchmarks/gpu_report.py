"""`make gpu-report`: the CUDA tests, and the swarm's step on a card against the CPU, in one Markdown file."""

import subprocess
import sys
from datetime import datetime
from pathlib import Path

import torch

import gspso
from benchmarks.measure import machine, table, timed
from benchmarks.release import ROOT
from benchmarks.speed import BYTES_PER_GENE
from gspso.swarm.evaluation import GENE_ROWS

TRIALS = (100, 1_000, 10_000)
CONTENDERS = {"kernel": ("cuda", True), "eager": ("cuda", False), "CPU": ("cpu", True)}
# Two runs are timed, and their difference is the steps alone: without setting up, and the last dispatch on the CPU.
FEW_ITERATIONS, MORE_ITERATIONS, MORE_KERNEL_ITERATIONS = 10, 50, 500
COPY_BYTES, COPIES = 2**29, 20
CUDA_TESTS = ("tests/batch/test_devices.py", "-k", "cuda")


def copy_bytes_per_s(device: str) -> float:
    """Read and written, in a plain copy: the bandwidth that a program can have."""
    source, target = torch.ones(2, COPY_BYTES // 4, device=device)
    float(target.copy_(source)[0])
    seconds, _ = timed(lambda: float([target.copy_(source) for _ in range(COPIES)][-1][0]))
    return 2 * COPY_BYTES * COPIES / seconds


def step_s(trials: int, device: str, is_compiled: bool) -> tuple[float, float]:
    """With the mean profit after FEW_ITERATIONS."""
    more = MORE_KERNEL_ITERATIONS if is_compiled and device != "cpu" else MORE_ITERATIONS
    asked = {"trials": trials, "device": device, "compile": is_compiled, "bound": "none"}
    gspso.solve("sys15", "bfo12", iterations=1, **asked | {"trials": 1})
    short, long = (
        gspso.solve("sys15", "bfo12", iterations=own, **asked) for own in (FEW_ITERATIONS, FEW_ITERATIONS + more)
    )
    return (long.seconds["solve"] - short.seconds["solve"]) / more, short.summary()["profit"]["mean"]


def timings() -> str:
    case, rows = gspso.load_case("sys15"), []
    genes = case.hours * sum(GENE_ROWS["economic"](len(case.thermal), len(case.wind), len(case.storage)))
    bandwidth = {device: copy_bytes_per_s(device) for device in dict.fromkeys(own for own, _ in CONTENDERS.values())}
    particles = gspso.solve(case, "bfo12", trials=1, iterations=1, bound="none").settings.algo.particles
    for trials in TRIALS:
        for name, (device, is_compiled) in CONTENDERS.items():
            try:
                seconds, profit = step_s(trials, device, is_compiled)
            except gspso.GspsoError as failure:
                rows.append([f"{trials:,}", name, f"failed: {failure}", "", ""])
                continue
            share = trials * particles * genes * BYTES_PER_GENE / seconds / bandwidth[device]
            rows.append([f"{trials:,}", name, f"{1e3 * seconds:.3g}", f"{share:.0%}", f"{profit:,.0f}"])
    copies = ", ".join(f"{own / 1e9:.0f} GB/s on {device}" for device, own in bandwidth.items())
    return (
        "A step of `bfo12` on `sys15`. The share is that of the device's bandwidth which reading and writing position, "
        f"velocity and best position once would need. A plain copy moves {copies}.\n\n"
        + table(["trials", "step", "ms", "share of bandwidth", f"mean profit at iteration {FEW_ITERATIONS}"], rows)
    )


def main() -> int:
    if not torch.cuda.is_available():
        print(f"There is no card to report on: torch {torch.__version__} finds no CUDA device. See make cuda-check.")
        return 1
    path = Path("outputs", f"gpu_report_{datetime.now():%Y-%m-%d_%H-%M-%S}.md")
    path.parent.mkdir(exist_ok=True)
    words = [sys.executable, "-m", "pytest", "-q", "--tb=short", *CUDA_TESTS]
    tests = subprocess.run(words, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
    text = f"# gspso on a GPU\n\n{machine()}\n\n## Tests\n\n```text\n{tests.stdout.strip()}\n```\n"
    # Written now too, since a fault in the timings may end the process.
    path.write_text(text, encoding="utf-8")
    path.write_text(text := f"{text}\n## Speed\n\n{timings()}\n", encoding="utf-8")
    print(f"{text}\nThis is in {path}.")
    return tests.returncode


if __name__ == "__main__":
    sys.exit(main())
