// Arithmetic on a `Real`, which is one number for each particle of a group. A plain float stands for all of them.
#pragma once
#include "tables.h"

constexpr float NO_OFFER = 3e38f;

inline Real spread(float value) { return value - Real{}; }
inline Real lesser(Real first, Real second) { return first > second ? second : first; }
inline Real greater(Real first, Real second) { return first < second ? second : first; }
inline Real positive(Real value) { return greater(value, spread(0)); }
inline Real between(Real value, Real low, Real high) { return lesser(greater(value, low), high); }
inline Real not_tiny(Real value) { return greater(value, spread(TINY)); }
// `part` as a share of `whole`, up to 1.
inline Real share_of(Real part, Real whole) { return lesser(part / not_tiny(whole), spread(1)); }

// Adding 1.5 · 2²³ leaves a float no digits after the point.
inline Real rounded(Real value) { return (value + 12582912.0f) - 12582912.0f; }
inline Real rounded_down(Real value) { return rounded(value) > value ? rounded(value) - 1 : rounded(value); }

// |sin(π · turns)|, to a millionth. The polynomial is summed in pairs, so that its steps need not wait for each other.
inline Real arch(Real turns) {
    const Real x = magnitude_of(turns - rounded(turns)), square = x * x;
    return x * (3.1415820f - 5.1671428f * square) + x * square * square * (2.5418990f - 0.5546362f * square);
}

constexpr int MARKED_AT_ONCE = 32;

// A bit for each whole number below MARKED_AT_ONCE that a lane holds. On CUDA, a lane sees only its own.
inline uint32_t marks_of(Real places) {
    uint32_t marks = 0;
    VECTORISED(reduction(| : marks))
    EACH_MEMBER(member, group_size()) {
        const uint32_t place = int32_t(of_member(places, member));
        marks |= uint32_t(place < MARKED_AT_ONCE) << place % MARKED_AT_ONCE;
    }
    return marks;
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
