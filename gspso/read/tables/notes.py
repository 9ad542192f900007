"""What the lines above a header and below the data say about one column, such as its unit or its zone."""

import re
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

from gspso.read.tables.grid import text_of
from gspso.read.tables.table import Table

# Two rows with this many cells are keys above their values.
KEYED_ROW_CELLS = 4
LONGEST_LINE = 2000
_EARLIER_CLAUSE = re.compile(r".*(?:\bin \S+ ?[,;]|[,;](?=[^,;]*:))")


class Remark(NamedTuple):
    found: re.Match[str]
    before: str
    """The words that lead up to it."""
    after: str


def _lines(table: Table) -> Iterator[tuple[str, int | None]]:
    """Each line of the notes, with the column that it stands above, if it is part of a taller header."""
    rows = [[text_of(cell) for cell in row.cells] for row in table.notes]
    for above, cells in pairwise([[], *rows]):
        if len(cells) == len(table.names) > 1 and all(len(cell.split()) <= 2 for cell in cells[1:]):
            yield from ((cell, column) for column, cell in enumerate(cells))
        elif len(cells) == len(above) >= KEYED_ROW_CELLS:
            yield from ((f"{key}: {cell}", None) for key, cell in zip(above, cells, strict=True))
        else:
            yield ", ".join(cells), None
    yield from ((", ".join(map(text_of, row.cells)), None) for row in table.footnotes)


def _names(words: str, heading: str) -> bool:
    name = re.split(r"[\[(]", heading)[0].strip()
    pattern = "[ _]".join(map(re.escape, re.split(r"[ _]", name)))
    return bool(re.search(r"[^\W\d]", name) and re.search(rf"(?<!\w){pattern}s?(?!\w)", words, re.IGNORECASE))


def remarks(table: Table, column: int, others: Collection[int], token: re.Pattern[str]) -> list[list[Remark]]:
    """Each `token` in the notes: those said of `column`, and those said of neither it nor its `others`."""
    own: list[Remark] = []
    general: list[Remark] = []
    for line, below in _lines(table):
        clause_begins = 0
        for found in token.finditer(line[:LONGEST_LINE]):
            before = _EARLIER_CLAUSE.sub("", line[clause_begins : found.start()])
            clause_begins = found.end()
            named = {other for other in {column, *others} if _names(before, table.names[other])}
            # A heading within a longer one that is named, as `time` in `local time`, is not meant.
            named -= {
                a for a in named for b in named if a != b and _names(table.names[b].replace("_", " "), table.names[a])
            }
            named = named or {other for other in (column, *others) if other == below}
            if column in named or not named:
                (own if named else general).append(Remark(found, before, line[found.end() :]))
    return [own, general]
