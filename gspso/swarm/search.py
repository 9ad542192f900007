"""The paper's algorithms as a batched search: one step, and the foraging operators that fall due."""

from collections.abc import Callable, Sequence
from functools import partial

import torch
from torch import Tensor

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.model import foraging, streams
from gspso.model.problem import Problem, problem_for
from gspso.model.profit import to_schedules
from gspso.model.search import pick
from gspso.results.progress import Trial
from gspso.settings.algorithms import COEFFICIENTS, Bacteria, ParticleSwarm
from gspso.settings.run import Settings
from gspso.swarm.chemotaxis import move
from gspso.swarm.compiled import CompiledStep
from gspso.swarm.flight import fly
from gspso.swarm.repair import priority_sums, repair
from gspso.swarm.state import Constants, Swarm, unborn_swarm
from gspso.swarm.velocity import RULES, Rule, constriction_factor

# Genes in a chunk on a CPU, so that it stays in the cache. Eager calls cost more, and need more work each.
COMPILED_GENES_PER_THREAD = 230_000
EAGER_GENES = 600_000
# Gene updates from which compiling saves more than it costs.
COMPILE_FROM_UPDATES = 2.5e8
DRAW_AHEAD_ITERATIONS = 50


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
        self.cases, self.seed, self.device = cases, settings.seed, device
        self.algo, self.points = settings.algo, settings.grid_points()
        self.iterations = self.algo.iterations
        case = cases[0]
        genes = self.algo.particles * case.hours * (2 * len(case.thermal) + len(case.wind) + len(case.storage))
        self.state_bytes, self.step_bytes = 12 * genes + 1, 80 * genes + 16 * self.algo.particles**2
        updates = genes * (self.iterations + 1) * settings.trials * len(self.points) * len(cases)
        rule = None
        if isinstance(self.algo, Bacteria):
            step, updates = move, updates * (1 + self.algo.swim_steps)
        else:
            rule = own_rule or RULES[self.algo.velocity]
            step = partial(fly, rule, self.algo.leader)
        wanted = settings.compile == "true" or (settings.compile == "auto" and updates >= COMPILE_FROM_UPDATES)
        is_builtin = rule is None or rule in RULES.values()
        name = f"{rule and rule.__name__} {getattr(self.algo, 'leader', '')}" if is_builtin else None
        self.step = CompiledStep(step, name, wanted, settings, say)
        room = COMPILED_GENES_PER_THREAD * torch.get_num_threads() if wanted else EAGER_GENES
        self.cpu_chunk_trials = max(1, room // max(genes, 1))
        self._shared: dict[torch.dtype, tuple[Problem, Tensor]] = {}

    def problem(self, scenarios: Sequence[int], device: torch.device, dtype: torch.dtype) -> tuple[Problem, Tensor]:
        """With its `priority_sums`. All chunks of a single case share theirs."""
        if dtype not in self._shared or len(self.cases) > 1:
            problem = problem_for(self.cases, scenarios, device, dtype)
            self._shared[dtype] = problem, priority_sums(problem)
        return self._shared[dtype]

    @property
    def is_compiled(self) -> bool:
        return self.step.is_compiled

    @property
    def compile_s(self) -> float:
        return self.step.compile_s

    def parameters(self, trial: Trial) -> list[float]:
        algo = self.algo
        if isinstance(algo, Bacteria):
            money = 1 + abs(float(self.cases[0].average_cost @ self.cases[0].units("max_mw")))
            return [
                algo.step,
                money * algo.attract_depth,
                algo.attract_width,
                money * algo.repel_height,
                algo.repel_width,
            ]
        point = self.points[trial.grid_point]
        factor = constriction_factor(point["c1"], point["c2"]) if algo.constriction else 1.0
        return [*(point[key] for key in COEFFICIENTS), factor]

    def chunk(self, trials: Sequence[Trial]) -> "SwarmChunk":
        return SwarmChunk(self, trials)


class SwarmChunk:
    def __init__(self, search: SwarmSearch, trials: Sequence[Trial]) -> None:
        self.search, self.algo, device = search, search.algo, search.device
        self.scenarios = [trial.scenario for trial in trials]
        self.keys = streams.trial_keys(search.seed, [(t.scenario, t.repeat) for t in trials], device)
        problem, ahead = search.problem(self.scenarios, device, torch.float32)
        places = streams.fan_out(torch.ones((), dtype=torch.int64, device=device), sum(problem.genes), problem.hours)
        parameters = torch.tensor([search.parameters(trial) for trial in trials], device=device).T.contiguous()
        self.constants = Constants(problem, ahead, streams.as_int32(places), parameters)
        self.state = unborn_swarm(len(trials), self.algo.particles, problem)
        self._drawn: dict[int, Tensor] = {}

    def saved(self) -> list[Tensor]:
        return list(self.state)

    def restore(self, tensors: Sequence[Tensor]) -> None:
        self.state = Swarm(*tensors)

    def draws(self, iteration: int) -> Tensor:
        """[2, trial, particle] int32, hashed many iterations at a time: these tensors are tiny."""
        if iteration not in self._drawn:
            ahead = torch.arange(iteration, iteration + DRAW_AHEAD_ITERATIONS, device=self.keys.device)
            keys = streams.fan_out(streams.branch(self.keys, ahead[:, None]), 2, self.algo.particles)
            drawn = torch.stack([streams.as_int32(keys[:, :, 0]), (keys[:, :, 1] % self.algo.particles).int()], 1)
            self._drawn = {
                iteration + i: draws.clone(memory_format=torch.contiguous_format) for i, draws in enumerate(drawn)
            }
        return self._drawn[iteration]

    def step(self, iteration: int, scalar: float) -> Tensor:
        filled = torch.full((), scalar, device=self.keys.device)
        self.state, seen = self.search.step(self.constants, self.state, self.draws(iteration), filled)
        return seen

    def advance(self, iteration: int) -> Tensor:
        self.forage(iteration - 1)
        if isinstance(self.algo, ParticleSwarm):
            return self.step(iteration, iteration / max(self.algo.iterations, 1))
        seen = self.step(iteration, 1.0)
        for _ in range(self.algo.swim_steps if iteration else 0):
            swum = self.step(iteration, 0.0)
            seen = torch.cat([swum[:, :2], seen[:, 2:] + swum[:, 2:]], -1)
        return seen

    def forage(self, done: int) -> None:
        algo, swarm = self.algo, self.state
        if algo.reproduction and algo.reproduction.is_due(done, algo.iterations):
            merit = swarm.health if isinstance(algo, Bacteria) else swarm.fitness
            parents = foraging.parents(merit, swarm.best_fitness, algo.reproduction.share)
            swarm = Swarm(*(pick(part, parents) for part in swarm))._replace(health=torch.zeros_like(merit))
        if algo.dispersal and algo.dispersal.is_due(done, algo.iterations):
            if isinstance(algo, Bacteria):
                chance = streams.uniform(streams.branch(self.keys, -done), algo.particles)
                gone = (chance < algo.dispersal.share).scatter(-1, swarm.best_fitness.argmax(-1, keepdim=True), False)
            else:
                gone = foraging.eliminated(swarm.fitness, swarm.best_fitness, algo.dispersal.share)
            swarm = swarm._replace(best_fitness=torch.where(gone, -torch.inf, swarm.best_fitness))
        self.state = swarm

    def diversity(self) -> Tensor:
        genes = self.state.position.flatten(2)
        sample = genes[..., :: genes.shape[-1] // 256 | 1]
        return (sample - sample.mean(1, keepdim=True)).square().mean((1, 2)).sqrt()

    def is_finished(self) -> bool:
        return False

    def schedules(self) -> list[Schedule | None]:
        """Repaired once more in float64 on the CPU, whose sums are exact enough and repeatable."""
        best = pick(self.state.best_position, self.state.best_fitness.argmax(-1, keepdim=True))
        problem, ahead = self.search.problem(self.scenarios, torch.device("cpu"), torch.float64)
        return [*to_schedules(repair(problem, ahead, best.cpu().double()))]
