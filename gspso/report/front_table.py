"""Sets fronts of profit against an extra cost beside each other, as text."""

from collections.abc import Mapping

import numpy as np

from gspso.case.series import Array
from gspso.report.numbers import money
from gspso.results.front import compromise, hypervolume, reference_point

Fronts = Mapping[str, tuple[Array, Array]]
"""Maps each run's label to the profits and the extra costs of its front, with the most profitable point first."""
FRONT_TEXT = (
    "The extra cost is unweighted. A ring marks each compromise. "
    "The hypervolume is a share of the box from the best of both objectives to a point a tenth beyond the worst."
)


def front_table(fronts: Fronts, sign: int) -> list[list[str]]:
    """Set the fronts beside each other, with one reference point for all. `sign` is -1 to show costs."""
    profits, extras = map(np.concatenate, zip(*fronts.values(), strict=True))
    reference, quantity = reference_point(profits, extras), "profit" if sign > 0 else "cost"
    box = (profits.max() - reference[0]) * (reference[1] - extras.min())
    rows = [["run", "points", f"best {quantity}", "least extra", f"compromise: {quantity}", "its extra", "hypervolume"]]
    for label, (profits, extras) in fronts.items():
        chosen = compromise(profits, extras)
        amounts = map(money, (sign * profits[0], extras[-1], sign * profits[chosen], extras[chosen]))
        share = f"{hypervolume(profits, extras, reference) / box:.4f}" if box else "-"
        rows.append([label, str(len(profits)), *amounts, share])
    return rows
