"""What the storage plants are worth: each scenario is solved with them, and again without.

The value is a small difference of two large profits, and either may lie below its optimum by its gap. So each of the
two is solved again, to a narrower gap, until it could move the value by a hundredth at most, or its work runs out.
"""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gspso.batch.monitor import Monitor
from gspso.case import estimates
from gspso.case.parts import without_plants
from gspso.results.gaps import BOUND_SLACK, Proof, proof_of
from gspso.results.outcome import Outcome
from gspso.results.result import Result
from gspso.settings.algorithms import Algorithm, Auto, Milp
from gspso.study.solve import solve, solve_strictly
from gspso.study.study import Study

ERROR_SHARE = 0.01
# Each gap is so many times narrower than the last. The scenarios that need the same one are solved as a batch.
GAP_STEP = 4
_PLANT_KEYS = ("generate_mw", "pump_mw", "spill_mw", "storage_reserve_mw")


def is_asked(study: Study) -> bool:
    asked = study.settings.scenarios
    return bool(study.case.storage) and (bool(asked.weeks) if asked.storage_value is None else asked.storage_value)


def _without_storage(study: Study) -> Study:
    start, scenarios = study.start, {label: without_plants(case) for label, case in study.scenarios.items()}
    if start:
        offer_mw = start.offer_mw[: len(next(iter(scenarios.values())).offers)]
        start = replace(start, offer_mw=offer_mw, **{key: getattr(start, key)[:0] for key in _PLANT_KEYS})
    return replace(study, scenarios=scenarios, start=start)


def _with_settings(study: Study, **changes: object) -> Study:
    return replace(study, settings=study.settings.model_copy(update=changes))


def _gap_of(algo: Algorithm) -> float:
    """Return the gap that the algorithm proves. It is 0 for one that proves none, and so cannot be asked for more."""
    if isinstance(algo, Auto) and algo.finish:
        return algo.target_gap or 0
    return algo.gap if isinstance(algo, Milp) else 0


def _narrower_gaps(gap: float) -> Iterator[float]:
    while gap > BOUND_SLACK:
        yield (gap := max(gap / GAP_STEP, BOUND_SLACK))


def _slack(outcome: Outcome) -> float:
    """Return how much more than its profit the scenario might earn."""
    return math.inf if outcome.bound is None or outcome.profit is None else outcome.bound - outcome.profit


def _improved(known: Outcome, again: Outcome) -> Outcome:
    """Return the better schedule of a scenario's two solves, with the better bound."""
    if known.profit is None or again.profit is None:
        return known
    best = again if again.profit > known.profit else known
    profit, proof = max(known.profit, again.profit), min(known.proof, again.proof, key=_bound_of)
    proof = proof_of(_bound_of(proof), proof.method, profit, estimates.least_money(known.case))
    return replace(known, schedule=best.schedule, profit=profit, proof=proof)


def _bound_of(proof: Proof) -> float:
    return math.inf if proof.bound is None else proof.bound


class _Side:
    """The scenarios with their plants or without, and the best that is known of each."""

    def __init__(self, name: str, study: Study, result: Result) -> None:
        self.name, self.study, self.outcomes, self.results = name, study, list(result.scenarios), [result]
        self._asked_gaps = [_gap_of(study.settings.algo)] * len(self.outcomes)

    def needs(self, gap: float, place: int, other: Outcome) -> bool:
        """Return whether a scenario is to be solved to this `gap`, given its outcome on the `other` side."""
        own = self.outcomes[place]
        if not own.is_feasible or own.profit is None or own.bound is None or other.profit is None:
            return False
        value, size, rounding = abs(own.profit - other.profit), abs(own.bound), estimates.least_money(own.case)
        # The last solve has run out of work if it has not reached its gap, and a further one would too.
        if not max(ERROR_SHARE * value, rounding) < _slack(own) <= self._asked_gaps[place] * size + rounding:
            return False
        # A gap that would be too wide even for the largest value that is still possible is passed over.
        most_value = value + max(_slack(own), _slack(other))
        return gap == BOUND_SLACK or gap * size <= ERROR_SHARE * most_value

    def solve_again(self, places: Sequence[int], gap: float, monitor: Monitor) -> str | None:
        """Solve these scenarios to the `gap`. Return the reason if the run was stopped early."""
        algo, labels = self.study.settings.algo, [self.outcomes[place].label for place in places]
        changes = {"gap": gap} if isinstance(algo, Milp) else {"gap": None, "finish_gap": gap, "finish_audit": 0}
        scenarios = {label: self.study.scenarios[label] for label in labels}
        study = replace(self.study, scenarios=scenarios, probabilities=None)
        study = _with_settings(study, algo=algo.model_copy(update=changes), bound="lp")
        monitor.say(f"Solving {len(places)} of the scenarios {self.name} storage to a gap of {gap:.1e}, for its value.")
        # The checkpoint's name says what was asked, so that a resumed run takes it for nothing else.
        name = f"{self.name}_storage_{zlib.crc32(repr((labels, gap)).encode()):08x}"
        self.results.append(result := solve_strictly(study, monitor, name, is_last=False))
        for place, again in zip(places, result.scenarios, strict=True):
            self.outcomes[place], self._asked_gaps[place] = _improved(self.outcomes[place], again), gap
        return result.cut_short


