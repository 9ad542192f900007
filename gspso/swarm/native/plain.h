// Twins of `repair` in repair/plain.py and `variable_profit` in model/profit.py, for one particle.
#pragma once
#include "commitment.h"

constexpr float OFF_BELOW = 0.25f;

inline float output_share(float gene) { return at_least((gene - OFF_BELOW) * (1 / (1 - OFF_BELOW)), 0); }

// `_shares` and `_moved`, with a value for each hour.
struct Shares {
    float *up, *down;

    void set(int64_t hour, float wished, float target, float low, float high) const {
        up[hour] = within((target - wished) / at_least(high - wished, TINY), 0, 1);
        down[hour] = within((wished - target) / at_least(wished - low, TINY), 0, 1);
    }

    float moved(int64_t hour, float fill) const { return fill * (1 - up[hour] - down[hour]) + up[hour]; }
};

// `feasible_levels_mwh`. Writes each plant's net output, and returns the load that is left.
inline float *plain_storage(const Sizes &sizes, const Tables &tables, const float *genes, float *storage_mw,
                            Scratch &scratch) {
    const int64_t hours = sizes.hours;
    float *demand_mw = scratch.rows(), *inflow = storage_mw;
    EACH_HOUR demand_mw[hour] = tables.load_mw[hour];
    for (int64_t plant = 0; plant < sizes.plants; plant++) {
        const int64_t row = plant * hours;
        const Row pump_mw(tables.pump_max_mw, plant, hours), generate_mw(tables.generate_max_mw, plant, hours);
        const float efficiency = tables.efficiency[plant];
        EACH_HOUR {
            const float range_mw = generate_mw[hour] + pump_mw[hour];
            inflow[row + hour] = inflow_mwh(genes[row + hour] * range_mw - pump_mw[hour], efficiency);
        }
    }
    barrier();
    IN_TURN(plant, sizes.plants * is_in_first_warp()) {
        const int64_t row = plant * hours, span = (hours + lane_count() - 1) / lane_count();
        const float initial_mwh = tables.initial_mwh[plant];
        // Each lane takes a span of hours, and begins with what the spans before it have gained.
        const int64_t first = row + lane() * span, end = first + span < row + hours ? first + span : row + hours;
        double wished_mwh = 0, gained_mwh = 0;
        for (int64_t at = first; at < end; at++) wished_mwh += inflow[at];
        const float drift = (float(summed(wished_mwh)) + initial_mwh - tables.final_mwh[plant]) / hours;
        auto gain_mwh = [&](int64_t at) {
            return within(inflow[at] - drift, tables.least_inflow_mwh[at], tables.most_inflow_mwh[at]);
        };
        auto level_at = [&](int64_t at, double gained_mwh) {
            return within(initial_mwh + float(gained_mwh), tables.least_level_mwh[at], tables.most_level_mwh[at]);
        };
        for (int64_t at = first; at < end && lane_count() > 1; at++) gained_mwh += gain_mwh(at);
        gained_mwh = running_sum(gained_mwh).before;
        float level = lane() && first < end ? level_at(first - 1, gained_mwh) : initial_mwh;
        for (int64_t at = first; at < end; at++) {
            const float next = level_at(at, gained_mwh += gain_mwh(at));
            inflow[at] = next - level;
            level = next;
        }
    }
    barrier();
    for (int64_t plant = 0; plant < sizes.plants; plant++) {
        const float efficiency = tables.efficiency[plant];
        float *own_mw = storage_mw + plant * hours;
        EACH_HOUR {
            own_mw[hour] = net_output_mw(own_mw[hour], efficiency);
            demand_mw[hour] -= own_mw[hour];
        }
    }
    return demand_mw;
}

// Each unit's output and reserve, and what they earn. The reserve is raised to `required_mw`.
inline void pay_units(const Sizes &sizes, const Tables &tables, const float *genes, const float *all_on, Shares shares,
                      const float *required_mw, const float *spare_mw, float *profit, Scratch scratch) {
    const int64_t hours = sizes.hours;
    const float *reserve_genes = genes + sizes.units * hours;
    float *output_mw = scratch.rows(), *fuel = scratch.rows(), *held_mw = scratch.zeros(), *unsold = scratch.zeros();
    EACH_ROW(unit, sizes.units) {
        const int64_t row = unit * hours;
        const float floor = tables.floor_mw[unit], om_cost = tables.om_cost[unit];
        const Row cap(tables.max_mw, unit, hours);
        const float least_mw = sizes.counts_toward_min ? tables.min_mw[unit] : 0;
        const float quadratic = tables.quadratic_cost[unit], *on = all_on + row;
        ROW_HOURS {
            const float fill = shares.moved(hour, output_share(genes[row + hour]));
            output_mw[hour] = on[hour] * (floor + (cap[hour] - floor) * fill);
            fuel[hour] = fuel_cost_line(sizes, tables, 0, unit, output_mw[hour]);
        }
        for (int64_t line = 1; line < sizes.cost_lines; line++)
            ROW_HOURS fuel[hour] = at_least(fuel[hour], fuel_cost_line(sizes, tables, line, unit, output_mw[hour]));
        ROW_HOURS {
            const float mw = output_mw[hour], headroom_mw = on[hour] * cap[hour] - mw;
            const float reserve_mw = at_least(reserve_genes[row + hour] * headroom_mw, on[hour] * least_mw - mw);
            const float reserve_margin = tables.reserve_price[hour] - om_cost;
            held_mw[hour] += reserve_mw;
            unsold[hour] += reserve_margin * (headroom_mw - reserve_mw);
            const float running_cost = fuel_cost(tables, row + hour, fuel[hour] + quadratic * mw * mw, mw);
            profit[hour] += reserve_margin * reserve_mw - on[hour] * running_cost - om_cost * mw;
        }
    }
    EACH_HOUR {
        float raised = (required_mw[hour] - held_mw[hour]) / at_least(spare_mw[hour] - held_mw[hour], TINY);
        profit[hour] += within(raised, 0, 1) * unsold[hour];
    }
}

