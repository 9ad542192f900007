"""Where a rolling window should leave its water, and how much of its limits.

A window that ends with its reservoirs free would empty them. So a linear programme continues it by a *look-ahead*, in
which the latest load, wind and prices come again, and which ends on the straight way to the final level. The window
then has to end where that programme passes. Of the time ahead, the look-ahead knows only the corridor and the series
that are known ahead, such as outages and inflow. A limit that goes on after the window is shared with the look-ahead
in the same way, and the two together get the share that `pacing` gives them. The look-ahead's load is made up, so the
window must also leave what the real load of all later hours needs.

A policy's water values already say what the time ahead is worth. Where all reservoirs have them, the look-ahead has
no hours, and only keeps the window's end within the corridor.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gspso.auto.thresholds import SMALL_FLEET_UNITS, is_relaxed_linearly
from gspso.case import estimates
from gspso.case.columns import STARTS
from gspso.case.features import Place
from gspso.case.horizon import DAY_H, WEEK_H
from gspso.case.keys import PRICE, Quantity
from gspso.case.limits import Beyond
from gspso.case.parts import part_of, steps_of
from gspso.case.plan import HeldPlan
from gspso.case.scenarios import series_at, series_of, with_series
from gspso.case.schema import Case, declared_at
from gspso.case.series import Array
from gspso.exact.branching import branch_and_bound
from gspso.exact.corridor import Corridor, corridor, own_corridor
from gspso.exact.curves import Tangents
from gspso.exact.dispatch import MISS_PRICE
from gspso.exact.formulation import Formulation
from gspso.exact.linear import Basis, Linear
from gspso.exact.matrix import Matrix
from gspso.exact.recourse import hold_plan
from gspso.lazy import cached_property
from gspso.results.boundaries import State, beginning_in, ending_at, final_levels, first_state, leaving, with_free_end
from gspso.study.rolling.guard import Guard
from gspso.study.rolling.pacing import Pacer, rest_after, with_hard_limits

# The look-ahead is long enough to fill and empty the slowest reservoir so often, in whole days and for a week at most.
LOOK_AHEAD_CYCLES = 2
# The look-ahead's money counts a little less, so that of equal chances the one that is certain is taken.
LOOK_AHEAD_DISCOUNT = 0.999
# In price scales, for each MWh by which a level misses: the look-ahead's last one, and the corridor. Both give way to
# load. The plants' own corridor does not, since the final level is a hard rule.
OFF_COURSE_PRICE, OFF_CORRIDOR_PRICE, OFF_OWN_CORRIDOR_PRICE = 10, MISS_PRICE / 10, MISS_PRICE * 10
TANGENTS = Tangents(tolerance=2e-3)
# Where on/off decisions are made whole, it is only to find a level that can be reached.
GAP, MOST_NODES = 0.01, 20


def is_a_price(key: Place) -> bool:
    """Say whether this series only prices a schedule, and so cannot forbid one."""
    return declared_at(key).key.quantity in (PRICE, Quantity.PRICE_PER_TONNE) or key[-1] == "fuel_price"


def _repeating(case: Case, steps: slice, seen_h: float) -> NDArray[np.int64]:
    """Return for each of these steps the one whose values stand for it, where only `seen_h` hours are known.

    Beyond those, the last week comes again, else the last whole days, else all so far.
    """
    own, seen = np.arange(case.steps)[steps], case.steps_in(seen_h)
    period = case.steps_in(min(seen_h - seen_h % DAY_H, WEEK_H) or seen_h)
    return np.where(own < seen, own, seen - period + (own - seen) % period)


def _look_ahead_h(case: Case) -> int:
    if case.storage and not case.limits and all(case.storage[name].has_a_policy for name in case.reservoirs):
        return 0

    def cycle_h(span_mwh: float, *rates_mw: float) -> float:
        return sum(span_mwh / rate_mw if rate_mw else WEEK_H for rate_mw in rates_mw)

    cycles_h = [
        cycle_h(
            float(np.max(plant.highest_mwh) - np.min(plant.lowest_mwh)),
            float(np.max(plant.generate_max_mw)),
            plant.efficiency * float(np.max(plant.pump_max_mw)) + float(np.mean(plant.inflow_mw)),
        )
        for plant in map(case.storage.__getitem__, case.reservoirs)
    ]
    ahead_h = max(LOOK_AHEAD_CYCLES * max(cycles_h, default=0), case.rivers().longest_travel_h)
    return min(DAY_H * max(math.ceil(ahead_h / DAY_H), 1), WEEK_H)


def _with_own_sum(model: Formulation, matrix: Matrix, row: int, window: Case, name: str) -> Matrix:
    """Add a last row, which holds the `window`'s part of a limit's `row` to the range that the window has alone."""
    limit, step_of = window.limits[name], model.programme.column_steps
    entries = np.flatnonzero((matrix.rows == row) & (matrix.columns < len(step_of)))
    entries = entries[step_of[matrix.columns[entries]] < window.steps]
    low, high = (edge[-1] / limit.grain for edge in limit.range(window))
    return matrix._replace(
        row_low=np.append(matrix.row_low, low),
        row_high=np.append(matrix.row_high, high),
        rows=np.append(matrix.rows, np.full(len(entries), len(matrix.row_low))),
        columns=np.append(matrix.columns, matrix.columns[entries]),
        factors=np.append(matrix.factors, matrix.factors[entries]),
    )


def _with_soft_limits(model: Formulation, matrix: Matrix, window: Case) -> Matrix:
    """Let what is made up or paced be missed: the limits of the spans that do not end within the `window`.

    What the window must leave of a limit over the horizon is added, and may be missed too. A limit with an
    excess_price may be missed in any span, at that price.
    """
    for (name, limit), rows in zip(window.limits.items(), model.system.limit_rows, strict=True):
        # A unit's hour or start stands for all that it could give in a day.
        weighs_units = any(own.field in ("on", STARTS) for own in window.weighed()[name])
        size_mwh = DAY_H * window.units("max_mw").max() if weighs_units else 1
        price = OFF_COURSE_PRICE * estimates.price_scale(window) * size_mwh
        soft_rows = np.unique(rows[window.steps - bool(limit.after) :])
        if limit.excess_price is not None:
            soft_rows, price = np.unique(rows), limit.grain * limit.price_of_excess(window)
        if limit.after and limit.after != limit.unknown:
            soft_rows = np.append(soft_rows, len(matrix.row_low))
            matrix = _with_own_sum(model, matrix, rows[window.steps - 1], window, name)
        matrix = matrix.with_leeway(soft_rows, price)
    return matrix


def _rests(
    model: Formulation, matrix: Matrix, values: Array, window: Case, needs: dict[str, Beyond]
) -> dict[str, Beyond]:
    """Return what to keep back of each limit whose last span the `window` cuts, given the later hours' real `needs`."""
    step_of, rests = model.programme.column_steps, {}
    for (name, limit), rows in zip(window.limits.items(), model.system.limit_rows, strict=True):
        if limit.after:
            row = rows[window.steps - 1]
            is_own = (matrix.rows == row) & (matrix.columns < len(step_of))
            uses = limit.grain * matrix.factors[is_own] * values[matrix.columns[is_own]]
            used, ahead = np.bincount(step_of[matrix.columns[is_own]] >= window.steps, uses, 2)
            kept_back = (row == rows[-1] and model.case.limits[name].after) or Beyond(0, 0)
            need = needs.get(name, limit.unknown)
            later = Beyond(max(ahead + kept_back.least, need.least), min(ahead + kept_back.most, need.most))
            rests[name] = rest_after(window, name, used, later)
    return rests


