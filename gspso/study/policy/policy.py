"""The kind of study: find the water values, operate each scenario by them, and say what they are worth."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from gspso.batch.monitor import Monitor
from gspso.case import estimates
from gspso.case.following import with_forced_falls
from gspso.case.parts import without_plants
from gspso.case.plan import HeldPlan, MissPrices
from gspso.case.scenarios import drawn_scenarios
from gspso.case.schema import Case
from gspso.policy.paths import paths_of
from gspso.policy.problem import Problem
from gspso.policy.states import Numbers
from gspso.policy.values import WaterValues
from gspso.results.derived import levels_mwh
from gspso.results.gaps import proof_of
from gspso.results.operated import CONSTANT, FORESIGHT_METHOD, WITHOUT_STORAGE, Operated
from gspso.results.outcome import Outcome
from gspso.results.progress import Progress
from gspso.results.result import Result
from gspso.results.risk import Risk
from gspso.results.sample import Sample, judged
from gspso.results.stopwatch import Stopwatch
from gspso.results.water_misses import WATER, with_water_as_kept
from gspso.study.each_scenario import Found, found_in_each
from gspso.study.judging import NOT_RUN, settled_outcome, trial_rows
from gspso.study.keeping import dispatch_prices
from gspso.study.policy.foresight import Foresight
from gspso.study.policy.operating import Operator, ahead_h
from gspso.study.study import Study


def is_asked(study: Study) -> bool:
    return study.settings.scenarios.is_policy


def _found(operator: Operator, foresight: Foresight | None, case: Case, states: Numbers) -> Found:
    schedule = operator.schedule(case, states)
    return Found(schedule, foresight.bound(case, schedule) if foresight and schedule else math.inf)


def _outcome(label: str, case: Case, found: Found, prices: MissPrices) -> Outcome:
    """Validate and price a scenario's schedule, with the water that it misses at the price of a shortfall."""
    kept, missed_mwh = with_water_as_kept(case, found.schedule) if found.schedule else (case, 0.0)
    outcome = settled_outcome(label, kept, HeldPlan(), prices, [found.schedule])
    if outcome.schedule is None or outcome.profit is None or outcome.step_charges is None:
        return outcome
    outcome.figures |= {"spill_mwh": float(outcome.schedule.spill_mw.sum()) * case.step_h, f"{WATER}_mwh": missed_mwh}
    if missed_mwh:
        outcome.charges[f"{WATER}_cost"] = charge = -prices.shortfall * missed_mwh
        outcome.step_charges[-1] += charge
        outcome.profit += charge
        outcome.note = f"it misses the reservoir's last level, least level or least release by {missed_mwh:.6g} MWh"
    outcome.proof = proof_of(found.bound, FORESIGHT_METHOD, outcome.profit, estimates.least_money(case))
    return outcome


def _usual_value(values: WaterValues, outcomes: list[Outcome]) -> float:
    """Return the median water value at which the policy's own scenarios end their stages, but for the last."""
    found = []
    for outcome, states in zip(outcomes, values.states.T, strict=True):
        if outcome.schedule:
            (row,), case = outcome.case.reservoirs.values(), outcome.case
            levels = levels_mwh(case, outcome.schedule, row)[0][values.hours[1:-1] * case.steps_per_hour - 1]
            bands = values.levels_mwh[1:-1].searchsorted(levels)
            found += values.values[values.first_rows[1:-2] + states[1:-1], bands].tolist()
    return float(np.median(found or [math.nan]))


