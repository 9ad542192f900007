"""Tables that set a policy or a tested plan beside its rivals."""

from collections.abc import Mapping
from typing import Any

from gspso.report.numbers import money
from gspso.report.words import words_for
from gspso.results.hedge import FORECAST
from gspso.results.operated import CONSTANT, WITHOUT_STORAGE
from gspso.results.sample import FORESIGHT

IN_SAMPLE = (
    "The policy is judged only in the scenarios that it was made from, which flatters it unless they are the whole "
    "tree of what can happen. scenarios.test_file judges it in others."
)
_GAINS = {CONSTANT: "the curves", FORECAST: "hedging", WITHOUT_STORAGE: "the storage"}


def rival_table(summary: Mapping[str, Any], key: str, sign: int) -> list[list[str]]:
    """Return the table of the summary's "policy" or "test". `sign` is -1 where a cost is shown."""
    if not (sample := summary.get(key)):
        return []
    policy = summary.get("policy", {})
    names = {FORESIGHT: f"perfect foresight, at {'best' if sign < 0 else 'most'}", FORECAST: "the forecast's plan"}
    stored_value = words_for(summary.get("kinds", ())).stored_value
    names |= {
        CONSTANT: f"one {stored_value}, {money(policy.get('constant_water_value'))}",
        WITHOUT_STORAGE: "no storage",
    }
    best = sample.get(FORESIGHT, {}).get("mean")

    def row(name: str, figures: Mapping[str, Any], own_sign: int = sign) -> list[str]:
        mean, high, cvar = figures["mean"], figures["high"], figures.get("cvar")
        if mean is None:
            return [name, "no mean", "", "", ""]
        share = f"{mean / best:.2%}" if best and cvar is not None and mean / best > 0 else ""
        half = money(None if high is None else high - mean)
        return [name, money(own_sign * mean), half, "" if cvar is None else money(sign * cvar), share]

    title = f"in {sample['count']} test scenarios" if key == "test" else f"in its own {sample['count']} scenarios"
    rows = [[title, f"expected {summary['shown_as']}", "± (95%)", "CVaR", "of foresight" * bool(best)]]
    rows.append(row("the policy" if policy else "the hedged plan", sample))
    rows += [row(name, sample[own]) for own, name in names.items() if own in sample]
    verb = "gain" if sign > 0 else "saving"
    return rows + [row(f"{verb} by {name}", sample[own]["gain"], 1) for own, name in _GAINS.items() if own in sample]
