"""Loads a user's velocity rule. This runs the user's code."""

import importlib
import sys
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from types import ModuleType

from gspso.errors import InputError, suggest
from gspso.read.text import user_path
from gspso.settings.algorithms import SHIPPED_RULES

MODULE_PREFIX = "gspso_rule_"


@lru_cache
def _module(path: Path, source: bytes) -> ModuleType:
    """Cached by content, so that a sweep's jobs share one function and compile it once."""
    module = ModuleType(f"{MODULE_PREFIX}{abs(hash((path, source)))}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec"), module.__dict__)
    return module


def load_rule(name: str) -> Callable:
    """`name` is FILE.py:FUNCTION or MODULE:FUNCTION."""
    place, _, function = name.rpartition(":")
    if not place:
        raise InputError(
            f"algo.velocity: '{name}' is no rule. {suggest(name, SHIPPED_RULES)} One of your own is FILE.py:FUNCTION."
        )
    try:
        path = user_path(place).absolute()
        module = _module(path, path.read_bytes()) if place.endswith(".py") else importlib.import_module(place)
        return getattr(module, function)
    except Exception as failure:  # The user's own code may raise anything.
        raise InputError(f"algo.velocity: cannot load {name}: {type(failure).__name__}: {failure}") from None
