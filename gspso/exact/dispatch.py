"""The best dispatch of a given commitment as a linear programme, which can hold ramps."""

import numpy as np
from numpy.typing import NDArray

from gspso.case import estimates
from gspso.case.plan import MissPrices
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.curves import MOST_TANGENTS, Tangents
from gspso.exact.descent import descent
from gspso.exact.formulation import IDLE_MW, Formulation, Misses, modes_of, offer_decisions_of
from gspso.exact.knots import Knots
from gspso.exact.matrix import Matrix, solved_values
from gspso.exact.programme import Columns
from gspso.exact.running import Highs
from gspso.exact.staircase import started

# Unit-hours up to which the tangents are dense enough to be exact to the cent.
FINE_UP_TO = 5_000
# Beyond a few unit-steps, short steps get no more tangents in an hour than hours do, down to a least number.
FEW, LEAST_TANGENTS = 500, 12
# In price scales.
MISS_PRICE = 1e4


def last_resort_prices(price_scale: float) -> MissPrices:
    """Nothing else comes near them, and load comes before reserve."""
    price = MISS_PRICE * price_scale
    return MissPrices(2 * price, 2 * price, price)


def fix(highs: Highs, columns: Columns, values: np.ndarray) -> None:
    flat = values.ravel().astype(float)
    highs.changeColsBounds(columns.size, columns.ravel().astype(np.int32), flat, flat)


def elastic(case: Case, on: NDArray[np.bool_], tangents: Tangents, knots: Knots | None = None) -> Formulation:
    """With `on` held. Balance and reserve may be missed, at a price that nothing else comes near."""
    return Formulation(
        case, tangents, on, miss_cost=MISS_PRICE * estimates.price_scale(case) * case.step_h, knots=knots
    )


def dispatch(
    case: Case, on: NDArray[np.bool_], storage_mw: Array, offer_decisions: NDArray[np.bool_] | None = None
) -> tuple[Schedule, Misses] | None:
    """The schedule and what it misses, or None if an asset's own rules forbid `on` [unit, hour] or `storage_mw`.

    `storage_mw` [plant, hour] only settles who pumps and who generates. `offer_decisions` are as in `Formulation`.
    """
    most_tangents = max(LEAST_TANGENTS, MOST_TANGENTS // case.steps_per_hour) if on.size > FEW else MOST_TANGENTS
    model = elastic(case, on, Tangents(1e-8 if on.size <= FINE_UP_TO else 1e-5, most_tangents))
    matrix, plants, has_minimum = model.programme.matrix(), model.plants, model.least_flow_mw > 0
    held = [(model.modes[has_minimum], modes_of(case, storage_mw)[has_minimum])]
    held += [] if offer_decisions is None else [(model.offer_decisions, offer_decisions)]
    for columns, decisions in held:
        matrix.low[columns] = matrix.high[columns] = decisions
    highs = started(matrix)
    values = solved_values(highs)
    if values is not None and model.is_torn(values).any():
        is_settled = (np.abs(storage_mw) > IDLE_MW) | (case.rivers().shared.sum(1, keepdims=True) > 1)
        net_mw = np.where(is_settled, storage_mw, values[plants.generate_mw] - values[plants.pump_mw])
        fix(highs, plants.generates, modes_of(case, net_mw)[: len(net_mw)])
        values = solved_values(highs)
    return None if values is None else (model.schedule(values), model.missed(values))


def _descended(case: Case, rough: Schedule) -> list[Schedule]:
    def build(knots: Knots) -> tuple[Formulation, Matrix]:
        model = elastic(case, rough.on > 0.5, Tangents(1.0), knots)
        return model, model.programme.matrix()

    steps = [rough, *descent(build, rough)]
    # An earlier step could earn from the validator's tolerance, and so cost less than the true optimum.
    return steps[-1:] if case.has_losses else steps


def with_finer_dispatch(case: Case, rough: Schedule) -> list[Schedule]:
    """Candidates for the validator: a solver's schedule, and its commitment dispatched more exactly."""
    if case.is_nonconvex:
        return _descended(case, rough)
    fine = dispatch(case, rough.on > 0.5, rough.generate_mw - rough.pump_mw, offer_decisions_of(case, rough))
    return [rough] if fine is None else [fine[0], rough]
