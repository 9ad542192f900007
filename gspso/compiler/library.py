"""Builds kernels for a CPU with the machine's C++ compiler, and loads them."""

import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

from gspso.compiler.cache import cache_folder, cached, without_cache
from gspso.compiler.sources import CompilerError, sources

# Without fused multiply-adds every processor rounds alike, and as PyTorch does.
_FLAGS = ("-std=c++17", "-shared", "-fPIC", "-ffp-contract=off", "-fno-trapping-math")
# The first that the compiler takes: all of the processor's instructions and cores, or less.
_OPTIONAL_FLAGS = (
    ("-march=native", "-mprefer-vector-width=512", "-fopenmp"),
    ("-march=native", "-fopenmp"),
    ("-march=native", "-fopenmp-simd"),
    ("-fopenmp",),
    (),
)


def _compiler() -> tuple[str, ...]:
    named = os.environ.get("CXX")
    for program, *arguments in map(shlex.split, [named] if named and named.strip() else ["g++", "c++", "clang++"]):
        if found := shutil.which(program):
            return found, *arguments
    raise CompilerError(f"CXX names {named}, which is not there" if named else "there is no C++ compiler; install g++")


def has_compiler() -> bool:
    try:
        return bool(_compiler())
    except CompilerError:
        return False


def _file_name(compiler: tuple[str, ...], main_file: Path) -> str:
    """A home folder may be shared by a cluster, and the code uses every instruction that its processor has."""
    about = Path("/proc/cpuinfo")
    lines = about.read_text().splitlines() if about.exists() else []
    features = sorted({line for line in lines if line.startswith(("flags", "Features"))}) or [platform.node()]
    digest = hashlib.sha256(repr((compiler, _FLAGS, platform.platform(), features, sources(main_file))).encode())
    return f"kernels_{digest.hexdigest()[:24]}.so"


def _built(compiler: tuple[str, ...], main_file: Path) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "kernels.so")
        for optional in _OPTIONAL_FLAGS:
            words = [*compiler, *_FLAGS, *optional, str(main_file), "-o", str(path)]
            # In a session of its own, so that Ctrl-C stops the run in good order and not the compiler.
            ended = subprocess.run(words, capture_output=True, text=True, errors="replace", start_new_session=True)
            if ended.returncode == 0:
                return path.read_bytes()
    raise CompilerError(f"{Path(compiler[0]).name} failed: {(ended.stderr.strip().splitlines() or ['no reason'])[0]}")


@cache
def _loaded(compiler: tuple[str, ...], main_file: Path, path: Path | None) -> tuple[ctypes.CDLL, str | None]:
    """With why the cache is of no use, if it is not."""
    content, fault = cached(path, partial(_built, compiler, main_file))
    if path and not fault:
        try:
            return ctypes.CDLL(str(path)), None
        except OSError:
            fault = f"programs in {path.parent} cannot be run"
    with tempfile.TemporaryDirectory() as scratch:
        (own := Path(scratch, "kernels.so")).write_bytes(content)
        return ctypes.CDLL(str(own)), fault


def load_library(main_file: Path, options: Sequence[str], say: Callable[[str], None]) -> ctypes.CDLL:
    """Raises CompilerError. The compiler is looked for even with a warm cache, so that results never depend on it."""
    compiler, folder = (*_compiler(), *options), cache_folder()
    try:
        library, fault = _loaded(compiler, main_file, folder and folder / _file_name(compiler, main_file))
    except OSError as failure:
        raise CompilerError(str(failure)) from None
    if fault:
        say(without_cache(fault))
    return library
