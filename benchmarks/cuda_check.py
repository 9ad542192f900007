"""`make cuda-check`: builds the step of every kind of case for four kinds of card. It needs none of them."""

import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from typing import NamedTuple

import torch

import gspso
from benchmarks.measure import CORES, table
from gspso.swarm.decoding import CPU, Decoder
from gspso.swarm.honours import REPAIRS
from gspso.swarm.native.blocks import WARP_LANES, Block, block_for
from gspso.swarm.native.layout import variant_for
from gspso.swarm.native.nvrtc import build
from gspso.swarm.native.variants import Variant

ARCHITECTURES = (75, 80, 90, 120)
OUTAGE = {"thermal.G1.outages": {"from": 5, "to": 9}}
# By what follows the name of the shipped case.
CASES = {
    "sys15": {},
    "sys6_starts": {},
    "kazarlis100": {},
    "sys15 in quarter hours, with an outage": OUTAGE | {"step_minutes": 15},
    "valve40": {},
    "gaing15": {},
    "kazarlis10 with a ramp and an outage": OUTAGE | {"thermal.G1.ramp_up_mw": 150},
}
TITLE, LEAST_TITLE_OCCUPANCY = ("sys15", "economic"), 0.45
# One multiprocessor of sm_90. Each block takes 1 KiB of shared memory beside its own.
WARPS, BLOCKS, REGISTERS, SHARED_BYTES, RESERVED_BYTES = 64, 32, 65536, 228 * 1024, 1024
_USAGE = re.compile(r"function 'step'.*?(\d+) bytes spill stores.*?Used (\d+) registers", re.DOTALL)


class Usage(NamedTuple):
    registers: int
    spill_bytes: int
    build_s: float


def variant_of(name: str, repair: str) -> Variant:
    decoder = Decoder([gspso.load_case(name.split()[0], CASES[name])], repair)
    return variant_for(decoder.objective([0], decoder.economics([0]), CPU, torch.float32))


def usage(architecture: int, variant: Variant) -> Usage:
    """Build the kernels, and read what the step needs from the compiler's log."""
    began = time.perf_counter()
    ((spill_bytes, registers),) = _USAGE.findall(build(architecture, variant, ["--ptxas-options=-v"]).log)
    return Usage(int(registers), int(spill_bytes), time.perf_counter() - began)


def occupancy(block: Block, registers: int) -> float:
    """Give the share of a multiprocessor's warps that such blocks can keep at work on sm_90."""
    warps = block.lanes // WARP_LANES
    # Registers are handed out in eights.
    by_registers = REGISTERS // (-(-registers // 8) * 8 * block.lanes)
    return (
        warps * min(BLOCKS, WARPS // warps, by_registers, SHARED_BYTES // (block.shared_bytes + RESERVED_BYTES)) / WARPS
    )


def main() -> int:
    variants = {kind: variant_of(*kind) for kind in product(CASES, REPAIRS)}
    builds = list(product(variants, ARCHITECTURES))
    with ThreadPoolExecutor(CORES) as pool:
        usages = dict(zip(builds, pool.map(lambda own: usage(own[1], variants[own[0]]), builds), strict=True))
    rows = []
    for kind, variant in variants.items():
        block, own = block_for(variant), usages[kind, 90]
        spills = ", ".join(str(usages[kind, architecture].spill_bytes) for architecture in ARCHITECTURES)
        rows.append(
            [*kind, *block, own.registers, f"{occupancy(block, own.registers):.0%}", f"{own.build_s:.1f}", spills]
        )
    cards = ", ".join(f"sm_{architecture}" for architecture in ARCHITECTURES)
    columns = [
        "case",
        "repair",
        "lanes",
        "shared bytes",
        "registers",
        "occupancy",
        "build, s",
        f"bytes spilt on {cards}",
    ]
    print(f"The step on sm_90.\n\n{table(columns, rows)}")
    is_full = occupancy(block_for(variants[TITLE]), usages[TITLE, 90].registers) >= LEAST_TITLE_OCCUPANCY
    if not is_full or usages[TITLE, 90].spill_bytes:
        print("The title command's kernel spills, or leaves too much of the card idle.", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
