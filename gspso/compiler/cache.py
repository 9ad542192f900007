"""Built kernels on disk. Each file ends in the digest of the rest, since loading a damaged one kills the process."""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

DIGEST_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path | None:
    """None for a user without a home."""
    chosen = os.environ.get("TORCHINDUCTOR_CACHE_DIR")
    # Once Inductor has run, it has put its own default there, which the next process would not know.
    if chosen and Path(chosen).parent == Path(tempfile.gettempdir()) and Path(chosen).name.startswith("torchinductor_"):
        chosen = None
    try:
        return Path(chosen or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "gspso").absolute()
    except RuntimeError:
        return None


def cached(path: Path | None, build: Callable[[], bytes]) -> tuple[bytes, str | None]:
    """The content that `path` has or is given, and why it could not be kept there, if it could not."""
    if path is None:
        return build(), "there is no home folder"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[:-DIGEST_BYTES]).digest() == stored[-DIGEST_BYTES:]:
            return stored[:-DIGEST_BYTES], None
    content = build()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            (whole := Path(scratch, path.name)).write_bytes(content + hashlib.sha256(content).digest())
            whole.replace(path)
    except OSError as failure:
        return content, f"{path.parent} cannot be written: {failure.strerror}"
    return content, None


def without_cache(fault: str) -> str:
    return f"The kernels are built for this run alone, since {fault}. XDG_CACHE_HOME names another cache."
