"""Chooses between the CPU's two reductions, the dense one and the prefix tree."""

import math

from gpuge.arrays import Singles
from gpuge.evaluation.dense import NANOSECONDS_PER_ROW, DenseReduction
from gpuge.evaluation.evaluator import Reduction
from gpuge.evaluation.layers import TILE
from gpuge.evaluation.prefix_tree import build_tree
from gpuge.evaluation.tree_walk import TreeReduction
from gpuge.memory import available_bytes

_MAX_SITES = 512  # With more, the sets outnumber any demand that fits in memory.
_MAX_NODES = 1 << 21


def numba_reduction(tiles: Singles, p: int, evaluations: float) -> Reduction:
    """The reduction that should finish `evaluations` individuals soonest, its building included."""
    dense = DenseReduction(tiles)
    demand, sites = len(tiles) * TILE, tiles.shape[1]
    depth = _depth(demand, sites, p)
    dense_time = len(tiles) * p * NANOSECONDS_PER_ROW
    build_time = demand * (8 * sites + 20 * depth)
    if sites > _MAX_SITES or evaluations * dense_time < 4 * build_time:
        return dense
    node_bytes = 80 + sites // 8
    max_nodes = min(demand * p // 4, _MAX_NODES, available_bytes() // (4 * node_bytes))
    tree = build_tree(tiles, depth, max_nodes)
    if tree is None:
        return dense
    walk = TreeReduction(tree, sites, p, dense)
    return walk if walk.nanoseconds < dense_time else dense


def _depth(demand: int, sites: int, p: int) -> int:
    """Deep enough that under one random individual in 1,000 closes all of some point's nearest sites."""
    if p == sites:
        return 1
    return min(sites - p + 1, math.ceil(math.log(1e-3 / demand) / math.log(1 - p / sites)))
