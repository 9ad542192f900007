"""A store on a bus of its own, which one link charges and another discharges, as a plant."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gspso.case.series import Array, collapsed
from gspso.errors import InputError
from gspso.read.pypsa.network import Clock, Component
from gspso.read.pypsa.storage import Reservoir, with_reservoir

_NOT_STATED = {
    "e_nom_extendable": (0, "extendable capacity; fix e_nom"),
    "sign": (1, "storage of another sign"),
    "marginal_cost_quadratic": (0, "quadratic cost for storage"),
    "marginal_cost_storage": (0, "cost of holding energy"),
    "p_set": (np.nan, "fixed flows for storage"),
}
_NOT_STATED_OF_LINKS = {
    "p_nom_extendable": (0, "extendable capacity; fix p_nom"),
    "p_min_pu": (0, "least flow of a store's link, and none backwards"),
    "p_set": (np.nan, "fixed flows for storage"),
    "committable": (0, "commitment of links"),
    "maintainable": (0, "choice of when to maintain; state the outage in p_max_pu"),
    "marginal_cost_quadratic": (0, "quadratic cost for storage"),
    "delay": (0, "delay in transmission"),
    **dict.fromkeys(("ramp_limit_up", "ramp_limit_down"), (np.nan, "ramps for storage")),
}


class Linked(NamedTuple):
    store: Component
    charger: Component
    discharger: Component


def linked(store: Component, active: Mapping[str, Sequence[Component]]) -> Linked:
    bus = store.text("bus")
    others = (own for components in active.values() for own in components if own is not store)
    there = [own for own in others if bus in map(own.text, ("bus", "bus0", "bus1", "bus2"))]
    links = [own for own in there if own.kind == "Link" and own.text("bus2") in ("", "nan")]
    chargers, dischargers = ([own for own in links if own.text(end) == bus] for end in ("bus1", "bus0"))
    if len(there) != 2 or len(chargers) != 1 or len(dischargers) != 1 or chargers == dischargers:
        raise InputError(
            f"{store}: a store is read only on a bus of its own, with one link into it and one out of it; "
            "state it so, or as a StorageUnit"
        )
    return Linked(store, chargers[0], dischargers[0])


def _link(own: Component, clock: Clock) -> tuple[Array, float, float]:
    """The most that it takes in [snapshot], its efficiency, and its cost on what it takes in."""
    own.refuse_unless_default(_NOT_STATED_OF_LINKS)
    if ((most_mw := own.amount("p_nom", 0) * own.series("p_max_pu", 1)) < 0).any():
        raise own.refusal("p_max_pu", "must be at least 0")
    if not (efficiency := own.amount("efficiency", 1, most=1)):
        raise own.refusal("efficiency", "must be above 0")
    return most_mw, efficiency, own.constant("marginal_cost", own.series("marginal_cost", 0) * clock.cost_factor)


def store_as_plant(parts: Linked, clock: Clock) -> tuple[dict[str, Any], list[str]]:
    """With the rules of ours by which it may differ from PyPSA's."""
    store = parts.store
    store.refuse_unless_default(_NOT_STATED)
    (pump_mw, stored, pumping_cost), (drawn_mw, dispatched, drawing_cost) = (_link(own, clock) for own in parts[1:])
    low_mwh, high_mwh = (store.amount("e_nom", 0) * store.series(*own) for own in (("e_min_pu", 0), ("e_max_pu", 1)))
    if (low_mwh < 0).any() or (low_mwh > high_mwh).any():
        raise store.refusal("e_min_pu", "must be from 0 to e_max_pu")
    # All that is pumped is drawn again or is there at the end, so a cost on it can be laid on those two.
    own_cost = store.constant("marginal_cost", store.series("marginal_cost", 0) * clock.cost_factor)
    if (water_value := own_cost - pumping_cost / stored) and store.number("standing_loss", 0):
        cause = parts.charger if pumping_cost else store
        raise cause.refusal("marginal_cost", "gspso has no cost of charging beside a standing_loss")
    keys = {
        "generate_max_mw": drawn_mw * dispatched,
        "pump_max_mw": pump_mw,
        "efficiency": stored,
        "generate_efficiency": dispatched,
        "om_cost": (drawing_cost + pumping_cost / stored) / dispatched,
    }
    reservoir = Reservoir(collapsed(low_mwh), collapsed(high_mwh), "e_initial", "e_set", "e_cyclic", water_value)
    return with_reservoir(keys, store, reservoir, clock)
