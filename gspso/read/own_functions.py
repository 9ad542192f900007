"""Loads a user's own functions. This runs the user's code."""

import importlib
import sys
from functools import lru_cache
from pathlib import Path
from types import ModuleType

from gspso.errors import InputError, suggest
from gspso.read.text import user_path
from gspso.settings.algorithms import SHIPPED_FUNCTIONS, Algorithm
from gspso.settings.own import OwnFunction, OwnFunctions, last_line_in

MODULE_PREFIX = "gspso_rule_"


@lru_cache
def _module(path: Path, source: bytes) -> ModuleType:
    """Cached by content, so that a sweep's jobs share one function and compile it once."""
    module = ModuleType(f"{MODULE_PREFIX}{abs(hash((path, source)))}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec"), module.__dict__)
    return module


def load_function(key: str, name: str) -> OwnFunction:
    """`name` is FILE.py:FUNCTION or MODULE:FUNCTION, and `key` the setting of `algo` that has it."""
    place, _, function = name.rpartition(":")
    if not place:
        hint = f"{suggest(name, SHIPPED_FUNCTIONS[key])} " if SHIPPED_FUNCTIONS[key] else ""
        raise InputError(f"algo.{key}: '{name}' is no function. {hint}One of your own is FILE.py:FUNCTION.")
    path = user_path(place).absolute()
    try:
        module = _module(path, path.read_bytes()) if place.endswith(".py") else importlib.import_module(place)
        found = getattr(module, function)
    except Exception as failure:  # The user's own code may raise anything.
        where = f", line {line}" if (line := last_line_in(str(path), failure)) else ""
        raise InputError(f"algo.{key}: cannot load {name}{where}: {type(failure).__name__}: {failure}") from None
    if not callable(found):
        raise InputError(f"algo.{key}: {name} is no function, but {found!r:.60}")
    return OwnFunction(key, found)


def named_functions(algo: Algorithm) -> dict[str, str]:
    """Return the names of the user's own functions, by their keys."""
    names = {key: getattr(algo, key, None) for key in OwnFunctions._fields}
    return {key: name for key, name in names.items() if name and name not in SHIPPED_FUNCTIONS[key]}


def with_named_functions(given: OwnFunctions, algo: Algorithm) -> OwnFunctions:
    """Load those that the settings name, and that are not `given` as functions already."""
    wanted = {key: name for key, name in named_functions(algo).items() if getattr(given, key) is None}
    return given._replace(**{key: load_function(key, name) for key, name in wanted.items()})
