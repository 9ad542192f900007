"""The search knows ramps only about starts and stops. Now and then an exact dispatch reviews its leader.

Where that misses load or reserve, the hour gets a margin, which the search must cover from then on.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.memetic.clearing import running
from gspso.memetic.fleet import commitment, in_mode
from gspso.memetic.particles import Particles, Terrain
from gspso.model.profit import total

# A case, a commitment and a storage schedule, to a schedule and its [short, surplus, reserve short] MW.
Settle = Callable[[Case, Any, Any], tuple[Schedule, Any] | None]
Price = Callable[[Case, Schedule], float]
MISSED_MW = 1e-4
# Margins fade with each review passed, since the commitment that called for them may be long gone.
MARGIN_KEPT = 0.85
MOST_RIVALS, RIVAL_UNIT_HOURS = 8, 1500


class Reviews(NamedTuple):
    """[trial, 1, ...]."""

    margins_mw: Tensor
    """[..., more reserve or more slack, hour]."""
    kept_on: Tensor
    """The best that passed a review."""
    kept_storage_mw: Tensor
    kept_fitness: Tensor
    seen_fitness: Tensor
    """That of the last leader reviewed."""


def no_reviews(particles: Particles) -> Reviews:
    on, storage_mw, _, fitness = (part[:, :1].clone() for part in particles)
    return Reviews(fitness.new_zeros(len(on), 1, 2, on.shape[-1]), on, storage_mw, fitness, fitness.clone())


def with_margins(terrain: Terrain, margins_mw: Tensor) -> Terrain:
    reserve, slack = margins_mw.split(1, -2)
    return terrain._replace(
        hours=terrain.hours._replace(required_mw=terrain.hours.required_mw + reserve, slack_mw=slack)
    )


def _spare_mw(terrain: Terrain, on: Tensor, storage_mw: Tensor) -> Tensor:
    """The greatest margins that a commitment would still meet: [trial, 1, 2, hour]."""
    fleet, hours = terrain.fleet, terrain.hours
    units = running(fleet, in_mode(fleet, commitment(fleet, terrain.problem.units, on)))
    demand = hours.demand_mw - total(storage_mw)
    others = sum((1 - hours.wind_share) * offer.size_mw for offer in hours.wind) + sum(
        offer.size_mw for offer in hours.market
    )
    return torch.cat(
        [torch.minimum(units.cap_mw - demand + others, units.room_mw) - hours.required_mw, demand - units.floor_mw], -2
    )


def _worth_a_look(leader: np.ndarray, rivals: np.ndarray) -> list[np.ndarray]:
    """Some commitments other than the leader's, where a dispatch is cheap: the estimate may rank them wrongly."""
    distinct = {rival.tobytes(): rival for rival in rivals if (rival != leader).any()}
    return list(distinct.values())[: min(MOST_RIVALS, RIVAL_UNIT_HOURS // leader.size)]


def reviewed(
    terrain: Terrain,
    cases: Sequence[Case],
    leaders: Particles,
    rivals: Tensor,
    reviews: Reviews,
    settle: Settle,
    price: Price,
) -> Reviews:
    """`terrain` is without margins, `cases` has each trial's, and `rivals` more commitments. This syncs."""
    spare = _spare_mw(terrain, leaders.on, leaders.storage_mw).cpu().numpy()
    # No margin is asked that the widest commitment could not give.
    most = _spare_mw(terrain, terrain.problem.series.widest.expand_as(leaders.on), leaders.storage_mw).cpu().numpy()
    on, storage_mw, _, fitness = (part.cpu().numpy() for part in leaders)
    margins, kept_on, kept_storage, kept_fitness, seen = (part.cpu().numpy().copy() for part in reviews)

    def missed_mw(trial: int, commitment: np.ndarray) -> np.ndarray | None:
        """[more reserve or more slack, hour]. A schedule that misses nothing is kept if it is the best."""
        if (found := settle(case := cases[trial], commitment, storage_mw[trial, 0])) is None:
            return None
        schedule, (short, surplus, reserve_short) = found
        missed = np.array([short + reserve_short, surplus])
        worth = price(case, schedule) - case.energy_price @ case.load_mw
        if missed.max() <= MISSED_MW and worth > kept_fitness[trial, 0]:
            kept_on[trial], kept_storage[trial] = commitment, schedule.generate_mw - schedule.pump_mw
            kept_fitness[trial] = worth
        return missed * (missed > MISSED_MW)

    for trial, others in enumerate(rivals.cpu().numpy()):
        missed = missed_mw(trial, on[trial, 0]) if fitness[trial] != seen[trial] else None
        if missed is not None and missed.any():
            wanted = spare[trial, 0] + missed
            wanted[0] = np.minimum(wanted[0], most[trial, 0, 0])
            margins[trial, 0] = np.maximum(margins[trial, 0], wanted * (missed > 0))
        elif missed is not None:
            margins[trial] *= MARGIN_KEPT
        for rival in _worth_a_look(on[trial, 0], others):
            missed_mw(trial, rival)
    parts = (margins, kept_on, kept_storage, kept_fitness, fitness)
    return Reviews(*(torch.tensor(part, device=leaders.on.device) for part in parts))
