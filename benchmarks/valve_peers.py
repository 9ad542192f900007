"""100 trials on valve40 beside EvoX, on the same objective under each repair.

For EvoX the objective is written out for this one case, with none of the work that other cases need, and checked
against `gspso.problem`. It runs all trials under vmap and torch.compile, which is its fastest form.
"""

import math
import statistics
from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor

import gspso
from benchmarks.measure import interleaved, spread, table, timed
from gspso.swarm.repair.hour import AT_A_POINT, LEAST_MOVE_MW, SWAP_MARGIN
from gspso.swarm.repair.rules import build_rules

TRIALS, PARTICLES, ITERATIONS = 100, 50, 400
# EvoX runs so many iterations, and its time is scaled.
PEER_ITERATIONS = 100
C1, C2, INERTIA = 0.3, 0.9, 0.4


class Valve40:
    def __init__(self) -> None:
        self.case = case = gspso.load_case("valve40")
        keys = ("min_mw", "max_mw", "no_load_cost", "linear_cost", "quadratic_cost", "valve_cost", "valve_frequency")
        self.low, self.high, *self.terms = (torch.tensor(case.units(key), dtype=torch.float32) for key in keys)
        rules = build_rules([case], [0], torch.device("cpu"), torch.float32)
        self.apart, self.snaps, self.steps = math.pi / self.terms[-1], rules.snaps[:, 0] > 0, rules.needs.walk_steps
        self.load_mw, self.places = float(case.load_mw[0]), torch.arange(len(case.thermal))

    def costs(self, mw: Tensor) -> Tensor:
        fixed, linear, quadratic, valve, frequency = self.terms
        return fixed + (linear + quadratic * mw) * mw + (valve * torch.sin(frequency * (self.low - mw))).abs()

    def lack(self, mw: Tensor) -> Tensor:
        return self.load_mw - mw.sum(-1, keepdim=True)

    def balanced_cost(self, mw: Tensor) -> Tensor:
        way = torch.where((lack := self.lack(mw)) > 0, self.high, self.low) - mw
        return self.costs(mw + way * lack / way.sum(-1, keepdim=True)).sum(-1)

    def plain(self, genes: Tensor) -> Tensor:
        """Genes lie about 0 here, since EvoX clamps velocities to the positions' bounds."""
        return self.balanced_cost(self.low + (genes + 0.5) * (self.high - self.low))

    def cheapest(self, mw: Tensor, target: Tensor, may_move: Tensor | bool) -> tuple[Tensor, Tensor]:
        change = target.clamp(self.low, self.high) - mw
        prices = (self.costs(mw + change) - self.costs(mw)) / change.abs()
        least, place = torch.where(may_move & (change.abs() > LEAST_MOVE_MW), prices, torch.inf).min(-1, keepdim=True)
        return least, change * ((self.places == place) & (least < torch.inf))

    def economic(self, genes: Tensor) -> Tensor:
        mw = self.low + (genes + 0.5) * (self.high - self.low)
        below = self.low + self.apart * ((mw - self.low) / self.apart).floor()
        above = (below + self.apart).minimum(self.high)
        mw = torch.where(self.snaps, torch.where(mw - below < above - mw, below, above), mw)
        for _ in range(self.steps):
            turns, lack = (mw - self.low) / self.apart, self.lack(mw)
            rise_price, rise = self.cheapest(mw, self.low + self.apart * ((turns + AT_A_POINT).floor() + 1), self.snaps)
            fall_price, fall = self.cheapest(mw, self.low + self.apart * ((turns - AT_A_POINT).ceil() - 1), self.snaps)
            pays = rise_price + fall_price < -SWAP_MARGIN * rise_price.abs()
            step = torch.where(lack > 0, rise, fall)
            mw = mw + step * (pays | (2 * lack.abs() > step.sum(-1, keepdim=True).abs()))
        return self.balanced_cost(mw + self.cheapest(mw, mw + self.lack(mw), True)[1])

    def checked(self, repair: str) -> Callable[[Tensor], Tensor]:
        cost, genes = getattr(self, repair), torch.rand(200, len(self.low), generator=torch.Generator().manual_seed(0))
        apart = (cost(genes - 0.5) / gspso.problem(self.case, "cpu", repair=repair)(genes) + 1).abs()
        # A tie may be broken the other way in float32.
        assert apart.quantile(0.9) < 1e-5, "the two objectives differ"
        return cost


def _evox(cost: Callable[[Tensor], Tensor], genes: int) -> Callable[[], float]:
    import evox

    class Dispatch(evox.core.Problem):
        def evaluate(self, positions: Tensor) -> Tensor:
            return cost(positions)

    bound = torch.full((genes,), 0.5)
    workflow = evox.workflows.StdWorkflow(evox.algorithms.PSO(PARTICLES, -bound, bound, INERTIA, C1, C2), Dispatch())
    step = torch.compile(torch.vmap(evox.use_state(workflow.step), randomness="different"))
    first = {key: value.expand((TRIALS, *value.shape)).clone() for key, value in workflow.state_dict().items()}
    for key in ("pop", "velocity"):
        first[f"algorithm.{key}"].uniform_(-0.5, 0.5)

    def run() -> None:
        state = {key: value.clone() for key, value in first.items()}
        for _ in range(PEER_ITERATIONS):
            state = step(state)

    return lambda: timed(run)[0] * (ITERATIONS + 1) / PEER_ITERATIONS


def _ours(algo: str, repair: str) -> float:
    budget = {"trials": TRIALS, "particles": PARTICLES, "iterations": ITERATIONS}
    return gspso.solve("valve40", algo, repair=repair, compile=True, bound="none", device="cpu", **budget).seconds[
        "solve"
    ]


def valve_peers(repeats: int) -> str:
    """100 trials of 50 particles for 400 iterations of valve40, without compiling time."""
    case, rows = Valve40(), []
    for repair in ("economic", "plain"):
        contenders = {algo: partial(_ours, algo, repair) for algo in ("cpso", "bfo12")}
        contenders["EvoX"] = _evox(case.checked(repair), len(case.low))
        for contender in contenders.values():
            contender()
        times = interleaved(contenders, repeats)
        ratios = (statistics.median(times["EvoX"]) / statistics.median(times[algo]) for algo in ("cpso", "bfo12"))
        rows.append([repair, *map(spread, times.values()), *(f"{ratio:.1f}" for ratio in ratios)])
    return table(["repair", "cpso, s", "bfo12, s", "EvoX PSO, s", "EvoX / cpso", "EvoX / bfo12"], rows)
