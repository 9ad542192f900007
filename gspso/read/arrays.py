"""Reads versioned files of arrays with a JSON header. They hold no pickles, so loading one runs no code."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from gspso.errors import StorageError


def read_arrays(path: Path, version: int, mend: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The zip format's checksums catch damage; `mend` tells the user what to do about it."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files}
        header = json.loads(arrays.pop("header").tobytes())
        is_newer = header["version"] > version
    except Exception as failure:  # zipfile, zlib and NumPy each report damage in ways of their own.
        raise StorageError(f"{path} is damaged or missing ({type(failure).__name__}); {mend}") from None
    if is_newer:
        raise StorageError(
            f"{path} has version {header['version']}, newer than this gspso reads ({version}); upgrade gspso"
        )
    return header, arrays
