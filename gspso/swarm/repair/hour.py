"""One hour's dispatch under ramps, zones and losses. Tensors are [trial, particle, unit or 1, 1]."""

from typing import NamedTuple

import torch
from torch import Tensor

from gspso.model.problem import Problem
from gspso.model.profit import total
from gspso.model.rounding import TINY
from gspso.swarm.repair.costs import Pieces, filled_in_order
from gspso.swarm.repair.rules import Rules, burnt

# Each squares the error in the losses, which are a few percent at first.
NEWTON_STEPS = 3
# A smaller move is rounding, and so is its cost.
LEAST_MOVE_MW = 1e-3
# As a share of the way between two valve points. An output so near to one is at it.
AT_A_POINT = 1e-3
# A swap must save this share. Closer choices depend on who takes the slack, and are left to the genes.
SWAP_MARGIN = 0.05


class Balance(NamedTuple):
    """What the outputs leave to the wind and the market."""

    wind_mw: Tensor
    sale_mw: Tensor
    """Were it not limited."""
    spare_mw: Tensor
    """Headroom beyond the required reserve."""
    lack_mw: Tensor
    """How much more the units should deliver."""
    yields: Tensor | float
    """What arrives of each unit's further MW."""


def _cheapest(prices: Tensor, change_mw: Tensor) -> tuple[Tensor, Tensor]:
    """The least of the units' prices, and `change_mw` for only the first unit that has it. inf is no offer."""
    least, place = prices.min(-2, keepdim=True)
    is_chosen = (torch.arange(prices.shape[-2], device=prices.device)[:, None] == place) & (least < torch.inf)
    return least, torch.where(is_chosen, change_mw, 0)


