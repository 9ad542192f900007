"""A card's kernels are tried against the eager step before a run trusts them."""

from functools import partial

import torch
from torch import Tensor

from gspso.compiler.sources import CompilerError
from gspso.model import streams
from gspso.model.nested import mapped
from gspso.model.search import INFEASIBLE
from gspso.swarm.evaluation import price
from gspso.swarm.flight import fly
from gspso.swarm.native.kernels import NativeKernels
from gspso.swarm.native.launchers import Launcher
from gspso.swarm.state import Constants, unborn_state
from gspso.swarm.velocity import congregation

PARTICLES = 16
# c1, c2, c3, the two inertias and the constriction: any that move the particles will do.
PARAMETERS = (0.9, 0.7, 0.5, 0.9, 0.4, 1.0)
# The two round differently, and a gene on a threshold may so turn a unit on in one of them only.
GENE_ROUNDING, PROFIT_ROUNDING, LEAST_ALIKE = 1e-5, 1e-4, 0.75


def _alike(own: Tensor, eager: Tensor, rounding: Tensor) -> Tensor:
    """Of fitnesses."""
    return ((own - eager).abs() <= rounding) | ((own < INFEASIBLE) & (eager < INFEASIBLE))


def refuse_differing(launcher: Launcher, constants: Constants) -> None:
    """A small swarm of one trial is born and flies once. Raises CompilerError where the kernels end elsewhere."""
    device, kernels = constants.places.device, NativeKernels(launcher)
    constants = constants._replace(flows=None, parameters=torch.tensor(PARAMETERS, device=device)[:, None])
    state, progress = unborn_state(1, PARTICLES, constants), torch.zeros((), device=device)
    keys, agreements = streams.fan_out(torch.arange(2, device=device), 1, PARTICLES), {}
    for step, own_keys in zip(("birth", "flight"), keys, strict=True):
        draws = torch.stack([streams.as_int32(own_keys), (own_keys % PARTICLES).int()])
        (own, _), seen = kernels.fly(True, "global", constants, mapped(torch.clone, state), draws, progress)
        best_before = state.swarm.best_fitness
        state, _ = fly(price, congregation, "global", constants, state, draws, progress)
        eager, priced = state.swarm, price(constants.objective, state.swarm.position)
        alike = partial(_alike, rounding=PROFIT_ROUNDING * priced.profit.abs().sum((-2, -1)))
        are_alike = alike(own.fitness, eager.fitness) & alike(own.best_fitness, eager.best_fitness)
        are_alike &= alike(kernels.price(constants.objective, eager.position).fitness, eager.fitness)
        # Where the new fitness ties with the best, either position may be kept.
        is_tied = alike(eager.fitness, best_before) & (step == "flight")
        are_alike &= is_tied | ((own.best_position - eager.best_position).abs().amax((-2, -1)) <= GENE_ROUNDING)
        apart = torch.maximum((own.position - eager.position).abs(), (own.velocity - eager.velocity).abs())
        agreements[f"positions after a {step}"] = (apart <= GENE_ROUNDING).all()
        agreements[f"prices after a {step}"] = are_alike.double().mean() >= LEAST_ALIKE
        agreements[f"records after a {step}"] = seen[0, 0] == own.best_fitness.amax()
    for what, agrees in zip(agreements, torch.stack([*agreements.values()]).tolist(), strict=True):
        if not agrees:
            raise CompilerError(f"the kernel's {what} differ from the eager step's")
