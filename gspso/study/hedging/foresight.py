"""Perfect foresight: each scenario alone, where load and reserve may be missed at the plan's prices.

The searches meet all the load. HiGHS goes on from their schedules, and finds where a miss is cheaper.
"""

from dataclasses import replace

import numpy as np

from gspso.batch.monitor import Monitor
from gspso.case.plan import SALE
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.system import Imbalance
from gspso.results.outcome import Outcome
from gspso.results.progress import Progress
from gspso.results.sample import Judged, judged
from gspso.study.judging import highs_threads
from gspso.study.priced import PricedScenario, finish_of, offer_exact_commitments
from gspso.study.solve import solve_strictly
from gspso.study.study import Study


def _with_best_bid(case: Case) -> Case:
    """Return a case whose profit includes the bid that is best when both prices are known.

    Where they differ by more than the imbalance cost, that is one of the market's limits, whatever the schedule.
    In the other steps it is the net sale itself, which is as good as having no bid.
    """
    market, sides, spread = case.market, case.market.imbalance, case.intraday_price - case.energy_price
    buys, sells = spread > sides.long, -spread > sides.short
    is_bid = buys | sells
    changes = {
        "sold_mw": sells * market.sell_max_mw - buys * market.buy_max_mw,
        "intraday_price": np.where(is_bid, case.intraday_price, case.energy_price),
        "imbalance_cost": Imbalance.model_construct(short=is_bid * sides.short, long=is_bid * sides.long),
    }
    return case.model_copy(update={"market": market.model_copy(update=changes)})


def perfect_foresight(study: Study, hedged: list[Outcome], monitor: Monitor) -> Judged | None:
    """It could always do as under the `hedged` plan, with a true bid. None if the run must stop first."""
    monitor.say("Solving each scenario alone, to compare.")
    assert study.comparison is not None
    _, searching, algo, finishes_all = study.comparison
    cases, market = list(study.scenarios.values()), study.first_scenario.market
    if SALE in study.settings.scenarios.hold and market.intraday_price is not None and market.sold_mw is None:
        # The searches know nothing of the intraday price.
        cases, finishes_all = [*map(_with_best_bid, cases)], True
    found: list[Schedule | None] = [None] * len(hedged)
    if searching:
        result = solve_strictly(replace(study, settings=searching), monitor, "foresight", is_last=False)
        if result.cut_short:
            return None
        found = [outcome.schedule for outcome in result.scenarios]
    wanted = [place for place, schedule in enumerate(found) if finishes_all or schedule is None]
    progress, prices = Progress.blank(len(found), len(wanted), 0), study.settings.scenarios.miss_prices
    subjects = [
        PricedScenario(case, number, prices, algo.target_gap or 0, progress, monitor)
        for number, case in enumerate(cases)
    ]
    if finishes_all and not searching:
        offer_exact_commitments(study, subjects, monitor)
    for subject, own, known in zip(subjects, found, hedged, strict=True):
        subject.record(0, [own, known.schedule])
    finish = finish_of(subjects, wanted, algo, progress, monitor, keeps_checkpoints=False)
    return None if finish.run(highs_threads(study.settings)) else judged([subject.best for subject in subjects])