class Hour:
    """`problem` and `rules` are cut to the hour. `output_mw` stays from `low_mw` to `high_mw`."""

    output_mw: Tensor
    wished_wind_mw: Tensor
    stays_ready = False

    def __init__(
        self, problem: Problem, rules: Rules, on: Tensor, window_mw: tuple[Tensor, Tensor, Tensor], demand_mw: Tensor
    ) -> None:
        """The window is the least output, the most, and the most with reserve."""
        self.problem, self.rules, self.on, self.demand_mw = problem, rules, on, demand_mw
        low_mw, high_mw, self.top_mw = window_mw
        for zone_low, zone_high in rules.zones:
            low_mw = torch.where((low_mw > zone_low) & (low_mw < zone_high), on * zone_high, low_mw)
            high_mw = torch.where((high_mw > zone_low) & (high_mw < zone_high), on * zone_low, high_mw)
        self.stranded_mw = total((low_mw - high_mw).clamp(min=0))
        self.low_mw, self.high_mw = low_mw.minimum(high_mw), high_mw

    def _lack_mw(self, sale_mw: Tensor, spare_mw: Tensor) -> Tensor:
        series = self.problem.series
        return spare_mw.clamp(max=0).minimum(series.sell_max_mw - sale_mw).maximum(-series.buy_max_mw - sale_mw)

    def balance(self) -> Balance:
        series, rules, share, output_mw = self.problem.series, self.rules, self.problem.wind_share, self.output_mw
        lost_mw = rules.loss_offset_mw
        yields: Tensor | float = 1.0
        if rules.needs.has_losses:
            shares = rules.loss_matrix @ output_mw
            lost_mw = lost_mw + total((shares + rules.loss_vector) * output_mw)
            yields = 1 - 2 * shares - rules.loss_vector
        needed_mw, usable_mw = self.demand_mw + lost_mw, total(self.top_mw) - series.base_reserve_mw
        # Wind lies between what the units cannot cover and what their least outputs and reserve leave room for.
        own_mw, low_mw = needed_mw - series.buy_max_mw, total(self.low_mw)
        least_mw = ((own_mw - usable_mw) / (1 - share).clamp(min=TINY)).maximum(own_mw - total(self.high_mw))
        room_mw = usable_mw - low_mw - self.barred_mw(self.low_mw)
        most_mw = (needed_mw + series.sell_max_mw - low_mw).minimum((room_mw + TINY) / share.clamp(min=TINY**2))
        wind_mw = self.wished_wind_mw.clamp(least_mw, most_mw).clamp(
            total(series.wind_min_mw), total(series.wind_max_mw)
        )
        sale_mw, spare_mw = total(output_mw) + wind_mw - needed_mw, usable_mw - share * wind_mw - total(output_mw)
        lack_mw = self._lack_mw(sale_mw, spare_mw)
        return Balance(wind_mw, sale_mw, spare_mw, lack_mw, yields)

    def move_in_proportion(self) -> None:
        """Every unit goes the same share of the way to its limit."""
        *_, lack_mw, yields = self.balance()
        way_mw = torch.where(lack_mw > 0, self.high_mw, self.low_mw) - self.output_mw
        gain_mw, sign = total(yields * way_mw).abs(), lack_mw.sign()
        share = (lack_mw.abs() / gain_mw.clamp(min=TINY)).clamp(max=1)
        if self.rules.needs.has_losses:
            bend_mw = sign * total(way_mw * (self.rules.loss_matrix @ way_mw))
            for _ in range(NEWTON_STEPS):
                left_mw = lack_mw.abs() - (gain_mw - bend_mw * share) * share
                share = (share + left_mw / (gain_mw - 2 * bend_mw * share).clamp(min=TINY)).clamp(0, 1)
        self.output_mw = self.output_mw + share * way_mw

    def fill_by_merit(self, pieces: Pieces, below_purchase_mw: Tensor) -> None:
        """Fill up from the least outputs, the cheapest pieces first. Up to `below_purchase_mw` they save purchases."""
        (_, sale_mw, spare_mw, *_), made_mw = self.balance(), total(self.output_mw)
        more_mw = (-sale_mw).minimum(below_purchase_mw - made_mw).clamp(min=0)
        left_mw = made_mw - total(self.low_mw) + more_mw + self._lack_mw(sale_mw + more_mw, spare_mw - more_mw)
        begin_mw = pieces.of_units(self.low_mw).maximum(pieces.end_mw - pieces.size_mw)
        offered_mw = (pieces.of_units(self.high_mw).minimum(pieces.end_mw) - begin_mw).clamp(min=0)
        filled_mw = filled_in_order(offered_mw, left_mw)
        self.output_mw = pieces.added_to(self.low_mw, filled_mw)

    def _leeway_mw(self, sign: int) -> Tensor:
        """Return how far the wind and the market could let all outputs together rise (`sign` 1), or fall."""
        series, made_mw = self.problem.series, total(self.output_mw)
        if sign < 0:
            return made_mw - (self.demand_mw - series.buy_max_mw - total(series.wind_max_mw))
        taken_mw = self.demand_mw + series.sell_max_mw - total(series.wind_min_mw)
        return taken_mw.minimum(total(self.top_mw) - series.base_reserve_mw) - made_mw

    def make_ready(self, sign: int, enough_mw: Tensor, short_mw: Tensor) -> None:
        """Prepare for a later hour that is `short_mw` out of reach, upwards (`sign` 1) or downwards.

        Beyond `enough_mw`, a unit gains no more reach. So those short of it go towards it, and the others come back.
        If it `stays_ready`, no later move may undo that, and the wind and the market give way instead.
        """
        apart_mw = sign * (enough_mw.clamp(self.low_mw, self.high_mw) - self.output_mw)
        behind_mw, ahead_mw = apart_mw.clamp(min=0), (-apart_mw).clamp(min=0)
        moved_mw = short_mw.clamp(min=0).minimum(total(behind_mw))
        if self.stays_ready:
            moved_mw = moved_mw.minimum((total(ahead_mw) + self._leeway_mw(sign)).clamp(min=0))
        forth, back = ((moved_mw / total(own).clamp(min=TINY)).clamp(max=1) for own in (behind_mw, ahead_mw))
        self.output_mw = self.output_mw + sign * (forth * behind_mw - back * ahead_mw)
        ready_mw = self.output_mw - sign * (1 - back) * ahead_mw
        if self.stays_ready and sign > 0:
            self.low_mw = torch.where(moved_mw > 0, ready_mw, self.low_mw)
        elif self.stays_ready:
            self.high_mw = torch.where(moved_mw > 0, ready_mw, self.high_mw)

    def barred_mw(self, output_mw: Tensor) -> Tensor | float:
        """Return the headroom above these outputs that is no reserve, since its units may not hold so much."""
        if not self.rules.needs.has_reserve_limits:
            return 0.0
        return total((self.top_mw - output_mw - self.rules.holds_most_mw).clamp(min=0))

    def spread_the_reserve(self) -> None:
        """Free more reserve where it is short, by moving output to units whose headroom exceeds their reserve limit."""
        short_mw = self.barred_mw(self.output_mw) - self.balance().spare_mw
        self.make_ready(-1, self.top_mw - self.rules.holds_most_mw, short_mw)

    def snap(self) -> None:
        """To the nearest valve point, or to a limit if that is nearer."""
        min_mw, rules, output_mw = self.problem.units.min_mw, self.rules, self.output_mw
        below_mw = min_mw + rules.valve_mw * ((output_mw - min_mw) * rules.valves_per_mw).floor()
        below_mw, above_mw = below_mw.maximum(self.low_mw), (below_mw + rules.valve_mw).minimum(self.high_mw)
        nearest_mw = torch.where(output_mw - below_mw < above_mw - output_mw, below_mw, above_mw)
        self.output_mw = torch.where(rules.snaps > 0, nearest_mw, output_mw)

    def leave_zones(self) -> None:
        """By the nearer edge. From here on, each unit stays on its side of every zone."""
        for zone_low, zone_high in self.rules.zones:
            is_above = self.output_mw + self.output_mw >= zone_low + zone_high
            self.low_mw = torch.where(is_above, self.low_mw.maximum(self.on * zone_high), self.low_mw)
            self.high_mw = torch.where(is_above, self.high_mw, self.high_mw.minimum(self.on * zone_low))
        self.output_mw = self.output_mw.clamp(self.low_mw, self.high_mw)

    def cost(self, output_mw: Tensor) -> Tensor:
        units = self.problem.units
        fuel = burnt(self.rules, units.min_mw, units.quadratic_cost, output_mw)
        if units.fuel_price is not None and units.carbon_cost is not None:
            fuel = units.fuel_price * fuel + units.carbon_cost * output_mw
        return self.on * fuel + units.om_cost * output_mw

    def _best_step(self, sign: int, cost: Tensor) -> tuple[Tensor, Tensor]:
        """The cheapest step up to a unit's next valve point or limit, or the dearest down (`sign` -1).

        Returns its cost for a MW, which is inf if there is none, and each unit's change.
        """
        min_mw, rules = self.problem.units.min_mw, self.rules
        point = (sign * (self.output_mw - min_mw) * rules.valves_per_mw + AT_A_POINT).floor() + 1
        change_mw = (min_mw + sign * point * rules.valve_mw).clamp(self.low_mw, self.high_mw) - self.output_mw
        prices = (self.cost(self.output_mw + change_mw) - cost) / change_mw.abs().clamp(min=TINY)
        return _cheapest(torch.where(rules.snaps * change_mw.abs() > LEAST_MOVE_MW, prices, torch.inf), change_mw)

    def walk(self) -> None:
        """From valve point to valve point towards the balance, and on around it while a swap of two steps pays."""
        series, (_, sale_mw, spare_mw, *_) = self.problem.series, self.balance()
        for _ in range(self.rules.needs.walk_steps):
            cost, lack_mw = self.cost(self.output_mw), self._lack_mw(sale_mw, spare_mw)
            (rise_price, rise_mw), (fall_price, fall_mw) = (self._best_step(sign, cost) for sign in (1, -1))
            pays = rise_price + fall_price < -SWAP_MARGIN * rise_price.abs()
            rises = (lack_mw > 0) & (pays | (2 * lack_mw > total(rise_mw)))
            falls = (lack_mw < 0) & (pays | (2 * lack_mw < total(fall_mw)))
            # While the market takes the imbalance, its price decides.
            sells = (lack_mw == 0) & (rise_price < series.energy_price) & (sale_mw < series.sell_max_mw)
            buys = (lack_mw == 0) & (-fall_price > series.energy_price) & (sale_mw > -series.buy_max_mw)
            change_mw = torch.where(rises | sells, rise_mw, torch.where(falls | buys, fall_mw, 0))
            self.output_mw = self.output_mw + change_mw
            sale_mw, spare_mw = sale_mw + total(change_mw), spare_mw - total(change_mw)

    def choose_a_slack_unit(self) -> None:
        """The unit for which it is cheapest takes as much of the imbalance as it can."""
        *_, lack_mw, yields = self.balance()
        change_mw = (self.output_mw + lack_mw / yields).clamp(self.low_mw, self.high_mw) - self.output_mw
        moved_mw = (yields * change_mw).abs()
        prices = (self.cost(self.output_mw + change_mw) - self.cost(self.output_mw)) / moved_mw.clamp(min=TINY)
        _, change_mw = _cheapest(torch.where(moved_mw > LEAST_MOVE_MW, prices, torch.inf), change_mw)
        self.output_mw = self.output_mw + change_mw

    def reserve_mw(self, spare_mw: Tensor) -> Tensor:
        """All the headroom where that pays. The others share what is still required."""
        units, headroom_mw = self.problem.units, (self.top_mw - self.output_mw).clamp(min=0)
        if self.rules.needs.has_reserve_limits:
            headroom_mw = headroom_mw.minimum(self.rules.holds_most_mw)
        least_mw = (self.on * units.min_mw - self.output_mw).clamp(min=0)
        unsold_mw = torch.where(self.problem.series.reserve_price > units.om_cost, 0, headroom_mw - least_mw)
        return headroom_mw - unsold_mw * (spare_mw / total(unsold_mw).clamp(min=TINY)).clamp(0, 1)
