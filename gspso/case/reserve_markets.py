"""A market for reserve, and what the assets may offer in it."""

from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from gspso.case.features import CALLED_RESERVE, RESERVE_MARKETS, Feature
from gspso.case.horizon import STEP_ROUNDING, Horizon
from gspso.case.keys import PLAIN, POWER, PRICE, SHARE, TIME, Key, Quantity
from gspso.case.records import Amount, Record, by_name
from gspso.case.series import Array, Series, Varying, VaryingAmount, VaryingNumber, filled, horizon_of

UP, DOWN = "up", "down"
# Of a lot: a total that misses a whole number of them by less is one.
LOT_ROUNDING = 1e-5
Offers = Annotated[dict[str, Amount], BeforeValidator(by_name)]


def offers_key(feature: Feature) -> Key:
    return Key(POWER, "by [reserve market](markets.md#reserve-markets), the most that it offers", feature, "none")


def _key(quantity: Quantity, meaning: str, **more: Any) -> Key:
    return Key(quantity, meaning, RESERVE_MARKETS, **more)


class Offer(NamedTuple):
    """One asset in one market. A schedule has a row for each."""

    asset: str
    market: str
    most_mw: float


class ReserveMarket(Record):
    direction: Annotated[
        Literal["up", "down", "both"], _key(PLAIN, "`up`, `down`, or `both`: the same MW each way, paid once")
    ]
    price: Annotated[Series, _key(PRICE, "what a MW earns in an hour")] = filled()
    block_h: Annotated[
        Amount | None, _key(TIME, "the total offer is the same throughout a block", default="one step", lifted=None)
    ] = None
    block_offset_h: Annotated[Amount, _key(TIME, "blocks count from so many hours after midnight")] = 0.0
    sustain_h: Annotated[Amount, _key(TIME, "how long a plant must be able to deliver", lifted=0)] = 1.0
    from_standstill: Annotated[
        bool, _key(PLAIN, "a call leaves a plant time to start or stop a machine", lifted=True)
    ] = False
    min_mw: Annotated[
        VaryingAmount, _key(POWER, "the least total offer, such as what is sold already", is_known_ahead=True, lifted=0)
    ] = 0.0
    max_mw: Annotated[
        VaryingAmount | None, _key(POWER, "the most that the market takes", default="no limit", lifted=None)
    ] = None
    initial_mw: Annotated[
        Amount | None,
        _key(POWER, "the first block's total offer, if it is sold. `start_from` sets it", default="open", lifted=None),
    ] = None
    undelivered_price: Annotated[
        Amount | None,
        _key(
            PRICE,
            "on what is not delivered of `initial_mw` or `sold_mw`",
            default="`scenarios.reserve_shortfall_price`",
        ),
    ] = None
    """A study sets it. It stays None for a block that an earlier window has sold, which must be delivered."""
    sold_mw: Annotated[
        VaryingAmount | None,
        _key(POWER, "the total offer that is sold already. `sold_from` sets it", default="open", is_known_ahead=True),
    ] = None
    sold_until_h: Annotated[
        Amount | None, _key(TIME, "`sold_mw` stands for so many hours, and the rest are open", default="all")
    ] = None
    lot_mw: Annotated[
        Annotated[Amount, Field(gt=0)] | None, _key(POWER, "the total offer is a multiple of this", lifted=None)
    ] = None
    called_share: Annotated[
        VaryingAmount,
        Key(SHARE, "of an offer that is called, as a mean over the step; for `both`, each way", CALLED_RESERVE),
    ] = 0.0
    called_price: Annotated[
        VaryingNumber | None,
        _key(PRICE, "on called energy: earned upward, and paid downward", default="`energy_price`"),
    ] = None

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        horizon = horizon_of(info)
        for key, least_steps in (("block_h", 1), ("block_offset_h", 0)):
            hours = getattr(self, key)
            steps = least_steps if hours is None else hours * horizon.steps_per_hour
            if round(steps) < least_steps or abs(steps - round(steps)) > STEP_ROUNDING:
                raise ValueError(
                    f"{key} ({hours:g}) is no multiple of the step of {horizon.step_minutes} minutes; "
                    "change it, or step_minutes"
                )
        if self.block_offset_h and self.block_h is None:
            raise ValueError("block_offset_h says where blocks begin, so it needs their length, block_h")
        if (most_share := np.max(self.called_share)) > 1:
            raise ValueError(f"called_share is a share of at most 1, not {most_share:g}; write 0.2 for 20%")
        least_mw, most_mw = self._stated_range_mw(horizon)
        for step in np.flatnonzero(least_mw > most_mw)[:1]:
            where = f"in {'the block of ' * bool(self.block_h)}{horizon.name_of(step)}"
            if self.lot_mw and np.all(self.min_mw <= (self.max_mw if self.max_mw is not None else np.inf)):
                raise ValueError(
                    f"no multiple of lot_mw ({self.lot_mw:g}) lies from min_mw to max_mw {where}; widen them"
                )
            raise ValueError(f"min_mw ({least_mw[step]:g}) is above max_mw ({most_mw[step]:g}) {where}; lower it")
        if fault := self.fault_of_sold(horizon):
            raise ValueError(fault)
        return self

    def fault_of_sold(self, horizon: Horizon) -> str | None:
        """Say what is wrong with `sold_mw`, if anything is."""
        if self.sold_mw is None:
            return None if self.sold_until_h is None else "sold_until_h says how long sold_mw stands; add that"
        sold_mw = np.where(self._stands(horizon), self.sold_mw, -1)
        for step in np.flatnonzero(self.by_block(horizon, np.maximum, sold_mw) != sold_mw)[:1]:
            return f"sold_mw changes or ends within the block of {horizon.name_of(step)}; check block_h and the times"
        return None

    def goes(self, side: str) -> bool:
        return self.direction in (side, "both")

    def blocks(self, horizon: Horizon) -> NDArray[np.int64]:
        """[step]: the number of its block."""
        return horizon.blocks(self.block_h, self.block_offset_h) if self.block_h else np.arange(horizon.steps)

    def is_under_way(self, horizon: Horizon) -> bool:
        """Say whether the horizon begins within one of its blocks."""
        return self.block_h is not None and horizon.begins_within_a_block(self.block_h, self.block_offset_h)

    def by_block(self, horizon: Horizon, extreme: np.ufunc, values: Varying) -> Array:
        """[step]: the `extreme` of the `values` in each step's block."""
        blocks = self.blocks(horizon)
        firsts = np.flatnonzero(np.diff(blocks, prepend=-1))
        return extreme.reduceat(np.broadcast_to(values, horizon.steps), firsts)[blocks]

    def _stands(self, horizon: Horizon) -> NDArray[np.bool_]:
        """[step]: say where the total offer is `sold_mw`."""
        begins_h = horizon._hours_before + np.arange(horizon.steps) * horizon.step_h / horizon.stretch
        until_h = np.inf if self.sold_until_h is None else self.sold_until_h
        return (begins_h < until_h - STEP_ROUNDING / 12) & (self.sold_mw is not None)

    def is_sold(self, horizon: Horizon) -> NDArray[np.bool_]:
        """[step]: say where the total offer is `sold_mw` or `initial_mw`."""
        return self._stands(horizon) | (self.initial_mw is not None and self.blocks(horizon) == 0)

    def in_whole_lots(self, total_mw: Array, rounded: np.ufunc) -> Array:
        """Return totals as multiples of `lot_mw`, by np.ceil or np.floor."""
        if not self.lot_mw:
            return total_mw
        return (
            self.lot_mw * rounded(total_mw / self.lot_mw + (LOT_ROUNDING if rounded is np.floor else -LOT_ROUNDING))
            + 0.0
        )

    def may_fall_short(self, horizon: Horizon) -> NDArray[np.bool_]:
        """[step]: say where the assets may deliver less than the total offer, at `undelivered_price`."""
        return self.is_sold(horizon) & (self.undelivered_price is not None)

    def range_mw(self, horizon: Horizon) -> tuple[Array, Array]:
        """Return the least and the most total offer, each [step]. `min_mw` and `max_mw` also bind `initial_mw`."""
        least_mw, most_mw = self._stated_range_mw(horizon)
        if self.initial_mw is None and self.sold_mw is None:
            return least_mw, most_mw
        is_sold, sold_mw = self.is_sold(horizon), np.clip(self.initial_mw or 0, least_mw, most_mw)
        if self.sold_mw is not None:
            sold_mw = np.where(self._stands(horizon), self.sold_mw, sold_mw)
        return np.where(is_sold, sold_mw, least_mw), np.where(is_sold, sold_mw, most_mw)

    def _stated_range_mw(self, horizon: Horizon) -> tuple[Array, Array]:
        """Return `min_mw` and `max_mw` by step, in whole lots. What holds in one step holds for its whole block."""
        least_mw = self.by_block(horizon, np.maximum, self.min_mw)
        most_mw = self.by_block(horizon, np.minimum, np.inf if self.max_mw is None else self.max_mw)
        return self.in_whole_lots(least_mw, np.ceil), self.in_whole_lots(most_mw, np.floor)
