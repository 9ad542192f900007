// All that differs between a CPU and CUDA.
//
// On a CPU a *block* is one thread, with vector instructions. On CUDA it is many threads, the *lanes*. Each lane owns
// every so-manieth hour of every row, or every so-manieth unit where an hour is dispatched. A lane may use what it owns
// freely. A barrier must stand before and after any work that crosses from one lane's to another's.
//
// A block works on a *group* of particles, and a `Real` has a number for each *member* of it. On CUDA a group is one
// particle. On a CPU it fills a vector, so that work which goes through the hours in order is vectorised too. Only the
// plain repair of a case without ramps has no such work. It takes one particle at a time, with its hours in the vector.
#pragma once

#ifdef __CUDACC__

#ifdef __CUDACC_RTC__  // NVRTC has no standard library.
typedef long long int64_t;
typedef int int32_t;
typedef unsigned uint32_t;
#endif

// A build is for blocks of so many LANES, of which so many BLOCKS_TOGETHER share a multiprocessor's registers.
#define KERNEL extern "C" __global__ __launch_bounds__(LANES, BLOCKS_TOGETHER) void
// Only blocks whose scratch lies in the card's main memory take turns. Told so, the compiler needs fewer registers.
#define EACH_BLOCK(one, count, workers) \
    for (int64_t one = blockIdx.x; one < (count); one = IS_IN_SHARED_MEMORY ? (count) : one + gridDim.x)
#define EACH(place, count) _Pragma("unroll 1") for (int32_t place = lane(); place < (count); place += LANES)
// For a whole particle in the card's main memory. Several reads are then on their way at a time.
#define EACH_GENE(gene, count) _Pragma("unroll 4") for (int64_t gene = lane(); gene < (count); gene += LANES)
// The hours are the outer loop, so that an hour's sums over the rows stay in registers.
#define EACH_ROW(row, count) EACH(hour, hours) _Pragma("unroll 8") for (int32_t row = 0; row < (count); row++)
#define ROW_HOURS
#define IN_TURN(place, count) _Pragma("unroll 1") for (int32_t place = 0; place < (count); place++)
#define BACKWARDS(place, count) _Pragma("unroll 2") for (int32_t place = (count) - 1; place >= 0; place--)
// For a loop with little work, so that the reads of several turns are on their way at a time.
#define UNROLLED _Pragma("unroll 4")
#define SHORT_LOOP(place, count) UNROLLED for (int32_t place = 0; place < (count); place++)
#define VECTORISED(clause)

inline int32_t lane() {
    __builtin_assume(threadIdx.x < LANES);
    return threadIdx.x;
}

// Values that no lane writes before it has read them. Told so, the compiler reads them early, and only once.
template <class Value> struct ReadOnly {
    const Value *values;

    ReadOnly(const Value *values) : values(values) {}
    explicit operator bool() const { return values; }
    Value operator*() const { return __ldg(values); }
    Value operator[](int64_t place) const { return __ldg(values + place); }
    ReadOnly operator+(int64_t places) const { return values + places; }
};

// A copy would take up the registers.
template <class Value> using Kept = const Value &;

inline void barrier() { __syncthreads(); }
inline bool in_any_lane(bool holds) { return __syncthreads_or(holds); }
inline bool is_first_lane() { return threadIdx.x == 0; }
inline float magnitude(float value) { return fabsf(value); }

// Other warps fill the time that a lane waits for a result.
constexpr int HOURS_AT_ONCE = 1;
// What a lane keeps of its hour lies in the block's memory, since it would else spill from the registers.
#define AT_HAND(Kind, name, memory, hour) Kind *name = reinterpret_cast<Kind *>(memory) + (hour)
#define EACH_AT_HAND(place, count) _Pragma("unroll") for (int place = 0; place < 1; place++)

typedef float Real;
typedef bool Truth;
constexpr int64_t group_size() { return 1; }
inline Real &lanes_at(float *rows, int64_t row) { return rows[int32_t(row)]; }
inline bool anywhere(Truth holds) { return holds; }
inline Real magnitude_of(Real value) { return fabsf(value); }
inline float of_member(Real value, int64_t) { return value; }
inline int first_mark(uint32_t marks) { return __ffs(marks) - 1; }
inline void transpose(Real *) {}

// These are for the first warp, and all its lanes must call them together.
inline int32_t lane_count() { return LANES < 32 ? LANES : 32; }
#define EACH_PARTNER(distance) _Pragma("unroll") for (int distance = 1; distance < lane_count(); distance *= 2)
template <class Value> Value of_partner(Value value, int distance) {
    return __shfl_xor_sync(0xFFFFFFFF, value, distance);
}
inline bool owns(int64_t place) { return place % lane_count() == lane(); }

// The value is not negative, so that its bits rank as it does.
inline void raise_to(Real &place, Real value) { atomicMax(reinterpret_cast<int *>(&place), __float_as_int(value)); }

// Only a choice that is made in the build gives the instructions of shared memory.
inline float *block_memory(float *memory, int64_t values) {
    extern __shared__ float shared_memory[];
    return IS_IN_SHARED_MEMORY ? shared_memory : memory + blockIdx.x * values;
}

#else

#include <cstdint>
#ifdef _OPENMP
#include <omp.h>
#else
inline int omp_get_thread_num() { return 0; }
#endif

#define PRAGMA(words) _Pragma(#words)
#define KERNEL extern "C" void
#define EACH_BLOCK(one, count, workers) \
    PRAGMA(omp parallel for num_threads(workers) schedule(guided)) for (int64_t one = 0; one < (count); one++)
