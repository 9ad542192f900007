// The exact dispatch of one combination in one step, with its reserve.
#pragma once
#include "merit_order.h"

// The price of reserve is found in a few of these.
constexpr int MOST_PRICE_TRIALS = 30;
// A smaller share of a cost is rounding.
constexpr double ROUNDING = 1e-11;

// A dispatch at one price of reserve. Its cost is concave in that price, and the slope is the reserve that is lacking.
struct Priced {
    double reserve_price, cost, lacking_mw;
    bool is_balanced;
};

// It stays in the `order`.
inline Priced dispatch_at(const Fleet &fleet, MeritOrder &order, int64_t step, Choices states, double reserve_price) {
    order.begin(step, states, reserve_price);
    double cost = reserve_price * fleet.required_mw[step], needed_mw = fleet.load_mw[step];
    for (int64_t place = 0; place < order.count; place++)
        cost += order.offers[place].floor_cost, needed_mw -= order.floor_mw(order.offers[place]);
    for (Offer *offer; needed_mw > 0 && (offer = order.cheapest());) {
        const double more_mw = lesser(needed_mw, offer->until_mw - offer->raised_mw);
        cost += offer->price * more_mw, needed_mw -= more_mw;
        if (needed_mw > 0) order.raise(*offer);
        else offer->raised_mw += more_mw;
    }
    double lacking_mw = fleet.required_mw[step];
    for (int64_t place = 0; place < order.count; place++) {
        const Offer &offer = order.offers[place];
        const double called_mw = fleet.reserve_share[offer.source] * (order.floor_mw(offer) + offer.raised_mw);
        lacking_mw += called_mw - order.reserve_mw(offer);
    }
    return {reserve_price, cost, lacking_mw, greater(needed_mw, -needed_mw) <= LEAST_MW};
}

// Adds it to the `values`, and returns it at the price at which the reserve is just met. That is found by Kelley's
// (1960) cutting planes, and the dispatch is the mixture of one that lacks reserve and one that has too much.
inline Priced dispatch(const Fleet &fleet, MeritOrder &order, int64_t step, Choices states, double *values) {
    Priced low = dispatch_at(fleet, order, step, states, 0), high = low;
    if (low.lacking_mw > LEAST_MW && low.is_balanced)
        high = dispatch_at(fleet, order, step, states, fleet.miss_price[step]);
    if (high.reserve_price == 0 || high.lacking_mw > 0) {
        order.write(1, values);
        return high;
    }
    Priced best = high;
    for (int trial = 0; trial < MOST_PRICE_TRIALS; trial++) {
        const double high_at_low = high.cost - high.lacking_mw * (high.reserve_price - low.reserve_price);
        const double rise = (high_at_low - low.cost) / (low.lacking_mw - high.lacking_mw);
        const double hoped = low.cost + low.lacking_mw * rise;
        best = dispatch_at(fleet, order, step, states, greater(low.reserve_price + rise, 0));
        if (best.cost >= hoped - ROUNDING * greater(hoped, -hoped)) break;
        (best.lacking_mw > 0 ? low : high) = best;
    }
    const double high_share = low.lacking_mw / (low.lacking_mw - high.lacking_mw);
    dispatch_at(fleet, order, step, states, low.reserve_price), order.write(1 - high_share, values);
    dispatch_at(fleet, order, step, states, high.reserve_price), order.write(high_share, values);
    return best;
}
