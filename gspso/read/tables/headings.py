"""How columns of dates and times are recognised: by the words in their headings, and by a sample of their cells."""

import re

from gspso.read.tables.grid import spaced, text_of
from gspso.read.tables.table import Table

TIME_WORDS = "date|time|stamp|datum|zeit|fecha|hour|utc|day|epoch|start|begin"
END_WORDS = r"\b(end|ending|ende|bis|to|until|fin|he|hasta)\b|end(time|date|ing)|(time|hour|interval)end"
# AEMO's own names for the end of an interval.
END_WORDS += r"|^settlementdate$|^interval datetime$"
START_WORDS = r"start|begin|\b(from|von|ab|desde|début|debut|hb)\b"
HOUR_WORDS = r"hour|\b(hr|he|h|stunde|heure|hora|ora|uur)\b"
PERIOD_WORDS = r"period|interval|\b(sp|isp|ptu|mtu|quarter|slot|block|time|uhrzeit)\b"
CALENDAR_WORDS = ("year|yr|jahr|année|año|ano", "month|mo|monat|mois|mes", "day|dy|tag|jour|día|dia")
SAMPLE_ROWS = 40


def heading_words(name: str) -> str:
    return spaced(name).casefold()


def sample_of(table: Table, column: int) -> list[str]:
    rows = table.rows[:: max(1, len(table.rows) // SAMPLE_ROWS)]
    return [text for row in rows if (text := text_of(row.cell(column)))]


def mostly(found: list[object]) -> bool:
    return 2 * sum(map(bool, found)) > len(found)


def headed(table: Table, columns: list[int], words: str) -> list[int]:
    return [column for column in columns if re.search(words, heading_words(table.names[column]))]
