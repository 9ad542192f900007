"""The velocity rules. One of your own is a function like these."""

import math
from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from gspso.settings.own import OwnFunction


class Flight(NamedTuple):
    """What a velocity rule sees. All broadcast to [trial, particle, gene, hour]; genes lie in [0, 1]."""

    position: Tensor
    velocity: Tensor
    own_best: Tensor
    leader: Tensor
    """The best position so far of the whole swarm, or of the nearest better particle."""
    congregator: Tensor
    """The position of a particle drawn at random."""
    inertia: Tensor
    c1: Tensor
    c2: Tensor
    c3: Tensor
    r1: Tensor
    """Uniform in (0, 1), drawn afresh for every gene, as are r2 and r3."""
    r2: Tensor
    r3: Tensor


Rule = Callable[[Flight], Tensor]


def conventional(flight: Flight) -> Tensor:
    """Eq. (14), within its brackets."""
    return (
        flight.inertia * flight.velocity
        + flight.c1 * flight.r1 * (flight.own_best - flight.position)
        + flight.c2 * flight.r2 * (flight.leader - flight.position)
    )


def congregation(flight: Flight) -> Tensor:
    """Eq. (18), within its brackets."""
    return conventional(flight) + flight.c3 * flight.r3 * (flight.congregator - flight.position)


def inertia_weight(highest: Tensor, lowest: Tensor, progress: Tensor) -> Tensor:
    """Eq. (15); `progress` is iter / max iter."""
    return highest - (highest - lowest) * progress


def constriction_factor(c1: float, c2: float) -> float:
    """Eq. (16)."""
    phi = c1 + c2
    return 2 / abs(2 - phi - math.sqrt(phi * phi - 4 * phi))


RULES: dict[str, Rule] = {"conventional": conventional, "congregation": congregation}


def refuse_faulty(rule: OwnFunction) -> None:
    """Tries a user's rule on a tiny swarm, so that a fault in it is named at once."""
    genes, coefficient = torch.full((2, 3, 4, 5), 0.5), torch.full((2, 1, 1, 1), 0.5)
    coefficients = ("inertia", "c1", "c2", "c3")
    velocity = rule(Flight(*(coefficient if name in coefficients else genes.clone() for name in Flight._fields)))
    if not isinstance(velocity, Tensor) or velocity.shape != genes.shape or velocity.dtype != genes.dtype:
        raise rule.fault("the rule must return a tensor with the shape and type of flight.position")
