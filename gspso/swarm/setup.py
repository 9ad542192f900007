"""What all the chunks of a swarm's trials share, and how large those may be."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from gspso.case import estimates
from gspso.case.schema import Case
from gspso.lazy import cached_property
from gspso.model import streams
from gspso.model.nested import mapped
from gspso.results.progress import Trial
from gspso.settings.algorithms import COEFFICIENTS, EVOX, Bacteria, ParticleSwarm
from gspso.settings.own import OwnFunctions
from gspso.settings.run import Settings
from gspso.swarm.compiled import Compiler
from gspso.swarm.decoding import CPU, Decoder
from gspso.swarm.evaluation import Objective
from gspso.swarm.hedging import Hedge, Hedging
from gspso.swarm.native.kernels import EagerSteps, NativeKernels
from gspso.swarm.repair.economic import Economics
from gspso.swarm.repair.flows import Flows
from gspso.swarm.repair.tables import build_economics
from gspso.swarm.state import Constants
from gspso.swarm.velocity import constriction_factor

# Genes in a chunk on a CPU: enough to outweigh the cost of a call, and few enough to stay in the cache.
COMPILED_GENES_PER_THREAD = 1_400_000
EAGER_GENES = 300_000
# Position, velocity and best position in float32; and the temporaries of an eager step, by repair.
STATE_BYTES_PER_GENE = 12
STEP_BYTES_PER_GENE = {"plain": 80, "economic": 400, "stepwise": 500, "exact": 4000}
# The kernel's state with its second position, and the copy that reproduction makes.
KERNEL_BYTES_PER_GENE = 32
# The time of an eager update of one gene, by repair.
UPDATE_WORK = {"plain": 1, "economic": 20, "stepwise": 6}
# That of an eager step's calls, whatever the size of their tensors: in an hour of the stepwise dispatch, and in an hour
# of each unit or plant that the economic repair plans by a dynamic programme.
HOUR_WORK, PLANNING_WORK = 100_000, 5_000
# A scenario's own tables, for each asset and hour.
TABLE_BYTES = 512


class Tables(NamedTuple):
    """What a chunk's scenarios need."""

    scenarios: Sequence[int]
    economics: Economics | None
    """On the host, for the economic repair."""
    objective: Objective
    flows: Flows | None
    shift: Tensor
    """[scenario or 1, 3]: what to add to the `observed`."""


