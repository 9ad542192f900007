"""One move of Passino's bacteria, eqs. (19) to (21). Profit is maximised, so J is minus the fitness."""

import torch
from torch import Tensor

from gspso.model.streams import three_uniforms
from gspso.swarm.state import Constants, Swarm, evaluate, moved_to, observed, squared_distances


def swarming_cost(
    position: Tensor, depth: Tensor, attract_width: Tensor, height: Tensor, repel_width: Tensor
) -> Tensor:
    """J_cc of eq. (20): [trial, particle]. Bacteria attract from afar, and repel when close."""
    apart = squared_distances(position)
    return (height * torch.exp(-repel_width * apart) - depth * torch.exp(-attract_width * apart)).sum(-1)


def move(constants: Constants, swarm: Swarm, draws: Tensor, tumbling: Tensor) -> tuple[Swarm, Tensor]:
    """A tumble of all if `tumbling` is 1; else a further step of those whose last one was a gain."""
    step, *swarming = constants.parameters[..., None, None]
    r1, r2, _ = three_uniforms(draws[0], constants.places)
    tumbles = tumbling > 0
    heading = (r2 - 0.5) * (r2 - 0.5).square().mean((-2, -1), keepdim=True).rsqrt()
    direction = torch.where(tumbles, heading, swarm.velocity)
    unborn = swarm.best_fitness == -torch.inf
    moves = tumbles | (swarm.felt < torch.inf)
    stepped = (swarm.position + (step * moves[..., None])[..., None] * direction).clamp(0, 1)
    position = torch.where(unborn[..., None, None], r1, stepped)

    before = torch.where(tumbles, swarm.fitness - swarming_cost(swarm.position, *swarming), swarm.felt)
    swarm = moved_to(swarm, position, direction, evaluate(constants, position))
    felt = swarm.fitness - swarming_cost(position, *swarming)
    swarm = swarm._replace(
        felt=torch.where(moves & ~unborn & (felt > before), felt, torch.inf),
        health=swarm.health + torch.where(tumbles, torch.where(unborn, felt, before), 0),
    )
    return swarm, observed(swarm, moves)
