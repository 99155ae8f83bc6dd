"""Which kernel to launch, on what grid, and with a tree in what form. Needs no CuPy."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuge.evaluation.layers import TILE
from gpuge.evaluation.prefix_tree import PrefixTree
from gpuge.system.resources import resource_folder

KERNELS = ("sum_direct", "sum_staged", "sum_tree")
OPTIONS = ("--std=c++17",)
THREADS = 256

# Individuals in a block.
_DIRECT_GROUP = 8
_STAGED_GROUP = 32
_MAX_SHARED_BYTES = 48 * 1024  # What every CUDA device grants without opting in.
_MAX_GRID_Y = 65_535
_BLOCKS_PER_PROCESSOR = 16  # Enough waves that the last, part-filled one matters little.
_CACHED_BYTES = 1 << 20  # A run of tiles that stays in L2 while all individuals pass.
_SITE_BITS = 9  # As in the kernel.
# A thread first reads its p medians, and its run's ancestors. A run of nodes must be long enough to repay that.
_LEAST_NODES = 64
_LEAST_NODES_PER_MEDIAN = 4


class Launch(NamedTuple):
    kernel: str
    grid: tuple[int, int]
    per_block: int  # Tiles, or nodes.
    shared_bytes: int


def kernel_source() -> str:
    return (resource_folder("kernels") / "reduce.cu").read_text(encoding="utf-8")


def plan_launch(tiles: int, sites: int, individuals: int, p: int, processors: int) -> Launch:
    tile_bytes = 4 * TILE * sites
    staged = (
        tile_bytes <= _MAX_SHARED_BYTES
        and min(individuals, _STAGED_GROUP) * p >= 4 * sites  # Each staged cost is read several times.
        and _ceil(individuals, _STAGED_GROUP) * tiles >= 2 * processors  # Its larger blocks still fill the device.
    )
    groups = _ceil(individuals, _STAGED_GROUP if staged else _DIRECT_GROUP)
    filling = tiles // _ceil(_BLOCKS_PER_PROCESSOR * processors, groups)
    per_block = max(min(filling, _CACHED_BYTES // tile_bytes), _ceil(tiles, _MAX_GRID_Y))
    return Launch(KERNELS[staged], (groups, _ceil(tiles, per_block)), per_block, tile_bytes if staged else 0)


def plan_tree_launch(nodes: int, sites: int, individuals: int, p: int, processors: int) -> Launch:
    groups = _ceil(individuals, THREADS)
    filling = nodes // _ceil(_BLOCKS_PER_PROCESSOR * processors, groups)
    per_block = max(filling, _LEAST_NODES, _LEAST_NODES_PER_MEDIAN * p, _ceil(nodes, _MAX_GRID_Y))
    return Launch("sum_tree", (groups, _ceil(nodes, per_block)), per_block, 4 * THREADS * _ceil(sites, 32))


def pack_nodes(tree: PrefixTree) -> NDArray[np.uint32]:
    """[nodes, 4], so that a thread reads a node in one load."""
    assert tree.site.max() < 1 << _SITE_BITS and len(tree.site) <= 1 << (32 - _SITE_BITS)
    step = tree.step.astype(np.int64)
    link = tree.parent.astype(np.int64) << _SITE_BITS | tree.site
    return np.column_stack([link, tree.skip, step & 0xFFFFFFFF, step >> 32]).astype(np.uint32)


def _ceil(total: int, size: int) -> int:
    return -(-total // size)
