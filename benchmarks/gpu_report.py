"""`make gpu-report`: the CUDA tests, and the swarms on a card beside the CPU and EvoX, in one Markdown file."""

import importlib.util
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from pathlib import Path

import torch

from benchmarks.command import ROOT, as_installed, run_command
from benchmarks.gpu_steps import RAMPS, Work, copy_bytes_per_s, iteration
from benchmarks.measure import machine, table
from benchmarks.peers import PEER_TRIALS, Study, evox_contender
from benchmarks.policies import recursion_seconds
from benchmarks.speed import TITLE
from gspso.batch.device import working_on

WORKS = {
    "`sys15`": Work("sys15", 100),
    "`sys15`, many trials": Work("sys15", 10_000),
    "`sys15`, plain repair": Work("sys15", 100, repair="plain"),
    "`sys15`, `de`": Work("sys15", 100, algo="de"),
    "`sys15` with ramps": Work("sys15", 100, changes=RAMPS),
    "`sys6_starts`": Work("sys6_starts", 100, 50),
    "`sys6_starts`, hedged over 100 scenarios": Work("sys6_starts", 1, 50, scenarios=100),
    "`kazarlis100`": Work("kazarlis100", 100, 50),
    "`valve40`": Work("valve40", 100, 50),
    "`dynamic10`": Work("dynamic10", 100, 50),
}
DEVICES = ("cuda", "cpu")
COMMANDS = {
    "first run": (),
    "later run": (),
    "`device=cpu`, first run": ("device=cpu",),
    "`device=cpu`, later run": ("device=cpu",),
    "`trials=10000`": ("trials=10000",),
}
PHASES = ("whole", "import", "compile", "solve", "validate", "report")
POLICY_SCENARIOS = (100, 1_000)
CUDA_TESTS = ("tests/batch/test_devices.py", "-k", "cuda")


def _heading(title: str, text: str, columns: list[str]) -> str:
    return f"\n## {title}\n\n{text}\n\n{table(columns, [])}"


def _row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _tried(measure: Callable[[], str]) -> str:
    """Give the figure, or the failure in its place, so that the rest of the report is still made."""
    try:
        return measure()
    except Exception as failure:
        return f"failed: {str(failure).strip().partition(chr(10))[0]:.120}"


def tests() -> tuple[str, int]:
    """Run the tests that need a card, and give their output and their exit status."""
    words = [sys.executable, "-m", "pytest", "-q", "--tb=short", *CUDA_TESTS]
    ended = subprocess.run(words, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
    return f"\n## Tests\n\n```text\n{ended.stdout.strip()}\n```", ended.returncode


def iterations() -> Iterator[str]:
    bandwidth = copy_bytes_per_s("cuda")

    def milliseconds(work: Work, device: str) -> str:
        seconds, state_bytes = iteration(work, device, True)
        return f"{1e3 * seconds:.3g}" + f" ({state_bytes / seconds / bandwidth:.0%})" * (device == "cuda")

    text = (
        "Milliseconds for an iteration of all trials, with `bfo12` unless another is named. In brackets is the share "
        "of the card's bandwidth which reading and writing position, velocity and best position once would need. "
        f"A plain copy moves {bandwidth / 1e9:,.0f} GB/s."
    )
    yield _heading("An iteration", text, ["", "trials", "particles", *DEVICES])
    for label, work in WORKS.items():
        cells = (_tried(partial(milliseconds, work, device)) for device in DEVICES)
        yield _row(label, f"{work.trials:,}", work.particles, *cells)
        torch.cuda.empty_cache()


def policies() -> Iterator[str]:
    def seconds(count: int, device: str) -> str:
        return f"{recursion_seconds(count, device):.2f}"

    text = "Seconds of the backward recursion for a seasonal lake's year, in weekly stages."
    yield _heading("Water values", text, ["scenarios", *DEVICES])
    for count in POLICY_SCENARIOS:
        yield _row(f"{count:,}", *(_tried(partial(seconds, count, device)) for device in DEVICES))


def commands() -> Iterator[str]:
    def cells(arguments: tuple[str, ...], cache: str) -> str:
        summary = run_command(as_installed(ROOT), *TITLE, *arguments, cache=cache)
        seconds = (f"{summary['seconds'].get(phase, 0):.2f}" for phase in PHASES)
        return " | ".join([summary["device"], *seconds, f"{summary['profit']['mean']:,.0f}"])

    text = f"Seconds of `python -m gspso {' '.join(TITLE)}` as a whole process. A first run builds its kernels."
    yield _heading("The command", text, ["", "device", *PHASES, "mean profit"])
    with tempfile.TemporaryDirectory() as cache:
        for label, arguments in COMMANDS.items():
            yield _row(label, _tried(partial(cells, arguments, cache)))


def beside_evox() -> Iterator[str]:
    if not importlib.util.find_spec("evox"):
        yield "\nEvoX is not installed, and so is not compared."
        return
    study = Study(torch.device("cuda"))
    contenders = {"gspso": lambda: study.our_cpso, "EvoX": partial(evox_contender, study, "vmap")}

    def cells(name: str) -> str:
        with working_on(study.device, None):
            contender = contenders[name]()
            seconds, profit = sorted(contender() for _ in range(4))[1]
        return f"{seconds:.3f} | {profit:,.0f}"

    text = (
        f"Conventional PSO on `sys15`: {PEER_TRIALS['cuda']} trials of 10 particles for 100 iterations, without "
        "compiling time. EvoX runs them under `vmap` and `torch.compile`, with gspso's plain repair. gspso's time "
        "also has its setting up and its exact dispatch."
    )
    yield _heading("Beside EvoX", text, ["", "seconds", "mean profit"])
    for name in contenders:
        yield _row(name, _tried(partial(cells, name)))


def main() -> int:
    if not torch.cuda.is_available():
        print(f"There is no card to report on: torch {torch.__version__} finds no CUDA device. See make cuda-check.")
        return 1
    path = Path("outputs", f"gpu_report_{datetime.now():%Y-%m-%d_%H-%M-%S}.md")
    path.parent.mkdir(exist_ok=True)
    with path.open("w", encoding="utf-8") as stream:

        def write(text: str) -> None:
            # Row by row, since a fault on the card may end the process.
            for target in (stream, sys.stdout):
                print(text, file=target, flush=True)

        write(f"# gspso on a GPU\n\n{machine()}")
        output, status = tests()
        write(output)
        for section in (commands, iterations, policies, beside_evox):
            for text in section():
                write(text)
    print(f"\nThis is in {path}.")
    return status


if __name__ == "__main__":
    sys.exit(main())
