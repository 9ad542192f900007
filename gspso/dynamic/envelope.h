// Piecewise-linear functions of a reservoir's level, which need be neither convex nor continuous.
#pragma once
#include "fleet.h"

// Costs that differ by less are the same.
constexpr double SAME_COST = 1e-7;

// What the levels from `low` to `high` cost at the end of one `path`.
struct Segment {
    double low, high, low_cost, slope;
    int64_t path;

    double at(double level) const { return low_cost + slope * (level - low); }
    double least() const { return lesser(low_cost, at(high)); }
    Segment within(double from, double to) const { return {from, to, at(from), slope, path}; }
};

// A list that grows.
template <class Item>
struct List {
    Item *items = nullptr;
    int64_t count = 0, room = 0;

    List() = default;
    List(const List &) = delete;
    ~List() { delete[] items; }
    Item *begin() const { return items; }
    Item *end() const { return items + count; }
    Item &operator[](int64_t place) const { return items[place]; }

    OUT_OF_LINE void add(const Item &item) {
        if (count == room) {
            Item *more = new Item[room = 2 * room + 64];
            for (int64_t place = 0; place < count; place++) more[place] = items[place];
            delete[] items;
            items = more;
        }
        items[count++] = item;
    }
};

// Takes any segments, and gives the least of them at each level.
class Envelope {
    // Runs of segments that rise in level and do not overlap, and where each run begins.
    List<Segment> lists[2];
    List<int64_t> firsts;

    static void extend(List<Segment> &merged, int64_t first, const Segment &next) {
        if (next.high <= next.low) return;
        Segment *last = merged.count > first ? merged.end() - 1 : nullptr;
        auto is_same = [&](double level) { return distance(last->at(level), next.at(level)) < SAME_COST; };
        const bool goes_on = last && last->path == next.path && last->high == next.low;
        if (goes_on && is_same(next.low) && is_same(next.high)) last->high = next.high;
        else merged.add(next);
    }

    static void merge(const Segment *one, const Segment *other, const Segment *end, List<Segment> &merged) {
        const Segment *next[2] = {one, other}, *ends[2] = {other, end};
        const int64_t first = merged.count;
        for (double level = -INFINITE; next[0] < ends[0] || next[1] < ends[1];) {
            double lows[2];
            for (int side = 0; side < 2; side++)
                lows[side] = next[side] < ends[side] ? greater(next[side]->low, level) : INFINITE;
            int side = lows[1] < lows[0];
            const double from = lows[side];
            level = lesser(next[side]->high, lows[0] == lows[1] ? next[1]->high : lows[!side]);
            double until = level;
            if (lows[0] == lows[1]) {
                const double lead = next[0]->at(from) - next[1]->at(from);
                const double last_lead = next[0]->at(level) - next[1]->at(level);
                const bool crosses = lesser(lead, last_lead) < -SAME_COST && greater(lead, last_lead) > SAME_COST;
                side = (crosses ? lead : lead + last_lead - SAME_COST) > 0;
                if (crosses) until = lesser(from + (level - from) * lead / (lead - last_lead), level);
            }
            extend(merged, first, next[side]->within(from, until));
            if (until < level) extend(merged, first, next[!side]->within(until, level));
            for (int side = 0; side < 2; side++) next[side] += next[side] < ends[side] && next[side]->high <= level;
        }
    }

public:
    // The segments that have been merged, ever.
    int64_t work = 0;

    void add(const Segment &segment) {
        List<Segment> &given = lists[0];
        if (segment.high <= segment.low) return;
        if (!given.count || given[given.count - 1].high > segment.low) firsts.add(given.count);
        given.add(segment);
    }

    // Of all that has been added since the last call, by merging the runs in pairs.
    OUT_OF_LINE void take_least(List<Segment> &least) {
        int side = 0;
        for (; firsts.count > 1; side = !side) {
            const List<Segment> &given = lists[side];
            auto run = [&](int64_t place) { return place < firsts.count ? &given[firsts[place]] : given.end(); };
            lists[!side].count = 0, work += given.count;
            for (int64_t place = 0; place < firsts.count; place += 2) {
                const int64_t first = lists[!side].count;
                merge(run(place), run(place + 1), run(place + 2), lists[!side]);
                firsts[place / 2] = first;
            }
            firsts.count = (firsts.count + 1) / 2;
        }
        least.count = 0, work += lists[side].count;
        for (const Segment &segment : lists[side]) least.add(segment);
        lists[0].count = firsts.count = 0;
    }
};
