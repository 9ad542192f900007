// The twin of repair/release.py, for a group of particles.
#pragma once
#include "cuts.h"
#include "spells.h"

// One round, in which every unit chooses its hours anew.
struct Release {
    const Sizes &sizes;
    // Both have a part for each scenario. What the scenarios share is read from the first.
    const Tables *scenario_tables;
    Column plants;
    const Commitment &units;
    const Genes &genes;
    bool is_shifted;

    Storage storage(int64_t scenario) const {
        const Column own = plants + scenario * Storage::COLUMNS * sizes.plants * sizes.hours;
        return Storage(sizes, scenario_tables[scenario], own);
    }

    // `_worth`, in one scenario.
    Real worth(const Tables &tables, int64_t at, Value without, Value with) const {
        Real saved = with.profit - without.profit;
        if (is_shifted) saved = greater(saved, spread(tables.outlook_worth[at]));
        return saved - (with.penalty - without.penalty);
    }

    Real shift(const Tables &tables, int64_t unit, int64_t hour) const {
        if (!is_shifted) return spread(0);
        const int64_t row = unit * sizes.hours;
        const Real own = 2 * genes.units[row + hour] - 1, first = 2 * genes.units[row] - 1;
        return (own + LEAN * first) * genes.boldness(hour) * tables.shift_worth[unit];
    }

    void open(Clearing &clearing, int64_t scenario, int64_t hour) const {
        const Tables &tables = scenario_tables[scenario];
        // Sums that are no part of the `clearing` yet stay in the registers.
        Share fleet = Share();
        IN_TURN(unit, sizes.units) fleet.add(share_in(sizes, tables, unit, hour, units[unit * sizes.hours + hour]));
        clearing.units = fleet;
        clearing.open(storage(scenario), hour, is_shifted);
    }

    // A unit's turn in an hour that depends on no other, whose `present` value is known.
    void choose(const Tables &tables, Clearing &now, Value &present, int64_t unit, int64_t hour) const {
        const int64_t at = unit * sizes.hours + hour;
        if (tables.held_on[at] == tables.allowed_on[at]) return;
        const Real on = units.on[at];
        const Share change = share_in(sizes, tables, unit, hour, {1 - 2 * on, on, on});
        const Value other = now.value(sizes, tables, hour, &change);
        const Value without = either(on > 0, other, present), with = either(on > 0, present, other);
        const Truth is_on = worth(tables, at, without, with) + shift(tables, unit, hour) > 0;
        units.on[at] = is_on ? spread(1) : spread(0);
        present = either(is_on, with, without);
        now.units.add(share_in(sizes, tables, unit, hour, {units.on[at] - on, on, on}));
    }

    // For one scenario whose hours do not depend on each other. Those at hand then stay in the cache.
    void hour_by_hour(Scratch scratch) const {
        Kept<Tables> tables = *scenario_tables;
        EACH(few, (sizes.hours + HOURS_AT_ONCE - 1) / HOURS_AT_ONCE) {
            const int64_t first = few * HOURS_AT_ONCE, count = at_most(sizes.hours - first, HOURS_AT_ONCE);
            AT_HAND(Clearing, now, scratch.next, few);
            Value present[HOURS_AT_ONCE];
            EACH_AT_HAND(own, count) {
                open(now[own], 0, first + own);
                present[own] = now[own].value(sizes, tables, first + own);
            }
            IN_TURN(turn, sizes.units) EACH_AT_HAND(own, count)
                choose(tables, now[own], present[own], tables.release_order[turn], first + own);
        }
    }

    // `_on_its_way`: the unit so many hours after a start, and then so many before a stop.
    Running on_its_way(const Tables &tables, int64_t unit, const Running &full, int32_t rise_h, int32_t place) const {
        const float min_mw = tables.min_mw[unit], rise_mw = tables.rise_mw[unit], fall_mw = tables.fall_mw[unit];
        if (place < rise_h) {
            const Real top_mw = spread(at_most(tables.start_mw[unit], min_mw + rise_mw) + place * rise_mw);
            return {full.on, lesser(full.top_mw, top_mw), full.ceiling_mw};
        }
        const Real top_mw = place == rise_h ? lesser(full.top_mw, spread(tables.stop_mw[unit])) : full.top_mw;
        return {full.on, top_mw, spread(at_most(tables.stop_mw[unit], min_mw + fall_mw) + (place - rise_h) * fall_mw)};
    }

