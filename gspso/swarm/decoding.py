"""Turns genes into schedules. It chooses the repair for a study's cases, and prepares that repair's tables."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial

import numpy as np
import torch
from torch import Tensor

from gspso.case import estimates
from gspso.case.plan import MissPrices
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.stepping import at_the_generator
from gspso.model.nested import mapped
from gspso.model.problem import Problem, problem_for
from gspso.model.profit import Plan, to_schedules
from gspso.model.search import INFEASIBLE, pick
from gspso.settings.own import OwnFunction
from gspso.swarm.evaluation import (
    Decided,
    Deciding,
    Objective,
    Priced,
    Pricing,
    decide,
    economics_at,
    gene_rows,
    plain_plan,
    priced_as,
)
from gspso.swarm.exact_plan import exact_plan
from gspso.swarm.extra_cost import extra_cost
from gspso.swarm.honours import goes_by_the_hour, is_dispatched_by_highs
from gspso.swarm.last_dispatch import LastDispatch
from gspso.swarm.repair.cover import priority_list
from gspso.swarm.repair.economic import Economics
from gspso.swarm.repair.rules import build_rules
from gspso.swarm.repair.stand_in import stand_in
from gspso.swarm.repair.tables import build_economics

CPU = torch.device("cpu")
# So many steps of units are decoded at a time. The exact dispatch needs about 130 bytes for each.
DECODED_VALUES = 1_000_000
# A plant's finer values of water take as much memory as so many units.
PLANT_ROWS = 25


class Decoder:
    def __init__(self, cases: Sequence[Case], repair: str, extra: OwnFunction | None = None) -> None:
        self.is_economic, self.is_stepwise, self.extra = repair == "economic", goes_by_the_hour(cases[0]), extra
        self._true_cases = at_the_generator(cases)
        self.cases = [*map(stand_in, self._true_cases)] if self.is_stepwise else self._true_cases
        """What the problem's tensors are made from."""
        self.price_scale, case = max(estimates.price_scale(case) for case in self.cases), self.cases[0]
        needs = build_rules(self._true_cases, [0], CPU, torch.float32).needs if self.is_stepwise else None
        self.gene_rows = sum(gene_rows(self.is_economic, needs, (len(case.thermal), len(case.wind), len(case.storage))))
        self.decides = self.is_economic and not (needs and needs.is_given)
        """Whether genes for commitment and storage go through `decide`."""
        by_highs = self.is_economic and is_dispatched_by_highs(cases[0])
        self.last_dispatch = LastDispatch(cases) if by_highs else None
        # Other flows could take an hour out of a ramp's reach, spend the reserve's water, or raise an extra cost.
        self._refines = not (self.is_stepwise or by_highs or extra)
        self._problem = lru_cache(1)(partial(problem_for, self.cases, device=CPU, dtype=torch.float64))
        self._spill_factor = 1 / cases[0].plants("generate_efficiency")[:, None]

    @property
    def only_estimates(self) -> bool:
        """Whether `price` is near the profit, and not equal to it."""
        return self.is_economic and not self.is_stepwise

    def problem(self, scenarios: Sequence[int]) -> Problem:
        """Return `problem_for` these scenarios, in float64 on the CPU. A chunk asks for the same one several times."""
        return self._problem(tuple(scenarios) if len(self.cases) > 1 else (0,))

    def economics(
        self,
        scenarios: Sequence[int],
        commits: bool = True,
        prices: MissPrices | None = None,
        weights: Sequence[float] | None = None,
    ) -> Economics | None:
        """Return the economic repair's tables for trials of these `scenarios`, as `problem_for` lays them out.

        `build_economics` explains the rest. With `weights`, the scenarios must rise.
        """
        if not self.is_economic:
            return None
        distinct = sorted(set(scenarios))
        cases = [self.cases[own] for own in distinct]
        tables = build_economics(cases, self.problem(distinct), commits and self.decides, prices, weights)
        if len(self.cases) == 1 or list(scenarios) == distinct:
            return tables
        return economics_at(tables, torch.tensor(np.searchsorted(distinct, scenarios)))

    def objective(
        self, scenarios: Sequence[int], economics: Economics | None, device: torch.device, dtype: torch.dtype
    ) -> Objective:
        """Return the objective on a device. Its repair is the plain one without `economics`."""
        rules = build_rules(self._true_cases, scenarios, device, dtype) if self.is_stepwise else None
        on_the_host = self.problem(scenarios), economics
        problem, tables = mapped(lambda part: part.to(device, dtype if part.is_floating_point() else None), on_the_host)
        return Objective(problem, tables or priority_list(problem, problem.units.priority), rules)

    def decided(self, objective: Objective, position: Tensor, deciding: Deciding = decide) -> Decided | None:
        """Return the economic repair's decisions, or None for the plain repair.

        Rounding can turn a close decision, and then all that follow. So this takes the search's own float32 objective.
        """
        if not self.is_economic:
            return None
        on, storage_mw = (deciding if self.decides else decide)(objective, position.float())
        return Decided(on > 0, storage_mw)

    def _planned(self, objective: Objective, position: Tensor, decided: Decided | None) -> tuple[Plan, Tensor]:
        """Return the plan, and its profit without the load's revenue."""
        if decided is None:
            return plain_plan(objective, position)
        return exact_plan(self.cases[0], objective, position, decided, self.price_scale, self._refines)

    def exact_price(self, objective: Objective, position: Tensor, decided: Decided | None) -> Priced:
        """Price particles with no estimate, and with the extra cost."""
        plan, profit = self._planned(objective, position, decided)
        profit = profit - extra_cost(self.extra, plan) if self.extra else profit
        return priced_as(objective.problem, profit, plan.miss_mw, plan.storage_mw)

    def true_price(self, objective: Objective, position: Tensor) -> Priced:
        """Do the same as a `Pricing`."""
        return self.exact_price(objective, position, self.decided(objective, position))

    def estimate_error(self, searched: Objective, exact: Objective, pricing: Pricing, deciding: Deciding) -> Tensor:
        """Return what the middle particle earns beyond its estimate: [scenario] float64, and 0 if it is infeasible.

        The error is nearly the same for all particles. It does not steer a swarm, but it would show in its curves.
        """
        load_mw = searched.problem.series.load_mw
        middle = load_mw.new_full((len(load_mw), 1, self.gene_rows, load_mw.shape[-1]), 0.5)
        estimated = pricing(searched, middle).fitness[:, 0].cpu()
        decided = mapped(Tensor.cpu, self.decided(searched, middle, deciding))
        true = self.exact_price(exact, middle.cpu().double(), decided).fitness[:, 0]
        return torch.where(torch.minimum(estimated, true) > INFEASIBLE, true - estimated, 0)

    def schedules(self, objective: Objective, position: Tensor, decided: Decided | None) -> list[Schedule]:
        """Return the schedule of each trial's best particle among these, [trial, particle, gene, hour] in float64."""
        if position.shape[1] > 1:
            fitness = self.exact_price(objective, position, decided).fitness
            best = fitness.nan_to_num(-torch.inf).argmax(1, keepdim=True)
            position, decided = mapped(lambda part: pick(part, best), (position, decided))
        plan = self._planned(objective, position, decided)[0]
        if plan.spill_mw is not None:
            # The problem counts water by what it generates.
            plan = plan._replace(spill_mw=plan.spill_mw * torch.from_numpy(self._spill_factor))
        return to_schedules(plan)


