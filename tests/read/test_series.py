"""Series and fleets from the files that people have."""

import contextlib
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from helpers import SHARED, TWO_UNITS, needs_shared, read, rows_of, two_units
from hypothesis import given
from hypothesis import strategies as st

import gspso
from gspso.read.document import to_yaml


@pytest.mark.parametrize(
    "text",
    [
        "price\n1234.5\n-2\n9\n",
        "time,Price\n2024-03-12 23:00,n/a\n2024-03-13 00:00,1234.5\n2024-03-13 01:00,-2\n",
        "Prices\n# exported today\n\nZeit; PRICE [€/MWh]\n13.03.2024 00:00;1.234,5\n\n13.03.2024 01:00;-2,0\n",
        'time,price\n3/13/2024 1:00 AM,-2\n3/13/2024 12:00 AM,"1,234.5"\n',
        "MTU\tprice\n13.03.2024 00:00 - 13.03.2024 01:00\t1 234,5\n13.03.2024 01:00 - 13.03.2024 02:00\t-2\n",
        "date,hour,price\n2024-03-13,0,1234.5\n2024-03-13,1,-2\n",
        "date,hour ending,price\n2024-03-13,1,1234.5\n2024-03-13,2,-2\n",
        "date;hours;price\n13/03/2024;00-01;1234,5\n13/03/2024;01-02;-2\n",
        "Year,Month,Day,Period,price\n2024,3,13,1,1234.5\n2024,3,13,2,-2\n",
        "time,price\n45364,1234.5\n45364.0416666667,-2\n",
        "time,price\n"
        + "".join(f"2024-03-13T0{at // 2}:{at % 2 * 3}0,{x}\n" for at, x in enumerate((1234, 1235, -1, -3))),
        "date,hour,interval,price\n"
        + "".join(f"03/13/2024,{1 + at // 4},{1 + at % 4},{(1234.5, -2)[at // 4]}\n" for at in range(8)),
    ],
    ids=range(12),
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_layouts(tmp_path, text, encoding):
    assert read(tmp_path, text.replace("\n", "\r\n").encode(encoding)) == [1234.5, -2]


def test_options(tmp_path):
    rows = "".join(
        f"2024-03-13 00:{minute:02},{area},{x}\n" for minute in (0, 15, 30, 45) for area, x in (("A", 1), ("B", 500))
    )
    text, common = f"time,area,price\n{rows}", {"hours": 1, "where": {"area": "B"}, "key": "load_mw"}
    assert read(tmp_path, text, **common, unit="MWh") == [2000]
    assert read(tmp_path, text, **common, unit="kW", scale=4) == [2]
    assert read(tmp_path, text, **common, peak=7) == [7]
    assert read(tmp_path, "time,price\n2024-03-13 01:00,1\n2024-03-13 02:00,2\n", stamp="end") == [1, 2]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("prices")
    for row in (["Prices"], [], ["When", "Price"], [datetime(2024, 3, 13, 0), 4.5], [datetime(2024, 3, 13, 1), "5,5"]):
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    assert read(tmp_path, b"", file=str(tmp_path / "book.xlsx")) == [4.5, 5.5]


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize(
    ("stamp", "zone"),
    [("%Y-%m-%d %H:%M", "Europe/Berlin"), ("%Y-%m-%dT%H:%M%z", "Europe/Berlin"), ("%Y-%m-%d %H:%M", "Asia/Tokyo")],
)
@pytest.mark.parametrize("step", [1, -1])
def test_clock_changes_keep_each_value_at_its_true_hour(tmp_path, day, stamp, zone, step):
    first = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo("Europe/Berlin")).astimezone(UTC)
    rows = [f"{(first + timedelta(hours=hour)).astimezone(ZoneInfo(zone)):{stamp}},{hour}\n" for hour in range(-2, 9)]
    assert read(tmp_path, "time,price\n" + "".join(rows[::step]), day, 6, "Europe/Berlin", timezone=zone) == [*range(6)]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,price\n03/04/2024 00:00,1\n03/04/2024 01:00,2\n", {"start": "2024-03-04"}, "date_format"),
        ("time;price\n2024-03-13 00:00;1.234\n2024-03-13 01:00;2.345\n", {}, "decimal"),
        (
            "time,load [MWh]\n" + "".join(f"2024-03-13 00:{m:02},1\n" for m in (0, 15, 30, 45)),
            {"hours": 1, "column": "load", "key": "load_mw"},
            "unit: MWh",
        ),
        ("time,price\n2024-03-13 00:00,1\n2024-03-13 01:00,-\n", {}, "series.csv, row 3, column 'price'"),
        (
            "time,price\n2024-03-13 00:00,1\n2024-03-13 02:00,1\n2024-03-13 03:00,1\n",
            {},
            "series.csv.*2024-03-13.01:00",
        ),
        ("time,price\n2024-03-13 00:00,1\n2024-03-13 00:00,2\n2024-03-13 01:00,1\n", {}, "where"),
        ("time,prize\n2024-03-13 00:00,1\n", {}, "Did you mean 'prize'"),
        ("price\n1\n", {}, "1 rows, but hours is 2"),
    ],
    ids=range(8),
)
def test_nothing_is_guessed_or_filled_in(tmp_path, text, options, message):
    with pytest.raises(gspso.InputError, match=message):
        read(tmp_path, text, **options)


