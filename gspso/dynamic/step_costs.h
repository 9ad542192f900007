// What each combination costs in one step, from below, and for all of them at once.
//
// At any prices of energy and reserve, a combination costs at least what the load and the requirement would pay, less
// what its sources would earn. That is a sum over the switches, and exact at the combination's own prices. So one pass
// up the merit order, for each known price of reserve, gives all the costs.
#pragma once
#include "merit_order.h"

// So many of the lowest bits make a row, which the processor takes as a few vectors.
constexpr int64_t ROW_BITS = 5, ROW = 1 << ROW_BITS;
// So much room for rounding sees to it that no combination is passed over.
constexpr double BALANCE_MW = 1e-4;
// Two prices of reserve are far apart from this ratio on.
constexpr double FAR = 1.3;

// [combination]: `first`, and the `terms` of the bits that are set.
inline void sums_of(double first, const double *terms, int64_t bits, double *sums) {
    sums[0] = first;
    for (int64_t bit = 0, count = 1; bit < bits; bit++, count *= 2)
        for (int64_t place = 0; place < count; place++) sums[count + place] = sums[place] + terms[bit];
}

// The least and the most of some sum.
struct Range {
    double least = 0, most = 0;

    void change(double term, double new_term) {
        least += lesser(new_term, 0) - lesser(term, 0), most += greater(new_term, 0) - greater(term, 0);
    }
};

class StepCosts {
    const Fleet &fleet;
    MeritOrder &order;
    int64_t bits = 0, row_bits = 0;
    // [bit, place in a row]: 1 where the bit is set.
    double is_set[ROW_BITS][ROW];
    // The output and the cost with every free switch off, and [bit] what each adds by being on.
    double base_mw = 0, base_cost = 0;
    Buffer<double> added_mw, added_cost;
    // Of the added MW: by all bits, and by those within a row.
    Range added, added_in_a_row;
    Buffer<double> terms, row_sums, row_mw;
    Buffer<int64_t> bit_of;

    void add(const Offer &offer, double mw, double cost) {
        const int64_t one = fleet.switch_of[offer.source], bit = one == ABSENT ? ABSENT : bit_of[one];
        const double sign = fleet.state_of[offer.source] ? 1 : -1;
        if (bit == ABSENT || sign < 0) base_mw += mw, base_cost += cost;
        if (bit == ABSENT) return;
        added.change(added_mw[bit], added_mw[bit] + sign * mw);
        if (bit < ROW_BITS) added_in_a_row.change(added_mw[bit], added_mw[bit] + sign * mw);
        added_mw[bit] += sign * mw, added_cost[bit] += sign * cost;
    }

    // Raises the costs to what they are at this price, in the rows that may have a combination whose output lacks from
    // `least_mw` to `most_mw` of the load.
    void lift(double price, double load_mw, double least_mw, double most_mw) {
        const double needed_mw = load_mw - base_mw;
        least_mw -= BALANCE_MW, most_mw += BALANCE_MW;
        if (needed_mw - added.least < least_mw || needed_mw - added.most > most_mw) return;
        for (int64_t bit = 0; bit < ROW_BITS + row_bits; bit++) terms[bit] = added_cost[bit] - price * added_mw[bit];
        double within[ROW];
        const double first = base_cost + price * needed_mw;
        for (int place = 0; place < ROW; place++) {
            within[place] = first;
#pragma GCC unroll 8
            for (int bit = 0; bit < ROW_BITS; bit++) within[place] += is_set[bit][place] * terms[bit];
        }
        sums_of(0, terms + ROW_BITS, row_bits, row_sums);
        sums_of(0, added_mw + ROW_BITS, row_bits, row_mw);
        least_mw += added_in_a_row.least, most_mw += added_in_a_row.most;
        for (int64_t row = 0; row < int64_t(1) << row_bits; row++) {
            if (row_bits > 2 && (needed_mw - row_mw[row] < least_mw || needed_mw - row_mw[row] > most_mw)) continue;
            double *own = costs + row * ROW;
            const double sum = row_sums[row];
            for (int place = 0; place < ROW; place++) own[place] = greater(own[place], within[place] + sum);
        }
    }

    void pass(int64_t step, Choices choices, double reserve_price) {
        const double load_mw = fleet.load_mw[step], miss_price = fleet.miss_price[step];
        order.begin(step, choices, reserve_price);
        base_mw = 0, base_cost = reserve_price * fleet.required_mw[step], added = added_in_a_row = {};
        for (int64_t bit = 0; bit < ROW_BITS + row_bits; bit++) added_mw[bit] = added_cost[bit] = 0;
        for (int64_t place = 0; place < order.count; place++)
            add(order.offers[place], order.floor_mw(order.offers[place]), order.offers[place].floor_cost);
        Offer *offer = order.cheapest();
        double price = offer ? offer->price : 0;
        lift(lesser(price, 0) - miss_price, load_mw, -INFINITE, 0);
        for (; offer && base_mw + added.least <= load_mw + BALANCE_MW; offer = order.cheapest()) {
            const double more_mw = offer->until_mw - offer->raised_mw;
            lift(price = offer->price, load_mw, 0, more_mw);
            add(*offer, more_mw, price * more_mw);
            order.raise(*offer);
        }
        if (!offer) lift(greater(price, 0) + miss_price, load_mw, 0, INFINITE);
    }

public:
    // [combination], of the last step that was found.
    Buffer<double> costs;

    StepCosts(const Fleet &fleet, MeritOrder &order, int64_t most_combinations)
        : fleet(fleet), order(order), added_mw(fleet.switches + ROW_BITS), added_cost(fleet.switches + ROW_BITS),
          terms(fleet.switches + ROW_BITS), row_sums(most_combinations / ROW), row_mw(most_combinations / ROW),
          bit_of(fleet.switches), costs(most_combinations + ROW) {
        for (int bit = 0; bit < ROW_BITS; bit++)
            for (int place = 0; place < ROW; place++) is_set[bit][place] = place >> bit & 1;
    }

    void find(int64_t step, Choices choices) {
        bits = 0;
        for (int64_t one = 0; one < fleet.switches; one++) bit_of[one] = choices.is_free(one) ? bits++ : ABSENT;
        row_bits = bits > ROW_BITS ? bits - ROW_BITS : 0;
        for (int64_t place = 0; place < ROW << row_bits; place++) costs[place] = -INFINITE;
        pass(step, choices, 0);
        const double *known = fleet.known_prices + step * fleet.reserve_prices;
        for (int64_t place = 0; place < fleet.reserve_prices && known[place] > 0; place++)
            pass(step, choices, known[place]);
    }

    // It takes the place of the known price that is nearest, or a free one if that is far.
    void learn(int64_t step, double reserve_price) const {
        double *known = fleet.known_prices + step * fleet.reserve_prices, *nearest = known;
        auto ratio = [=](double own) { return own > 0 ? greater(own / reserve_price, reserve_price / own) : FAR; };
        for (int64_t place = 1; place < fleet.reserve_prices; place++)
            if (ratio(known[place]) < ratio(*nearest)) nearest = known + place;
        *nearest = reserve_price;
    }
};
