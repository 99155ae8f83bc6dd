// The batched reduction: for each individual, the sum over demand of the lowest cost among its medians.
//
// tiles    [tile_count, sites, 128] float32. Whole numbers below 2^53, never negative.
// medians  [individuals, p], each in [0, sites).
// sums     [individuals], zero at launch.
//
// A warp reads one site's 128 costs as one coalesced 16-byte load a lane. blockIdx.x picks individuals and
// blockIdx.y a run of tiles, so blocks that start together read the same tiles and share them in L2.
// All arithmetic is on integers: sums are exact in any order, and need no float64 unit.

typedef unsigned long long u64;

constexpr int LANES = 32;
constexpr int WARPS = 8;
constexpr int PER_WARP = 4;  // A warp of sum_staged holds the sums of this many individuals in registers.

// Returns the value of a whole-numbered float32, given its bits.
__device__ __forceinline__ u64 whole(unsigned bits) {
    if (bits == 0) return 0;
    const u64 significand = (u64)(bits << 8 | 0x80000000u) << 32;
    return significand >> (127 + 63 - (bits >> 23));
}

// Returns the lower of two costs for each of four demand points. Non-negative floats order as their bits do.
__device__ __forceinline__ uint4 lower(uint4 one, uint4 other) {
    return {min(one.x, other.x), min(one.y, other.y), min(one.z, other.z), min(one.w, other.w)};
}

__device__ __forceinline__ u64 whole_sum(uint4 costs) {
    return whole(costs.x) + whole(costs.y) + whole(costs.z) + whole(costs.w);
}

// Returns one lane's share of a tile: the sum of its four demand points' lowest costs among the p chosen sites.
__device__ __forceinline__ u64 lane_sum(const uint4* lane_costs, const int* __restrict__ chosen, int p) {
    uint4 low = lane_costs[(u64)chosen[0] * LANES];
#pragma unroll 2
    for (int k = 1; k < p; ++k) low = lower(low, lane_costs[(u64)chosen[k] * LANES]);
    return whole_sum(low);
}

// Adds the totals of a warp's lanes to *sum, by a shuffle reduction. Every lane of the warp must call this.
__device__ __forceinline__ void add_warp_total(u64* sum, u64 total, int lane) {
    for (int offset = LANES / 2; offset > 0; offset /= 2) total += __shfl_down_sync(0xffffffffu, total, offset);
    if (lane == 0) atomicAdd(sum, total);
}

// Each warp evaluates one individual, straight from global memory. This kernel takes any number of sites and any p.
extern "C" __global__ void __launch_bounds__(LANES * WARPS, 4)
sum_direct(const uint4* __restrict__ tiles, const int* __restrict__ medians, u64* __restrict__ sums,
           int tile_count, int tiles_per_block, int sites, int individuals, int p) {
    const int lane = threadIdx.x % LANES;
    const u64 individual = (u64)blockIdx.x * WARPS + threadIdx.x / LANES;
    if (individual >= (u64)individuals) return;

    const int first = blockIdx.y * tiles_per_block;
    const int last = first + min(tiles_per_block, tile_count - first);
    u64 total = 0;
    for (int tile = first; tile < last; ++tile)
        total += lane_sum(tiles + (u64)tile * sites * LANES + lane, medians + individual * p, p);
    add_warp_total(sums + individual, total, lane);
}

