// The CUDA form of the kernels on host threads: a thread for each lane, with real barriers, and two blocks at a time.
#pragma once
#include <pthread.h>

#include <atomic>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <string>
#include <thread>
#include <vector>

struct Block {
    pthread_barrier_t barrier, shuffle;
    std::vector<char> votes;
    std::vector<float> shared;
    std::vector<double> passed;
};

struct Index {
    unsigned x;
};

inline thread_local Index threadIdx, blockIdx, blockDim, gridDim;
inline thread_local Block *block;
thread_local float (*block_shared)[];

// A barrier at this "file:line" is passed over, as if it were taken out.
inline std::string skipped_barrier;

inline void __syncthreads() { pthread_barrier_wait(&block->barrier); }

inline int __syncthreads_or(int vote) {
    block->votes[threadIdx.x] = vote != 0;
    __syncthreads();
    const bool any = std::memchr(block->votes.data(), 1, block->votes.size());
    __syncthreads();
    return any;
}

// A warp's shuffle orders no other memory, so the sanitizer must not see these barriers.
extern "C" __attribute__((weak)) void AnnotateIgnoreSyncBegin(const char *, int), AnnotateIgnoreSyncEnd(const char *, int);

// The block has at most one warp, whose lanes are a power of two.
template <class Value>
__attribute__((no_sanitize("thread"))) Value __shfl_xor_sync(unsigned, Value value, int distance) {
    if (AnnotateIgnoreSyncBegin) AnnotateIgnoreSyncBegin(__FILE__, __LINE__);
    double *passed = block->passed.data();
    passed[threadIdx.x] = value;
    pthread_barrier_wait(&block->shuffle);
    value = passed[threadIdx.x ^ distance];
    pthread_barrier_wait(&block->shuffle);
    if (AnnotateIgnoreSyncEnd) AnnotateIgnoreSyncEnd(__FILE__, __LINE__);
    return value;
}

inline void atomicMax(int *place, int value) {
    std::atomic_ref<int> shared(*place);
    for (int seen = shared.load(std::memory_order_relaxed); seen < value;)
        if (shared.compare_exchange_weak(seen, value, std::memory_order_relaxed)) break;
}

inline bool is_skipped(const char *file, int line) {
    return !skipped_barrier.empty() && (std::string(file) + ":" + std::to_string(line)).ends_with(skipped_barrier);
}

#define __CUDACC__
#define __global__
#define __float_as_int std::bit_cast<int>
#define __ffs __builtin_ffs
#define __builtin_assume(fact)
#define __ldg(address) (*(address))
// What a card's build has as constants, one host build takes from each launch.
#define LANES int32_t(blockDim.x)
#define IS_IN_SHARED_MEMORY !block->shared.empty()
#define __launch_bounds__(lanes, blocks)
#define __shared__ thread_local
#define shared_memory (*block_shared)
#include "block.h"
#define barrier() (is_skipped(__FILE__, __LINE__) ? void() : barrier())
#include "kernels.cpp"
#undef barrier

template <class... Arguments, size_t... Places>
void call(void (*kernel)(Arguments...), void **arguments, std::index_sequence<Places...>) {
    kernel(*static_cast<Arguments *>(arguments[Places])...);
}

template <class... Arguments>
void run(void (*kernel)(Arguments...), unsigned blocks, unsigned lanes, size_t shared_bytes, void **arguments) {
    std::vector<Block> groups(std::min(blocks, 2u));
    std::vector<std::thread> threads;
    for (unsigned group = 0; group < groups.size(); group++) {
        pthread_barrier_init(&groups[group].barrier, nullptr, lanes);
        pthread_barrier_init(&groups[group].shuffle, nullptr, lanes);
        groups[group].votes.resize(lanes), groups[group].passed.resize(lanes);
        groups[group].shared.assign(shared_bytes / sizeof(float), NAN);
    }
    for (unsigned group = 0; group < groups.size(); group++)
        for (unsigned lane = 0; lane < lanes; lane++)
            threads.emplace_back([&, group, lane] {
                block = &groups[group], threadIdx.x = lane, blockDim.x = lanes, gridDim.x = blocks;
                block_shared = reinterpret_cast<float(*)[]>(block->shared.data());
                for (blockIdx.x = group; blockIdx.x < blocks; blockIdx.x += groups.size()) {
                    call(kernel, arguments, std::index_sequence_for<Arguments...>());
                    __syncthreads();
                }
            });
    for (auto &thread : threads) thread.join();
}

extern "C" void launch(const char *name, unsigned blocks, unsigned lanes, size_t shared_bytes, void **arguments) {
    if (!std::strcmp(name, "step")) run(step, blocks, lanes, shared_bytes, arguments);
    else run(std::strcmp(name, "lead") ? observe : lead, blocks, lanes, shared_bytes, arguments);
}
