// Just enough of CUDA to run the shipped kernels on the host.
//
// Each thread is a fiber. One warp at a time runs as far ahead as barriers let it, which is the schedule most
// likely to expose a missing one, and it is the same on every run.
#include <sanitizer/asan_interface.h>
#include <sanitizer/common_interface_defs.h>
#include <ucontext.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <vector>

#define __global__
#define __device__
#define __shared__
#define __forceinline__ inline
#define __launch_bounds__(...)

using std::min;
struct alignas(16) uint4 { unsigned x, y, z, w; };
struct Index { unsigned x, y; };
static Index threadIdx, blockIdx;

constexpr size_t MAX_SHARED = 48 * 1024;
extern "C" { uint4 staged[MAX_SHARED / sizeof(uint4)]; }

namespace shim {

[[noreturn]] inline void fail(const char* cause) {
    std::fprintf(stderr, "shim: %s\n", cause);
    std::_Exit(2);
}

enum State { READY, AT_SHUFFLE, AT_BARRIER, DONE };
struct Fiber {
    ucontext_t context;
    std::vector<char> stack = std::vector<char>(32 * 1024);
    State state;
    unsigned long long offered, received;
    unsigned source, votes;
};

static std::vector<Fiber> fibers;
static ucontext_t scheduler;
static const void* scheduler_stack;
static size_t scheduler_size;
static std::function<void()> body;

inline void pause(State state) {
    Fiber& self = fibers[threadIdx.x];
    self.state = state;
    __sanitizer_start_switch_fiber(nullptr, scheduler_stack, scheduler_size);
    swapcontext(&self.context, &scheduler);
    __sanitizer_finish_switch_fiber(nullptr, &scheduler_stack, &scheduler_size);
}

inline void fiber_main() {
    __sanitizer_finish_switch_fiber(nullptr, &scheduler_stack, &scheduler_size);
    for (;;) {
        body();
        pause(DONE);
    }
}

inline void resume(unsigned thread) {
    Fiber& fiber = fibers[threadIdx.x = thread];
    __sanitizer_start_switch_fiber(nullptr, fiber.stack.data(), fiber.stack.size());
    swapcontext(&scheduler, &fiber.context);
    __sanitizer_finish_switch_fiber(nullptr, nullptr, nullptr);
}

inline State run_warp(unsigned first) {
    Fiber* lanes = &fibers[first];
    for (;;) {
        for (unsigned lane = 0; lane < 32; ++lane) resume(first + lane);
        for (unsigned lane = 0; lane < 32; ++lane)
            if (lanes[lane].state != lanes[0].state) fail("the lanes of a warp diverged at a shuffle or barrier");
        if (lanes[0].state != AT_SHUFFLE) return lanes[0].state;
        unsigned votes = 0;
        for (unsigned lane = 0; lane < 32; ++lane) votes |= unsigned(lanes[lane].offered != 0) << lane;
        for (unsigned lane = 0; lane < 32; ++lane) {
            lanes[lane].received = lanes[lanes[lane].source].offered;
            lanes[lane].votes = votes;
        }
    }
}

inline void run_block(unsigned threads, size_t shared_bytes) {
    ASAN_UNPOISON_MEMORY_REGION(staged, MAX_SHARED);
    std::fill_n(staged, shared_bytes / sizeof(uint4), uint4{0x3f800000, 0x3f800000, 0x3f800000, 0x3f800000});
    ASAN_POISON_MEMORY_REGION((char*)staged + shared_bytes, MAX_SHARED - shared_bytes);
    for (State state = READY; state != DONE;) {
        state = run_warp(0);
        for (unsigned first = 32; first < threads; first += 32)
            if (run_warp(first) != state) fail("some warps ended while others wait at a barrier");
    }
}

inline void launch(Index grid, unsigned threads, size_t shared_bytes, std::function<void()> kernel) {
    if (!grid.x || grid.x > 0x7fffffff || !grid.y || grid.y > 65535) fail("the grid is outside CUDA's limits");
    if (!threads || threads > 1024 || threads % 32) fail("the block is not 1 to 32 whole warps");
    if (shared_bytes > MAX_SHARED) fail("more than 48 KiB of shared memory");
    if (fibers.size() != threads) {
        fibers = std::vector<Fiber>(threads);
        for (Fiber& fiber : fibers) {
            getcontext(&fiber.context);
            fiber.context.uc_stack = {fiber.stack.data(), 0, fiber.stack.size()};
            makecontext(&fiber.context, fiber_main, 0);
        }
    }
    body = kernel;
    for (blockIdx.y = 0; blockIdx.y < grid.y; ++blockIdx.y)
        for (blockIdx.x = 0; blockIdx.x < grid.x; ++blockIdx.x) run_block(threads, shared_bytes);
}

// Waits until every lane of the warp has offered a value. The fiber then has that of lane `source`, and all the votes.
inline const Fiber& exchange(unsigned mask, unsigned long long value, unsigned source) {
    if (mask != 0xffffffffu) fail("only whole-warp shuffles are modelled");
    Fiber& self = fibers[threadIdx.x];
    self.offered = value;
    self.source = source % 32;
    pause(AT_SHUFFLE);
    return self;
}

}  // namespace shim

inline void __syncthreads() { shim::pause(shim::AT_BARRIER); }

inline void __syncwarp() { shim::exchange(0xffffffffu, 0, 0); }
inline unsigned __ballot_sync(unsigned mask, int vote) { return shim::exchange(mask, vote, 0).votes; }
inline int __ffsll(long long word) { return __builtin_ffsll(word); }

inline unsigned long long __shfl_sync(unsigned mask, unsigned long long value, int source) {
    return shim::exchange(mask, value, source).received;
}

inline unsigned long long __shfl_down_sync(unsigned mask, unsigned long long value, unsigned offset) {
    const unsigned lane = threadIdx.x % 32;
    return shim::exchange(mask, value, lane + offset < 32 ? lane + offset : lane).received;
}

// Fibers switch only at barriers and shuffles, so a plain addition is atomic.
inline void atomicAdd(unsigned long long* target, unsigned long long value) { *target += value; }
inline void atomicOr(unsigned long long* target, unsigned long long value) { *target |= value; }
inline void atomicOr(unsigned* target, unsigned value) { *target |= value; }
