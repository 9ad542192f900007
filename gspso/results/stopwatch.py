"""Shares a run's time out among its phases, so that they add up to the whole."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass


@dataclass
class Stopwatch:
    seconds: dict[str, float]
    """The seconds that each phase has taken so far, by its name."""

    @contextlib.contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Add the time within to this phase, less all that has been added to any phase meanwhile."""
        began, counted_s = time.perf_counter(), sum(self.seconds.values())
        yield
        own_s = time.perf_counter() - began - (sum(self.seconds.values()) - counted_s)
        self.seconds[name] = max(self.seconds.get(name, 0) + own_s, 0)
