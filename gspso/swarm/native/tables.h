// What the kernels read of one trial's case. kernels.py fills both structs by the names of their fields.
#pragma once
#include "block.h"

struct Sizes {
    int64_t hours, units, farms, plants, genes, pieces, cost_lines, start_steps;
    int64_t counts_toward_min, has_holds, has_min_times, has_start_costs, has_tight_minimums;
    int64_t bends, zones, is_nonconvex, has_valves, has_losses, has_reserve_limits, is_given, looks, walk_steps;
    int64_t scenarios, longest_spell, ramp_hours, has_minimum_flows, prices_misses;
};

// Each is laid out as the tensor of that name, with the hours last. Those of the other repair are null.
struct Tables {
    // The problem.
    Table floor_mw, min_mw, max_mw, quadratic_cost, om_cost, min_up_h, min_down_h, initial_h;
    Table cost_lines, start_steps, must_run, may_run, fuel_price, carbon_cost, is_out;
    Table generate_max_mw, pump_max_mw, efficiency, initial_mwh, final_mwh;
    Table load_mw, energy_price, reserve_price, base_reserve_mw, sell_max_mw, buy_max_mw;
    Table wind_min_mw, wind_max_mw, widest, wind_om_cost, wind_share, least_wind_mw, most_wind_mw, rounding_mw;
    // The plain repair.
    Table least_inflow_mwh, most_inflow_mwh, least_level_mwh, most_level_mwh;
    Table capacity_ahead_mw, headroom_ahead_mw, widest_capacity_ahead_mw, widest_headroom_ahead_mw;
    // The economic repair: its costs, its plants and its release of the units.
    Table stop_cost, reserve_limit_mw, piece_unit, piece_size_mw, piece_price, piece_end_mw, piece_takes_reserve;
    Table demand_mw, required_mw, fixed_profit, offer_size_mw, offer_price, floor_cost;
    Table below_wind_mw, below_sale_mw, below_purchase_mw, miss_prices;
    Table memory_h, later_start_cost, first_start_cost;
    Table middle_mw, reach_mw, leap_mw, least_pump_mw, most_pump_mw, least_generate_mw, most_generate_mw;
    Table natural_mwh, least_mwh, most_mwh, kept_share, lost_mwh, end_value, end_row;
    Table cheaper_pieces, cheaper_others_mw, keeps_inflow, leeway_price;
    Table generate_cost, pump_start_cost, generate_start_cost, initial_mw, most_reserve_mw, water_reserve_mw, step_h;
    Table power_reserve_mw, standing_reserve_mw;
    Table wind_worth, cut_price, cut_earned, cut_others, output_price, reserve_margin;
    Table release_order, outlook_worth, shift_worth, first_reach_mw, first_on, held_on, allowed_on, is_cut;
    Table has_a_choice, weight;
    // The hour-by-hour dispatch.
    Table rise_mw, fall_mw, start_mw, stop_mw, rise_h, fall_h, initial_above_mw, first_leeway_mw, holds_most_mw;
    Table off_below, fixed_cost, linear_cost, valve_cost, valve_mw, valves_per_mw, snaps, bends, zones;
    Table loss_matrix, loss_vector, loss_offset_mw, given_top_mw, given_ceiling_mw, given_start_profit;
};

// A card's build is for one set of sizes, so that its loops unroll and their sums stay in registers.
inline Sizes sizes_at(const Sizes *stated) {
    Sizes sizes = *stated;
#ifdef KNOWN_SIZES
    KNOWN_SIZES;
#endif
    return sizes;
}

#ifdef VARYING
constexpr bool VARIES = true;
#else
constexpr bool VARIES = false;
#endif

#ifdef STEPWISE
constexpr bool IS_STEPWISE = true;
#else
constexpr bool IS_STEPWISE = false;
#endif

#ifdef ECONOMIC
constexpr bool IS_ECONOMIC = true;
#else
constexpr bool IS_ECONOMIC = false;
#endif

// One row of a table that has a value for each hour only where the problem `varies`.
struct Row {
    Table values;
    float steady;

    Row(Table table, int64_t row, int64_t hours)
        : values(table + (VARIES ? row * hours : row)), steady(*values) {}

    float operator[](int64_t hour) const { return VARIES ? values[hour] : steady; }
};

// As in model/rounding.py.
constexpr float TINY = 1e-9f;

// As in model/search.py.
constexpr double INFEASIBLE = -1e18;

// Only -inf lies below this.
constexpr double LOWEST = -1.7976931348623157e308;

// A NaN in the first argument comes through, as it does in PyTorch.
inline float at_least(float value, float low) { return value < low ? low : value; }
inline float at_most(float value, float high) { return value > high ? high : value; }
inline int32_t larger(int32_t first, int32_t second) { return first < second ? second : first; }
inline float within(float value, float low, float high) { return at_most(at_least(value, low), high); }

// What follows a copy begins at a whole vector.
constexpr int64_t ALIGNED_VALUES = group_size();

// Hands out rows of one value an hour from a block's own memory. A copy gives its rows back when it ends.
struct Scratch {
    float *next;
    int64_t hours;

    float *rows(int64_t count = 1) {
        next += count * hours;
        return next - count * hours;
    }

    // A copy of part of a table, for a loop through the hours that would else wait for each of its values in turn.
    const float *near(Table values, int64_t count) {
        float *copy = next;
        next += (count + ALIGNED_VALUES - 1) / ALIGNED_VALUES * ALIGNED_VALUES;
        EACH(place, count) copy[place] = values[place];
        return copy;
    }

    float *zeros() {
        float *row = rows();
        EACH_HOUR row[hour] = 0;
        return row;
    }
};

// One particle's `Priced`, in its scratch.
struct Priced {
    float *profit, *miss_mw, *storage_mw;
};
