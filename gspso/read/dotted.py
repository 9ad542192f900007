"""Dotted keys such as `thermal.St. Mary.max_mw`, in which an asset's name may hold dots too."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from gspso.case.keys import declared
from gspso.case.schema import NAMED_KINDS
from gspso.case.water import TWINS
from gspso.case.wind import Site
from gspso.errors import nearest
from gspso.read import presets
from gspso.read.tables.options import FleetOptions
from gspso.read.text import plain_spaces

# All that follows one of these is one name, of a column or of a market.
_KEYS_OF_NAMES = ("of", "offers")
_PART = re.compile(r'"([^"]*)"(?=\.|$)|([^.]*)')


def _written_parts(key: str) -> Iterator[str]:
    """A part in double quotes is taken as it is."""
    begin = 0
    while begin <= len(key) and (found := _PART.match(key, begin)):
        yield found[1] or found[2] or ""
        begin = found.end() + 1


def parts_of(key: str, is_whole_asset: bool = False) -> list[str]:
    """A name goes on until a key of its kind of asset. If the value `is_whole_asset`, there need be none."""
    kind, *parts = _written_parts(plain_spaces(key))
    if kind not in NAMED_KINDS or len(parts) < 2 or parts[0] in FleetOptions.model_fields:
        return [kind, *parts]
    keys = {*declared(NAMED_KINDS[kind]), *declared(Site), *TWINS}
    length = next((at for at, part in enumerate(parts) if at and part in keys), len(parts) - (not is_whole_asset))
    name, rest = ".".join(parts[:length]), parts[length:]
    return [kind, name, *([rest[0], ".".join(rest[1:])] if rest[1:] and rest[0] in _KEYS_OF_NAMES else rest)]


def nested(overrides: Mapping[str, Any]) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for key, value in overrides.items():
        for part in reversed(parts_of(key, isinstance(value, Mapping | None))):
            value = {part: value}
        changes = presets.merged(changes, value)
    return changes


def idle_removals(stated: Mapping[str, Any], changes: Mapping[str, Any]) -> Iterator[str]:
    """A line for each null that misses an asset with a name like it. That is no error, as a sweep may mix cases."""
    for kind in NAMED_KINDS:
        assets, own = stated.get(kind), changes.get(kind)
        if isinstance(assets, Mapping) and isinstance(own, Mapping) and "file" not in assets:
            names = [plain_spaces(str(name)) for name in assets]
            for name in (name for name, asset in own.items() if asset is None and name not in names):
                if meant := nearest(str(name), names):
                    yield f"{kind}.{name}=null removes nothing. Did you mean '{meant}'?"
