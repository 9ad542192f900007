"""Two-stage stochastic unit commitment as a kind of study: a plan, its bound, and what it is worth."""

import math
import time

import numpy as np

from gspso.batch.monitor import Monitor
from gspso.case import estimates
from gspso.case.following import with_forced_falls
from gspso.case.plan import HeldPlan
from gspso.exact.refinement import needs_knots
from gspso.results.gaps import proof_of
from gspso.results.hedge import FORECAST, HEDGED, Hedge
from gspso.results.outcome import Cause, Failure, Outcome
from gspso.results.progress import Progress
from gspso.results.result import Result
from gspso.results.risk import Risk
from gspso.results.sample import FORESIGHT, Sample, judged
from gspso.settings.algorithms import Auto, Foraging, Milp, Swarming
from gspso.study.bounds import SHARE_OF_SEARCH
from gspso.study.hedging import comparison
from gspso.study.hedging.bounding import by_groups, by_prices
from gspso.study.hedging.finishing import Found
from gspso.study.hedging.foresight import perfect_foresight
from gspso.study.hedging.planning import Planned, Planner, better, milp_planned, settled, swarm_planned
from gspso.study.hedging.refining import is_worth_refining, refined_plan
from gspso.study.hedging.swarming import hedging_trials
from gspso.study.judging import judged_apart, settled_apart, trial_rows
from gspso.study.study import Study

# Under a time limit, this share is left for settling the plan and for its comparison.
COMPARISON_SHARE = 0.2
# The relaxations of groups get a share of the time that the plan took, and at least this.
LEAST_BOUND_S = 10.0


def is_asked(study: Study) -> bool:
    return study.settings.scenarios.is_hedged


def _bound(study: Study, planned: Planned, progress: Progress, monitor: Monitor) -> None:
    """Unless HiGHS has had all the scenarios at once, and so knows better."""
    if progress.bound_method[0] in ("lp", "milp"):
        return
    began, weights = time.perf_counter(), study.risk.weights(judged(planned.outcomes).profits)
    if study.risk.weight or progress.bound[0] == math.inf:
        relaxed = by_prices(study, weights, monitor)
        progress.tighten(0, relaxed.bound, relaxed.method)
    budget_s = study.settings.bound_time_limit_s or max(SHARE_OF_SEARCH * sum(progress.seconds.values()), LEAST_BOUND_S)
    if not monitor.stop_reason():
        progress.tighten(
            0, by_groups(study, weights, min(budget_s, SHARE_OF_SEARCH * monitor.seconds_left())), "groups"
        )
    progress.spend("bound", time.perf_counter() - began)


def _tested(study: Study, plan: HeldPlan, forecast: HeldPlan | None, monitor: Monitor) -> Sample | None:
    """Judge the plan and the forecast's in the scenarios of scenarios.test_file, unless the run must stop first."""
    if study.test is None or monitor.stop_reason():
        return None
    (scenarios, probabilities), settings = study.test, study.settings
    monitor.say(f"Judging the plans in {len(scenarios)} test scenarios.")
    scenarios = dict(zip(scenarios, with_forced_falls(study.case, [*scenarios.values()]), strict=True))
    if (outcomes := settled_apart(scenarios, plan, settings, monitor)) is None:
        return None
    unhedged = forecast and judged_apart(scenarios, forecast, settings, monitor)
    risk = Risk.of(settings.scenarios, len(scenarios), probabilities)
    return Sample(outcomes, risk, {FORECAST: unhedged} if unhedged else {})


def _compared(
    study: Study, planned: Planned, progress: Progress, monitor: Monitor
) -> tuple[Planned, Hedge, Sample | None]:
    """Set the plan beside the forecast's, which takes the place of a hedged one that is no better."""
    settings, hedge = study.settings, Hedge(planned.objective)
    forecast = None
    if not monitor.stop_reason():
        monitor.say("Solving the forecast, to compare.")
        forecast = comparison.forecast_plan(study, monitor)
    if forecast and (unhedged := judged_apart(study.scenarios, forecast, settings, monitor)):
        hedge.plans[FORECAST] = unhedged
        if np.isfinite(unhedged.profits).all() and study.risk.objective(unhedged.profits) > planned.objective:
            planned = better(planned, settled(study, Found(forecast, {}), progress)) or planned
    hedge.objective, hedge.plans = planned.objective, {HEDGED: judged(planned.outcomes)} | hedge.plans
    if not monitor.stop_reason() and (foresight := perfect_foresight(study, planned.outcomes, monitor)):
        hedge.plans[FORESIGHT] = foresight
    if not monitor.stop_reason() and (fresh := comparison.fresh_scenarios(study)):
        monitor.say(f"Judging the plans in {len(fresh)} fresh scenarios.")
        for name, plan in {HEDGED: planned.plan, FORECAST: forecast}.items():
            if plan and (found := judged_apart(fresh, plan, settings, monitor)):
                hedge.fresh[name] = found
    return planned, hedge, _tested(study, planned.plan, forecast, monitor)


