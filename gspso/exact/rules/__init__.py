"""The MILP of unit commitment, with a file for each rule.

Each file shows its equations, and has `HONOURS`, the features that it states, and `add(model)`. In the equations u is
1 while a unit is on, v at a start and w at a stop; p is its output above the floor, and r its reserve. A plant
generates g, pumps q, and holds the level e.
"""

from gspso.case import features
from gspso.case.features import Method
from gspso.exact.rules import (
    backing,
    balance,
    bid,
    capacity,
    flows,
    followed_offers,
    generation,
    limits,
    losses,
    lots,
    machines,
    market,
    minimum_times,
    nonconvex_costs,
    plant_reserve,
    plant_variables,
    ramps,
    reserve_markets,
    reservoir,
    spinning_reserve,
    start_categories,
    unit_offers,
    unit_reserve,
    water_value,
    wind,
)

# In order: a rule may use the variables of those before it, and a plant's those of its whole river.
UNIT_RULES = (generation, nonconvex_costs, unit_reserve, unit_offers, minimum_times, start_categories, capacity, ramps)
PLANT_RULES = (plant_variables, reservoir, water_value, flows, machines, plant_reserve, followed_offers, backing)
SYSTEM_RULES = (wind, market, bid, losses, balance, spinning_reserve, reserve_markets, lots, limits)

# `in_steps` has dealt with these before any rule sees the case.
_STEPPED = {features.SHORT_STEPS, features.FRACTIONAL_TIMES}
MILP = Method("the MILP", _STEPPED.union(*(rule.HONOURS for rule in (*UNIT_RULES, *PLANT_RULES, *SYSTEM_RULES))))
