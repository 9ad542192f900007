"""The settings that name files, and how a stored run gives them without a path of its machine."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gspso.settings.own import OwnFunctions
from gspso.settings.scenarios import NAMED_PLANS

_KEYS = {
    None: ("start_from", "sold_from"),
    "algo": ("start",),
    "scenarios": ("file", "test_file", "plan"),
    "rolling": ("actual",),
}
PATH_SETTINGS = (
    *(f"{group}.{key}" if group else key for group, keys in _KEYS.items() for key in keys),
    *(f"algo.{key}" for key in OwnFunctions._fields),
)
"""The dotted names of all settings that may hold a path."""


def _holder(settings: dict[str, Any], group: str | None) -> dict[str, Any]:
    own = settings if group is None else settings.get(group)
    return own if isinstance(own, dict) else {}


def path_settings(settings: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """Yield the mapping and the key of each setting that is the path of a file or a folder."""
    for group, keys in _KEYS.items():
        holder = _holder(settings, group)
        for key in keys:
            if not isinstance(holder.get(key), dict | None) and not (key == "plan" and holder[key] in NAMED_PLANS):
                yield holder, key


def function_settings(settings: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    """Yield the key, the file and the function's name, of each setting of `algo` that has the form FILE.py:FUNCTION."""
    for key in OwnFunctions._fields:
        file, _, function = str(_holder(settings, "algo").get(key)).rpartition(":")
        if file.endswith(".py"):
            yield key, file, function


def _shortened(given: str) -> str:
    if not (path := Path(given)).is_absolute():
        return given
    is_below = path.is_relative_to(here := Path.cwd()) and here != here.parent
    return f"./{path.relative_to(here).as_posix()}" if is_below else f".../{path.name}"


def without_machine_paths(settings: dict[str, Any]) -> dict[str, Any]:
    """Shorten each absolute path, in place: to its part below the working folder, or else to its last name.

    A run never follows these paths again, since its folder has a copy of all that it needs.
    """
    for holder, key in path_settings(settings):
        holder[key] = _shortened(holder[key])
    for key, file, function in function_settings(settings):
        settings["algo"][key] = f"{_shortened(file)}:{function}"
    return settings
