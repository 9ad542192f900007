"""A user's own functions, called so that a fault in one is told with its file and line."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from gspso.errors import InputError


class Interruption(BaseException):
    """gspso raises this through a user's function to end it. It is no fault, and `except Exception` lets it pass."""


@dataclass(frozen=True)
class OwnFunction:
    key: str
    """The setting that names it."""
    function: Callable[..., Any]

    @property
    def _code(self) -> Any:
        """Also of a partial function, or of an object that can be called."""
        inner = getattr(self.function, "func", self.function)
        return getattr(inner, "__code__", None) or getattr(type(inner).__call__, "__code__", None)

    def fault(self, text: str, line: int | None = None) -> InputError:
        """Without a `line`, it names the function's first."""
        place = f"{code.co_filename}, line {line or code.co_firstlineno}" if (code := self._code) else self.function
        return InputError(f"algo.{self.key}: {place}: {text}")

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.function(*arguments)
        except Exception as failure:  # The user's own code may raise anything.
            # The search answers this one with smaller batches.
            if type(failure).__name__ == "OutOfMemoryError":
                raise
            line = last_line_in(self._code and self._code.co_filename, failure)
            raise self.fault(f"{type(failure).__name__}: {failure}", line) from failure


def last_line_in(file: str | None, failure: BaseException) -> int | None:
    """Where a `failure` has last passed through this file."""
    lines = [frame.lineno for frame in traceback.extract_tb(failure.__traceback__) if frame.filename == file]
    return lines[-1] if lines else None


class OwnFunctions(NamedTuple):
    """By the keys of `algo` that name them."""

    velocity: OwnFunction | None = None
    propose: OwnFunction | None = None
    extra_cost: OwnFunction | None = None
    commit: OwnFunction | None = None