class Decoded:
    """The schedules of many trials' particles, decoded a bounded piece at a time as they are asked for.

    They are dispatched once more in float64 on the CPU, whose sums are exact and repeatable.
    """

    def __init__(
        self,
        decoder: Decoder,
        scenarios: Sequence[int],
        economics: Economics | None,
        particles: tuple[Tensor, Decided | None],
        is_worth_highs: Callable[[int], bool],
    ) -> None:
        """`particles` are positions [trial, particle, gene, hour] and what is `decided` by them.

        Each trial gets the schedule of its best particle. Where a case has a last dispatch, `is_worth_highs` says by
        a trial's place whether there is time for that.
        """
        self._decoder, self._scenarios, self._economics = decoder, scenarios, economics
        self._particles, self._is_worth_highs = mapped(Tensor.cpu, particles), is_worth_highs

    def _piece(self, trials: slice) -> Iterator[Schedule]:
        decoder, economics, scenarios = self._decoder, self._economics, self._scenarios[trials]
        if economics and len(decoder.cases) > 1:
            economics = economics_at(economics, trials)
        position, decided = mapped(lambda part: part[trials], self._particles)
        objective = decoder.objective(scenarios, economics and economics._replace(release=None), CPU, torch.float64)
        schedules = decoder.schedules(objective, position.double(), decided)
        if decoder.last_dispatch is None:
            return iter(schedules)
        return decoder.last_dispatch.each(
            scenarios, schedules, lambda place: self._is_worth_highs(trials.start + place)
        )

    def __getitem__(self, trial: int) -> Schedule:
        return next(self._piece(slice(trial, trial + 1)))

    def __iter__(self) -> Iterator[Schedule]:
        (trials, particles, genes, hours), case = self._particles[0].shape, self._decoder.cases[0]
        rows = max(genes, len(case.thermal) + PLANT_ROWS * bool(case.storage), 1)
        count = max(DECODED_VALUES // (particles * rows * hours), 1)
        for first in range(0, trials, count):
            yield from self._piece(slice(first, first + count))
