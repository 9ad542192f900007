"""Where the kernels run. A launcher loads them, gives their blocks memory, and starts them."""

import contextlib
import ctypes
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple, Protocol

import torch

from gspso.compiler.cache import without_cache
from gspso.compiler.library import load_library
from gspso.compiler.sources import CompilerError
from gspso.swarm.native.blocks import FLOAT_BYTES, block_for
from gspso.swarm.native.nvrtc import image_for, returned
from gspso.swarm.native.variants import MAIN_FILE, Variant

KERNELS = ("step", "lead", "observe")
# Blocks whose rows do not fit take turns at so much of the card's own memory, and are at most so many.
SCRATCH_BYTES, MOST_BLOCKS_APART = 1024 * 2**20, 4096
# The floats in the widest vector of any CPU.
MOST_MEMBERS = 16
MOST_BLOCKS = 2**31 - 1


class Launch(NamedTuple):
    """The shape of one call."""

    blocks: int
    lanes: int = 1
    shared_bytes: int = 0
    block_values: int = 0
    """The floats of scratch that each block has in a tensor."""


class Launcher(Protocol):
    def shape(self, count: int, variant: Variant | None) -> Launch:
        """Give the launch for so many particles of a variant, or for so many trials, which need no scratch."""

    def launch(self, kernel: str, shape: Launch, *arguments: ctypes.Structure) -> None: ...


class CpuLauncher:
    def __init__(self, variant: Variant, say: Callable[[str], None]) -> None:
        self._library = load_library(MAIN_FILE, ["-O3", *variant.definitions], say)

    def shape(self, count: int, variant: Variant | None) -> Launch:
        values = variant.scratch_values if variant else 0
        if variant and variant.has_groups:
            # A group also gathers its members' genes.
            sizes = dict(variant.sizes)
            values = MOST_MEMBERS * (values + sizes["genes"] * sizes["hours"])
        return Launch(torch.get_num_threads(), block_values=values)

    def launch(self, kernel: str, shape: Launch, *arguments: ctypes.Structure) -> None:
        getattr(self._library, kernel)(*arguments)


class _Module:
    """The kernels in a card's primary context, which is the one that PyTorch uses."""

    def __init__(self, card: int, image: bytes, shared_bytes: int) -> None:
        from cuda.bindings import driver

        self.driver = driver
        self._context = returned(driver.cuDevicePrimaryCtxRetain, returned(driver.cuDeviceGet, card))
        with self.current():
            module = returned(driver.cuModuleLoadData, image)
            self.functions = {name: returned(driver.cuModuleGetFunction, module, name.encode()) for name in KERNELS}
            # A block gets more than 48 KiB only if it asks.
            most_shared = driver.CUfunction_attribute.CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES
            returned(driver.cuFuncSetAttribute, self.functions["step"], most_shared, shared_bytes)

    @contextlib.contextmanager
    def current(self) -> Iterator[None]:
        """This thread may have another card's context, or none yet."""
        returned(self.driver.cuCtxPushCurrent, self._context)
        try:
            yield
        finally:
            self.driver.cuCtxPopCurrent()


_module = cache(_Module)


class CardLauncher:
    """It launches on PyTorch's current stream, so that kernels and tensor operations keep their order."""

    def __init__(self, device: torch.device, variant: Variant, say: Callable[[str], None]) -> None:
        self._card, self._block = device.index or 0, block_for(variant)
        try:
            image, fault = image_for(self._card, variant)
            self._module = _module(self._card, image, self._block.shared_bytes)
        except CompilerError:
            raise
        except Exception as failure:  # A missing package, driver or library each fail in their own way.
            raise CompilerError(f"{type(failure).__name__}: {str(failure).strip().partition(chr(10))[0]}") from None
        if fault:
            say(without_cache(fault))

    def shape(self, count: int, variant: Variant | None) -> Launch:
        (lanes, shared_bytes), scratch_values = self._block, variant.scratch_values if variant else 0
        if shared_bytes or not scratch_values:
            return Launch(min(count, MOST_BLOCKS), lanes, FLOAT_BYTES * scratch_values)
        blocks = min(count, MOST_BLOCKS_APART, max(SCRATCH_BYTES // (FLOAT_BYTES * scratch_values), 1))
        return Launch(blocks, lanes, block_values=scratch_values)

    def launch(self, kernel: str, shape: Launch, *arguments: ctypes.Structure) -> None:
        module, stream = self._module, torch.cuda.current_stream(self._card).cuda_stream
        # The driver copies the arguments before it returns.
        addresses = (ctypes.c_void_p * len(arguments))(*map(ctypes.addressof, arguments))
        sizes = (shape.blocks, 1, 1, shape.lanes, 1, 1, shape.shared_bytes)
        with module.current():
            function, queue = module.functions[kernel], module.driver.CUstream(stream)
            returned(module.driver.cuLaunchKernel, function, *sizes, queue, ctypes.addressof(addresses), 0)


def launcher_for(device: torch.device, variant: Variant, say: Callable[[str], None]) -> Launcher:
    """Raises CompilerError."""
    return CpuLauncher(variant, say) if device.type == "cpu" else CardLauncher(device, variant, say)
