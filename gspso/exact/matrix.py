"""A programme as arrays, and the way to HiGHS and back."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array
from gspso.exact.running import FAILURES, Highs, run, trim_freed_memory

INFEASIBLE_STATUSES = (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible)

# HiGHS's tolerances are absolute. Typical prices outside this range are scaled to about the third figure.
LEAST_PRICE, MOST_PRICE, SCALED_PRICE = 0.1, 1e4, 32
# On a cascade, the simplex method's time grows with the square of its length.
INTERIOR_POINT_FROM_NONZEROS = 100_000
# Devex weights need no setting up, and are quicker to keep up on a cascade.
DEVEX: dict[str, Any] = {"simplex_dual_edge_weight_strategy": 1}
# So large a programme takes tens of megabytes in HiGHS, and far longer to solve than memory takes to be fetched again.
TRIMMED_FROM_NONZEROS = 100_000


def money_unit_for(typical_price: float) -> float:
    """Return the unit in which HiGHS gets the costs. It is a power of 2, so that scaling rounds nothing."""
    return 1.0 if LEAST_PRICE <= typical_price <= MOST_PRICE else 2.0 ** round(np.log2(typical_price / SCALED_PRICE))


class Solution(NamedTuple):
    """What has come of a linear programme."""

    values: Array | None
    """None unless the optimum was reached."""
    bound: float
    """The optimum's profit. It is inf if that was not reached, and -inf if there is none."""
    iterations: int


