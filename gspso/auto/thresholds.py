"""Every size at which the default algorithm changes its way, with the reason. strategy.py chooses by them.

A case's *decisions* are its steps times its units and plants. A MILP's *nonzeros* are those of its matrix: about 40,000
for two days of six units. They are only known once the MILP is built, so the heuristics get those sizes as settings.
"""

from gspso.case.schema import Case
from gspso.compiler.library import has_compiler
from gspso.dynamic.honours import DYNAMIC_PROGRAMME, combinations_of
from gspso.exact.lagrangian import LAGRANGIAN_BOUND

# The dynamic programme keeps 8 bytes for each combination in each step. This is a week of 15 switches.
MOST_COMBINATIONS = 5_600_000
# Up to so many units, HiGHS solves a day in moments, so that time blocks pay.
SMALL_FLEET_UNITS = 30

# The linear relaxation takes a second at this size. A search can wait for it, and so stop as soon as it is proven.
QUICK_UP_TO_DECISIONS = 3_000
# It takes half a minute at this size. The Lagrangian relaxation takes over, where that knows the case's rules.
LINEAR_UP_TO_DECISIONS = 12_000
# Up to this size a small fleet is solved from it all the same, since that is sooner than loading torch and searching.
UNSEARCHED_UP_TO_DECISIONS = 20_000
# This is three weeks of quarter hours.
LONG_FROM_STEPS = 2_016
# This is a week of a thousand units. A larger MILP would take gigabytes.
ONE_MILP_UP_TO_DECISIONS = 200_000
# A non-convex case of up to this size is solved exactly. Beyond it, each node takes longer the larger it is.
REFINED_UP_TO_DECISIONS = 48
# Perfect foresight is only a comparison for a hedged plan. So it gets a finish only up to this size in all scenarios.
FORESIGHT_FINISHED_UP_TO_DECISIONS = 20_000

# A scenario under a plan is mostly proven in moments up to this size, by branching alone.
BRANCHED_AT_ONCE_UP_TO_NONZEROS = 10_000
# HiGHS proves a MILP of up to this size sooner than its blocks, unless only water ties its days together.
UNSPLIT_UP_TO_NONZEROS = 40_000
# From this size, a dive that holds what is not in doubt and fixes many units at once is as good in a third of the time.
MANY_AT_ONCE_FROM_NONZEROS = 150_000
# A horizon of up to so many hours is like one block, and is solved sooner by many cheap nodes.
SHORT_UP_TO_H = 72
# After a search, an attempt on the whole MILP pays up to this size in hourly steps. Short steps add nonzeros faster
# than difficulty, so they get so many for each step of an hour.
SEARCHED_WHOLE_UP_TO_NONZEROS = 100_000
# A small fleet's whole MILP is proven in fair time up to this size.
WHOLE_UP_TO_NONZEROS = 250_000
# The blocks of a last core seldom beat the dynamic programme's bound, so the whole is tried up to this size.
LAST_CORE_WHOLE_UP_TO_NONZEROS = 750_000
# Below this size, HiGHS is better left to itself with a bid whose scenarios have decisions of their own.
SCENARIO_BY_SCENARIO_FROM_NONZEROS = 20_000
# A hedged plan's MILP takes as many scenarios as have so many nonzeros in all, and at least so many. It takes fewer if
# each has a commitment of its own, since their on/off decisions then add up.
PLAN_UP_TO_NONZEROS, UNSHARED_PLAN_UP_TO_NONZEROS, LEAST_SCENARIOS = 400_000, 150_000, 2
# A larger one is not refined, and has no on/off decision that keeps a plant without minimum flows from pumping and
# generating at once. The last dispatch of each scenario still has.
EXACT_PLAN_UP_TO_NONZEROS = 50_000

# A profit below this share of the running costs is a thin margin. A search then leaves too wide a gap for a proof of
# the whole MILP, and time blocks come first.
THIN_MARGIN = 0.25
# An incumbent that is further than this from the bound cannot be proven, so HiGHS uses its own heuristics at once.
TRUSTED_GAP = 0.02
# Under minimum flows, a dive's schedule often lies in the wrong place altogether, and only those heuristics get away.
TRUSTED_GAP_WITH_MINIMUM_FLOWS = 0.005
# The relaxation of a bid whose scenarios have decisions of their own is loose by percents. Within this gap, it is
# not worth a short attempt on the whole.
SETTLED_BID_GAP = 0.05


def fits_one_milp(case: Case) -> bool:
    return case.decisions <= ONE_MILP_UP_TO_DECISIONS


def is_relaxed_linearly(case: Case) -> bool:
    """Say whether the case is small enough for the linear relaxation to be the usual one."""
    return case.decisions <= LINEAR_UP_TO_DECISIONS


def is_relaxed_by_dual(case: Case) -> bool:
    """Say whether it is too large for that, and the Lagrangian relaxation knows its rules."""
    return not is_relaxed_linearly(case) and LAGRANGIAN_BOUND.takes(case)


def has_dynamic_programme(case: Case) -> bool:
    return 0 < combinations_of(case) <= MOST_COMBINATIONS and DYNAMIC_PROGRAMME.takes(case) and has_compiler()


def is_plain_storage(case: Case) -> bool:
    """Say whether plants without minimum flows trade alone. Their linear relaxation only errs at negative prices."""
    return not (case.thermal or any(plant.has_minimums for plant in case.storage.values()))


def is_long_storage(case: Case) -> bool:
    """Say whether plain storage has so many steps that time blocks mend its relaxation sooner than a dive."""
    return is_plain_storage(case) and case.steps > LONG_FROM_STEPS


def is_refined_whole(case: Case) -> bool:
    """Say whether a non-convex case is small enough to be solved exactly."""
    return case.steps == 1 or case.decisions <= REFINED_UP_TO_DECISIONS
