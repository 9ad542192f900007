// Arithmetic on a `Real`, which is one number for each particle of a group. A plain float stands for all of them.
#pragma once
#include "tables.h"

constexpr float NO_OFFER = 3e38f;

inline Real all(float value) { return value - Real{}; }
inline Real lesser(Real first, Real second) { return first > second ? second : first; }
inline Real greater(Real first, Real second) { return first < second ? second : first; }
inline Real positive(Real value) { return greater(value, all(0)); }
inline Real between(Real value, Real low, Real high) { return lesser(greater(value, low), high); }
inline Real not_tiny(Real value) { return greater(value, all(TINY)); }
// `part` as a share of `whole`, up to 1.
inline Real share_of(Real part, Real whole) { return lesser(part / not_tiny(whole), all(1)); }

// Adding 1.5 · 2²³ leaves a float no digits after the point.
inline Real rounded(Real value) { return (value + 12582912.0f) - 12582912.0f; }
inline Real rounded_down(Real value) { return rounded(value) > value ? rounded(value) - 1 : rounded(value); }

// |sin(π · turns)|, by its Taylor series, to float32's precision.
inline Real arch(Real turns) {
    const Real x = magnitude_of(turns - rounded(turns)), square = x * x;
    const Real tail = -0.59926453f + square * (0.08214589f + square * -0.00737043f);
    return x * (3.14159265f + square * (-5.16771278f + square * (2.55016404f + square * tail)));
}

// Rows of one `Real` each, in a block's own memory.
struct Column {
    float *values;

    Real &operator[](int64_t row) const { return lanes_at(values, row); }

    // One member's rows from a plain array, by all lanes together.
    void fill(int64_t member, const float *source, int64_t count) const {
        EACH(row, count) values[row * group_size() + member] = source[row];
    }
};

inline Column new_column(Scratch &scratch, int64_t rows) {
    scratch.next += rows * group_size();
    return {scratch.next - rows * group_size()};
}
