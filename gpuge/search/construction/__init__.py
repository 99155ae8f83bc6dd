"""A fair solution without a search: what a run starts from, and what it ends with if time runs out at once."""

from typing import TYPE_CHECKING

import numpy as np

from gpuge.arrays import Ints
from gpuge.search.construction.first_solution import construct_solution

if TYPE_CHECKING:
    from gpuge.problem import Problem

__all__ = ["construct"]


def construct(problem: "Problem", rng: np.random.Generator, witness: Ints | None) -> Ints:
    """Return medians[p] for a problem, as `construct_solution` does for a model.

    `witness` is a feasible start, or None: medians that satisfy the rules, to return if construction gets stuck.
    """
    return construct_solution(problem.model, rng, witness)
