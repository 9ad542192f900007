"""The failures that a user can mend. Commands print them as one message, without a traceback."""

import difflib
import re
from collections.abc import Iterable
from typing import Any


class GspsoError(Exception):
    """Base of every failure that gspso explains."""

    exit_status = 1
    result: Any = None
    """From `gspso.solve`: what rolling windows had kept before one failed."""


class InputError(GspsoError, ValueError):
    """A case, a file or a setting is wrong."""

    exit_status = 2


class InfeasibleError(GspsoError):
    """It is proven that no schedule exists."""

    exit_status = 3


class NoScheduleError(GspsoError):
    """The search found no schedule, though one may exist."""

    exit_status = 4


class StorageError(GspsoError):
    """A result could not be written, or a stored one is damaged."""

    exit_status = 5


# Words that look alike and mean different things. A hint never swaps one for another of its kind.
_CONFUSABLE_WORDS = (
    {"w", "kw", "mw", "gw", "wh", "kwh", "mwh", "gwh", "h", "hours", "s", "minutes", "ms", "kmh", "share", "pct", "pu"},
    {"min", "max", "initial", "final"},
    {"up", "down"},
    {"upper", "lower"},
    {"start", "stop", "shutdown"},
    {"in", "out"},
    {"buy", "sell"},
    {"pump", "generate"},
    {"cost", "price", "time", "mw", "mwh"},
    {"load", "wind", "price"},
    {"energy", "reserve", "fuel", "co2"},
)


def _changes_meaning(word: str, choice: str) -> bool:
    written, offered = (set(re.findall(r"[^\W_]+", text.lower())) for text in (word, choice))
    return any((written - offered) & kind and (offered - written) & kind for kind in _CONFUSABLE_WORDS)


def listed(names: Iterable[str], most: int) -> str:
    """The first `most`, and how many more there are."""
    every = list(names)
    return ", ".join(every[:most]) + f" and {len(every) - most} more" * (len(every) > most)


def nearest(name: str, names: Iterable[str], least_likeness: float = 0.5) -> str | None:
    """The asset that a misspelt name may mean, whatever its case."""
    folded = {other.casefold(): other for other in names if other != name}
    found = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=least_likeness)
    return folded[found[0]] if found else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the nearest choice that could be meant, or lists the choices when none is near."""
    known = list(choices)
    if not known:
        return "There is none at all."
    nearest = difflib.get_close_matches(word, known, n=1)
    if nearest and not _changes_meaning(word, nearest[0]):
        return f"Did you mean '{nearest[0]}'?"
    # A longer key that holds the whole word, as upper_max_mwh holds max_mwh.
    if holders := [choice for choice in known if f"_{word}_" in f"_{choice}_"]:
        return f"Did you mean {' or '.join(map(repr, holders[:3]))}?"
    return f"Choose from: {', '.join(known[:30])}{', ...' if len(known) > 30 else ''}."
