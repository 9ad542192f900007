"""`algo.finish_audit`: whether the rest of a batch is worth finishing, judged by a pilot sample of its scenarios."""

from typing import NamedTuple

import numpy as np

from gspso.case.series import Array

# A scenario is like the pilot's if it lies at most this many times as far below its relaxation as any of them.
# This is in money, since a share of a thin profit varies too much.
LIKE_FACTOR = 1.5
# The finish pays if it gains this share of the gap that it is to prove.
PAYING_SHARE = 0.25


class Verdict(NamedTuple):
    trusted_distance: float
    """Up to so much money below its relaxation, a scenario's search is left as it is."""
    mean_gain: float
    """What the finish added to the pilot's, as a share."""


def verdict_of(searched: Array, finished: Array, relaxed: Array, gap: float) -> Verdict | None:
    """From the pilot's profits and bounds. None if all scenarios should be finished.

    That is so if the finish gained enough, and also if the relaxation proves most, which makes it cheap.
    """
    if not np.isfinite([searched, finished, relaxed]).all():
        return None
    gains, gaps = ((better - searched) / np.abs(better).clip(np.finfo(float).eps) for better in (finished, relaxed))
    if gains.mean() > PAYING_SHARE * gap or np.median(gaps) <= gap:
        return None
    return Verdict(LIKE_FACTOR * float((relaxed - searched).max()), float(gains.mean()))
