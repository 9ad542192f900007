"""Where a search runs, and how many trials fit there at once."""

import contextlib
import ctypes
import math
import platform
import re
import shutil
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import torch

from gspso.errors import GspsoError, InputError
from gspso.swarm.search import SwarmSearch

# The swarms of a batch take so much, on a GPU too, since a checkpoint brings all of them to the host.
BATCH_BYTES = 256 * 2**20
# Of a GPU's whole memory, for one step.
GPU_STEP_SHARE = 0.25
# So many particles keep a large GPU at work. A batch may exceed its bytes for them.
GPU_FILLING_PARTICLES = 8192
# Launching a kernel takes about as long as a CPU needs for this many values, so smaller tensors gain nothing.
GPU_FROM_VALUES = 500_000
CURE = "install a build of PyTorch that fits this card and its driver, from pytorch.org/get-started"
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
        cure = CURE
        if "out of memory" in first_line:
            cure = "free its memory, or choose another card with device=cuda:N"
        return f"torch {torch.__version__} cannot run on {device} ({first_line:.120}); {cure}"
    return None


def _why_no_card() -> str | None:
    """Return why PyTorch has no CUDA device, with the cure where there is one. It only tells that in a warning."""
    with warnings.catch_warnings(record=True, action="always") as warned:
        if torch.cuda.is_available():
            return None
    if torch.version.cuda is None:
        has_a_driver = shutil.which("nvidia-smi")
        return f"torch {torch.__version__} is built without CUDA" + f"; {CURE}" * bool(has_a_driver)
    text = " ".join(str(own.message) for own in warned or ())
    if found := re.search(r"driver on your system is too old \(found version (\d+)\)", text):
        major, minor = divmod(int(found[1]) // 10, 100)
        return (
            f"torch {torch.__version__} is built for CUDA {torch.version.cuda}, but the driver is for CUDA "
            f"{major}.{minor}; update the driver, or {CURE}"
        )
    return "PyTorch finds no CUDA device" + f" ({text:.160})" * bool(text)


def _card(name: str, slot: int) -> torch.device:
    count = torch.cuda.device_count()
    index = int(name.partition(":")[2] or slot % count)
    if index >= count:
        raise InputError(f"device={name}, but the CUDA devices here are cuda:0 to cuda:{count - 1}")
    return torch.device("cuda", index)


def choose_device(name: str, values: int, slot: int = 0) -> Choice:
    """`values` is the size of the work's tensors. `slot` numbers jobs side by side, and spreads them over the GPUs."""
    cpu = torch.device("cpu")
    if name == "cpu":
        return Choice(cpu)
    if name != "auto":
        if fault := _why_no_card() or _fault_of(_card(name, slot)):
            raise InputError(f"device={name}, but {fault}; or use device=cpu")
        return Choice(_card(name, slot))
    if fault := _why_no_card():
        return Choice(cpu, fault)
    if values < GPU_FROM_VALUES:
        return Choice(cpu, f"{values:,} values at a time are too few for a GPU; device=cuda uses it anyway")
    if fault := _fault_of(card := _card(name, slot)):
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


def batch_sizes(search: SwarmSearch, trials: int) -> Sizes:
    held, most = max(1, BATCH_BYTES // search.state_bytes), search.cpu_chunk_trials
    if search.device.type == "cuda":
        fitting = int(GPU_STEP_SHARE * torch.cuda.mem_get_info(search.device)[1]) // search.step_bytes
        most = max(1, min(max(held, GPU_FILLING_PARTICLES // search.algo.particles), fitting))
    chunk = 1 if search.is_evox else math.ceil(trials / math.ceil(trials / most))
    return Sizes(chunk, chunk * max(1, held // chunk))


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
