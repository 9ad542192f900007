"""Files of other scheduling tools, which are refused by their format's name."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gspso.errors import InputError

HEAD_BYTES = 65_536
_MATPOWER = re.compile(rb"\AMATLAB \d\.\d MAT-file|^[ \t]*(?:function\s+mpc\s*=|mpc\.\w+\s*=)", re.MULTILINE)
# A format's name, and the keys by which it is known.
_DOCUMENTS = (
    ("UnitCommitment.jl", {"Parameters", "Generators"}),
    ("UnitCommitment.jl", {"Parameters", "Buses"}),
    ("UnitCommitment.jl", {"Generators", "Buses"}),
    ("Egret", {"elements", "system"}),
    ("MATPOWER or PowerModels", {"baseMVA", "gen"}),
)


def _refusal(path: Path, name: str) -> InputError:
    return InputError(
        f"{path} is in the format of {name}, which gspso does not read. It reads its own cases, pglib-uc and PyPSA; "
        "or write the units as a table"
    )


def refuse_other_content(content: bytes, path: Path) -> None:
    if _MATPOWER.search(content[:HEAD_BYTES]):
        raise _refusal(path, "MATPOWER")


def refuse_other_document(document: Any, path: Path) -> None:
    for name, keys in _DOCUMENTS:
        if isinstance(document, Mapping) and keys <= document.keys():
            raise _refusal(path, name)
