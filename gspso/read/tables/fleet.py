"""A fleet from a table with one row a unit, farm or plant."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gspso.case.records import Record, checked
from gspso.case.storage import Plant
from gspso.case.thermal import Unit
from gspso.case.wind import Farm
from gspso.errors import InputError, suggest
from gspso.read import presets
from gspso.read.document import parse
from gspso.read.tables.grid import Cell, Grid, read_grids, text_of
from gspso.read.tables.numbers import decimal_mark, number
from gspso.read.tables.options import FileOptions
from gspso.read.tables.table import Table, find_table, matches

_KINDS: dict[str, type[Record]] = {"thermal": Unit, "wind": Farm, "storage": Plant}
_NAME_HEADINGS = ("name", "unit", "unit_name", "id", "generator", "plant", "farm")
# What other code pages, and damaged UTF-8, look like when they are read as Western text.
_GARBLED = re.compile("[\x80-\xff\u0192\u2018-\u2030]{3}|\xc3[\x80-\xbf]")
_TRUTHS = dict.fromkeys(["true", "yes", "y", "1", "wahr", "ja", "vrai", "x"], True) | dict.fromkeys(
    ["false", "no", "n", "0", "falsch", "nein", "faux"], False
)


def with_table(assets: Any, kind: str, folder: Path) -> Any:
    """The assets of a `{file: ...}` table, with those written beside `file` laid over them."""
    if not (isinstance(assets, Mapping) and isinstance(assets.get("file"), str)):
        return assets
    beside = {k: v for k, v in assets.items() if isinstance(v, Mapping | None) and k not in FileOptions.model_fields}
    options = checked(FileOptions, {k: v for k, v in assets.items() if k not in beside}, kind)
    path = folder / Path(options.file).expanduser()
    table = _find(path, read_grids(path, options.sheet, options.encoding), kind).where(options.where)
    return presets.merged(_assets(table, kind, options), beside)


def _find(path: Path, grids: list[Grid], kind: str) -> Table:
    required = next(key for key, field in _KINDS[kind].model_fields.items() if field.is_required())
    return find_table(path, grids, required)


def _keys(table: Table, kind: str, ignored: set[int]) -> dict[int, str]:
    known = list(_KINDS[kind].model_fields)
    keys = {table.column(key): key for key in known if matches(list(table.names), key)}
    for column, name in enumerate(table.names):
        unused = not name or name.startswith("#") or re.fullmatch(r"Unnamed: \d+", name)
        if column not in keys and column not in ignored and not unused:
            raise InputError(
                f"{table.path}: unknown column '{name}'. {suggest(name, ['name', *known])} "
                "A heading that begins with # is skipped."
            )
    return keys


def _value(cell: Cell, key: str, decimal: str) -> Any:
    if key == "must_run":
        return _TRUTHS.get(text_of(cell).casefold(), math.nan)
    return parse(cell) if isinstance(cell, str) and cell.startswith("[") else number(cell, decimal)


def _assets(table: Table, kind: str, options: FileOptions) -> dict[str, Any]:
    headed = [table.column(h) for h in _NAME_HEADINGS if matches(list(table.names), h)]
    name_column = headed[0] if headed else 0
    keys = _keys(table, kind, {name_column, *map(table.column, options.where)})
    if name_column in keys:
        raise InputError(f"{table.path} needs a column 'name'")
    decimal = decimal_mark(table, list(keys), options.decimal)
    assets: dict[str, Any] = {}
    for row in table.rows:
        table.refuse_overfull(row)
        name = text_of(row.cell(name_column))
        if not name or name in assets:
            fault = f"duplicate name '{name}'; rename one" if name else "the name is missing"
            raise InputError(f"{table.place(row, name_column)}: {fault}")
        if re.fullmatch(r"(grand )?total|sum(me)?|gesamt", name, re.IGNORECASE):
            raise InputError(
                f"{table.place(row, name_column)}: '{name}' looks like a sum; remove the row, or rename it"
            )
        if options.encoding is None and _GARBLED.search(name):
            raise InputError(f"{table.place(row, name_column)}: '{name}' looks garbled; add `encoding`, such as cp1251")
        assets[name] = {}
        for column, key in keys.items():
            if (cell := row.cell(column)) == "":
                continue
            value = assets[name][key] = _value(cell, key, decimal)
            if isinstance(value, float) and math.isnan(value):
                wanted = "true or false" if key == "must_run" else "a number"
                raise InputError(f"{table.place(row, column)}: '{cell}' is not {wanted}")
    if not assets:
        raise InputError(f"{table.path} has no rows below its header")
    return assets
