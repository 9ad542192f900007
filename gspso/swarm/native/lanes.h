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

// The greatest of what each lane has.
inline Real greatest(Real value) {
    EACH_PARTNER(distance) value = greater(value, of_partner(value, distance));
    return value;
}

constexpr int MARKED_AT_ONCE = 32;

// A bit for each whole number below MARKED_AT_ONCE that a member holds.
inline uint32_t marks_of(Real places) {
    uint32_t marks = 0;
    VECTORISED(reduction(| : marks))
    IN_TURN(member, group_size()) {
        const uint32_t place = int32_t(of_member(places, member));
        marks |= uint32_t(place < MARKED_AT_ONCE) << place % MARKED_AT_ONCE;
    }
    return marks;
}

// Rows of one `Real` each.
struct Column {
    float *values;

    Real &operator[](int64_t row) const { return lanes_at(values, row); }
    Column operator+(int64_t rows) const { return {values + rows * group_size()}; }

    // One member's rows from a plain array, or to one, by all lanes together.
    void fill(int64_t member, const float *source, int64_t count) const {
        EACH(row, count) values[row * group_size() + member] = source[row];
    }

    void empty(int64_t member, float *target, int64_t count) const {
        EACH(row, count) target[row] = values[row * group_size() + member];
    }
};

inline Column new_column(Scratch &scratch, int64_t rows) {
    scratch.next += rows * group_size();
    return {scratch.next - rows * group_size()};
}

// So many particles in a row, each with so many `rows`, as a column. The last fills the members that are left over.
inline Column gathered(const float *particles, int64_t count, int64_t rows, Scratch &scratch) {
    if (group_size() == 1) return {const_cast<float *>(particles)};
    const Column column = new_column(scratch, rows);
    auto own = [&](int64_t member) {
        return const_cast<float *>(particles) + (member < count ? member : count - 1) * rows;
    };
    const int64_t in_squares = rows - rows % group_size();
    for (int64_t first = 0; first < in_squares; first += group_size()) {
        Real square[group_size()];
        IN_TURN(member, group_size()) square[member] = lanes_at(own(member) + first, 0);
        transpose(square);
        IN_TURN(row, group_size()) column[first + row] = square[row];
    }
    IN_TURN(member, group_size()) (column + in_squares).fill(member, own(member) + in_squares, rows - in_squares);
    return column;
}
