"""The settings of each kind of algorithm."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, JsonValue, model_validator

from gspso.case.records import Amount, Count, Number, Record, Share, Whole
from gspso.errors import InputError

# With this as `propose`, an algorithm of EvoX takes the swarm's place.
EVOX = "evox"
# What each key that names a function takes beside one of the user's own.
SHIPPED_FUNCTIONS = {
    "velocity": ("conventional", "congregation"),
    "propose": ("differential_evolution", "l_shade", EVOX),
    "commit": (),
    "extra_cost": (),
}
# These keys bring in the user's own code or budget. Only the swarms have them.
LABORATORY_KEYS = ("evaluations", "extra_cost", "extra_weight", "propose", "own", "commit")
# These sized the steps of a search that the default algorithm no longer has.
RETIRED_KEYS = ("rounds", "water_values")
# The swarm in which `propose` takes the place of the move, unless another is named.
PROPOSING_ALGO = "cpso"
COEFFICIENTS = ("c1", "c2", "c3", "inertia_max", "inertia_min")
# The default algorithm's search is GPAC with the economic repair, and with the coefficients of the paper's table 4.
STARTING_SWARM = {
    **{"kind": "swarm", "repair": "economic", "velocity": "congregation", "leader": "global"},
    **dict(zip(COEFFICIENTS, (0.3, 0.9, 1.9, 0.5, 0.3), strict=True)),
}
MOST_ITERATIONS = 10**6
Iterations = Annotated[Whole, Field(ge=0, le=MOST_ITERATIONS)]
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
    repair: Literal["economic", "plain"]
    reproduction: Periodic | None = None
    dispersal: Periodic | None = None
    evaluations: Count | None = None
    """For each trial. It takes the place of `iterations`."""
    extra_cost: str | None = None
    extra_weight: Values | None = None
    """This weight multiplies the extra cost. With a list, each weight gets its own trials, which give a front."""
    commit: str | None = None

    @model_validator(mode="after")
    def _has_something_to_weigh(self) -> Self:
        if self.extra_weight and not self.extra_cost:
            raise ValueError("extra_weight needs an extra_cost; add one, or leave the weight out")
        return self

    @property
    def weights(self) -> list[float]:
        return self.extra_weight or [1.0]

    @property
    def least_evaluations(self) -> int:
        """In an iteration."""
        return self.particles

    def within_budget(self) -> Self:
        """With as many iterations as `evaluations` allows. The first swarm is iteration 0."""
        if self.evaluations is None:
            return self
        iterations = self.evaluations // self.least_evaluations - 1
        if not 0 <= iterations <= MOST_ITERATIONS:
            least = self.least_evaluations
            raise InputError(
                f"algo.evaluations: must lie from {least:,}, for one swarm, to {least * MOST_ITERATIONS:,}"
            )
        return self.model_copy(update={"iterations": iterations})


class ParticleSwarm(Foraging):
    velocity: str
    propose: str | None = None
    own: dict[str, JsonValue] = Field(default_factory=dict)
    """What `propose` reads. A list runs each of its values."""
    leader: Literal["global", "nearest"]
    memory: Literal["whole", "hourly"] = "whole"
    c1: Values
    c2: Values
    c3: Values
    inertia_max: Values
    inertia_min: Values
    constriction: bool = False
    grid: Literal["product", "zip"] = "product"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for lists in (self._coefficient_lists, self._own_lists):
            if self.grid == "zip" and len({len(values) for values in lists.values()} - {1}) > 1:
                raise ValueError("with grid=zip, the lists of coefficients must be equally long")
        if self.constriction and any(p["c1"] + p["c2"] < 4 for p in self.grid_points()):
            raise ValueError("constriction needs c1 + c2 >= 4, by eq. (16); try algo.c1=2.05 algo.c2=2.05")
        if self.propose == EVOX and (self.memory == "hourly" or self.reproduction or self.dispersal):
            raise ValueError("EvoX keeps its own population; leave out memory, reproduction and dispersal")
        if self.propose and len(self.grid_points()) > 1:
            raise ValueError("propose does not see the coefficients; give a list for algo.own.KEY instead")
        if not self.propose and len(self.own_points()) > 1:
            raise ValueError("only a propose sees algo.own; give a list for a coefficient, such as algo.c1, instead")
        return self

    @property
    def least_evaluations(self) -> int:
        """The hourly leaders together are one more particle."""
        return self.particles + (self.memory == "hourly")

    @property
    def _coefficient_lists(self) -> dict[str, list[Any]]:
        return {key: getattr(self, key) for key in COEFFICIENTS}

    @property
    def _own_lists(self) -> dict[str, list[Any]]:
        return {key: given if isinstance(given, list) and given else [given] for key, given in self.own.items()}

    def _combined(self, lists: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
        points: Iterable[Sequence[Any]] = product(*lists.values())
        if self.grid == "zip":
            # A single value goes with every point.
            count = max(map(len, lists.values()), default=1)
            points = ([values[place % len(values)] for values in lists.values()] for place in range(count))
        return [dict(zip(lists, point, strict=True)) for point in points]

    def grid_points(self) -> list[dict[str, float]]:
        """Return every set of coefficients to run: one, unless some are lists."""
        return self._combined(self._coefficient_lists)

    def own_points(self) -> list[dict[str, Any]]:
        """Return every set of own settings to run: one, unless some are lists."""
        return self._combined(self._own_lists)


class Bacteria(Foraging):
    step: Positive
    swim_steps: Annotated[Whole, Field(ge=0, le=100)]
    attract_depth: Amount
    attract_width: Amount
    repel_height: Amount
    repel_width: Amount


class Auto(Swarming):
    reproduction: Counted | None = None
    dispersal: Counted | None = None
    stall: Count
    gap: Amount | None = None
    finish: bool
    finish_gap: Amount
    finish_work: Amount
    finish_audit: Annotated[Whole, Field(ge=0)] = 0
    """A batch finishes so many scenarios, and the rest only if that paid. 0 finishes all."""
    search: bool
    """Without the search, the run begins with the finish."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.search or self.finish):
            raise ValueError("search=false needs the finish; leave out algo.finish=false")
        return self

    def swarm(self, iterations: int) -> ParticleSwarm:
        """Return the swarm of its search, without the foraging operators, which fall due in their own way."""
        sizes = {"name": self.name, "particles": self.particles, "iterations": iterations}
        return ParticleSwarm.model_validate(sizes | STARTING_SWARM)

    @property
    def target_gap(self) -> float | None:
        """How near the bound is near enough."""
        return self.finish_gap if self.gap is None and self.finish else self.gap


class Milp(Algorithm):
    gap: Amount
    time_limit_s: Positive | None = None
    start: str | None = None
