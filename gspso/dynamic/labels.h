// The cheapest path that keeps the minimum times and one reservoir's limits, which the paths in paths.h only price.
//
// A label is a combination, with how long each switch is still locked, and has a cost for each level. There would be
// far too many, but all that costs more than a `limit` is dropped. The priced paths know what the steps to come add.
#pragma once
#include "paths.h"
#include "water.h"

// Both are [step, switch, state].
struct MinimumTimes {
    // Before which step a switch must keep the state that it takes in this one.
    const int64_t *locked_until;
    // What that state costs while it is not locked. The multipliers have paid it as much, for the slack in their rows.
    const double *unlocked_cost;
};

class Labels {
    // `switches` are those that are on, as bits. Its locks and its segments lie in the lists of its step.
    struct Label {
        int64_t switches, first_segment, end_segment;
        double least;
    };
    struct Layer {
        List<Label> labels;
        // [label, switch]: until when, or 0.
        List<int64_t> locks;
        List<Segment> segments;
    };
    // From a label of the last step into the combination in hand. Moves that leave the same locks form a chain.
    struct Move {
        int64_t from, next;
        double cost;
    };
    // One step of a path.
    struct Link {
        int64_t switches, before, last_follower;
    };

    const Fleet &fleet;
    const MinimumTimes &times;
    const Paths &paths;
    Water water;
    Layer layers[2];
    List<Link> links;
    List<Move> moves;
    // [move, switch], and the hash table of the chains' first moves.
    List<int64_t> move_locks, chains;
    List<Segment> costs;
    Buffer<uint8_t> states;
    int64_t step = 0;

    // Returns the least cost up to and with any of them. `most` is what that may be.
    OUT_OF_LINE double find_moves(const Layer &before, int64_t switches, double most) {
        double least = INFINITE;
        moves.count = move_locks.count = 0, water.envelope.work += before.labels.count;
        for (int64_t from = 0; from < before.labels.count; from++) {
            const Label &label = before.labels[from];
            // The multipliers may make this negative. All that follows only adds.
            double sum = paths.switching_cost(step, label.switches, switches);
            for (int64_t one = 0; one < fleet.switches && label.least + sum <= most; one++) {
                const int64_t place = 2 * (step * fleet.switches + one) + states[one];
                int64_t lock = before.locks[from * fleet.switches + one];
                if ((label.switches ^ switches) >> one & 1) {
                    if (lock) sum = INFINITE;
                    lock = times.locked_until[place];
                }
                sum += lock ? 0 : times.unlocked_cost[place];
                move_locks.add(lock > step + 1 ? lock : 0);
            }
            if (label.least + sum <= most) moves.add({from, ABSENT, sum}), least = lesser(least, label.least + sum);
            move_locks.count = moves.count * fleet.switches;
        }
        return least;
    }

    OUT_OF_LINE void chain_moves() {
        const uint64_t size = 2 * moves.count;
        for (chains.count = 0; uint64_t(chains.count) < size;) chains.add(ABSENT);
        for (int64_t move = 0; move < moves.count; move++) {
            const int64_t *own = &move_locks[move * fleet.switches];
            uint64_t place = 0;
            for (int64_t one = 0; one < fleet.switches; one++) place = (place + own[one]) * 0x9E3779B97F4A7C15u;
            auto differs = [&](int64_t other) {
                return __builtin_memcmp(own, &move_locks[other * fleet.switches], fleet.switches * sizeof(*own));
            };
            place = (place >> 32) % size;
            while (chains[place] != ABSENT && differs(chains[place])) place = (place + 1) % size;
            moves[move].next = chains[place], chains[place] = move;
        }
    }

    // Of the `costs`, with the locks of this move.
    void add_label(int64_t switches, int64_t move, Layer &now) {
        Label label{switches, now.segments.count, now.segments.count + costs.count, INFINITE};
        const int64_t first_link = links.count;
        for (Segment segment : costs) {
            if (links[segment.path].last_follower < first_link)
                links[segment.path].last_follower = links.count, links.add({switches, segment.path, ABSENT});
            segment.path = links[segment.path].last_follower;
            now.segments.add(segment), label.least = lesser(label.least, segment.least());
        }
        now.labels.add(label);
        for (int64_t one = 0; one < fleet.switches; one++) now.locks.add(move_locks[move * fleet.switches + one]);
    }

    // `most` is what a path may cost up to and with this step.
    OUT_OF_LINE void reach(int64_t combination, double most, const Layer &before, Layer &now) {
        const Choices choices = paths.choices(step);
        int64_t switches = 0;
        for (int64_t one = 0, bit = 0; one < fleet.switches; one++) {
            states[one] = choices.is_free(one) ? combination >> bit++ & 1 : choices.low[one];
            switches |= int64_t(states[one]) << one;
        }
        const double most_before = most - water.begin(step, states), least = find_moves(before, switches, most_before);
        if (!moves.count) return;
        chain_moves(), water.find_corners(most - least);
        for (const int64_t first : chains) {
            if (first == ABSENT) continue;
            for (int64_t move = first; move != ABSENT; move = moves[move].next) {
                const Label &label = before.labels[moves[move].from];
                for (int64_t place = label.first_segment; place < label.end_segment; place++) {
                    Segment segment = before.segments[place];
                    segment.low_cost += moves[move].cost;
                    if (segment.least() <= most_before) water.envelope.add(segment);
                }
            }
            water.envelope.take_least(costs), water.go_through(most, costs);
            if (costs.count) add_label(switches, first, now);
        }
    }

    void begin() {
        int64_t switches = 0;
        // The limits of the states keep the locks from before the horizon.
        for (int64_t one = 0; one < fleet.switches; one++)
            switches |= int64_t(fleet.was_on[one]) << one, layers[0].locks.add(0);
        links.add({switches, ABSENT, ABSENT}), layers[0].labels.add({switches, 0, 1, 0});
        layers[0].segments.add({-LEVEL_ROUNDING, LEVEL_ROUNDING, 0, 0, 0});
    }

public:
    // The `paths` have gone backward with the same limit as `cheapest` gets.
    Labels(const Fleet &fleet, const MinimumTimes &times, const Reservoir &reservoir, double *cost, const Paths &paths)
        : fleet(fleet), times(times), paths(paths), water(fleet, reservoir, cost), states(fleet.switches) {}

    int64_t work() const { return water.envelope.work; }

    // Its cost, and its states `on`. Infinite if none is within the limit, and minus that if the work has run out.
    double cheapest(double limit, int64_t most_work, uint8_t *on) {
        for (begin(); step < fleet.steps; step++) {
            Layer &before = layers[step % 2], &now = layers[!(step % 2)];
            now.labels.count = now.locks.count = now.segments.count = 0;
            for (int64_t place = 0; place < paths.count(step); place++) {
                if (const double to_come = paths.to_come(step)[place]; to_come < INFINITE)
                    reach(place, limit - to_come, before, now);
                if (work() > most_work) return -INFINITE;
            }
            if (!now.labels.count) return INFINITE;
        }
        const Segment *best = nullptr;
        for (const Segment &segment : layers[step % 2].segments)
            if (!best || segment.least() < best->least()) best = &segment;
        for (int64_t link = best->path; step--; link = links[link].before)
            for (int64_t one = 0; one < fleet.switches; one++)
                on[step * fleet.switches + one] = links[link].switches >> one & 1;
        return best->least();
    }
};
