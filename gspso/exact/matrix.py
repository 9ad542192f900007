"""A programme as arrays, and the way to HiGHS and back."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array

INFEASIBLE_STATUSES = (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible)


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

    def restricted(self, is_free: NDArray[np.bool_], values: Array) -> "Matrix":
        """The programme of the free columns, with the others at their `values`. Rows without a free one are dropped."""
        held, is_kept = np.where(is_free, 0, values), is_free[self.columns]
        taken = np.bincount(self.rows, self.factors * held[self.columns], len(self.row_low))
        has_free = np.bincount(self.rows[is_kept], minlength=len(self.row_low)) > 0
        return Matrix(
            fixed_cost=self.fixed_cost + float(self.cost @ held),
            cost=self.cost[is_free],
            low=self.low[is_free],
            high=self.high[is_free],
            is_whole=self.is_whole[is_free],
            row_low=(self.row_low - taken)[has_free],
            row_high=(self.row_high - taken)[has_free],
            rows=(has_free.cumsum() - 1)[self.rows[is_kept]],
            columns=(is_free.cumsum() - 1)[self.columns[is_kept]],
            factors=self.factors[is_kept],
        )

    def to_highs(self, relaxed: bool, **options: Any) -> highspy.Highs:
        """An option that the installed HiGHS lacks is passed over."""
        highs = highspy.Highs()
        for name, value in {"output_flag": False, "threads": 1, **options}.items():
            highs.setOptionValue(name, value)
        sizes = (len(self.low), len(self.row_low), len(self.rows))
        layout = (int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize))
        bounds = (self.low, self.high, self.row_low, self.row_high)
        starts = np.searchsorted(self.rows, np.arange(len(self.row_low)))
        entries = (starts.astype(np.int32), self.columns.astype(np.int32), self.factors)
        kinds = (self.is_whole & (not relaxed)).astype(np.int32)
        model: list[Any] = [*sizes, *layout, self.fixed_cost, self.cost, *bounds, *entries, kinds]
        highs.passModel(*model)
        return highs


def solution_of(highs: highspy.Highs) -> Array | None:
    """After a run: the columns' values, if they are feasible."""
    is_feasible = highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    return np.array(highs.getSolution().col_value) if is_feasible else None


def is_solved(highs: highspy.Highs) -> bool:
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def profit_bound(highs: highspy.Highs, is_linear: bool) -> float:
    """What a run has proven: inf for nothing, and -inf for that no solution exists."""
    info = highs.getInfo()
    if highs.getModelStatus() in INFEASIBLE_STATUSES:
        return -np.inf
    if is_linear:
        return -info.objective_function_value if is_solved(highs) else np.inf
    return -info.mip_dual_bound if info.mip_node_count >= 0 else np.inf
