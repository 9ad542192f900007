"""Makes the frames of a search's convergence curves from its progress."""

import math
from collections.abc import Iterator, Sequence

from gspso.batch.monitor import Frame
from gspso.results.progress import Progress


def frame_of(progress: Progress, trials: slice | Sequence[int], iteration: int, iterations_run: int) -> Frame:
    """Return how these `trials` stood after an iteration. Their evaluations count as spread evenly over those run."""
    bound = float(progress.bound[0]) if len(progress.bound) == 1 else math.inf
    evaluations = round(progress.evaluations[trials].mean() * (iteration + 1) / iterations_run)
    return Frame(iteration, progress.history[trials, progress.sample_of(iteration)], bound, evaluations=evaluations)


def frames_of(progress: Progress, trials: slice | Sequence[int], iterations_run: int) -> Iterator[Frame]:
    """Yield the frames of these `trials` from the first iteration on."""
    for iteration in progress.iterations_sampled().tolist():
        if iteration < iterations_run:
            yield frame_of(progress, trials, iteration, iterations_run)
