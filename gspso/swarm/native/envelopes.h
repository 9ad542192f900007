// The twin of repair/envelopes.py, for one particle. All three are [unit, hour].
#pragma once
#include "commitment.h"

struct Envelopes {
    float *on, *top_mw, *ceiling_mw;
};

// One unit's rows of `envelopes_of`.
inline void find_envelope(const Sizes &sizes, const Tables &tables, const Envelopes &envelopes, int64_t unit) {
    const int64_t hours = sizes.hours, row = unit * hours;
    const float min_mw = tables.min_mw[unit], *on = envelopes.on + row;
    const Row cap_mw(tables.max_mw, unit, hours);
    float *tops = envelopes.top_mw + row, *ceilings = envelopes.ceiling_mw + row;
    auto is_last = [&](int64_t hour) { return hour == hours - 1 || (tables.is_out && tables.is_out[row + hour + 1]); };
    float top = tables.initial_above_mw[unit] + tables.first_leeway_mw[unit], ceiling = 0;
    for (int64_t hour = 0; hour < hours; hour++) {
        float limit_mw = cap_mw[hour];
        if (hour ? !on[hour - 1] : tables.initial_h[unit] < 0) limit_mw = at_most(limit_mw, tables.start_mw[unit]);
        if (!is_last(hour) && !on[hour + 1]) limit_mw = at_most(limit_mw, tables.stop_mw[unit]);
        tops[hour] = top = at_most(on[hour] * (limit_mw - min_mw), top + tables.rise_mw[unit]);
    }
    for (int64_t hour = hours - 1; hour >= 0; hour--) {
        ceiling = is_last(hour) ? tops[hour] : at_most(tops[hour], ceiling + tables.fall_mw[unit]);
        tops[hour] = on[hour] * (min_mw + tops[hour]);
        ceilings[hour] = on[hour] * (min_mw + ceiling);
    }
}

inline void find_envelopes(const Sizes &sizes, const Tables &tables, const Envelopes &envelopes) {
    barrier();
    EACH(unit, sizes.units) find_envelope(sizes, tables, envelopes, unit);
    barrier();
}

// `with_time_to_ramp`, from the commitment in `envelopes.on`.
inline void allow_time_to_ramp(const Sizes &sizes, const Tables &tables, const float *demand_mw,
                               const Envelopes &envelopes, Scratch scratch) {
    const int64_t hours = sizes.hours, cells = sizes.units * hours;
    find_envelopes(sizes, tables, envelopes);
    float *is_short = scratch.rows();
    bool any = false;
    EACH(hour, hours) {
        float top_mw = 0, ceiling_mw = 0;
        for (int64_t at = hour; at < cells; at += hours)
            top_mw += envelopes.top_mw[at], ceiling_mw += envelopes.ceiling_mw[at];
        const float wind_mw = tables.most_wind_mw[hour], needed_mw = demand_mw[hour] - tables.buy_max_mw[hour];
        is_short[hour] = top_mw < needed_mw + tables.base_reserve_mw[hour] - (1 - *tables.wind_share) * wind_mw ||
                         ceiling_mw < needed_mw - wind_mw;
        any |= is_short[hour] > 0;
    }
    if (!in_any_lane(any)) return;

    // The ceilings are made anew below, and their rows mark the short hours meanwhile.
    EACH(unit, sizes.units) {
        float *on = envelopes.on + unit * hours, *is_wanted = envelopes.ceiling_mw + unit * hours;
        for (int64_t hour = 0, last = -NEVER; hour < hours; hour++) {
            if ((is_wanted[hour] = on[hour] * is_short[hour])) last = hour;
            if (hour - last <= tables.fall_h[unit]) on[hour] = 1;
        }
        for (int64_t hour = hours - 1, next = NEVER; hour >= 0; hour--) {
            if (is_wanted[hour]) next = hour;
            if (next - hour <= tables.rise_h[unit]) on[hour] = 1;
        }
    }
    barrier();
    commit(sizes, tables, demand_mw, envelopes.on, scratch);
    find_envelopes(sizes, tables, envelopes);
}
