"""pglib-uc instances as cases."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gspso.errors import InputError, suggest

_UNIT_KEYS = {
    "power_output_minimum": "min_mw",
    "power_output_maximum": "max_mw",
    "ramp_up_limit": "ramp_up_mw",
    "ramp_down_limit": "ramp_down_mw",
    "ramp_startup_limit": "start_max_mw",
    "ramp_shutdown_limit": "stop_max_mw",
    "time_up_minimum": "min_up_h",
    "time_down_minimum": "min_down_h",
    "must_run": "must_run",
    "piecewise_production": "cost_curve",
}
_STATE_KEYS = ("unit_on_t0", "time_up_t0", "time_down_t0", "power_output_t0", "startup")
_FARM_KEYS = {"power_output_minimum": "min_mw", "power_output_maximum": "available_mw"}


def is_pglib(mapping: Mapping[str, Any]) -> bool:
    return "thermal_generators" in mapping or "time_periods" in mapping


def _expect(given: Any, place: str, required: list[str], optional: tuple[str, ...] = ("name",)) -> None:
    if not isinstance(given, Mapping):
        raise InputError(f"{place} must be a mapping of keys to values")
    for key in given:
        if key not in required and key not in optional:
            raise InputError(f"{place}: unknown key '{key}'. {suggest(key, [*required, *optional])}")
    for key in required:
        if key not in given:
            raise InputError(f"{place}: the pglib-uc key '{key}' is missing")


def _unit(generator: Any, place: str) -> dict[str, Any]:
    _expect(generator, place, [*_UNIT_KEYS, *_STATE_KEYS])
    unit = {ours: generator[theirs] for theirs, ours in _UNIT_KEYS.items()}
    for entry in generator["startup"]:
        _expect(entry, f"{place}.startup", ["lag", "cost"])
    unit["start_cost"] = [{"after_h": e["lag"], "cost": e["cost"]} for e in generator["startup"]] or 0
    if int(generator["unit_on_t0"]):
        state = {"initial_h": max(1, int(generator["time_up_t0"])), "initial_mw": generator["power_output_t0"]}
        return unit | state
    return unit | {"initial_h": -max(1, int(generator["time_down_t0"]))}


def _farm(generator: Any, place: str) -> dict[str, Any]:
    _expect(generator, place, list(_FARM_KEYS))
    return {ours: generator[theirs] for theirs, ours in _FARM_KEYS.items()}


def from_pglib(instance: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """The same problem in gspso's keys. Generators keep their names; renewables become wind."""
    required = ["time_periods", "demand", "thermal_generators"]
    _expect(instance, str(path), required, ("reserves", "renewable_generators"))
    try:
        units, farms = instance["thermal_generators"], instance.get("renewable_generators") or {}
        return {
            "hours": instance["time_periods"],
            "load_mw": instance["demand"],
            "reserve": {"fixed_mw": instance.get("reserves", 0)},
            "thermal": {n: _unit(g, f"{path}: thermal_generators.{n}") for n, g in units.items()},
            "wind": {n: _farm(g, f"{path}: renewable_generators.{n}") for n, g in farms.items()},
        }
    except InputError:
        raise
    except (AttributeError, TypeError, ValueError, OverflowError) as failure:
        raise InputError(f"{path} is not in pglib-uc's form: {failure}") from None
