"""Cases as YAML and JSON files."""

import pytest
from helpers import TWO_UNITS, two_units

import gspso
from gspso.read.document import to_yaml

ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hours: 2\nhours: 3\n", "line 2: duplicate key 'hours'"),
        ('{"hours": 2, "hours": 3}', "duplicate key 'hours'"),
        ("name: !!python/object/apply:os.getcwd []", "plain data"),
        ("load_mw: " + "[" * 99 + "]" * 99, "nested deeper"),
        (ALIASES, "aliases expand"),
        ("thermal:\n\tA: 1", "spaces, not tabs"),
        ("", "expected keys"),
        ("load_mw: .nan", "finite number"),
    ],
    ids=range(8),
)
def test_a_wrong_file_is_refused(tmp_path, text, message):
    (path := tmp_path / "case.yaml").write_text(text)
    with pytest.raises(gspso.InputError, match=message):
        gspso.load_case(path)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "case.yaml").open("wb") as stream:
        stream.truncate(2**29)
    with pytest.raises(gspso.InputError, match="limit of 256 MB"):
        gspso.load_case(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_from_windows(tmp_path, encoding):
    text = to_yaml(TWO_UNITS).replace("linear_cost: 10", "linear_cost: 1e1") + "name: Süd\n"
    (path := tmp_path / "case.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert gspso.load_case(path) == two_units(name="Süd")
