// Twins of `decide` in repair/economic.py and of `price` in evaluation.py, for a group of particles.
#pragma once
#include "estimate.h"
#include "release.h"
#ifdef STEPWISE
#include "envelopes.h"
#include "plain.h"
#include "stepwise.h"
#endif

struct Group {
    const Sizes &sizes;
    // There are several only where one commitment is decided for several scenarios.
    const Tables *scenario_tables;
    const float *particles;
    int64_t count;
    Commitment units;
    // The plants have a `Storage` for each scenario, which begins with their net output.
    Column genes, plants, profit, miss_mw;

    Group(const Sizes &sizes, const Tables *tables, const float *particles, int64_t count, Scratch &scratch)
        : sizes(sizes), scenario_tables(tables), particles(particles), count(count), units(sizes, scratch) {
        genes = gathered(particles, count, sizes.genes * sizes.hours, scratch);
        plants = new_column(scratch, sizes.scenarios * Storage::COLUMNS * sizes.plants * sizes.hours);
        profit = new_column(scratch, sizes.hours), miss_mw = new_column(scratch, sizes.hours);
    }

#ifdef ECONOMIC

    void decide(Scratch scratch) const {
        Kept<Tables> tables = *scenario_tables;
        const Genes own(sizes, genes);
        const Release shifted{sizes, scenario_tables, plants, units, own, true};
        IN_TURN(scenario, sizes.scenarios) shifted.storage(scenario).wish(own);
        EACH(at, sizes.units * sizes.hours) units.on[at] = spread(tables.first_on[at]);
        barrier();
        units.find_envelopes(sizes, tables);
        IN_TURN(round, 2) {
            Release{sizes, scenario_tables, plants, units, own, round == 0}.run(scratch);
            if (round == 0) IN_TURN(scenario, sizes.scenarios) shifted.storage(scenario).replan(units, scratch);
        }
    }

    // `followed`: the members' commitments are their genes, as far as this scenario allows.
    void follow(Scratch scratch) const {
        Kept<Tables> tables = *scenario_tables;
        EACH(at, sizes.units * sizes.hours)
            units.on[at] = between(genes[at], spread(tables.must_run[at]), spread(tables.may_run[at]));
        barrier();
        units.find_envelopes(sizes, tables);
        const Storage storage(sizes, tables, plants);
        storage.wish(Genes(sizes, genes));
        storage.replan(units, scratch);
    }

#else

    // The plain repair's `_decided`, for one member after another.
    void decide(Scratch scratch) const {
        Kept<Tables> tables = *scenario_tables;
        const int64_t hours = sizes.hours, cells = sizes.units * hours;
        const Envelopes own{scratch.rows(sizes.units), scratch.rows(sizes.units), scratch.rows(sizes.units)};
        float *storage_mw = scratch.rows(sizes.plants);
        IN_TURN(member, group_size()) {
            Scratch passing = scratch;
            const float *own_genes = particles + (member < count ? member : count - 1) * sizes.genes * hours;
            float *starts = passing.zeros();
            const float *demand_mw = decide_plain(sizes, tables, own_genes, own.on, storage_mw, passing);
            allow_time_to_ramp(sizes, tables, demand_mw, own, passing);
            if (sizes.has_start_costs) pay_start_costs(sizes, tables, own.on, starts);
            units.on.fill(member, own.on, cells), units.top_mw.fill(member, own.top_mw, cells);
            units.ceiling_mw.fill(member, own.ceiling_mw, cells);
            plants.fill(member, storage_mw, sizes.plants * hours), profit.fill(member, starts, hours);
            barrier();
        }
    }

    void follow(Scratch) const {}

#endif

    // Writes each hour's profit, and its miss beyond rounding.
    void price(Scratch scratch) const {
        Kept<Tables> tables = *scenario_tables;
        const Storage storage(sizes, tables, plants);
        const Column storage_mw = new_column(scratch, sizes.hours), reserve_mw = new_column(scratch, sizes.hours);
        EACH(hour, sizes.hours) {
            storage_mw[hour] = storage.total_mw(hour);
            reserve_mw[hour] = IS_ECONOMIC ? storage.reserve_mw(hour) : spread(0);
            miss_mw[hour] = IS_ECONOMIC ? storage.missed_mwh(hour) : spread(0);
            if (sizes.is_given) profit[hour] = spread(tables.given_start_profit[hour]);
            else if (IS_ECONOMIC) profit[hour] = storage.profit(hour) - units.start_costs(sizes, tables, hour);
        }
        auto settle = [&](int64_t hour, const HourPriced &own, Real stranded_mw) {
            const Misses &misses = own.misses;
            profit[hour] += sizes.prices_misses ? own.profit - miss_cost(tables, misses) : own.profit;
            const Real missed_mw =
                sizes.prices_misses ? spread(0) : misses.short_mw + misses.surplus_mw + misses.reserve_mw;
            miss_mw[hour] = positive(miss_mw[hour] + missed_mw + stranded_mw - tables.rounding_mw[hour]);
        };
#ifdef STEPWISE
        barrier();
        Stepwise{sizes, tables, units, genes, storage_mw, reserve_mw}.dispatch(scratch, settle);
#else
        EACH(hour, sizes.hours)
            settle(hour, estimate(sizes, tables, units, hour, storage_mw[hour], reserve_mw[hour]), spread(0));
#endif
        barrier();
    }
};