def _narrow(sides: Sequence[_Side], gap: float, monitor: Monitor) -> str | None:
    """Go on from the first solves, which had this `gap`. Return the reason if the run was stopped early."""
    for narrower in _narrower_gaps(gap):
        for side, other in (sides, sides[::-1]):
            places = [place for place, outcome in enumerate(other.outcomes) if side.needs(narrower, place, outcome)]
            if places and (reason := side.solve_again(places, narrower, monitor)):
                return reason
    return None


def _figures(outcome: Outcome, without: Outcome) -> dict[str, float | None]:
    """Return the value, and the range in which the two bounds prove it to lie."""

    def difference(one: float | None, other: float | None) -> float | None:
        return None if one is None or other is None else one - other

    return {
        "profit_without_storage": without.profit,
        "storage_value": difference(outcome.profit, without.profit),
        "storage_value_low": difference(outcome.profit, without.bound),
        "storage_value_high": difference(outcome.bound, without.profit),
    }


def _with_last_profits(result: Result, outcomes: Sequence[Outcome]) -> Result:
    """Return the result with these outcomes. Each scenario's best trial counts as having gone on to its last profit."""
    profits = {(old.label, old.profit): new.profit for old, new in zip(result.scenarios, outcomes, strict=True)}
    trials = [row | {"profit": profits.get((row["scenario"], row["profit"]), row["profit"])} for row in result.trials]
    return replace(result, scenarios=list(outcomes), trials=trials)


def _with_values(study: Study, result: Result, monitor: Monitor) -> Result:
    """Add each scenario's value of storage to the `result` of the study as it is stated."""
    monitor.say("Solving again without storage.")
    bare = _without_storage(study)
    without = solve(bare, monitor, "without_storage", is_last=False)
    sides = _Side("with", study, result), _Side("without", bare, without)
    reason = without.cut_short or _narrow(sides, _gap_of(study.settings.algo), monitor)
    for outcome, other in zip(sides[0].outcomes, sides[1].outcomes, strict=True):
        outcome.figures |= _figures(outcome, other)
        if other.failure and not outcome.failure:
            outcome.failure = other.failure._replace(text=f"without storage, {other.cause}")
    solves = [own for side in sides for own in side.results]
    phases = dict.fromkeys(phase for own in solves for phase in own.seconds)
    return replace(
        _with_last_profits(result, sides[0].outcomes),
        seconds={phase: sum(own.seconds.get(phase, 0) for own in solves) for phase in phases},
        evaluations=sum(own.evaluations for own in solves),
        cut_short=reason,
    )


def run(study: Study, monitor: Monitor) -> Result:
    settings = study.settings
    # The value needs bounds even where none is to be shown. Under an extra cost there are none.
    hides_bounds = settings.bound == "none" and not settings.has_extra_cost
    study = _with_settings(study, bound="lp") if hides_bounds else study
    result = replace(solve(study, monitor, is_last=False), settings=settings)
    if not result.cut_short:
        result = _with_values(study, result, monitor)
    for outcome in result.scenarios if hides_bounds else ():
        outcome.proof = Proof()
    return result
