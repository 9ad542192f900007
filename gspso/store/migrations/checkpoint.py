"""Brings the content of an earlier checkpoint to the newest version.

Versions 2, 3 and 6 only added arrays. A schedule that lacks spill, a plant's reserve or offers has them at 0, as any
`Schedule` does, and the same holds for a window's checkpoint.

A hedged plan's incumbent from before version 8 may lack the sides of zones. Only the programme can tell, so it is
`Planner` that drops an incumbent which does not fit.
"""

from typing import Any

import numpy as np

# From this version on, the economic repair's genes shift worths. Earlier ones stand for no schedule any more.
SHIFTING_GENES_VERSION = 9
# From this version on, the default algorithm searches with a swarm of genes. Its earlier particles were commitments.
STARTING_SWARM_VERSION = 10


def _has_earlier_particles(header: dict[str, Any], arrays: dict[str, np.ndarray], is_economic: bool) -> bool:
    """Say whether a search is under way whose state today's searches cannot read."""
    if not header["states"]:
        return False
    if (first := arrays["state0"]).dtype == bool:
        # Once its search has ended, a hedged plan's state begins with a single commitment.
        return header["version"] < STARTING_SWARM_VERSION and first.ndim > 2
    return is_economic and header["version"] < SHIFTING_GENES_VERSION


def migrated_checkpoint(
    header: dict[str, Any], arrays: dict[str, np.ndarray], is_economic: bool
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the header and the arrays as they would be written now.

    `is_economic` says that they are of the economic repair.
    """
    header, arrays = dict(header), dict(arrays)
    if "wave_iteration" in header:
        header["batch_iteration"] = header.pop("wave_iteration")
    if _has_earlier_particles(header, arrays, is_economic):
        # The trials that had not ended begin again. `RunFolder.keep_reported` saves what they had found.
        header |= {"states": 0, "batch_iteration": 0, "begins_again": True}
        arrays |= {name: arrays[name].copy() for name in ("evaluations", "history")}
        arrays["evaluations"][header["done"] :], arrays["history"][header["done"] :] = 0, np.nan
    if stand := header.pop("stand", None):
        # The heuristics begin anew, from the same incumbent and bound and with the work that is left.
        header["loop"] = {key: stand[key] for key in ("work", "is_proven")}
    return header, arrays
