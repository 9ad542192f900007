// What kernels.py calls, and explains.
#include "labels.h"

// In the order of the rows, each of which begins at its `first_entry`.
struct Rows {
    int64_t count;
    const int64_t *first_entry;
    const int32_t *columns;
    const double *factors;
};

extern "C" {

double cheapest_path(const Fleet *fleet, const double *cost, const uint8_t *low, const uint8_t *high, double *so_far,
                     uint8_t *on, double *values, double *through) {
    Paths paths(*fleet, cost, {low, high}, so_far);
    const double least = paths.go_forward();
    paths.trace_back(on, values);
    if (through) paths.go_backward(through, INFINITE);
    return least;
}

// `work` is the most that it may do, and then what it has done.
double cheapest_labelled(const Fleet *fleet, const MinimumTimes *times, const Reservoir *reservoir, double *cost,
                         const uint8_t *low, const uint8_t *high, double *so_far, double limit, int64_t *work,
                         uint8_t *on) {
    Paths paths(*fleet, cost, {low, high}, so_far);
    paths.go_forward(), paths.go_backward(Buffer<double>(2 * fleet->steps * fleet->switches), limit);
    Labels labels(*fleet, *times, *reservoir, cost, paths);
    const double least = labels.cheapest(limit, *work, on);
    *work = labels.work();
    return least;
}

void take_off_rows(const Rows *rows, const double *multipliers, double *cost) {
    for (int64_t row = 0; row < rows->count; row++)
        if (const double multiplier = multipliers[row])
            for (int64_t entry = rows->first_entry[row]; entry < rows->first_entry[row + 1]; entry++)
                cost[rows->columns[entry]] -= multiplier * rows->factors[entry];
}

void sum_rows(const Rows *rows, const double *values, double *sums) {
    for (int64_t row = 0; row < rows->count; row++) {
        double sum = 0;
        for (int64_t entry = rows->first_entry[row]; entry < rows->first_entry[row + 1]; entry++)
            sum += rows->factors[entry] * values[rows->columns[entry]];
        sums[row] = sum;
    }
}

// From each bend, the slopes that clear all limits so far narrow until none is left. The string then bends at the limit
// that has set the side which is passed.
void taut_string(int64_t steps, const double *widths, const double *low, const double *high, double last_slope,
                 double *slopes) {
    double height = 0;
    for (int64_t first = 0, last; first < steps; first = last + 1) {
        double least = -INFINITE, most = INFINITE, slope = last_slope, run = 0;
        int64_t least_at = first, most_at = first;
        last = steps - 1;
        for (int64_t step = first; step <= steps; step++) {
            run += step < steps ? widths[step] : 0;
            const double to_low = step < steps ? (low[step] - height) / run : last_slope;
            const double to_high = step < steps ? (high[step] - height) / run : last_slope;
            if (to_low > most || to_high < least) {
                last = to_low > most ? most_at : least_at, slope = to_low > most ? most : least;
                break;
            }
            if (to_low >= least) least = to_low, least_at = step;
            if (to_high <= most) most = to_high, most_at = step;
        }
        for (int64_t step = first; step <= last; step++) slopes[step] = slope, height += slope * widths[step];
    }
}
}
