"""A whole network as a case's keys. Its profit is minus PyPSA's objective."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise, permutations
from typing import Any, NamedTuple

import numpy as np

from gspso.case.schedule import SALE
from gspso.case.series import Array
from gspso.errors import InputError, listed
from gspso.read.pypsa.generators import as_farm, as_market, as_unit, is_unlimited, read_generator
from gspso.read.pypsa.limits import Output, energy_limits, global_limit
from gspso.read.pypsa.network import KINDS, Clock, Component, Network, as_numbers, refuse_large_network
from gspso.read.pypsa.storage import CYCLIC_RULE, as_plant
from gspso.read.pypsa.stores import linked, store_as_plant

STEP_MINUTES = (60, 30, 15, 5)
MERGE = "add case.merge_buses=true to treat all buses as one, with no limits between them"
MOST_LISTED = 5
# A p_nom of inf becomes this many times all that the loads, the storage and the other generators could take or give.
UNLIMITED_FACTOR = 2
NEGATIVE_LOAD = "negative load"
_LOSSLESS_LINK = {
    "efficiency": (1, "losses between buses"),
    "marginal_cost": (0, "cost of transmission"),
    "marginal_cost_quadratic": (0, "cost of transmission"),
    "committable": (0, "commitment of links"),
    "p_nom_extendable": (0, "extendable capacity"),
    "delay": (0, "delay in transmission"),
}


class Converted(NamedTuple):
    keys: dict[str, Any]
    notes: list[str]
    cyclic: list[str]
    """The plants whose first and last level is still to be chosen."""


def _weighting(network: Network, key: str) -> Array:
    cells = network.weightings.get(key, network.weightings.get("weightings"))
    try:
        values = np.ones(len(network.snapshots)) if cells is None else as_numbers(cells)
    except ValueError:
        values = np.zeros(1)
    if not (values > 0).all():
        raise InputError(f"Network, snapshot_weightings.{key}: must be numbers above 0")
    return values


def _spacing_h(stamps: Sequence[datetime | None]) -> float | None:
    """None unless they are times, and evenly spaced."""
    spacings = {(later - earlier).total_seconds() / 3600 for earlier, later in pairwise(filter(None, stamps))}
    return spacings.pop() if len(spacings) == 1 and min(spacings) > 0 else None


class _Converter:
    def __init__(self, network: Network) -> None:
        self.network, self.notes = network, list[str]()
        self.keys: dict[str, Any] = {"thermal": {}, "wind": {}, "storage": {}}
        self.rules: dict[str, list[str]] = defaultdict(list)
        every = {list_name: list(network.each(list_name)) for list_name in KINDS}
        self.active = {list_name: [own for own in owned if own.is_active] for list_name, owned in every.items()}
        if idle := [str(own) for owned in every.values() for own in owned if not own.is_active]:
            self.notes.append(f"left out as not active: {listed(idle, MOST_LISTED)}")
        self.stores = [linked(own, self.active) for own in self.active["stores"]]
        self.outputs: list[Output] = []

    def refuse_other_components(self) -> None:
        for own in self.active["processes"]:
            raise InputError(f"{own}: gspso has no conversion between carriers")
        for list_name in ("generators", "storage_units", "stores", "links"):
            curves = self.network.components[list_name].piecewise if self.active[list_name] else ()
            # A generator's efficiency counts only in global constraints.
            is_all_read = list_name == "links" or self.active["global_constraints"]
            if any(is_all_read or "marginal_cost" in attribute for attribute in curves):
                raise InputError(
                    f"{KINDS[list_name]}, {curves[0]}: piecewise curves are not read; use cost_curve in a case"
                )

    def _merge(self, buses: list[str], branches: list[Component]) -> None:
        carriers = {bus.text("carrier") or "AC" for bus in self.active["buses"] if bus.name in buses}
        if len(carriers - {"AC", "DC"}) + bool(carriers & {"AC", "DC"}) > 1:
            raise InputError(f"Bus, carrier: buses of {listed(sorted(carriers), MOST_LISTED)} cannot be merged")
        for own in branches:
            own.refuse_unless_default(
                _LOSSLESS_LINK if own.kind == "Link" else {"s_nom_extendable": (0, "extendable capacity")}
            )
            if own.text("bus2") not in ("", "nan"):
                raise own.refusal("bus2", "gspso has no conversion between carriers")
        dropped = f", without {listed([*map(str, branches)], MOST_LISTED)}" * bool(branches)
        self.notes.append(f"{len(buses)} buses are merged{dropped}. The profit may be higher than the network allows")

    def make_one_bus(self, may_merge: bool) -> None:
        ends = {link: end for own in self.stores for link, end in ((own.charger, "bus0"), (own.discharger, "bus1"))}
        attached = {own: "bus" for name in ("loads", "generators", "storage_units") for own in self.active[name]} | ends
        for own, end in attached.items():
            if own.text(end) not in self.network.components["buses"].names:
                raise own.refusal(end, f"there is no bus '{own.text(end)}'")
        buses = list(dict.fromkeys(own.text(end) for own, end in attached.items()))
        branches = [own for name in ("lines", "transformers", "links") for own in self.active[name] if own not in ends]
        if may_merge and (branches or len(buses) > 1):
            self._merge(buses, branches)
        elif branches:
            raise InputError(f"{branches[0]}: gspso has one node and no network; {MERGE}")
        elif len(buses) > 1:
            raise InputError(f"Bus: gspso has one node, but {listed(buses, MOST_LISTED)} are in use; {MERGE}")

    def clock(self) -> Clock:
        """Storage makes a snapshot as long as its weighting says. Without any, only costs are weighted."""
        stamps, objective = self.network.snapshots, _weighting(self.network, "objective")
        lasting_h, spacing_h = _weighting(self.network, "stores"), _spacing_h(stamps)
        if not (self.active["storage_units"] or self.stores):
            lasting_h = np.array([spacing_h or objective[0]])
        if np.ptp(lasting_h):
            raise InputError("Network, snapshot_weightings.stores: varies, but gspso's steps are all of one length")
        fitting = (own for own in STEP_MINUTES if np.isclose(lasting_h[0], own / 60) and not len(stamps) * own % 60)
        minutes = next(fitting, None)
        step_h = (minutes or 60) / 60
        self.keys |= {"hours": round(len(stamps) * step_h), "step_minutes": minutes or 60}
        if minutes is None:
            self.notes.append(
                "the snapshots are no steps that gspso has, or fill no whole hours, so each is shown as one hour. "
                "Money is right, but amounts in MWh count in snapshots"
            )
        elif stamps[0] and (len(stamps) == 1 or np.isclose(spacing_h or 0, step_h)):
            self.keys["start"] = stamps[0].isoformat()
        elif stamps[0]:
            self.notes.append(
                f"the snapshots are not {minutes} minutes apart, as they count, so their times are left out"
            )
        else:
            self.notes.append("the snapshots are no times in ISO form, so the hours are only numbered")
        if not np.allclose(objective, step_h):
            self.notes.append("the costs of running are multiplied as snapshot_weightings.objective asks")
        return Clock(step_h, objective / step_h, step_h / float(lasting_h[0]))

    def _add(self, kind: str, own: Component, keys: dict[str, Any], rules: list[str]) -> str:
        """Returns its name in the case."""
        is_taken = any(own.name in self.keys[other] for other in ("thermal", "wind", "storage"))
        self.keys[kind][name := own.name + f" ({own.kind})" * is_taken] = keys
        for rule in rules:
            self.rules[rule].append(name)
        return name

    def _reach_mw(self, clock: Clock) -> float:
        """All that the generators could give or take. One without a limit gives what pays on a market without one."""
        every = [read_generator(own, clock, 1.0) for own in self.active["generators"]]
        unlimited = [own for own in every if is_unlimited(own.component)]
        reach_mw = sum(np.abs([own.least_mw, own.most_mw]).max() for own in every)
        for taker, giver in permutations(unlimited, 2):
            margin = (taker.cost - giver.cost).clip(0) * (taker.least_mw < 0) * (giver.most_mw > 0)
            if (margin > 0)[giver.quadratic_cost == 0].any():
                raise giver.component.refusal(
                    "p_nom", f"is infinite, as that of {taker.component} is, so the profit has no limit"
                )
            reach_mw += (margin[margin > 0] / (2 * giver.quadratic_cost[margin > 0])).max(initial=0)
        return float(reach_mw)

    def add_assets(self, clock: Clock) -> None:
        loads = (-own.number("sign", -1) * own.series("p_set", 0) for own in self.active["loads"])
        load_mw = sum(loads, np.zeros(len(self.network.snapshots)))
        self.keys["load_mw"] = load_mw.clip(0)
        if (load_mw < 0).any():
            self.keys["wind"][NEGATIVE_LOAD] = dict.fromkeys(("available_mw", "min_mw"), (-load_mw).clip(0))
        plants = [as_plant(own, clock) for own in self.active["storage_units"]]
        plants += [store_as_plant(own, clock) for own in self.stores]
        flows_mw = sum(np.maximum(keys["generate_max_mw"], keys["pump_max_mw"]).max() for keys, _ in plants)
        unlimited_mw, market = UNLIMITED_FACTOR * (np.abs(load_mw).max() + flows_mw + self._reach_mw(clock)), None
        for own in self.active["generators"]:
            generator, sign = read_generator(own, clock, unlimited_mw), own.number("sign", 1)
            if generator.can_take_power and market:
                raise own.refusal("p_min_pu", f"only one generator may take power, and {market} does")
            if generator.can_take_power:
                market, self.keys = own, self.keys | as_market(generator)
                self.notes.append(f"{own} can take power, and is read as the market")
                self.outputs.append(Output(own, SALE, -1 / sign))
            else:
                kind, (keys, rules) = (
                    ("wind", (as_farm(generator), [])) if generator.is_farm else ("thermal", as_unit(generator, clock))
                )
                self.outputs.append(Output(own, f"{self._add(kind, own, keys, rules)}.mw", 1 / sign))
        for own, plant in zip([*self.active["storage_units"], *self.active["stores"]], plants, strict=True):
            self._add("storage", own, *plant)

    def add_limits(self, clock: Clock) -> None:
        hours_counted = _weighting(self.network, "generators") / clock.step_h
        limits = self.keys["limits"] = dict(energy_limits(self.outputs, hours_counted))
        for own in self.active["global_constraints"]:
            if limit := global_limit(own, self.active, self.outputs, hours_counted):
                limits[own.name + f" ({own.kind})" * (own.name in limits)] = limit
            else:
                self.notes.append(f"{own} is left out, since no generator's carrier counts in it")


def converted(network: Network, may_merge: bool) -> Converted:
    if not network.snapshots or "buses" not in network.components:
        raise InputError("the network has no snapshots or no buses")
    for list_name, own in network.components.items():
        if len(set(own.names)) < len(own.names):
            raise InputError(f"{KINDS[list_name]}: two have the same name; rename one")
    refuse_large_network(len(network.snapshots), sum(len(own.names) for own in network.components.values()))
    converter = _Converter(network)
    converter.refuse_other_components()
    converter.make_one_bus(may_merge)
    converter.add_assets(clock := converter.clock())
    converter.add_limits(clock)
    differences = [f"may differ for {listed(names, MOST_LISTED)}: {rule}" for rule, names in converter.rules.items()]
    notes = [f"PyPSA: {note}." for note in (*converter.notes, *differences)]
    return Converted(converter.keys, notes, converter.rules.get(CYCLIC_RULE, []))
