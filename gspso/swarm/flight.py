"""One iteration of a particle swarm: steps 1 to 3 of the paper's section 3.4."""

import torch
from torch import Tensor

from gspso.model.search import pick
from gspso.model.streams import three_uniforms
from gspso.swarm.memory import Arriving, leaders
from gspso.swarm.state import Constants, State, Swarm, observed
from gspso.swarm.velocity import Flight, Rule, inertia_weight


def move(
    rule: Rule,
    constants: Constants,
    swarm: Swarm,
    leader: Tensor,
    draws: Tensor,
    progress: Tensor,
    has_births: bool = True,
) -> tuple[Tensor, Tensor]:
    """The new position, eq. (17), and velocity.

    `draws` is [2, trial, particle] int32: the genes' stream keys, and the congregators.
    """
    c1, c2, c3, inertia_max, inertia_min, constriction = constants.parameters[..., None, None, None]
    keys, congregators = draws
    r1, r2, r3 = three_uniforms(keys, constants.places)
    flight = Flight(
        position=swarm.position,
        velocity=swarm.velocity,
        own_best=swarm.best_position,
        leader=leader.expand_as(swarm.position).clone(),
        congregator=pick(swarm.position, congregators),
        inertia=inertia_weight(inertia_max, inertia_min, progress),
        c1=c1, c2=c2, c3=c3, r1=r1, r2=r2, r3=r3,
    )  # fmt: skip
    # No step need be longer than a gene's range, and a longer one could grow without end.
    velocity = (constriction * rule(flight)).clamp_(-1, 1)
    position = (swarm.position + velocity).clamp_(0, 1)
    if not has_births:
        return position, velocity
    return torch.where(swarm.are_unborn, r1, position), torch.where(swarm.are_unborn, r2 - 0.5, velocity)


def fly(
    arriving: Arriving,
    rule: Rule,
    leader: str,
    constants: Constants,
    state: State,
    draws: Tensor,
    progress: Tensor,
    has_births: bool = True,
) -> tuple[State, Tensor]:
    """A `Step`, once the first three are given. Unless it `has_births`, no particle may be unborn."""
    position, velocity = move(rule, constants, state.swarm, leaders(state, leader), draws, progress, has_births)
    state = arriving(constants, state, position, velocity)
    return state, observed(state, torch.ones_like(state.swarm.fitness))
