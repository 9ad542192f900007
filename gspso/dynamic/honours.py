"""Which cases the dynamic programme takes."""

from gspso.case.features import CHANGING_DATA, CLASSIC, OPERATING_RULES, RAMPING, VARYING_LEVELS, Method
from gspso.case.schema import Case
from gspso.compiler.library import has_compiler

DYNAMIC_PROGRAMME = Method(
    "the dynamic programme", CLASSIC | CHANGING_DATA | OPERATING_RULES | RAMPING | {VARYING_LEVELS}
)
# Combinations in all steps together: a week of 15 switches, or of 13 in quarter hours. Each takes 8 bytes.
MOST_COMBINATIONS = 5_600_000


def has_dynamic_programme(case: Case, compile_setting: object) -> bool:
    """A unit is one switch. So is a plant, unless both of its flows have a minimum."""
    has_two = (case.plants("generate_min_mw") > 0) & (case.plants("pump_min_mw") > 0)
    switches = len(case.thermal) + len(case.storage) + int(has_two.sum())
    is_small = switches > 0 and case.steps * 2**switches <= MOST_COMBINATIONS
    is_allowed = str(compile_setting).lower() != "false"
    return is_small and is_allowed and DYNAMIC_PROGRAMME.takes(case) and has_compiler()
