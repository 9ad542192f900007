"""`python -m gspso.check` on a dispatch from a paper."""

from pathlib import Path

import pytest
from helpers import TWO_UNITS, case_file

import gspso


def check(command, *words):
    return command(*words, module="gspso.check")


@pytest.mark.parametrize(
    "table",
    [
        "G1,G2,G3\n300.267,400,149.733\n",
        "hour,G3.mw,G1.mw,G2.mw,cost\n1,149.733,300.267,400,8234\n",
        "Table 4: the best dispatch\n\nUnit;Output (MW)\nP1;300,267\nP2;400\nP3;149,733\nTotal;850\n",
        "Pg1 (MW)\tPg2 (MW)\tPg3 (MW)\n300.267\t400\t149.733\n",
        "G1,G2,G3\nMW,MW,MW\n300.267,400,149.733\n",
        "MW,unit\n300.267,G1\n400,G2\n149.733,G3\n",
        "G1,300.267\nG2,400\nG3,149.733\n",
    ],
)
def test_the_forms_of_a_table(command, table):
    Path("table.csv").write_text(table)
    assert check(command, "valve3", "table.csv").out == "table.csv: feasible, cost 8,234.07\n"


@pytest.mark.parametrize("words", [["300.267", "400", "149.733"], ["300.267, 400, 149.733"]])
def test_bare_numbers(command, words):
    assert "feasible, cost 8,234.07" in check(command, "valve3", *words).out


def test_it_names_each_broken_rule_and_still_prices(command):
    ended = check(command, "gaing6", *["510", "150", "290", "139", "100", "87"])
    assert ended.status == 1 and "As it stands, it has the cost 15,5" in ended.out
    for words in ("G1, hour 1: output and reserve above max_mw", "zone from 140 to 160", "ramp_up_mw", "less losses"):
        assert words in ended.out


@pytest.mark.parametrize("name", ["valve13_1800", "kazarlis10", "sys6 without its farms and plant"])
def test_commitment_reserve_and_sale_follow_from_the_outputs(command, tmp_path, name):
    stated = gspso.load_case(name.split()[0]).to_mapping() | {"wind": {}, "storage": {}}
    stated |= {"market": {"sell_max_mw": 20, "buy_max_mw": 60}} if " " in name else {}
    result = gspso.solve(stated, "milp", gap=0.01)
    result.to_frame().filter(regex=r"^hour$|\.mw$").to_csv("table.csv", index=False)
    assert (
        f"{abs(result.profit):,.2f}"
        in check(command, case_file(tmp_path, stated), "table.csv").out.partition(" feasible")[2]
    )


def test_the_steps_may_run_along_the_top(command, tmp_path):
    Path("table.csv").write_text("unit,1,2,total\nA,50,100,150\nB,0,50,50\n")
    assert "feasible, profit 3,250.00" in check(command, case_file(tmp_path, TWO_UNITS), "table.csv").out


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("G1,G2\n1,2\n", "no outputs for G3"),
        ("G1,G2,G3,G3\n1,2,3,4\n", "G3 twice"),
        ("G1,G2,G3\n1,2,3\n1,2,3\n", "2 rows of outputs, but 1 are needed"),
        ("G1,G2,G3\n1,x,3\n", "G2, step 1: 'x' is not a number"),
        ("G1.on,G1.mw,G2.mw,G3.mw,hour\n1,2,3,4,1\n", "no column 'G2.on'"),
    ],
)
def test_a_wrong_table(command, table, words):
    Path("table.csv").write_text(table)
    ended = check(command, "valve3", "table.csv")
    assert ended.status == 2 and words in ended.err


def test_wrong_numbers(command):
    assert "2 numbers, but 3 are needed" in check(command, "valve3", "1", "2").err
    assert "'x' is neither a number nor a file" in check(command, "valve3", "1", "x", "3").err
    assert "farms or plants" in check(command, "sys6", "1", "2").err
