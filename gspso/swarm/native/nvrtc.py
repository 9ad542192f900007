"""Builds the kernels for a card with NVRTC, which comes with PyTorch and needs neither a toolkit nor a card."""

import contextlib
import ctypes
import hashlib
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, NamedTuple

from gspso.compiler.cache import cache_folder, cached
from gspso.compiler.sources import CompilerError, sources
from gspso.swarm.native.variants import MAIN_FILE, Variant

# A block has a lane for each hour, up to this many.
MOST_LANES = 256
# Without fused multiply-adds a card rounds as a CPU does.
_OPTIONS = ("--std=c++17", "-default-device", "--fmad=false", f"-DMOST_LANES={MOST_LANES}")
_DRIVER_LIBRARY = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"
_building = threading.Lock()


class Built(NamedTuple):
    image: bytes
    log: str


def returned(call: Any, *arguments: Any) -> Any:
    """What a function of cuda-bindings gives after its status."""
    status, *values = call(*arguments)
    if status:
        raise CompilerError(f"{call.__name__} gives {getattr(status, 'name', status)}")
    return values[0] if len(values) == 1 else values


def _fetched(get_size: Any, get: Any, program: Any) -> bytes:
    returned(get, program, content := bytearray(returned(get_size, program)))
    return bytes(content)


def build(architecture: int, variant: Variant, options: Sequence[str] = (), as_ptx: bool = False) -> Built:
    """`architecture` is 80 for sm_80. A card that NVRTC does not know gets PTX, which its driver finishes."""
    from cuda.bindings import nvrtc

    known = [own for own in returned(nvrtc.nvrtcGetSupportedArchs) if own <= architecture]
    if not known:
        raise CompilerError(f"this NVRTC cannot build for sm_{architecture}")
    as_ptx, files = as_ptx or architecture not in known, dict(sources(MAIN_FILE))
    words = [*_OPTIONS, f"-arch={'compute' if as_ptx else 'sm'}_{max(known)}", *options]
    words += [f"-DIS_ECONOMIC={variant.is_economic:d}", *variant.definitions]
    main, names = files.pop(MAIN_FILE.name), [name.encode() for name in files]
    program = returned(nvrtc.nvrtcCreateProgram, main, MAIN_FILE.name.encode(), len(files), [*files.values()], names)
    try:
        (status,) = nvrtc.nvrtcCompileProgram(program, len(words), [word.encode() for word in words])
        log = _fetched(nvrtc.nvrtcGetProgramLogSize, nvrtc.nvrtcGetProgramLog, program).decode(errors="replace")
        if status:
            errors = [line for line in log.splitlines() if "error" in line]
            raise CompilerError(f"NVRTC failed: {(errors or [status.name])[0]}")
        if as_ptx:
            return Built(_fetched(nvrtc.nvrtcGetPTXSize, nvrtc.nvrtcGetPTX, program), log)
        return Built(_fetched(nvrtc.nvrtcGetCUBINSize, nvrtc.nvrtcGetCUBIN, program), log)
    finally:
        nvrtc.nvrtcDestroyProgram(program)


@cache
def _image(architecture: int, variant: Variant) -> tuple[bytes, str | None]:
    from cuda.bindings import nvrtc

    digest = hashlib.sha256(
        repr((_OPTIONS, returned(nvrtc.nvrtcVersion), variant, sources(MAIN_FILE))).encode()
    ).hexdigest()
    path = (folder := cache_folder()) and folder / f"kernels_sm{architecture}_{digest[:24]}.bin"
    return cached(path, lambda: build(architecture, variant).image)


def image_for(card: int, variant: Variant) -> tuple[bytes, str | None]:
    """With why the cache is of no use, if it is not. It waits for a build that is under way."""
    from cuda.bindings import driver

    returned(driver.cuInit, 0)
    device, attribute = returned(driver.cuDeviceGet, card), driver.CUdevice_attribute
    major, minor = (
        returned(driver.cuDeviceGetAttribute, own, device)
        for own in (
            attribute.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR,
            attribute.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR,
        )
    )
    with _building:
        return _image(10 * major + minor, variant)


def _build_for(device: str, slot: int, variant: Variant) -> None:
    # What fails here fails again when the kernels are loaded, and is said then.
    with contextlib.suppress(Exception):
        ctypes.CDLL(_DRIVER_LIBRARY)
        from cuda.bindings import driver

        returned(driver.cuInit, 0)
        image_for(int(device.partition(":")[2] or slot % returned(driver.cuDeviceGetCount)), variant)


def begin_building(device: str, slot: int, variant: Variant) -> None:
    """For the card that the setting `device` would give the job in this `slot`, if there is one."""
    pool = ThreadPoolExecutor(1)
    pool.submit(_build_for, device, slot, variant)
    pool.shutdown(wait=False)
