"""Where a search runs, and how many trials fit there at once."""

import contextlib
import ctypes
import platform
from collections.abc import Iterator

import torch

from gspso.errors import InputError
from gspso.model.search import Search

CPU_BATCH_BYTES = 256 * 2**20
# Of a GPU's free memory, for the waiting swarms and again for one step.
GPU_SHARE = 0.35
# M_TRIM_THRESHOLD and M_MMAP_THRESHOLD.
_MALLOC_OPTIONS = {-1: 256 * 2**20, -3: 32 * 2**20}


def choose_device(name: str, slot: int = 0) -> torch.device:
    """`slot` numbers the jobs that run side by side, and spreads them over the GPUs."""
    count = 0 if name == "cpu" else torch.cuda.device_count() if torch.cuda.is_available() else 0
    if name == "cpu" or (name == "auto" and not count):
        return torch.device("cpu")
    if not count:
        raise InputError(f"device={name}, but PyTorch finds no CUDA device here; use device=cpu or device=auto")
    index = int(name.partition(":")[2] or slot % count)
    if index >= count:
        raise InputError(f"device={name}, but the CUDA devices here are cuda:0 to cuda:{count - 1}")
    return torch.device("cuda", index)


def describe(device: torch.device) -> str:
    if device.type == "cuda":
        return f"{device} ({torch.cuda.get_device_name(device)})"
    return f"cpu ({torch.get_num_threads()} threads)"


def _keep_freed_memory() -> None:
    """By default glibc hands each large tensor back to the system, and must then fault its pages in again."""
    if platform.libc_ver()[0] == "glibc":
        for option, size in _MALLOC_OPTIONS.items():
            ctypes.CDLL(None).mallopt(option, size)


@contextlib.contextmanager
def working_on(device: torch.device, threads: int | None) -> Iterator[None]:
    _keep_freed_memory()
    before = torch.get_num_threads()
    with torch.no_grad(), torch.cuda.device(device) if device.type == "cuda" else contextlib.nullcontext():
        if threads:
            torch.set_num_threads(threads)
        try:
            yield
        finally:
            if threads:
                torch.set_num_threads(before)


def batch_sizes(search: Search, device: torch.device, trials: int) -> tuple[int, int]:
    """The trials in a chunk, which steps as one, and in a batch, whose chunks take turns.

    Chunks are equal, and the same for any large number of trials, so that one compiled step serves all.
    """
    most, batch_bytes = search.cpu_chunk_trials, CPU_BATCH_BYTES
    if device.type == "cuda":
        batch_bytes = int(GPU_SHARE * torch.cuda.mem_get_info(device)[0])
        most = max(1, batch_bytes // search.step_bytes)
    chunk = most if trials >= 4 * most else -(-trials // -(-trials // most))
    return chunk, chunk * max(1, batch_bytes // (chunk * search.state_bytes))
