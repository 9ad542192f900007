"""`make cuda-check`: builds every variant of the kernels for four kinds of card. It needs none of them."""

import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import torch

import gspso
from benchmarks.measure import CORES, table
from gspso.case.stepping import at_the_generator
from gspso.swarm.evaluation import GENE_ROWS, build_economics, build_objective
from gspso.swarm.native.launchers import card_shape
from gspso.swarm.native.layout import layout_of
from gspso.swarm.native.nvrtc import build
from gspso.swarm.native.variants import Variant

ARCHITECTURES = (75, 80, 90, 120)
VARIANTS = [Variant(*own) for own in product((False, True), repeat=3)]
_USAGE = re.compile(
    r"Compiling entry function '(\w+)'.*?(\d+) bytes stack frame, (\d+) bytes spill stores, (\d+) bytes spill loads"
    r".*?Used (\d+) registers",
    re.DOTALL,
)
CASES = {"sys15": {}, "sys6_starts": {}, "kazarlis100": {}, "sys15 in quarter hours": {"step_minutes": 15}}


def usage(architecture: int, variant: Variant) -> list[list[object]]:
    """A row for each kernel."""
    began = time.perf_counter()
    found = _USAGE.findall(build(architecture, variant, ["--ptxas-options=-v"]).log)
    name = f"{'economic' if variant.is_economic else 'plain'}{', varying' * variant.varies}"
    name += ", by the hour" * variant.is_stepwise
    seconds = f"{time.perf_counter() - began:.1f}"
    return [
        [f"sm_{architecture}", name, kernel, int(registers), int(stack), int(stores) + int(loads), seconds]
        for kernel, stack, stores, loads, registers in sorted(found)
    ]


def memory(name: str, repair: str) -> list[object]:
    """A block's rows depend on the case, and are asked for at the launch."""
    cases = at_the_generator([gspso.load_case(name.split()[0], CASES[name])])
    economics = build_economics(cases, [0]) if repair == "economic" else None
    objective = build_objective(cases, [0], economics, torch.device("cpu"), torch.float32)
    values = layout_of(objective, 1, sum(GENE_ROWS[repair](*objective.problem.assets))).scratch_values
    shape = card_shape(1, cases[0].hours, values)
    return [name, repair, shape.lanes, shape.shared_bytes, 4 * shape.scratch_values]


def main() -> int:
    with ThreadPoolExecutor(CORES) as pool:
        rows = [row for own in pool.map(lambda own: usage(*own), product(ARCHITECTURES, VARIANTS)) for row in own]
    print(table(["card", "variant", "kernel", "registers", "stack, bytes", "spills, bytes", "build, s"], rows))
    blocks = [memory(*own) for own in product(CASES, GENE_ROWS)]
    print(f"\n{table(['case', 'repair', 'lanes', 'shared memory, bytes', 'or global memory, bytes'], blocks)}")
    title_spills = [row[5] for row in rows if row[1:3] == ["economic", "step"]]
    if title_spills != [0] * len(ARCHITECTURES):
        print("The title command's kernel spills, or was not built.", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
