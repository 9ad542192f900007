"""Where the swarms' C++ begins, and the variants in which it is built."""

from pathlib import Path
from typing import NamedTuple

from gspso.case.schema import Case
from gspso.swarm.honours import goes_by_the_hour

MAIN_FILE = Path(__file__).with_name("kernels.cpp")


class Variant(NamedTuple):
    """What a build is made for. Each has a library of its own, so that the rest pay nothing for it."""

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