@dataclass
class _Run:
    """The phases of a policy's run. Each has a checkpoint of its own, and none begins once one is cut short."""

    study: Study
    monitor: Monitor
    seconds: dict[str, float] = field(default_factory=dict)
    cut_short: str | None = None
    device: str = "cpu"

    def __post_init__(self) -> None:
        study, cases = self.study, with_forced_falls(self.study.case, [*self.study.scenarios.values()])
        self.problem = Problem(cases, study.risk.probabilities, study.settings.policy, dispatch_prices(study))
        is_bounded = study.settings.bound != "none" and all(study.settings.scenarios.miss_prices)
        self.foresight = Foresight(cases[0], self.problem.prices) if is_bounded else None

    def _goes_on(self, share: float) -> bool:
        """Report the recursion's progress, and say whether it may go on.

        Only a signal stops it. A time limit does not, since a run without water values would have no result.
        """
        self.monitor.advanced(share)
        return not self.monitor.alarm.is_set

    def values(self) -> WaterValues | None:
        if progress := self.monitor.restore("values"):
            self.seconds |= progress.seconds
            return WaterValues(*progress.batch_state)
        problem, settings, watch = self.problem, self.study.settings, Stopwatch(self.seconds)
        with watch.phase("import"):
            from gspso.batch.device import choose_device, working_on
            from gspso.policy.recursion import MOST_ACTIONS, water_values

            size = len(problem.cases) * int(problem.hours[1]) * problem.case.steps_per_hour * MOST_ACTIONS
            choice = choose_device(settings.device, size, self.monitor.slot)
        self.monitor.say(f"Device: {choice}")
        self.device = str(choice.device)
        with watch.phase("values"), working_on(choice.device, settings.threads):
            values = water_values(problem, choice.device, self._goes_on)
        if values is None:
            self.cut_short = self.monitor.stop_reason()
        else:
            kept = replace(Progress.blank(0, 0, 0), batch_state=list(values), seconds=self.seconds)
            self.monitor.keep(lambda: kept, urgent=True)
        return values

    def operate(
        self, name: str, operator: Operator, scenarios: Mapping[str, Case], states: Numbers, is_bounded: bool = False
    ) -> list[Outcome]:
        """Operate scenarios in these `states` [time, scenario]. `name` is that of the checkpoint."""
        settings, found = self.study.settings, dict[int, Found]()
        with Stopwatch(self.seconds).phase("solve" if name == "scenarios" else "comparison"):
            cases = with_forced_falls(self.study.case, [*scenarios.values()])
            if not self.cut_short:
                work = partial(_found, operator, self.foresight if is_bounded else None)
                found, self.cut_short = found_in_each(name, work, cases, [*states.T], settings, self.monitor)
            return [
                _outcome(label, case, found[place], settings.scenarios.miss_prices)
                if place in found
                else Outcome(label, case, failure=NOT_RUN)
                for place, (label, case) in enumerate(zip(scenarios, cases, strict=True))
            ]

    def _test_scenarios(self) -> tuple[Mapping[str, Case], np.ndarray | None]:
        """Return those of scenarios.test_file, or as many fresh ones as were drawn, with their probabilities."""
        study, asked = self.study, self.study.settings.scenarios
        if study.test or not asked.count:
            return study.test or ({}, None)
        numbers = range(asked.count, 2 * asked.count)
        return drawn_scenarios(study.case, asked.errors, study.settings.seed, numbers), None

    def result(self, values: WaterValues) -> Result:
        study, problem, say = self.study, self.problem, self.monitor.say
        mean_case = problem.paths.mean_case(problem.case, problem.chances)
        operator = Operator(values, mean_case, problem.prices, problem.limit_price, ahead_h(problem.case))
        say(f"Operating {len(study.scenarios)} scenarios, in {len(values.hours) - 1} stages each.")
        scenarios, states = study.scenarios, values.states
        own = Sample(self.operate("scenarios", operator, scenarios, states, True), study.risk)
        tested, probabilities = self._test_scenarios()
        judge, test = own, None
        if tested and not self.cut_short:
            say(f"Judging the policy in {len(tested)} other scenarios.")
            scenarios = tested
            states = values.states_of(paths_of([*tested.values()], problem.paths.keys), problem.paths)
            outcomes = self.operate("test", operator, tested, states, True)
            judge = test = Sample(outcomes, Risk.of(study.settings.scenarios, len(tested), probabilities))
        if math.isfinite(constant := _usual_value(values, own.outcomes)) and not self.cut_short:
            say(f"Operating them again at one constant water value, {constant:,.2f}, to compare.")
            flat = values.values.copy()
            flat[: values.first_rows[-2]] = constant
            judge.rivals[CONSTANT] = judged(
                self.operate(CONSTANT, replace(operator, values=values._replace(values=flat)), scenarios, states)
            )
        if study.settings.scenarios.storage_value and not self.cut_short:
            say("Operating them again without storage.")
            bare = {label: without_plants(case) for label, case in scenarios.items()}
            judge.rivals[WITHOUT_STORAGE] = judged(
                self.operate(WITHOUT_STORAGE, replace(operator, mean_case=without_plants(mean_case)), bare, states)
            )
        policy = Operated(values, constant, own)
        return Result(study.case, study.settings, own.outcomes, policy=policy, test=test)


def run(study: Study, monitor: Monitor) -> Result:
    phases = _Run(study, monitor)
    if values := phases.values():
        result = phases.result(values)
    else:
        result = Result(study.case, study.settings, [Outcome(*own, failure=NOT_RUN) for own in study.scenarios.items()])
    return replace(
        result,
        trials=trial_rows(result.scenarios),
        probabilities=study.probabilities,
        device=phases.device,
        seconds=phases.seconds,
        cut_short=phases.cut_short,
    )
