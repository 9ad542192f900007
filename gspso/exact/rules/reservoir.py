"""A reservoir's water: Siahkali's (2019) eqs. (12) and (13), with inflow, spill, a standing loss and a river.

    release = Σ (g + called up) / generate_efficiency         over its machines
    lifted = Σ efficiency · (q + called down)
    e[t] = (1 − loss_per_h) · e[t−1] + lifted − release + inflow_mw − spill
           + Σ ratio · (release[t − delay] + spill[t − spill delay] − lifted)      over the reservoirs above
    release + spill ≥ release_min_mw

A delay between two steps is split over both.
"""

import numpy as np

from gspso.case import features
from gspso.case.series import Array
from gspso.exact.models import FirstLevel, PlantModel
from gspso.exact.programme import Term, gathered, negated, shifted

HONOURS = {features.GENERATING_LOSS, features.INFLOW, features.STANDING_LOSS, *features.RIVERS}


def _delayed(terms: list[Term], steps: float) -> list[Term]:
    lag, late = divmod(steps, 1)
    shares = ((int(lag), 1 - late), (int(lag) + 1, late))
    # A factor may vary by step, as a called share does, and then moves with its column.
    return [
        (share * np.roll(np.broadcast_to(factor, own.shape), lag), shifted(own, lag))
        for factor, own in terms
        for lag, share in shares
        if share
    ]


def _from_above(upper: PlantModel) -> tuple[list[Term], Array]:
    """What the reservoir below gains: by the variables, and by what has left before the horizon."""
    plant, stretch, ratio = upper.plant, upper.case.stretch, upper.rivers.ratio(upper.name)
    assert plant.downstream is not None
    release_steps, spill_steps = (delay_h * stretch for delay_h in plant.downstream.delays_h)
    terms = (
        _delayed(upper.released(), release_steps)
        + _delayed([(1, upper.spill_mw)], spill_steps)
        + negated(upper.lifted())
    )
    earlier_mw = stretch * np.diff(plant.arrived_mwh(np.arange(upper.hours + 1) / stretch))
    return [(np.multiply(ratio, factor), columns) for factor, columns in terms], ratio * earlier_mw


def add(model: PlantModel) -> None:
    if not model.machines:
        return
    plant, level, first_hour = model.plant, model.level, model.programme.first_hour
    before = np.roll(level, 1) if model.first_level is FirstLevel.THE_LAST else shifted(level, 1)
    kept = 1 - plant.loss_per_h
    gained = first_hour(kept * plant.upper_initial_mwh * (model.first_level is FirstLevel.STATED)) + plant.inflow_mw
    leeway = first_hour(np.inf if model.first_level is FirstLevel.FREE else 0)
    flows = [*model.released(), *negated(model.lifted()), (1, model.spill_mw)]
    for terms, earlier_mw in map(_from_above, model.above):
        flows, gained = flows + negated(terms), gained + earlier_mw
    model.water_rows = model.rows(
        "water balance", [(1, level), (-kept, before), *gathered(flows)], gained - leeway, gained + leeway
    )
    if np.any(plant.release_min_mw):
        model.rows("release_min_mw", [*model.released(), (1, model.spill_mw)], low=plant.release_min_mw)
