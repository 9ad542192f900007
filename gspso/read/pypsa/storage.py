"""PyPSA's storage units as plants."""

from typing import Any, NamedTuple

import numpy as np

from gspso.case.series import Varying, at_step
from gspso.read.pypsa.network import Clock, Component

NOT_STATED = {
    "p_nom_extendable": (0, "extendable capacity; fix p_nom"),
    "sign": (1, "storage of another sign"),
    "spill_cost": (0, "cost of spilling"),
    "marginal_cost_quadratic": (0, "quadratic cost for storage"),
    "marginal_cost_storage": (0, "cost of holding energy"),
    **dict.fromkeys(("p_set", "p_dispatch_set", "p_store_set"), (np.nan, "fixed flows for storage")),
}
ONE_WAY_RULE = "gspso never stores and dispatches in one snapshot. PyPSA may, to waste energy where that pays"
CYCLIC_RULE = (
    "gspso settles the first and last level of cyclic storage before the run, by a relaxation. PyPSA chooses it "
    "together with the commitment"
)


class Reservoir(NamedTuple):
    """Of a storage unit or a store: its limits, and the names of its attributes."""

    low_mwh: Varying
    high_mwh: Varying
    initial: str
    fixed: str
    cyclic: str
    water_value: float = 0.0


def _last_level(own: Component, reservoir: Reservoir) -> float | None:
    levels, low, high = own.series(reservoir.fixed, np.nan), *(at_step(edge, -1) for edge in reservoir[:2])
    if not np.isnan(levels[:-1]).all():
        raise own.refusal(reservoir.fixed, "gspso can fix the level only in the last snapshot")
    if levels[-1] < low or levels[-1] > high:
        raise own.refusal(reservoir.fixed, f"must be from {low:g} to {high:g}, not {levels[-1]:g}")
    return None if np.isnan(levels[-1]) else float(levels[-1])


def with_reservoir(
    flows: dict[str, Any], own: Component, reservoir: Reservoir, clock: Clock
) -> tuple[dict[str, Any], list[str]]:
    """A plant's keys from those of its `flows`, with the rules of ours by which it may differ from PyPSA's."""
    (low_mwh, high_mwh, *_), last = reservoir, _last_level(own, reservoir)
    if not (kept := (1 - own.amount("standing_loss", 0, most=1)) ** (1 / clock.energy_factor)):
        raise own.refusal("standing_loss", "must be below 1")
    if is_cyclic := bool(own.number(reservoir.cyclic, 0)):
        first = at_step(low_mwh, -1) if last is None else last
    else:
        # PyPSA takes no loss from the initial level.
        first = own.amount(reservoir.initial, 0, np.max(high_mwh)) / kept**clock.step_h
    keys = flows | {"upper_initial_mwh": first * clock.energy_factor, "loss_per_h": 1 - kept}
    for key, edge, is_outside in (("min", low_mwh, first < low_mwh), ("max", high_mwh, first > high_mwh)):
        keys[f"upper_{key}_mwh"] = (
            edge * clock.energy_factor * (np.ones_like(clock.cost_factor) if np.any(is_outside) else 1)
        )
    if not is_cyclic:
        keys |= {"water_value": reservoir.water_value} if last is None or reservoir.water_value else {}
        keys |= {} if last is None else {"upper_final_mwh": last * clock.energy_factor}
    is_lossy = flows["efficiency"] * flows["generate_efficiency"] < 1
    can_waste = flows["pump_max_mw"].any() and (is_lossy or flows["om_cost"] < 0)
    return keys, [ONE_WAY_RULE] * bool(can_waste) + [CYCLIC_RULE] * (is_cyclic and last is None)


def as_plant(own: Component, clock: Clock) -> tuple[dict[str, Any], list[str]]:
    """As `with_reservoir`."""
    own.refuse_unless_default(NOT_STATED)
    size_mw = own.amount("p_nom", 0)
    flows = {
        "p_max_pu": size_mw * own.series("p_max_pu", 1),
        "p_min_pu": -size_mw * own.series("p_min_pu", -1) + 0.0,
        "inflow": own.series("inflow", 0),
    }
    for attribute, flow_mw in flows.items():
        if (flow_mw < 0).any():
            raise own.refusal(attribute, f"must be at {'most' if attribute == 'p_min_pu' else 'least'} 0")
    plant = dict(zip(("generate_max_mw", "pump_max_mw", "inflow_mw"), flows.values(), strict=True))
    # A reservoir that is only fed by its inflow is often written with an efficiency_store of 0.
    stored = own.amount("efficiency_store", 1, most=1)
    if not stored:
        plant["pump_max_mw"] = 0 * plant["pump_max_mw"]
    if not (dispatched := own.amount("efficiency_dispatch", 1, most=1)):
        raise own.refusal("efficiency_dispatch", "must be above 0")
    keys: dict[str, Any] = {
        **plant,
        "efficiency": stored or 1,
        "generate_efficiency": dispatched,
        "om_cost": own.constant("marginal_cost", own.series("marginal_cost", 0) * clock.cost_factor),
    }
    attributes = ("state_of_charge_initial", "state_of_charge_set", "cyclic_state_of_charge")
    return with_reservoir(keys, own, Reservoir(0.0, size_mw * own.amount("max_hours", 1), *attributes), clock)