#define EACH(place, count) for (int64_t place = 0; place < (count); place++)
// A loop over units or the like, whose work on the hours stands under ROW_HOURS. No hour may depend on another.
#define EACH_ROW EACH
#define ROW_HOURS EACH_HOUR
#define IN_TURN EACH
#define UNROLLED
#define SHORT_LOOP EACH
#define BACKWARDS(place, count) for (int64_t place = (count) - 1; place >= 0; place--)
#define VECTORISED(clause) PRAGMA(omp simd clause)
// OpenMP would keep a struct within the loop in memory.
#define EACH_GENE(gene, count) PRAGMA(GCC ivdep) EACH(gene, count)

template <class Value> using ReadOnly = const Value *;

// The compiler knows that no loop changes a copy.
template <class Value> using Kept = const Value;

inline void barrier() {}
inline bool in_any_lane(bool holds) { return holds; }
inline bool is_first_lane() { return true; }
inline float magnitude(float value) { return __builtin_fabsf(value); }

// A thread takes turns among so many hours, and so has other work while it waits for a result.
constexpr int HOURS_AT_ONCE = 4;
#define AT_HAND(Kind, name, memory, hour) Kind name[HOURS_AT_ONCE]
#define EACH_AT_HAND EACH

// A group's particles, one to a lane of the widest vector that the processor has.
#define TWO_PAIRS(first) first, first + VECTOR_LANES, first + 1, first + 1 + VECTOR_LANES
#if defined(__AVX512F__)
constexpr int64_t VECTOR_LANES = 16;
#define INTERLEAVED(first) TWO_PAIRS(first), TWO_PAIRS(first + 2), TWO_PAIRS(first + 4), TWO_PAIRS(first + 6)
#elif defined(__AVX__)
constexpr int64_t VECTOR_LANES = 8;
#define INTERLEAVED(first) TWO_PAIRS(first), TWO_PAIRS(first + 2)
#else
constexpr int64_t VECTOR_LANES = 4;
#define INTERLEAVED TWO_PAIRS
#endif
typedef float Real __attribute__((vector_size(4 * VECTOR_LANES), aligned(4)));
typedef int32_t Truth __attribute__((vector_size(4 * VECTOR_LANES)));
constexpr int64_t group_size() { return VECTOR_LANES; }
inline Real &lanes_at(float *rows, int64_t row) { return *reinterpret_cast<Real *>(rows + row * VECTOR_LANES); }
inline bool anywhere(Truth holds) {
    int32_t any = 0;
    VECTORISED(reduction(| : any)) EACH(lane, VECTOR_LANES) any |= holds[lane];
    return any;
}
inline Real magnitude_of(Real value) { return (Real)((Truth)value & 0x7FFFFFFF); }
inline float of_member(Real value, int64_t member) { return value[member]; }
inline int first_mark(uint32_t marks) { return __builtin_ctz(marks); }

#ifdef __clang__
#define SHUFFLED __builtin_shufflevector
#else
#define SHUFFLED(first, second, places) __builtin_shuffle(first, second, Truth{places})
#endif

// Swaps the rows and the members of a square, by shuffling its two halves together as a pack of cards is.
inline void transpose(Real *square) {
    constexpr int HALF = VECTOR_LANES / 2;
    for (int shuffles = 1; shuffles < VECTOR_LANES; shuffles *= 2) {
        Real shuffled[VECTOR_LANES];
        EACH(row, HALF) {
            shuffled[2 * row] = SHUFFLED(square[row], square[HALF + row], INTERLEAVED(0));
            shuffled[2 * row + 1] = SHUFFLED(square[row], square[HALF + row], INTERLEAVED(HALF));
        }
        EACH(row, VECTOR_LANES) square[row] = shuffled[row];
    }
}

#define EACH_PARTNER(distance) for (int distance = 1; distance < 1; distance *= 2)
template <class Value> Value of_partner(Value value, int) { return value; }
inline int32_t lane() { return 0; }
inline int32_t lane_count() { return 1; }
inline bool owns(int64_t) { return true; }
inline void raise_to(Real &place, Real value) { place = place < value ? value : place; }

inline float *block_memory(float *memory, int64_t values) { return memory + omp_get_thread_num() * values; }

#endif

typedef ReadOnly<float> Table;

// The hours that this lane owns.
#define EACH_HOUR VECTORISED() EACH(hour, hours)

inline bool is_in_first_warp() { return lane() < lane_count(); }

// The sum of what each lane of the first warp has.
template <class Value> Value summed(Value value) {
    EACH_PARTNER(distance) value += of_partner(value, distance);
    return value;
}

// The sums of what the lanes before this one have, and of what all have.
template <class Value> struct RunningSum {
    Value before, all;
};

template <class Value> RunningSum<Value> running_sum(Value value) {
    RunningSum<Value> sum{Value{}, value};
    EACH_PARTNER(distance) {
        const Value others = of_partner(sum.all, distance);
        if (lane() & distance) sum.before += others;
        sum.all += others;
    }
    return sum;
}

// The sum of so many floats that lie `apart`, by the first warp. A double has digits to spare for it, so that its order
// hardly ever shows.
inline double sum_of(const float *values, int64_t count, int64_t apart = 1) {
    double sum = 0;
    for (int64_t place = lane(); place < count; place += lane_count()) sum += values[place * apart];
    return summed(sum);
}
