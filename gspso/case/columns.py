"""The columns of a schedule that a limit may weigh, by their names in schedule.csv."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from gspso.case.reserve_markets import Offer
from gspso.case.schedule import LOSSES, SALE

# These follow from a schedule's fields.
STARTS, LOST, CALLED_UP, CALLED_DOWN = "starts", "lost_mw", "called_up_mw", "called_down_mw"
# For each kind of asset, its columns' endings and the fields of `Schedule` that hold them.
FIELDS = {
    "thermal": {"on": "on", "mw": "thermal_mw", "reserve_mw": "reserve_mw", "starts": STARTS},
    "wind": {"mw": "wind_mw"},
    "storage": {key: key for key in ("generate_mw", "pump_mw", "spill_mw", CALLED_UP, CALLED_DOWN)}
    | {"reserve_mw": "storage_reserve_mw"},
}


class Column(NamedTuple):
    field: str
    row: int = 0
    asset: str | None = None


def offer_column(offer: Offer) -> str:
    return f"{offer.asset}.{offer.market}.mw"


def named_columns(assets: Mapping[str, Iterable[str]], offers: Iterable[Offer]) -> Iterator[tuple[str, Column]]:
    """`assets` has their names, by kind."""
    for kind, names in assets.items():
        for row, name in enumerate(names):
            yield from ((f"{name}.{ending}", Column(field, row, name)) for ending, field in FIELDS[kind].items())
    yield from ((offer_column(offer), Column("offer_mw", row, offer.asset)) for row, offer in enumerate(offers))
    yield from ((SALE, Column("net_sale_mw")), (LOSSES, Column(LOST)))
