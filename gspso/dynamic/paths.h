// The cheapest path through the steps' combinations, and the cheapest one through each decision.
#pragma once
#include "dispatch.h"
#include "step_costs.h"

class Paths {
    const Fleet &fleet;
    const double *cost;
    const uint8_t *low, *high;
    // [step, combination]: the least cost up to and with it. Each step's begin at its `offset`.
    double *so_far;
    Buffer<int64_t> offset;
    const int64_t most;
    MeritOrder order;
    StepCosts step_costs;
    // [step, switch]
    Buffer<double> start_cost, stop_cost;
    Buffer<int64_t> category;
    // [combination]
    Buffer<double> moving, spare, carried;

    // Finds the offsets, and returns the most combinations of a step.
    int64_t laid_out() {
        int64_t largest = 1;
        offset[0] = 0;
        for (int64_t step = 0; step < fleet.steps; step++) {
            offset[step + 1] = offset[step] + choices(step).combinations(fleet.switches);
            if (count(step) > largest) largest = count(step);
        }
        return largest;
    }

    void price_switching() {
        for (int64_t one = 0; one < fleet.switches; one++)
            for (int64_t step = 0; step < fleet.steps; step++) {
                const int64_t own = step * fleet.switches + one, *columns = fleet.category_column + step;
                category[own] = ABSENT;
                for (int64_t kind = 0; kind < fleet.categories; kind++) {
                    const int64_t column = columns[(one * fleet.categories + kind) * fleet.steps];
                    if (column != ABSENT && (!kind || cost[column] < cost[category[own]])) category[own] = column;
                }
                start_cost[own] = cost_of(cost, fleet.start_column[one * fleet.steps + step]);
                start_cost[own] += cost_of(cost, category[own]);
                stop_cost[own] = cost_of(cost, fleet.stop_column[one * fleet.steps + step]);
            }
    }

    // The least cost of reaching each combination of a neighbouring step, from the `costs` in this one. The switches
    // pay apart, and so change one after another; those that gain a choice go last. The next call overwrites it.
    const double *moved(const double *costs, int64_t step, int64_t next) {
        const Choices from = choices(step), to = choices(next);
        const int64_t paid = (next > step ? next : step) * fleet.switches;
        const double *rise = (next > step ? start_cost : stop_cost) + paid;
        const double *fall = (next > step ? stop_cost : start_cost) + paid;
        double *now = moving, *other = spare, certain = 0;
        int64_t size = count(step);
        for (int64_t one = 0; one < fleet.switches; one++)
            if (!from.is_free(one) && !to.is_free(one) && from.low[one] != to.low[one])
                certain += to.low[one] ? rise[one] : fall[one];
        for (int64_t place = 0; place < size; place++) now[place] = costs[place] + certain;
        for (int64_t one = 0, stride = 1; one < fleet.switches; one++) {
            if (!from.is_free(one)) continue;
            const double up = rise[one], down = fall[one];
            for (double *off = now; off < now + size; off += 2 * stride)
                for (int64_t place = 0; place < stride; place++) {
                    const double if_off = off[place], if_on = off[stride + place];
                    off[place] = lesser(if_off, if_on + down), off[stride + place] = lesser(if_on, if_off + up);
                }
            if (to.is_free(one)) {
                stride *= 2;
                continue;
            }
            size /= 2;
            for (int64_t place = 0; place < size; place++)
                now[place] = now[place + (place & -stride) + to.low[one] * stride];
        }
        for (int64_t one = 0, stride = 1; one < fleet.switches; stride <<= to.is_free(one++)) {
            if (from.is_free(one) || !to.is_free(one)) continue;
            const double to_off = from.low[one] ? fall[one] : 0, to_on = from.low[one] ? 0 : rise[one];
            for (int64_t place = 0; place < size; place++) {
                double *off = other + place + (place & -stride);
                off[0] = now[place] + to_off, off[stride] = now[place] + to_on;
            }
            double *filled = other;
            other = now, now = filled, size *= 2;
        }
        return now;
    }

    const double *arriving(int64_t step) {
        const double nothing = 0;
        return moved(step ? so_far + offset[step - 1] : &nothing, step - 1, step);
    }

    // The best combination in a step, given the states `on` in the next one.
    int64_t choose(int64_t step, uint8_t *on) {
        const Choices own = choices(step);
        const int64_t next = (step + 1) * fleet.switches;
        int64_t bits = 0, best = 0;
        for (int64_t one = 0; one < fleet.switches; one++) {
            if (!own.is_free(one)) continue;
            const bool is_last = step + 1 == fleet.steps;
            spare[bits++] = is_last ? 0 : on[next + one] ? -start_cost[next + one] : stop_cost[next + one];
        }
        sums_of(0, spare, bits, moving);
        double least = INFINITE;
        for (int64_t place = 0; place < count(step); place++)
            if (const double sum = so_far[offset[step] + place] + moving[place]; sum < least) best = place, least = sum;
        for (int64_t one = 0, bit = 0; one < fleet.switches; one++)
            on[step * fleet.switches + one] = own.is_free(one) ? best >> bit++ & 1 : own.low[one];
        return best;
    }

