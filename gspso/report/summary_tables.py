"""Makes the small tables of a run's summary, for the terminal and for the report."""

from collections.abc import Mapping
from typing import Any

from gspso.report.numbers import amount, money, percent
from gspso.report.words import Words, words_for
from gspso.results.operated import FORESIGHT_METHOD
from gspso.results.outcome import MISSES, UNDELIVERED
from gspso.results.water_misses import WATER

PLAN_NAMES = {"hedged": "the hedged plan", "forecast": "the forecast's plan", "perfect_foresight": "perfect foresight"}
CHANCE_NAMES = {"shortfall_chance": "chance of a shortfall", "reserve_shortfall_chance": "of short reserve"}
BASELINE_NAMES = {
    "first_swarm": "the first swarm",
    "random_sampling": "random sampling, at an equal budget",
    "constant_particle": "the best particle with equal genes",
}
_BOUND_NAMES = {
    "lp": "linear relaxation",
    "milp": "branch and bound",
    "prices": "price relaxation",
    "groups": "relaxations of groups",
    "blocks": "blocks of steps",
    "dual": "Lagrangian relaxation",
    FORESIGHT_METHOD: "perfect foresight",
}


def sign_of(summary: Mapping[str, Any]) -> int:
    """Return -1 where a case without prices is shown as a cost, and else 1."""
    return -1 if summary["shown_as"] == "cost" else 1


def is_a_study_of_swarms(summary: Mapping[str, Any]) -> bool:
    return summary["settings"]["algo"]["kind"] in ("swarm", "bacteria") and not summary.keys() & {
        "scenarios",
        "rolling",
    }


