"""The local search that follows the default's swarm."""

from itertools import groupby, product

import numpy as np
import pytest
import torch

import gspso
from benchmarks.generator import random_case, real_case, with_real_rules
from gspso.model.commitment import has_short_spells

ALONE = {"finish": False, "bound": "none", "particles": 16}


@pytest.mark.parametrize(("up_h", "down_h", "was_on"), [(1, 1, True), (3, 1, False), (2, 4, True), (4, 3, False)])
def test_short_spells_are_found_in_every_commitment(up_h, down_h, was_on):
    def by_hand(on):
        spells = [(state, len([*hours])) for state, hours in groupby([was_on, *on])]
        ends = np.cumsum([length for _, length in spells]) - 1
        ended = zip(spells[1:-1], ends[1:-1], strict=True)
        return any(length < (up_h if state else down_h) and not (state and end == 4) for (state, length), end in ended)

    every = [*product([False, True], repeat=7)]
    limits = (torch.tensor([own]) for own in (float(up_h), float(down_h), was_on))
    assert has_short_spells(*limits, torch.arange(7) == 4, torch.tensor(every)).tolist() == [*map(by_hand, every)]


@pytest.mark.parametrize("seed", range(12))
def test_what_it_takes_for_feasible_passes_the_validator(seed):
    found = gspso.solve(real_case(seed), trials=3, iterations=20, **ALONE)
    assert (np.isfinite(found.profits) >= np.isfinite(found.history[:, -1])).all()


def test_it_gains_on_the_swarm_with_a_pump_of_one_speed(monkeypatch):
    case = with_real_rules(random_case(17, 72, 24), 17)
    both = gspso.solve(case, trials=4, iterations=60, **ALONE).profits
    monkeypatch.setattr("gspso.swarm.local_search.LocalSearch.improved", lambda _, start, *__: start)
    assert both.min() > gspso.solve(case, trials=4, iterations=60, **ALONE).profits.max()


def test_a_limit_on_reserve_is_in_the_fitness():
    # Alone, A would make 100 MW and B hold the reserve. But B may hold only 5 MW, so A makes 85 and the dear B 15.
    # With C on for 100, which holds all of it, A makes all 100 MW.
    units = {
        "A": {"min_mw": 0, "max_mw": 100, "linear_cost": 10},
        "B": {"min_mw": 0, "max_mw": 100, "linear_cost": 30, "reserve_max_mw": 5, "must_run": True},
        "C": {"min_mw": 0, "max_mw": 20, "linear_cost": 90, "no_load_cost": 100},
    }
    case = {"hours": 2, "load_mw": 100, "reserve": {"fixed_mw": 20}, "thermal": units}
    for compiled in (False, True):
        found = gspso.solve(case, iterations=6, compile=compiled, **ALONE)
        assert found.profit == pytest.approx(-2200) == found.history[0, -1]


def test_a_setting_that_has_gone_is_refused_with_the_upgrade_step(command):
    with pytest.raises(gspso.InputError, match=r"algo.rounds has gone; leave it out"):
        gspso.solve("sys6", rounds=2)
    assert "algo.water_values has gone" in command("algo.water_values=16").err