class SwarmSetup:
    def __init__(
        self,
        cases: Sequence[Case],
        settings: Settings,
        device: torch.device,
        own: OwnFunctions,
        say: Callable[[str], None],
        must_stop: Callable[[], object] = lambda: False,
        hedge: Hedge | None = None,
        is_repeated: bool = False,
    ) -> None:
        """Prepare the repair, the compiler and the chunks' sizes. With a `hedge`, each trial plans for all `cases`.

        If the work `is_repeated` beyond what the settings show, the economic repair's kernel always pays.
        """
        assert isinstance(settings.algo, ParticleSwarm | Bacteria)
        self.decoder = decoder = Decoder(cases, settings.algo.repair, own.extra_cost)
        self.cases, self.seed, self.device, self.own = cases, settings.seed, device, own
        self.must_stop, self._hedge = must_stop, hedge
        self.algo, self.points, self.iterations = settings.algo, settings.coefficients(), settings.algo.iterations
        self._own_points = settings.own_points()
        self.is_hourly = isinstance(self.algo, ParticleSwarm) and self.algo.memory == "hourly"
        case, particles = decoder.cases[0], self.algo.particles
        # Without a gene for each unit, a step still has a value for each.
        rows = max(decoder.gene_rows, len(case.thermal), 1)
        genes = particles * case.steps * rows
        table_bytes = TABLE_BYTES * case.steps * rows if len(cases) > 1 and not hedge else 0
        self.state_bytes = STATE_BYTES_PER_GENE * genes + table_bytes
        """What a trial holds between iterations. During one it needs `step_bytes`."""
        # Distances between particles, and who is better than whom.
        pair_bytes = 16 * particles**2 * (case.steps if self.is_hourly else 1)
        kind = "stepwise" if decoder.is_stepwise else self.algo.repair
        self.step_bytes = (
            STEP_BYTES_PER_GENE["exact" if own.extra_cost and decoder.only_estimates else kind] * genes + pair_bytes
        )
        steps = (self.iterations + 1) * (1 + self.algo.swim_steps if isinstance(self.algo, Bacteria) else 1)
        updates = genes * steps * settings.trials * len(settings.grid_points()) * len(cases)
        calls_work = HOUR_WORK * decoder.is_stepwise + PLANNING_WORK * decoder.decides * rows
        work = UPDATE_WORK["economic" if decoder.decides else kind] * updates + calls_work * case.steps * steps
        self.compiler = Compiler(settings, device, math.inf if is_repeated and decoder.decides else work, say)
        if self.compiler.is_on and self.has_a_shipped_rule and not (self.is_hourly or own.extra_cost):
            self.step_bytes = KERNEL_BYTES_PER_GENE * genes + pair_bytes
        room = COMPILED_GENES_PER_THREAD * torch.get_num_threads() if self.compiler.is_on else EAGER_GENES
        self.cpu_chunk_trials = max(1, room // genes)
        self.is_evox = isinstance(self.algo, ParticleSwarm) and self.algo.propose == EVOX and not own.propose
        self.counts_by_step: dict[tuple[int, int], tuple[int, int]] = {}
        """The evaluations and the particles of a `propose`, by own point and step. They are alike in all chunks."""
        self._tables: Tables | None = None

    @cached_property
    def places(self) -> Tensor:
        one = torch.ones((), dtype=torch.int64, device=self.device)
        return streams.as_int32(streams.fan_out(one, self.decoder.gene_rows, self.cases[0].steps))

    @cached_property
    def progress(self) -> Tensor:
        """[iteration]: its share of the run."""
        every = torch.arange(self.iterations + 1, dtype=torch.float64, device=self.device)
        return (every / max(self.iterations, 1)).float()

    @property
    def has_a_shipped_rule(self) -> bool:
        """Whether the kernels can also make the move."""
        return isinstance(self.algo, ParticleSwarm) and not (
            self.own.velocity or self.algo.propose or self.own.commit or self._hedge
        )

    @property
    def is_compiled(self) -> bool:
        return self.compiler.is_on

    @property
    def compile_s(self) -> float:
        return self.compiler.seconds

    def steps_for(self, objective: Objective) -> NativeKernels | EagerSteps:
        def one_trial() -> Constants:
            economics = self._tables.economics if self._tables and len(self.cases) == 1 else self.decoder.economics([0])
            alone = self.decoder.objective([0], economics, self.device, torch.float32)
            return Constants(alone, None, self.places, torch.zeros(0))

        return self.compiler.steps(objective, one_trial)

    @cached_property
    def hedging(self) -> Hedging | None:
        return self._hedge and Hedging(self.cases, self.decoder, self._hedge, self.device, self.steps_for)

    def _with_shift(self, tables: Tables) -> Tables:
        decoder, steps = self.decoder, self.steps_for(tables.objective)
        exact = decoder.objective(tables.scenarios, tables.economics, CPU, torch.float64)
        error = decoder.estimate_error(tables.objective, exact, steps.price, steps.decide)
        return tables._replace(shift=pad(error[:, None], (0, 2)).to(self.device))

    def tables(self, scenarios: Sequence[int]) -> Tables:
        """Chunks in a row with the same scenarios share theirs, as do all those of a single case."""
        decoder, no_shift = self.decoder, torch.zeros(1, 3, dtype=torch.float64, device=self.device)
        if self.hedging:
            return Tables(scenarios, None, self.hedging.objective, None, no_shift)
        if self._tables is None or (len(self.cases) > 1 and self._tables.scenarios != scenarios):
            economics, flows = decoder.economics(scenarios), None
            if self.is_hourly:
                rows = [decoder.cases[own] for own in (scenarios if len(self.cases) > 1 else [0])]
                flows = (economics or build_economics(rows, decoder.problem(scenarios), commits=False)).storage.flows
                flows = mapped(lambda part: part.to(self.device, torch.float32), flows)
            objective = decoder.objective(scenarios, economics, self.device, torch.float32)
            self._tables = Tables(scenarios, economics, objective, flows, no_shift)
            if decoder.only_estimates and not decoder.extra:
                self._tables = self._with_shift(self._tables)
        return self._tables

    def extra_weights(self, trials: Sequence[Trial]) -> Tensor:
        """Return each trial's weight of the extra cost: [trial, 1, 1, 1]. The grid is of weights or of coefficients."""
        weights = [self.algo.weights[trial.grid_point % len(self.algo.weights)] for trial in trials]
        return torch.tensor(weights, dtype=torch.float64, device=self.device).view(-1, 1, 1, 1)

    def own_point(self, trial: Trial) -> int:
        """Return the place of a trial's own settings in their grid. The trials of a batch must share it."""
        return trial.grid_point % len(self._own_points)

    def own_settings(self, trial: Trial) -> dict[str, Any]:
        return self._own_points[self.own_point(trial)]

    def parameters(self, trial: Trial) -> list[float]:
        algo = self.algo
        if isinstance(algo, Bacteria):
            hour_cost = 1 + abs(float(estimates.average_cost(case := self.decoder.cases[0]) @ case.units("max_mw")))
            attraction = (hour_cost * algo.attract_depth, algo.attract_width)
            return [algo.step, *attraction, hour_cost * algo.repel_height, algo.repel_width]
        point = self.points[trial.grid_point % len(self.points)]
        factor = constriction_factor(point["c1"], point["c2"]) if algo.constriction else 1.0
        return [*(point[key] for key in COEFFICIENTS), factor]
