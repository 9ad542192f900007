"""Gives the settings of an earlier run, and its case, the meaning that they had when it began.

Before version 9, misses were free unless the run was hedged or a backtest. `scenarios.hold` was stored even where there
was no plan, and did not follow from the case. Every backtest dispatched on the real prices, and a plant could offer
from standstill in every market. Before version 11, the default algorithm had another search, with keys of its own,
and a list in `algo.own` was one value.
"""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from gspso.case.schema import Case
from gspso.read.effort import EFFORT_KEYS
from gspso.settings.algorithms import RETIRED_KEYS, Auto
from gspso.settings.run import Settings
from gspso.settings.scenarios import NAMED_PLANS

NEW_DEFAULTS_VERSION, OWN_GRID_VERSION = 9, 11
_EARLIER_SCENARIOS = {
    "hold": ["commitment", "storage"],
    **dict.fromkeys(("shortfall_price", "surplus_price", "reserve_shortfall_price"), 0.0),
}
_CHANGED_KEYS: dict[str, Collection[str]] = {"scenarios": _EARLIER_SCENARIOS, "rolling": ["sees_prices"]}
# By the kind of algorithm, these say what a run did before it had a setting for it.
_NO_FINISH = {"finish": False, "finish_gap": 0.0, "finish_work": 0.0, "finish_audit": 0, "search": True}
_IMPLIED_ALGO: dict[str, dict[str, Any]] = {
    "swarm": {"repair": "plain", "memory": "whole"},
    "bacteria": {"repair": "plain"},
    "memetic": _NO_FINISH,
    "auto": _NO_FINISH,
}


class StoredSettings(NamedTuple):
    """The settings of a run as they stand in its folder, and the version of their format."""

    version: int
    keys: Mapping[str, Any]

    @property
    def has_earlier_defaults(self) -> bool:
        return self.version < NEW_DEFAULTS_VERSION

    @property
    def implied_algo(self) -> dict[str, Any]:
        """Return what each key of the algorithm means where it is not stored."""
        algo = self.keys.get("algo")
        return _IMPLIED_ALGO.get(str(algo.get("kind")), {}) if isinstance(algo, Mapping) else {}

    @property
    def retired_algo(self) -> dict[str, Any]:
        """Return the keys of the algorithm that have gone since. They still count in the run's fingerprint."""
        return {key: own for key, own in (self.keys.get("algo") or {}).items() if key in RETIRED_KEYS}

    @property
    def stated_scenarios(self) -> dict[str, Any]:
        """Return the keys of `scenarios` whose defaults have changed, if the run did not leave them at the old ones."""
        asked = self.keys.get("scenarios") or {}
        return {key: asked[key] for key, default in _EARLIER_SCENARIOS.items() if asked.get(key, default) != default}


def unchanged(settings: Mapping[str, Any], section: str) -> dict[str, Any]:
    """Return a section of the settings without the keys whose defaults changed with version 9."""
    return {key: value for key, value in (settings.get(section) or {}).items() if key not in _CHANGED_KEYS[section]}


def _without_retired_keys(algo: Mapping[str, Any]) -> dict[str, Any]:
    return {key: own for key, own in algo.items() if key not in RETIRED_KEYS}


def _plan_sections(stored: StoredSettings) -> dict[str, Any]:
    """Let a run with a plan keep what it holds, and its prices. In any other they did nothing."""
    scenarios, rolling = unchanged(stored.keys, "scenarios"), unchanged(stored.keys, "rolling")
    is_backtest = bool(rolling.get("actual"))
    kept = dict(_EARLIER_SCENARIOS) if scenarios.get("plan") or is_backtest else {}
    if scenarios.get("plan") not in (None, *NAMED_PLANS):
        # Of a stored plan, the default was all that it has.
        del kept["hold"]
    return {"scenarios": scenarios | kept | stored.stated_scenarios, "rolling": rolling | {"sees_prices": is_backtest}}


def migrated_settings(stored: StoredSettings) -> dict[str, Any]:
    """Return the settings with which the run goes on, in the newest format."""
    settings = dict(stored.keys)
    if implied := stored.implied_algo:
        settings["algo"] = _without_retired_keys(implied | settings["algo"])
        if stored.version < OWN_GRID_VERSION and isinstance(own := settings["algo"].get("own"), Mapping):
            settings["algo"]["own"] = {key: [value] if isinstance(value, list) else value for key, value in own.items()}
    return settings | _plan_sections(stored) if stored.has_earlier_defaults else settings


def migrated_case(case: Case, version: int) -> Case:
    """Return a run's case with the rules that held under this `version` of the settings."""
    is_affected = any(plant.offers and plant.has_minimums for plant in case.storage.values())
    if version >= NEW_DEFAULTS_VERSION or not is_affected:
        return case
    markets = {name: own.model_copy(update={"from_standstill": True}) for name, own in case.reserve_markets.items()}
    return case.model_copy(update={"reserve_markets": markets})


def as_it_began(asked: Settings, begun: Settings, stored: StoredSettings, given_keys: Collection[str]) -> Settings:
    """Return what a command meant when it began a run, whose settings are `begun`.

    Each key whose default may have changed since is as it was then, unless it is among the command's `given_keys`.
    """
    if type(begun.algo) is not type(asked.algo):
        return asked
    algo_keys = stored.implied_algo.keys() - stored.keys["algo"].keys()
    if isinstance(begun.algo, Auto):
        algo_keys |= {*EFFORT_KEYS, "reproduction", "dispersal", "kind", "name"}
    sections = {}
    for section, keys in ({"algo": algo_keys} | (_CHANGED_KEYS if stored.has_earlier_defaults else {})).items():
        kept = {
            key: own for key, own in getattr(begun, section) if key in keys and f"{section}.{key}" not in given_keys
        }
        sections[section] = getattr(asked, section).model_copy(update=kept)
    return asked.model_copy(update=sections)


def comparable_settings(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Return a summary's settings so that runs of different versions differ only where they did different things."""
    settings = dict(summary["settings"])
    settings["algo"] = _without_retired_keys(StoredSettings(0, settings).implied_algo | settings["algo"])
    scenarios, rolling = settings.get("scenarios", {}), settings.get("rolling", {})
    if not rolling.get("actual"):
        settings["rolling"] = unchanged(settings, "rolling")
        if not scenarios.get("plan"):
            # Without a plan nothing is held, and only a batch prices its misses.
            idle = ["hold"] if "scenarios" in summary else _EARLIER_SCENARIOS
            settings["scenarios"] = {key: own for key, own in scenarios.items() if key not in idle}
    return settings
