"""Keeps a copy of the files with a user's own functions in a run's folder, so that the run can be repeated."""

import hashlib
import importlib.util
from pathlib import Path

from gspso.errors import InputError, StorageError
from gspso.read.document import read_mapping
from gspso.read.own_functions import load_function, named_functions
from gspso.read.text import read_bytes, user_path
from gspso.settings.algorithms import Algorithm
from gspso.settings.own import OwnFunctions
from gspso.store.files import replacing, write_json
from gspso.store.folder import RunFolder


def _file_of(place: str) -> Path | None:
    """Return the file that FILE.py or MODULE stands for, if there is one."""
    if place.endswith(".py"):
        return path if (path := user_path(place)).is_file() else None
    try:
        spec = importlib.util.find_spec(place)
    except (ImportError, ValueError):
        return None
    return Path(spec.origin) if spec and spec.has_location and spec.origin else None


def _digest(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()


def kept_functions(folder: RunFolder, algo: Algorithm, is_resumed: bool) -> OwnFunctions:
    """Copy the functions that `algo` names, or refuse them if the run's work was done with other code.

    Return those whose files have gone, loaded from their copies.
    """
    home, from_copies = folder.path / "functions", {}
    hashes_file = home / "sha256.json"
    hashes = read_mapping(hashes_file) if hashes_file.exists() else {}
    for key, name in named_functions(algo).items():
        place, _, function = name.rpartition(":")
        file, copy = _file_of(place), home / f"{key}.py"
        # Until a run has any work, its functions may still be mended.
        if file and not (key in hashes and folder.has_work()):
            with replacing(copy) as stream:
                stream.write(read_bytes(file))
            write_json(hashes_file, hashes := hashes | {key: _digest(copy)})
        elif file and _digest(file) != hashes[key]:
            raise InputError(
                f"algo.{key}: {file} has changed since this run began. "
                f"Put back {copy}, or move the file away, and the run goes on with that copy"
            )
        elif key in hashes and not file and is_resumed:
            if not copy.is_file() or _digest(copy) != hashes[key]:
                raise StorageError(f"algo.{key}: {place} has gone, and {copy} is not the code that this run began with")
            from_copies[key] = load_function(key, f"{copy}:{function}")
    return OwnFunctions(**from_copies)
