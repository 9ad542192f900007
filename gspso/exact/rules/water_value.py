"""What the water that is left at the end earns.

    stock = e[last] + Σ ratio · what is still on its way         from the reservoirs above
    profit = ∫ water_value, from the stock before the horizon to this one

A curve has a variable for the stock within each of its bands. Its values never rise, so the lower bands fill first.
"""

import numpy as np

from gspso.case import features
from gspso.case.water_curve import WaterCurve
from gspso.exact.models import PlantModel
from gspso.exact.programme import Term

HONOURS = {features.WATER_VALUE, features.WATER_CURVE}


def _on_its_way(upper: PlantModel) -> tuple[list[Term], float, float]:
    """Return what is on its way from a reservoir to the next.

    That is what leaves it too late to arrive, what left before the horizon and is still on its way at the end, and
    what was on its way at the beginning.
    """
    plant, stretch, ratio = upper.plant, upper.case.stretch, upper.rivers.ratio(upper.name)
    assert plant.downstream is not None
    steps_left = np.arange(upper.hours)[::-1]
    released, spilt = ratio * (np.array(plant.downstream.delays_h)[:, None] * stretch - steps_left).clip(0, 1)
    terms: list[Term] = [(released * np.asarray(factor), columns) for factor, columns in upper.released()]
    late_mwh = np.diff(plant.arrived_mwh(np.array([upper.hours / stretch, np.inf])))[0]
    return [*terms, (spilt, upper.spill_mw)], ratio * stretch * late_mwh, ratio * stretch * plant.carried_mwh


def _add_bands(model: PlantModel, curve: WaterCurve, stock: list[Term], late_mwh: float, before_mwh: float) -> None:
    """Measure each band from the stock before the horizon, so that a large reservoir drowns no digits."""
    edges = np.append(-np.inf, np.append(curve.from_mwh[1:], np.inf)) - before_mwh
    is_new = np.append(True, np.diff(curve.value) != 0)
    low, high = edges[:-1][is_new], np.append(edges[:-1][is_new][1:], np.inf)
    start = np.clip(0, low, high)
    gains = model.programme.last_variables("water_value", low - start, high - start, -curve.value[is_new], model.name)
    model.programme.last_row("water_value", stock, gains, before_mwh - late_mwh, model.name)


def add(model: PlantModel) -> None:
    if (value := model.plant.water_value) is None:
        return
    stock: list[Term] = [(np.arange(model.hours) == model.hours - 1, model.level)]
    late_mwh, before_mwh = 0.0, model.plant.upper_initial_mwh
    for terms, late, carried in map(_on_its_way, model.above):
        stock, late_mwh, before_mwh = stock + terms, late_mwh + late, before_mwh + carried
    if isinstance(value, WaterCurve):
        _add_bands(model, value, stock, late_mwh, before_mwh)
        return
    for factor, columns in stock:
        model.programme.add_cost(columns, np.multiply(-value, factor))
    model.programme.fixed_cost += value * (before_mwh - late_mwh)
