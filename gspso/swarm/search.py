"""The paper's algorithms as a batched search: one step, and the foraging operators that fall due."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import torch
from torch import Tensor

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.stepping import at_the_generator
from gspso.errors import StorageError
from gspso.model import foraging, streams
from gspso.model.nested import mapped, tensors_in, with_tensors
from gspso.model.search import pick
from gspso.results.progress import Trial
from gspso.settings.algorithms import COEFFICIENTS, Bacteria, ParticleSwarm
from gspso.settings.run import Settings
from gspso.swarm.chemotaxis import swim, tumble
from gspso.swarm.compiled import Compiler
from gspso.swarm.evaluation import (
    GENE_ROWS,
    Economics,
    Objective,
    Pricing,
    build_economics,
    build_objective,
    estimate_error,
    price,
    schedules_of,
)
from gspso.swarm.flight import fly
from gspso.swarm.memory import best_positions
from gspso.swarm.repair.flows import Flows
from gspso.swarm.state import Constants, State, Step, Swarm, observed, unborn_state
from gspso.swarm.velocity import RULES, Rule, congregation, constriction_factor

CPU = torch.device("cpu")
# Genes in a chunk on a CPU: enough to outweigh the cost of a call, and few enough to stay in the cache.
COMPILED_GENES_PER_THREAD = 1_400_000
EAGER_GENES = 300_000
# Position, velocity and best position in float32; and the temporaries of an eager step, by repair.
STATE_BYTES_PER_GENE = 12
STEP_BYTES_PER_GENE = {"plain": 80, "economic": 160}
# The kernel's state with its second position, and the copy that reproduction makes.
KERNEL_BYTES_PER_GENE = 32
# The time of an eager update of one gene, by repair.
UPDATE_WORK = {"plain": 1, "economic": 2}
# A scenario's own tables, for each asset and hour.
TABLE_BYTES = 128
DRAW_AHEAD_ITERATIONS = 50
# Diversity is a figure for the eye, and so many genes give it well enough.
DIVERSITY_GENES = 256


class Tables(NamedTuple):
    """What a chunk's scenarios need."""

    scenarios: Sequence[int]
    economics: Economics | None
    """On the host, for the economic repair."""
    objective: Objective
    flows: Flows | None
    shift: Tensor
    """[scenario, 3]: what to add to the `observed`."""


