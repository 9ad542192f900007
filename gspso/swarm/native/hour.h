// The twin of repair/hour.py, for a group of particles.
#pragma once
#include "lanes.h"

constexpr int NEWTON_STEPS = 3;
constexpr float LEAST_MOVE_MW = 1e-3f, AT_A_POINT = 1e-3f, SWAP_MARGIN = 0.05f;

// The units that this lane owns. What it sums over them is `summed` afterwards.
#define EACH_UNIT EACH(unit, sizes.units)

struct Balance {
    Real wind_mw, sale_mw, spare_mw, lack_mw;
};

struct Step {
    Real price, change_mw;
};

// `_cheapest`, one unit after another.
struct Cheapest {
    Real price = spread(NO_OFFER), unit = spread(-1), change_mw = spread(0);

    void offer(Real own_unit, Real own_price, Real own_change_mw) {
        const Truth is_cheaper = own_price < price;
        unit = is_cheaper ? own_unit : unit;
        change_mw = is_cheaper ? own_change_mw : change_mw;
        price = is_cheaper ? own_price : price;
    }

    // Every lane learns the cheapest of all, and of equal ones the first.
    void share() {
        EACH_PARTNER(distance) {
            const Real own_price = of_partner(price, distance), own_unit = of_partner(unit, distance);
            const Real own_change_mw = of_partner(change_mw, distance);
            const Truth is_cheaper = (own_price < price) | ((own_price == price) & (own_unit < unit));
            unit = is_cheaper ? own_unit : unit;
            change_mw = is_cheaper ? own_change_mw : change_mw;
            price = is_cheaper ? own_price : price;
        }
    }
};

// Each column has a row for each unit. Those from `way_mw` on are for passing work.
struct Hour {
    const Sizes &sizes;
    const Tables &tables;
    Column on, output_mw, low_mw, high_mw, top_mw, yields, way_mw, costs, rise_prices, fall_prices, fall_way_mw;
    int64_t hour;
    Real demand_mw, usable_mw, wished_wind_mw;

    Real total(const Column &column) const {
        Real sum = spread(0);
        EACH_UNIT sum += column[unit];
        return summed(sum);
    }

    float zone_mw(int64_t zone, int edge, int64_t unit) const {
        return tables.zones[(2 * zone + edge) * sizes.units + unit];
    }

    // Returns what is stranded.
    Real set_window(int64_t unit, Real low, Real high) const {
        IN_TURN(zone, sizes.zones) {
            const float first_mw = zone_mw(zone, 0, unit), last_mw = zone_mw(zone, 1, unit);
            low = (low > first_mw) & (low < last_mw) ? on[unit] * last_mw : low;
            high = (high > first_mw) & (high < last_mw) ? on[unit] * first_mw : high;
        }
        low_mw[unit] = lesser(low, high), high_mw[unit] = high;
        return positive(low - high);
    }

    // It reads all units, so that a barrier must stand before and after.
    Real loss_row(int64_t row, const Column &column) const {
        Real sum = spread(0);
        SHORT_LOOP(unit, sizes.units) sum += tables.loss_matrix[row * sizes.units + unit] * column[unit];
        return sum;
    }

    Real yield(int64_t unit) const { return sizes.has_losses ? yields[unit] : spread(1); }

    Real lack_mw(Real sale_mw, Real spare_mw) const {
        const Real most_mw = lesser(lesser(spare_mw, spread(0)), tables.sell_max_mw[hour] - sale_mw);
        return greater(most_mw, -tables.buy_max_mw[hour] - sale_mw);
    }

    // The headroom above these outputs that is no reserve, since its units may not hold so much.
    Real barred_mw(const Column &made_mw) const {
        Real sum_mw = spread(0);
        if (!sizes.has_reserve_limits) return sum_mw;
        EACH_UNIT sum_mw += positive(top_mw[unit] - made_mw[unit] - tables.holds_most_mw[unit]);
        return summed(sum_mw);
    }

