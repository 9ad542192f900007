"""The optimum of a tiny case, from every commitment and storage mode, each dispatched by a small dense LP.

It is written from the table of rules in docs/model.md, and shares nothing with gspso's solvers.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog


class Part(NamedTuple):
    """Of an asset, or of the market and the wind. All are expressions: vectors over the variables."""

    rows: list
    """None may be positive."""
    supply: np.ndarray
    reserve: np.ndarray
    profit: np.ndarray
    columns: dict
    """By their names in schedule.csv."""


def offers_of(case, name, asset, blocks, one):
    """Its rows, its income, its columns, and the sums up and down in MW and then in MWh."""
    rows, income, columns, sums = [], 0 * one, {}, np.zeros((4, case.steps, len(one)))
    for market_name, most_mw in asset.offers.items():
        market, columns[f"{name}.{market_name}.mw"] = case.reserve_markets[market_name], (mw := next(blocks))
        rows += [*-mw, *(mw - most_mw * one)]
        income = income + case.step_minutes / 60 * market.price @ mw
        sides = np.array([market.direction != "down", market.direction != "up"])
        sums = sums + np.append(sides, sides * market.sustain_h)[:, None, None] * mw
    return rows, income, columns, sums


def each_step(case, series):
    return np.broadcast_to(series, case.steps)


def has_lasted(age_h, hours):
    return age_h > hours - 1e-6


def outage(case, unit):
    if unit.available_mw is None:
        return each_step(case, False)
    return (each_step(case, unit.available_mw) == 0) | (each_step(case, unit.available_mw) < unit.min_mw)


def switching_costs(case, unit, on):
    """None where `on` breaks a minimum time, an outage or must_run."""
    state, age, cost = unit.initial_h > 0, abs(unit.initial_h), 0.0
    for now, is_out, must_run in zip(on, outage(case, unit), each_step(case, unit.must_run), strict=True):
        if now if is_out else must_run and not now:
            return None
        if now != state:
            if not has_lasted(age, unit.min_up_h if state else unit.min_down_h) and not is_out:
                return None
            reached = [entry.cost for entry in unit.start_cost if has_lasted(age, entry.after_h)]
            cost += (reached[-1] if reached else unit.start_cost[0].cost) if now else unit.stop_cost
            state, age = now, 0
        age += case.step_minutes / 60
    return cost


def unit_rows(case, unit, on, mw, reserve, up, one):
    """Expressions that may not be positive."""
    before = (unit.initial_mw - unit.min_mw) * one if unit.initial_mw is not None and unit.initial_h > 0 else None
    before = 0 * one if unit.initial_h < 0 else before
    held_before, was_on, step_h = (unit.initial_mw or 0) * one, unit.initial_h > 0, case.step_minutes / 60
    caps = np.minimum(unit.max_mw, each_step(case, np.inf if unit.available_mw is None else unit.available_mw))
    limits = zip(caps, outage(case, unit), each_step(case, unit.forced_fall_mw), strict=True)
    for now, output, own, spare, (cap, is_out, forced) in zip(on, mw, reserve, reserve + up, limits, strict=True):
        above = output - unit.min_mw * now * one
        yield from (-above - own * case.reserve.counts_toward_min, output + spare - cap * now * one, -output, -own)
        if unit.reserve_max_mw is not None:
            yield own - unit.reserve_max_mw * one
        if before is not None and unit.ramp_up_mw is not None and not is_out:
            yield above + spare - before - unit.ramp_up_mw * step_h * one
        if before is not None and unit.ramp_down_mw is not None and not is_out:
            yield before - above - max(unit.ramp_down_mw * step_h, forced) * one
        if now and not was_on and unit.start_max_mw is not None:
            yield output + spare - unit.start_max_mw * one
        if was_on and not now and unit.stop_max_mw is not None and not is_out:
            yield held_before - unit.stop_max_mw * one
        before, held_before, was_on = above, output + spare, now


def followed_rows(case, name, modes, net, columns, one):
    """Each step's range is its mode's, joined with all those that it touches."""
    plant, rows = case.storage[name], []
    at_rest = [0, *[1] * (not plant.generate_min_mw), *[-1] * (not plant.pump_min_mw)]
    for step, mode in enumerate(modes):
        pumping = -each_step(case, plant.pump_max_mw)[step], -plant.pump_min_mw
        ranges = {-1: pumping, 0: (0, 0), 1: (plant.generate_min_mw, each_step(case, plant.generate_max_mw)[step])}
        joined = [ranges[own] for own in at_rest] if mode in at_rest else [ranges[mode]]
        for sign, other, edge in ((1, "down", np.max(joined)), (-1, "up", np.min(joined))):
            markets = [
                key
                for key in plant.offers
                if not (own := case.reserve_markets[key]).from_standstill and own.direction != other
            ]
            rows.append(sum(columns[f"{name}.{key}.mw"][step] for key in markets) + sign * (net[step] - edge * one))
    return rows


def calls(case, name, columns, one):
    """The MW that are called of a plant upward and downward, and what they earn."""
    up, down, income = *np.zeros((2, case.steps, len(one))), 0 * one
    for key in case.storage[name].offers:
        market = case.reserve_markets[key]
        called = each_step(case, market.called_share)[:, None] * columns[f"{name}.{key}.mw"]
        own_up, own_down = called * (market.direction != "down"), called * (market.direction != "up")
        price = each_step(case, case.energy_price if market.called_price is None else market.called_price)
        up, down, income = up + own_up, down + own_down, income + case.step_minutes / 60 * price @ (own_up - own_down)
    return up, down, income


def plant_terms(case, name, modes, blocks, one):
    """Of the machine. A mode is 1 to generate, -1 to pump, and 0 to stand still."""
    plant = case.storage[name]
    (flow, spill, reserve), modes, step_h = (next(blocks) for _ in range(3)), np.array(modes), case.step_minutes / 60
    generate, pump = flow * (modes == 1)[:, None], flow * (modes == -1)[:, None]
    rating, pumps = (np.outer(each_step(case, own), one) for own in (plant.generate_max_mw, plant.pump_max_mw))
    least = np.select([modes == 1, modes == -1], [plant.generate_min_mw, plant.pump_min_mw])
    most = np.select([modes == 1, modes == -1], [plant.generate_max_mw, plant.pump_max_mw])
    rows, income, columns, (up, down, up_mwh, down_mwh) = offers_of(case, name, plant, blocks, one)
    rows += [*(np.outer(least, one) - flow), *(flow - np.outer(most, one)), *-spill]
    rows += [*-reserve, *(reserve - plant.reserve_max_mw * one)]
    rows += [*(reserve + up - rating + generate - pump), *(down - pumps + pump - generate)]
    rows += followed_rows(case, name, modes, generate - pump, columns, one)
    called_up, called_down, called_income = calls(case, name, columns, one)
    given, taken, income = generate + called_up, pump + called_down, income + called_income
    begins = modes * (modes != np.insert(modes[:-1], 0, np.sign(plant.initial_mw)))
    starts = plant.generate_start_cost * (begins == 1).sum() + plant.pump_start_cost * (begins == -1).sum()
    profit = income - starts * one + step_h * (case.reserve_price @ reserve - plant.om_cost * given.sum(0))
    own = {"generate_mw": generate, "pump_mw": pump, "spill_mw": spill, "reserve_mw": reserve}
    own |= {"called_up_mw": called_up, "called_down_mw": called_down}
    own |= {"generates": np.outer(modes == 1, one), "pumps": np.outer(modes == -1, one)}
    columns |= {f"{name}.{key}": values for key, values in own.items()}
    drawn = {"release": given, "lasting": reserve, "drawn": up_mwh}
    water = {key: own / plant.generate_efficiency for key, own in drawn.items()}
    water |= {"lifted": plant.efficiency * taken, "stored": plant.efficiency * down_mwh}
    columns |= {(plant.reservoir or name, key): own for key, own in water.items()}
    return Part(rows, generate - pump, reserve, profit, columns)


def arrivals(case, name, parts, one):
    """[step and beyond]: of what leaves this reservoir, with its ratio."""
    plant, step_h, way = case.storage[name], case.step_minutes / 60, case.storage[name].downstream
    ends_h, left_h = step_h * np.arange(1, case.steps + 30)[:, None], step_h * np.arange(1, case.steps + 1)
    spill_delay_h = way.delay_h if way.spill_delay_h is None else way.spill_delay_h
    arrived = ((way.delay_h - ends_h) / step_h + 1).clip(0, 1) * plant.release_before_mw * one
    for key, delay_h in (((name, "release"), way.delay_h), (f"{name}.spill_mw", spill_delay_h)):
        arrived = arrived + (1 - np.abs(ends_h - left_h - delay_h) / step_h).clip(0) @ column(parts, key)
    return (way.ratio or 1) * arrived


def water_gain(plant, gained, blocks, one):
    """Rows, and profit. A curve's gain lies below each of its bands' lines."""
    if not hasattr(curve := plant.water_value, "from_mwh"):
        return [], (curve or 0) * gained
    gain, first = next(blocks)[0], plant.upper_initial_mwh
    heights = np.append(0, np.diff(curve.from_mwh) * curve.value[:-1]).cumsum() + curve.value * (first - curve.from_mwh)
    return [
        gain - (own - heights.min()) * one - slope * gained for own, slope in zip(heights, curve.value, strict=True)
    ], gain


def water_part(case, parts, blocks, one):
    """Of all the reservoirs."""
    rows, profit, step_h, plants = [], 0 * one, case.step_minutes / 60, case.storage
    for name, plant in plants.items():
        spill, inflow = column(parts, f"{name}.spill_mw"), np.outer(each_step(case, plant.inflow_mw), one)
        above = [other for other, own in plants.items() if own.downstream and own.downstream.plant == name]
        rows += [] if above or plant.downstream else [*(spill - inflow)]
        for other in (other for other, own in plants.items() if (own.reservoir or other) == (plant.reservoir or name)):
            rows += [*(column(parts, f"{name}.generates") + column(parts, f"{other}.pumps") - one)]
        if plant.reservoir:
            continue
        release, lifted, lasting, drawn, stored = (
            column(parts, (name, key)) for key in ("release", "lifted", "lasting", "drawn", "stored")
        )
        gained, on_its_way = lifted - release + inflow - spill, 0
        for other in above:
            arrived = arrivals(case, other, parts, one)
            gained = (
                gained
                + arrived[: case.steps]
                - (plants[other].downstream.ratio or 1) * column(parts, (other, "lifted"))
            )
            on_its_way = on_its_way + step_h * arrived[case.steps :].sum(0)
        ends_h = step_h * np.arange(1, case.steps + 1)
        level = np.outer((1 - plant.loss_per_h) ** ends_h, plant.upper_initial_mwh * one)
        level = level + step_h * np.tril((1 - plant.loss_per_h) ** np.abs(ends_h[:, None] - ends_h)) @ gained
        low, high = each_step(case, plant.upper_min_mwh), each_step(case, plant.upper_max_mwh)
        water, room = level - np.outer(low, one), np.outer(high, one) - level
        rows += [*(lasting + drawn - water), *(stored - room)]
        rows += [*(drawn - [max(plant.upper_initial_mwh - low[0], 0) * one, *water[:-1]])]
        rows += [*(stored - [max(high[0] - plant.upper_initial_mwh, 0) * one, *room[:-1]])]
        rows += [*(np.outer(each_step(case, plant.release_min_mw), one) - release - spill)]
        if plant.water_value is None or plant.upper_final_mwh is not None:
            rows += [sign * (level[-1] - plant.final_mwh * one) for sign in (1, -1)]
        more, gain = water_gain(plant, level[-1] - plant.upper_initial_mwh * one + on_its_way, blocks, one)
        rows, profit = rows + more, profit + gain
    return Part(rows, 0, 0, profit, {})


def lowering_patterns(case, unit, on):
    """The steps in which it may offer downward. That is a choice only where it may also run below min_mw."""
    if all(case.reserve_markets[name].direction == "up" for name in unit.offers):
        return [(False,) * case.steps]
    return list(product(*({now, now and not case.reserve.counts_toward_min} for now in on)))


def unit_terms(case, name, on, lowers, blocks, one):
    """Its profit is before starts and stops."""
    unit, mw, reserve = case.thermal[name], next(blocks), next(blocks)
    hourly = case.reserve_price @ reserve - unit.om_cost * (mw + reserve).sum(0)
    hourly -= each_step(case, unit.fuel_price) @ (unit.no_load_cost * np.outer(on, one) + unit.linear_cost * mw)
    hourly -= unit.co2_t_per_mwh * each_step(case, case.co2_price) @ mw + each_step(case, unit.variable_cost) @ mw
    rows, income, columns, (up, down, *_) = offers_of(case, name, unit, blocks, one)
    rows += [
        *unit_rows(case, unit, on, mw, reserve, up, one),
        *(down + np.array(lowers)[:, None] * (unit.min_mw * one - mw)),
    ]
    starts = np.diff(np.array(on, int), prepend=unit.initial_h > 0) > 0
    own = {"mw": mw, "reserve_mw": reserve, "on": np.outer(on, one), "starts": np.outer(starts, one)}
    columns |= {f"{name}.{key}": column for key, column in own.items()}
    return Part(rows, mw, reserve, hourly * case.step_minutes / 60 + income, columns)


def imbalance_terms(case, sale, bid, blocks):
    """Rows, and profit."""
    over, under, stated = next(blocks), next(blocks), case.market.imbalance_cost
    cost = (
        each_step(case, getattr(stated, "long", stated)) @ over
        + each_step(case, getattr(stated, "short", stated)) @ under
    )
    # The bid earns energy_price, and the rest the intraday price, in place of what the sale was paid.
    later = case.energy_price if case.market.intraday_price is None else each_step(case, case.market.intraday_price)
    earned = case.energy_price @ bid + later @ (sale - bid) - case.energy_price @ sale
    return [*-over, *-under, *(sale - bid - over), *(bid - sale - under)], (earned - cost) * case.step_minutes / 60


def system_terms(case, blocks, one):
    """Of the market, the load and the wind. Supply and reserve are those to spare."""
    sold, bought = next(blocks), next(blocks)
    supply, held = bought - sold - np.outer(case.load_mw, one), -np.outer(case.base_reserve_mw, one)
    rows = [*(sold - np.outer(case.market.sell_max_mw, one)), *(bought - np.outer(case.market.buy_max_mw, one))]
    rows += [*-sold, *-bought]
    hourly = case.energy_price @ (sold - bought + case.load_pays * np.outer(case.load_mw, one))
    hourly -= each_step(case, case.market.buy_fee) @ bought
    profit, columns = 0 * one, {"market.net_sale_mw": sold - bought}
    for name, farm in case.wind.items():
        wind, (offer_rows, income, offers, (up, down, *_)) = next(blocks), offers_of(case, name, farm, blocks, one)
        rows += [
            *offer_rows,
            *(wind + up - np.outer(farm.available_mw, one)),
            *(np.outer(farm.min_mw, one) + down - wind),
        ]
        supply, held, profit = supply + wind, held - case.reserve.wind_share * wind, profit + income
        hourly -= (farm.om_cost + case.reserve.wind_share * case.reserve_price) @ wind
        columns |= offers | {f"{name}.mw": wind}
    if case.market.sold_mw is not None:
        more, paid = imbalance_terms(case, sold - bought, np.outer(each_step(case, case.market.sold_mw), one), blocks)
        rows, profit = rows + more, profit + paid
    return Part(rows, supply, held, profit + hourly * case.step_minutes / 60, columns)


def column(parts, name):
    return sum(part.columns[name] for part in parts if name in part.columns)


def periods(case, length_h, offset_h=0):
    """[step]: the number of its block. The clocks do not change in a tiny case."""
    first_h = int(case.start[11:13]) if case.start else 0
    return np.floor((first_h - offset_h + np.arange(case.steps) * case.step_minutes / 60) / length_h + 1e-6)


def total_rows(case, market, total, lots, one):
    """Of the company's total offer in a reserve market. The `lots` are variables that take whole numbers."""
    rows = [*(np.outer(each_step(case, market.min_mw), one) - total)]
    rows += [*(total - market.lot_mw * lots), *(market.lot_mw * lots - total)] if market.lot_mw else []
    rows += [] if market.max_mw is None else [*(total - np.outer(each_step(case, market.max_mw), one))]
    changes = np.diff(total, axis=0)[
        np.diff(periods(case, market.block_h or case.step_minutes / 60, market.block_offset_h)) == 0
    ]
    return [*rows, *changes, *-changes]


