"""A water value that falls as the reservoir fills."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, WrapValidator

from gspso.case.keys import ENERGY, PLAIN, PRICE, Key
from gspso.case.records import Amount, Number, NumberRows, Numbers, Record, checked
from gspso.case.series import Array, Varying


class WaterCurve(Record):
    """Each band's value holds from its level to the next band's. The first and the last band have no end.

    A curve that comes from a policy also has the values that hold before the case's end, for rolling windows.
    """

    from_mwh: Annotated[Array, Key(ENERGY, "[band], rising")]
    value: Annotated[Array, Key(PRICE, "[band], never rising")]
    earlier_h: Annotated[Array | None, Key(PLAIN, "[time]: real hours since the case's start, rising from 0")] = None
    earlier: Annotated[Array | None, Key(PRICE, "[time, band]: the values from then on")] = None

    def gain(self, first_mwh: Varying, last_mwh: Varying) -> Any:
        """Return the curve's integral from one level to another. Either may be an array of levels."""
        low, high = np.append(-np.inf, self.from_mwh[1:]), np.append(self.from_mwh[1:], np.inf)
        first, last = (np.expand_dims(own, -1).clip(low, high) for own in (first_mwh, last_mwh))
        return (last - first) @ self.value

    def value_at(self, level_mwh: Varying) -> Any:
        """Return the value of a little more water at this level."""
        return self.value[(np.searchsorted(self.from_mwh, level_mwh, "right") - 1).clip(0)]

    def after(self, hours: float) -> "WaterCurve":
        """Return the curve that holds so many hours after the case's start, and before its end."""
        if self.earlier is None or self.earlier_h is None:
            return self
        return curve_of(self.from_mwh, self.earlier[np.searchsorted(self.earlier_h, hours, "right") - 1])

    def between(self, low_mwh: float, high_mwh: float) -> "WaterCurve":
        """Return the curve with only the bands that these levels touch."""
        bands = slice(max(self.from_mwh.searchsorted(low_mwh) - 1, 0), self.from_mwh.searchsorted(high_mwh) + 1)
        return curve_of(self.from_mwh[bands], self.value[bands])

    def steered(self, low_mwh: float, high_mwh: float, price: float) -> "WaterCurve":
        """Return the curve with a value of at least `price` below one level, and at most minus that above another."""
        levels = np.unique([*self.from_mwh, low_mwh - 1, low_mwh, high_mwh])
        value = self.value_at(levels)
        value = np.where(levels >= high_mwh, np.minimum(value, -price), value)
        return curve_of(levels, np.where(levels < low_mwh, np.maximum(self.value_at(levels), price), value))


def curve_of(from_mwh: Any, value: Any) -> WaterCurve:
    """Make a curve of a solver's own numbers, which are not checked."""
    return WaterCurve.model_construct(from_mwh=np.asarray(from_mwh, float), value=np.asarray(value, float))


def as_curve(water_value: float | WaterCurve | None) -> WaterCurve:
    """Return any plant's water_value as a curve."""
    return water_value if isinstance(water_value, WaterCurve) else curve_of([0], [water_value or 0])


class _Band(Record):
    from_mwh: Amount
    value: Number


class _Table(Record):
    """This is how a case stores the curves that it has taken from a policy."""

    from_mwh: Numbers
    value: Numbers
    earlier_h: Numbers
    earlier: NumberRows


def _from_table(given: Mapping[str, Any]) -> WaterCurve:
    if "earlier" not in given:
        raise ValueError("must be a number, a list of {from_mwh, value}, or {run: FOLDER}")
    table = checked(_Table, given)
    is_square = {len(row) for row in (table.value, *table.earlier)} == {len(table.from_mwh)}
    if not (is_square and table.earlier_h[:1] == (0,) and len(table.earlier_h) == len(table.earlier)):
        raise ValueError("earlier needs a row for each of earlier_h, which begins with 0, and a value for each level")
    return WaterCurve.model_construct(None, **{key: np.array(own) for key, own in table})


def _from_bands(given: list[Any] | tuple[Any, ...]) -> WaterCurve:
    if not given:
        raise ValueError("a curve needs at least one {from_mwh, value}")
    bands = [checked(_Band, band, f"entry {number}") for number, band in enumerate(given, 1)]
    return curve_of([band.from_mwh for band in bands], [band.value for band in bands])


def _number_or_curve(given: Any, as_number: Any) -> Any:
    if not isinstance(given, Mapping | list | tuple):
        return as_number(given)
    curve = _from_table(given) if isinstance(given, Mapping) else _from_bands(given)
    if (np.diff(curve.from_mwh) <= 0).any():
        raise ValueError("from_mwh must rise from each entry to the next")
    for values in (curve.value, *(() if curve.earlier is None else curve.earlier)):
        for band in np.flatnonzero(np.diff(values) > 0)[:1]:
            raise ValueError(
                f"the value rises from {values[band]:g} to {values[band + 1]:g} at {curve.from_mwh[band + 1]:g} MWh, "
                "but further water can only be worth the same or less"
            )
    return curve


def _written(value: float | WaterCurve | None) -> Any:
    if not isinstance(value, WaterCurve):
        return value
    if value.earlier is not None:
        return {key: own.tolist() for key, own in value}
    bands = zip(value.from_mwh.tolist(), value.value.tolist(), strict=True)
    return [{"from_mwh": from_mwh, "value": own} for from_mwh, own in bands]


WaterValue = Annotated[Number | None, WrapValidator(_number_or_curve), PlainSerializer(_written, Any)]
"""A number, or a `WaterCurve`."""
