"""The extensive form of two-stage stochastic unit commitment: all scenarios as one programme.

They share the columns of what is held, the first stage. Its cost is minus the objective, with the CVaR as in
Rockafellar and Uryasev (2000).
"""

import statistics
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gspso.case import bids
from gspso.case.plan import COMMITMENT, OFFERS, SALE, STORAGE, HeldPlan, MissPrices
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.curves import Tangents
from gspso.exact.formulation import Formulation
from gspso.exact.knots import Knots
from gspso.exact.matrix import Matrix
from gspso.exact.programme import ABSENT, LEAST_FACTOR, Columns
from gspso.exact.recourse import Priced, priced_programme
from gspso.results.risk import Risk

# The hour of a column that belongs to none.
NO_HOUR = -1
Entries = tuple[NDArray[np.int64], Columns, Array]


def _held_columns(own: Priced, hold: Collection[str], apart: Collection[int]) -> Columns:
    """Return the held columns but the bid's. The units `apart` have starts and stops of their own in each scenario."""
    model, parts = own.model, [np.zeros(0, dtype=np.int64)]
    if COMMITMENT in hold:
        shared = (unit for row, unit in enumerate(model.system.units) if row not in apart)
        parts += [own.planned_on, *(columns for unit in shared for columns in unit.switching)]
    if STORAGE in hold:
        parts += [model.plants.generate_mw, model.plants.pump_mw, model.modes]
    if OFFERS in hold:
        parts.append(model.system.sold_reserve)
    return np.concatenate([part.ravel() for part in parts])


class _Rows:
    """The rows so far. Those of held columns alone are mostly the same in every scenario, and are kept once."""

    def __init__(self) -> None:
        self.count = 0
        self.bounds: list[Array] = []
        self.entries: list[Entries] = []
        self._seen: set[bytes] = set()

    def add(self, low: Array, high: Array, rows: NDArray[np.int64], columns: Columns, factors: Array) -> None:
        self.bounds.append(np.array([low, high]))
        self.entries.append((rows + self.count, columns, factors))
        self.count += len(low)

    def add_scenario(self, matrix: Matrix, column_of: Columns, held_count: int) -> None:
        columns = column_of[matrix.columns]
        is_own = np.bincount(matrix.rows, columns >= held_count, len(matrix.row_low)) > 0
        for is_kept in (is_own, ~is_own):
            entries = is_kept[matrix.rows]
            rows = (is_kept.cumsum() - 1)[matrix.rows[entries]]
            block = (matrix.row_low[is_kept], matrix.row_high[is_kept], rows, columns[entries], matrix.factors[entries])
            if is_kept is is_own:
                self.add(*block)
            elif (content := b"".join(part.tobytes() for part in block)) not in self._seen:
                self._seen.add(content)
                self.add(*block)


