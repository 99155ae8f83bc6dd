"""A toy job that calls the same kernels as a real one. Helper processes run it, to learn what to compile."""

import gc
import sys
from typing import Any

import numpy as np

from gpuge.compiled.helpers import compile_backwards
from gpuge.evaluation.dense_kernel import DenseReduction
from gpuge.evaluation.layers import build_layers
from gpuge.evaluation.prefix_tree import build_tree
from gpuge.evaluation.tree_walk import TreeReduction
from gpuge.problem import Constraints, Problem
from gpuge.search import make_search
from gpuge.search.evolution.batch_search import BatchSearch
from gpuge.solver import solve

_GENERATIONS = 4  # By then the memetic search has begun to branch.


def warm_up(search: str, traits: list[str]) -> None:
    """`traits` may hold "rules", "bound", "numba" and "tree"; see `search/compile_ahead.py`."""
    toy = _toy(Constraints(closed=[0]) if "rules" in traits else None)
    batches = isinstance(make_search(search), BatchSearch)
    settings: dict[str, Any] = {"population_size": 4} if batches else {}
    backend = "numpy" if batches and "numba" not in traits else "numba"
    solve(toy, search=search, generations=_GENERATIONS, backend=backend, bound="bound" in traits, **settings)
    if batches and "tree" in traits:
        tiles = build_layers(toy.model)[0].tiles
        if (tree := build_tree(tiles, depth=2, max_nodes=1000)) and "numba" in traits:
            TreeReduction(tree, toy.n_sites, toy.p, DenseReduction(tiles))(np.zeros((1, toy.p), np.int32))


def _toy(constraints: Constraints | None) -> Problem:
    """Four triangles, each point next to two corners of one. Half of every site serves all, and no six sites do.

    The bound therefore proves nothing at the root, and the search goes on to breed offspring.
    """
    sites = np.arange(12)
    costs = np.ones((12, 12))
    costs[sites, sites] = costs[sites, sites // 3 * 3 + (sites + 1) % 3] = 0
    return Problem.from_matrix(costs, p=6, constraints=constraints)


if __name__ == "__main__":
    gc.disable()  # Compiling makes many objects and little garbage, and this process is short.
    compile_backwards(lambda: warm_up(sys.argv[1], sys.argv[2:]))
