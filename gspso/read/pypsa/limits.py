"""PyPSA's limits on a generator's energy, and its global constraints, as limits over the horizon."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gspso.case.series import Array
from gspso.errors import InputError
from gspso.read.pypsa.network import Component

SENSES = {"<=": ("max",), ">=": ("min",), "==": ("min", "max")}
PRIMARY_ENERGY, OPERATIONAL_LIMIT = "primary_energy", "operational_limit"


class Output(NamedTuple):
    """A generator's `p` is this column of the schedule, times the factor."""

    generator: Component
    column: str
    factor: float


def _weight(output: Output, hours_counted: Array) -> float:
    if np.ptp(hours_counted):
        raise InputError("Network, snapshot_weightings.generators: varies, but a limit counts all its hours alike")
    return output.factor * float(hours_counted[0])


def energy_limits(outputs: Sequence[Output], hours_counted: Array) -> Iterator[tuple[str, dict[str, Any]]]:
    """`hours_counted` [snapshot] is what an hour of the case counts for in PyPSA's sums."""
    for output in outputs:
        own = output.generator
        edges = {"min": own.number("e_sum_min", -np.inf), "max": own.number("e_sum_max", np.inf)}
        if edges["min"] > edges["max"] or edges["min"] == np.inf or edges["max"] == -np.inf:
            raise own.refusal("e_sum_min", f"({edges['min']:g}) and e_sum_max ({edges['max']:g}) allow no sum")
        if stated := {key: edge for key, edge in edges.items() if np.isfinite(edge)}:
            yield f"energy of {own.name}", {"of": {output.column: _weight(output, hours_counted)}, **stated}


def _carrier_rates(own: Component, carriers: Sequence[Component]) -> dict[str, float]:
    """What a MWh of each carrier counts for."""
    kind, attribute = own.text("type") or PRIMARY_ENERGY, own.text("carrier_attribute") or "co2_emissions"
    if kind == OPERATIONAL_LIMIT:
        return {attribute: 1.0}
    if kind != PRIMARY_ENERGY:
        raise own.refusal("type", f"gspso reads {PRIMARY_ENERGY} and {OPERATIONAL_LIMIT}, not {kind}")
    return {carrier.name: rate for carrier in carriers if (rate := carrier.number(attribute, 0))}


def global_limit(
    own: Component, active: Mapping[str, Sequence[Component]], outputs: Sequence[Output], hours_counted: Array
) -> dict[str, Any] | None:
    """None if it weighs nothing. PyPSA then leaves it out too."""
    own.refuse_unless_default({"investment_period": (np.nan, "investment periods")})
    if (sense := own.text("sense") or "==") not in SENSES:
        raise own.refusal("sense", f"must be one of {', '.join(SENSES)}, not '{sense}'")
    rates, weights = _carrier_rates(own, active["carriers"]), {}
    for list_name, cyclic in (("storage_units", "cyclic_state_of_charge"), ("stores", "e_cyclic")):
        for store in active[list_name]:
            if store.text("carrier") in rates and not store.number(cyclic, 0):
                raise store.refusal("carrier", f"counts in {own}, but a limit cannot weigh a level")
    for output in (output for output in outputs if output.generator.text("carrier") in rates):
        efficiency = 1.0 if own.text("type") == OPERATIONAL_LIMIT else output.generator.amount("efficiency", 1)
        if not efficiency:
            raise output.generator.refusal("efficiency", "must be above 0")
        weights[output.column] = rates[output.generator.text("carrier")] / efficiency * _weight(output, hours_counted)
    return {"of": weights, **dict.fromkeys(SENSES[sense], own.number("constant", 0))} if weights else None
