"""A monitor with a progress bar."""

import contextlib
import sys

from tqdm import tqdm

from gspso.batch.monitor import Monitor
from gspso.results.progress import Progress

LAYOUT = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"


class BarMonitor(Monitor):
    """Unless it `is_asked_for`, the bar shows only on a terminal."""

    def __init__(self, time_limit_s: float | None, is_asked_for: bool = False) -> None:
        super().__init__(time_limit_s)
        self._is_asked_for = is_asked_for
        self._bar: tqdm | None = None

    def say(self, text: str) -> None:
        # A closed pipe must not cost the run its results.
        with contextlib.suppress(OSError):
            tqdm.write(text)
            sys.stdout.flush()

    def advanced(self, share: float) -> None:
        if self._bar is None:
            self._bar = tqdm(total=1.0, bar_format=LAYOUT, leave=False, disable=False if self._is_asked_for else None)
        self._bar.update(min(share, 1.0) - self._bar.n)

    def end_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None

    def restore(self, name: str) -> Progress | None:
        """Each of a study's solves has a bar of its own."""
        self.end_bar()
        return None
