// The twin of `estimate` in repair/costs.py, for one hour of a group of particles.
#pragma once
#include "fleet.h"
#include "misses.h"

inline HourPriced estimate(const Sizes &sizes, const Tables &tables, const Commitment &units, int64_t hour,
                         Real storage_mw, Real plants_reserve_mw) {
    const int64_t hours = sizes.hours;
    const Limits fleet = units.sums(sizes, tables, hour);
    Real cost = spread(0), below_wind_mw = spread(0), below_sale_mw = spread(0), below_purchase_mw = spread(0);
    SHORT_LOOP(unit, sizes.units) {
        const int64_t at = unit * hours + hour;
        const Real on = units.on[at];
        cost += on * tables.floor_cost[at], below_wind_mw += on * tables.below_wind_mw[at];
        below_sale_mw += on * tables.below_sale_mw[at], below_purchase_mw += on * tables.below_purchase_mw[at];
    }
    // What they make of that, and of their ratings, before any of them holds less reserve.
    Real free_below_sale_mw = fleet.floor_mw, free_below_purchase_mw = fleet.floor_mw;
    SHORT_LOOP(unit, sizes.units * sizes.has_reserve_limits) {
        const int64_t at = unit * hours + hour;
        const float floor_mw = tables.floor_mw[unit];
        const float free_mw = at_least(Row(tables.max_mw, unit, hours)[hour] - tables.reserve_limit_mw[unit], floor_mw);
        free_below_sale_mw += units.on[at] * (at_most(tables.below_sale_mw[at], free_mw) - floor_mw);
        free_below_purchase_mw += units.on[at] * (at_most(tables.below_purchase_mw[at], free_mw) - floor_mw);
    }
    const Table size_mw = tables.offer_size_mw + hour, price = tables.offer_price + hour;
    const float share = *tables.wind_share, sell_mw = size_mw[hours], buy_mw = size_mw[2 * hours];
    const float wind_price = price[0], sale_price = price[hours], purchase_price = price[2 * hours];
    const Real demand_mw = tables.demand_mw[hour] - storage_mw;
    Real required_mw = tables.required_mw[hour] - plants_reserve_mw;
    const Real spare_mw = fleet.room_mw - required_mw;

    Real left_mw = demand_mw - sell_mw * (sale_price < wind_price) - buy_mw * (purchase_price < wind_price);
    const Real needed_mw = (left_mw - (fleet.top_mw - required_mw)) / at_least(1 - share, TINY);
    Real wind_mw = greater(left_mw - below_wind_mw, needed_mw);
    wind_mw = lesser(wind_mw, (spare_mw + TINY) / at_least(share, TINY * TINY));
    wind_mw = between(wind_mw, spread(0), spread(size_mw[0]));

    left_mw = demand_mw - wind_mw, required_mw += share * wind_mw;
    const Real left_spare_mw = positive(spare_mw - share * wind_mw);
    below_sale_mw = lesser(below_sale_mw, free_below_sale_mw + left_spare_mw);
    below_purchase_mw = lesser(below_purchase_mw, free_below_purchase_mw + left_spare_mw);
    const Real unsold_mw = between(left_mw - below_sale_mw, spread(0), spread(sell_mw));
    left_mw -= unsold_mw;
    const Real bought_mw = between(left_mw - below_purchase_mw, spread(0), spread(buy_mw));
    left_mw -= bought_mw;
    const Real output_mw = between(left_mw, fleet.floor_mw, fleet.top_mw);
    const Real lacking_mw = greater(output_mw + required_mw - fleet.top_mw, share * wind_mw - spare_mw);

    Real unfilled_mw = output_mw - fleet.floor_mw;
    auto offered_mw = [&](int64_t at) {
        return units.on[int32_t(tables.piece_unit[at]) * hours + hour] * tables.piece_size_mw[at];
    };
    Real usable_mw = unfilled_mw;
    SHORT_LOOP(piece, sizes.pieces * sizes.has_reserve_limits)
        usable_mw -= offered_mw(piece * hours + hour) * (1 - tables.piece_takes_reserve[piece * hours + hour]);
    usable_mw = greater(usable_mw, left_spare_mw);
    SHORT_LOOP(piece, sizes.pieces) {
        const int64_t at = piece * hours + hour;
        Real filled_mw = lesser(unfilled_mw, offered_mw(at));
        if (sizes.has_reserve_limits && tables.piece_takes_reserve[at])
            filled_mw = lesser(filled_mw, usable_mw), usable_mw -= filled_mw;
        unfilled_mw -= filled_mw, cost += filled_mw * tables.piece_price[at];
    }
    const Real others_cost = wind_price * wind_mw + sale_price * unsold_mw + purchase_price * bought_mw;
    const Misses misses{positive(left_mw - output_mw), positive(output_mw - left_mw), positive(lacking_mw)};
    return {tables.fixed_profit[hour] - cost - others_cost, misses};
}
