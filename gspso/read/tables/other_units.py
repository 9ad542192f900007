"""The units of what is no power, energy, price or speed, and units that cannot be converted at all."""

import re

from gspso.case.keys import ENERGY, MONEY, POWER, PRICE, TIME, Quantity

_HOURS = {"s|secs?|seconds?": 1 / 3600, "min|mins|minutes?|minuten": 1 / 60, "d|days?|tage": 24.0}
# Outside brackets, `min` is a minimum and `day` may be anything.
_HOURS_UNBRACKETED = {"secs|seconds": 1 / 3600, "mins|minutes|minuten": 1 / 60, "days|tage": 24.0}
_TONNES = {"short tons?": 0.90718474, "t|tonnes?|tons?": 1.0, "kg": 1e-3, "g": 1e-6, "lbs?|pounds?": 4.5359237e-4}
_MWH = {"kwh": 1e-3, "mwh": 1.0, "gwh": 1e3}
_PER = r" ?(?:/|per |pro |je ) ?"
_FUEL = r"(?:m{0,2}|k|million )btu|[gmt]j|d?therms?|dth|mcf|bbl|[kmg]wh ?\(?(?:th|fuel|hhv|lhv|t\b)"
_PER_FUEL = re.compile(rf"{_PER}(?:{_FUEL})\w*")
_EMISSIONS = re.compile(rf"(?<![a-z])({'|'.join(_TONNES)})[ -]?(?:co[2₂] ?-?(?:eq?)?)?(?:{_PER}| )({'|'.join(_MWH)})")
# What a heading may say that does not fit the key, whatever the factor.
_MISFITS = {
    Quantity.EMISSION_RATE: _PER_FUEL,
    PRICE: re.compile(rf"{_PER}(?:(?:{_FUEL})\w*|(?:t|tonne|m[3³])\b)"),
    Quantity.PRICE_PER_TONNE: re.compile(rf"{_PER}(?:kg|lbs?|short ton|[kmg]wh)\b"),
    **dict.fromkeys((POWER, ENERGY), re.compile(r"\b(?:h?m[3³]|cfs|[gmt]j|m{0,2}btu)\b")),
    Quantity.FLOW: re.compile(r"\b(?:[kmg]wh?|cfs|l ?/ ?s|m[3³] ?/ ?[hd]|hm[3³])\b"),
    Quantity.VOLUME: re.compile(r"(?<!mio\. )(?<!mio )(?<!million )\b(?:[kmg]wh?|m[3³]|acre|af)\b"),
    **dict.fromkeys(
        (MONEY, Quantity.MONEY_PER_H),
        re.compile(r"(?<![a-z])(?:[kt](?:€|\$|£|eur\b|usd\b)|[$€£]'?000)|/ ?mw\b"),
    ),
}


def _words(heading: str) -> str:
    return heading.casefold().replace("_", " ")


def misfit(heading: str, quantity: Quantity) -> bool:
    return quantity in _MISFITS and bool(_MISFITS[quantity].search(_words(heading)))


def _size(sizes: dict[str, float], form: str, text: str) -> float | None:
    return next((size for unit, size in sizes.items() if re.search(form.format(unit), text)), None)


def other_factor(heading: str, quantity: Quantity) -> float:
    """From the unit that the heading states to the key's own."""
    words = _words(heading)
    if quantity is TIME:
        return (
            _size(_HOURS, r"[\[(](?:in )?(?:{})\.?[\])]", words)
            or _size(_HOURS_UNBRACKETED, r"\b(?:{})\b", words)
            or 1.0
        )
    if quantity is Quantity.EMISSION_RATE and (found := _EMISSIONS.findall(words)):
        # The first may be the key's own name.
        mass, energy = found[-1]
        return (_size(_TONNES, "^(?:{})$", mass) or 1.0) / _MWH[energy]
    return 0.01 if quantity is Quantity.SHARE_PER_H and "%" in words else 1.0
