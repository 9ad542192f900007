// The twin of repair/storage.py, for a group of particles.
#pragma once
#include "fleet.h"
#include "paths.h"

// Those at which the flows are looked up. The rows of a path are these, between the plant's own two limits.
constexpr int WATER_VALUES = PATH_ROWS - 2;
constexpr float PUMPS = -1, GENERATES = 1, LEAST_SCALE = 0.4f, LEAN = 0.75f;

inline Real inflow_of(Real net_mw, float efficiency) { return net_mw > 0 ? -net_mw : -net_mw * efficiency; }
inline Real net_output_of(Real inflow, float efficiency) { return inflow > 0 ? -inflow / efficiency : -inflow; }

// Of the economic repair, each [row, hour].
struct Genes {
    Column units, plants, bold;

    Genes(const Sizes &sizes, Column all)
        : units(all), plants(all + sizes.units * sizes.hours), bold(plants + sizes.plants * sizes.hours) {}

    Real boldness(int64_t hour) const {
        return bold[hour] * (LEAST_SCALE + (1 - LEAST_SCALE) * bold[0]);
    }
};

struct Range {
    Real low_mw, high_mw;
};

// The plants of one scenario. Each column is [plant, hour].
struct Storage {
    const Sizes &sizes;
    const Tables &tables;
    Column net_mw, modes, levels_mwh, miss_mwh;

    static constexpr int COLUMNS = 4;

    Storage(const Sizes &sizes, const Tables &tables, Column all) : sizes(sizes), tables(tables) {
        const int64_t cells = sizes.plants * sizes.hours;
        net_mw = all, modes = all + cells, levels_mwh = all + 2 * cells, miss_mwh = all + 3 * cells;
    }

    Range range_in(int64_t at, Real mode) const {
        const float pump_mw = tables.least_pump_mw[at], generate_mw = tables.least_generate_mw[at];
        const Real lowest_mw = spread(-tables.most_pump_mw[at]), highest_mw = spread(tables.most_generate_mw[at]);
        Range range{pump_mw > 0 ? (mode < 0 ? lowest_mw : spread(0)) : lowest_mw,
                    generate_mw > 0 ? (mode > 0 ? highest_mw : spread(0)) : highest_mw};
        if (generate_mw > 0) range.low_mw = mode > 0 ? spread(generate_mw) : range.low_mw;
        if (pump_mw > 0) range.high_mw = mode < 0 ? spread(-pump_mw) : range.high_mw;
        return range;
    }

    Real of_all_plants(Column values, int64_t hour) const {
        Real sum = spread(0);
        IN_TURN(plant, sizes.plants) sum += values[plant * sizes.hours + hour];
        return sum;
    }

    Real total_mw(int64_t hour) const { return of_all_plants(net_mw, hour); }

    // Changes one plant's modes where the reservoir could not follow them, by one lane.
    void keep_within_reach(int64_t plant) const {
        const float efficiency = tables.efficiency[plant], kept = tables.kept_share[plant];
        Real lowest = spread(0), highest = spread(0);
        IN_TURN(hour, sizes.hours) {
            const int64_t at = plant * sizes.hours + hour;
            lowest = kept * lowest + tables.lost_mwh[plant];
            highest = kept * highest + tables.lost_mwh[plant] + tables.natural_mwh[at];
            Real mode = modes[at];
            Range range = range_in(at, mode);
            for (int step = 0; step < 2; step++) {
                const Truth overflows = lowest + inflow_of(range.high_mw, efficiency) > tables.most_mwh[at];
                const Truth runs_dry = highest + inflow_of(range.low_mw, efficiency) < tables.least_mwh[at];
                mode = between(overflows ? mode + 1 : runs_dry ? mode - 1 : mode, spread(PUMPS), spread(GENERATES));
                range = range_in(at, mode);
            }
            modes[at] = mode;
            const Real least = spread(tables.least_mwh[at]), most = spread(tables.most_mwh[at]);
            lowest = between(lowest + inflow_of(range.high_mw, efficiency), least, most);
            highest = between(highest + inflow_of(range.low_mw, efficiency), least, most);
        }
    }

    // `wished`, from the plants' genes.
    void wish(const Genes &genes) const {
        const int64_t hours = sizes.hours;
        IN_TURN(plant, sizes.plants) EACH(hour, hours) {
            const int64_t at = plant * hours + hour;
            const Real reach_mw = tables.reach_mw[at] + genes.boldness(hour) * tables.leap_mw[plant];
            const Real mw = net_mw[at] = tables.middle_mw[at] + (2 * genes.plants[at] - 1) * reach_mw;
            modes[at] = 2 * mw > tables.least_generate_mw[at] ? spread(GENERATES) : spread(0);
            modes[at] = 2 * mw < -tables.least_pump_mw[at] ? spread(PUMPS) : modes[at];
        }
        if (sizes.has_minimum_flows) {
            barrier();
            EACH(plant, sizes.plants) keep_within_reach(plant);
            barrier();
        }
        IN_TURN(plant, sizes.plants) EACH(hour, hours) {
            const int64_t at = plant * hours + hour;
            const Range range = range_in(at, modes[at]);
            net_mw[at] = between(net_mw[at], range.low_mw, range.high_mw);
        }
    }

