"""The corridor of a long horizon, which is found in pieces, against the same programme in one."""

import numpy as np
import pytest

import gspso
from benchmarks.rivers import long_river
from gspso.exact.corridor import corridor

# It must release more than flows in, so it can only be full at the beginning, which a late piece does not know.
DRAINING = {"generate_max_mw": 5, "upper_max_mwh": 900, "upper_initial_mwh": 900, "upper_final_mwh": 100}
DRAINING |= {"inflow_mw": 1, "release_min_mw": 2}


@pytest.mark.parametrize("case", [long_river(3, 1, 400), {"hours": 600, "storage": {"Lake": DRAINING}}])
def test_pieces_give_the_corridor_of_the_whole(monkeypatch, case):
    case = gspso.load_case(case, {"market.sell_max_mw": 999})
    monkeypatch.setattr("gspso.exact.corridor.PIECE_NONZEROS", 10**9)
    whole = corridor(case)
    monkeypatch.setattr("gspso.exact.corridor.PIECE_NONZEROS", 0)
    assert np.allclose(corridor(case), whole, atol=1e-4) and np.ptp(whole.lowest_mwh[0]) > 0
