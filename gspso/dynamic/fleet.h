// What the kernels are given. fleet.py makes these tables, and explains them.
//
// The standard library's containers would treble the time that the first run waits for the compiler.
#pragma once
#include <stdint.h>

// Inlining such a function only makes the build slow.
#define OUT_OF_LINE __attribute__((noinline))

constexpr double INFINITE = __builtin_inf();
constexpr int64_t ABSENT = -1;
// Less power is rounding.
constexpr double LEAST_MW = 1e-9;

struct Fleet {
    int64_t steps, columns, switches, sources, categories, reserve_prices;
    // [source]
    const int64_t *switch_of, *state_of, *first_piece;
    const double *direction, *reserve_share;
    // [source, step]
    const int64_t *state_column, *flow_column, *reserve_column;
    const double *first_flow_mw, *floor_mw, *span_mw, *most_reserve_mw;
    // [piece, step]
    const int64_t *piece_column;
    const double *piece_mw;
    // [switch], [switch, step] and [switch, category, step]
    const uint8_t *was_on;
    const int64_t *start_column, *stop_column, *category_column;
    // [step]
    const double *load_mw, *required_mw, *miss_price;
    // [step, price]: the prices of reserve that have been needed so far. The kernels add to them.
    double *known_prices;
};

inline double lesser(double one, double other) { return other < one ? other : one; }
inline double greater(double one, double other) { return other > one ? other : one; }
inline double distance(double one, double other) { return greater(one - other, other - one); }
inline double cost_of(const double *cost, int64_t column) { return column == ABSENT ? 0 : cost[column]; }

inline void add_to(double *values, int64_t column, double amount) {
    if (column != ABSENT) values[column] += amount;
}

template <class Item>
struct Buffer {
    Item *items;
    explicit Buffer(int64_t count) : items(new Item[count + 1]) {}
    Buffer(const Buffer &) = delete;
    ~Buffer() { delete[] items; }
    operator Item *() const { return items; }
};

// The states that each switch may have in one step. Their mixtures, the combinations, are numbered by one bit for each
// switch that is free, the first switch being the lowest.
struct Choices {
    const uint8_t *low, *high;

    bool is_free(int64_t one) const { return low[one] != high[one]; }
    bool allows(int64_t one, int64_t state) const { return one == ABSENT || (low[one] <= state && state <= high[one]); }

    int64_t combinations(int64_t switches) const {
        int64_t count = 1;
        for (int64_t one = 0; one < switches; one++) count <<= is_free(one);
        return count;
    }
};