// This kernel stages each tile in shared memory (512 bytes a site), where 32 individuals reuse it.
extern "C" __global__ void __launch_bounds__(LANES * WARPS, 3)
sum_staged(const uint4* __restrict__ tiles, const int* __restrict__ medians, u64* __restrict__ sums,
           int tile_count, int tiles_per_block, int sites, int individuals, int p) {
    extern __shared__ uint4 staged[];
    const int lane = threadIdx.x % LANES;
    const long long leader = ((long long)blockIdx.x * WARPS + threadIdx.x / LANES) * PER_WARP;
    // This counts the individuals from the warp's first one on. It is zero or less in a warp past the end, which must
    // still stage tiles and meet the barriers.
    const int held = (int)(individuals - leader);

    const int first = blockIdx.y * tiles_per_block;
    const int last = first + min(tiles_per_block, tile_count - first);
    u64 totals[PER_WARP] = {};
#pragma unroll 1
    for (int tile = first; tile < last; ++tile) {
        const uint4* source = tiles + (u64)tile * sites * LANES;
        for (int at = threadIdx.x; at < sites * LANES; at += LANES * WARPS) staged[at] = source[at];
        __syncthreads();  // The tile is whole.
#pragma unroll
        for (int k = 0; k < PER_WARP; ++k)
            if (k < held) totals[k] += lane_sum(staged + lane, medians + (leader + k) * p, p);
        __syncthreads();  // No warp still reads it.
    }
#pragma unroll
    for (int k = 0; k < PER_WARP; ++k)
        if (k < held) add_warp_total(sums + leader + k, totals[k], lane);
}

// sum_tree computes the same sums from the prefix tree of the Hammer-Beresnev polynomial
// (gpuge/evaluation/prefix_tree.py). A thread walks one individual through one run of nodes. A node's step is added if
// its site and all its ancestors' are closed.
//
// nodes    [node_count] in depth-first order: x is parent * 512 + site, y the first node after its subtree,
//          and z and w the low and high half of its step. Node 0 is the root, whose step is always added.
// Shared memory holds a bit for each site and thread. A thread reads only its own, so there is no barrier.

constexpr unsigned SITE_BITS = 9;
constexpr u64 CUT_OFF = 1ull << 62;  // The step at the deepest level. The host gives such a sum to a dense kernel.

// Returns whether the node's site is a median of the individual whose bit set starts at `open`.
__device__ __forceinline__ bool is_open(const unsigned* open, uint4 node) {
    const unsigned site = node.x % (1u << SITE_BITS);
    return open[site / 32 * LANES * WARPS] >> site % 32 & 1;
}

extern "C" __global__ void __launch_bounds__(LANES * WARPS, 4)
sum_tree(const uint4* __restrict__ nodes, const int* __restrict__ medians, u64* __restrict__ sums,
         int node_count, int nodes_per_block, int sites, int individuals, int p) {
    extern __shared__ uint4 staged[];
    const u64 walker = (u64)blockIdx.x * LANES * WARPS + threadIdx.x;
    if (walker >= (u64)individuals) return;

    // The threads' bit sets are interleaved word by word, so that each lane keeps to one bank of shared memory.
    unsigned* open = (unsigned*)staged + threadIdx.x;
    for (int word = 0; word * 32 < sites; ++word) open[word * LANES * WARPS] = 0;
    for (int k = 0; k < p; ++k) {
        const unsigned site = medians[walker * p + k];
        open[site / 32 * LANES * WARPS] |= 1u << site % 32;
    }

    unsigned at = blockIdx.y * nodes_per_block;
    const unsigned end = at + min((unsigned)nodes_per_block, node_count - at);
    // A run may begin inside a subtree that a walk from the root would skip. Ancestors' subtrees nest.
    for (unsigned above = nodes[at].x >> SITE_BITS; above != 0; above = nodes[above].x >> SITE_BITS)
        if (is_open(open, nodes[above])) at = nodes[above].y;

    u64 total = 0, reached = 0;
    while (at < end) {
        const uint4 node = nodes[at];
        const bool owed = at == 0 || !is_open(open, node);
        const u64 step = owed ? (u64)node.w << 32 | node.z : 0;
        total += step & ~CUT_OFF;
        reached |= step & CUT_OFF;
        at = owed ? at + 1 : node.y;
    }
    if (total) atomicAdd(sums + walker, total);
    if (reached) atomicOr(sums + walker, CUT_OFF);
}

