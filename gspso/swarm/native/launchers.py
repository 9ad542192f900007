"""Where the kernels run. A launcher loads them, gives their blocks memory, and starts them."""

import contextlib
import ctypes
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple, Protocol

import torch

from gspso.compiler.cache import without_cache
from gspso.compiler.library import load_library
from gspso.compiler.sources import CompilerError
from gspso.swarm.native.nvrtc import MOST_LANES, image_for, returned
from gspso.swarm.native.variants import MAIN_FILE, Variant

WARP_LANES, FLOAT_BYTES = 32, 4
# Every card gives a block this much unasked. More would leave too few blocks at work together.
SHARED_BYTES = 48 * 1024
# Blocks whose rows do not fit take turns at so much of the card's own memory, and are at most so many.
SCRATCH_BYTES, MOST_BLOCKS_APART = 256 * 2**20, 1024
MOST_BLOCKS = 2**31 - 1


class Launch(NamedTuple):
    """The shape of one call."""

    blocks: int
    lanes: int = 1
    shared_bytes: int = 0
    scratch_values: int = 0
    """For all blocks together, in a tensor."""


class Launcher(Protocol):
    def shape(self, count: int, width: int, scratch_values: int) -> Launch:
        """For so many particles or trials, each with loops of this `width`."""

    def launch(self, kernel: str, shape: Launch, *arguments: ctypes.Structure) -> None: ...


class CpuLauncher:
    def __init__(self, variant: Variant, say: Callable[[str], None]) -> None:
        self._library = load_library(MAIN_FILE, ["-O3", *variant.definitions], say)

    def shape(self, count: int, width: int, scratch_values: int) -> Launch:
        return Launch(threads := torch.get_num_threads(), scratch_values=threads * scratch_values)

    def launch(self, kernel: str, shape: Launch, *arguments: ctypes.Structure) -> None:
        getattr(self._library, kernel)(*arguments)


def card_shape(count: int, width: int, scratch_values: int) -> Launch:
    lanes = min(-(-max(width, 1) // WARP_LANES) * WARP_LANES, MOST_LANES)
    if (block_bytes := FLOAT_BYTES * scratch_values) <= SHARED_BYTES:
        return Launch(min(count, MOST_BLOCKS), lanes, block_bytes)
    blocks = min(count, MOST_BLOCKS_APART, max(SCRATCH_BYTES // block_bytes, 1))
    return Launch(blocks, lanes, scratch_values=blocks * scratch_values)


class _Module:
    """The kernels in a card's primary context, which is the one that PyTorch uses."""

    def __init__(self, card: int, image: bytes) -> None:
        from cuda.bindings import driver

        self.driver = driver
        self._context = returned(driver.cuDevicePrimaryCtxRetain, returned(driver.cuDeviceGet, card))
        with self.current():
            self._module = returned(driver.cuModuleLoadData, image)
        self._functions: dict[str, Any] = {}

    @contextlib.contextmanager
    def current(self) -> Iterator[None]:
        """This thread may have another card's context, or none yet."""
        returned(self.driver.cuCtxPushCurrent, self._context)
        try:
            yield
        finally:
            self.driver.cuCtxPopCurrent()

    def function(self, name: str) -> Any:
        if name not in self._functions:
            self._functions[name] = returned(self.driver.cuModuleGetFunction, self._module, name.encode())
        return self._functions[name]


_module = cache(_Module)


class CardLauncher:
    """It launches on PyTorch's current stream, so that kernels and tensor operations keep their order."""

    def __init__(self, device: torch.device, variant: Variant, say: Callable[[str], None]) -> None:
        self._card = device.index or 0
        try:
            image, fault = image_for(self._card, variant)
            self._module = _module(self._card, image)
        except CompilerError:
            raise
        except Exception as failure:  # A missing package, driver or library each fail in their own way.
            raise CompilerError(f"{type(failure).__name__}: {str(failure).strip().partition(chr(10))[0]}") from None
        if fault:
            say(without_cache(fault))

    def shape(self, count: int, width: int, scratch_values: int) -> Launch:
        return card_shape(count, width, scratch_values)

    def launch(self, kernel: str, shape: Launch, *arguments: ctypes.Structure) -> None:
        module, stream = self._module, torch.cuda.current_stream(self._card).cuda_stream
        # The driver copies the arguments before it returns.
        addresses = (ctypes.c_void_p * len(arguments))(*map(ctypes.addressof, arguments))
        sizes = (shape.blocks, 1, 1, shape.lanes, 1, 1, shape.shared_bytes)
        with module.current():
            function, queue = module.function(kernel), module.driver.CUstream(stream)
            returned(module.driver.cuLaunchKernel, function, *sizes, queue, ctypes.addressof(addresses), 0)


def launcher_for(device: torch.device, variant: Variant, say: Callable[[str], None]) -> Launcher:
    """Raises CompilerError."""
    return CpuLauncher(variant, say) if device.type == "cpu" else CardLauncher(device, variant, say)
