"""The memetic swarm as a batched search."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.memetic.fleet import build_fleet
from gspso.memetic.hours import build_hours
from gspso.memetic.step import P, Particles, Terrain, either, evaluated, iterate, watered
from gspso.model import foraging, streams
from gspso.model.dispatch import dispatch
from gspso.model.problem import problem_for
from gspso.model.profit import to_schedules
from gspso.model.reservoir import net_output_mw
from gspso.model.search import INFEASIBLE, Trial, pick
from gspso.model.segments import Segments, segments
from gspso.settings import Memetic, Settings

CPU_CHUNK_CELLS = 300_000
# A gain below this share of the best fitness does not count against stalling.
NOTABLE_GAIN = 2e-6


class State(NamedTuple):
    """The particles' four parts, then one value a trial."""

    on: Tensor
    storage_mw: Tensor
    water: Tensor
    fitness: Tensor
    record: Tensor
    stalled: Tensor
    is_done: Tensor


class MemeticSearch:
    block_iterations = 1
    is_compiled = False
    compile_s = 0.0

    def __init__(
        self, cases: Sequence[Case], settings: Settings, device: torch.device, bounds: Sequence[float], settle=None
    ) -> None:
        assert isinstance(settings.algo, Memetic)
        self.cases, self.algo, self.seed, self.device, self.bounds = cases, settings.algo, settings.seed, device, bounds
        self.fleet = build_fleet(cases, device)
        case = cases[0]
        self.iterations = self.algo.iterations
        cells = self.algo.particles * case.hours * (len(self.fleet.unit_of) + 1)
        self.state_bytes, self.step_bytes = cells, 1000 * cells
        self.cpu_chunk_trials = max(1, CPU_CHUNK_CELLS // cells)
        self.price_scale = max(scenario.price_scale for scenario in cases)
        dearest = max(
            (
                max(e.cost for e in unit.start_cost)
                + min(max(unit.min_up_h, unit.min_down_h, 1), case.hours) * unit.max_mw * self.price_scale
                for unit in case.thermal.values()
            ),
            default=0.0,
        )
        self.miss_fee = dearest
        self.sure_gain = case.hours * (2 * dearest + 200 * self.price_scale * case.units("max_mw").max(initial=1))

    def chunk(self, trials: Sequence[Trial]) -> "MemeticChunk":
        return MemeticChunk(self, trials)


class MemeticChunk:
    def __init__(self, search: MemeticSearch, trials: Sequence[Trial]) -> None:
        self.search, self.algo, device = search, search.algo, search.device
        self.scenarios = [trial.scenario for trial in trials]
        self.keys = streams.trial_keys(search.seed, [(t.scenario, t.repeat) for t in trials], device)
        cases = search.cases
        problem = problem_for(cases, self.scenarios, device, torch.float64)
        average_cost = torch.tensor(cases[0].average_cost[:, None], device=device)
        hours = build_hours(cases, problem, search.fleet)
        self.terrain = Terrain(
            search.fleet, problem, hours, average_cost, search.price_scale, search.miss_fee, search.sure_gain
        )
        shape, plants = (len(trials), self.algo.particles), problem.plants
        steady_mw = net_output_mw(plants, (plants.final_mwh - plants.initial_mwh) / problem.hours)
        steady_mw = steady_mw.expand(*shape, -1, problem.hours).clone()
        never = torch.full(shape, -torch.inf, dtype=torch.float64, device=device)
        self.state = State(
            on=problem.units.must_run.expand(*shape, -1, -1).clone(),
            storage_mw=steady_mw,
            water=torch.full_like(steady_mw, search.price_scale / 2),
            fitness=never,
            record=never[:, 0].clone(),
            stalled=torch.zeros(len(trials), dtype=torch.int64, device=device),
            is_done=torch.zeros(len(trials), dtype=torch.bool, device=device),
        )

    def _foraged(self, particles: Particles, done: int) -> Particles:
        algo, fitness = self.algo, particles.fitness
        if algo.reproduction and algo.reproduction.is_due(done, algo.iterations):
            parents = foraging.parents(fitness, fitness, algo.reproduction.share)
            particles = Particles(*(pick(part, parents) for part in particles))
        if algo.dispersal and algo.dispersal.is_due(done, algo.iterations):
            gone = foraging.eliminated(particles.fitness, particles.fitness, algo.dispersal.share)
            particles = particles._replace(fitness=torch.where(gone, -torch.inf, particles.fitness))
        return particles

    def advance(self, iteration: int) -> Tensor:
        state = self.state
        before = Particles(*state[:4])
        keys = streams.fan_out(streams.branch(self.keys, iteration), self.algo.particles)
        after = iterate(self.terrain, self._foraged(before, iteration - 1), keys, iteration, int(P("ROUNDS", 4)))
        after = either(state.is_done[:, None], before, after)
        best = after.fitness.amax(-1)
        gained = best - NOTABLE_GAIN * best.abs() > state.record
        stalled = torch.where(gained, 0, state.stalled + 1)
        self.state = State(
            *after, torch.where(gained, best, state.record), stalled, state.is_done | (stalled >= self.algo.stall)
        )
        return torch.stack(
            [best, (after.fitness > INFEASIBLE).double().mean(-1), ~state.is_done * self.algo.particles], -1
        )

    def diversity(self) -> Tensor:
        on = self.state.on.double()
        return (on - on.mean(1, keepdim=True)).square().mean((1, 2, 3)).sqrt().nan_to_num()

    def is_finished(self) -> bool:
        return bool(self.state.is_done.all())

    def schedules(self) -> list[Schedule | None]:
        best = Particles(*(pick(part, self.state.fitness.argmax(-1, keepdim=True)) for part in self.state[:4]))
        plants = list(range(best.water.shape[-2]))
        for spread in (1e-2, 1e-3, 1e-4) if plants else ():
            finer = watered(self.terrain, best, plants, 32, torch.full_like(best.fitness, spread)[..., None, None])
            best = either(finer.fitness > best.fitness, finer, best)
        pieces = Segments(*(torch.tensor(part, device=best.on.device) for part in segments(self.search.cases[0])))
        return [
            *to_schedules(
                dispatch(self.terrain.problem, pieces, best.on.double(), best.storage_mw, self.search.price_scale)
            )
        ]
