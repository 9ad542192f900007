// What kernels.py calls. Tensors are contiguous, [trial, particle, gene, hour]; threads share out the particles.
#include "economic.h"
#include "flight.h"
#include "plain.h"

#ifdef _OPENMP
#include <omp.h>
#else
inline int omp_get_thread_num() { return 0; }
#endif

// Beside two for each unit. The deepest calls use about half of these.
constexpr int64_t SCRATCH_ROWS = 32;

// As in model/search.py.
constexpr double INFEASIBLE = -1e18;

// The arguments of `price` in evaluation.py but the position, and room for what it returns.
struct Pricing {
    const Sizes *sizes;
    const Tables *trial_tables;
    float *scratch_memory, *profit, *miss_mw, *storage_mw;
    double *fitness;
};

extern "C" int64_t scratch_values(const Sizes *sizes) { return (2 * sizes->units + SCRATCH_ROWS) * sizes->hours; }

// `one` counts the particles of all trials.
static void price_one(const Pricing &pricing, int64_t trial, int64_t one, const float *genes) {
    // Copies, which the compiler knows that no loop changes.
    const Sizes sizes = *pricing.sizes;
    const Tables tables = pricing.trial_tables[trial];
    const int64_t hours = sizes.hours, row = one * hours;
    const Priced priced{pricing.profit + row, pricing.miss_mw + row, pricing.storage_mw + row * sizes.plants};
    Scratch scratch{pricing.scratch_memory + omp_get_thread_num() * scratch_values(&sizes), hours};
    float *on = scratch.rows(sizes.units);
    (sizes.is_economic ? price_economic : price_plain)(sizes, tables, genes, on, priced, scratch);
    if (sizes.has_start_costs) pay_start_costs(sizes, tables, on, priced.profit);
    EACH_HOUR priced.miss_mw[hour] = at_least(priced.miss_mw[hour] - tables.rounding_mw[hour], 0);

    double profit = 0, miss_mw = 0;
    for (int64_t hour = 0; hour < hours; hour++) {
        profit += priced.profit[hour];
        miss_mw += priced.miss_mw[hour];
    }
    pricing.fitness[one] = miss_mw > 0 ? INFEASIBLE * (2 + miss_mw) : profit;
}

extern "C" void price(int64_t threads, int64_t trials, int64_t particles, const Pricing *pricing, const float *position) {
    const int64_t size = pricing->sizes->genes * pricing->sizes->hours;
#pragma omp parallel for num_threads(threads) schedule(guided)
    for (int64_t one = 0; one < trials * particles; one++)
        price_one(*pricing, one / particles, one, position + one * size);
}

// Moves each particle, and prices it while its genes are in the cache. If it `keeps_bests`, a particle that has
// beaten its record becomes its own best.
extern "C" void fly(int64_t threads, int64_t trials, int64_t particles, const Pricing *pricing, const Flight *flight,
                    int64_t keeps_bests) {
    const int64_t size = pricing->sizes->genes * pricing->sizes->hours;
#pragma omp parallel for num_threads(threads) schedule(guided)
    for (int64_t one = 0; one < trials * particles; one++) {
        move_one(*flight, trials, particles, size, one);
        const float *genes = flight->new_position + one * size;
        price_one(*pricing, one / particles, one, genes);
        if (keeps_bests && pricing->fitness[one] > flight->best_fitness[one])
            __builtin_memcpy(flight->best_position + one * size, genes, size * sizeof(float));
    }
}
