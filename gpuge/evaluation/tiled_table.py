"""One layer's costs, in the forms that a backend may reduce: tiles, and a prefix tree where that pays."""

import math
from dataclasses import dataclass
from functools import cached_property

from gpuge.arrays import Singles
from gpuge.compiled import load_numba
from gpuge.evaluation.dense_kernel import dense_nanoseconds
from gpuge.evaluation.prefix_tree import PrefixTree, build_tree
from gpuge.evaluation.tree_walk import walk_nanoseconds
from gpuge.system.memory import available_bytes

MAX_TREE_SITES = 512  # With more, the sets outnumber any demand that fits in memory.
_MAX_NODES = 1 << 21


@dataclass(eq=False)
class Table:
    tiles: Singles
    p: int
    evaluations: float  # The number of individuals to expect in all.

    @property
    def sites(self) -> int:
        return int(self.tiles.shape[1])

    @cached_property
    def tree(self) -> PrefixTree | None:
        """None unless it should finish the evaluations sooner than the dense kernel, its building included."""
        demand = self.tiles.size // self.sites
        sites = self.sites
        p = self.p
        depth = _depth(demand, sites, p)
        dense_time = dense_nanoseconds(self.tiles, p)
        build_time = demand * (8 * sites + 20 * depth)
        if sites > MAX_TREE_SITES or self.evaluations * dense_time < 4 * build_time or load_numba():
            return None
        node_bytes = 80 + sites // 8
        tree = build_tree(self.tiles, depth, min(demand * p // 4, _MAX_NODES, available_bytes() // (4 * node_bytes)))
        if tree and walk_nanoseconds(tree, sites, p) < dense_time:
            return tree
        return None


def _depth(demand: int, sites: int, p: int) -> int:
    """Deep enough that under one random individual in 1,000 closes all of some point's nearest sites."""
    if p == sites:
        return 1
    return min(sites - p + 1, math.ceil(math.log(1e-3 / demand) / math.log(1 - p / sites)))
