"""Chooses a CUDA kernel and its launch configuration, and packs a prefix tree for it. None of this needs CuPy.

A block of threads takes one *group* of individuals through one *run*, a range of consecutive tiles or nodes. The dense
reduction has two kernels: `sum_staged` first copies each tile into shared memory, and `sum_direct` does not.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuge.evaluation.layers import TILE
from gpuge.evaluation.prefix_tree import PrefixTree
from gpuge.system.resources import resource_folder

KERNELS = ("sum_direct", "sum_staged", "sum_tree", "sum_near")
OPTIONS = ("--std=c++17",)
THREADS = 256  # Every kernel is written for blocks of this many threads.

# These follow from kernels/reduce.cu.
_DIRECT_INDIVIDUALS_PER_BLOCK = 8
_STAGED_INDIVIDUALS_PER_BLOCK = 32
_SITE_BITS = 9  # A packed node has this many bits for its site, which is enough for `MAX_TREE_SITES`.

_MAX_SHARED_BYTES = 48 * 1024  # Every CUDA device grants a block this much without opting in.
_MAX_GRID_Y = 65_535  # This is CUDA's limit.
MOST_SKIPPING_SITES = 8 * _MAX_SHARED_BYTES // _DIRECT_INDIVIDUALS_PER_BLOCK  # `sum_near` has a bit for each.


@dataclass(frozen=True)
class LaunchTuning:
    blocks_per_processor: int = 16
    """A grid should have enough waves of blocks that the last, part-filled one matters little."""
    cached_bytes: int = 1 << 20
    """A run of tiles of this size stays in the L2 cache while all individuals pass."""
    least_staged_reads: int = 4
    """Staging a tile in shared memory pays only if each of its costs is read this many times on average."""
    least_staged_blocks_per_processor: int = 2
    """The staged kernel has fewer and larger blocks, which must still fill the device."""
    least_nodes: int = 64
    """A run of nodes must be long enough to repay a thread for first reading the run's ancestors."""
    least_nodes_per_median: int = 4
    """It must also repay the thread for reading its p medians."""
    least_near_tiles: int = 8
    """A run of tiles must repay a warp of `sum_near` for making the bit set of its individual."""


TUNING = LaunchTuning()


class Launch(NamedTuple):
    """A kernel and its launch configuration."""

    kernel: str
    grid: tuple[int, int]
    """The number of groups of individuals, and the number of runs of tiles or of nodes."""
    per_block: int
    """The number of tiles or of nodes in a run."""
    shared_bytes: int


def kernel_source() -> str:
    """Return the text of kernels/reduce.cu."""
    return (resource_folder("kernels") / "reduce.cu").read_text(encoding="utf-8")


def plan_launch(tiles: int, sites: int, individuals: int, p: int, processors: int) -> Launch:
    """Return the launch of a dense kernel over this many tiles, on a GPU with this many multiprocessors."""
    tile_bytes = 4 * TILE * sites  # A cost is a float32.
    staged_groups = _ceil_divide(individuals, _STAGED_INDIVIDUALS_PER_BLOCK)
    reuses_costs = min(individuals, _STAGED_INDIVIDUALS_PER_BLOCK) * p >= TUNING.least_staged_reads * sites
    fills_device = staged_groups * tiles >= TUNING.least_staged_blocks_per_processor * processors
    if tile_bytes <= _MAX_SHARED_BYTES and reuses_costs and fills_device:
        kernel = "sum_staged"
        groups = staged_groups
        shared_bytes = tile_bytes
    else:
        kernel = "sum_direct"
        groups = _ceil_divide(individuals, _DIRECT_INDIVIDUALS_PER_BLOCK)
        shared_bytes = 0
    preferred = min(_run_that_fills_device(tiles, groups, processors), TUNING.cached_bytes // tile_bytes)
    per_block = max(preferred, _ceil_divide(tiles, _MAX_GRID_Y))
    return Launch(kernel, (groups, _ceil_divide(tiles, per_block)), per_block, shared_bytes)


def plan_tree_launch(nodes: int, sites: int, individuals: int, p: int, processors: int) -> Launch:
    """Return the launch of the prefix tree's kernel over this many nodes, with a thread for each individual."""
    groups = _ceil_divide(individuals, THREADS)
    per_block = max(
        _run_that_fills_device(nodes, groups, processors),
        TUNING.least_nodes,
        TUNING.least_nodes_per_median * p,
        _ceil_divide(nodes, _MAX_GRID_Y),
    )
    shared_bytes = 4 * THREADS * _ceil_divide(sites, 32)  # Each thread has a bit for each site, in 32-bit words.
    return Launch("sum_tree", (groups, _ceil_divide(nodes, per_block)), per_block, shared_bytes)


def plan_near_launch(tiles: int, sites: int, individuals: int, processors: int) -> Launch:
    """Return the launch of the kernel that skips medians over this many tiles, with a warp for each individual."""
    groups = _ceil_divide(individuals, _DIRECT_INDIVIDUALS_PER_BLOCK)
    per_block = max(
        _run_that_fills_device(tiles, groups, processors), TUNING.least_near_tiles, _ceil_divide(tiles, _MAX_GRID_Y)
    )
    shared_bytes = 4 * _DIRECT_INDIVIDUALS_PER_BLOCK * _ceil_divide(sites, 32)
    return Launch("sum_near", (groups, _ceil_divide(tiles, per_block)), per_block, shared_bytes)


def _run_that_fills_device(items: int, groups: int, processors: int) -> int:
    """Return how many of the tiles or nodes a block can take while every multiprocessor has enough blocks, or 0."""
    runs = _ceil_divide(TUNING.blocks_per_processor * processors, groups)
    return items // runs


def pack_nodes(tree: PrefixTree) -> NDArray[np.uint32]:
    """Return the tree as an array [nodes, 4], so that a thread reads a node in one load.

    The columns are the parent and the site in one word, `skip`, and the low and the high half of the step.
    """
    assert tree.site.max() < 1 << _SITE_BITS and len(tree.site) <= 1 << (32 - _SITE_BITS)
    step = tree.step.astype(np.int64)
    parent_and_site = tree.parent.astype(np.int64) << _SITE_BITS | tree.site
    return np.column_stack([parent_and_site, tree.skip, step & 0xFFFFFFFF, step >> 32]).astype(np.uint32)


def _ceil_divide(total: int, size: int) -> int:
    return -(-total // size)
