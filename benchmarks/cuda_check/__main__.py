"""`python -m benchmarks.cuda_check [STEP ...]`: generates, interprets and builds each step's CUDA kernels."""

import argparse
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.cuda_check.stages import STAGES, run_stage
from benchmarks.cuda_check.steps import KINDS
from benchmarks.measure import CORES, in_processes, table


def _checked(name: str) -> dict[str, object] | None:
    found: dict[str, object] = {"step": name}
    with tempfile.TemporaryDirectory() as folder:
        for stage in STAGES:
            try:
                found |= in_processes(run_stage, [(stage, name, Path(folder))], 1)[0]
            except Exception as failure:
                print(f"{name} fails to {stage}:\n{failure.__cause__ or failure}", flush=True)
                return None
    print(f"{name} passes", flush=True)
    return found


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.cuda_check")
    parser.add_argument("steps", nargs="*", metavar="STEP", help=f"of {', '.join(KINDS)}; by default all")
    names = parser.parse_args().steps or list(KINDS)
    if unknown := set(names) - KINDS.keys():
        parser.error(f"there is no step {min(unknown)}")
    with ThreadPoolExecutor(CORES) as pool:
        passed = [found for found in pool.map(_checked, names) if found]
    if passed:
        print(table(list(passed[0]), [list(found.values()) for found in passed]))
    return int(len(passed) < len(names))


if __name__ == "__main__":
    sys.exit(main())
