"""The search knows ramps only about starts and stops. Now and then an exact dispatch reviews its leader.

Where that misses load or reserve, the hour gets a margin, which the search must cover from then on.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.dispatch import dispatch
from gspso.memetic.clearing import reserve_room_mw
from gspso.memetic.commitment import commitment, in_mode
from gspso.memetic.constants import Constants
from gspso.memetic.curves import running
from gspso.memetic.particles import Particles
from gspso.model.profit import total
from gspso.results import validator

# A tenth of the validator's tolerance, so that what passes here passes there.
MISSED_MW = 1e-4
# Margins fade with each review passed, since the commitment that called for them may be long gone.
MARGIN_KEPT = 0.85
# A review dispatches candidates of so many unit-hours in all, which takes about as long as an iteration.
MOST_CANDIDATES, CANDIDATE_UNIT_HOURS = 8, 1500
# Rows of the margins.
MORE_RESERVE, MORE_SLACK = 0, 1


class Reviews(NamedTuple):
    """[trial, 1, ...]."""

    margins_mw: Tensor
    """[..., more reserve or more slack, hour]."""
    kept_on: Tensor
    """The best that passed a review."""
    kept_storage_mw: Tensor
    kept_fitness: Tensor
    seen_fitness: Tensor
    """That of the last leader reviewed, unless it missed."""


def no_reviews(particles: Particles) -> Reviews:
    first = Particles(*(part[:, :1].clone() for part in particles))
    trials, _, _, hours = first.on.shape
    margins_mw = first.fitness.new_zeros(trials, 1, len((MORE_RESERVE, MORE_SLACK)), hours)
    return Reviews(margins_mw, first.on, first.storage_mw, first.fitness, first.fitness.clone())


def with_margins(constants: Constants, margins_mw: Tensor) -> Constants:
    reserve_mw, slack_mw = margins_mw.split(1, -2)
    hours = constants.hours._replace(required_mw=constants.hours.required_mw + reserve_mw, slack_mw=slack_mw)
    return constants._replace(hours=hours)


def _spare_mw(constants: Constants, on: Tensor, storage_mw: Tensor) -> Array:
    """The greatest margins that a commitment would still meet: [trial, margin, hour]."""
    fleet, hours = constants.fleet, constants.hours
    sizes = running(fleet, in_mode(fleet, commitment(fleet, constants.problem.units, on))).sizes
    demand_mw = hours.demand_mw - total(storage_mw)
    wind_mw = sum((1 - hours.wind_share) * offer.size_mw for offer in hours.wind)
    others_mw = wind_mw + sum(offer.size_mw for offer in hours.market)
    reserve_mw = torch.minimum(sizes.cap_mw - demand_mw + others_mw, reserve_room_mw(hours, sizes)) - hours.required_mw
    return torch.cat([reserve_mw, demand_mw - sizes.floor_mw], -2)[:, 0].cpu().numpy()


def _worth_a_look(leader: np.ndarray, candidates: np.ndarray) -> list[np.ndarray]:
    """Some commitments other than the leader's, where a dispatch is cheap: the estimate may rank them wrongly."""
    distinct = {candidate.tobytes(): candidate for candidate in candidates if (candidate != leader).any()}
    return list(distinct.values())[: min(MOST_CANDIDATES, CANDIDATE_UNIT_HOURS // leader.size)]


def _review(case: Case, on: np.ndarray, storage_mw: Array, reviews: Reviews, trial: int) -> Array | None:
    """What an exact dispatch misses, [margin, hour]. If nothing, and it is the best, `reviews` keeps it in place."""
    if (found := dispatch(case, on, storage_mw)) is None:
        return None
    schedule, misses = found
    missed_mw = np.array([misses.short_mw + misses.reserve_short_mw, misses.surplus_mw])
    fitness = validator.profit(case, schedule) - case.load_revenue
    if missed_mw.max() <= MISSED_MW and fitness > reviews.kept_fitness[trial]:
        reviews.kept_on[trial] = torch.from_numpy(on)
        reviews.kept_storage_mw[trial] = torch.from_numpy(schedule.generate_mw - schedule.pump_mw)
        reviews.kept_fitness[trial] = fitness
    return missed_mw * (missed_mw > MISSED_MW)


def reviewed(
    constants: Constants, cases: Sequence[Case], leaders: Particles, candidates: Tensor, reviews: Reviews
) -> Reviews:
    """`constants` are without margins, `cases` has each trial's, and `candidates` more commitments. This syncs."""
    spare_mw = _spare_mw(constants, leaders.on, leaders.storage_mw)
    # No margin is asked that the widest commitment could not give.
    most_mw = _spare_mw(constants, constants.problem.series.widest.expand_as(leaders.on), leaders.storage_mw)
    on, storage_mw = leaders.on[:, 0].cpu().numpy(), leaders.storage_mw[:, 0].cpu().numpy()
    is_new = (leaders.fitness != reviews.seen_fitness).cpu()
    reviews = Reviews(*(part.to("cpu", copy=True) for part in reviews._replace(seen_fitness=leaders.fitness)))
    for trial, (case, others) in enumerate(zip(cases, candidates.cpu().numpy(), strict=True)):
        margins_mw = reviews.margins_mw[trial, 0].numpy()
        missed_mw = _review(case, on[trial], storage_mw[trial], reviews, trial) if is_new[trial] else None
        if missed_mw is not None and missed_mw.any():
            wanted_mw = spare_mw[trial] + missed_mw
            wanted_mw[MORE_RESERVE] = np.minimum(wanted_mw[MORE_RESERVE], most_mw[trial, MORE_RESERVE])
            margins_mw[:] = np.maximum(margins_mw, wanted_mw * (missed_mw > 0))
            # The leader that mends the miss may have the very same fitness, if that takes a unit which idles for free.
            reviews.seen_fitness[trial] = torch.inf
        elif missed_mw is not None:
            margins_mw *= MARGIN_KEPT
        for candidate in _worth_a_look(on[trial], others):
            _review(case, candidate, storage_mw[trial], reviews, trial)
    return Reviews(*(part.to(leaders.on.device) for part in reviews))


def kept_schedules(cases: Sequence[Case], reviews: Reviews) -> list[Schedule | None]:
    """Each trial's best that passed a review, dispatched."""
    parts = (reviews.kept_on, reviews.kept_storage_mw, reviews.kept_fitness)
    kept = zip(cases, *(part[:, 0].cpu().numpy() for part in parts), strict=True)
    found = (dispatch(case, on, storage_mw) if fitness > -np.inf else None for case, on, storage_mw, fitness in kept)
    return [pair and pair[0] for pair in found]
