"""JSON, zip archives, old workbooks and files without a header; their limits; and files of other tools."""

import contextlib
import io
import json
import zipfile
from datetime import datetime

import netCDF4
import numpy as np
import openpyxl
import pyarrow
import pytest
import xlwt
from helpers import read, refusal, stamped
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet

import gspso

TIMES = ["2024-03-12T23:00", "2024-03-13T00:00", "2024-03-13T01:00"]
RECORDS = [{"time": time, "price": price} for price, time in enumerate(TIMES)]
CSV = stamped("time,price", range(3), first=TIMES[0])


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def saved(book):
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def old_workbook():
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    book.add_sheet("Info").write(0, 0, "Prices in EUR/kWh")
    page = book.add_sheet("Data")
    page.write(0, 0, "time"), page.write(0, 1, "price")
    for row, time in enumerate(TIMES, 1):
        page.write(row, 0, datetime.fromisoformat(time), dated), page.write(row, 1, (row - 1) / 1000)
    return saved(book)


def as_parquet(columns, **options):
    parquet.write_table(pyarrow.table(columns), stream := io.BytesIO(), compression="zstd", **options)
    return stream.getvalue()


FORMS = {
    "records": json.dumps(RECORDS),
    "nested": json.dumps({"meta": {"n": 3, "tags": ["a"]}, "result": [{"series": RECORDS}]}),
    "lines": "\n".join(map(json.dumps, RECORDS)),
    "columns": json.dumps({"hourly": {"time": TIMES, "price": [0, 1, 2]}}),
    "zip": zipped({"a/": "", "a/prices.csv": CSV, "__MACOSX/._prices.csv": "x"}),
    "zip in zip": zipped({"a.zip": zipped({"b.json": json.dumps(RECORDS)})}),
    "xls": old_workbook(),
    "parquet": as_parquet({"time": TIMES, "lists": [[1], [], None], "price": [0, 1, 2]}),
    "two tables": CSV + "\nAnother\nwhen,cost\n2024-03-13 00:00,9\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form(tmp_path, form):
    assert read(tmp_path, FORMS[form]) == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (CSV.partition("\n")[2], 2),
        ("2024;3;12;24;0\n2024;3;13;1;1\n2024;3;13;2;2\n", 5),
        ("2024-03-13,2,A,2\n2024-03-13,1,A,1\n", 4),
        ("1\n2\n", None),
        ("7.5,1\n1.5,2\n", 2),
        (json.dumps({"series": [[1710288000000, 1], [1710291600000, 2]]}), 2),
        ("time,6,2\n2024-03-13 00:00,2,1\n2024-03-13 01:00,6,2\n", 2),
        ("0,1,2\n5,1,7\n5,2,7\n", 1),
        ("101,7,55\n5,1,7\n5,2,7\n", 7),
    ],
)
def test_a_column_by_its_number_or_by_a_heading_that_is_one(tmp_path, content, column):
    if column is None:
        assert "no header row" in refusal(tmp_path, content)
    else:
        assert read(tmp_path, content, column=column) == [1, 2]


def test_a_value_never_passes_for_a_heading(tmp_path):
    assert "has no column '2'" in refusal(tmp_path, "hour,price\n1,2\n2,5\n3,6\n4,7\n", column=2)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (zipped({"a.csv": CSV, "b.csv": CSV}), "a zip archive of 2 files (a.csv, b.csv)"),
        (zipped({}), "a zip archive of 0 files"),
        (zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2), "unusual compression"),
        (FORMS["zip"][:-30], "not a readable zip archive"),
        (FORMS["records"][:-9], "not valid JSON"),
        ('{"error": "no data"}', "holds no list of records"),
        (json.dumps({"a": RECORDS, "b": RECORDS}), "choose one with `sheet`: a, b"),
        (FORMS["xls"][:2000], "not a readable xls workbook"),
        ("function mpc = case5\nmpc.version = '2';\n", "MATPOWER"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_refusal(tmp_path, content, words):
    assert words in refusal(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (json.dumps({"Parameters": {"Time horizon (h)": 4}, "Buses": {}, "Generators": {}}), "UnitCommitment.jl"),
        (json.dumps({"elements": {"generator": {}}, "system": {"time_keys": []}}), "Egret"),
        ("% A case\nfunction mpc = case5\nmpc.bus = [\n\t1\t2;\n];\n", "MATPOWER"),
        ("MATLAB 5.0 MAT-file\0\1\2", "MATPOWER"),
    ],
)
def test_a_case_of_another_tool_is_refused_by_name(tmp_path, content, name):
    (tmp_path / "case").write_text(content)
    with pytest.raises(gspso.InputError, match=f"in the format of {name}"):
        gspso.load_case(tmp_path / "case")


def far_formatted():
    book = openpyxl.Workbook()
    for row in range(1, 2100):
        book.active.cell(row, 1, row if row > 1 else "price")
        book.active.cell(row, 16384).number_format = "0.0"
    return saved(book)


def one_text(rows):
    return pyarrow.DictionaryArray.from_arrays(np.zeros(rows, dtype=np.int32), ["x" * 10**6])


BOMBS = {
    "column 16,384": far_formatted,
    "4,000,000 rows": lambda: as_parquet({"price": np.zeros(4_000_001, dtype=np.int8)}),
    "256 MB": lambda: as_parquet({"price": one_text(10_000)}, store_schema=False),
    "limit of 256 MB": lambda: zipped({"a.csv": bytes(257 * 2**20)}),
    "limit of 4,000,000 rows": lambda: zipped({"a.json": "[" + "{}," * 4_000_000 + "{}]"}),
    "of 4,000,000 rows": lambda: zipped({"a.csv": "1\n" * (4 * 10**6 + 1)}),
    "33,554,432 cells": lambda: json.dumps([{str(key): 1} for key in range(6000)]),
    "nested deeper": lambda: '{"a":' * 100 + "1" + "}" * 100,
}


@pytest.mark.parametrize("words", BOMBS)
def test_a_small_file_that_stands_for_a_huge_one_is_refused(tmp_path, words):
    content = BOMBS[words]()
    assert len(content) < 10**6 and words in refusal(tmp_path, content)


def test_a_network_of_too_many_snapshots_is_refused_by_its_dimensions(tmp_path):
    with netCDF4.Dataset(tmp_path / "network.nc", "w") as dataset:
        for name, size in {"snapshots": 30_000_000, "buses_i": 1}.items():
            dataset.createDimension(name, size)
            dataset.createVariable(name, "i4", name, zlib=True)
    with pytest.raises(gspso.InputError, match="30,000,000 snapshots are beyond the limit"):
        gspso.load_case(tmp_path / "network.nc")


@pytest.mark.parametrize("form", FORMS)
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, form, data):
    content = bytearray(FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form])
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content) - 1))
        content[at : at + data.draw(st.integers(0, 2))] = data.draw(st.binary(max_size=2))
    with contextlib.suppress(gspso.InputError):
        assert np.isfinite(read(tmp_path_factory.getbasetemp(), bytes(content))).all()


PLAIN = st.one_of(
    st.none(), st.booleans(), st.integers(), st.floats(), st.sampled_from([*TIMES, "kW", "", "1", 10**400])
)
KEYS = st.sampled_from(["price", "time", "unit", "2", "", "tz"])


@given(st.recursive(PLAIN, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner)), KEYS)
def test_any_json_is_read_or_refused(tmp_path_factory, document, column):
    with contextlib.suppress(gspso.InputError):
        assert np.isfinite(read(tmp_path_factory.getbasetemp(), json.dumps(document), column=column)).all()
