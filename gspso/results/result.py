"""What a run found."""

import importlib.metadata
import platform
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gspso.case.plan import HeldPlan
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.errors import GspsoError, InfeasibleError, NoScheduleError
from gspso.lazy import cached_property
from gspso.results.accounts import asset_records
from gspso.results.contracts import contract_summary
from gspso.results.front import Front
from gspso.results.gaps import relative_gap, spread
from gspso.results.hedge import Hedge
from gspso.results.operated import Operated
from gspso.results.outcome import MISSES, Cause, Outcome
from gspso.results.risk import Risk
from gspso.results.sample import Sample
from gspso.results.unit_runs import run_records
from gspso.results.windows import Rolled
from gspso.settings.run import Settings
from gspso.version import VERSION

SUMMARY_VERSION = 8
# A smaller figure is the rounding of a sum.
NOISE = 1e-10
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def shows_cost(cases: Iterable[Case]) -> bool:
    """Say whether nothing has a price to earn, so that the profit is better shown as a cost."""
    return not any(case.has_prices for case in cases)


@dataclass(repr=False)
class Result:
    """`profit`, `schedule`, `bound` and `gap` are the best trial's; with scenarios, see `scenarios`."""

    case: Case
    settings: Settings
    scenarios: list[Outcome] = field(default_factory=list)
    trials: list[dict[str, Any]] = field(default_factory=list)
    """The rows of trials.csv."""
    history: Array = field(default_factory=lambda: np.zeros((0, 1)))
    """[trial, sample]: the best profit so far at `history_iterations`; NaN while none is feasible."""
    history_iterations: Array = field(default_factory=lambda: np.zeros(1, dtype=int))
    device: str = "cpu"
    is_compiled: bool = False
    evaluations: int = 0
    seconds: dict[str, float] = field(default_factory=dict)
    cut_short: str | None = None
    plan: Outcome | None = None
    """The schedule that the scenarios stress."""
    held: HeldPlan | None = None
    """What is the same in all scenarios, under stress or hedged."""
    hedge: Hedge | None = None
    policy: Operated | None = None
    test: Sample | None = None
    """This is how a policy or a hedged plan does in scenarios that it was not made from."""
    rolled: Rolled | None = None
    probabilities: Array | None = None
    front: Front | None = None
    """This is the Pareto front of profit against the extra cost, if algo.extra_weight has several weights."""
    baselines: dict[str, float | None] = field(default_factory=dict)
    """For the paper's swarms on a single case: the profits that their repair reaches with no search."""
    strategy: dict[str, Any] | None = None
    """The route, the relaxation, the starts and the improvers that the default algorithm has chosen."""
    caveats: list[str] = field(default_factory=list)
    """What a reader must know, so as not to take the figures for more than they are."""

    def _mean(self, key: str) -> float | None:
        return self._weighted([getattr(outcome, key) for outcome in self.scenarios])

    def _weighted(self, values: Sequence[float | None]) -> float | None:
        """Return the mean of a value of each scenario. There is none if any scenario lacks its value."""
        every = np.array(values, dtype=float)
        if not (every.size and np.isfinite(every).all()):
            return None
        return spread(every)["mean"] if self.probabilities is None else self.risk.mean(every)

    @property
    def solved(self) -> list[Outcome]:
        return [outcome for outcome in self.scenarios if outcome.schedule]

    @property
    def counted(self) -> list[Outcome]:
        """Return the outcomes that means are over: all, or none if any lacks a result, since the rest would flatter."""
        return self.scenarios if len(self.solved) == len(self.scenarios) else []

    @property
    def risk(self) -> Risk:
        return Risk.of(self.settings.scenarios, len(self.scenarios), self.probabilities)

    @property
    def profit(self) -> float | None:
        """With scenarios, this and the next three are means over all of them, and None if one has no result.

        A hedged plan's bound and gap are for its objective.
        """
        return self._mean("profit")

    @property
    def bound(self) -> float | None:
        return self.hedge.proof.bound if self.hedge else self._mean("bound")

    @property
    def gap(self) -> float | None:
        if self.hedge or self.policy:
            return relative_gap(self.bound, self.hedge.objective if self.hedge else self.profit)
        return None if self.bound is None else self._mean("gap")

    @property
    def search_profit(self) -> float | None:
        return self._mean("search_profit")

    @property
    def schedule(self) -> Schedule | None:
        return None if self.has_scenarios else self.scenarios[0].schedule

    @property
    def profits(self) -> Array:
        """Each trial's profit; NaN where it found no feasible schedule."""
        return np.array([trial["profit"] for trial in self.trials], dtype=float)

    @property
    def has_scenarios(self) -> bool:
        return self.settings.has_scenarios

    @property
    def shows_cost(self) -> bool:
        return shows_cost(outcome.case for outcome in self.scenarios)

    @property
    def whole(self) -> Outcome | None:
        """The one outcome whose schedule stands for the run, if there is one."""
        outcome = self.plan if self.has_scenarios else self.scenarios[0]
        return outcome if outcome and outcome.schedule else None

    def shown(self) -> Outcome | None:
        """The schedule to draw: the plan under stress, else that of the scenario with the median profit."""
        solved = sorted(self.solved, key=lambda outcome: outcome.profit or 0)
        return self.plan or (solved[len(solved) // 2] if solved else None)

    @cached_property
    def asset_records(self) -> list[dict[str, Any]]:
        """The rows of assets.csv, once the study has ended."""
        return asset_records(self.counted, self.risk.probabilities)

    @cached_property
    def run_records(self) -> list[dict[str, Any]]:
        """Return the rows of unit_runs.csv, where one schedule stands for the run."""
        return run_records(whole.case, whole.schedule) if (whole := self.whole) and whole.schedule else []

    def failure(self) -> GspsoError | None:
        """The error to end with, if no scenario has a schedule, or a rolling window has none."""
        cause = self.scenarios[0].cause
        if (self.solved and not (self.rolled and cause)) or (self.plan and self.cut_short):
            return None
        kinds = {outcome.failure and outcome.failure.kind for outcome in self.scenarios}
        kind = InfeasibleError if kinds == {Cause.INFEASIBLE} else NoScheduleError
        if self.settings.scenarios.is_hedged:
            return kind(cause)
        return kind(f"no scenario has a schedule; in the first, {cause}" if len(self.scenarios) > 1 else cause)

    def convergence(self) -> dict[str, Array]:
        """Across the trials that are feasible at each sample."""
        with warnings.catch_warnings(action="ignore"):
            history = self.history if len(self.history) else np.full((1, len(self.history_iterations)), np.nan)
            worst, low, high, best = np.nanquantile(history, (0, 0.25, 0.75, 1), axis=0)
            middle = {"mean": np.nanmean(history, 0), "upper_quartile": high, "lower_quartile": low}
        return {"iteration": self.history_iterations, "best": best, **middle, "worst": worst}

    def grid(self) -> list[dict[str, Any]]:
        """For each set of coefficients, the spread of its trials."""
        points = self.settings.grid_points()
        profits: list[list[float]] = [[] for _ in points]
        for trial in self.trials:
            profits[trial.get("grid_point", 1) - 1].append(trial["profit"])
        return [point | spread(own) for point, own in zip(points, profits, strict=True)]

    def shortfall(self) -> list[dict[str, Any]]:
        """Where misses are priced, return each hour's chance of a miss, its mean size and its worst."""
        solved = [(o, o.schedule) for o in self.counted if o.misses_mw is not None and o.schedule]
        if not solved:
            return []
        columns = {"hour": np.array(self.case.hours_at(range(self.case.steps)))}
        chances = self.risk.probabilities
        misses = np.array([outcome.misses_mw for outcome, _ in solved]).swapaxes(0, 1)
        for name, values in zip(MISSES, misses, strict=True):
            columns |= {
                f"{name}_chance": chances @ (values > 0),
                f"{name}_mean_mw": chances @ values,
                f"{name}_max_mw": values.max(0),
            }
        unused = [(o.case.farms("available_mw") - schedule.wind_mw).clip(0).sum(0) for o, schedule in solved]
        columns["wind_curtailed_mean_mw"] = (chances @ np.array(unused)).round(6)
        columns |= {"time": np.array(times)} if (times := self.case.times()) else {}
        return [
            dict(zip(columns, row, strict=True)) for row in zip(*(c.tolist() for c in columns.values()), strict=True)
        ]

    def _scenario_summary(self) -> dict[str, Any]:
        solved, feasible = self.counted, sum(outcome.is_feasible for outcome in self.scenarios)
        summary: dict[str, Any] = {"count": len(self.scenarios), "feasible": feasible}
        summary["without_result"] = len(self.scenarios) - len(self.solved)
        summary["perfect_foresight"] = not self.settings.scenarios.plan
        summary |= {"planned_profit": self.plan.profit} if self.plan else {}
        if not solved:
            return summary
        profits, risk = np.array([outcome.profit for outcome in solved]), self.risk
        summary["quantiles"] = dict(zip(map(str, QUANTILES), risk.quantiles(profits, QUANTILES).tolist(), strict=True))
        summary |= {"cvar": risk.cvar(profits), "cvar_share": risk.share}
        records = [outcome.record() for outcome in solved]
        for key in ("wind_curtailed_mwh", "pumped_mwh", *solved[0].figures):
            summary[f"mean_{key}"] = self._weighted([record.get(key) for record in records])
        if "shortfall_mwh" in solved[0].figures:
            for miss in ("shortfall", "reserve_shortfall"):
                summary[f"{miss}_chance"] = self._weighted([bool(own.figures[f"{miss}_mwh"]) for own in solved])
        return summary

    @cached_property
    def _terms(self) -> dict[str, float | None]:
        """Return the mean of each term of the profit, once the study has ended."""
        terms = [outcome.profit_terms() for outcome in self.counted]
        keys = list(dict.fromkeys(key for own in terms for key in own))
        if self.rolled and all(plant.water_value is None for plant in self.case.storage.values()):
            # Only there to leave the last level of an unfinished schedule free.
            keys = [key for key in keys if key != "water_value"]
        return {key: self._weighted([own.get(key, 0) for own in terms]) for key in keys}

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        methods = [self.hedge.proof.method] if self.hedge else sorted({own.bound_method for own in self.solved})
        profits = [outcome.profit for outcome in self.counted] if self.has_scenarios else self.profits
        overall = spread(profits)
        if self.probabilities is not None and (mean := self.profit) is not None:
            squares = [((outcome.profit or 0) - mean) ** 2 for outcome in self.solved]
            overall |= {"mean": mean, "std": (self._weighted(squares) or 0) ** 0.5}
        summary = {
            "version": SUMMARY_VERSION,
            "case": self.case.name,
            "algo": self.settings.algo.name,
            "device": self.device,
            "seed": self.settings.seed,
            "trials": len(self.trials),
            "feasible_trials": int(np.isfinite(self.profits).sum()),
            "profit": overall,
            "search_profit": self.search_profit,
            "bound": self.bound,
            "gap": self.gap,
            "bound_method": "+".join(methods) or "none",
            "seconds": {"solve": 0.0, "compile": 0.0} | self.seconds,
            "cut_short": bool(self.cut_short),
            "cut_short_by": self.cut_short,
            "compiled": self.is_compiled,
            "evaluations": self.evaluations,
            "iterations": int(self.history_iterations[-1]),
            "profit_terms": self._terms,
            "shown_as": "cost" if self.shows_cost else "profit",
            "settings": self.settings.to_mapping(),
            "versions": {"python": platform.python_version(), "gspso": VERSION}
            | {name: _version(name) for name in _LIBRARIES},
        }
        if self.case.step_minutes != 60:
            summary["step_minutes"] = self.case.step_minutes
        if {"solar", "battery"}.intersection(self.case.kinds):
            summary["kinds"] = list(dict.fromkeys(self.case.kinds))
        if self.strategy:
            summary["strategy"] = self.strategy
        if self.caveats:
            summary["caveats"] = self.caveats
        if self.front:
            summary["front"] = self.front.summary()
        if self.baselines:
            summary["baselines"] = self.baselines
        if self.shows_cost:
            mirrored = {"min": "max", "mean": "mean", "max": "min"}
            costs = {key: (value := overall[other]) and -value for key, other in mirrored.items()}
            summary["cost"] = costs | {"std": overall["std"]}
        summary |= contract_summary(self.counted, self._weighted)
        if self.rolled:
            summary["rolling"] = self.rolled.summary(self.case.hours)
        if self.hedge:
            summary["hedge"] = self.hedge.summary(self.risk)
        summary |= {key: own.summary() for key, own in (("policy", self.policy), ("test", self.test)) if own}
        summary |= {"scenarios": self._scenario_summary()} if self.has_scenarios else {}
        return {key: own if key in ("settings", "seconds") else _without_noise(own) for key, own in summary.items()}

    def __repr__(self) -> str:
        return f"<Result of {self.settings.algo.name} on {self.case.name}: profit {self.profit}, gap {self.gap}>"


_LIBRARIES = ("torch", "numpy", "highspy", "hydra-core")


def _without_noise(figures: Any) -> Any:
    if isinstance(figures, dict):
        return {key: _without_noise(own) for key, own in figures.items()}
    return 0.0 if isinstance(figures, float) and abs(figures) < NOISE else figures


def _version(name: str) -> str | None:
    try:
        return importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        return None
