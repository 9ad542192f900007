// What kernels.py calls, on a CPU and on CUDA. Tensors are contiguous, [trial, particle, gene, hour].
#include "flight.h"
#if defined(STEPWISE) || defined(ECONOMIC)
#include "group.h"
#else
#include "plain.h"
#endif

// The arguments of `price` in evaluation.py, and room for what it returns. Of that, only what is not null is kept.
// A CPU uses so many `workers`. Each block has `scratch_values` of `scratch_memory`. So many particles in a row as are
// `sharing` have the same tables. Unless they have their `own_genes`, all trials price the same particles.
struct Pricing {
    int64_t trials, particles, workers, scratch_values, sharing, own_genes, is_committed;
    const Sizes *sizes;
    const Tables *trial_tables;
    const float *genes;
    float *scratch_memory, *profit, *miss_mw, *storage_mw, *on;
    double *fitness;
};

// For the kernels that have a block for each trial. A particle has `size` genes in all.
struct Ranking {
    int64_t trials, particles, workers, size;
    const double *fitness, *best_fitness;
    const float *best_position;
    float *leader;
    double *seen;
};

inline void copy(const float *source, float *target, int64_t count) {
    EACH_GENE(place, count) target[place] = source[place];
}

inline double ranked_fitness(double profit, double miss_mw) {
    return miss_mw > 0 ? INFEASIBLE * (2 + miss_mw) : profit;
}

#if defined(STEPWISE) || defined(ECONOMIC)

// So many particles from the `first` on, which share their tables.
inline void step_group(const Pricing &pricing, const Flight &flight, int64_t first, int64_t count) {
    const Sizes sizes = sizes_at(pricing.sizes);
    const Tables *tables = pricing.trial_tables + (sizes.scenarios > 1 ? 0 : first / pricing.particles);
    const int64_t hours = sizes.hours, size = sizes.genes * hours, cells = sizes.units * hours;
    const int64_t particle = pricing.own_genes ? first : first % pricing.particles;
    Scratch scratch{block_memory(pricing.scratch_memory, pricing.scratch_values), hours};
    for (int64_t one = first; flight.position && one < first + count; one++)
        move_one(flight, pricing.trials, pricing.particles, size, one);
    barrier();
    const Group group(sizes, tables, pricing.genes + particle * size, count, scratch);
    if (!sizes.is_given && pricing.is_committed) group.follow(scratch);
    else if (!sizes.is_given) group.decide(scratch);
    IN_TURN(member, count) {
        const int64_t one = first + member, flows = sizes.plants * hours;
        if (pricing.on) group.units.on.empty(member, pricing.on + one * cells, cells);
        if (pricing.storage_mw) group.plants.empty(member, pricing.storage_mw + one * flows, flows);
    }
    if (!pricing.fitness) return;

    group.price(scratch);
    uint32_t are_better = 0;
    IN_TURN(member, count) {
        const int64_t one = first + member;
        if (pricing.profit) group.profit.empty(member, pricing.profit + one * hours, hours);
        if (pricing.profit) group.miss_mw.empty(member, pricing.miss_mw + one * hours, hours);
        if (!is_in_first_warp()) continue;
        const double profit = sum_of(group.profit.values + member, hours, group_size());
        const double miss_mw = sum_of(group.miss_mw.values + member, hours, group_size());
        if (!is_first_lane()) continue;
        pricing.fitness[one] = ranked_fitness(profit, miss_mw);
        if (flight.keeps_bests && pricing.fitness[one] > flight.best_fitness[one])
            flight.best_fitness[one] = pricing.fitness[one], are_better |= 1u << member;
    }
    IN_TURN(member, count) if (in_any_lane(are_better >> member & 1))
        copy(pricing.genes + (first + member) * size, flight.best_position + (first + member) * size, size);
}

// As below, with a block for each group.
KERNEL step(const Pricing pricing, const Flight flight) {
    const int64_t groups = (pricing.sharing + group_size() - 1) / group_size();
    EACH_BLOCK(group, groups * (pricing.trials * pricing.particles / pricing.sharing), pricing.workers) {
        // A group of one is its particle. Saying so spares a card the divisions, and their registers.
        const int64_t before = group % groups * group_size(), left = pricing.sharing - before;
        if (group_size() == 1) step_group(pricing, flight, group, 1);
        else step_group(pricing, flight, group / groups * pricing.sharing + before, at_most(left, group_size()));
    }
}