    // It also sets the `yields`.
    Balance balance() const {
        Real lost_mw = spread(0), wind_mw = spread(0);
        if (sizes.has_losses) {
            barrier();
            EACH_UNIT {
                const Real share = loss_row(unit, output_mw);
                lost_mw += (share + tables.loss_vector[unit]) * output_mw[unit];
                yields[unit] = 1 - 2 * share - tables.loss_vector[unit];
            }
            lost_mw = summed(lost_mw);
            barrier();
        }
        const Real made_mw = total(output_mw), needed_mw = demand_mw + (tables.loss_offset_mw[hour] + lost_mw);
        const float share = *tables.wind_share;
        if (sizes.farms) {
            const Real own_mw = needed_mw - tables.buy_max_mw[hour], least_mw = total(low_mw);
            const Real low = greater((own_mw - usable_mw) / at_least(1 - share, TINY), own_mw - total(high_mw));
            const Real high = lesser(needed_mw + tables.sell_max_mw[hour] - least_mw,
                                     (usable_mw - least_mw - barred_mw(low_mw) + TINY) / at_least(share, TINY * TINY));
            wind_mw = between(wished_wind_mw, low, high);
            wind_mw = between(wind_mw, spread(tables.least_wind_mw[hour]), spread(tables.most_wind_mw[hour]));
        }
        const Real sale_mw = made_mw + wind_mw - needed_mw, spare_mw = usable_mw - share * wind_mw - made_mw;
        return {wind_mw, sale_mw, spare_mw, lack_mw(sale_mw, spare_mw)};
    }

    // After the last move, which leaves alone what lacks no more than rounding.
    Balance last_balance() const {
        const Balance before = balance();
        const Truth moves = magnitude_of(before.lack_mw) > tables.rounding_mw[hour] / 2;
        if (!anywhere(moves)) return before;
        move_in_proportion(moves ? before.lack_mw : spread(0));
        return balance();
    }

    void move_in_proportion(Real lack) const {
        const Real size_mw = magnitude_of(lack);
        Real gain_mw = spread(0), bend_mw = spread(0);
        EACH_UNIT {
            way_mw[unit] = (lack > 0 ? high_mw[unit] : low_mw[unit]) - output_mw[unit];
            gain_mw += yield(unit) * way_mw[unit];
        }
        Real share = share_of(size_mw, gain_mw = magnitude_of(summed(gain_mw)));
        if (sizes.has_losses) {
            barrier();
            EACH_UNIT bend_mw += way_mw[unit] * loss_row(unit, way_mw);
            bend_mw = summed(lack > 0 ? bend_mw : -bend_mw);
            barrier();
            for (int step = 0; step < NEWTON_STEPS; step++) {
                const Real left_mw = size_mw - (gain_mw - bend_mw * share) * share;
                share = between(share + left_mw / not_tiny(gain_mw - 2 * bend_mw * share), spread(0), spread(1));
            }
        }
        EACH_UNIT output_mw[unit] += share * way_mw[unit];
    }

    void fill_by_merit(Real below_purchase_mw) const {
        const Balance now = balance();
        const Real made_mw = total(output_mw), more_mw = positive(lesser(-now.sale_mw, below_purchase_mw - made_mw));
        Real left_mw = made_mw - total(low_mw) + more_mw + lack_mw(now.sale_mw + more_mw, now.spare_mw - more_mw);
        EACH_UNIT output_mw[unit] = low_mw[unit];
        barrier();
        for (int64_t first = 0; first < sizes.pieces; first += lane_count()) {
            const bool is_a_piece = first + lane() < sizes.pieces;
            const int64_t at = (first + is_a_piece * lane()) * sizes.hours + hour, unit = tables.piece_unit[at];
            const float end_mw = tables.piece_end_mw[at];
            const Real begin_mw = greater(low_mw[unit], spread(end_mw - tables.piece_size_mw[at]));
            const Real offered_mw = is_a_piece ? positive(lesser(high_mw[unit], spread(end_mw)) - begin_mw) : spread(0);
            const RunningSum<Real> ahead_mw = running_sum(offered_mw);
            const Real filled_mw = lesser(left_mw - ahead_mw.before, offered_mw);
            raise_to(output_mw[unit], filled_mw > 0 ? begin_mw + filled_mw : spread(0));
            left_mw -= ahead_mw.all;
        }
        barrier();
    }