class SwarmSearch:
    block_iterations = 10

    def __init__(
        self,
        cases: Sequence[Case],
        settings: Settings,
        device: torch.device,
        own_rule: Rule | None,
        say: Callable[[str], None],
    ) -> None:
        assert isinstance(settings.algo, ParticleSwarm | Bacteria)
        cases = at_the_generator(cases)
        self.cases, self.seed, self.device, self.own_rule = cases, settings.seed, device, own_rule
        self.algo, self.points, self.iterations = settings.algo, settings.grid_points(), settings.algo.iterations
        self.is_hourly = isinstance(self.algo, ParticleSwarm) and self.algo.memory == "hourly"
        self.price_scale = max(case.price_scale for case in cases)
        case, particles = cases[0], self.algo.particles
        self.gene_rows = sum(GENE_ROWS[self.algo.repair](len(case.thermal), len(case.wind), len(case.storage)))
        genes = particles * case.hours * max(self.gene_rows, 1)
        table_bytes = TABLE_BYTES * case.hours * self.gene_rows if len(cases) > 1 else 0
        self.state_bytes = STATE_BYTES_PER_GENE * genes + table_bytes
        # Distances between particles, and who is better than whom.
        pair_bytes = 16 * particles**2 * (case.hours if self.is_hourly else 1)
        self.step_bytes = STEP_BYTES_PER_GENE[self.algo.repair] * genes + pair_bytes
        steps = (self.iterations + 1) * (1 + self.algo.swim_steps if isinstance(self.algo, Bacteria) else 1)
        updates = genes * steps * settings.trials * len(self.points) * len(cases)
        self.compiler = Compiler(settings, device, UPDATE_WORK[self.algo.repair] * updates, say)
        if self.compiler.is_on and not (own_rule or self.is_hourly or isinstance(self.algo, Bacteria)):
            self.step_bytes = KERNEL_BYTES_PER_GENE * genes + pair_bytes
        room = COMPILED_GENES_PER_THREAD * torch.get_num_threads() if self.compiler.is_on else EAGER_GENES
        self.cpu_chunk_trials = max(1, room // genes)
        self._tables: Tables | None = None

    @cached_property
    def places(self) -> Tensor:
        one = torch.ones((), dtype=torch.int64, device=self.device)
        return streams.as_int32(streams.fan_out(one, self.gene_rows, self.cases[0].hours))

    @cached_property
    def progress(self) -> Tensor:
        """[iteration]: its share of the run."""
        every = torch.arange(self.iterations + 1, dtype=torch.float64, device=self.device)
        return (every / max(self.iterations, 1)).float()

    @property
    def is_compiled(self) -> bool:
        return self.compiler.is_on

    @property
    def compile_s(self) -> float:
        return self.compiler.seconds

    def tables(self, scenarios: Sequence[int]) -> Tables:
        """Chunks in a row with the same scenarios share theirs, as do all those of a single case."""
        if self._tables is None or (len(self.cases) > 1 and self._tables.scenarios != scenarios):
            is_economic = self.algo.repair == "economic"
            economics = build_economics(self.cases, scenarios) if is_economic or self.is_hourly else None
            flows = economics.ranges.flows if economics and self.is_hourly else None
            flows = flows and mapped(lambda part: part.to(self.device, torch.float32), flows)
            economics = economics if is_economic else None
            objective = build_objective(self.cases, scenarios, economics, self.device, torch.float32)
            shift = torch.zeros(len(objective.problem.series.load_mw), 3, dtype=torch.float64)
            if economics:
                exact = build_objective(self.cases, scenarios, economics, CPU, torch.float64)
                shift[:, 0] = estimate_error(self.cases[0], exact, self.price_scale)
            self._tables = Tables(scenarios, economics, objective, flows, shift.to(self.device))
        return self._tables

    def parameters(self, trial: Trial) -> list[float]:
        algo = self.algo
        if isinstance(algo, Bacteria):
            hour_cost = 1 + abs(float(self.cases[0].average_cost @ self.cases[0].units("max_mw")))
            attraction = (hour_cost * algo.attract_depth, algo.attract_width)
            return [algo.step, *attraction, hour_cost * algo.repel_height, algo.repel_width]
        point = self.points[trial.grid_point]
        factor = constriction_factor(point["c1"], point["c2"]) if algo.constriction else 1.0
        return [*(point[key] for key in COEFFICIENTS), factor]

    def shrink(self) -> bool:
        return False

    def chunk(self, trials: Sequence[Trial]) -> "SwarmChunk":
        return SwarmChunk(self, trials)


class SwarmChunk:
    def __init__(self, search: SwarmSearch, trials: Sequence[Trial]) -> None:
        self.search, self.algo, device = search, search.algo, search.device
        self.keys = streams.trial_keys(search.seed, [(trial.scenario, trial.repeat) for trial in trials], device)
        self.tables = search.tables([trial.scenario for trial in trials])
        parameters = torch.tensor([search.parameters(trial) for trial in trials], device=device).T.contiguous()
        self.constants = Constants(self.tables.objective, self.tables.flows, search.places, parameters)
        self.state = unborn_state(len(trials), self.algo.particles, self.constants)
        self._native = search.compiler.kernels(search.cases[0], search.algo.repair, self._one_trial)
        self._drawn: dict[int, Tensor] = {}

    def _one_trial(self) -> Constants:
        search, scenarios = self.search, self.tables.scenarios[:1]
        economics = self.tables.economics and build_economics(search.cases, scenarios)
        objective = build_objective(search.cases, scenarios, economics, search.device, torch.float32)
        return self.constants._replace(objective=objective)

    @property
    def price(self) -> Pricing:
        return self._native.price if self._native else price

    @property
    def steps(self) -> list[Step]:
        """The first begins an iteration. Bacteria have a second, their swim."""
        if isinstance(self.algo, Bacteria):
            return [partial(tumble, self.price), partial(swim, self.price)]
        rule = self.search.own_rule or RULES[self.algo.velocity]
        if self._native and not self.search.own_rule:
            return [partial(self._native.fly, rule is congregation, self.algo.leader)]
        return [partial(fly, self.price, rule, self.algo.leader)]

    def saved(self) -> list[Tensor]:
        return tensors_in(self.state)

    def restore(self, tensors: Sequence[Tensor]) -> None:
        # The kernels trust shapes and types, and these may come from a file.
        if [(part.shape, part.dtype) for part in tensors] != [(part.shape, part.dtype) for part in self.saved()]:
            raise StorageError("the checkpoint's swarms do not fit its settings; delete it to run again from the start")
        self.state = with_tensors(self.state, [part.contiguous() for part in tensors])

    def draws(self, iteration: int) -> Tensor:
        """[2, trial, particle] int32, hashed many iterations at a time: these tensors are tiny."""
        if iteration not in self._drawn:
            ahead = torch.arange(iteration, iteration + DRAW_AHEAD_ITERATIONS, device=self.keys.device)
            keys = streams.fan_out(streams.branch(self.keys, ahead[:, None]), 2, self.algo.particles)
            drawn = torch.stack([streams.as_int32(keys[:, :, 0]), (keys[:, :, 1] % self.algo.particles).int()], 1)
            self._drawn = dict(enumerate(drawn, iteration))
        return self._drawn[iteration]

    def take(self, step: Step, iteration: int) -> Tensor:
        progress = self.search.progress[min(iteration, self.algo.iterations)]
        self.state, seen = step(self.constants, self.state, self.draws(iteration), progress)
        return seen

    def advance(self, iteration: int) -> Tensor:
        self.forage(iteration - 1)
        first, *swims = self.steps
        seen = self.take(first, iteration)
        if isinstance(self.algo, Bacteria) and iteration and self.algo.swim_steps:
            evaluations = sum(
                (self.take(step, iteration)[:, -1:] for step in swims * self.algo.swim_steps), seen[:, -1:]
            )
            seen = observed(self.state, evaluations)
        return seen + self.tables.shift

    def forage(self, done: int) -> None:
        algo, (swarm, hourly) = self.algo, self.state
        if algo.reproduction and algo.reproduction.is_due(done, algo.iterations):
            merit = swarm.health if isinstance(algo, Bacteria) else swarm.fitness
            parents = foraging.parents(merit, swarm.best_fitness, algo.reproduction.share)
            swarm = Swarm(*(pick(part, parents) for part in swarm))._replace(health=torch.zeros_like(merit))
            hourly = hourly and hourly._replace(score=pick(hourly.score, parents))
        if algo.dispersal and algo.dispersal.is_due(done, algo.iterations):
            if isinstance(algo, Bacteria):
                chance = streams.uniform(streams.branch(self.keys, -done), algo.particles)
                gone = (chance < algo.dispersal.share).scatter(-1, swarm.best_fitness.argmax(-1, keepdim=True), False)
            else:
                gone = foraging.eliminated(swarm.fitness, swarm.best_fitness, algo.dispersal.share)
            swarm = swarm._replace(best_fitness=torch.where(gone, -torch.inf, swarm.best_fitness))
        self.state = State(swarm, hourly)

    def diversity(self) -> Tensor:
        genes = self.state.swarm.position.flatten(2)
        # An odd stride does not fall on the same hours of every day.
        sample = genes[..., :: genes.shape[-1] // DIVERSITY_GENES | 1]
        return (sample - sample.mean(1, keepdim=True)).square().mean((1, 2)).sqrt().nan_to_num()

    def is_finished(self) -> bool:
        return False

    def schedules_at(self, position: Tensor) -> list[Schedule]:
        """[trial, 1, gene, hour], repaired once more in float64 on the CPU, whose sums are exact and repeatable."""
        search, tables = self.search, self.tables
        objective = build_objective(search.cases, tables.scenarios, tables.economics, CPU, torch.float64)
        return schedules_of(search.cases[0], objective, position.cpu().double(), search.price_scale)

    def schedules(self) -> list[Schedule | None]:
        return [*self.schedules_at(best_positions(self.state))]