#else

// `one` counts the particles of all trials. Only the first lane writes the fitness, and a barrier must follow.
inline void price_one(const Pricing &pricing, int64_t one) {
    const Sizes sizes = sizes_at(pricing.sizes);
    Kept<Tables> tables = pricing.trial_tables[one / pricing.particles];
    const int64_t hours = sizes.hours, row = one * hours;
    const float *genes = pricing.genes + row * sizes.genes;
    Scratch scratch{block_memory(pricing.scratch_memory, pricing.scratch_values), hours};
    const Priced priced{scratch.rows(), scratch.rows(), scratch.rows(sizes.plants)};
    float *on = scratch.rows(sizes.units);
    price_plain(sizes, tables, genes, on, priced, scratch);
    if (sizes.has_start_costs) pay_start_costs(sizes, tables, on, priced.profit);
    EACH_HOUR priced.miss_mw[hour] = at_least(priced.miss_mw[hour] - tables.rounding_mw[hour], 0);
    barrier();  // The first warp sums the hours of all warps.
    if (pricing.profit) {
        copy(priced.profit, pricing.profit + row, hours);
        copy(priced.miss_mw, pricing.miss_mw + row, hours);
        copy(priced.storage_mw, pricing.storage_mw + row * sizes.plants, hours * sizes.plants);
    }
    if (!is_in_first_warp()) return;
    const double profit = sum_of(priced.profit, hours), miss_mw = sum_of(priced.miss_mw, hours);
    if (is_first_lane()) pricing.fitness[one] = ranked_fitness(profit, miss_mw);
}

// Prices each particle. With a `flight.position` it first moves it to `pricing.genes`, which are then in the cache. If
// it `keeps_bests`, a particle that has beaten its record becomes its own best.
KERNEL step(const Pricing pricing, const Flight flight) {
    const int64_t size = sizes_at(pricing.sizes).genes * sizes_at(pricing.sizes).hours;
    EACH_BLOCK(one, pricing.trials * pricing.particles, pricing.workers) {
        if (flight.position) move_one(flight, pricing.trials, pricing.particles, size, one);
        barrier();
        price_one(pricing, one);
        const bool is_better = is_first_lane() && flight.keeps_bests && pricing.fitness[one] > flight.best_fitness[one];
        if (is_better) flight.best_fitness[one] = pricing.fitness[one];
        if (in_any_lane(is_better)) copy(pricing.genes + one * size, flight.best_position + one * size, size);
    }
}

#endif

// The first with the best record, counted through all trials.
inline int64_t best_particle(const Ranking &ranking, int64_t trial) {
    int64_t best = trial * ranking.particles;
    for (int64_t one = best; one < (trial + 1) * ranking.particles; one++)
        if (ranking.best_fitness[one] > ranking.best_fitness[best]) best = one;
    return best;
}

// The twin of `best_positions` in memory.py. It is a copy, since `step` writes over the best positions.
KERNEL lead(const Ranking ranking) {
    EACH_BLOCK(trial, ranking.trials, ranking.workers) {
        const float *best = ranking.best_position + best_particle(ranking, trial) * ranking.size;
        copy(best, ranking.leader + trial * ranking.size, ranking.size);
    }
}

// The twin of `observed` in state.py, with one evaluation for each particle.
KERNEL observe(const Ranking ranking) {
    EACH_BLOCK(trial, ranking.trials, ranking.workers) {
        if (!is_first_lane()) continue;
        double feasible = 0, *seen = ranking.seen + 3 * trial;
        for (int64_t one = trial * ranking.particles; one < (trial + 1) * ranking.particles; one++)
            feasible += ranking.fitness[one] > INFEASIBLE;
        seen[0] = ranking.best_fitness[best_particle(ranking, trial)];
        seen[1] = feasible / ranking.particles;
        seen[2] = ranking.particles;
    }
}
