"""The words for a case's farms and for what its plants store, so that a solar park is not called wind."""

from collections.abc import Collection
from typing import NamedTuple


class Words(NamedTuple):
    farms: str
    stored: str
    """What the plants hold."""
    stored_value: str
    pumped: str


def words_for(kinds: Collection[str]) -> Words:
    """Return the words that suit assets of these kinds."""
    farms = " and ".join(kind for kind in ("wind", "solar") if kind in kinds) or "wind"
    if "battery" not in kinds:
        return Words(farms, "water", "water value", "pumped")
    return Words(farms, "stored energy", "value of stored energy", "charged")
