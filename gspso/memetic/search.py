"""The memetic swarm as a batched search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.memetic import ramps
from gspso.memetic.fleet import build_fleet
from gspso.memetic.hours import build_hours
from gspso.memetic.particles import Particles, Terrain, either, leaders_of
from gspso.memetic.relaxation import relaxed_commitment
from gspso.memetic.renewal import Records, foraged, with_keeper
from gspso.memetic.step import evaluated, iterate, watered
from gspso.model import streams
from gspso.model.dispatch import dispatched
from gspso.model.problem import problem_for
from gspso.model.reservoir import net_output_mw
from gspso.model.search import INFEASIBLE, Trial
from gspso.settings import Memetic, Settings

CPU_CHUNK_CELLS = 150_000
REVIEW_EVERY = 2
# A smaller fleet is searched through before the relaxation would be done.
RELAX_FROM_UNITS = 20
# Beyond this it would keep a signal or a time limit waiting for minutes.
RELAX_UP_TO_UNIT_HOURS = 200_000


class State(NamedTuple):
    """The fields of Particles, Reviews and Records, then whether each trial has stopped."""

    on: Tensor
    storage_mw: Tensor
    water: Tensor
    fitness: Tensor
    margins_mw: Tensor
    kept_on: Tensor
    kept_storage_mw: Tensor
    kept_fitness: Tensor
    seen_fitness: Tensor
    record: Tensor
    began: Tensor
    gained: Tensor
    is_done: Tensor


class MemeticSearch:
    """`bounds` has each scenario's. `settle` and `price` are called only where ramps bind."""

    block_iterations = 1
    is_compiled = False
    compile_s = 0.0

    def __init__(
        self,
        cases: Sequence[Case],
        settings: Settings,
        device: torch.device,
        bounds: Sequence[float],
        settle: ramps.Settle,
        price: ramps.Price,
    ) -> None:
        assert isinstance(settings.algo, Memetic)
        self.cases, self.algo, self.seed, self.device = cases, settings.algo, settings.seed, device
        self.bounds, self.settle, self.price = bounds, settle, price
        self.iterations, self.fleet = self.algo.iterations, build_fleet(cases, device)
        case = cases[0]
        self.has_ramps = bool(case.binding_ramps)
        cells = self.algo.particles * case.hours * (len(self.fleet.unit_of) + 1)
        # The state counts for far more than its size, to keep waves short: a signal waits for a whole one.
        self.state_bytes, self.step_bytes = 400 * cells, 1500 * cells
        self.cpu_chunk_trials = max(1, CPU_CHUNK_CELLS // cells)
        self.price_scale = max(scenario.price_scale for scenario in cases)
        held_h = np.maximum(case.units("min_up_h"), case.units("min_down_h")).clip(1, case.hours)
        starts = [max(entry.cost for entry in unit.start_cost) for unit in case.thermal.values()]
        self.miss_fee = float((starts + held_h * case.units("max_mw") * self.price_scale).max(initial=0))
        self.sure_gain = case.hours * (2 * self.miss_fee + 200 * self.price_scale * case.units("max_mw").max(initial=1))

    def enough(self, scenario: int) -> float:
        """The fitness at which a trial has reached algo.gap."""
        case, bound = self.cases[scenario], self.bounds[scenario]
        if self.algo.gap is None or not np.isfinite(bound):
            return np.inf
        return bound - self.algo.gap * abs(bound) - float(case.energy_price @ case.load_mw)

    def chunk(self, trials: Sequence[Trial]) -> "MemeticChunk":
        return MemeticChunk(self, trials)


class MemeticChunk:
    def __init__(self, search: MemeticSearch, trials: Sequence[Trial]) -> None:
        self.search, self.algo, device = search, search.algo, search.device
        scenarios = [trial.scenario for trial in trials]
        self.cases = [search.cases[scenario] for scenario in scenarios]
        self.keys = streams.trial_keys(search.seed, [(trial.scenario, trial.repeat) for trial in trials], device)
        self.enough = torch.tensor(
            [search.enough(scenario) for scenario in scenarios], dtype=torch.float64, device=device
        )
        problem = problem_for(search.cases, scenarios, device, torch.float64)
        hours = build_hours(search.cases, problem, search.fleet)
        average_cost = torch.tensor(self.cases[0].average_cost[:, None], device=device)
        relaxed = None
        if len(average_cost) >= RELAX_FROM_UNITS and problem.units.may_run.numel() <= RELAX_UP_TO_UNIT_HOURS:
            relaxed = relaxed_commitment(
                search.fleet, hours, float(np.median(np.abs(self.cases[0].average_cost))) or 1.0
            )
        self.terrain = Terrain(
            search.fleet, problem, hours, average_cost, relaxed, search.price_scale, search.miss_fee, search.sure_gain
        )

        shape, plants = (len(trials), self.algo.particles), problem.plants
        steady_mw = net_output_mw(plants, (plants.final_mwh - plants.initial_mwh) / problem.hours)
        steady_mw = steady_mw.expand(*shape, -1, problem.hours).clone()
        never = torch.full(shape, -torch.inf, dtype=torch.float64, device=device)
        on = problem.units.must_run.expand(*shape, -1, -1).clone()
        unborn = Particles(on, steady_mw, torch.full_like(steady_mw, search.price_scale / 2), never)
        none = torch.zeros(len(trials), 2, dtype=torch.int64, device=device)
        records = Records(none.double() - torch.inf, none, none)
        self.state = State(*unborn, *ramps.no_reviews(unborn), *records, none[:, 0].bool())

    def _terrain(self, reviews: ramps.Reviews) -> Terrain:
        return ramps.with_margins(self.terrain, reviews.margins_mw) if self.search.has_ramps else self.terrain

    def _reviewed(
        self, particles: Particles, children: Tensor, reviews: ramps.Reviews, is_done: Tensor
    ) -> ramps.Reviews:
        search, leaders = self.search, leaders_of(particles)
        reviews = reviews._replace(seen_fitness=torch.where(is_done[:, None], leaders.fitness, reviews.seen_fitness))
        rivals = torch.where(is_done[:, None, None, None], leaders.on, children)
        return ramps.reviewed(self.terrain, self.cases, leaders, rivals, reviews, search.settle, search.price)

    def advance(self, iteration: int) -> Tensor:
        state, algo = self.state, self.algo
        before, reviews = Particles(*state[:4]), ramps.Reviews(*state[4:9])
        keys = streams.fan_out(streams.branch(self.keys, iteration), algo.particles)
        parents, records = foraged(algo, before, Records(*state[9:12]), iteration - 1)
        after, children = iterate(self._terrain(reviews), parents, keys, iteration, algo.rounds, algo.water_values)
        after = either(state.is_done[:, None], before, with_keeper(after))
        if self.search.has_ramps and iteration % REVIEW_EVERY == 0:
            margins = reviews.margins_mw
            reviews = self._reviewed(after, children, reviews, state.is_done)
            after = after._replace(fitness=evaluated(self._terrain(reviews), after.on, after.storage_mw))
            # Fitness under wider margins is not comparable with the swarm's record.
            widened = (margins < reviews.margins_mw).flatten(1).any(-1)
            swarm_record = torch.where(widened, -torch.inf, records.record[:, 1])
            records = records._replace(record=torch.stack([records.record[:, 0], swarm_record], -1))
        best = reviews.kept_fitness[:, 0] if self.search.has_ramps else after.fitness.amax(-1)
        records = records.updated(best, after.fitness, iteration)
        is_done = state.is_done | records.have_stalled(iteration, algo.stall)[:, 0] | (best >= self.enough)
        self.state = State(*after, *reviews, *records, is_done)
        return torch.stack([best, (after.fitness > INFEASIBLE).double().mean(-1), ~state.is_done * algo.particles], -1)

    def diversity(self) -> Tensor:
        on = self.state.on.double()
        return (on - on.mean(1, keepdim=True)).square().mean((1, 2, 3)).sqrt().nan_to_num()

    def is_finished(self) -> bool:
        return bool(self.state.is_done.all())

    def schedules(self) -> list[Schedule | None]:
        particles = Particles(*self.state[:4])
        if self.search.has_ramps:
            reviews = self._reviewed(
                particles, particles.on[:, :0], ramps.Reviews(*self.state[4:9]), torch.zeros_like(self.state.is_done)
            )
            kept = (part[:, 0].cpu().numpy() for part in reviews[1:4])
            settled = (
                self.search.settle(case, on, mw) if fitness > -np.inf else None
                for case, on, mw, fitness in zip(self.cases, *kept, strict=True)
            )
            return [found[0] if found else None for found in settled]
        best = leaders_of(particles)
        plants = list(range(best.water.shape[-2]))
        for spread in (3e-3, 3e-4) if plants else ():
            finer = watered(
                self.terrain,
                best,
                plants,
                self.algo.water_values * min(4, self.algo.particles),
                torch.full_like(best.fitness, spread),
            )
            best = either(finer.fitness > best.fitness, finer, best)
        return [*dispatched(self.cases[0], self.terrain.problem, best.on, best.storage_mw, self.search.price_scale)]
