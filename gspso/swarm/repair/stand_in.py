"""The convex case without losses on which a swarm's commitment and storage are repaired, if its true case is not."""

import math
from typing import Any

import numpy as np

from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.system import Losses
from gspso.case.thermal import CostPoint, Unit


def expected_losses_mw(case: Case) -> Array:
    """[hour]: with every unit at the same share of its rating."""
    max_mw = case.units("max_mw")
    return case.losses.at(max_mw[:, None] * (case.load_mw / max(max_mw.sum(), 1e-9)).clip(max=1))


def _hull(curve: list[CostPoint]) -> list[CostPoint]:
    def slope(first: CostPoint, second: CostPoint) -> float:
        return (second.cost - first.cost) / (second.mw - first.mw)

    hull: list[CostPoint] = []
    for point in curve:
        while len(hull) > 1 and slope(*hull[-2:]) > slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull


def last_mw(unit: Unit) -> float:
    """The most output from which it can stop."""
    return min(unit.limit("stop_max_mw"), unit.min_mw + unit.limit("ramp_down_mw"), unit.max_mw)


def _hours_to_stop(unit: Unit, hours: int) -> int:
    """For how long it must run to come down from its initial output. An outage ends that."""
    if (excess_mw := (unit.initial_mw or 0) - last_mw(unit)) <= 1e-6:
        return 0
    needed = max(math.ceil(min(excess_mw / max(unit.limit("ramp_down_mw"), 1e-9), hours) - 1e-9), 1)
    return min(needed, int(np.append(np.broadcast_to(unit.is_out, hours), True).argmax()))


def _convex(unit: Unit, hours: int) -> Unit:
    changes: dict[str, Any] = {"valve_cost": 0.0, "valve_frequency": 0.0, "zones": ()}
    changes["cost_curve"] = unit.cost_curve and _hull(unit.cost_curve)
    # Where reserve counts toward the minimum, the output lies at most one ramp below that.
    limits_mw = [own for own in (unit.ramp_up_mw, unit.reserve_max_mw) if own is not None]
    changes["reserve_max_mw"] = min(limits_mw, default=None)
    if (unit.initial_mw or 0) > last_mw(unit) and unit.must_run is not True:
        changes["must_run"] = np.maximum(np.arange(hours) < _hours_to_stop(unit, hours), unit.must_run, dtype=float)
    return unit.model_copy(update=changes)


def stand_in(case: Case) -> Case:
    """The case is `in_steps`. The expected losses become load, and a unit runs until its ramp lets it stop."""
    lost_mw, thermal = expected_losses_mw(case), {name: _convex(own, case.steps) for name, own in case.thermal.items()}
    reserve = case.reserve.model_copy(update={"fixed_mw": case.reserve.fixed_mw - case.reserve.load_share * lost_mw})
    return case.model_copy(
        update={"load_mw": case.load_mw + lost_mw, "thermal": thermal, "losses": Losses(), "reserve": reserve}
    )
