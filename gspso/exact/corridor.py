"""The reservoir levels from which the rest of a case can still be met.

The plants are scheduled alone under their own rules, at no price, against what the other assets can at most give and
take in each step. That duty is left out where sums cannot tell it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.feasibility import SUMS, rested, storage_duty
from gspso.case.horizon import DAY_H, WEEK_H
from gspso.case.scenarios import with_series
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.stepping import in_steps, with_near_levels
from gspso.case.system import Losses, Reserve
from gspso.exact.formulation import add_plants
from gspso.exact.matrix import Matrix
from gspso.exact.models import FirstLevel, PlantModel
from gspso.exact.programme import Columns, Programme, Term

# A MW of unmet duty costs as much as this many MWh more in a reservoir for the whole horizon.
UNMET_WEIGHT = 100
# A piece has so many nonzeros, or else a week.
PIECE_NONZEROS = 60_000


class Corridor(NamedTuple):
    """[plant, step], at the step's end."""

    lowest_mwh: Array
    highest_mwh: Array


def _add_duty(programme: Programme, case: Case, plants: list[PlantModel]) -> list[Columns]:
    """Returns the columns of what is unmet."""
    must, may = case.commitment_limits()
    duty = storage_duty(case, must, may & rested(case))
    output: list[Term] = [term for plant in plants for term in ((1, plant.generate_mw), (-1, plant.pump_mw))]
    reserve: list[Term] = [(1, plant.reserve_mw) for plant in plants]
    short, surplus, lacking = unmet = [programme.variables("unmet duty", 0, np.inf) for _ in range(3)]
    low_mw, both_mw = np.minimum(duty.output_mw, duty.room_mw), np.minimum(duty.both_mw, duty.room_mw)
    programme.rows("load_mw", [*output, (1, short), (-1, surplus)], low_mw, duty.room_mw)
    programme.rows("reserve", [*reserve, (1, lacking)], low=duty.reserve_mw)
    programme.rows("load and reserve", [*output, *reserve, (1, short), (1, lacking)], low=both_mw)
    return unmet


def _solved_backwards(matrix: Matrix, step_of: NDArray[np.int64], case: Case) -> Array | None:
    """Solve the programme a piece at a time from its end, since a river's time grows with the square of its horizon.

    A piece keeps what the later ones have found. It begins early by a lead, so that it leaves those before it a way in.
    Where that way does not lead far enough back, the piece goes on to the horizon's end instead.
    """
    lead = case.steps_in(DAY_H + math.ceil(2 * case.rivers().longest_travel_h))
    length = max(case.steps_in(WEEK_H), case.steps * PIECE_NONZEROS // len(matrix.rows))
    values = np.zeros(len(step_of))
    for end in range(case.steps, 0, -length):
        is_early = step_of < end - length - lead
        for last in dict.fromkeys((end, case.steps)):
            is_free = ~is_early & (step_of < last)
            rows = np.flatnonzero(matrix.rows_with(is_free) & ~matrix.rows_with(is_early))
            if (found := matrix.with_rows(rows).with_columns(is_free, values).solve_linear().values) is not None:
                values[is_free] = found
                break
        else:
            return None
    return values


def corridor(case: Case) -> Corridor:
    """Exact for one plant without minimum flows, beside units that can do as they like."""
    edges = [case.plant_series(key) for key in ("lowest_mwh", "highest_mwh")]
    if case.storage:
        programme, (stepped,) = Programme(case.steps), with_near_levels([in_steps(case)])
        datum_mwh = case.plants("upper_initial_mwh") - stepped.plants("upper_initial_mwh") * case.step_h
        # The first level is free, so that only what lies ahead of a step binds it.
        plants = add_plants(programme, stepped, dict.fromkeys(case.storage, FirstLevel.FREE))
        unmet = _add_duty(programme, stepped, plants) if SUMS.takes(case) else []
        # With no prices, the simplex method is several times as fast as an interior point, even on a long river.
        levels, matrix = np.array([plant.level for plant in plants]), programme.matrix()._replace(is_a_network=False)
        matrix.cost[:] = 0
        for columns in unmet:
            matrix.cost[columns] = UNMET_WEIGHT * case.steps
        for side, sign in enumerate((1, -1)):
            matrix.cost[levels] = sign
            if (values := _solved_backwards(matrix, programme.column_steps, case)) is not None:
                edges[side] = values[levels] * case.step_h + datum_mwh[:, None]
    # Several plants may share a duty in different ways on the two sides. Then they keep the water.
    return Corridor(edges[0], np.maximum(*edges))


def own_corridor(case: Case) -> Corridor:
    """The same where all load and reserve may be missed. Beyond it, the last levels cannot be reached at all."""
    nothing, anything = np.zeros(case.steps), np.full(case.steps, case.plant_series("generate_max_mw").sum(0).max())
    most_mw = anything + case.units("max_mw").sum() + case.farms("available_mw").sum(0)
    unbound = with_series(case, {("load_mw",): nothing, ("market", "sell_max_mw"): most_mw})
    return corridor(
        unbound.model_copy(update={"reserve": Reserve.model_construct(fixed_mw=nothing), "losses": Losses()})
    )
