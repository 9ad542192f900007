"""A bid curve: for each step, volumes that rise with the price at which the auction clears."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gspso.case.schema import Case
from gspso.case.series import Array

BidCurve = Array
"""[price and volume, band, step]. A band holds from its price on. The first has -inf, and one that is not used inf."""
# Prices that are taken from quantiles keep so many significant digits.
PRICE_DIGITS = 4


def curve_of(prices: Array, volumes_mw: Array) -> BidCurve:
    """Make a curve from the rising prices that part its bands, and from volumes [band, step] or [step]."""
    return np.array(np.broadcast_arrays(np.append(-np.inf, prices)[:, None], volumes_mw))


def bands_at(curve: BidCurve, price: Array) -> NDArray[np.int64]:
    """Return the band in which each step's price lies."""
    return (curve[0] <= price).sum(0) - 1


def cleared_mw(curve: BidCurve, price: Array) -> Array:
    """Return what the auction takes in each step, at these prices."""
    return curve[1, bands_at(curve, price), np.arange(len(price))]


def quantile_prices(cases: Sequence[Case], probabilities: Array, count: int) -> Array:
    """Return so many prices that part all the scenarios' steps into equally likely bands. Repeats become inf."""
    prices, shares = np.array([case.energy_price for case in cases]), np.arange(1, count + 1) / (count + 1)
    weights = np.broadcast_to(probabilities[:, None], prices.shape)
    # A price itself belongs to the band above it, so the lowest would leave a band empty.
    above_lowest = prices[prices > prices.min()].min(initial=np.inf)
    found = np.quantile(prices, shares, weights=weights, method="inverted_cdf").clip(min=above_lowest)
    found = found[np.isfinite(found)]
    scale = 10.0 ** (PRICE_DIGITS - 1 - np.floor(np.log10(np.abs(prices).max() or 1)))
    found = np.unique(np.floor(found * scale + 1e-9) / scale)
    return np.append(found, np.full(count - len(found), np.inf))


def _deliverable_mw(case: Case, on: Array | None) -> Array:
    """Return the least and the most net sale [side, step] that the assets could deliver, whatever their water."""
    must, may = case.commitment_limits() if on is None else (on, on)
    caps_mw = np.reshape([np.broadcast_to(unit.cap_mw, case.steps) for unit in case.thermal.values()], may.shape)
    least_mw = case.floor_mw @ must + case.farms("min_mw").sum(0) - case.plant_series("pump_max_mw").sum(0)
    most_mw = (caps_mw * may).sum(0) + case.farms("available_mw").sum(0) + case.plant_series("generate_max_mw").sum(0)
    return np.array([least_mw, most_mw]) - case.load_mw


def with_cautious_gaps(curve: BidCurve, cases: Sequence[Case], on: Array | None) -> BidCurve:
    """Give each band in which no scenario falls the smallest trade that its neighbours' volumes allow.

    A company that must trade, such as one with more load than plants, keeps what it cannot do without. `on` is the
    commitment, if the plan holds one.
    """
    is_seen, steps = np.zeros(curve.shape[1:], bool), np.arange(curve.shape[-1])
    for case in cases:
        is_seen[bands_at(curve, case.energy_price), steps] = True
    below = np.maximum.accumulate(np.where(is_seen, curve[1], -np.inf))
    above = np.minimum.accumulate(np.where(is_seen, curve[1], np.inf)[::-1])[::-1]
    least_trade_mw = np.clip(0, *np.mean([_deliverable_mw(case, on) for case in cases], 0))
    return np.array([curve[0], np.maximum.accumulate(least_trade_mw.clip(below, above)) + 0.0])