class Matrix(NamedTuple):
    """Minimises fixed_cost + cost · x within the bounds of its columns and rows."""

    fixed_cost: float
    cost: Array
    low: Array
    high: Array
    is_whole: NDArray[np.bool_]
    row_low: Array
    row_high: Array
    rows: NDArray[np.int64]
    """This and the next two are [entry], in the order of the rows."""
    columns: NDArray[np.int64]
    factors: Array
    money_unit: float = 1.0
    """HiGHS gets the costs in this unit."""
    is_a_network: bool = False
    """Whether it is mostly the flows of a cascade."""
    is_presolved: bool = False
    """Whether `presolved` has made it."""
    weeks: NDArray[np.int64] | None = None
    """[column]: the week of its step, by which staircase.py cuts a long horizon."""

    def cost_of(self, values: Array) -> float:
        """Return what the values cost, without the fixed cost."""
        # For long vectors `@` wakes the threads of BLAS, which then spin on the cores that HiGHS needs.
        return float(np.einsum("i,i", self.cost, values))

    def row_sums(self, values: Array) -> Array:
        return np.bincount(self.rows, self.factors * values[self.columns], len(self.row_low)).astype(float, copy=False)

    def broken_rows(self, values: Array, tolerance: float) -> NDArray[np.bool_]:
        sums = self.row_sums(values)
        return (sums < self.row_low - tolerance) | (sums > self.row_high + tolerance)

    def rows_with(self, is_chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Return for each row whether any of the chosen columns stands in it."""
        return np.bincount(self.rows[is_chosen[self.columns]], minlength=len(self.row_low)) > 0

    def with_columns(self, is_free: NDArray[np.bool_], values: Array) -> "Matrix":
        """Return the programme of the free columns, with the others at their `values`."""
        if is_free.all():
            return self
        held, is_kept = np.where(is_free, 0, values), is_free[self.columns]
        taken = self.row_sums(held)
        return self._replace(
            fixed_cost=self.fixed_cost + self.cost_of(held),
            cost=self.cost[is_free],
            low=self.low[is_free],
            high=self.high[is_free],
            is_whole=self.is_whole[is_free],
            row_low=self.row_low - taken,
            row_high=self.row_high - taken,
            rows=self.rows[is_kept],
            columns=(is_free.cumsum() - 1)[self.columns[is_kept]],
            factors=self.factors[is_kept],
            weeks=None if self.weeks is None else self.weeks[is_free],
        )

    def restricted(self, is_free: NDArray[np.bool_], values: Array) -> "Matrix":
        """Return what `with_columns` does, without the rows that have no free column."""
        own, has_free = self.with_columns(is_free, values), self.rows_with(is_free)
        rows = (has_free.cumsum() - 1)[own.rows]
        return own._replace(row_low=own.row_low[has_free], row_high=own.row_high[has_free], rows=rows)

    def with_rows(self, rows: NDArray[np.int64]) -> "Matrix":
        """Return the programme with only these rows, in this order."""
        place = np.full(len(self.row_low), -1)
        place[rows] = np.arange(len(rows))
        kept = np.flatnonzero(place[self.rows] >= 0)
        kept = kept[place[self.rows[kept]].argsort(kind="stable")]
        chosen = self._replace(row_low=self.row_low[rows], row_high=self.row_high[rows])
        return chosen._replace(rows=place[self.rows[kept]], columns=self.columns[kept], factors=self.factors[kept])

    def holding(self, columns: NDArray[np.int64], values: np.ndarray) -> "Matrix":
        """Fix these columns. Where a value lies outside its column's limits, the programme has no solution."""
        low, high = self.low.copy(), self.high.copy()
        low[columns], high[columns] = np.maximum(low[columns], values), np.minimum(high[columns], values)
        return self._replace(low=low, high=high)

    def merged(self, into: NDArray[np.int64]) -> "Matrix":
        """Replace each column by the one that it is merged `into`. No row may hold two that become one."""
        low, high = self.low.copy(), self.high.copy()
        np.maximum.at(low, into, self.low)
        np.minimum.at(high, into, self.high)
        cost = np.bincount(into, self.cost, len(into)).astype(float)
        return self._replace(cost=cost, low=low, high=high, columns=into[self.columns])

    def priced(self, rows: NDArray[np.int64], duals: Array) -> "Matrix":
        """Drop these rows, and pay their slack the `duals` instead. The result's bound holds for this programme too."""
        limits = np.where(duals > 0, self.row_low[rows], self.row_high[rows])
        duals, limits = (np.where(np.isfinite(limits), own, 0) for own in (duals, limits))
        own = self.with_rows(rows)
        cost = self.cost - np.bincount(own.columns, own.factors * duals[own.rows], len(self.cost))
        rest = self.with_rows(np.setdiff1d(np.arange(len(self.row_low)), rows))
        return rest._replace(cost=cost, fixed_cost=self.fixed_cost + float(duals @ limits))

    def with_further_columns(
        self, cost: Array, high: Array, rows: NDArray[np.int64], columns: NDArray[np.int64], factors: Array
    ) -> "Matrix":
        """Append continuous columns from 0 to `high`. In their entries, `columns` counts from the first of them."""
        order = (all_rows := np.append(self.rows, rows)).argsort(kind="stable")
        return self._replace(
            cost=np.append(self.cost, cost),
            low=np.append(self.low, np.zeros(len(cost))),
            high=np.append(self.high, high),
            is_whole=np.append(self.is_whole, np.zeros(len(cost), dtype=bool)),
            rows=all_rows[order],
            columns=np.append(self.columns, len(self.cost) + columns)[order],
            factors=np.append(self.factors, factors)[order],
            weeks=None,
        )

    def with_leeway(self, rows: NDArray[np.int64], prices: Array | float) -> "Matrix":
        """Let these rows be missed at `prices` [row]. The further columns are first all excesses, then all lacks."""
        count, ones = 2 * len(rows), np.ones(len(rows))
        entries = np.tile(rows, 2), np.arange(count), np.append(-ones, ones)
        return self.with_further_columns(np.tile(prices * ones, 2), np.full(count, np.inf), *entries)

    def entries(self) -> tuple[NDArray[np.int32], NDArray[np.int32], Array]:
        """Return the nonzeros as HiGHS takes them: where each row's begin, their columns and their factors."""
        starts = np.searchsorted(self.rows, np.arange(len(self.row_low)))
        return starts.astype(np.int32), self.columns.astype(np.int32), self.factors

    def with_costs(self, cost: Array) -> "Matrix":
        """Return the same rules with an objective that is not money."""
        return self._replace(fixed_cost=0.0, cost=cost, money_unit=1.0)

    def solve_linear(self, time_limit_s: float = np.inf, **options: Any) -> Solution:
        """Solve it once, with no column held to whole numbers. `branch_and_bound` is the way to solve it as a MILP."""
        return linear_solution(self.to_highs(relaxed=True, time_limit=time_limit_s, **options))

    def to_highs(self, relaxed: bool, **options: Any) -> Highs:
        """Hand the programme to a new HiGHS. An option that the installed version lacks is passed over."""
        if len(self.rows) >= TRIMMED_FROM_NONZEROS:
            trim_freed_memory()
        highs = Highs()
        highs.money_unit = self.money_unit
        if self.is_a_network and len(self.rows) >= INTERIOR_POINT_FROM_NONZEROS:
            options = {"solver" if relaxed else "mip_lp_solver": "ipx"} | options
        elif self.is_a_network and relaxed:
            options = DEVEX | options
        if self.is_presolved and relaxed:
            options = {"presolve": "off"} | DEVEX | options
        for name, value in {"output_flag": False, "threads": 1, **options}.items():
            highs.setOptionValue(name, value)
        sizes = (len(self.low), len(self.row_low), len(self.rows))
        layout = (int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize))
        costs = (self.fixed_cost / self.money_unit, self.cost / self.money_unit)
        bounds = (self.low, self.high, self.row_low, self.row_high)
        kinds = (self.is_whole & (not relaxed)).astype(np.int32)
        model: list[Any] = [*sizes, *layout, *costs, *bounds, *self.entries(), kinds]
        highs.is_refused = highs.passModel(*model) == highspy.HighsStatus.kError
        return highs


def solution_of(highs: Highs) -> Array | None:
    """Return the columns' values after a run, if they are feasible."""
    is_feasible = highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    return np.array(highs.getSolution().col_value) if is_feasible else None


def is_solved(highs: Highs) -> bool:
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def profit_of(highs: Highs) -> float:
    return -highs.getInfo().objective_function_value * highs.money_unit


def profit_bound(highs: Highs, is_linear: bool) -> float:
    """Return the bound that a run has proven: inf if it has none, and -inf if no solution exists."""
    info = highs.getInfo()
    if highs.getModelStatus() in INFEASIBLE_STATUSES:
        return -np.inf
    if highs.getModelStatus() in FAILURES:
        return np.inf
    if is_linear:
        return profit_of(highs) if is_solved(highs) else np.inf
    return -info.mip_dual_bound * highs.money_unit if info.mip_node_count >= 0 else np.inf


def linear_solution(highs: Highs) -> Solution:
    """Run HiGHS on a linear programme, and return what has come of it."""
    ended = run(highs)
    values = solution_of(ended) if is_solved(ended) else None
    return Solution(values, profit_bound(ended, is_linear=True), max(ended.getInfo().simplex_iteration_count, 0))


def solved_values(highs: Highs) -> Array | None:
    """Run HiGHS, and return the values if it reaches the optimum."""
    ended = run(highs)
    return solution_of(ended) if is_solved(ended) else None
