"""Variables and rows have a name, an asset and a time."""

import numpy as np
import pytest
from helpers import QUARTERS, plant, two_units

import gspso
from gspso.exact.curves import Tangents
from gspso.exact.formulation import Formulation
from gspso.exact.matrix import solved_values
from gspso.exact.programme import Name, Programme


def test_the_names_of_a_case():
    model = Formulation(two_units(**plant(), thermal={"B": {"min_up_h": 2}}), Tangents(1.0))
    programme = model.programme
    assert programme.column_name(model.on[1, 1]) == Name("on", "B", range(1, 2))
    assert programme.row_name(model.system.balance_rows[0]) == Name("load_mw", None, range(1))
    assert programme.row_name(model.plants.water_rows[0, 1]) == Name("water balance", "S", range(1, 2))
    rows = {programme.row_name(row)[:2] for row in range(len(programme.matrix().row_low))}
    assert ("min_up_h", "B") in rows and ("min_up_h", "A") not in rows


def test_rows_span_blocks_and_the_horizon():
    programme = Programme(6)
    output = programme.variables("output", 0, 10, -np.arange(1, 7), asset="A")
    blocks = programme.rows("block", [(1, output)], high=[12, 3], spans=np.array([0, 0, 0, 0, 1, 1]), asset="A")
    whole = programme.rows("horizon", [(1, output)], high=14, spans=np.zeros(6, dtype=int))
    assert solved_values(programme.matrix().to_highs(relaxed=True)) == pytest.approx([0, 0, 1, 10, 0, 3])
    assert programme.row_name(blocks[5]) == Name("block", "A", range(4, 6))
    assert programme.row_name(whole[2]) == Name("horizon", None, range(6))


@pytest.mark.parametrize(
    ("horizon", "length_h", "sizes"),
    [
        ({"hours": 10}, 4, [4, 4, 2]),
        ({"hours": 3, **QUARTERS}, 2, [8, 4]),
        ({"hours": 10, "start": "2025-01-01T22:00"}, 4, [2, 4, 4]),
        ({"hours": 48, "start": "2025-03-30T00:00", "timezone": "Europe/Berlin"}, 24, [23, 24, 1]),
        ({"hours": 9, "start": "2025-10-26T00:00", "timezone": "Europe/Berlin"}, 4, [5, 4]),
    ],
)
def test_blocks_follow_the_local_clock(horizon, length_h, sizes):
    assert np.bincount(gspso.load_case(horizon).blocks(length_h)).tolist() == sizes
