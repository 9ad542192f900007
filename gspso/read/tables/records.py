"""JSON as tables: a list of records, a record on each line, or lists of equal length side by side."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gspso.case.sizes import MAX_CELLS, MAX_NESTING
from gspso.errors import InputError
from gspso.read.other_tools import refuse_other_document
from gspso.read.tables.grid import Cell, Grid, Row, Tally, chosen_titles, clean, text_of, trimmed, typed_cell
from gspso.read.text import refuse_large_document

# A table's first heading may begin with a bracket too.
_OPENING = re.compile(r'\s*(?:\[\s*)*\{\s*["}]|\s*\[\s*\[')
Record = dict[str, Any]


def is_json(text: str) -> bool:
    return bool(_OPENING.match(text[:4096]))


def _parsed(text: str, path: Path) -> Any:
    refuse_large_document(path, text, MAX_CELLS)
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as failure:
            if failure.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.split("\n") if line.strip()]
    except RecursionError:
        raise InputError(f"{path} is nested deeper than the limit of {MAX_NESTING} levels") from None
    except ValueError as failure:
        raise InputError(f"{path} is not valid JSON ({failure})") from None


class _Finder:
    """Walks a document. What stands beside a table, such as its unit, is kept as notes on it."""

    def __init__(self, path: Path) -> None:
        self.path, self.tally = path, Tally(path)

    def flat(self, record: Record, depth: int, prefix: str = "") -> Record:
        """Its plain values, with those of inner records as `outer.inner`."""
        if depth > MAX_NESTING:
            raise InputError(f"{self.path} is nested deeper than the limit of {MAX_NESTING} levels")
        values: Record = {}
        for key, value in record.items():
            self.tally.add(0, 0, len(prefix))
            if isinstance(value, dict):
                values |= self.flat(value, depth + 1, f"{prefix}{key}.")
            elif not isinstance(value, list):
                values[prefix + key] = value
        return values

    def grid(self, title: str, headings: list[str], rows: Iterator[Any], count: int, notes: list[Row]) -> Grid:
        self.tally.add(count, count * len(headings))
        header: list[Cell] = [*map(clean, headings)]
        every = [Row(0, header), *(trimmed(n, [*map(typed_cell, row)]) for n, row in enumerate(rows, 1))]
        return Grid([row for row in every if row.cells], "", title=title, about=tuple(notes))

    def grids(self, node: Any, title: str, notes: list[Row], depth: int) -> Iterator[Grid]:
        if isinstance(node, dict):
            said = (f"{key.replace('.', ' ')}: {text_of(typed_cell(v))}" for key, v in self.flat(node, depth).items())
            notes = [*notes, *(Row(0, [line]) for line in said)]
            self.tally.add(0, len(notes))
            lists = {key: own for key, own in node.items() if isinstance(own, list) and own and _are_plain(own)}
            if count := max(map(len, lists.values()), default=0):
                columns = {key: own for key, own in lists.items() if len(own) == count}
                yield self.grid(title, [*columns], zip(*columns.values(), strict=True), count, notes)
            for key, child in node.items():
                yield from self.grids(child, f"{title}.{key}".lstrip("."), notes, depth + 1)
        elif isinstance(node, list) and node and all(isinstance(item, dict) for item in node):
            if len(node) == 1 and any(isinstance(value, list) and value for value in node[0].values()):
                yield from self.grids(node[0], title, notes, depth + 1)
                return
            records = [self.flat(record, depth) for record in node]
            headings = list(dict.fromkeys(key for record in records for key in record))
            yield self.grid(title, headings, (map(own.get, headings) for own in records), len(records), notes)
        elif isinstance(node, list) and node and all(isinstance(item, list) and _are_plain(item) for item in node):
            yield self.grid(title, [], iter(node), len(node), notes)


def _are_plain(values: list[Any]) -> bool:
    return not any(isinstance(value, dict | list) for value in values)


def json_grids(text: str, path: Path, sheet: str | int | None) -> list[Grid]:
    """`sheet` chooses among several tables, by the keys that lead to it."""
    refuse_other_document(document := _parsed(text, path), path)
    if not (grids := list(_Finder(path).grids(document, "", [], 0))):
        raise InputError(f"{path} is JSON, but holds no list of records")
    return [grids[place] for place in chosen_titles(path, [grid.title for grid in grids], sheet)]
