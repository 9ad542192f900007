"""Writes and reads bids.csv, which has a row for each step and each band of a bid curve."""

from pathlib import Path

import numpy as np

from gspso.case.bids import BidCurve
from gspso.case.horizon import HOUR_ROUNDING
from gspso.case.schema import Case
from gspso.errors import InputError
from gspso.read.tables.formats import read_grids
from gspso.read.tables.header import find_table
from gspso.read.tables.numbers import decimal_mark, not_a_number, numbers
from gspso.store.files import DECIMALS, csv_text

BIDS_FILE = "bids.csv"


def bids_text(case: Case, curve: BidCurve) -> str:
    steps = zip(case.hours_at(range(case.steps)), case.times() or [""] * case.steps, strict=True)
    bands = (curve.round(DECIMALS) + 0.0).transpose(2, 1, 0).tolist()
    rows = ((*step, *band) for step, own in zip(steps, bands, strict=True) for band in own if band[0] < np.inf)
    return csv_text(("hour", "time", "from_price", "mw"), rows)


def read_bids(case: Case, path: Path) -> BidCurve:
    """Read a curve, whose rows may stand in any order. Its volumes must not fall as the price rises."""
    table = find_table(path, read_grids(path), "from_price")
    columns = [table.column(name) for name in ("hour", "from_price", "mw")]
    decimal, found = decimal_mark(table, columns, None, has_option=False), []
    for row in table.rows:
        table.refuse_overfull(row)
    for column in columns:
        cells = table.cells(column)
        found.append(
            np.where([cell == "" and column == columns[1] for cell in cells], -np.inf, numbers(cells, decimal))
        )
        for place in np.flatnonzero(np.isnan(found[-1]))[:1]:
            raise not_a_number(table, int(place), column)
    hour, price, mw = np.array(found)[:, np.lexsort(found[1::-1])]
    step, is_first = (hour * case.steps_per_hour).round().astype(int) - 1, price == -np.inf
    is_fit = np.array_equal(step[is_first], range(case.steps)) and np.isin(step, step[is_first]).all()
    if not (is_fit and np.allclose(hour, (step + 1) * case.step_h, 0, HOUR_ROUNDING)):
        raise InputError(
            f"{path}: each of the hours {case.step_h:.4g} to {case.hours:g} needs one row with no from_price"
        )
    for place in np.flatnonzero(~is_first[1:] & ((np.diff(mw) < 0) | (price[1:] == price[:-1])))[:1]:
        raise InputError(f"{path}: in {case.name_of(step[place])}, a price repeats, or mw falls as the price rises")
    band = np.arange(len(step)) - np.flatnonzero(is_first)[step]
    curve = np.full((2, band.max() + 1, case.steps), [[[np.inf]], [[-np.inf]]])
    curve[:, band, step] = price, mw
    return np.array([curve[0], np.maximum.accumulate(curve[1])])
