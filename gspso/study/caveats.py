"""What a run must say of itself, so that its figures are not taken for more than they are."""

from collections.abc import Iterator

import numpy as np

from gspso.case.columns import CALLED_UP
from gspso.case.plan import COMMITMENT, OFFERS, SALE, STORAGE, parts_to_decide
from gspso.errors import listed
from gspso.results.outcome import Cause, Failure
from gspso.results.result import Result
from gspso.study.study import Study

MOST_LISTED = 5
_DECISIONS = {COMMITMENT: "which units are on", STORAGE: "the storage plants' flows", SALE: "the sale"}
_DECISIONS[OFFERS] = "the offers of reserve"


def _position(study: Study) -> Iterator[str]:
    if study.case.market.sold_mw is not None and SALE in study.settings.scenarios.hold:
        yield "The sale that is held is market.sold_mw, which stands already."


def _idle_markets(study: Study) -> Iterator[str]:
    offered = {offer.market for offer in study.case.offers}
    if idle := listed((name for name in study.case.reserve_markets if name not in offered), MOST_LISTED):
        yield f"No asset has `offers` in {idle}, so nothing is earned there."


def _decided_ahead(study: Study) -> Iterator[str]:
    """Say what a backtest holds, since that follows from the case unless scenarios.hold names it."""
    if study.actual is None:
        return
    ahead = [part for part in parts_to_decide(study.every_case) if part in study.settings.scenarios.hold]
    prices = "the real price of energy" if SALE in ahead else "the forecast's prices"
    if study.settings.rolling.sees_prices:
        prices = "the real prices, as rolling.sees_prices asks"
    yield (
        f"Decided ahead: {', '.join(_DECISIONS[part] for part in ahead) or 'nothing'}. "
        f"The rest is dispatched on what really happened, and on {prices}."
    )


def _no_customer(study: Study) -> Iterator[str]:
    cases = study.every_case
    if any(case.energy_price.any() for case in cases) and not any(c.load_mw.any() or c.has_market for c in cases):
        yield (
            "The case has prices, but neither load nor market, so its energy earns 0. "
            "Set market.sell_max_mw, and market.buy_max_mw for pumping."
        )


def _narrowed_bid(study: Study) -> Iterator[str]:
    asked, markets = study.settings.scenarios, (case.market for case in study.scenarios.values())
    if asked.is_hedged and SALE in asked.hold and np.ptp([(m.sell_max_mw, m.buy_max_mw) for m in markets], 0).any():
        yield "The market's limits differ between the scenarios, and the bid keeps within those of every one."


def _curve_beside_a_commitment(study: Study) -> Iterator[str]:
    asked = study.settings.scenarios
    if asked.bid_prices is not None and COMMITMENT in asked.hold and study.case.thermal:
        yield (
            "The plan also holds which units are on, so the bid curve can start or stop none. If they are committed "
            "after the auction, leave commitment out of scenarios.hold."
        )


def _uncounted_calls(study: Study) -> Iterator[str]:
    for name, weights in study.case.weighed().items():
        counted = {own.asset for own in weights if own.field == CALLED_UP}
        for asset in (own.asset for own in weights if own.field == "generate_mw" and own.asset not in counted):
            if asset and study.first_scenario.is_called(asset):
                yield f"limits.{name} leaves out the energy that is called; to count it, add {asset}.{CALLED_UP}."


def _extra_cost(study: Study) -> Iterator[str]:
    if study.settings.has_front:
        yield "The trials have different weights of algo.extra_cost, which their profits leave out; see front.csv."
    elif study.settings.has_extra_cost:
        yield "The result includes algo.extra_cost, for which no bound and no marginal prices are known."


def _refuted_bounds(result: Result) -> Iterator[str]:
    proofs = [result.hedge.proof] if result.hedge else [outcome.proof for outcome in result.scenarios]
    if any(proof.is_refuted for proof in proofs):
        yield (
            "A solver gave a bound below the validated profit. That is a fault, so the run has no bound, and its "
            "schedule may be far from the best. Look for ratings, levels or costs many orders of magnitude apart."
        )


def _blame_failures(result: Result, failures: list[str]) -> Iterator[str]:
    """Where HiGHS has failed, a missing schedule says nothing of the case."""
    if not failures:
        return
    text = f"HiGHS failed ({listed(dict.fromkeys(failures), MOST_LISTED)})"
    mend = "look for ratings, levels or costs many orders of magnitude apart"
    for outcome in result.scenarios:
        if outcome.failure and outcome.failure.kind in (Cause.NOT_FOUND, Cause.PLAN_NOT_KEPT):
            outcome.failure = Failure(
                Cause.SOLVER_FAILED, f"{text}, and left no schedule, though one may exist; {mend}"
            )
    yield f"{text} in {len(failures)} of its runs. The schedules are validated, but may be poor; {mend}."


def add_caveats(study: Study, result: Result, failures: list[str]) -> None:
    """`failures` are those of HiGHS during the run."""
    kinds = (
        _decided_ahead,
        _position,
        _idle_markets,
        _no_customer,
        _narrowed_bid,
        _curve_beside_a_commitment,
        _uncounted_calls,
        _extra_cost,
    )
    result.caveats += [line for of in kinds for line in of(study)]
    result.caveats += [*_refuted_bounds(result), *_blame_failures(result, failures)]
