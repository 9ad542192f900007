"""The settings of a whole run."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from gspso.case.records import Amount, Count, Record
from gspso.settings.algorithms import (
    COEFFICIENTS,
    Auto,
    Bacteria,
    Foraging,
    Milp,
    ParticleSwarm,
    Positive,
)
from gspso.settings.parallel import Parallel
from gspso.settings.paths import without_machine_paths
from gspso.settings.policy import Policy
from gspso.settings.rolling import Rolling
from gspso.settings.scenarios import Scenarios


def _device(name: str) -> str:
    if not re.fullmatch(r"auto|cpu|cuda(:[0-9]{1,3})?", name):
        raise ValueError(f"must be auto, cpu, cuda or cuda:N, not '{name}'")
    return name


def _compile(given: object) -> str:
    if str(given).lower() not in ("auto", "true", "false"):
        raise ValueError(f"must be auto, true or false, not {given!r}")
    return str(given).lower()


class Settings(Record):
    """Everything but the case that decides a run's result."""

    algo: ParticleSwarm | Bacteria | Auto | Milp
    trials: Annotated[Count, Field(le=10**6)]
    seed: Annotated[int, Field(ge=0)] = 0
    device: Annotated[str, AfterValidator(_device)] = "auto"
    compile: Annotated[Literal["auto", "true", "false"], BeforeValidator(_compile)] = "auto"
    bound: Literal["lp", "milp", "none"] = "lp"
    bound_time_limit_s: Positive | None = None
    time_limit_s: Positive | None = None
    threads: Count | None = None
    scenarios: Scenarios = Scenarios()
    rolling: Rolling = Rolling()
    policy: Policy = Policy()
    parallel: Parallel = Parallel()
    start_from: str | None = None
    """Only a record: the case has the state that it gave."""
    sold_from: str | None = None
    """The run whose sales stand. It is only a record, since the case has those sales."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if isinstance(self.algo, Auto) and self.algo.gap is not None and self.bound == "none":
            raise ValueError("algo.gap needs a bound; leave out bound=none")
        scenarios = self.scenarios
        if scenarios.hold and not self.has_plan:
            raise ValueError("scenarios: hold needs a plan; add scenarios.plan=hedged, or one to stress")
        if self.policy != Policy() and not scenarios.is_policy:
            raise ValueError("policy: these settings need scenarios.plan=policy; add it, or leave them out")
        if self.rolling.is_wanted and scenarios.is_policy:
            raise ValueError(
                "rolling: a policy has stages in place of windows; set policy.stage_h. To use its values in rolling "
                "windows, give the plant `water_value: {run: FOLDER}`"
            )
        if self.rolling.is_wanted and scenarios.test_file:
            raise ValueError("scenarios.test_file is for one plan; rolling.actual judges rolling windows")
        if self.parallel.is_wanted and (self.rolling.is_wanted or scenarios.is_hedged):
            why = (
                "rolling windows cannot be cut into parts, since each begins where the last one ends"
                if self.rolling.is_wanted
                else "a hedged plan cannot be cut into parts, since its scenarios share one plan"
            )
            raise ValueError(f"parallel: {why}; leave it out")
        if self.rolling.is_wanted and scenarios.are_wanted and (scenarios.weeks or not scenarios.is_hedged):
            raise ValueError(
                "rolling windows take scenarios only to hedge each window: scenarios.plan=hedged, with "
                "scenarios.count, scenarios.file or scenarios.days"
            )
        if self.has_extra_cost and (self.rolling.is_wanted or scenarios.plan):
            raise ValueError(
                "algo.extra_cost is for a whole horizon that a swarm dispatches, and so for neither rolling windows "
                "nor scenarios.plan; leave one of them out"
            )
        if self.has_front and (scenarios.are_wanted or len(self.coefficients()) > 1 or len(self.own_points()) > 1):
            raise ValueError(
                "a list for algo.extra_weight is for a single case and one set of coefficients; sweep with -m"
            )
        if scenarios.are_wanted and len(self.own_points()) > 1:
            raise ValueError("a list for algo.own.KEY is for a single case; with scenarios, sweep over it with -m")
        if self.rolling.is_wanted and len(self.grid_points()) > 1:
            raise ValueError("rolling windows take one set of coefficients; sweep over them with -m")
        if self.rolling.is_wanted and isinstance(self.algo, Milp) and self.algo.start:
            raise ValueError(
                "algo.start is for a whole case, not for rolling windows; start_from gives the first state"
            )
        return self

    @property
    def has_economic_repair(self) -> bool:
        return isinstance(self.algo, Foraging) and self.algo.repair == "economic"

    @property
    def has_extra_cost(self) -> bool:
        return isinstance(self.algo, Foraging) and self.algo.extra_cost is not None

    @property
    def has_scenarios(self) -> bool:
        """Whether the result has a schedule for each. Those of rolling windows only serve each window's plan."""
        return self.scenarios.are_wanted and not self.rolling.is_wanted

    @property
    def has_plan(self) -> bool:
        """Say whether something is held while the rest is dispatched: in a hedged plan, a stress test or a backtest."""
        return bool(self.scenarios.plan or self.rolling.actual) and not self.scenarios.is_policy

    @property
    def is_settled(self) -> bool:
        """Whether rolling windows dispatch their kept hours again under a plan, and so may miss load or reserve."""
        return bool(self.rolling.actual) or self.scenarios.is_hedged

    @property
    def has_front(self) -> bool:
        """Whether several weights of the extra cost are run. The trials' profits then leave that cost out."""
        return isinstance(self.algo, Foraging) and len(self.algo.weights) > 1

    def coefficients(self) -> list[dict[str, float]]:
        return self.algo.grid_points() if isinstance(self.algo, ParticleSwarm) else [{}]

    def own_points(self) -> list[dict[str, Any]]:
        return self.algo.own_points() if isinstance(self.algo, ParticleSwarm) else [{}]

    def grid_points(self) -> list[dict[str, Any]]:
        """Return what differs between the groups of trials: the coefficients, `algo.own`, or the extra cost's weight.

        Each value is a number or a text, as a table shows it.
        """
        if isinstance(self.algo, Foraging) and self.has_front:
            return [{"extra_weight": weight} for weight in self.algo.weights]
        if len(points := self.own_points()) > 1:
            return [
                {f"own.{key}": value if type(value) in (int, float) else str(value) for key, value in point.items()}
                for point in points
            ]
        return self.coefficients()

    @property
    def earlier_schedule(self) -> str | None:
        """Return the run or the file whose plan is stressed, or from whose schedule `milp` starts."""
        return self.scenarios.stored_plan or (self.algo.start if isinstance(self.algo, Milp) else None)

    def to_mapping(self, keeps_paths: bool = False) -> dict[str, Any]:
        """Return plain data that `read_settings` takes back, by default with the paths in their stored form."""
        is_used = {"parallel": self.parallel.is_wanted, "policy": self.scenarios.is_policy}
        mapping = self.model_dump(exclude={key for key in is_used if not is_used[key]})
        for key in (*COEFFICIENTS, "extra_weight"):
            if len(mapping["algo"].get(key) or ()) == 1:
                mapping["algo"][key] = mapping["algo"][key][0]
        return mapping if keeps_paths else without_machine_paths(mapping)


class Outputs(Record):
    """What the command writes beside its results."""

    report: bool = True
    figure_formats: list[Literal["svg", "pdf", "png"]] = Field(default=["svg"])
    tensorboard: bool = True
    checkpoint_every_s: Amount = 30.0