def test_a_fleet_from_a_table(tmp_path):
    (path := tmp_path / "units.csv").write_text(
        "Name;Min MW;Max MW;no_load_cost;linear_cost\nA;10;100;100;10,0\nB;10;100;50;20\n"
    )
    assert gspso.load_case(TWO_UNITS | {"thermal": {"file": str(path)}}) == two_units()
    for name, message in (("Total", "looks like a sum"), ("Зима", "add `encoding`")):
        path.write_text(f"name,min_mw,max_mw\n{name},1,2\n", encoding="cp1251")
        with pytest.raises(gspso.InputError, match=message):
            gspso.load_case({"thermal": {"file": str(path)}})
    assert list(gspso.load_case({"thermal": {"file": str(path), "encoding": "cp1251"}}).thermal) == ["Зима"]
    path.write_text("name,min_mw,max_mw\nA,10,lots\n")
    with pytest.raises(gspso.InputError, match="row 2, column 'max_mw': 'lots' is not a number"):
        gspso.load_case(TWO_UNITS | {"thermal": {"file": str(path)}})


@given(
    values=st.lists(st.integers(-(10**8), 10**8).map(lambda cents: cents / 100), min_size=2, max_size=30),
    marks=st.sampled_from([(",", ".", ""), (";", ",", "."), ("\t", ".", ","), (";", ",", " "), ("|", ".", "'")]),
    stamp=st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d-%b-%Y %H:%M", "%Y/%m/%d %H:%M"]
    ),
    step=st.sampled_from([1, -1]),
)
def test_what_is_written_is_read(tmp_path_factory, values, marks, stamp, step):
    separator, decimal, group = marks
    cells = [f"{value:,.2f}".translate(str.maketrans({",": group, ".": decimal})) for value in values]
    rows = [
        f"{datetime(2024, 3, 13) + timedelta(hours=hour):{stamp}}{separator}{cell}\n" for hour, cell in enumerate(cells)
    ]
    assert (
        read(tmp_path_factory.mktemp("read"), f"time{separator}price\n" + "".join(rows[::step]), hours=len(values))
        == values
    )


EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 4),
        st.one_of(st.binary(max_size=3), st.sampled_from([b"\n", b":", b'"', b"-", b"99", b"[", b"*a", b"1e999"])),
    ),
    max_size=4,
)


def edited(content, edits):
    for place, length, new in edits:
        at = int(place * len(content))
        content = content[:at] + new + content[at + length :]
    return content


@given(EDITS)
def test_a_damaged_file_gives_finite_values_or_a_refusal(tmp_path_factory, edits):
    folder = tmp_path_factory.mktemp("fuzz")
    with contextlib.suppress(gspso.InputError):
        values = read(
            folder, edited(b"time;price\n13.03.2024 00:00 +01:00;1,5\n13.03.2024 01:00 +01:00;2\n", edits), zone="CET"
        )
        assert len(values) == 2 and np.isfinite(values).all()
    (folder / "case.yaml").write_bytes(edited(to_yaml(TWO_UNITS).encode(), edits))
    with contextlib.suppress(gspso.InputError):
        case = gspso.load_case(folder / "case.yaml")
        assert case.load_mw.shape == (case.hours,)


def export(name, column, start=None, hours=24, zone=None, **options):
    reference = {"file": str(SHARED / "data/exports" / name), "column": column, **options}
    key = "load_mw" if "unit" in options else "energy_price"
    return getattr(gspso.load_case({"hours": hours, "start": start, "timezone": zone, key: reference}), key)


