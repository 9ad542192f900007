"""The keys that make a case infeasible: an irreducible set of them, by Junker's (2004) QuickXplain.

A key is tried by lifting it to the value at which it forbids nothing. Ratings, the load and the market always stay.
"""

from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np

from gspso.case.features import Place
from gspso.case.keys import STAYS, declared
from gspso.case.scenarios import value_at, with_series
from gspso.case.schema import Case, declared_at
from gspso.case.storage import Plant
from gspso.errors import listed

MOST_LISTED = 12


def _restricting(case: Case) -> Iterator[Place]:
    for place, part in case.parts().items():
        for name, own in declared(type(part)).items():
            is_last_level = name == "upper_final_mwh" and isinstance(part, Plant) and not part.has_free_end
            if is_last_level or (own.key.lifted is not STAYS and np.any(getattr(part, name) != own.key.lifted)):
                yield (*place, name)


def _lifted(case: Case, places: Collection[Place]) -> Case:
    values = {}
    for place in places:
        value, stated = declared_at(place).key.lifted, value_at(case, place)
        values[place] = np.full_like(stated, value) if isinstance(stated, np.ndarray) and value is not None else value
        if place[-1] == "upper_final_mwh":
            values[*place[:-1], "water_value"] = 0.0
    return with_series(case, values)


def conflict(case: Case, is_infeasible: Callable[[Case], bool]) -> list[Place]:
    """With all the other keys lifted the case is still infeasible, but not without any one of these."""
    every = list(_restricting(case))

    def fails_with(kept: Sequence[Place]) -> bool:
        return is_infeasible(_lifted(case, set(every).difference(kept)))

    def needed(kept: list[Place], open_ones: list[Place], has_grown: bool) -> list[Place]:
        if has_grown and fails_with(kept):
            return []
        if len(open_ones) == 1:
            return open_ones
        first, second = open_ones[: len(open_ones) // 2], open_ones[len(open_ones) // 2 :]
        of_second = needed(kept + first, second, True)
        return needed(kept + of_second, first, bool(of_second)) + of_second

    return needed([], every, True) if every and fails_with(every) else []


def in_words(places: Sequence[Place]) -> str:
    keys = listed(map(".".join, places), MOST_LISTED)
    return f"The keys that conflict, with each other or with the load and the ratings: {keys}"
