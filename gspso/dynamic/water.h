// What one step does to the cost of each level of a reservoir.
#pragma once
#include "dispatch.h"
#include "envelope.h"

// level = the last level + gained − spill − release · generated + efficiency · pumped. All are [step].
struct Reservoir {
    const int64_t *generate_column, *pump_column, *spill_column, *level_column;
    const double *release, *efficiency, *gained, *most_spill, *lowest, *highest;
};

// Every level stands for those so near it, so that rounding loses none.
constexpr double LEVEL_ROUNDING = 1e-6;
// Of the price of a miss: at this price of water, a plant does about all that it can.
constexpr double FORCING_SHARE = 0.1;

// Throughout, `most` is the cost above which a level is dropped.
class Water {
    // A point on the convex cost of what a step adds to the level.
    struct Corner {
        double added, cost;
    };

    const Fleet &fleet;
    const Reservoir &reservoir;
    double *cost;
    MeritOrder order;
    Buffer<double> values;
    int64_t step = 0;
    const uint8_t *states = nullptr;
    Corner cheapest{};
    List<Corner> corners;

    // The dispatch if water were dearer by this price.
    OUT_OF_LINE Corner corner_at(double price) {
        const int64_t generate = reservoir.generate_column[step], pump = reservoir.pump_column[step];
        const double generate_cost = cost[generate], pump_cost = cost[pump];
        cost[generate] += price * reservoir.release[step], cost[pump] -= price * reservoir.efficiency[step];
        values[generate] = values[pump] = 0;
        const double sum = dispatch(fleet, order, step, {states, states}, values).cost;
        cost[generate] = generate_cost, cost[pump] = pump_cost;
        const double added = reservoir.efficiency[step] * values[pump] - reservoir.release[step] * values[generate];
        return {added, sum + price * added};
    }

    // Rounding must not spoil the order of the slopes, so only the lower hull is kept.
    OUT_OF_LINE void add_corner(Corner next) {
        for (; corners.count > 1; corners.count--) {
            const Corner first = corners[corners.count - 2], last = corners[corners.count - 1];
            const double rise = (last.cost - first.cost) * (next.added - first.added);
            if (rise < (next.cost - first.cost) * (last.added - first.added)) break;
        }
        corners.add(next);
    }

    // Adds the corners after `left` and up to `right`, by the method of Eisner and Severance (1976). The cheapest does
    // not lie between them.
    OUT_OF_LINE void trace(Corner left, Corner right, double most) {
        if (right.added - left.added < LEAST_MW) return;
        if (lesser(left.cost, right.cost) <= most) {
            const double slope = (right.cost - left.cost) / (right.added - left.added);
            const Corner middle = corner_at(slope);
            const bool is_between = left.added + LEAST_MW < middle.added && middle.added < right.added - LEAST_MW;
            if (is_between && middle.cost < left.cost + slope * (middle.added - left.added) - SAME_COST)
                return trace(left, middle, most), trace(middle, right, most);
        }
        add_corner(right);
    }

    // The least cost of each level after any amount along the convex `line` has been added.
    OUT_OF_LINE void add_along(const Corner *line, int64_t count, double most, List<Segment> &costs) {
        for (const Segment &segment : costs) {
            double level = segment.low + line[0].added, sum = segment.low_cost + line[0].cost;
            auto go_on = [&](double length, double slope) {
                const Segment next{level, level + length, sum, slope, segment.path};
                if (next.least() <= most) envelope.add(next);
                level = next.high, sum += slope * length;
            };
            // The slopes of both go in rising order.
            bool is_due = true;
            for (int64_t place = 1; place < count; place++) {
                const double length = line[place].added - line[place - 1].added;
                if (length <= 0) continue;
                const double slope = (line[place].cost - line[place - 1].cost) / length;
                if (is_due && segment.slope <= slope) go_on(segment.high - segment.low, segment.slope), is_due = false;
                go_on(length, slope);
            }
            if (is_due) go_on(segment.high - segment.low, segment.slope);
        }
        envelope.take_least(costs);
    }

    void keep_limits(double most, List<Segment> &costs) const {
        const double price = cost[reservoir.level_column[step]], gained = reservoir.gained[step];
        const double lowest = reservoir.lowest[step], highest = reservoir.highest[step];
        int64_t kept = 0;
        for (Segment segment : costs) {
            segment.low += gained, segment.high += gained, segment.slope += price;
            segment.low_cost += price * (segment.low - (price > 0 ? lowest : highest));
            double from = greater(segment.low, lowest - LEVEL_ROUNDING);
            double to = lesser(segment.high, highest + LEVEL_ROUNDING);
            if (from >= to || (segment = segment.within(from, to)).least() > most) continue;
            if (segment.low_cost > most) from += (most - segment.low_cost) / segment.slope;
            else if (segment.at(to) > most) to = from + (most - segment.low_cost) / segment.slope;
            costs[kept++] = segment.within(from, to);
        }
        costs.count = kept;
    }

public:
    Envelope envelope;

    Water(const Fleet &fleet, const Reservoir &reservoir, double *cost)
        : fleet(fleet), reservoir(reservoir), cost(cost), order(fleet, cost), values(fleet.columns + 1) {
        for (int64_t column = 0; column <= fleet.columns; column++) values[column] = 0;
    }

    // Turns to a combination, and returns the least that it costs.
    double begin(int64_t new_step, const uint8_t *new_states) {
        step = new_step, states = new_states;
        return (cheapest = corner_at(0)).cost;
    }

    // Of the combination's cost by what it adds to the level.
    void find_corners(double most) {
        const double forcing = FORCING_SHARE * fleet.miss_price[step];
        const Corner least = corner_at(-forcing);
        // A still higher price might move more. The cost then rises at least so steeply.
        const double reach = greater(most - cheapest.cost, 0) / forcing + LEAST_MW;
        corners.count = 0;
        add_corner({least.added - reach, least.cost + forcing * reach}), add_corner(least);
        trace(least, cheapest, most), trace(cheapest, corner_at(forcing), most);
        const Corner last = corners[corners.count - 1];
        add_corner({last.added + reach, last.cost + forcing * reach});
    }

    // From the `costs` of the levels before the step to those after it. Spill and level pay their reduced costs, beyond
    // the least that the programme without a level has counted for them.
    void go_through(double most, List<Segment> &costs) {
        add_along(corners.items, corners.count, most, costs);
        if (const double amount = reservoir.most_spill[step]; amount > 0) {
            const double price = cost[reservoir.spill_column[step]];
            const Corner spill[] = {{-amount, greater(price, 0) * amount}, {0, greater(-price, 0) * amount}};
            add_along(spill, 2, most, costs);
        }
        keep_limits(most, costs);
    }
};
