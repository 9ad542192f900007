"""The moves of Passino's bacteria, eqs. (19) to (21). Profit is maximised, so J is minus the fitness."""

import torch
from torch import Tensor

from gspso.model.streams import three_uniforms
from gspso.swarm.evaluation import Pricing
from gspso.swarm.memory import arrived
from gspso.swarm.state import Constants, State, observed, squared_distances


def swarming_cost(
    position: Tensor, depth: Tensor, attract_width: Tensor, height: Tensor, repel_width: Tensor
) -> Tensor:
    """J_cc of eq. (20): [trial, particle]. Bacteria attract from afar, and repel when close."""
    apart = squared_distances(position)
    return (height * torch.exp(-repel_width * apart) - depth * torch.exp(-attract_width * apart)).sum(-1)


def _felt(constants: Constants, state: State) -> Tensor:
    _, *swarming = constants.parameters[..., None, None]
    return state.swarm.fitness - swarming_cost(state.swarm.position, *swarming)


def tumble(pricing: Pricing, constants: Constants, state: State, draws: Tensor, _: Tensor) -> tuple[State, Tensor]:
    """Every bacterium takes a step in a new direction, eq. (19)."""
    before, (step, *_swarming), (keys, _congregators) = state.swarm, constants.parameters[..., None, None, None], draws
    r1, r2, _r3 = three_uniforms(keys, constants.places)
    heading = (r2 - 0.5) * (r2 - 0.5).square().mean((-2, -1), keepdim=True).rsqrt()
    position = torch.where(before.are_unborn, r1, (before.position + step * heading).clamp(0, 1))
    felt_before, is_newborn = _felt(constants, state), before.are_unborn[..., 0, 0]
    state = arrived(pricing, constants, state, position, heading)
    felt = _felt(constants, state)
    swarm = state.swarm._replace(
        felt=torch.where(~is_newborn & (felt > felt_before), felt, torch.inf),
        health=before.health + torch.where(is_newborn, felt, felt_before),
    )
    return State(swarm, None), observed(state, torch.ones_like(felt))


def swim(pricing: Pricing, constants: Constants, state: State, _draws: Tensor, _: Tensor) -> tuple[State, Tensor]:
    """Those whose last step was a gain take another the same way."""
    before, (step, *_swarming) = state.swarm, constants.parameters[..., None, None, None]
    swims = before.felt < torch.inf
    position = (before.position + step * swims[..., None, None] * before.velocity).clamp(0, 1)
    state = arrived(pricing, constants, state, position, before.velocity)
    felt = _felt(constants, state)
    return State(state.swarm._replace(felt=torch.where(felt > before.felt, felt, torch.inf)), None), observed(
        state, swims
    )
