"""Where a search runs, and how many trials fit there at once."""

import contextlib
import ctypes
import math
import platform
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import torch

from gspso.errors import GspsoError, InputError
from gspso.model.search import Search

CPU_BATCH_BYTES = 256 * 2**20
# Of a GPU's whole memory, for one step.
GPU_STEP_SHARE = 0.25
# Of a GPU's free memory, for the swarms that wait their turn.
GPU_BATCH_SHARE = 0.35
# Launching a kernel takes about as long as a CPU needs for this many values, so smaller tensors gain nothing.
GPU_FROM_VALUES = 500_000
# M_TRIM_THRESHOLD and M_MMAP_THRESHOLD.
_MALLOC_OPTIONS = {-1: 256 * 2**20, -3: 32 * 2**20}


class Choice(NamedTuple):
    device: torch.device
    reason: str = ""
    """Why device=auto chose it."""

    def __str__(self) -> str:
        is_cuda = self.device.type == "cuda"
        detail = torch.cuda.get_device_name(self.device) if is_cuda else f"{torch.get_num_threads()} threads"
        return f"{self.device} ({detail})" + f", since {self.reason}" * bool(self.reason)


class Sizes(NamedTuple):
    """In trials."""

    chunk: int
    batch: int


def _fault_of(device: torch.device) -> str | None:
    """PyTorch calls a card available even if it has no code for it. Only a kernel can tell."""
    try:
        with warnings.catch_warnings(action="ignore"):
            torch.ones(1, device=device).add(1).item()
    except Exception as failure:  # The driver, the runtime and PyTorch each fail in their own way.
        first_line, _, _ = str(failure).strip().partition("\n")
        cure = "install a build of PyTorch that fits this card and its driver, from pytorch.org/get-started"
        if "out of memory" in first_line:
            cure = "free its memory, or choose another card with device=cuda:N"
        return f"torch {torch.__version__} cannot run on {device} ({first_line:.120}); {cure}"
    return None


def _card(name: str, slot: int) -> torch.device | None:
    with warnings.catch_warnings(action="ignore"):
        count = torch.cuda.device_count() if torch.cuda.is_available() else 0
    if not count:
        return None
    index = int(name.partition(":")[2] or slot % count)
    if index >= count:
        raise InputError(f"device={name}, but the CUDA devices here are cuda:0 to cuda:{count - 1}")
    return torch.device("cuda", index)


def choose_device(name: str, values: int, slot: int = 0) -> Choice:
    """`values` is the size of the work's tensors. `slot` numbers jobs side by side, and spreads them over the GPUs."""
    cpu = torch.device("cpu")
    if name == "cpu":
        return Choice(cpu)
    card = _card(name, slot)
    if name != "auto":
        if card is None:
            raise InputError(f"device={name}, but PyTorch finds no CUDA device here; use device=cpu or device=auto")
        if fault := _fault_of(card):
            raise InputError(f"device={name}, but {fault}; or use device=cpu")
        return Choice(card)
    if card is None:
        return Choice(cpu, "PyTorch finds no CUDA device")
    if values < GPU_FROM_VALUES:
        return Choice(cpu, f"{values:,} values at a time are too few for a GPU; device=cuda uses it anyway")
    if fault := _fault_of(card):
        return Choice(cpu, fault)
    return Choice(card, f"{values:,} values at a time are enough for a GPU")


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


def batch_sizes(search: Search, trials: int) -> Sizes:
    most, batch_bytes = search.cpu_chunk_trials, CPU_BATCH_BYTES
    if search.device.type == "cuda":
        free_bytes, all_bytes = torch.cuda.mem_get_info(search.device)
        most = max(1, int(GPU_STEP_SHARE * all_bytes) // search.step_bytes)
        batch_bytes = int(GPU_BATCH_SHARE * free_bytes)
    chunk = math.ceil(trials / math.ceil(trials / most))
    return Sizes(chunk, chunk * max(1, batch_bytes // (chunk * search.state_bytes)))


def halved(sizes: Sizes) -> Sizes:
    """After running out of memory. Waiting chunks go first, since a smaller chunk is slower."""
    torch.cuda.empty_cache()
    chunks = math.ceil(sizes.batch / sizes.chunk)
    if chunks > 1:
        return Sizes(sizes.chunk, sizes.chunk * (chunks // 2))
    if sizes.chunk == 1:
        raise GspsoError("the device has too little memory for one trial; lower algo.particles, or use device=cpu")
    half = math.ceil(sizes.chunk / 2)
    return Sizes(half, half)