def headline(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return the rows of the profit, the bound and the gap."""
    sign, is_batch = sign_of(summary), "scenarios" in summary
    value, bound = summary["profit"]["mean" if is_batch else "max"], summary["bound"]
    method = " and ".join(_BOUND_NAMES.get(name, name) for name in summary["bound_method"].split("+"))
    hedge = summary.get("hedge")
    rows = [(f"{'mean' if is_batch else 'best'} {summary['shown_as']}", money(None if value is None else sign * value))]
    if rolled := summary.get("rolling"):
        part = f" in the first {rolled['hours_done']} of {rolled['hours']} hours" * (
            rolled["hours_done"] < rolled["hours"]
        )
        rows = [(summary["shown_as"] + part, money(sign * rolled["profit"]))]
    if free := unpriced_misses(summary):
        rows[0] = (f"{rows[0][0]}, with unpriced {' and '.join(free).replace('_', ' ')}", rows[0][1])
    if hedge and hedge["risk_weight"]:
        rows.append(
            (f"objective, with {hedge['risk_weight']:g} on the CVaR", money(sign * (value := hedge["objective"])))
        )
    if bound is not None:
        mean = "mean " * (is_batch and not hedge)
        rows += [
            (f"{mean}{'upper' if sign > 0 else 'lower'} bound ({method})", money(sign * bound)),
            (f"{mean}gap", percent(summary["gap"]) if summary["gap"] is not None else f"{money(bound - value)} in all"),
        ]
    is_searched = (
        value is not None and summary["evaluations"] and summary.get("scenarios", {}).get("perfect_foresight", True)
    )
    if "finish" in summary["seconds"] and is_searched:
        alone = summary["search_profit"]
        rows.insert(1, ("the search alone, before HiGHS", "no schedule" if alone is None else money(sign * alone)))
    return rows


def spread_table(summary: Mapping[str, Any]) -> list[list[str]]:
    shown, batch = summary[summary["shown_as"]], summary.get("scenarios")
    feasible = (
        f"{batch['feasible']} of {batch['count']} scenarios"
        if batch
        else f"{summary['feasible_trials']} of {summary['trials']} trials"
    )
    return [["", *shown, "feasible"], [summary["shown_as"], *map(money, shown.values()), feasible]]


def words_of(summary: Mapping[str, Any]) -> Words:
    return words_for(summary.get("kinds", ()))


def named_terms(summary: Mapping[str, Any]) -> dict[str, float]:
    """Return the terms of the profit by the words for them."""
    words = words_of(summary)
    names = {"thermal_om_cost": "thermal O&M cost", "wind_om_cost": f"{words.farms} O&M cost", "co2_cost": "CO2 cost"}
    names |= {"storage_om_cost": "storage O&M cost", "water_value": f"{words.stored} gained"}
    return {names.get(key, key.replace("_", " ")): value for key, value in summary["profit_terms"].items()}


def term_table(summary: Mapping[str, Any]) -> list[list[str]]:
    """Return the terms of the profit that are not 0."""
    return [[name, money(sign_of(summary) * value)] for name, value in named_terms(summary).items() if round(value, 6)]


def market_table(summary: Mapping[str, Any]) -> list[list[str]]:
    headings = {"income": "income", "mean_mw": "mean offer, MW", f"{UNDELIVERED}_mwh": "undelivered, MWh"}
    headings |= {"called_up_mwh": "called up, MWh", "called_down_mwh": "down, MWh", "called_income": "their income"}
    if not (markets := summary.get("reserve_markets")):
        return []
    keys = [key for key in headings if key in next(iter(markets.values()))]
    rows = [[name, *(money(own[key]) for key in keys)] for name, own in markets.items()]
    return [["reserve market", *(headings[key] for key in keys)], *rows]


def limit_table(summary: Mapping[str, Any]) -> list[list[str]]:
    rows = [["limit", "per", "min", "max", "use", "at the limit", "shadow price"]]
    for name, own in summary.get("limits", {}).items():
        use = " to ".join(dict.fromkeys(map(amount, (own["lowest"], own["highest"]))))
        binds = f"{own['spans_at_the_limit']:.4g} of {own['spans']:g} {own['per']}s"
        if own["per"] == "horizon":
            binds = {0: "no", 1: "yes"}.get(own["spans_at_the_limit"], f"{own['spans_at_the_limit']:.0%} of the time")
        rows.append([name, own["per"], amount(own["min"]), amount(own["max"]), use, binds, money(own["shadow_price"])])
    if any("excess" in own for own in summary.get("limits", {}).values()):
        bills = ([amount(own.get("excess")), money(own.get("excess_cost"))] for own in summary["limits"].values())
        rows = [row + more for row, more in zip(rows, [["excess", "its cost"], *bills], strict=True)]
    return rows if rows[1:] else []


def baseline_table(summary: Mapping[str, Any]) -> list[list[str]]:
    """Tabulate what the repair reaches with no search, and what the swarm's mean adds to each."""
    if "baselines" not in summary or summary["profit"]["mean"] is None:
        return []
    sign, mean = sign_of(summary), summary["profit"]["mean"]
    rows = [["with no search", summary["shown_as"], f"the swarm's mean {'adds' if sign > 0 else 'saves'}"]]
    for key, value in summary["baselines"].items():
        cells = ["infeasible", "-"] if value is None else [money(sign * value), money(mean - value)]
        rows.append([BASELINE_NAMES[key], *cells])
    return rows


def scenario_table(summary: Mapping[str, Any]) -> list[list[str]]:
    batch, sign, words = summary.get("scenarios", {}), sign_of(summary), words_of(summary)
    if "cvar" not in batch:
        return []
    quantiles = sorted(
        (float(share) if sign > 0 else 1 - float(share), sign * value) for share, value in batch["quantiles"].items()
    )
    rows = [[f"{share:.0%} quantile", money(value)] for share, value in quantiles]
    rows.append([f"CVaR: mean of the worst {100 * batch['cvar_share']:g}%", money(sign * batch["cvar"])])
    if "planned_profit" in batch:
        rows.append([f"planned {summary['shown_as']}", money(sign * batch["planned_profit"])])
    rows += [[name, f"{batch[key]:.1%}"] for key, name in CHANCE_NAMES.items() if key in batch]
    return rows + [
        [
            key.replace("_mwh", ", MWh")
            .replace("_", " ")
            .replace("wind", words.farms)
            .replace("water", words.stored)
            .replace("pumped", words.pumped),
            money(value),
        ]
        for key, value in batch.items()
        if key.startswith("mean_") and value != 0
    ]


def plan_table(summary: Mapping[str, Any], where: str = "") -> list[list[str]]:
    """Set a hedged plan beside the forecast's and foresight, in its own scenarios or `where` they are "fresh"."""
    own, sign = summary.get("hedge", {}).get(where, {}) if where else summary.get("hedge", {}), sign_of(summary)

    def signed(value: float | None) -> str:
        return money(value and sign * value)

    def interval(figures: Mapping[str, Any]) -> list[str]:
        return [money(figures["high"] and figures["high"] - figures["mean"])] if where else []

    title = f"in {own.get('count')} fresh scenarios" if where else "in these scenarios"
    rows = [[title, f"expected {summary['shown_as']}", *["± (95%)"] * bool(where), "CVaR", *CHANCE_NAMES.values()]]
    for key, name in PLAN_NAMES.items():
        if figures := own.get(key):
            chances = ["cannot be kept" if figures[key] is None else f"{figures[key]:.1%}" for key in CHANCE_NAMES]
            rows.append([name, signed(figures["mean"]), *interval(figures), signed(figures["cvar"]), *chances])
    if (gain := own.get("gain")) and gain["mean"] is not None:
        rows.append(
            [f"what hedging {'adds' if sign > 0 else 'saves'}", money(gain["mean"]), *interval(gain), "", "", ""]
        )
    return rows if rows[1:] else []


def rolling_table(summary: Mapping[str, Any]) -> list[list[str]]:
    if not (rolled := summary.get("rolling")):
        return []
    asked = summary["settings"]["rolling"]
    rows = [[f"windows of {asked['window_h']} hours", f"{rolled['windows_done']} of {rolled['windows']}"]]
    return rows + [
        [key.replace("_mwh", ", MWh").replace("_", " "), money(rolled[key])] for key in rolled if "_mwh" in key
    ]


def unpriced_misses(summary: Mapping[str, Any]) -> list[str]:
    """Return the kinds of miss that occur and cost nothing, and so flatter the result."""
    batch, asked = summary.get("scenarios", {}), summary["settings"]["scenarios"]
    rolled = summary.get("rolling", {})
    priced_as = {name: name for name in MISSES} | {UNDELIVERED: "reserve_shortfall", WATER: "shortfall"}
    missed = (own for name, own in priced_as.items() if batch.get(f"mean_{name}_mwh") or rolled.get(f"{name}_mwh"))
    return [name for name in dict.fromkeys(missed) if not asked.get(f"{name}_price")]
