"""Properties that are computed at their first use."""

import contextlib
import functools
from typing import TypeVar

Value = TypeVar("Value")


class cached_property(functools.cached_property[Value]):  # noqa: TID251
    """As in Python 3.12. Before that, all instances share one lock, so that scenarios side by side wait in a line."""

    def __set_name__(self, owner: type, name: str) -> None:
        super().__set_name__(owner, name)
        self.lock = contextlib.nullcontext()
