// The economic dispatch of one step: the cheapest MW go first.
//
// Reserve has a price here, and no requirement. A source holds all that it can where that pays, and so the MW that eat
// into its reserve cost more by what the reserve would earn.
#pragma once
#include "fleet.h"

// A source on its way up from its floor.
struct Offer {
    int64_t source, piece;
    double raised_mw, piece_top_mw, floor_cost, price_beside_pieces, reserve_earns;
    // Of its next MW, and up to where that price holds.
    double price, until_mw;
};

class MeritOrder {
    const Fleet &fleet;
    const double *cost;
    int64_t step = 0;

    template <class Item>
    Item at(const Item *table, int64_t row) const {
        return table[row * fleet.steps + step];
    }

    void look_ahead(Offer &offer) const {
        const double span_mw = at(fleet.span_mw, offer.source), beyond_mw = offer.raised_mw + LEAST_MW;
        while (offer.piece_top_mw <= beyond_mw && offer.piece + 1 < fleet.first_piece[offer.source + 1])
            offer.piece_top_mw += at(fleet.piece_mw, ++offer.piece);
        offer.until_mw = lesser(span_mw, offer.piece_top_mw);
        offer.price = offer.price_beside_pieces + cost_of(cost, at(fleet.piece_column, offer.piece));
        if (offer.reserve_earns > 0) {
            const double spare_until_mw = span_mw - at(fleet.most_reserve_mw, offer.source);
            if (spare_until_mw > beyond_mw) offer.until_mw = lesser(offer.until_mw, spare_until_mw);
            else offer.price += offer.reserve_earns;
        }
        if (offer.until_mw <= beyond_mw) offer.price = INFINITE;
    }

public:
    Buffer<Offer> offers;
    int64_t count = 0;

    MeritOrder(const Fleet &fleet, const double *cost) : fleet(fleet), cost(cost), offers(fleet.sources) {}

    double floor_mw(const Offer &offer) const { return at(fleet.floor_mw, offer.source); }

    double reserve_mw(const Offer &offer) const {
        const double span_mw = at(fleet.span_mw, offer.source), most_mw = at(fleet.most_reserve_mw, offer.source);
        // A source without a span holds its reserve whatever else it does.
        return offer.reserve_earns > 0 ? lesser(most_mw, greater(span_mw, most_mw) - offer.raised_mw) : 0;
    }

    // With every source that the `choices` allow at its floor.
    void begin(int64_t new_step, Choices choices, double reserve_price) {
        step = new_step, count = 0;
        for (int64_t source = 0; source < fleet.sources; source++) {
            if (!choices.allows(fleet.switch_of[source], fleet.state_of[source])) continue;
            const double flow_cost = cost_of(cost, at(fleet.flow_column, source));
            const double called_cost = reserve_price * fleet.reserve_share[source];
            Offer &offer = offers[count++];
            offer.source = source, offer.piece = fleet.first_piece[source];
            offer.raised_mw = 0, offer.piece_top_mw = at(fleet.piece_mw, offer.piece);
            offer.price_beside_pieces = fleet.direction[source] * flow_cost + called_cost;
            offer.reserve_earns = reserve_price - cost_of(cost, at(fleet.reserve_column, source));
            offer.floor_cost = cost_of(cost, at(fleet.state_column, source)) + called_cost * floor_mw(offer);
            offer.floor_cost += flow_cost * at(fleet.first_flow_mw, source) - offer.reserve_earns * reserve_mw(offer);
            look_ahead(offer);
        }
    }

    // Null once all are at their tops.
    Offer *cheapest() const {
        int64_t best = 0;
        double price = INFINITE;
        // Without a branch, which no processor could foresee.
        for (int64_t place = 0; place < count; place++)
            best += (offers[place].price < price) * (place - best), price = lesser(price, offers[place].price);
        return price < INFINITE ? offers + best : nullptr;
    }

    void raise(Offer &offer) const {
        offer.raised_mw = offer.until_mw;
        look_ahead(offer);
    }

    // Adds a `share` of the dispatch to the `values` of the programme's columns.
    void write(double share, double *values) const {
        for (int64_t place = 0; place < count; place++) {
            const Offer &offer = offers[place];
            const int64_t source = offer.source;
            const double flow_mw = at(fleet.first_flow_mw, source) + fleet.direction[source] * offer.raised_mw;
            add_to(values, at(fleet.state_column, source), share);
            add_to(values, at(fleet.flow_column, source), share * flow_mw);
            add_to(values, at(fleet.reserve_column, source), share * reserve_mw(offer));
            double left_mw = offer.raised_mw;
            for (int64_t piece = fleet.first_piece[source]; piece <= offer.piece; piece++) {
                const double filled_mw = lesser(left_mw, at(fleet.piece_mw, piece));
                add_to(values, at(fleet.piece_column, piece), share * filled_mw);
                left_mw -= filled_mw;
            }
        }
    }
};