    // Each unit's `enough_mw` is in `way_mw`.
    void make_ready(float sign, Real short_mw) const {
        if (!anywhere(short_mw > 0)) return;
        Real behind_mw = spread(0), ahead_mw = spread(0);
        EACH_UNIT {
            way_mw[unit] = sign * (between(way_mw[unit], low_mw[unit], high_mw[unit]) - output_mw[unit]);
            behind_mw += positive(way_mw[unit]), ahead_mw += positive(-way_mw[unit]);
        }
        behind_mw = summed(behind_mw), ahead_mw = summed(ahead_mw);
        Real moved_mw = lesser(positive(short_mw), behind_mw);
        const bool stays_ready = IS_ECONOMIC && !sizes.is_given;
        if (stays_ready) {
            const Real most_mw = lesser(demand_mw + tables.sell_max_mw[hour] - tables.least_wind_mw[hour], usable_mw);
            const Real least_mw = demand_mw - tables.buy_max_mw[hour] - tables.most_wind_mw[hour];
            const Real room_mw = sign * ((sign > 0 ? most_mw : least_mw) - total(output_mw));
            moved_mw = lesser(moved_mw, positive(ahead_mw + room_mw));
        }
        const Real forth = share_of(moved_mw, behind_mw), back = share_of(moved_mw, ahead_mw);
        EACH_UNIT {
            output_mw[unit] += sign * (forth * positive(way_mw[unit]) - back * positive(-way_mw[unit]));
            if (!stays_ready) continue;
            Real &limit_mw = sign > 0 ? low_mw[unit] : high_mw[unit];
            limit_mw = moved_mw > 0 ? output_mw[unit] - sign * (1 - back) * positive(-way_mw[unit]) : limit_mw;
        }
    }

    void spread_the_reserve() const {
        const Real short_mw = barred_mw(output_mw) - balance().spare_mw;
        EACH_UNIT way_mw[unit] = top_mw[unit] - tables.holds_most_mw[unit];
        make_ready(-1, short_mw);
    }

    // From min_mw, in valve points.
    Real turns(int64_t unit, Real mw) const { return (mw - tables.min_mw[unit]) * tables.valves_per_mw[unit]; }

    void snap() const {
        EACH_UNIT {
            if (!tables.snaps[unit]) continue;
            const Real mw = output_mw[unit];
            const Real point_mw = tables.min_mw[unit] + tables.valve_mw[unit] * rounded_down(turns(unit, mw));
            const Real below_mw = greater(point_mw, low_mw[unit]);
            const Real above_mw = lesser(point_mw + tables.valve_mw[unit], high_mw[unit]);
            output_mw[unit] = mw - below_mw < above_mw - mw ? below_mw : above_mw;
        }
    }

    void leave_zones() const {
        EACH_UNIT {
            IN_TURN(zone, sizes.zones) {
                const float first_mw = zone_mw(zone, 0, unit), last_mw = zone_mw(zone, 1, unit);
                const Truth is_above = output_mw[unit] + output_mw[unit] >= first_mw + last_mw;
                low_mw[unit] = is_above ? greater(low_mw[unit], on[unit] * last_mw) : low_mw[unit];
                high_mw[unit] = is_above ? high_mw[unit] : lesser(high_mw[unit], on[unit] * first_mw);
            }
            output_mw[unit] = between(output_mw[unit], low_mw[unit], high_mw[unit]);
        }
    }

    Real cost(int64_t unit, Real mw) const {
        Real fuel = tables.fixed_cost[unit] + (tables.linear_cost[unit] + tables.quadratic_cost[unit] * mw) * mw;
        IN_TURN(bend, sizes.bends) {
            const Table at_mw = tables.bends + 2 * bend * sizes.units, rises = at_mw + sizes.units;
            fuel += rises[unit] * positive(mw - at_mw[unit]);
        }
        if (sizes.has_valves) fuel += tables.valve_cost[unit] * arch(turns(unit, mw));
        const int64_t at = unit * sizes.hours + hour;
        if (VARIES) fuel = tables.fuel_price[at] * fuel + tables.carbon_cost[at] * mw;
        return on[unit] * fuel + tables.om_cost[unit] * mw;
    }

    // The change to a unit's next valve point or limit, up (`sign` 1) or down, and its cost for a MW.
    Step next_step(int64_t unit, Real sign) const {
        const Real mw = output_mw[unit], point = rounded_down(sign * turns(unit, mw) + AT_A_POINT) + 1;
        const Real next_mw = tables.min_mw[unit] + sign * point * tables.valve_mw[unit];
        const Real change_mw = between(next_mw, low_mw[unit], high_mw[unit]) - mw, size_mw = magnitude_of(change_mw);
        const Real price = (cost(unit, mw + change_mw) - costs[unit]) / not_tiny(size_mw);
        return {tables.snaps[unit] * size_mw > LEAST_MOVE_MW ? price : spread(NO_OFFER), change_mw};
    }

    // Where a unit has risen or fallen. Its step back is the one that it has taken, so only the next is priced anew.
    void take(int64_t unit, Truth rose, Truth fell, Step taken) const {
        output_mw[unit] += rose | fell ? taken.change_mw : spread(0);
        costs[unit] += rose | fell ? taken.price * magnitude_of(taken.change_mw) : spread(0);
        const Step next = next_step(unit, rose ? spread(1) : spread(-1));
        rise_prices[unit] = rose ? next.price : fell ? -taken.price : rise_prices[unit];
        way_mw[unit] = rose ? next.change_mw : fell ? -taken.change_mw : way_mw[unit];
        fall_prices[unit] = fell ? next.price : rose ? -taken.price : fall_prices[unit];
        fall_way_mw[unit] = fell ? next.change_mw : rose ? -taken.change_mw : fall_way_mw[unit];
    }

