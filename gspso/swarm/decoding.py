"""Turns genes into schedules. It chooses the repair for a study's cases, and prepares that repair's tables."""

from collections.abc import Callable, Sequence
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
from gspso.model.profit import Plan, to_stack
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
from gspso.swarm.repair.machines import modes_at
from gspso.swarm.repair.rules import build_rules
from gspso.swarm.repair.stand_in import stand_in
from gspso.swarm.repair.storage import has_modes
from gspso.swarm.repair.tables import build_economics

CPU = torch.device("cpu")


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
        self.refines = self.is_economic and not (self.is_stepwise or by_highs or extra)
        """Whether the plants plan their flows once more for a trial's result."""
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

    def essential(self, objective: Objective, decided: Decided | None) -> Decided | None:
        """Drop what a trial's result does not depend on, so that more trials are seen to be alike.

        A single plant that plans its flows once more keeps only its modes, and those only where they matter.
        """
        if not (decided and self.refines and objective.problem.assets[2] == 1):
            return decided
        assert isinstance(objective.repair, Economics)
        storage = objective.repair.storage
        modes = modes_at(storage.machines, decided.storage_mw) * has_modes(storage)
        ratings_mw = torch.where(modes < 0, storage.machines.most_pump_mw, storage.machines.most_generate_mw)
        return decided._replace(storage_mw=modes * ratings_mw + 0.0)

    def _planned(self, objective: Objective, position: Tensor, decided: Decided | None) -> tuple[Plan, Tensor]:
        """Return the plan, and its profit without the load's revenue."""
        if decided is None:
            return plain_plan(objective, position)
        return exact_plan(self.cases[0], objective, position, decided, self.price_scale, self.refines)

    def exact_price(
        self, objective: Objective, position: Tensor, decided: Decided | None, weights: Tensor | float = 1.0
    ) -> Priced:
        """Price particles with no estimate, and with the extra cost at each trial's `weights`."""
        plan, profit = self._planned(objective, position, decided)
        profit = profit - (weights * extra_cost(self.extra, plan)).to(profit) if self.extra else profit
        return priced_as(objective.problem, profit, plan.miss_mw, plan.storage_mw)

    def true_price(
        self,
        weights: Tensor,
        deciding: Callable[..., Decided],
        objective: Objective,
        position: Tensor,
        is_committed: bool = False,
    ) -> Priced:
        """Do the same as a `Pricing`, once the first two are given."""
        decided = self.decided(objective, position, partial(deciding, is_committed=is_committed))
        return self.exact_price(objective, position, decided, weights)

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

    def stack(
        self, objective: Objective, position: Tensor, decided: Decided | None, weights: Tensor | float = 1.0
    ) -> Schedule:
        """Stack the schedule of each trial's best particle among these, [trial, particle, gene, hour] in float64."""
        if position.shape[1] > 1:
            fitness = self.exact_price(objective, position, decided, weights).fitness
            best = fitness.nan_to_num(-torch.inf).argmax(1, keepdim=True)
            position, decided = mapped(lambda part: pick(part, best), (position, decided))
        plan = self._planned(objective, position, decided)[0]
        if plan.spill_mw is not None:
            # The problem counts water by what it generates.
            plan = plan._replace(spill_mw=plan.spill_mw * torch.from_numpy(self._spill_factor).to(position.device))
        return to_stack(plan)