class LookAhead:
    """For the windows of one `case`, which are `window_h` long."""

    def __init__(self, case: Case, window_h: int) -> None:
        self.case, self.window_h, self.length_h = case, window_h, _look_ahead_h(case)
        self.corridor, self.pacer, self.guard = corridor(case), Pacer(case), Guard(case, window_h, self.length_h)

    @cached_property
    def own_corridor(self) -> Corridor:
        return own_corridor(self.case)

    def _valued(self, part: Case, end_h: float) -> Case:
        """Return a part of the case with the water values that a policy has for its end."""
        plants = {
            name: part.storage[name].model_copy(update={"water_value": plant.water_curve.after(end_h)})
            for name, plant in self.case.storage.items()
            if plant.has_a_policy and end_h < self.case.hours
        }
        return part.model_copy(update={"storage": part.storage | plants})

    def part(self, whole: Case, first_h: float, end_h: float) -> Case:
        """Return these hours of the case or of a scenario. A window that is lengthened sees no further prices."""
        part, seen_h = self._valued(part_of(whole, first_h, end_h), end_h), first_h + self.window_h
        if end_h <= seen_h:
            return part
        again = _repeating(whole, steps_of(whole, first_h, end_h), seen_h)
        return with_series(part, {key: own[again] for key, own in series_of(whole).items() if is_a_price(key)})

    def _continued(self, window: Case, first_h: float, state: State) -> Case:
        """Return the window and its look-ahead, in which the series that are not known ahead repeat."""
        case, end_h = self.case, first_h + window.hours
        last_h = min(end_h + self.length_h, case.hours)
        ahead, series = steps_of(case, end_h, last_h), {}
        again, prices_again = (_repeating(case, ahead, own) for own in (end_h, min(end_h, first_h + self.window_h)))
        for key, own in series_of(window).items():
            steps = ahead if declared_at(key).key.is_known_ahead else prices_again if is_a_price(key) else again
            series[key] = np.append(own, series_at(case, key)[steps])
        longer = with_series(self._valued(part_of(case, first_h, last_h), last_h), series)
        return self.pacer.paced(beginning_in(longer, state), first_h)

    def _on_course(self, state: State, first_h: float, at_h: float) -> Array:
        """[plant]: the levels on the straight way to the final ones, within the corridor. NaN for a free end."""
        now = np.array([plant.upper_mwh for plant in state.plants.values()])
        share = (at_h - first_h) / (self.case.hours - first_h)
        levels = now + share * (np.array(final_levels(self.case), dtype=float) - now)
        levels[[own.has_a_policy and at_h < self.case.hours for own in self.case.storage.values()]] = np.nan
        return levels.clip(*(edge[:, self.case.steps_in(at_h) - 1] for edge in self.corridor))

    def _programme(
        self, longer: Case, first_h: float, window_steps: int, plan: HeldPlan | None
    ) -> tuple[Formulation, Matrix]:
        last_h, scale = first_h + longer.hours, estimates.price_scale(longer) * longer.step_h
        model = Formulation(with_hard_limits(longer), TANGENTS, miss_cost=MISS_PRICE * scale)
        programme, step = model.programme, np.arange(longer.steps)
        targets, steps = self._on_course(first_state(longer), first_h, last_h), steps_of(self.case, first_h, last_h)
        for row in longer.reservoirs.values():
            level, target = model.plants.level[row], targets[row]
            aims: list[tuple[Any, ...]] = [
                (step >= window_steps - 1, *(edge[row, steps] for edge in self.corridor), OFF_CORRIDOR_PRICE)
            ]
            aims += [(step == step[-1], target, target, OFF_COURSE_PRICE)] * (not np.isnan(target))
            if plan:
                edges = (edge[row, steps] for edge in self.own_corridor)
                aims.append((step == window_steps - 1, *edges, OFF_OWN_CORRIDOR_PRICE))
            for applies, low, high, price in aims:
                under, over = (
                    programme.variables("off course", 0, np.where(applies, np.inf, 0), price * scale) for _ in range(2)
                )
                # The programme counts water in MW-steps.
                limits = (
                    np.where(applies, low / longer.step_h - model.datum_mwh[row], -np.inf),
                    np.where(applies, high / longer.step_h - model.datum_mwh[row], np.inf),
                )
                programme.rows("look-ahead level", [(1, level), (1, under), (-1, over)], *limits)
        matrix = programme.matrix()
        if plan:
            # As in the dispatch that follows, no more goes unserved than the load and the pumping that is held.
            most_mw = longer.load_mw.copy()
            most_mw[:window_steps] += 0 if plan.storage_mw is None else (-plan.storage_mw).clip(0).sum(0)
            matrix.high[model.misses[0]] = most_mw
            hold_plan(model, matrix, plan)
        is_ahead = programme.column_steps >= window_steps
        return model, matrix._replace(cost=matrix.cost * np.where(is_ahead, LOOK_AHEAD_DISCOUNT, 1))

    @cached_property
    def _first_basis(self) -> Basis | None:
        """Return where the first look-ahead ends, from which later ones need a third of the time.

        The last window's basis would do too, but a resumed run does not have it, and must find the same levels.
        """
        part, state = self.part(self.case, 0, self.window_h), first_state(self.case)
        model, matrix = self._programme(with_free_end(self._continued(part, 0, state)), 0, part.steps, None)
        matrix = _with_soft_limits(model, matrix, leaving(part, self.pacer.needs(part, 0)))
        optimum = Linear(matrix, math.inf, has_lazy_rows=False).optimum()
        return optimum and optimum.basis

    def has_a_choice(self, part: Case, first_h: float) -> bool:
        """Whether a window could leave more or less of anything."""
        is_cut = part.storage or any(limit.after for limit in part.limits.values())
        return bool(is_cut) and first_h + part.hours < self.case.hours

    def window(
        self, part: Case, first_h: float, state: State, plan: HeldPlan | None = None, is_strict: bool = False
    ) -> Case | None:
        """A `part` that begins in `state` and keeps a `plan`, with its end. None if an asset's own rules allow nothing.

        If it `is_strict`, no unit is partly on in the window.
        """
        case, steps, window = self.case, part.steps, beginning_in(part, state)
        if not self.has_a_choice(part, first_h):
            return ending_at(window, final_levels(case))
        longer = with_free_end(self._continued(part, first_h, state))
        if not (is_relaxed_linearly(longer) or plan or is_strict):
            levels = self._on_course(state, first_h, first_h + window.hours)
            return ending_at(
                self.pacer.paced(window, first_h), [None if np.isnan(own) else float(own) for own in levels]
            )
        model, matrix = self._programme(longer, first_h, steps, plan)
        matrix.is_whole[:] = False
        matrix.is_whole[(model.decisions if is_strict else model.modes[model.least_flow_mw > 0])[:, :steps]] = True
        needs = self.pacer.needs(window, first_h)
        matrix = _with_soft_limits(model, matrix, leaving(window, needs))
        if matrix.is_whole.any():
            values = branch_and_bound(matrix, GAP, mip_max_nodes=MOST_NODES).values
        else:
            is_like_the_first = first_h and not plan and longer.hours == self.window_h + self.length_h
            # A large fleet gains more from HiGHS's presolve, which a basis would rule out.
            basis = self._first_basis if is_like_the_first and len(case.thermal) <= SMALL_FLEET_UNITS else None
            values = Linear(matrix, math.inf, basis, has_lazy_rows=False).solve()
        if values is None:
            return None
        levels = (values[model.plants.level[:, steps - 1]] + model.datum_mwh) * case.step_h
        levels = levels.clip(*(window.plant_series(key)[:, -1] for key in ("lowest_mwh", "highest_mwh")))
        return ending_at(leaving(window, _rests(model, matrix, values, window, needs)), levels.tolist())
