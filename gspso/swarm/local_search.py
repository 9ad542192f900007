"""Improves a trial's best schedule by local search, which finds the last tenths of a percent sooner than a swarm does.

A swarm moves all genes at once, so that a gain in one hour is mostly lost among the losses in others. Here a
*neighbour* differs from the best schedule by one move, which moves.py draws. All neighbours are priced as one batch,
each with the plants' best flows. The gainful moves that share no hour are then tried together.

Every particle here is *committed*: its units' genes are the commitment itself, and its plants' genes are the net
outputs that they wish for.
"""

from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor

from gspso.model.search import pick
from gspso.swarm.evaluation import Decided, Objective
from gspso.swarm.moves import Moves
from gspso.swarm.native.kernels import EagerSteps, NativeKernels
from gspso.swarm.repair.economic import Economics
from gspso.swarm.repair.machines import modes_at
from gspso.swarm.state import Best

# So many of the best moves are tried together.
JOINED_MOVES = 16


def _with_genes_in_mw(tables: Economics) -> Economics:
    """Return tables under which a plant's gene g wishes for 0.5 + (2g − 1) · 0.5 = g MW."""
    machines = tables.storage.machines
    half = torch.full_like(machines.middle_mw, 0.5)
    machines = machines._replace(middle_mw=half, reach_mw=half, leap_mw=0 * machines.leap_mw)
    return tables._replace(storage=tables.storage._replace(machines=machines))


class LocalSearch:
    """Improves the best schedules of a chunk's trials. `steps_for` gives an objective its kernels or eager steps."""

    def __init__(
        self, objective: Objective, trials: int, steps_for: Callable[[Objective], NativeKernels | EagerSteps]
    ) -> None:
        problem, tables, _ = objective
        assert isinstance(tables, Economics)
        self._moves, self._machines = Moves(problem, tables, trials), tables.storage.machines
        self._units, _, self._plants = problem.assets
        steps = steps_for(objective := objective._replace(repair=_with_genes_in_mw(tables)))
        self._decide, self._fitness_of = partial(steps.decide, objective), partial(steps.committed_fitness, objective)

    def committed(self, decided: Decided) -> Best:
        """Return the committed particles that stand for what a swarm has `decided`."""
        on, storage_mw = decided
        boldness = storage_mw.new_zeros(len(on), 1, 1, on.shape[-1])
        position = torch.cat([on.to(storage_mw.dtype), storage_mw, boldness], -2)
        return Best(position, self._fitness_of(position)[:, 0])

    def decided(self, position: Tensor) -> Decided:
        """Return the commitment, as bool, and the flows of committed particles."""
        on, storage_mw = self._decide(position, True)
        return Decided(on > 0, storage_mw)

    def _neighbours(self, position: Tensor, keys: Tensor, count: int) -> tuple[Tensor, Tensor, Tensor]:
        """Return so many neighbours, whether each keeps the minimum times, and the hours in which it differs."""
        on, wished_mw, _ = position.split([self._units, self._plants, 1], -2)
        choices = torch.cat([on, modes_at(self._machines, wished_mw)], -2)[:, 0]
        neighbours = position.expand(-1, count, -1, -1).clone(memory_format=torch.contiguous_format)
        edits = self._moves.drawn(choices, keys, count)
        # Whole rows are read and written by their numbers, which is several times as quick as any other indexing.
        every_row = neighbours.flatten(0, 2)
        first_rows = torch.arange(0, len(every_row), position.shape[2], device=on.device)

        def genes_in(row: Tensor) -> Tensor:
            return every_row.index_select(0, first_rows + row.flatten()).unflatten(0, row.shape)

        for row, genes, hours in edits:
            every_row.index_copy_(0, first_rows + row.flatten(), torch.where(hours, genes, genes_in(row)).flatten(0, 1))
        are_allowed = [self._moves.are_allowed(genes_in(row), row) for row, _, _ in edits]
        return neighbours, torch.stack(are_allowed).all(0), torch.stack([edit.hours for edit in edits]).any(0)

    def _joined(self, position: Tensor, neighbours: Tensor, changes: Tensor) -> tuple[Tensor, Tensor]:
        """Return particles of which the k-th has the moves of the first k `neighbours`, and whether each is allowed.

        A move is left out if an earlier one `changes` any of its hours.
        """
        (trials, count, genes, _), device = neighbours.shape, neighbours.device
        changes = changes & ~(changes & (changes.cumsum(1) > 1)).any(-1, keepdim=True)
        sources = (changes * torch.arange(1, count + 1, device=device)[:, None]).cumsum(1)
        joined = torch.cat([position, neighbours], 1).gather(1, sources[:, :, None].expand(-1, -1, genes, -1))
        rows = torch.arange(self._units, device=device).repeat(trials, count)
        are_allowed = self._moves.are_allowed(joined[:, :, : self._units].flatten(1, 2), rows)
        return joined, are_allowed.view(trials, count, self._units).all(-1)

    def improved(self, start: Best, keys: Tensor, count: int) -> Best:
        """Try so many neighbours of each trial's particle, and return the best that comes of them."""
        neighbours, is_allowed, changes = self._neighbours(start.position, keys, count)
        fitness = torch.where(is_allowed, self._fitness_of(neighbours), -torch.inf)
        fitness, best = (own[:, :JOINED_MOVES] for own in fitness.sort(descending=True, stable=True))
        gainful_changes = pick(changes, best) & (fitness > start.fitness[:, None])[..., None]
        joined, is_allowed = self._joined(start.position, pick(neighbours, best), gainful_changes)
        fitness = torch.where(is_allowed, self._fitness_of(joined), -torch.inf)
        fitness, winner = torch.cat([start.fitness[:, None], fitness], 1).max(1, keepdim=True)
        return Best(pick(torch.cat([start.position, joined], 1), winner), fitness[:, 0])
