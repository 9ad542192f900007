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
    "gspso takes the first and last level of cyclic storage from the linear relaxation. PyPSA chooses it together with "
    "the commitment"
)


def _last_level(own: Component) -> float | None:
    levels = own.series("state_of_charge_set", np.nan)
    if not np.isnan(levels[:-1]).all():
        raise own.refusal("state_of_charge_set", "gspso can fix the level only in the last snapshot")
    return None if np.isnan(levels[-1]) else float(levels[-1])


def as_plant(own: Component, clock: Clock) -> tuple[dict[str, Any], list[str]]:
    """With the rules of ours by which it may differ from PyPSA's."""
    own.refuse_unless_default(NOT_STATED)
    size_mw, last = own.number("p_nom", 0), _last_level(own)
    is_cyclic = bool(own.number("cyclic_state_of_charge", 0))
    first = (last or 0.0) if is_cyclic else own.number("state_of_charge_initial", 0)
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
    stored = own.number("efficiency_store", 1)
    if not stored:
        plant["pump_max_mw"] = 0 * plant["pump_max_mw"]
    keys: dict[str, Any] = {
        **plant,
        "efficiency": stored or 1,
        "generate_efficiency": own.number("efficiency_dispatch", 1),
        "om_cost": own.constant("marginal_cost", own.series("marginal_cost", 0) * clock.cost_factor),
        "upper_max_mwh": size_mw * own.number("max_hours", 1) * clock.energy_factor,
        "upper_initial_mwh": first * clock.energy_factor,
    }
    if not is_cyclic:
        keys |= {"water_value": 0.0} if last is None else {"upper_final_mwh": last * clock.energy_factor}
    can_waste = flows["p_min_pu"].any() and (stored * keys["generate_efficiency"] < 1 or keys["om_cost"] < 0)
    return keys, [ONE_WAY_RULE] * bool(can_waste) + [CYCLIC_RULE] * (is_cyclic and last is None)
