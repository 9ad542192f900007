"""The best dispatch of a given commitment as a linear programme, which can hold ramps."""

import highspy
import numpy as np
from numpy.typing import NDArray

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.formulation import Formulation, Misses
from gspso.exact.matrix import is_solved, solution_of
from gspso.exact.programme import Columns
from gspso.exact.running import run

# Unit-hours up to which the tangents are dense enough to be exact to the cent.
FINE_UP_TO = 5_000


def _fix(highs: highspy.Highs, columns: Columns, values: np.ndarray) -> None:
    flat = values.ravel().astype(float)
    highs.changeColsBounds(columns.size, columns.ravel().astype(np.int32), flat, flat)


def _values(highs: highspy.Highs) -> Array | None:
    ended = run(highs)
    return solution_of(ended) if is_solved(ended) else None


def dispatch(
    case: Case, on: NDArray[np.bool_], storage_mw: Array, hold_storage: bool = False
) -> tuple[Schedule, Misses] | None:
    """The schedule and what it misses, or None if a unit's own ramps forbid `on` [unit, hour].

    `storage_mw` [plant, hour] is kept if `hold_storage`; else it only settles who pumps and who generates.
    """
    model = Formulation(case, 1e-8 if on.size <= FINE_UP_TO else 1e-5, on, miss_cost=1e4 * case.price_scale)
    highs = model.programme.matrix().to_highs(relaxed=True)
    if hold_storage:
        _fix(highs, model.generate, storage_mw.clip(0))
        _fix(highs, model.pump, (-storage_mw).clip(0))
    values = _values(highs)
    if values is not None and (np.minimum(values[model.generate], values[model.pump]) > 1e-6).any():
        net_mw = np.where(np.abs(storage_mw) > 1e-6, storage_mw, values[model.generate] - values[model.pump])
        _fix(highs, model.generates, net_mw > 0)
        values = _values(highs)
    return None if values is None else (model.schedule(values), model.missed(values))


def with_finer_dispatch(case: Case, rough: Schedule) -> list[Schedule]:
    """Candidates for the validator: a solver's schedule, and its commitment dispatched on denser tangents."""
    fine = dispatch(case, rough.on > 0.5, rough.generate_mw - rough.pump_mw)
    return [rough] if fine is None else [fine[0], rough]