def delivered(case, parts, market, one):
    offers = (column(parts, f"{name}.{market}.mw") for name in (*case.thermal, *case.wind, *case.storage))
    return sum(offers, np.zeros((case.steps, len(one))))


def limit_part(case, parts, blocks, one):
    """A span's excess is the variable of its first step."""
    rows, profit, step_h = [], 0 * one, case.step_minutes / 60
    for limit in case.limits.values():
        spans = {"step": np.arange(case.steps), "day": periods(case, 24), "horizon": np.zeros(case.steps)}[limit.per]
        lasts_h = {name: 1 if limit.per == "step" or name.endswith(".starts") else step_h for name in limit.of}
        use = sum(weight * lasts_h[name] * column(parts, name) for name, weight in limit.of.items())
        use, excesses = use + np.zeros((case.steps, len(one))), next(blocks) * (limit.excess_price is not None)
        for span in np.unique(spans):
            share = (spans == span).sum() * step_h / 24 if limit.per == "day" else 1
            excess = excesses[spans == span][0]
            rows.append(-excess)
            profit = profit - (limit.excess_price or 0) * (step_h if limit.per == "step" else 1) * excess
            for sign, edge in ((-1, limit.min), (1, limit.max)):
                if edge is not None:
                    edge = share * each_step(case, edge)[spans == span][0] * one
                    rows.append(sign * (use[spans == span].sum(0) - edge) - excess)
    return Part(rows, 0, 0, profit, {})