def why_no_plan(study: Study, planned: Planned | None, progress: Progress, reason: str | None) -> Failure:
    if progress.bound[0] == -math.inf:
        held = " and ".join(study.settings.scenarios.hold)
        text = f"no plan exists: the assets' own rules allow no one {held} in all scenarios; hold less, or mend them"
        return Failure(Cause.INFEASIBLE, text)
    if reason:
        return Failure(Cause.CUT_SHORT, f"the search found no plan before it was cut short by {reason}")
    mends = {Auto: "try algo=milp", Milp: "raise algo.time_limit_s, or use algo=auto"}
    mend = mends.get(type(study.settings.algo), "try algo=auto")
    text = f"the search found no plan that can be kept in every scenario, though one may exist; {mend}"
    if planned and (lost := [outcome.label for outcome in planned.outcomes if outcome.schedule is None]):
        text += f". Its best fails in scenario {lost[0]}"
    return Failure(Cause.NOT_FOUND, text)


def blank_progress(study: Study) -> Progress:
    algo = study.settings.algo
    return Progress.blank(1, len(hedging_trials(study)), algo.iterations if isinstance(algo, Swarming) else 0)


def best_plan(study: Study, progress: Progress, monitor: Monitor) -> tuple[Planned | None, str | None, str]:
    """With why it was cut short, if it was, and the device."""
    if isinstance(study.settings.algo, Auto):
        planned = (planner := Planner(study, progress, monitor)).planned()
        if planner.reason or not is_worth_refining(study, planner.strategy):
            return planned, planner.reason, planner.device
        return *refined_plan(study, planned, progress, monitor), planner.device
    if isinstance(study.settings.algo, Foraging):
        return swarm_planned(study, progress, monitor)
    if needs_knots(study.first_scenario):
        return *refined_plan(study, None, progress, monitor), "cpu"
    return *milp_planned(study, progress, monitor), "cpu"


def run(study: Study, monitor: Monitor) -> Result:
    settings, progress = study.settings, monitor.restore("") or blank_progress(study)
    with monitor.sooner(COMPARISON_SHARE):
        planned, reason, device = best_plan(study, progress, monitor)
    result = Result(study.case, settings, device=device, probabilities=study.probabilities)
    if planned is None and reason and not monitor.alarm.is_set and progress.bound[0] > -math.inf:
        plan = comparison.forecast_plan(study, monitor, may_be_cut_short=True)
        if planned := settled(study, Found(plan, {}), progress):
            result.caveats.append("Time ran out before there was a hedged plan, so this one is made for the forecast.")
    if planned is None or planned.objective == -math.inf:
        failure = why_no_plan(study, planned, progress, reason)
        result.scenarios = [Outcome(*own, failure=failure) for own in study.scenarios.items()]
    else:
        if settings.bound != "none":
            _bound(study, planned, progress, monitor)
        began = time.perf_counter()
        planned, result.hedge, result.test = _compared(study, planned, progress, monitor)
        progress.spend("comparison", time.perf_counter() - began)
        result.scenarios, result.held = planned.outcomes, planned.plan
        if settings.bound != "none":
            bound, method = float(progress.bound[0]), str(progress.bound_method[0])
            result.hedge.proof = proof_of(bound, method, planned.objective, estimates.least_money(study.first_scenario))
    samples = progress.sample_of(progress.last_iteration) + 1
    result.history, result.history_iterations = progress.history[:, :samples], progress.iterations_sampled()
    result.trials, result.evaluations = trial_rows(result.scenarios), int(progress.evaluations.sum())
    result.seconds, result.cut_short = dict(progress.seconds), reason or monitor.stop_reason()
    return result
