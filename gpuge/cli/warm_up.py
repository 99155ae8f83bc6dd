"""The compile warm-up: a toy job that calls the same kernels as a real one.

Helper processes run it, to learn what to compile.
"""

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

_GENERATIONS = 4  # By then the default search has reached branch and bound, and has called its kernels too.
_POPULATION_SIZE = 10  # With fewer, `cge_large` would not anneal.


def warm_up(search: str, traits: list[str]) -> None:
    """Solve a toy problem with the search of this name.

    `traits` describe the real job, and may hold "rules", "bound", "numba" and "tree"; see `search/compile_ahead.py`.
    """
    constraints = None
    if "rules" in traits:
        constraints = Constraints(closed=[0])
    toy = _toy_problem(constraints)
    is_batch_search = isinstance(make_search(search), BatchSearch)
    settings: dict[str, Any] = {}
    backend = "numba"
    if is_batch_search:
        settings["population_size"] = _POPULATION_SIZE
        if "numba" not in traits:
            backend = "numpy"
    solve(toy, search=search, generations=_GENERATIONS, backend=backend, bound="bound" in traits, **settings)
    if is_batch_search and "tree" in traits:
        tiles = build_layers(toy.model)[0].tiles
        tree = build_tree(tiles, depth=2, max_nodes=1000)
        if tree and "numba" in traits:
            reduction = TreeReduction(tree, toy.n_sites, toy.p, DenseReduction(tiles))
            reduction(np.zeros((1, toy.p), np.int32))


def _toy_problem(constraints: Constraints | None) -> Problem:
    """Return a p-median problem of 12 points whose linear relaxation has an integrality gap.

    The sites form four triangles, and each demand point costs nothing at two corners of one. Opening half of every
    site serves all for nothing, and no six whole sites do. The bound therefore proves nothing at the root, and the
    search goes on to breed offspring.
    """
    sites = np.arange(12)
    costs = np.ones((12, 12))
    next_corners = sites // 3 * 3 + (sites + 1) % 3
    costs[sites, sites] = 0
    costs[sites, next_corners] = 0
    return Problem.from_matrix(costs, p=6, constraints=constraints)


if __name__ == "__main__":
    gc.disable()  # Compiling makes many objects and little garbage, and this process is short.
    compile_backwards(lambda: warm_up(sys.argv[1], sys.argv[2:]))
