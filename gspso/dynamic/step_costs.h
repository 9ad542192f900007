// What each combination costs in one step, from below, and for all of them at once.
//
// At any prices of energy and reserve, a combination costs at least what the load and the requirement would pay, less
// what its sources would earn. That is a sum over the switches, and exact at the combination's own prices. So one pass
// up the merit order, for each known price of reserve, gives all the costs.
#pragma once
#include "merit_order.h"

// So many of the lowest bits make a row, which the processor takes as a few vectors.
constexpr int64_t ROW_BITS = 5;
// Two prices of reserve are far apart from this ratio on.
constexpr double FAR = 1.3;

// [combination]: `first`, and the `terms` of the bits that are set.
inline void sums_of(double first, const double *terms, int64_t bits, double *sums) {
    sums[0] = first;
    for (int64_t bit = 0, count = 1; bit < bits; bit++, count *= 2)
        for (int64_t place = 0; place < count; place++) sums[count + place] = sums[place] + terms[bit];
}

class StepCosts {
    const Fleet &fleet;
    MeritOrder &order;
    int64_t bits = 0;
    // The output and the cost with every free switch off, and [bit] what each adds by being on.
    double base_mw = 0, base_cost = 0;
    Buffer<double> added_mw, added_cost, terms, row_sums, row_mw;
    Buffer<int64_t> bit_of;

    void add(const Offer &offer, double mw, double cost) {
        const int64_t one = fleet.switch_of[offer.source], bit = one == ABSENT ? ABSENT : bit_of[one];
        const double sign = fleet.state_of[offer.source] ? 1 : -1;
        if (bit == ABSENT || sign < 0) base_mw += mw, base_cost += cost;
        if (bit != ABSENT) added_mw[bit] += sign * mw, added_cost[bit] += sign * cost;
    }

    // What the first `count` switches can add at least, or with a `sign` of -1 at most.
    double least_added_mw(int64_t count, double sign) const {
        double sum = 0;
        for (int64_t bit = 0; bit < count; bit++) sum += lesser(sign * added_mw[bit], 0);
        return sign * sum;
    }

    // In the rows that may have a combination whose output lies from `least_mw` to `most_mw` above the base.
    void lift(double price, double load_mw, double least_mw, double most_mw, double *costs) {
        const int64_t low_bits = bits < ROW_BITS ? bits : ROW_BITS, width = 1 << low_bits;
        double within[1 << ROW_BITS];
        for (int64_t bit = 0; bit < bits; bit++) terms[bit] = added_cost[bit] - price * added_mw[bit];
        sums_of(base_cost + price * (load_mw - base_mw), terms, low_bits, within);
        sums_of(0, terms + low_bits, bits - low_bits, row_sums);
        sums_of(0, added_mw + low_bits, bits - low_bits, row_mw);
        least_mw -= least_added_mw(low_bits, -1), most_mw -= least_added_mw(low_bits, 1);
        for (int64_t row = 0; row < int64_t(1) << (bits - low_bits); row++) {
            if (row_mw[row] < least_mw || row_mw[row] > most_mw) continue;
            double *own = costs + row * width;
            const double sum = row_sums[row];
            for (int64_t place = 0; place < width; place++) own[place] = greater(own[place], within[place] + sum);
        }
    }

    void pass(int64_t step, Choices choices, double reserve_price, double *costs) {
        const double load_mw = fleet.load_mw[step], miss_price = fleet.miss_price[step];
        order.begin(step, choices, reserve_price);
        base_mw = 0, base_cost = reserve_price * fleet.required_mw[step];
        for (int64_t bit = 0; bit < bits; bit++) added_mw[bit] = added_cost[bit] = 0;
        for (int64_t place = 0; place < order.count; place++)
            add(order.offers[place], order.floor_mw(order.offers[place]), order.offers[place].floor_cost);
        Offer *offer = order.cheapest();
        double price = lesser(offer ? offer->price : 0, 0);
        if (base_mw + least_added_mw(bits, -1) >= load_mw - LEAST_MW)
            lift(price - miss_price, load_mw, load_mw - base_mw - LEAST_MW, INFINITE, costs);
        for (; offer && base_mw + least_added_mw(bits, 1) <= load_mw; offer = order.cheapest()) {
            const double more_mw = offer->until_mw - offer->raised_mw, needed_mw = load_mw - base_mw;
            price = offer->price;
            if (least_added_mw(bits, -1) + more_mw >= needed_mw - LEAST_MW)
                lift(price, load_mw, needed_mw - more_mw - LEAST_MW, needed_mw + LEAST_MW, costs);
            add(*offer, more_mw, price * more_mw);
            order.raise(*offer);
        }
        if (!offer && base_mw + least_added_mw(bits, 1) <= load_mw + LEAST_MW)
            lift(greater(price, 0) + miss_price, load_mw, -INFINITE, load_mw - base_mw + LEAST_MW, costs);
    }

public:
    StepCosts(const Fleet &fleet, MeritOrder &order, int64_t most_combinations)
        : fleet(fleet), order(order), added_mw(fleet.switches), added_cost(fleet.switches), terms(fleet.switches),
          row_sums(most_combinations >> ROW_BITS), row_mw(most_combinations >> ROW_BITS), bit_of(fleet.switches) {}

    void find(int64_t step, Choices choices, double *costs) {
        bits = 0;
        for (int64_t one = 0; one < fleet.switches; one++) bit_of[one] = choices.is_free(one) ? bits++ : ABSENT;
        for (int64_t place = 0; place < int64_t(1) << bits; place++) costs[place] = -INFINITE;
        pass(step, choices, 0, costs);
        const double *known = fleet.known_prices + step * fleet.reserve_prices;
        for (int64_t place = 0; place < fleet.reserve_prices && known[place] > 0; place++)
            pass(step, choices, known[place], costs);
    }

    // It takes the place of the known price that is nearest, or a free one if that is far.
    void learn(int64_t step, double reserve_price) const {
        double *known = fleet.known_prices + step * fleet.reserve_prices, *nearest = known;
        auto distance = [=](double own) { return own > 0 ? greater(own / reserve_price, reserve_price / own) : FAR; };
        for (int64_t place = 1; place < fleet.reserve_prices; place++)
            if (distance(known[place]) < distance(*nearest)) nearest = known + place;
        *nearest = reserve_price;
    }
};
