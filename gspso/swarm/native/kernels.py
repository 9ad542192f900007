"""Hands tensors to the kernels of kernels.cpp."""

import ctypes
from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor

from gspso.compiler.sources import fields, struct_type
from gspso.swarm.evaluation import Decided, Objective, Priced, decide, price
from gspso.swarm.memory import arrived, leaders, with_hourly_bests
from gspso.swarm.native.launchers import Launcher
from gspso.swarm.native.layout import Layout, layout_of
from gspso.swarm.native.variants import MAIN_FILE
from gspso.swarm.state import Constants, State, Swarm, observed

# So many genes are priced at a time in all scenarios: what fits a CPU's cache, or about 4 GB of a card.
EAGER_CPU_VALUES, EAGER_CARD_VALUES = 300_000, 10_000_000


def _struct(name: str, values: Mapping[str, Any]) -> ctypes.Structure:
    """Tensors go by address, so they must be contiguous, and outlive the call. What is left out is null."""
    words = []
    for field in fields(MAIN_FILE, name):
        if not isinstance(value := values.get(field, 0), int):
            assert value.is_contiguous()
            value = value.data_ptr()
        words.append(value)
    return struct_type(MAIN_FILE, name)(*words)


class EagerSteps:
    """Repairs and prices particles in plain PyTorch, where the kernels are off."""

    price, decide = staticmethod(price), staticmethod(decide)

    def committed_fitness(self, objective: Objective, position: Tensor) -> Tensor:
        """Return the fitness [trial, particle] of committed particles. A single trial's are priced in each scenario."""
        trials, (*_, genes, hours) = max(len(position), len(objective.problem.series.load_mw)), position.shape
        most_values = EAGER_CPU_VALUES if position.is_cpu else EAGER_CARD_VALUES
        parts = position.split(max(most_values // (trials * genes * hours), 1), 1)
        return torch.cat([price(objective, own.expand(trials, -1, -1, -1), True).fitness for own in parts], 1)


class NativeKernels:
    """Moves, repairs and prices particles with the compiled C++ kernels.

    It keeps the tables of one objective, so every call must pass that one, and chunks that share it must take turns.
    A call may raise CompilerError.
    """

    def __init__(self, launcher: Launcher) -> None:
        self._launcher = launcher
        self._layout: Layout | None = None
        self._spare_position: Tensor | None = None

    def _run(
        self, objective: Objective, trials: int, position: Tensor, room: Mapping[str, Any], flight: Mapping[str, Any]
    ) -> None:
        """Price the particles at `position` into `room`, after the move that `flight` asks for."""
        particles, scenarios = position.shape[1], len(objective.problem.series.load_mw)
        if self._layout is None or len(self._layout.addresses) < trials:
            self._layout = layout_of(objective, trials)
        layout, sharing = self._layout, particles * (trials if scenarios == 1 else 1)
        shape = self._launcher.shape(trials * particles, layout.variant)
        values = {"trials": trials, "particles": particles, "sharing": sharing, "workers": shape.blocks, **room}
        values |= {
            "genes": position,
            "own_genes": len(position) == trials,
            "sizes": layout.sizes,
            "trial_tables": layout.addresses,
        }
        if shape.block_values:
            values["scratch_values"] = shape.block_values
            values["scratch_memory"] = position.new_empty(shape.blocks * shape.block_values)
        self._launcher.launch("step", shape, _struct("Pricing", values), _struct("Flight", flight))

    def _rank(self, kernel: str, swarm: Swarm, **room: Tensor) -> None:
        trials, particles, genes, hours = swarm.position.shape
        shape = self._launcher.shape(trials, None)
        values = {"trials": trials, "particles": particles, "workers": shape.blocks, "size": genes * hours, **room}
        self._launcher.launch(kernel, shape, _struct("Ranking", swarm._asdict() | values))

    def _room_to_price(self, objective: Objective, position: Tensor) -> Priced:
        (trials, particles, _, hours), (_, _, plants) = position.shape, objective.problem.assets
        profit, miss_mw, storage_mw = (position.new_empty(trials, particles, rows, hours) for rows in (1, 1, plants))
        return Priced(profit, miss_mw, storage_mw, position.new_empty(trials, particles, dtype=torch.float64))

    def price(self, objective: Objective, position: Tensor, is_committed: bool = False) -> Priced:
        priced = self._room_to_price(objective, position)
        self._run(
            objective, len(position), position.contiguous(), priced._asdict() | {"is_committed": is_committed}, {}
        )
        return priced

    def decide(self, objective: Objective, position: Tensor, is_committed: bool = False) -> Decided:
        (trials, particles, _, hours), (units, _, plants) = position.shape, objective.problem.assets
        decided = Decided(*(position.new_empty(trials, particles, rows, hours) for rows in (units, plants)))
        self._run(objective, trials, position.contiguous(), decided._asdict() | {"is_committed": is_committed}, {})
        return decided

    def committed_fitness(self, objective: Objective, position: Tensor) -> Tensor:
        trials = max(len(position), len(objective.problem.series.load_mw))
        fitness = position.new_empty(trials, position.shape[1], dtype=torch.float64)
        self._run(objective, trials, position.contiguous(), {"is_committed": True, "fitness": fitness}, {})
        return fitness

    def arrived(self, constants: Constants, state: State, position: Tensor, velocity: Tensor) -> State:
        """Price the particles at their new `position`, and update their own bests.

        Unlike its eager twin in memory.py, it writes over the `state` that it is given.
        """
        if state.hourly is not None:
            return arrived(self.price, constants, state, position, velocity)
        swarm = state.swarm._replace(position=position.contiguous(), velocity=velocity)
        bests = {"keeps_bests": True, "best_fitness": swarm.best_fitness, "best_position": swarm.best_position}
        self._run(constants.objective, len(position), swarm.position, {"fitness": swarm.fitness}, bests)
        return State(swarm, None)

    def _leaders(self, state: State, kind: str) -> Tensor:
        swarm, hourly = state
        if kind != "global" or hourly is not None:
            return leaders(state, kind)
        trials, _, *genes = swarm.position.shape
        self._rank("lead", swarm, leader=(leader := swarm.position.new_empty(trials, 1, *genes)))
        return leader

    def fly(
        self, congregates: bool, leader_kind: str, constants: Constants, state: State, draws: Tensor, progress: Tensor
    ) -> tuple[State, Tensor]:
        """As `fly` in flight.py, but it writes over the `state` that it is given, which halves its memory traffic."""
        (swarm, hourly), objective, leader = state, constants.objective, self._leaders(state, leader_kind)
        position = self._spare_position
        if position is None or position.shape != swarm.position.shape:
            position = torch.empty_like(swarm.position)
        values = swarm._asdict() | {"new_position": position, "leader": leader, "draws": draws, "progress": progress}
        values |= {"parameters": constants.parameters, "places": constants.places, "leaders": leader.shape[1]}
        flight = values | {"congregates": congregates, "keeps_bests": hourly is None}
        if hourly is not None:
            priced = self._room_to_price(objective, position)
            self._run(objective, len(position), position, priced._asdict(), flight)
            state = with_hourly_bests(self.price, constants, state, position, swarm.velocity, priced)
            seen = observed(state, torch.ones_like(priced.fitness))
        else:
            self._run(objective, len(position), position, {"fitness": swarm.fitness}, flight)
            self._rank("observe", swarm, seen=(seen := swarm.fitness.new_empty(len(position), 3)))
            state = State(swarm._replace(position=position), None)
        self._spare_position = swarm.position
        return state, seen