@needs_shared
@pytest.mark.parametrize(
    ("name", "column", "options", "reference"),
    [
        ("entsoe_dayahead_prices_DE-LU_2024.csv", "Day-ahead Price", {}, "price_day_ahead_eur_mwh"),
        ("smard_prices_2024_hourly.csv", "Deutschland/Luxemburg", {}, "price_day_ahead_eur_mwh"),
        ("smard_load_2024_15min.csv", "Netzlast", {"unit": "MWh"}, "load_mw"),
        ("smard_generation_2024_15min.csv", "Wind Onshore", {"unit": "MWh"}, "wind_onshore_mw"),
    ],
)
def test_german_exports_across_the_spring_change(name, column, options, reference):
    rows = [row for row in rows_of(SHARED / "data/germany_2024_hourly.csv") if row["time_local"] >= "2024-03-25"][:336]
    values = export(name, column, "2024-03-25", 336, "Europe/Berlin", **options)
    np.testing.assert_allclose(values, [float(row[reference]) for row in rows], atol=1e-6)


@needs_shared
@pytest.mark.parametrize(
    ("name", "column", "start", "zone", "options", "rows"),
    [
        ("aemo_price_and_demand_202410_VIC1.csv", "RRP", "2024-10-01", "UTC+10", {}, range(12)),
        (
            "energinet_elspotprices_2023.csv",
            "SpotPriceEUR",
            "2023-12-31T23:00",
            "CET",
            {"where": {"PriceArea": "DK1"}},
            [0],
        ),
        (
            "entsoe_total_load_DE_2022_15min.csv",
            "Actual Total Load",
            "2022-10-30T02:00+01:00",
            "CET",
            {},
            range(2604, 2608),
        ),
        ("pjm_da_hrl_lmps_2025.csv", "total_lmp_da", "2025-09-01", "America/New_York", {}, [0]),
        ("rts_gmlc_DAY_AHEAD_regional_Load.csv", 2, "2020-01-02", None, {}, [24]),
        ("rts_gmlc_DAY_AHEAD_wind.csv", "317_WIND_1", "2020-01-01T05:00", None, {}, [5]),
    ],
)
def test_other_exports(name, column, start, zone, options, rows):
    lines = (SHARED / "data/exports" / name).read_text().replace('"', "").splitlines()
    cells = [line.replace(",", ".").split(";") if ";" in line else line.split(",") for line in lines]
    place = next(at for at, heading in enumerate(cells[0]) if heading.startswith(str(column)))
    expected = np.mean([float(cells[1 + row][place]) for row in rows])
    assert export(name, column, start, 1, zone, **options) == pytest.approx([expected])


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("time,x\n2025-05-13 00:00,1\n2025-05-13 00:30,2\n2025-05-13 01:00,3\n2025-05-13 01:30,4", {}, [1, 2, 3, 4]),
        ("time,x\n2025-05-13 00:00,1\n2025-05-13 01:00,3", {}, [1, 1, 3, 3]),
        ("time,x\n2025-05-13 00:00,1\n2025-05-13 01:00,3", {"unit": "MWh"}, [1, 1, 3, 3]),
        (
            "time,x\n" + "".join(f"2025-05-13 0{q // 4}:{q % 4 * 15:02},{q}\n" for q in range(8)),
            {},
            [0.5, 2.5, 4.5, 6.5],
        ),
        ("x\n1\n2\n3\n4", {"unit": "MWh"}, [2, 4, 6, 8]),
        ("x\n1\n3", {"peak": 6}, [2, 2, 6, 6]),
        ("x\n1\n2\n3\n4\n5", {}, "has 5 rows, but hours is 2 and step_minutes is 30"),
    ],
)
def test_files_line_up_on_the_steps(tmp_path, content, options, values):
    (path := tmp_path / "x.csv").write_text(content)
    stated = {"step_minutes": 30, "start": "2025-05-13T00:00", "load_mw": {"file": str(path), "column": "x", **options}}
    if isinstance(values, str):
        with pytest.raises(gspso.InputError, match=values):
            two_units(**stated)
    else:
        assert two_units(**stated).load_mw.tolist() == values


def test_a_table_of_units_takes_the_new_keys(tmp_path):
    (path := tmp_path / "units.csv").write_text(
        "name,min_mw,max_mw,co2_t_per_mwh [kg/MWh],min_up_h [min],must_run,outages,reserve_max_mw\n"
        'A,1,9,370,45,"[0, 1]","[{from: 1, to: 1}]",0\n'
    )
    own = gspso.load_case({"hours": 2, "thermal": {"file": str(path)}}).thermal["A"]
    assert (own.co2_t_per_mwh, own.min_up_h, own.reserve_max_mw) == pytest.approx((0.37, 0.75, 0))
    assert own.must_run.tolist() == [0, 1] and own.available_mw.tolist() == [0, 9]
