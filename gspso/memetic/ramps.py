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
from gspso.memetic.step import Particles, Terrain
from gspso.model.profit import total

# A case, a commitment and a storage schedule, to a schedule and its [short, surplus, reserve short] MW.
Settle = Callable[[Case, Any, Any], tuple[Schedule, Any] | None]
Price = Callable[[Case, Schedule], float]
MISSED_MW = 1e-4
# Margins fade with each review passed, since the commitment that called for them may be long gone.
MARGIN_KEPT = 0.85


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


def reviewed(
    terrain: Terrain, cases: Sequence[Case], leaders: Particles, reviews: Reviews, settle: Settle, price: Price
) -> Reviews:
    """`terrain` is without margins, and `cases` has each trial's. This waits for the device."""
    problem = terrain.problem
    spare = _spare_mw(terrain, leaders.on, leaders.storage_mw).cpu().numpy()
    # No margin is asked that the widest commitment could not give.
    most = _spare_mw(terrain, problem.series.widest.expand_as(leaders.on), leaders.storage_mw).cpu().numpy()
    on, storage_mw, _, fitness = (part.cpu().numpy() for part in leaders)
    margins, kept_on, kept_storage, kept_fitness, seen = (part.cpu().numpy().copy() for part in reviews)
    for trial in np.flatnonzero(fitness != seen):
        case, found = cases[trial], settle(cases[trial], on[trial, 0], storage_mw[trial, 0])
        if found is None:
            continue
        schedule, (short, surplus, reserve_short) = found
        missed = np.array([short + reserve_short, surplus])
        margins[trial] *= MARGIN_KEPT
        if (missed > MISSED_MW).any():
            margins[trial] /= MARGIN_KEPT
            wanted = spare[trial, 0] + missed
            wanted[0] = np.minimum(wanted[0], most[trial, 0, 0])
            margins[trial, 0] = np.maximum(margins[trial, 0], wanted * (missed > MISSED_MW))
        elif (worth := price(case, schedule) - case.energy_price @ case.load_mw) > kept_fitness[trial, 0]:
            kept_on[trial], kept_fitness[trial], kept_storage[trial] = (
                on[trial],
                worth,
                schedule.generate_mw - schedule.pump_mw,
            )
    parts = (margins, kept_on, kept_storage, kept_fitness, fitness)
    return Reviews(*(torch.tensor(part, device=leaders.on.device) for part in parts))
