"""No solver, bound, repair or shortcut goes on with a rule that it was never told of."""

import importlib
import math
import pkgutil
from types import SimpleNamespace
from typing import Annotated

import numpy as np
import pytest
from helpers import PLANT, SWARMS, two_units

import gspso
from gspso.case.feasibility import why_infeasible
from gspso.case.features import Feature, Method, Scope
from gspso.case.following import followed
from gspso.case.keys import POWER, Key, declared
from gspso.case.plan import HeldPlan
from gspso.case.schema import NAMED_KINDS, SYSTEM_KINDS, Case
from gspso.exact import formulation
from gspso.exact.lagrangian import lagrangian_relaxation
from gspso.exact.prices import price_bounds
from gspso.exact.reach import within_reach
from gspso.exact.rules import MILP
from gspso.results import validator

FLEET_LIMIT = Feature("a limit on the fleet", Scope.SYSTEM)


class Limited(Case):
    fleet_max_mw: Annotated[float | None, Key(POWER, "the most that all units give", FLEET_LIMIT)] = None


def limited(case, fleet_max_mw=120.0):
    return Limited.model_construct(**vars(case) | {"fleet_max_mw": fleet_max_mw})


def all_methods():
    names = (module.name for module in pkgutil.walk_packages(gspso.__path__, "gspso."))
    values = [value for name in names if name.count(".") > 1 for value in vars(importlib.import_module(name)).values()]
    values += [inner for value in values if isinstance(value, dict) for inner in value.values()]
    return {value.name: value for value in values if isinstance(value, Method)}


@pytest.fixture
def known_to_the_milp(monkeypatch):
    """Steps 1 to 3 of the recipe in docs/layout.md."""

    def add(model):
        outputs = [term for unit in model.units for term in ((unit.floor_mw, unit.on), (1, unit.extra_mw))]
        model.programme.rows("fleet_max_mw", outputs, high=model.case.fleet_max_mw)

    def checks(case, schedule, others=validator._system):
        yield from others(case, schedule)
        yield from validator.above("system", "output above fleet_max_mw", schedule.thermal_mw.sum(0), case.fleet_max_mw)

    monkeypatch.setattr(formulation, "SYSTEM_RULES", (*formulation.SYSTEM_RULES, SimpleNamespace(add=add)))
    monkeypatch.setattr(validator, "_system", checks)
    monkeypatch.setattr("gspso.read.load.Case", Limited)
    for method in (MILP, validator.VALIDATOR):
        monkeypatch.setitem(vars(method), "honours", {*method.honours, FLEET_LIMIT})


def test_every_key_is_declared():
    holders = {*SYSTEM_KINDS, *NAMED_KINDS}
    for kind in (Case, *SYSTEM_KINDS.values(), *NAMED_KINDS.values()):
        assert set(kind.model_fields) - holders == set(declared(kind))


def test_no_method_takes_a_made_up_feature():
    case, methods = two_units(), all_methods()
    assert len(methods) >= 13
    for name, method in methods.items():
        assert method.takes(case) and method.takes(limited(case, None))
        assert method.objection(limited(case)) == f"fleet_max_mw: {name} cannot honour a limit on the fleet"


@pytest.mark.parametrize("algo", ["auto", "milp", *SWARMS])
def test_a_rule_that_nothing_knows_is_refused(algo):
    with pytest.raises(gspso.InputError, match="fleet_max_mw: the validator cannot honour"):
        gspso.solve(limited(two_units()), algo)


@pytest.mark.parametrize(
    "settings", [{"algo": "bfo12"}, {"algo": "gpac", "repair": "plain"}, {"finish": False}], ids=str
)
def test_a_search_that_is_asked_for_by_name_refuses(known_to_the_milp, settings):
    with pytest.raises(gspso.InputError, match="cannot honour a limit on the fleet"):
        gspso.solve(limited(two_units()), **settings)


def test_shortcuts_and_bounds_are_skipped():
    case = two_units(thermal={"A": {"max_mw": 1e9}, "B": {"available_mw": [0, 100]}})
    short, plan = two_units(load_mw=900), HeldPlan(np.ones((2, 2)))
    assert within_reach(case).thermal["A"].max_mw < 1e9 == within_reach(limited(case)).thermal["A"].max_mw
    assert why_infeasible(short) and not why_infeasible(limited(short))
    assert not followed([case], plan)[0].on.all() and followed([limited(case)], plan)[0].on.all()
    assert price_bounds([case])[0] < math.inf == price_bounds([limited(case)])[0]
    assert lagrangian_relaxation(case, bool).bound < math.inf == lagrangian_relaxation(limited(case), bool).bound


SAME_TWICE = {"count": 2}
STUDIES = {
    "plain": {},
    "trials": {"trials": 2},
    "milp": {"algo": "milp"},
    "batch": {"scenarios": SAME_TWICE},
    "storage value": {"scenarios": SAME_TWICE | {"storage_value": True}},
    "stress": {"scenarios": SAME_TWICE | {"plan": "forecast"}},
    "hedged": {"scenarios": SAME_TWICE | {"plan": "hedged"}},
    "bid": {"scenarios": SAME_TWICE | {"plan": "hedged", "hold": ["sale"]}},
    "rolling": {"rolling": {"window_h": 2, "keep_h": 1}},
    "backtest": {"rolling": {"window_h": 2, "keep_h": 1, "actual": {"energy_price": [30, 90]}}},
    "hedged windows": {"rolling": {"window_h": 2, "keep_h": 1}, "scenarios": SAME_TWICE | {"plan": "hedged"}},
}


@pytest.mark.parametrize("kind", STUDIES)
def test_with_a_rule_of_the_milp_alone_the_default_works_in_every_study(known_to_the_milp, no_fresh, kind):
    market = {"buy_max_mw": 100, "imbalance_cost": 5 * (kind == "bid")}
    case = two_units(energy_price=[30, 90], market=market, storage={"S": PLANT | {"efficiency": 1}})
    # A pumps 20 MW in hour 1. In hour 2 the units stop at 120 MW, the plant gives 20, and 10 are bought.
    right = 50 * 30 + 150 * 90 - (100 + 700) - (1100 + 450) - 10 * 90
    assert gspso.solve(limited(case), **STUDIES[kind]).profits == pytest.approx(right)


@pytest.mark.parametrize("kind", STUDIES)
def test_a_standing_loss_in_every_study(no_fresh, kind):
    battery = PLANT | {"efficiency": 1, "upper_initial_mwh": 0, "loss_per_h": 0.1}
    market = {"sell_max_mw": 50, "buy_max_mw": 50, "imbalance_cost": 5 * (kind == "bid")}
    case = {"hours": 2, "energy_price": [30, 90], "market": market}
    assert gspso.solve(case | {"storage": {"S": battery}}, **STUDIES[kind]).profits == pytest.approx(18 * 90 - 20 * 30)
