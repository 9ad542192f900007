"""Typed settings. The defaults of a run and of each algorithm stand in conf/."""

import re
from collections.abc import Mapping
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from gspso import presets
from gspso.case.document import read_mapping
from gspso.case.schema import Case
from gspso.checked import Amount, Count, Number, Record, Share, Whole, checked
from gspso.errors import InputError, suggest

COEFFICIENTS = ("c1", "c2", "c3", "inertia_max", "inertia_min")
# As scenarios.plan: solve the case itself first, and stress that schedule.
FORECAST = "forecast"
Iterations = Annotated[Whole, Field(ge=0, le=10**6)]
Particles = Annotated[Count, Field(le=10**5)]
Positive = Annotated[Number, Field(gt=0)]
Values = Annotated[
    list[Amount],
    Field(min_length=1),
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
]


class Periodic(Record):
    """A foraging operator: due after each `every` of the iterations, for `share` of the particles."""

    every: Annotated[Share, Field(gt=0)]
    share: Share

    def is_due(self, iteration: int, iterations: int) -> bool:
        return 0 < iteration < iterations and iteration % max(1, round(self.every * iterations)) == 0


class Counted(Record):
    """As Periodic, for a search that stops by itself: `every` counts iterations."""

    every: Count
    share: Share


class Algorithm(Record):
    kind: str
    name: str
    default_trials: Count = 1


class Swarming(Algorithm):
    particles: Particles
    iterations: Iterations


class Foraging(Swarming):
    reproduction: Periodic | None = None
    dispersal: Periodic | None = None


class ParticleSwarm(Foraging):
    velocity: str
    leader: Literal["global", "nearest"]
    c1: Values
    c2: Values
    c3: Values
    inertia_max: Values
    inertia_min: Values
    constriction: bool = False
    grid: Literal["product", "zip"] = "product"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.grid == "zip" and len({len(getattr(self, key)) for key in COEFFICIENTS} - {1}) > 1:
            raise ValueError("with grid=zip, the lists of coefficients must be equally long")
        if self.constriction and any(p["c1"] + p["c2"] < 4 for p in self.grid_points()):
            raise ValueError("constriction needs c1 + c2 >= 4, by eq. (16); try algo.c1=2.05 algo.c2=2.05")
        return self

    def grid_points(self) -> list[dict[str, float]]:
        """Every set of coefficients to run; one, unless some are lists."""
        lists = [getattr(self, key) for key in COEFFICIENTS]
        if self.grid == "zip":
            points: Any = ([v[i % len(v)] for v in lists] for i in range(max(map(len, lists))))
        else:
            points = product(*lists)
        return [dict(zip(COEFFICIENTS, point, strict=True)) for point in points]


class Bacteria(Foraging):
    step: Positive
    swim_steps: Annotated[Whole, Field(ge=0, le=100)]
    attract_depth: Amount
    attract_width: Amount
    repel_height: Amount
    repel_width: Amount


class Memetic(Swarming):
    rounds: Annotated[Count, Field(le=1000)]
    water_values: Annotated[Whole, Field(ge=8, le=1024)]
    reproduction: Counted | None = None
    dispersal: Counted | None = None
    stall: Count
    gap: Amount | None = None


class Milp(Algorithm):
    gap: Amount
    time_limit_s: Positive | None = None
    start: str | None = None


class Scenarios(Record):
    count: Annotated[Count, Field(le=10**6)] | None = None
    wind_error: Amount = 0.0
    price_error: Amount = 0.0
    load_error: Amount = 0.0
    hour_correlation: Share = 0.9
    farm_correlation: Share = 0.7
    file: str | None = None
    weeks: Count | None = None
    plan: str | None = None
    storage_value: bool | None = None
    shortfall_price: Amount = 0.0
    cvar_share: Annotated[Share, Field(gt=0)] = 0.05

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sources = [key for key in ("count", "file", "weeks") if getattr(self, key)]
        if len(sources) > 1:
            raise ValueError(f"{' and '.join(sources)} each make the scenarios; give one")
        if (self.wind_error or self.price_error or self.load_error) and not self.count:
            raise ValueError("forecast errors need scenarios.count")
        if (self.plan or self.storage_value) and not sources:
            raise ValueError("plan and storage_value need scenarios.count, scenarios.file or scenarios.weeks")
        if self.plan and self.storage_value:
            raise ValueError("plan holds the storage fixed, so storage_value cannot go with it")
        return self

    @property
    def are_wanted(self) -> bool:
        return bool(self.count or self.file or self.weeks)


