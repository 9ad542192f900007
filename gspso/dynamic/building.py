"""Builds the kernels, which takes about a second on a machine's first run. This file imports nothing that is slow."""

import ctypes
import threading
from functools import cache
from pathlib import Path

from gspso.compiler.library import load_library
from gspso.compiler.sources import CompilerError

MAIN_FILE = Path(__file__).with_name("kernels.cpp")
# -O3 builds twice as long, and runs hardly faster.
_OPTIONS = ("-O2", "-ftree-vectorize", "-fno-exceptions")
_loading = threading.Lock()


@cache
def _loaded() -> tuple[ctypes.CDLL | None, list[str]]:
    said: list[str] = []
    try:
        loaded = load_library(MAIN_FILE, _OPTIONS, said.append)
    except CompilerError as failure:
        return None, [f"The dynamic programme cannot be built, so HiGHS takes longer: {failure}"]
    loaded.cheapest_path.restype = loaded.cheapest_labelled.restype = ctypes.c_double
    return loaded, said


def library() -> ctypes.CDLL | None:
    """None on a machine that cannot build it."""
    with _loading:
        return _loaded()[0]


def remarks() -> list[str]:
    """What the user should know of the build."""
    with _loading:
        return _loaded()[1]


def begin_building() -> None:
    """On another core, while Python's imports go on."""
    threading.Thread(target=library, name="compiler").start()
