"""The assets' accounts as a table, and the figures that lead a plant's report."""

from collections.abc import Mapping, Sequence
from typing import Any

from gspso.report.numbers import amount, money
from gspso.report.words import words_for

Records = Sequence[Mapping[str, Any]]
HEADINGS = {"energy_mwh": "energy, MWh", "pumped_mwh": "pumped, MWh", "curtailed_mwh": "curtailed, MWh"}
HEADINGS |= {"hours_on": "hours on", "starts": "starts", "cycles": "cycles"}
MOST_ASSETS, SHOWN_OF_MORE = 30, 10


def asset_table(records: Records, shown_as: str) -> list[list[str]]:
    """Return every asset of a small company, or the largest of a big one. Empty columns and rows are left out."""
    *assets, company = records
    count = len(assets) if len(assets) <= MOST_ASSETS else SHOWN_OF_MORE
    is_shown = {id(own) for own in sorted(assets, key=lambda own: -abs(own["revenue"]) - abs(own["cost"]))[:count]}
    rows, others = [own for own in assets if id(own) in is_shown], [own for own in assets if id(own) not in is_shown]
    are_batteries = all(own["kind"] == "battery" for own in assets if own["pumped_mwh"])
    headings = HEADINGS | ({"pumped_mwh": "charged, MWh"} if are_batteries else {})
    figures = [key for key in HEADINGS if any(own[key] for own in assets)]
    sums = ["profit", "revenue", "cost"] if shown_as == "profit" else ["cost"]
    if others:
        rows.append({"asset": f"{len(others)} others"} | {key: sum(own[key] for own in others) for key in sums})
    rows += [company] * (money(company["profit"]) != money(0))
    cells = (
        [own["asset"], *(money(own[key]) for key in sums), *(amount(own.get(key)) for key in figures)] for own in rows
    )
    return [["asset", *sums, *(headings[key] for key in figures)], *cells] if rows else []


def cards(records: Records) -> list[tuple[str, str]]:
    """Those that apply to the case's kinds of asset."""

    def known(key: str) -> list[float]:
        return [own[key] for own in records if own[key] is not None]

    farms = words_for([own["kind"] for own in records]).farms
    totals = {"energy, MWh": "energy_mwh", "starts": "starts", f"{farms} curtailed, MWh": "curtailed_mwh"}
    found = [(label, amount(sum(known(key)))) for label, key in totals.items() if known(key)]
    if cycles := known("cycles"):
        found.insert(2, ("cycles", " to ".join(dict.fromkeys(map(amount, (min(cycles), max(cycles)))))))
    return found