    // What a plant would store in an hour at each value of water, into `rows` [row, hour]. One more is at the value 0.
    void find_inflows(const Commitment &units, int64_t plant, int64_t hour, Column rows) const {
        const int64_t hours = sizes.hours, at = plant * hours + hour;
        const Limits fleet = units.sums(sizes, tables, hour);
        const float required_mw = tables.required_mw[hour] - tables.standing_reserve_mw[hour] +
                                  *tables.wind_share * tables.offer_size_mw[hour];
        const float efficiency = tables.efficiency[plant];
        const Real top_mw = greater(fleet.usable_mw(spread(required_mw)), fleet.floor_mw);
        const Real spare_mw = lesser(spread(tables.rounding_mw[hour]), (top_mw - fleet.floor_mw) / 2);
        const Real least_mw = fleet.floor_mw + spare_mw, most_mw = top_mw - spare_mw;
        const Real demand_mw = tables.demand_mw[hour] - total_mw(hour) + net_mw[at];
        const Range range = range_in(at, modes[at]);
        // The values rise, so that each flow goes through the merit order once.
        Real supply_mw[2];
        int32_t passed[2];
        auto short_mw = [&](int flow, int value) {
            const int64_t place = ((flow * (WATER_VALUES + 1) + value) * sizes.plants + plant) * hours + hour;
            if (value % WATER_VALUES == 0) supply_mw[flow] = fleet.floor_mw, passed[flow] = 0;
            const int32_t count = tables.cheaper_pieces[place];
            UNROLLED for (; passed[flow] < count; passed[flow]++) {
                const int64_t piece = passed[flow] * hours + hour;
                const Real on = units.on[int32_t(tables.piece_unit[piece]) * hours + hour];
                supply_mw[flow] += on * tables.piece_size_mw[piece];
            }
            return demand_mw - greater(lesser(supply_mw[flow], most_mw), least_mw) - tables.cheaper_others_mw[place];
        };
        auto inflow_at = [&](int value) {
            const Real generate_mw = positive(short_mw(0, value)), pump_mw = positive(-short_mw(1, value));
            const Truth pumps = (pump_mw > 0) & ((generate_mw == 0) | (modes[at] < 0));
            return inflow_of(between(pumps ? -pump_mw : generate_mw, range.low_mw, range.high_mw), efficiency);
        };
        rows[hour] = inflow_of(range.high_mw, efficiency);
        SHORT_LOOP(value, WATER_VALUES) {
            const float keeps = tables.keeps_inflow[(value * sizes.plants + plant) * hours + hour];
            rows[(1 + value) * hours + hour] = inflow_at(value) + keeps * tables.natural_mwh[at];
        }
        rows[(PATH_ROWS - 1) * hours + hour] = inflow_of(range.low_mw, efficiency) + tables.natural_mwh[at];
        rows[PATH_ROWS * hours + hour] = tables.natural_mwh[at] > 0 ? inflow_at(WATER_VALUES) : spread(0);
    }

    // `replanned`: each plant in turn takes its best path beside these units. A barrier must stand before.
    void replan(const Commitment &units, Scratch scratch) const {
        const int64_t hours = sizes.hours;
        const Column rows = new_column(scratch, (PATH_ROWS + 1) * hours);
        IN_TURN(plant, sizes.plants) {
            const float kept = tables.kept_share[plant], lost_mwh = tables.lost_mwh[plant];
            Scratch passing = scratch;
            const Path path{hours, rows, passing.near(tables.least_mwh + plant * hours, hours),
                            passing.near(tables.most_mwh + plant * hours, hours)};
            EACH(hour, hours) find_inflows(units, plant, hour, rows);
            barrier();
            EACH(row, PATH_ROWS) path.go_forwards(row, kept, lost_mwh);
            barrier();
            if (is_in_first_warp()) path.go_backwards(tables.end_row[plant], levels_mwh + plant * hours);
            barrier();
            EACH(hour, hours) {
                const int64_t at = plant * hours + hour;
                miss_mwh[at] = path.miss_mwh(hour, levels_mwh[at]);
                const Real risen = levels_mwh[at] - ((hour ? kept * levels_mwh[at - 1] : spread(0)) + lost_mwh);
                const Real stored = between(rows[PATH_ROWS * hours + hour], risen - tables.natural_mwh[at], risen);
                const Range range = range_in(at, modes[at]);
                net_mw[at] = between(net_output_of(stored, tables.efficiency[plant]), range.low_mw, range.high_mw);
            }
        }
        barrier();
    }

    Real reserve_mw(int64_t hour) const {
        Real sum_mw = spread(0);
        IN_TURN(plant, sizes.plants) {
            const int64_t at = plant * sizes.hours + hour;
            const Real water_mw = tables.water_reserve_mw[plant] + levels_mwh[at] * *tables.step_h;
            const Real unused_mw = tables.power_reserve_mw[at] - net_mw[at];
            sum_mw += between(lesser(water_mw, unused_mw), spread(0), spread(tables.most_reserve_mw[plant]));
        }
        return sum_mw;
    }

    Real missed_mwh(int64_t hour) const { return of_all_plants(miss_mwh, hour); }

    // The plants' own terms of the profit.
    Real profit(int64_t hour) const {
        Real sum = tables.reserve_price[hour] * reserve_mw(hour);
        IN_TURN(plant, sizes.plants) {
            const int64_t at = plant * sizes.hours + hour;
            const Real mw = net_mw[at], before_mw = hour ? net_mw[at - 1] : spread(tables.initial_mw[plant]);
            sum -= tables.generate_cost[plant] * positive(mw);
            sum -= (mw < 0) & (before_mw >= 0) ? spread(tables.pump_start_cost[plant]) : spread(0);
            sum -= (mw > 0) & (before_mw <= 0) ? spread(tables.generate_start_cost[plant]) : spread(0);
            if (hour == sizes.hours - 1) sum += tables.end_value[plant] * levels_mwh[at];
        }
        return sum;
    }
};
