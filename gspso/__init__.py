"""Scheduling of thermal units, wind farms and pumped storage for the most profit.

These names are the whole public interface. They load on first use, so that importing gspso is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from gspso.errors import GspsoError, InfeasibleError, InputError, NoScheduleError
from gspso.version import VERSION

if TYPE_CHECKING:
    from gspso.api import solve
    from gspso.black_box import problem
    from gspso.read.load import load_case

__all__ = ["GspsoError", "InfeasibleError", "InputError", "NoScheduleError", "load_case", "problem", "solve"]
__version__ = VERSION
_HOMES = {"load_case": "gspso.read.load", "problem": "gspso.black_box", "solve": "gspso.api"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gspso' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES[name]), name)