// `decide`. The plants' genes are the last. Returns the load that they leave.
inline const float *decide_plain(const Sizes &sizes, const Tables &tables, const float *genes, float *on,
                                 float *storage_mw, Scratch &scratch) {
    const int64_t hours = sizes.hours;
    const float *storage_genes = genes + (sizes.genes - sizes.plants) * hours;
    const float *demand_mw = plain_storage(sizes, tables, storage_genes, storage_mw, scratch);
    EACH_ROW(unit, sizes.units) ROW_HOURS on[unit * hours + hour] = genes[unit * hours + hour] >= OFF_BELOW;
    if (sizes.has_min_times) {
        barrier();
        EACH(unit, sizes.units)
            if (tables.min_up_h[unit] > 1)
                drop_blips(hours, tables.initial_h[unit], tables.min_up_h[unit], on + unit * hours);
        barrier();
    }
    commit(sizes, tables, demand_mw, on, scratch);
    return demand_mw;
}

inline void price_plain(const Sizes &sizes, const Tables &tables, const float *genes, float *on, Priced priced,
                        Scratch scratch) {
    const int64_t hours = sizes.hours;
    const float *wind_genes = genes + 2 * sizes.units * hours;
    const float *demand_mw = decide_plain(sizes, tables, genes, on, priced.storage_mw, scratch);
    const float *floor_mw = total_on(sizes, on, tables.floor_mw, scratch);
    const float *cap_mw = capacity_on(sizes, tables, on, scratch);
    float *wished_output_mw = scratch.zeros(), *wished_wind_mw = scratch.zeros();
    EACH_ROW(unit, sizes.units) {
        const int64_t row = unit * hours;
        const float floor = tables.floor_mw[unit];
        const Row cap(tables.max_mw, unit, hours);
        ROW_HOURS wished_output_mw[hour] += on[row + hour] * (cap[hour] - floor) * output_share(genes[row + hour]);
    }
    for (int64_t row = 0; row < sizes.farms * hours; row += hours) EACH_HOUR {
        const int64_t at = row + hour;
        wished_wind_mw[hour] += wind_genes[at] * (tables.wind_max_mw[at] - tables.wind_min_mw[at]);
    }

    const Shares wind_shares{scratch.rows(), scratch.rows()}, output_shares{scratch.rows(), scratch.rows()};
    float *required_mw = scratch.rows(), *spare_mw = scratch.rows();
    const float share = *tables.wind_share;
    EACH_HOUR {
        const float demand = demand_mw[hour], floor = floor_mw[hour], capacity = cap_mw[hour];
        const float buy = tables.buy_max_mw[hour], sell = tables.sell_max_mw[hour];
        const float least_wind = tables.least_wind_mw[hour], most_wind = tables.most_wind_mw[hour];
        const float wished = floor + wished_output_mw[hour], wished_wind = least_wind + wished_wind_mw[hour];
        const float usable = capacity - tables.base_reserve_mw[hour];
        const float needed_wind = (demand - buy - usable) / at_least(1 - share, TINY);
        const float wind_room = at_most(demand + sell - floor, (usable - floor + TINY) / at_least(share, TINY * TINY));
        const float wind = within(within(wished_wind, needed_wind, wind_room), least_wind, most_wind);
        wind_shares.set(hour, wished_wind, wind, least_wind, most_wind);

        const float required = tables.base_reserve_mw[hour] + share * wind;
        float output = within(wished, demand - wind - buy, demand - wind + sell);
        output = within(at_most(output, capacity - required), floor, capacity);
        const float sale = within(output + wind - demand, -buy, sell);
        output_shares.set(hour, wished, output, floor, capacity);
        required_mw[hour] = required;
        spare_mw[hour] = capacity - output;
        priced.miss_mw[hour] = magnitude(output + wind - demand - sale) + at_least(required + output - capacity, 0);
        priced.profit[hour] = tables.energy_price[hour] * sale;
    }
    for (int64_t farm = 0; farm < sizes.farms; farm++) EACH_HOUR {
        const int64_t at = farm * hours + hour;
        const float span_mw = tables.wind_max_mw[at] - tables.wind_min_mw[at];
        const float used_mw = tables.wind_min_mw[at] + span_mw * wind_shares.moved(hour, wind_genes[at]);
        priced.profit[hour] -= (tables.wind_om_cost[farm] + share * tables.reserve_price[hour]) * used_mw;
    }
    pay_units(sizes, tables, genes, on, output_shares, required_mw, spare_mw, priced.profit, scratch);
}
