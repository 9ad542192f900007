"""The reservoir levels from which the rest of a case can still be met.

The plants are scheduled alone, against what the other assets can at most give and take in each step, at no price.
"""

from typing import NamedTuple

import numpy as np

from gspso.case.feasibility import rested, storage_duty_mw
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.dispatch import solved_values
from gspso.exact.programme import Columns, Programme, Term, shifted

# A MW of unmet duty costs as much as this many MWh more in a reservoir for the whole horizon.
UNMET_WEIGHT = 100


class Corridor(NamedTuple):
    """[plant, step], at the step's end."""

    lowest_mwh: Array
    highest_mwh: Array


def _programme(case: Case) -> tuple[Programme, Columns]:
    """With the levels' columns. The first level is free, so that only what lies ahead of a step binds it."""
    programme, levels, step = Programme(case.steps), [], np.arange(case.steps)
    net_output: list[Term] = []
    for plant in case.storage.values():
        is_fixed = (step == case.steps - 1) & (not plant.has_free_end)
        low, high = (np.where(is_fixed, plant.final_mwh, limit) for limit in (plant.lowest_mwh, plant.highest_mwh))
        level = programme.variables(low, high)
        generate = programme.variables(0, plant.generate_max_mw * (plant.generate_max_mw >= plant.generate_min_mw))
        pump = programme.variables(0, plant.pump_max_mw * (plant.pump_max_mw >= plant.pump_min_mw))
        moved = [(case.step_h / plant.generate_efficiency, generate), (-case.step_h * plant.efficiency, pump)]
        # Any of the inflow may be spilt.
        limits = programme.first_hour(-np.inf), programme.first_hour(np.inf) + case.step_h * plant.inflow_mw
        programme.rows([(1, level), (-1, shifted(level, 1)), *moved], *limits)
        levels.append(level)
        net_output += [(1, generate), (-1, pump)]
    must, may = case.commitment_limits()
    short, surplus = (programme.variables(0, np.inf, UNMET_WEIGHT * case.steps) for _ in range(2))
    needed_mw, room_mw = storage_duty_mw(case, must, may & rested(case))
    programme.rows([*net_output, (1, short), (-1, surplus)], np.minimum(needed_mw, room_mw), room_mw)
    return programme, np.array(levels)


def corridor(case: Case) -> Corridor:
    """Exact for one plant without minimum flows, beside units that can do as they like."""
    edges = [np.tile(case.plants(key)[:, None], case.steps) for key in ("lowest_mwh", "highest_mwh")]
    if case.storage:
        programme, levels = _programme(case)
        matrix = programme.matrix()
        for side, sign in enumerate((1, -1)):
            matrix.cost[levels] = sign
            if (values := solved_values(matrix.to_highs(relaxed=True))) is not None:
                edges[side] = values[levels]
    # Several plants may share a duty in different ways on the two sides. Then they keep the water.
    return Corridor(edges[0], np.maximum(*edges))
