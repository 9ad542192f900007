"""Whether a table says, outside its stamps' own heading, that they mark the ends of their intervals."""

import re

from gspso.errors import InputError
from gspso.read.tables.grid import spaced, text_of
from gspso.read.tables.header import is_aemo_report
from gspso.read.tables.table import Table

_SPAN = r"(?:(?:half|quarter)[- ]hour|hour|interval|period|time ?step)"
_SAYS = {
    is_end: re.compile(
        rf"{_SPAN}[- ](?:{ing})\b|\b(?:{noun})[- ]of[- ](?:(?:the|each|its|an?) )?(?:[\w-]+ ){{0,2}}{_SPAN}|{german}"
        rf"|(?:stamps?|times?|labels?|{_SPAN})\W+(?:(?:is|are|marks?|at|the) )*(?:{noun})\W*$",
        re.IGNORECASE,
    )
    for is_end, ing, noun, german in (
        (True, "ending|ended", "end|ending", r"(?:intervall|perioden)ende|ende de[sr] \w*(?:intervall|stunde|periode)"),
        (False, "beginning|starting", "start|beginning", r"(?:intervall|perioden)(?:beginn|anfang)"),
    )
}
LONGEST_LINE = 2000


def says_ends(table: Table, stamp_columns: list[int]) -> bool:
    """In a note, in the row of units, or in another heading. `stamp_columns` are those that hold stamps."""
    if is_aemo_report(table.names, table.rows[0].cells):
        return True
    lines = [" ".join(map(text_of, row.cells)) for row in (*table.notes, *table.footnotes)]
    lines += [f"time: {text_of(table.units.cell(column))}" for column in stamp_columns[:1] if table.units]
    lines += [spaced(table.caption(column)) for column in range(len(table.names)) if column not in stamp_columns]
    # A period that ends on a date is the file's own, as in `for the period ending 31 March`.
    said = {
        is_end
        for line in lines
        for is_end, form in _SAYS.items()
        for found in form.finditer(line[:LONGEST_LINE])
        if not re.match(r"[\s:=,]*(?:on |at )?(?:\d|[A-Z][a-z]+ \d)", line[found.end() :])
    }
    if len(said) > 1:
        raise InputError(f"{table.path} speaks of both ends of its intervals; add `stamp: start` or `stamp: end`")
    return True in said
