"""One layer's costs, in the forms that a backend may reduce: tiles, and a prefix tree or near rows where they pay."""

import math
from dataclasses import dataclass
from functools import cached_property

from gpuge.arrays import Singles
from gpuge.compiled import load_numba
from gpuge.evaluation.dense_kernel import dense_nanoseconds
from gpuge.evaluation.layers import CostLayer
from gpuge.evaluation.near_rows import NearRows, build_near_rows, may_skip
from gpuge.evaluation.prefix_tree import PrefixTree, build_tree
from gpuge.evaluation.tree_walk import walk_nanoseconds
from gpuge.system.memory import available_bytes

MAX_TREE_SITES = 512  # With more, the sets outnumber any demand that fits in memory.


@dataclass(frozen=True)
class PrefixTreeTuning:
    max_nodes: int = 1 << 21
    """No tree is larger than this, which also lets the CUDA kernel pack a parent and a site into one word."""
    least_costs_per_node: int = 4
    """A tree is given up unless the dense kernel would read this many of an individual's costs for each node."""
    memory_divisor: int = 4
    """Building a tree may take the available memory divided by this."""
    bytes_per_node: int = 80
    """The estimated memory that a node takes during the building, besides a bit for each site."""
    build_nanoseconds_per_site: int = 8
    """The estimated time to rank one site for one demand point."""
    build_nanoseconds_per_level: int = 20
    """The estimated time to merge one level of a point's ranking into the tree."""
    least_payback: int = 4
    """A tree is tried only if all the evaluations would take the dense kernel this many times as long as building."""
    cut_off_probability: float = 1e-3
    """A random individual should reach the level at which the tree is cut off less often than this."""


TUNING = PrefixTreeTuning()


@dataclass(eq=False)
class TiledTable:
    """One layer's costs, for individuals of the model's p medians. Each form of them is built when first asked for."""

    layer: CostLayer
    evaluations: float
    """The number of individuals to expect in all."""

    @property
    def tiles(self) -> Singles:
        return self.layer.tiles

    @property
    def sites(self) -> int:
        return self.layer.model.n_sites

    @property
    def p(self) -> int:
        return self.layer.model.p

    @cached_property
    def near_rows(self) -> NearRows | None:
        """Return each tile's near sites, or None if there is a tree or if skipping the others would not pay."""
        if not may_skip(self.layer.model, self.evaluations) or self.tree is not None:
            return None
        return build_near_rows(self.layer)

    @cached_property
    def tree(self) -> PrefixTree | None:
        """Return the prefix tree, or None unless it should beat the dense kernel even with the time to build it."""
        demand = -(-len(self.layer.demand) // self.layer.width) * self.layer.width
        sites = self.sites
        p = self.p
        depth = _tree_depth(demand, sites, p)
        dense_time = dense_nanoseconds(demand, p)
        build_time = demand * (TUNING.build_nanoseconds_per_site * sites + TUNING.build_nanoseconds_per_level * depth)
        if sites > MAX_TREE_SITES or self.evaluations * dense_time < TUNING.least_payback * build_time:
            return None
        if load_numba():  # It returns a fault if Numba does not load.
            return None
        node_bytes = TUNING.bytes_per_node + sites // 8
        nodes_in_memory = available_bytes() // (TUNING.memory_divisor * node_bytes)
        max_nodes = min(demand * p // TUNING.least_costs_per_node, TUNING.max_nodes, nodes_in_memory)
        tree = build_tree(self.tiles, depth, max_nodes)
        if tree and walk_nanoseconds(tree, sites, p) < dense_time:
            return tree
        return None


def _tree_depth(demand: int, sites: int, p: int) -> int:
    """Return a depth at which a random individual rarely closes all of some point's nearest sites.

    It closes k given sites with a probability of at most (1 - p / sites) ** k, which is summed over the demand. No
    individual closes more than sites - p.
    """
    if p == sites:
        return 1
    depth = math.ceil(math.log(TUNING.cut_off_probability / demand) / math.log(1 - p / sites))
    return min(sites - p + 1, depth)