    // Takes the unit out of an hour. Adds what it is worth there, and what it is worth less on its way up or down.
    void weigh(const Tables &tables, Clearing &now, int64_t unit, int64_t hour, int32_t rise_h, int32_t fall_h,
               Real &worth_on, Column lost) const {
        const int64_t at = unit * sizes.hours + hour;
        now.units.add(share_in(sizes, tables, unit, hour, units[at]), -1);
        auto value_with = [&](const Running &own) {
            const Share share = share_in(sizes, tables, unit, hour, own);
            return now.value(sizes, tables, hour, &share);
        };
        const Real reach_mw = spread(IS_STEPWISE ? tables.first_reach_mw[at] : 0);
        const Running full{spread(1), reach_mw, reach_mw};
        const Value with = value_with(full);
        worth_on += *tables.weight * worth(tables, at, now.value(sizes, tables, hour), with);
        IN_TURN(place, rise_h + fall_h) {
            const Value held = value_with(on_its_way(tables, unit, full, rise_h, place));
            lost[place * sizes.hours + hour] +=
                *tables.weight * (held.profit - with.profit - (held.penalty - with.penalty));
        }
    }

    void unit_by_unit(Scratch scratch) const {
        Kept<Tables> shared = *scenario_tables;
        const int64_t hours = sizes.hours;
        const Spells spells(sizes, scratch);
        const Column lost = new_column(scratch, 2 * sizes.ramp_hours * hours);
        const Column all = new_column(scratch, sizes.scenarios * hours * sizeof(Clearing) / sizeof(Real));
        Clearing *clearings = reinterpret_cast<Clearing *>(all.values);
        IN_TURN(scenario, sizes.scenarios) EACH(hour, hours) open(clearings[scenario * hours + hour], scenario, hour);
        IN_TURN(turn, sizes.units) {
            const int64_t unit = shared.release_order[turn];
            if (!shared.has_a_choice[unit]) continue;
            const int32_t rise_h = IS_STEPWISE ? at_most(shared.rise_h[unit], sizes.ramp_hours) : 0;
            const int32_t fall_h = IS_STEPWISE ? at_most(shared.fall_h[unit], sizes.ramp_hours) : 0;
            const Holds holds(sizes, shared, unit, scratch);
            EACH(hour, hours) {
                Real worth_on = spread(0);
                IN_TURN(place, rise_h + fall_h) lost[place * hours + hour] = spread(0);
                IN_TURN(scenario, sizes.scenarios) {
                    Clearing &now = clearings[scenario * hours + hour];
                    weigh(scenario ? scenario_tables[scenario] : shared, now, unit, hour, rise_h, fall_h, worth_on,
                          lost);
                }
                spells.worth[hour] = worth_on + shift(shared, unit, hour);
            }
            barrier();
            if (IS_STEPWISE) {
                EACH(hour, hours) {
                    Real start = spread(0), stop = spread(0);
                    IN_TURN(since, rise_h) if (hour + since < hours) start += lost[since * hours + hour + since];
                    IN_TURN(until, fall_h) if (hour > until) stop += lost[(rise_h + until) * hours + hour - 1 - until];
                    spells.start_worth[hour] = start, spells.stop_worth[hour] = stop;
                }
                barrier();
            }
            if (is_first_lane()) {
                spells.choose(sizes, shared, unit, holds, units.on);
                units.find_envelope(sizes, shared, unit);
            }
            barrier();
            IN_TURN(scenario, sizes.scenarios) EACH(hour, hours) {
                const Tables &tables = scenario ? scenario_tables[scenario] : shared;
                const Share share = share_in(sizes, tables, unit, hour, units[unit * hours + hour]);
                clearings[scenario * hours + hour].units.add(share);
            }
        }
    }

    void run(Scratch scratch) const {
        const bool is_timed = IS_STEPWISE || sizes.has_min_times || sizes.has_start_costs;
        if (is_timed || sizes.scenarios > 1) unit_by_unit(scratch);
        else hour_by_hour(scratch);
        barrier();
    }
};
