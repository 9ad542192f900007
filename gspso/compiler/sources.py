"""The C++ sources of a library, and the layout of their structs."""

import ctypes
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path


class CompilerError(Exception):
    """The kernels cannot be built, loaded or launched."""


def sources(main_file: Path) -> Mapping[str, bytes]:
    """All that lie beside the `main_file`, by their names."""
    return {
        path.name: path.read_bytes() for path in sorted(main_file.parent.iterdir()) if path.suffix in (".h", ".cpp")
    }


@cache
def fields(main_file: Path, struct: str) -> list[str]:
    """The names in a struct, in order."""
    body = b"".join(sources(main_file).values()).decode().partition(f"struct {struct} {{")[2].partition("}")[0]
    return re.findall(r"(\w+)[,;]", re.sub("//.*", "", body))


@cache
def struct_type(main_file: Path, struct: str) -> type[ctypes.Structure]:
    """Every field is an int64_t or an address."""
    layout = [(name, ctypes.c_int64) for name in fields(main_file, struct)]
    return type(struct, (ctypes.Structure,), {"_fields_": layout})