class Extensive:
    """The finish takes it as it takes a `Formulation`: `case` then has a unit for each row of commitments.

    Unless it `is_exact`, a plant without minimum flows may pump and generate at once in a scenario's own dispatch.
    The `following` units, by their rows, have limits that differ between the study's scenarios. A non-convex
    case has its zones and curves as they are, and its valve points and losses as far as each scenario's `knots` go.
    With `bid_prices`, the bid has a column for each step and band, and each scenario shares those of its own prices.
    """

    def __init__(
        self,
        cases: Sequence[Case],
        risk: Risk,
        hold: Collection[str],
        prices: MissPrices,
        tangents: Tangents,
        is_exact: bool,
        following: Collection[int],
        knots: Sequence[Knots] | None = None,
        bid_prices: Array | None = None,
    ) -> None:
        self.hold, self._cases, self._bid_prices = hold, cases, bid_prices
        self._scenarios = [
            priced_programme(case, prices, tangents, hold, following=following, knots=own)
            for case, own in zip(cases, knots or [Knots()] * len(cases), strict=True)
        ]
        # Cutting a huge rating may leave a unit without ramps in one scenario, and so without these columns.
        counts = np.array([[len(unit.switching) for unit in own.model.system.units] for own in self._scenarios])
        apart = {*following, *np.flatnonzero(np.ptp(counts, axis=0)).tolist()}
        self._column_of: list[Columns] = []
        rows, count = _Rows(), len(_held_columns(self._scenarios[0], hold, apart))
        steps, bands = (
            np.arange(cases[0].steps),
            bids.curve_of(np.zeros(0) if bid_prices is None else bid_prices, np.zeros(cases[0].steps)),
        )
        self.bid: Columns = count + np.arange(bands[0].size * (SALE in hold)).reshape(-1, len(steps))
        """[band, hour]. It has no band unless the sale is held."""
        self.count, self._held_count = len(cases), (held_count := count + self.bid.size)
        count = held_count
        for own, case in zip(self._scenarios, cases, strict=True):
            column_of = np.full(len(own.matrix.cost), -1)
            column_of[_held_columns(own, hold, apart)] = np.arange(held_count - self.bid.size)
            if own.bid is not None:
                column_of[own.bid] = self.bid[bids.bands_at(bands, case.energy_price), steps]
            is_own = column_of < 0
            column_of[is_own] = count + np.arange(is_own.sum())
            count += int(is_own.sum())
            self._column_of.append(column_of)
            rows.add_scenario(own.matrix, column_of, held_count)
        self._set_decisions(is_exact)
        if rises := self.bid[1:].size:
            columns = np.column_stack([self.bid[1:].ravel(), self.bid[:-1].ravel()]).ravel()
            rows.add(
                np.zeros(rises),
                np.full(rises, np.inf),
                np.arange(rises).repeat(2),
                columns,
                np.tile([1.0, -1.0], rises),
            )
        self.offers = self._column_of[0][self._scenarios[0].model.system.sold_reserve] if OFFERS in hold else None
        self.matrix, self.hour_of = self._joined(rows, count, risk)
        self.hour_of[self.bid] = steps
        self.limit_bid(cases)

    def limit_bid(self, cases: Sequence[Case]) -> None:
        """Keep every band of the bid within the market's limits of all these cases."""
        self.matrix.low[self.bid] = -np.min([case.market.buy_max_mw for case in cases], axis=0)
        self.matrix.high[self.bid] = np.min([case.market.sell_max_mw for case in cases], axis=0)

    def _set_decisions(self, is_exact: bool) -> None:
        first = self._scenarios[0].model
        pairs = list(zip(self._scenarios, self._column_of, strict=True))
        commitments = pairs[:1] if COMMITMENT in self.hold else pairs
        storages = pairs[:1] if STORAGE in self.hold else pairs
        is_whole = np.full(len(first.modes), is_exact or STORAGE in self.hold or first.least_flow_mw.any())
        self.on = np.concatenate([column_of[own.planned_on] for own, column_of in commitments])
        modes = (column_of[own.model.modes[is_whole]] for own, column_of in storages)
        lowering = (column_of[own.model.lowering] for own, column_of in pairs)
        sellers = pairs[:1] if OFFERS in self.hold else pairs
        digits = (column_of[own.model.system.lot_digits] for own, column_of in sellers)
        sides = [
            (column_of[threshold.columns[None]], unit.unit.max_mw)
            for own, column_of in pairs
            for unit in own.model.system.units
            for threshold in unit.thresholds
            if (threshold.columns != ABSENT).all()
        ]
        self.decisions = np.concatenate([self.on, *modes, *lowering, *digits, *(columns for columns, _ in sides)])
        """[decision, hour]. The last rows say on which side of a zone or a bend each output lies."""
        self.least_flow_mw = np.tile(first.least_flow_mw[is_whole], len(storages))
        units = list(first.case.thermal.values()) * len(commitments)
        self.case = first.case.model_copy(update={"thermal": dict(enumerate(units))})
        lowered_mw = np.tile(first.sizes_mw[len(first.on) + len(first.modes) :][: len(first.lowering)], len(pairs))
        digits_mw = np.tile(first.system.lot_digits_mw, len(sellers))
        self.sizes_mw = np.concatenate(
            [self.case.units("max_mw"), self.least_flow_mw, lowered_mw, digits_mw, [mw for _, mw in sides]]
        )

    def _joined(self, rows: _Rows, count: int, risk: Risk) -> tuple[Matrix, NDArray[np.int64]]:
        """CVaR is the most, over a threshold, of that threshold less the mean excess of loss below it over `share`."""
        tail_count = (1 + len(self._scenarios)) * bool(risk.weight)
        cost, low = np.zeros(count + tail_count), np.full(count + tail_count, -np.inf)
        high, hour_of, fixed_cost = -low, np.full(len(cost), NO_HOUR), 0.0
        is_whole = np.zeros(len(cost), dtype=bool)
        # The threshold and the excesses count in this unit too.
        money_unit = statistics.median_low(own.matrix.money_unit for own in self._scenarios)
        for place, (own, column_of) in enumerate(zip(self._scenarios, self._column_of, strict=True)):
            matrix, chance = own.matrix, risk.probabilities[place]
            cost[column_of] += (1 - risk.weight) * chance * matrix.cost
            fixed_cost += (1 - risk.weight) * chance * matrix.fixed_cost
            low[column_of] = np.maximum(low[column_of], matrix.low)
            high[column_of] = np.minimum(high[column_of], matrix.high)
            hour_of[column_of] = own.model.programme.column_steps
            # Knots bring whole columns in single steps, which are no rows of decisions.
            is_whole[column_of[np.setdiff1d(np.flatnonzero(matrix.is_whole), own.model.decisions)]] = True
            if tail_count:
                excess, losses, weight = count + 1 + place, matrix.cost / money_unit, risk.weight * money_unit
                paid = np.flatnonzero(np.abs(losses) > LEAST_FACTOR)
                cost[count], cost[excess], low[excess] = -weight, weight * chance / risk.share, 0
                columns, factors = np.append(column_of[paid], [count, excess]), np.append(losses[paid], [1, -1])
                rows.add(
                    np.array([-np.inf]), np.array([-matrix.fixed_cost / money_unit]), 0 * columns, columns, factors
                )
        is_whole[self.decisions] = True
        row_low, row_high = np.concatenate(rows.bounds, 1)
        row_of, columns, factors = (np.concatenate(part) for part in zip(*rows.entries, strict=True))
        limits = low, high, is_whole, row_low, row_high
        return Matrix(fixed_cost, cost, *limits, row_of, columns, factors, money_unit), hour_of

    def own_columns(self) -> list[NDArray[np.bool_]]:
        """Of each scenario: those that it shares with no other, its excess of loss among them."""
        columns, first_excess = np.arange(len(self.hour_of)), np.count_nonzero(self.hour_of != NO_HOUR) + 1
        return [
            np.isin(columns, column_of[column_of >= self._held_count]) | (columns == first_excess + place)
            for place, column_of in enumerate(self._column_of)
        ]

    def like_the_first(self) -> Columns:
        """[column]: for a scenario's on/off decision the same of the first scenario, and for any other itself."""
        first, (own, column_of) = np.arange(len(self.hour_of)), (self._scenarios[0], self._column_of[0])
        for other, other_column_of in zip(self._scenarios, self._column_of, strict=True):
            columns = other_column_of[other.model.decisions]
            is_own = columns >= self._held_count
            first[columns[is_own]] = column_of[own.model.decisions][is_own]
        return first

    @property
    def has_own_decisions(self) -> bool:
        """Whether each scenario starts units or flows for itself."""
        has_units = COMMITMENT not in self.hold and len(self.on) > 0
        return self.count > 1 and (has_units or (STORAGE not in self.hold and bool(self.least_flow_mw.any())))

    def by_scenario(self, values: Array) -> list[tuple[Formulation, Array]]:
        """Return each scenario's own model, with its part of the `values`."""
        return [(own.model, values[column_of]) for own, column_of in zip(self._scenarios, self._column_of, strict=True)]

    def schedules(self, values: Array) -> list[Schedule]:
        return [model.schedule(own) for model, own in self.by_scenario(values)]

    def whole_values(self, schedules: Sequence[Schedule]) -> tuple[Columns, Array]:
        """Return the whole columns that a schedule for each scenario settles, with their values."""
        whole = np.full(len(self.hour_of), np.nan)
        for own, column_of, schedule in zip(self._scenarios, self._column_of, schedules, strict=True):
            columns, values = own.model.whole_values(schedule)
            whole[column_of[columns]] = values
        columns = np.flatnonzero(np.isfinite(whole))
        return columns, whole[columns]

    def rounded(self, values: Array) -> NDArray[np.bool_]:
        """The `decisions` that the commitments and the flows of these `values` come nearest to."""
        whole, (columns, settled) = values.copy(), self.whole_values(self.schedules(values))
        whole[columns] = settled
        return whole[self.decisions] > 0.5

    def plan(self, all_values: Array) -> HeldPlan:
        own, values = self._scenarios[0], all_values[self._column_of[0]]
        schedule, bid_mw = own.model.schedule(values), None if own.bid is None else values[own.bid] + 0.0
        on, offers_mw = values[own.planned_on].round() + 0.0, values[own.model.system.sold_reserve].clip(0) + 0.0
        plan = HeldPlan(on, schedule.generate_mw - schedule.pump_mw, bid_mw, offers_mw).only(self.hold)
        if self._bid_prices is None:
            return plan
        curve = bids.curve_of(self._bid_prices, all_values[self.bid])
        return replace(plan, bid_curve=bids.with_cautious_gaps(curve, self._cases, plan.on))