def _device(name: str) -> str:
    if not re.fullmatch(r"auto|cpu|cuda(:[0-9]{1,3})?", name):
        raise ValueError(f"must be auto, cpu, cuda or cuda:N, not '{name}'")
    return name


def _compile(given: Any) -> Any:
    if str(given).lower() not in ("auto", "true", "false"):
        raise ValueError(f"must be auto, true or false, not {given!r}")
    return str(given).lower()


class Settings(Record):
    """Everything but the case that decides a run's result."""

    algo: ParticleSwarm | Bacteria | Memetic | Milp
    trials: Annotated[Count, Field(le=10**6)]
    seed: Annotated[int, Field(ge=0)] = 0
    device: Annotated[str, AfterValidator(_device)] = "auto"
    compile: Annotated[Literal["auto", "true", "false"], BeforeValidator(_compile)] = "auto"
    bound: Literal["lp", "milp", "none"] = "lp"
    bound_time_limit_s: Positive | None = None
    time_limit_s: Positive | None = None
    threads: Count | None = None
    scenarios: Scenarios = Scenarios()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if isinstance(self.algo, Memetic) and self.algo.gap is not None and self.bound == "none":
            raise ValueError("algo.gap needs a bound; leave out bound=none")
        return self

    def grid_points(self) -> list[dict[str, float]]:
        return self.algo.grid_points() if isinstance(self.algo, ParticleSwarm) else [{}]

    def to_mapping(self) -> dict[str, Any]:
        """Plain data that `read_settings` takes back."""
        mapping = self.model_dump()
        for key in COEFFICIENTS:
            if len(mapping["algo"].get(key, ())) == 1:
                mapping["algo"][key] = mapping["algo"][key][0]
        return mapping


class Outputs(Record):
    """What the command writes beside its results."""

    report: bool = True
    figure_formats: list[Literal["svg", "pdf", "png"]] = Field(["svg"])
    tensorboard: bool = True
    checkpoint_every_s: Amount = 30.0


_KINDS: dict[str, type[Algorithm]] = {
    "swarm": ParticleSwarm,
    "bacteria": Bacteria,
    "memetic": Memetic,
    "milp": Milp,
}


def _effort(stated: Mapping[str, Any], case: Case) -> dict[str, Any]:
    """A small case gets more particles, which cost it little, and a large one fewer iterations."""
    size = case.hours * (len(case.thermal) * (3 if case.binding_ramps else 1) + 14 * len(case.storage) + 1)
    effort = dict(stated)
    for key in ("particles", "iterations"):
        if isinstance(rule := effort[key], Mapping):
            least = min(rule["least"], max(1, int(rule["most_work"] / size)))
            effort[key] = min(max(int(rule["work"] / size), least), rule["most"])
        size *= effort[key]
    return effort | {"stall": max(stated["stall"], 2 * len(case.thermal))}


def read_settings(given: Mapping[str, Any], case: Case | None = None) -> Settings:
    """Checked settings. What `algo` leaves empty comes from conf/defaults.yaml, by the `case`."""
    if not isinstance(given.get("algo"), Mapping):
        raise InputError("algo: choose one, as in algo=memetic")
    algo = {key: value for key, value in given["algo"].items() if value is not None}
    kind = str(algo.get("kind"))
    if kind not in _KINDS:
        raise InputError(f"algo.kind: there is no '{kind}'. {suggest(kind, _KINDS)}")
    scenarios = checked(Scenarios, given.get("scenarios") or {}, "scenarios")
    defaults = read_mapping(presets.CONF_DIR / "defaults.yaml")
    if case and kind == "swarm":
        algo = defaults["coefficients"].get(case.name, defaults["coefficients"]["sys6"]) | algo
    is_batch = scenarios.are_wanted and not scenarios.plan
    if case and kind == "memetic":
        purpose = "weeks" if scenarios.weeks or scenarios.storage_value else "scenarios"
        algo = _effort(defaults["effort"][purpose if is_batch else "one_case"], case) | algo
    algorithm = checked(_KINDS[kind], algo, "algo")
    trials = given.get("trials")
    # HiGHS gives the same schedule every time, and a sweep over algorithms must be able to set trials for the rest.
    if trials is None or (kind == "milp" and isinstance(trials, int) and trials > 1):
        trials = 1 if is_batch else algorithm.default_trials
    bound = "none" if "bound" in given and given["bound"] is None else given.get("bound")
    return checked(Settings, {**given, "algo": algorithm, "trials": trials, "scenarios": scenarios, "bound": bound})
