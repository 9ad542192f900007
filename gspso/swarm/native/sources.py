"""The C++ sources, and the layout of their structs."""

import ctypes
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gspso.case.schema import Case
from gspso.swarm.honours import goes_by_the_hour

MAIN_FILE = Path(__file__).with_name("kernels.cpp")


class CompilerError(Exception):
    """The kernels cannot be built, loaded or launched."""


class Variant(NamedTuple):
    """What a build is made for."""

    varies: bool
    """Whether ratings or costs have a value for each hour."""
    is_economic: bool
    is_stepwise: bool = False

    @property
    def definitions(self) -> list[str]:
        """For either compiler. A CPU's library has both repairs."""
        return ["-DVARYING"] * self.varies + ["-DSTEPWISE"] * self.is_stepwise


def variant_of(case: Case, repair: str) -> Variant:
    """What a case will most likely need, which is known before torch is imported."""
    return Variant(case.has_varying_units or case.has_varying_ratings, repair == "economic", goes_by_the_hour(case))


def sources() -> Mapping[str, bytes]:
    """By the file's name."""
    return {
        path.name: path.read_bytes() for path in sorted(MAIN_FILE.parent.iterdir()) if path.suffix in (".h", ".cpp")
    }


@cache
def fields(struct: str) -> list[str]:
    """The names in a struct, in order."""
    body = b"".join(sources().values()).decode().partition(f"struct {struct} {{")[2].partition("}")[0]
    return re.findall(r"(\w+)[,;]", body)


@cache
def struct_type(struct: str) -> type[ctypes.Structure]:
    """Every field is an int64_t or an address."""
    return type(struct, (ctypes.Structure,), {"_fields_": [(name, ctypes.c_int64) for name in fields(struct)]})
