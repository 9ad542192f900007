"""`algo=evox`: runs one of EvoX's algorithms as a trial like any other.

EvoX draws from PyTorch's own generator, which knows no trials. So each trial is a chunk of its own, and seeds that
generator before every step. The algorithm runs on the CPU, and its particles are priced on the run's device.
"""

import contextlib
import inspect
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import torch
from torch import Tensor

from gspso.errors import InputError, suggest
from gspso.model import streams
from gspso.results.progress import Trial
from gspso.settings.algorithms import ParticleSwarm
from gspso.swarm.counting import CountingChunk
from gspso.swarm.setup import SwarmSetup

# An evolution strategy begins in the middle of the genes' range, with this standard deviation.
FIRST_SPREAD = 0.25


def kind_named(name: object) -> type:
    """Import EvoX, and return its algorithm of this name."""
    try:
        from evox import algorithms
    except ImportError:
        raise InputError("algo=evox needs EvoX: pip install evox") from None
    kinds = {own: getattr(algorithms, own) for own in algorithms.__all__}
    kinds = {own: kind for own, kind in kinds.items() if "n_objs" not in inspect.signature(kind).parameters}
    if not isinstance(name, str) or name not in kinds:
        raise InputError(f"algo.own.name: EvoX has no '{name}' for one objective. {suggest(str(name), kinds)}")
    return kinds[name]


def _algorithm(own: Mapping[str, Any], particles: int, genes: int) -> Any:
    """Make the algorithm that `algo.own` names. Its constructor is asked only for what it has a parameter for."""
    kind, ones = kind_named(own.get("name")), torch.ones(genes)
    known = {"pop_size": particles, "lb": 0 * ones, "ub": ones, "sigma": FIRST_SPREAD, "init_std": FIRST_SPREAD * ones}
    known |= dict.fromkeys(("mean_init", "center_init", "init_mean"), ones / 2)
    parameters = inspect.signature(kind).parameters
    given = {key: value for key, value in known.items() if key in parameters}
    if "init_covar" in parameters:
        given["init_covar"] = FIRST_SPREAD**2 * torch.eye(genes)
    try:
        return kind(**given | {key: value for key, value in own.items() if key != "name"})
    except Exception as failure:  # EvoX checks its arguments in many ways.
        raise InputError(f"algo.own: EvoX's {own['name']}: {type(failure).__name__}: {failure}") from None


def _state_of(algorithm: Any) -> Iterator[tuple[str, Tensor]]:
    """Yield all that a step may change. EvoX keeps some of it in plain attributes."""
    yield from algorithm.state_dict().items()
    yield from ((name, own) for name, own in vars(algorithm).items() if isinstance(own, Tensor))


class EvoxChunk(CountingChunk):
    """Runs one trial of an EvoX algorithm. Its swarm only copies the last population, for TensorBoard's figures."""

    algo: ParticleSwarm

    def __init__(self, search: SwarmSetup, trials: Sequence[Trial]) -> None:
        super().__init__(search, trials)
        self._own_settings = search.own_settings(trials[0])
        with self._seeded():
            self._algorithm = _algorithm(self._own_settings, self.algo.particles, search.places.numel())
        self._algorithm.evaluate = self._cost_of

    @contextlib.contextmanager
    def _seeded(self) -> Iterator[None]:
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(int(streams.branch(self.keys, self.steps)))
            yield

    def _cost_of(self, population: Tensor) -> Tensor:
        position = population.nan_to_num().reshape(1, len(population), *self.search.places.shape)
        swarm, fitness = self.state.swarm, self.evaluated(position)
        if fitness.shape == swarm.fitness.shape:
            position = position.to(swarm.position).clamp(0, 1)
            swarm = swarm._replace(position=position, fitness=fitness, best_position=position, best_fitness=fitness)
            self.state = self.state._replace(swarm=swarm)
        return -fitness[0].to(population)

    def saved(self) -> list[Tensor]:
        self.memory = {name: own[None] for name, own in _state_of(self._algorithm)}
        return super().saved()

    def restore(self, tensors: Sequence[Tensor]) -> None:
        super().restore(tensors)
        for name, own in self.memory.items():
            holder, _, key = name.rpartition(".")
            module, value = self._algorithm.get_submodule(holder), own[0].cpu()
            is_parameter = isinstance(getattr(module, key, None), torch.nn.Parameter)
            setattr(module, key, torch.nn.Parameter(value, requires_grad=False) if is_parameter else value)

    def step(self, progress: float) -> None:
        spent_before, name = self.spent, self._own_settings["name"]
        with self._seeded():
            # Some have a generator of their own, which would else give every trial the same numbers.
            for own in filter(lambda own: isinstance(own, torch.Generator), vars(self._algorithm).values()):
                own.manual_seed(int(torch.randint(2**62, ())))
            try:
                (self._algorithm.step if self.steps else self._algorithm.init_step)()
            except (AssertionError, IndexError, RuntimeError, TypeError, ValueError) as failure:
                if isinstance(failure, torch.OutOfMemoryError):
                    raise
                raise InputError(f"algo=evox: {name} has failed: {failure!r:.300}") from failure
        if self.spent == spent_before:
            raise InputError(f"algo=evox: {name} has made a step without an evaluation")