    void write_switching(const uint8_t *on, double *values) const {
        for (int64_t step = 0; step < fleet.steps; step++)
            for (int64_t one = 0; one < fleet.switches; one++) {
                const int64_t own = step * fleet.switches + one;
                if (on[own] == (step ? on[own - fleet.switches] : fleet.was_on[one])) continue;
                add_to(values, (on[own] ? fleet.start_column : fleet.stop_column)[one * fleet.steps + step], 1);
                add_to(values, on[own] ? category[own] : ABSENT, 1);
            }
    }

public:
    Paths(const Fleet &fleet, const double *cost, Choices all, double *so_far)
        : fleet(fleet), cost(cost), low(all.low), high(all.high), so_far(so_far), offset(fleet.steps),
          most(laid_out()),
          order(fleet, cost), step_costs(fleet, order, most), start_cost(fleet.steps * fleet.switches),
          stop_cost(fleet.steps * fleet.switches), category(fleet.steps * fleet.switches), moving(most), spare(most),
          carried(most) {}

    // Step -1 is the time before the horizon.
    Choices choices(int64_t step) const {
        if (step < 0) return {fleet.was_on, fleet.was_on};
        return {low + step * fleet.switches, high + step * fleet.switches};
    }

    int64_t count(int64_t step) const { return step < 0 ? 1 : offset[step + 1] - offset[step]; }

    const double *to_come(int64_t step) const { return so_far + offset[step]; }

    // Between two sets of switches that are on, as bits.
    double switching_cost(int64_t step, int64_t before, int64_t now) const {
        double sum = 0;
        for (int64_t one = 0; one < fleet.switches; one++)
            if ((before ^ now) >> one & 1)
                sum += (now >> one & 1 ? start_cost : stop_cost)[step * fleet.switches + one];
        return sum;
    }

    // Returns the least cost of any path.
    double go_forward() {
        price_switching();
        for (int64_t step = 0; step < fleet.steps; step++) {
            double *own = so_far + offset[step];
            step_costs.find(step, choices(step));
            const double *before = arriving(step);
            for (int64_t place = 0; place < count(step); place++) own[place] = before[place] + step_costs.costs[place];
        }
        double least = INFINITE;
        for (int64_t place = offset[fleet.steps - 1]; place < offset[fleet.steps]; place++)
            least = lesser(least, so_far[place]);
        return least;
    }

    // The cheapest path's states `on` [step, switch], and its columns' `values`.
    void trace_back(uint8_t *on, double *values) {
        for (int64_t step = fleet.steps - 1; step >= 0; step--) {
            choose(step, on);
            const uint8_t *states = on + step * fleet.switches;
            const Priced exact = dispatch(fleet, order, step, {states, states}, values);
            if (exact.reserve_price > 0) step_costs.learn(step, exact.reserve_price);
        }
        write_switching(on, values);
    }

    // Finds `through` [step, switch, state], the least cost of a path on which it has that state. What was the cost
    // so far becomes that of the steps to come, or infinite where every path costs more than the `limit`.
    void go_backward(double *through, double limit) {
        for (int64_t place = 0; place < count(fleet.steps - 1); place++) carried[place] = 0;
        for (int64_t step = fleet.steps - 1; step >= 0; step--) {
            const Choices own = choices(step);
            double *upto = so_far + offset[step];
            int64_t size = count(step);
            for (int64_t place = 0; place < size; place++) moving[place] = upto[place] + carried[place];
            // The highest switch parts the combinations into halves, and their lesser leaves those of the rest.
            for (int64_t one = fleet.switches - 1; one >= 0; one--) {
                if (!own.is_free(one)) continue;
                double if_off = INFINITE, if_on = INFINITE;
                size /= 2;
                for (int64_t place = 0; place < size; place++) {
                    if_off = lesser(if_off, moving[place]), if_on = lesser(if_on, moving[size + place]);
                    moving[place] = lesser(moving[place], moving[size + place]);
                }
                double *pair = through + 2 * (step * fleet.switches + one);
                pair[0] = if_off, pair[1] = if_on;
            }
            const double *before = arriving(step);
            for (int64_t place = 0; place < count(step); place++) {
                const double to_come = carried[place];
                carried[place] += upto[place] - before[place];
                upto[place] = upto[place] + to_come > limit ? INFINITE : to_come;
            }
            if (!step) break;
            const double *earlier = moved(carried, step, step - 1);
            for (int64_t place = 0; place < count(step - 1); place++) carried[place] = earlier[place];
        }
    }
};
