"""The features with which the memetic searches are right. This is known before torch is imported."""

from gspso.case.features import CHANGING_DATA, CLASSIC, OPERATING_RULES, RAMPS, Method

# They simplify the ramps and some rules of the plants, and HiGHS then makes those exact.
MEMETIC_SEARCH = Method("the search", CLASSIC | CHANGING_DATA | OPERATING_RULES | {RAMPS})
HEDGED_SEARCH = Method("the hedged search", CLASSIC | CHANGING_DATA | OPERATING_RULES | {RAMPS})
