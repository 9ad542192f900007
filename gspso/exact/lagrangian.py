"""A bound for fleets too large for a linear programme: every unit plans alone against hourly prices.

Any prices give a bound. They move to clear the hours, and the least bound on the way is kept. Reservoir limits are
left out, and ramps but for the climb from the initial state.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from gspso.case import estimates
from gspso.case.features import CHANGING_DATA, CLASSIC, OPERATING_RULES, RAMPS, Method
from gspso.case.first_ramps import with_first_ramps
from gspso.case.following import limit_patterns
from gspso.case.plan import MissPrices
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.stepping import in_steps
from gspso.exact.prices import Market
from gspso.exact.relaxation import Relaxed
from gspso.exact.runs import RunPlanner
from gspso.exact.subgradient import Subgradient

LAGRANGIAN_BOUND = Method("the Lagrangian relaxation", CLASSIC | CHANGING_DATA | OPERATING_RULES | {RAMPS})
MOST_STEPS, LEAST_STEPS = 300, 60
# Unit-hours in all steps together: about ten seconds. An hour's loop counts for so many units besides.
MOST_WORK, UNITS_PER_LOOP = 5e7, 300
# In typical costs of a MWh: the first steps cross the range of prices, and the last tell like units apart.
FIRST_STEP, LAST_STEP = 0.3, 0.002


def lagrangian_relaxation(case: Case, must_stop: Callable[[], object]) -> Relaxed:
    """Relax one case. The bound is inf if it is too large, and there are no shares if the ascent `must_stop` early."""
    if _affordable_steps([case]) < LEAST_STEPS or not case.thermal:
        return Relaxed(np.inf, "dual")
    return joint_relaxation([case], np.ones(1), None, must_stop)


def _affordable_steps(cases: Sequence[Case]) -> int:
    return min(MOST_STEPS, int(MOST_WORK / (cases[0].steps * (len(cases) * len(cases[0].thermal) + UNITS_PER_LOOP))))


class _JointPlanner:
    """A `Commit`. Each unit has one plan for all the scenarios in which it has the same outages and must_run."""

    def __init__(self, cases: Sequence[Case], weights: Array) -> None:
        patterns, names = limit_patterns(cases), list(cases[0].thermal)
        codes, plan_of = np.unique(patterns + len(cases) * np.arange(len(names))[:, None], return_inverse=True)
        rows, places = np.divmod(codes, len(cases))
        units = [cases[place].thermal[names[row]] for row, place in zip(rows, places, strict=True)]
        self.planner = RunPlanner(cases[0].model_copy(update={"thermal": dict(enumerate(units))}))
        self.weights, self.is_shared, self.plan_of = weights, not patterns.any(), plan_of.reshape(patterns.shape)
        self.shares: list[np.ndarray] = []
        """[unit, hour], of each call: how far the unit is on."""

    def __call__(self, earned: Array) -> tuple[NDArray[np.bool_], Array]:
        if self.is_shared:
            on, start_costs = self.planner.plan(np.einsum("ush,s->uh", earned, self.weights))
            self.shares.append(on)
            return on[:, None], start_costs[:, None]
        chances = np.bincount(self.plan_of.ravel(), np.tile(self.weights, len(earned)))
        summed = np.zeros((len(chances), earned.shape[-1]))
        np.add.at(summed, self.plan_of, earned * self.weights[:, None])
        on, start_costs = self.planner.plan(summed / np.where(chances, chances, 1)[:, None])
        self.shares.append(np.einsum("ush,s->uh", on[self.plan_of], self.weights))
        return on[self.plan_of], start_costs[self.plan_of]


def joint_relaxation(
    cases: Sequence[Case], weights: Array, misses: MissPrices | None, must_stop: Callable[[], object]
) -> Relaxed:
    """Bound the weighted sum of the profits of scenarios that share their commitment, and may miss at these prices."""
    if not LAGRANGIAN_BOUND.takes(cases[0]):
        return Relaxed(np.inf, "dual")
    steps = max(_affordable_steps(cases), LEAST_STEPS)
    case, *_ = cases = [with_first_ramps(in_steps(own), of_starts_too=True) for own in cases]
    market, commit = Market(cases), _JointPlanner(cases, weights)
    typical_price = estimates.typical_cost(case)
    # [energy, scarcity or water; scenario; hour]
    prices = typical_price * np.array([1, 0, 1])[:, None, None] * np.ones((len(cases), case.steps))
    subgradient, bound = Subgradient(), np.inf
    for step in range(steps):
        if must_stop():
            return Relaxed(bound, "dual")
        energy, scarcity, water = prices
        energy[:], scarcity[:] = market.within(misses, energy, scarcity)
        value, *spare = market.answer(energy, scarcity, water, commit)
        bound = min(bound, float(weights @ value.sum(-1)))
        lacking = -np.array(spare)
        # Water has one value for all hours.
        lacking[-1] = lacking[-1].mean(-1, keepdims=True)
        length = typical_price * FIRST_STEP * (LAST_STEP / FIRST_STEP) ** (step / steps)
        prices += subgradient.move(lacking, length)
        scarcity.clip(0, out=scarcity)
    return Relaxed(bound, "dual", np.mean(commit.shares[steps // 2 :], 0), prices=prices[:2])
