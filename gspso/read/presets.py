"""The shipped cases and algorithms in conf/, read without Hydra."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gspso.errors import InputError, suggest
from gspso.read.document import read_mapping

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds conf/ inside the package, a checkout beside it.
CONF_DIR = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def names(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF_DIR / group).glob("*.yaml"))


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, mapping by mapping."""
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result


def with_parents(group: str, mapping: Mapping[str, Any]) -> dict[str, Any]:
    """`mapping` laid over the presets that its Hydra `defaults` list names."""
    result: dict[str, Any] = {}
    for parent in mapping.get("defaults", []):
        if parent != "_self_":
            result = merged(result, preset(group, parent))
    return merged(result, {key: value for key, value in mapping.items() if key != "defaults"})


def preset(group: str, name: str) -> dict[str, Any]:
    if name not in names(group):
        raise InputError(f"{group}: there is no '{name}'. {suggest(str(name), names(group))}")
    return with_parents(group, read_mapping(CONF_DIR / group / f"{name}.yaml"))
