"""A limit on a weighted sum of a schedule's columns: a carbon cap, a contract, a warranty or a shared cable.

A *span* is what it holds for: a step, a day or the horizon.
"""

from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, PrivateAttr, ValidationInfo, model_validator

from gspso.case.features import LIMITS
from gspso.case.horizon import DAY_H, Horizon
from gspso.case.keys import PLAIN, Key
from gspso.case.records import Amount, Number, Record, by_name
from gspso.case.schedule import SIGNED_COLUMNS
from gspso.case.series import Array, VaryingNumber, horizon_of

STEP, DAY, HORIZON = "step", "day", "horizon"
# A weight counts for the limit's `grain` down to this share of the largest.
LEAST_WEIGHT_SHARE = 1e-3


def _key(meaning: str, **more: Any) -> Key:
    return Key(PLAIN, meaning, LIMITS, **more)


class Beyond(NamedTuple):
    """What a span adds to a limit's sum outside a part of the horizon, as far as that is known."""

    least: float
    most: float


class _Cut(NamedTuple):
    """The spans that a part of the horizon touches."""

    low: Array
    """[span], as is the next: for the whole of each."""
    high: Array
    before: Beyond | None
    """None if the first span begins with the part, and the next if the last one ends with it."""
    after: Beyond | None


class Limit(Record):
    of: Annotated[dict[str, Number], BeforeValidator(by_name), _key("a weight for each column that counts")]
    min: Annotated[VaryingNumber | None, _key("the least sum", is_known_ahead=True, lifted=None)] = None
    max: Annotated[VaryingNumber | None, _key("the most", is_known_ahead=True, lifted=None)] = None
    per: Annotated[
        Literal["step", "day", "horizon"], _key("or `day`, or `step`. Only with `step` may those two be series")
    ] = "horizon"
    excess_price: Annotated[
        Amount | None, _key("with it the limit may be broken, at this price for each of its units", default="none")
    ] = None
    _cut: _Cut | None = PrivateAttr(default=None)

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        if not any(self.of.values()):
            raise ValueError("`of` weighs nothing; give a column and its weight, as in {Coal.mw: 0.9}")
        if self.min is None and self.max is None:
            raise ValueError("needs min, max or both")
        for key in ("min", "max"):
            if self.per != STEP and np.ndim(getattr(self, key)):
                raise ValueError(f"{key} is a series, but per is {self.per}; give one number, or per: step")
        if self.min is not None and self.max is not None and np.any(is_above := self.min > self.max):
            where = f" in {horizon_of(info).name_of(int(np.argmax(is_above)))}" * np.ndim(is_above)
            raise ValueError(f"min is above max{where}; lower it")
        return self

    @property
    def grain(self) -> float:
        """What a MW or a start adds to the sum, by which its tolerance and its rows are scaled."""
        weights = np.abs([weight for weight in self.of.values() if weight])
        return float(weights.min().clip(LEAST_WEIGHT_SHARE * weights.max()))

    @property
    def unknown(self) -> Beyond:
        """What any hours can add, by the signs of the weights alone."""
        may_fall, may_rise = (
            any(weight * sign > 0 or (weight and name in SIGNED_COLUMNS) for name, weight in self.of.items())
            for sign in (-1, 1)
        )
        return Beyond(-np.inf if may_fall else 0.0, np.inf if may_rise else 0.0)

    def spans(self, horizon: Horizon) -> NDArray[np.int64]:
        """[step]: the number of its span."""
        return horizon.blocks(DAY_H) if self.per == DAY else np.arange(horizon.steps) * (self.per == STEP)

    def _whole(self, horizon: Horizon) -> _Cut:
        if self._cut:
            # Its own keys may have been lifted since.
            return self._cut._replace(
                low=self._cut.low if self.min is not None else np.full_like(self._cut.low, -np.inf),
                high=self._cut.high if self.max is not None else np.full_like(self._cut.high, np.inf),
            )
        shares = horizon.day_shares() if self.per == DAY else np.ones(horizon.steps if self.per == STEP else 1)
        low, high = (-np.inf if self.min is None else self.min), (np.inf if self.max is None else self.max)
        return _Cut(shares * low, shares * high, None, None)

    def range(self, horizon: Horizon) -> tuple[Array, Array]:
        """The least and the most sum within the `horizon`: each [span]."""
        whole = self._whole(horizon)
        low, high = whole.low.copy(), whole.high.copy()
        for span, beyond in ((0, whole.before), (-1, whole.after)):
            if beyond:
                low[span], high[span] = low[span] - beyond.most, high[span] - beyond.least
        return low, high

    def price_of_excess(self, horizon: Horizon) -> float:
        """Return what a span's excess of 1 costs. That of a step is paid for the step's share of an hour."""
        return (self.excess_price or 0) * (horizon.step_h / horizon.stretch if self.per == STEP else 1)

    @property
    def earlier_excess(self) -> float:
        """Return the excess that the hours before a part have made certain, and have been charged for."""
        if not (cut := self._cut) or not cut.before:
            return 0.0
        least, most = np.add(cut.before, self.unknown)
        return max(least - cut.high[0], cut.low[0] - most, 0.0)

    def is_met(self, horizon: Horizon, use: Array, tolerance: float) -> NDArray[np.bool_]:
        """[span]: whether the sum of `use` [step] has reached the min or the max."""
        (low, high), sums = self.range(horizon), np.bincount(self.spans(horizon), use)
        return np.minimum(sums - low, high - sums) <= tolerance * self.grain

    @property
    def before(self) -> Beyond | None:
        return self._cut and self._cut.before

    @property
    def after(self) -> Beyond | None:
        return self._cut and self._cut.after

    def _with(self, cut: _Cut) -> Self:
        limit = self.model_copy()
        limit._cut = cut
        return limit

    def part(self, horizon: Horizon, steps: slice) -> Self:
        """For some of the `horizon`'s steps, with nothing known of the others."""
        if self.per == STEP:
            return self
        whole, spans = self._whole(horizon), np.pad(self.spans(horizon), 1, constant_values=-1)
        earlier, first, last, later = spans[[steps.start, steps.start + 1, steps.stop, steps.stop + 1]]
        before = self.unknown if earlier == first else whole.before if earlier < 0 else None
        after = self.unknown if later == last else whole.after if later < 0 else None
        return self._with(_Cut(whole.low[first : last + 1], whole.high[first : last + 1], before, after))

    def between(self, before: Beyond | None = None, after: Beyond | None = None) -> Self:
        """Of a `part`: with more known of the spans that it cuts."""
        if not (cut := self._cut):
            return self
        return self._with(
            cut._replace(before=cut.before and (before or cut.before), after=cut.after and (after or cut.after))
        )