// sum_near computes the same sums from each tile's near rows (gpuge/evaluation/near_rows.py), and skips the medians
// that an earlier one dominates. A warp takes one individual through one run of tiles.
//
// rows         [tile_count, near + 2, 128] float32, where near is 64 * words, and words is at most 32.
// near_sites   [tile_count, near].
// reaches      [tile_count, near]: a row dominates all after so many words. It is words + 1 if a far site may escape.
// undominated  [tile_count, near, words].
// results      [individuals, 1 + ceil(tile_count / 64)], zero at launch: a sum, and then a bit for each tile. The bit
//              is set if a far median may be nearest to some point. The sum leaves that tile to the host.
// Shared memory holds a bit for each site and warp. A warp reads only its own, so the block has no barrier.

// Returns, to every lane, the bits that say which of 32 sites are in the bit set `open`.
__device__ __forceinline__ u64 open_among(const unsigned* open, const int* __restrict__ sites, int lane) {
    const unsigned site = sites[lane];
    return __ballot_sync(0xffffffffu, open[site / 32] >> site % 32 & 1);
}

extern "C" __global__ void __launch_bounds__(LANES * WARPS, 4)
sum_near(const uint4* __restrict__ rows, const int* __restrict__ near_sites, const u64* __restrict__ undominated,
         const int* __restrict__ reaches, const int* __restrict__ medians, u64* __restrict__ results,
         int tile_count, int tiles_per_block, int sites, int individuals, int p, int words) {
    extern __shared__ uint4 staged[];
    const int lane = threadIdx.x % LANES;
    const u64 individual = (u64)blockIdx.x * WARPS + threadIdx.x / LANES;
    if (individual >= (u64)individuals) return;

    const int set_words = (sites + 31) / 32;
    unsigned* open = (unsigned*)staged + threadIdx.x / LANES * set_words;
    for (int word = lane; word < set_words; word += LANES) open[word] = 0;
    __syncwarp();  // The set is empty.
    for (int k = lane; k < p; k += LANES) {
        const unsigned median = medians[individual * p + k];
        atomicOr(open + median / 32, 1u << median % 32);
    }
    __syncwarp();  // The set is whole.

    const int near = 64 * words;
    u64* result = results + individual * (1 + (tile_count + 63) / 64);
    const int first = blockIdx.y * tiles_per_block;
    const int last = min(first + tiles_per_block, tile_count);
    u64 total = 0;
    for (int tile = first; tile < last; ++tile) {
        const u64 first_row = (u64)tile * near;
        const uint4* lane_costs = rows + (u64)tile * (near + 2) * LANES + lane;
        uint4 low = lane_costs[(near + 1) * LANES];
        u64 relevant = ~0ull;  // Lane w holds word w of the near sites that no row read so far dominates.
        int reach = words + 1;
        for (int word = 0; word < min(reach, words); ++word) {
            const int* word_sites = near_sites + first_row + 64 * word;
            u64 candidates = open_among(open, word_sites, lane);
            candidates |= open_among(open, word_sites + 32, lane) << 32;
            // A row dominates itself, so each pass takes at least that one from the candidates.
            while (candidates &= __shfl_sync(0xffffffffu, relevant, word)) {
                const int row = 64 * word + __ffsll(candidates) - 1;
                low = lower(low, lane_costs[row * LANES]);
                if (lane < words) relevant &= undominated[(first_row + row) * words + lane];
                reach = min(reach, reaches[first_row + row]);
            }
        }
        bool in_doubt = false;
        if (reach > words) {
            const uint4 far = lane_costs[near * LANES];
            in_doubt = __ballot_sync(0xffffffffu, far.x < low.x || far.y < low.y || far.z < low.z || far.w < low.w);
        }
        if (!in_doubt) total += whole_sum(low);
        else if (lane == 0) atomicOr(result + 1 + tile / 64, 1ull << tile % 64);
    }
    add_warp_total(result, total, lane);
}
