"""PyPSA's storage units as plants."""

from typing import Any

import numpy as np

from gspso.read.pypsa.network import Clock, Component

NOT_STATED = {
    "p_nom_extendable": (0, "extendable capacity; fix p_nom"),
    "sign": (1, "storage of another sign"),
    "standing_loss": (0, "loss from a reservoir that stands still"),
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


def _last_level(own: Component, most_mwh: float) -> float | None:
    levels = own.series("state_of_charge_set", np.nan)
    if not np.isnan(levels[:-1]).all():
        raise own.refusal("state_of_charge_set", "gspso can fix the level only in the last snapshot")
    if levels[-1] < 0 or levels[-1] > most_mwh:
        raise own.refusal("state_of_charge_set", f"must be from 0 to {most_mwh:g}, not {levels[-1]:g}")
    return None if np.isnan(levels[-1]) else float(levels[-1])


def as_plant(own: Component, clock: Clock) -> tuple[dict[str, Any], list[str]]:
    """With the rules of ours by which it may differ from PyPSA's."""
    own.refuse_unless_default(NOT_STATED)
    size_mw = own.amount("p_nom", 0)
    most_mwh = size_mw * own.amount("max_hours", 1)
    last = _last_level(own, most_mwh)
    is_cyclic = bool(own.number("cyclic_state_of_charge", 0))
    first = (last or 0.0) if is_cyclic else own.amount("state_of_charge_initial", 0, most_mwh)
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
        "upper_max_mwh": most_mwh * clock.energy_factor,
        "upper_initial_mwh": first * clock.energy_factor,
    }
    if not is_cyclic:
        keys |= {"water_value": 0.0} if last is None else {"upper_final_mwh": last * clock.energy_factor}
    can_waste = flows["p_min_pu"].any() and (stored * dispatched < 1 or keys["om_cost"] < 0)
    return keys, [ONE_WAY_RULE] * bool(can_waste) + [CYCLIC_RULE] * (is_cyclic and last is None)
