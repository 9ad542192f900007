"""The algorithms of `own_algorithms` in EvoX, whose particles are priced by gspso's own kernel."""

from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from torch import Tensor

import gspso
from benchmarks.measure import interleaved, spread, table, timed
from benchmarks.own_algorithms import SIZES, solving_s
from benchmarks.peers import ITERATIONS, Study
from gspso.batch.device import working_on

# So many trials run one after another, and their time is scaled.
EAGER_TRIALS = 5
MODES = {"EvoX, in turn": False, "EvoX, vmap and compiled": True}


def _gpac(particles: int, bound: Tensor) -> Any:
    from evox.core import Algorithm, Mutable

    class Gpac(Algorithm):
        """Eq. (18) as in `own_algorithms.gpac`, but with the mean of its inertia."""

        def __init__(self) -> None:
            super().__init__()
            self.pop, self.velocity, self.own_best = (Mutable(torch.zeros(particles, len(bound))) for _ in range(3))
            self.fit = Mutable(torch.full((particles,), torch.inf))

        def step(self) -> None:
            here, fit = self.pop, self.evaluate(self.pop)
            self.own_best = torch.where((fit < self.fit)[:, None], here, self.own_best)
            self.fit = fit.minimum(self.fit)
            leader = self.own_best[self.fit.argmin(0, keepdim=True)]
            congregators, (r1, r2, r3) = here[torch.randint(particles, (particles,))], torch.rand(3, *here.shape)
            pull = 0.3 * r1 * (self.own_best - here) + 0.9 * r2 * (leader - here) + 1.9 * r3 * (congregators - here)
            self.velocity = (0.4 * self.velocity + pull).clamp(-1, 1)
            self.pop = (here + self.velocity).clamp(-0.5, 0.5)

    return Gpac()


def _shade(particles: int, bound: Tensor) -> Any:
    from evox.algorithms import SHADE

    return SHADE(particles, -bound, bound)


def _contender(study: Study, algorithm: Any, trials: int, is_batched: bool) -> Callable[[], float]:
    """Return what gives the seconds for the `trials`: eagerly in turn, or all at once by vmap and torch.compile."""
    import evox

    cost = study.lent_cost(study.kernel)

    class Scheduling(evox.core.Problem):
        def evaluate(self, genes: Tensor) -> Tensor:
            return cost(genes)

    workflow = evox.workflows.StdWorkflow(algorithm, Scheduling())
    first = {key: value.clone() for key, value in workflow.state_dict().items()}
    step = evox.use_state(workflow.step)
    batched = torch.compile(torch.vmap(step, randomness="different"), dynamic=False)

    def fresh(*batch: int) -> dict[str, Tensor]:
        state = {key: value.expand((*batch, *value.shape)).clone() for key, value in first.items()}
        state["algorithm.pop"].uniform_(-0.5, 0.5)
        return state

    def at_once() -> None:
        state = fresh(trials)
        for _ in range(ITERATIONS + 1):
            state = batched(state)

    def in_turn() -> None:
        for _ in range(EAGER_TRIALS):
            workflow.load_state_dict(fresh())
            for _ in range(ITERATIONS + 1):
                workflow.step()

    return lambda: timed(at_once)[0] if is_batched else timed(in_turn)[0] * trials / EAGER_TRIALS


def own_peers(repeats: int) -> str:
    """Seconds for the runs of `own_algorithms` here and in EvoX, without compiling time."""
    rows, device = [], torch.device("cpu")
    for case, (trials, particles) in SIZES.items():
        study = Study(device, "economic", gspso.load_case(case))
        for name, way, make in (("GPAC", "as a `propose`", _gpac), ("SHADE", "`de`", _shade)):
            contenders: dict[str, Callable[[], float]] = {"gspso": partial(solving_s, case, way, "cpu")}
            for mode, is_batched in MODES.items():
                contenders[mode] = _contender(study, make(particles, study.bound), trials, is_batched)
            with working_on(device, None):
                for compile_first in contenders.values():
                    compile_first()
                found = interleaved(contenders, repeats)
            rows.append([case, name, *(spread(seconds) for seconds in found.values())])
    return table(["", "", "gspso", *MODES], rows)
