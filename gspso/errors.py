"""The failures that a user can mend. Commands print them as one message, without a traceback."""

import difflib
from collections.abc import Iterable


class GspsoError(Exception):
    """Base of every failure that gspso explains."""

    exit_status = 1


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


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the nearest choice, or lists the choices when none is near."""
    known = list(choices)
    nearest = difflib.get_close_matches(word, known, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(known[:30])}{', ...' if len(known) > 30 else ''}."
