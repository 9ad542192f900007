"""Draws the moves of the local search.

A *row* is a unit or a plant. Its *choice* in an hour is on or off, or the plant's mode. In a move, one row chooses
otherwise for some hours, and up to two more rows answer, mostly in the same hours. Most moves shift a start or a stop.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from gspso.model import streams
from gspso.model.commitment import has_short_spells
from gspso.model.problem import Problem
from gspso.model.search import pick
from gspso.swarm.repair.economic import Economics
from gspso.swarm.repair.machines import PUMPS
from gspso.swarm.repair.storage import has_modes

# A move's first row always changes, and the others with these chances.
CHANCES = (1.0, 0.6, 0.25)
# A further row changes in hours of its own with this chance, as when a pump moves to another night.
APART_CHANCE = 0.2
# For each move that begins in the middle of a spell, so many begin at its edge.
EDGE_MOVES = 3
# Weights are whole numbers up to this, so that their sums are the same in any batch and on any device.
MOST_WEIGHT = 1000


class Edit(NamedTuple):
    """One row's part in each move."""

    row: Tensor
    """[trial, move]."""
    genes: Tensor
    """[trial, move, hour]: the row's new genes."""
    hours: Tensor
    """[trial, move, hour]: where they take the place of the old ones."""


class _Draws(NamedTuple):
    """The random numbers of one edit, each [trial, move]."""

    place: Tensor
    row: Tensor
    length: Tensor
    direction: Tensor
    mode: Tensor
    taking_part: Tensor
    apart: Tensor


def _chosen(weights: Tensor, draws: Tensor) -> Tensor:
    """Choose places along the last axis by their `weights`, one for each of the `draws` from 0 to 1."""
    so_far = weights.cumsum(-1)
    places = torch.searchsorted(so_far, (draws.double() * so_far[..., -1:]).long(), right=True)
    return places.clamp(max=weights.shape[-1] - 1)


class Moves:
    """Knows what the rows of so many trials may choose."""

    def __init__(self, problem: Problem, tables: Economics, trials: int) -> None:
        units, machines, release = problem.units, tables.storage.machines, tables.release
        assert release is not None
        (self._units, _, plants), self._has_min_times = problem.assets, problem.traits.has_min_times

        def by_row(of_units: Tensor, of_plants: Tensor | float) -> Tensor:
            """Return [trial, row, hour]."""
            parts = (of_units, self._units), (torch.as_tensor(of_plants, device=of_units.device), plants)
            return torch.cat([own.float().expand(trials, 1, rows, problem.hours) for own, rows in parts], 2)[:, 0]

        self._is_free = by_row(units.may_run & ~units.must_run, has_modes(tables.storage)) > 0
        self._is_cut = by_row(release.holds.is_cut, 0) > 0
        self._lean = (
            by_row(release.outlook_worth / release.shift_worth, 0).nan_to_num().clamp(-MOST_WEIGHT, MOST_WEIGHT)
        )
        times_h = [by_row(own, 1)[0, :, :1] for own in (units.min_up_h, units.min_down_h, units.initial_h)]
        self._times_h = torch.cat(times_h, -1)
        off, on = torch.zeros_like(units.min_mw), torch.ones_like(units.min_mw)
        genes = by_row(off, -machines.most_pump_mw), by_row(off, 0), by_row(on, machines.most_generate_mw)
        self._genes = torch.stack(genes, 2)
        """[trial, row, choice, hour]: the gene that makes each choice, counted from pumping."""

    def are_allowed(self, genes: Tensor, rows: Tensor) -> Tensor:
        """Say whether these `rows` [trial, n] keep their minimum times with `genes` [trial, n, hour]."""
        if not self._has_min_times:
            return torch.ones_like(rows, dtype=torch.bool)
        up_h, down_h, initial_h = self._times_h[rows].split(1, -1)
        return ~has_short_spells(up_h, down_h, initial_h > 0, pick(self._is_cut, rows), genes > 0.5)

    def _weights(self, choices: Tensor, is_at_an_edge: Tensor) -> Tensor:
        """Weigh the places at which a move may begin. In a spell, those count most that the outlook doubts."""
        sureness = (self._lean * (2 * choices - 1)).clamp(min=0)
        edges = self._is_free & is_at_an_edge
        middles = self._is_free * (MOST_WEIGHT / (1 + sureness.square())).ceil().long()
        edge_count, middle_weight = (own.sum((1, 2), keepdim=True).clamp(min=1) for own in (edges, middles))
        return edges * (EDGE_MOVES * middle_weight // edge_count) + middles

    def _span(self, row: Tensor, hour: Tensor, new: Tensor, edges: tuple[Tensor, Tensor], draws: _Draws) -> Tensor:
        """Return the hours [trial, move, hour] of edits that begin at these places, and lead into their spells."""
        hours = self._is_free.shape[-1]
        is_first, is_last = (own.flatten(1).gather(1, row * hours + hour) for own in edges)
        # Short moves are the likeliest, but a new spell must last for its minimum time.
        least_h = torch.where(is_first | is_last, 1, self._times_h[row, (new == 0).long()])
        length_h = (draws.length.square() * math.log(hours + 1)).exp().floor().maximum(least_h)
        is_forward = torch.where(is_first == is_last, draws.direction < 0.5, is_first)
        since_h = torch.arange(hours, device=row.device) - torch.where(is_forward, hour, hour + 1 - length_h)[..., None]
        return (since_h >= 0) & (since_h < length_h[..., None])

    def drawn(self, choices: Tensor, keys: Tensor, count: int) -> list[Edit]:
        """Draw so many moves away from each trial's `choices` [trial, row, hour]."""
        (trials, _, hours), device = choices.shape, choices.device
        every_hour, trial = torch.arange(hours, device=device), torch.arange(trials, device=device)[:, None]
        starts, stops = (choices != choices.roll(1, -1)) & (every_hour > 0), choices != choices.roll(-1, -1)
        weights = self._weights(choices, starts | (stops & (every_hour < hours - 1)))
        edges = starts | (every_hour == 0), stops | (every_hour == hours - 1)
        shape = len(CHANCES), len(_Draws._fields), count
        numbers = streams.fine_uniform(streams.fine_keys(keys), math.prod(shape)).view(trials, *shape).movedim(0, 2)
        first_hour = _chosen(weights.flatten(1), _Draws(*numbers[0]).place) % hours
        edits: list[Edit] = []
        for chance, draws in zip(CHANCES, map(_Draws._make, numbers), strict=True):
            cell, answers = _chosen(weights.flatten(1), draws.place), (draws.apart > APART_CHANCE) & bool(edits)
            beside = _chosen(pick(weights.mT, first_hour), draws.row[..., None])[..., 0] if edits else 0
            row, hour = torch.where(answers, beside, cell // hours), torch.where(answers, first_hour, cell % hours)
            old = choices[trial, row, hour]
            other_mode = (old - PUMPS + 1 + (draws.mode < 0.5)) % 3 + PUMPS
            new = torch.where(row < self._units, 1 - old, other_mode)
            span = self._span(row, hour, new, edges, draws)
            span = torch.where(answers[..., None], edits[0].hours, span) if edits else span
            span = span & (choices[trial, row] != new[..., None]) & self._is_free[trial, row]
            genes = self._genes[trial, row, (new - PUMPS).long()]
            edits.append(Edit(row, genes, span & (draws.taking_part < chance)[..., None]))
        return edits