def dispatch_profit(case, commitment, plant_modes):
    """`commitment` has each unit's on and lowers."""
    count = 2 * len(case.thermal) + len(case.wind) + 4 * len(case.storage) + len(case.offers) + 4
    count += len(case.limits) + len(case.reserve_markets)
    *fresh, one = np.eye(case.steps * count + 1)
    blocks = iter(np.reshape(fresh, (count, case.steps, -1)))
    parts = [system_terms(case, blocks, one)]
    parts += [unit_terms(case, name, *own, blocks, one) for name, own in zip(case.thermal, commitment, strict=True)]
    parts += [plant_terms(case, *own, blocks, one) for own in zip(case.storage, plant_modes, strict=True)]
    parts += [water_part(case, parts, blocks, one), limit_part(case, parts, blocks, one)]
    supply, held, profit = (sum(part[place] for part in parts) for place in (1, 2, 3))
    rows = [*(row for part in parts for row in part.rows), *supply, *-supply, *-held]
    is_whole = 0 * one
    for name, market in case.reserve_markets.items():
        rows += total_rows(case, market, delivered(case, parts, name, one), lots := next(blocks), one)
        is_whole += lots.sum(0) * bool(market.lot_mw)
    rows = np.array(rows)
    solved = linprog(
        -profit[:-1],
        rows[:, :-1],
        -rows[:, -1],
        bounds=(None, None),
        integrality=is_whole[:-1],
        options={"mip_rel_gap": 0},
    )
    return profit[-1] - solved.fun if solved.status == 0 else -np.inf


def mode_patterns(case, plant):
    is_shared = plant.reservoir or any(case.storage.get(own.reservoir) is plant for own in case.storage.values())
    modes = (1, -1, 0) if (plant.generate_min_mw and plant.pump_min_mw) or is_shared else (1, -1)
    has_no_choice = not (np.any(plant.pump_max_mw) or is_shared or plant.has_minimums)
    return list(product((1,) if has_no_choice else modes, repeat=case.steps))


def best_profit(case):
    """For linear costs; -inf where no schedule exists."""
    patterns = list(product((False, True), repeat=case.steps))
    choices = [
        [
            ((on, lowers), cost)
            for on in patterns
            if (cost := switching_costs(case, unit, on)) is not None
            for lowers in lowering_patterns(case, unit, on)
        ]
        for unit in case.thermal.values()
    ]
    modes = [mode_patterns(case, plant) for plant in case.storage.values()]
    best = -np.inf
    for chosen, plant_modes in product(product(*choices), product(*modes)):
        best = max(best, dispatch_profit(case, [on for on, _ in chosen], plant_modes) - sum(cost for _, cost in chosen))
    return best