    void walk() const {
        auto [wind_mw, sale_mw, spare_mw, lack] = balance();
        const float price = tables.energy_price[hour];
        EACH_UNIT costs[unit] = cost(unit, output_mw[unit]);
        EACH_UNIT {
            const Step up = next_step(unit, spread(1)), down = next_step(unit, spread(-1));
            rise_prices[unit] = up.price, way_mw[unit] = up.change_mw;
            fall_prices[unit] = down.price, fall_way_mw[unit] = down.change_mw;
        }
        for (int64_t step = 0; step < sizes.walk_steps; step++) {
            Cheapest rise, fall;
            Real place = spread(lane());
            EACH_UNIT {
                rise.offer(place, rise_prices[unit], way_mw[unit]);
                fall.offer(place, fall_prices[unit], fall_way_mw[unit]);
                place += float(lane_count());
            }
            rise.share(), fall.share();
            lack = lack_mw(sale_mw, spare_mw);
            const Truth pays = rise.price + fall.price < -SWAP_MARGIN * magnitude_of(rise.price);
            const Truth rises = ((lack > 0) & (pays | (2 * lack > rise.change_mw))) |
                                ((lack == 0) & (rise.price < price) & (sale_mw < tables.sell_max_mw[hour]));
            const Truth falls = ((lack < 0) & (pays | (2 * lack < fall.change_mw))) |
                                ((lack == 0) & (-fall.price > price) & (sale_mw > -tables.buy_max_mw[hour]));
            if (!anywhere(rises | falls)) return;
            const Real moved = rises ? rise.unit : falls ? fall.unit : spread(-1);
            const Step taken{rises ? rise.price : fall.price, rises   ? rise.change_mw
                                                              : falls ? fall.change_mw
                                                                      : spread(0)};
            sale_mw += taken.change_mw, spare_mw -= taken.change_mw;
            for (int64_t first = 0; first < sizes.units; first += MARKED_AT_ONCE)
                for (uint32_t marks = marks_of(moved - float(first)); marks; marks &= marks - 1) {
                    const int64_t unit = first + first_mark(marks);
                    const Real change_mw = moved == float(unit) ? taken.change_mw : spread(0);
                    if (owns(unit)) take(unit, change_mw > 0, change_mw < 0, taken);
                }
        }
    }

    void choose_a_slack_unit() const {
        const Real lack = balance().lack_mw;
        Cheapest slack;
        EACH_UNIT {
            const Real mw = output_mw[unit], wanted_mw = sizes.has_losses ? lack / yields[unit] : lack;
            const Real change_mw = between(mw + wanted_mw, low_mw[unit], high_mw[unit]) - mw;
            const Real moved_mw = magnitude_of(yield(unit) * change_mw);
            const Real price = (cost(unit, mw + change_mw) - cost(unit, mw)) / not_tiny(moved_mw);
            slack.offer(spread(unit), moved_mw > LEAST_MOVE_MW ? price : spread(NO_OFFER), change_mw);
        }
        slack.share();
        EACH_UNIT output_mw[unit] += slack.unit == float(unit) ? slack.change_mw : spread(0);
    }

    // What the units earn by `reserve_mw`, less their costs.
    Real earned(Real spare_mw) const {
        Real profit = spread(0), unsold_mw = spread(0), unsold_worth = spread(0);
        EACH_UNIT {
            Real headroom_mw = positive(top_mw[unit] - output_mw[unit]);
            if (sizes.has_reserve_limits) headroom_mw = lesser(headroom_mw, spread(tables.holds_most_mw[unit]));
            const float margin = tables.reserve_price[hour] - tables.om_cost[unit];
            profit += at_least(margin, 0) * headroom_mw - cost(unit, output_mw[unit]);
            if (margin > 0) continue;
            const Real least_mw = positive(on[unit] * tables.min_mw[unit] - output_mw[unit]);
            profit += margin * least_mw;
            unsold_mw += headroom_mw - least_mw, unsold_worth += margin * (headroom_mw - least_mw);
        }
        return summed(profit) + summed(unsold_worth) * (1 - positive(share_of(spare_mw, summed(unsold_mw))));
    }
};
