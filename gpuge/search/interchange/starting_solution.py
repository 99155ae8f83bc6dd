"""What a run on lists starts from."""

import numpy as np

from gpuge.arrays import Ints
from gpuge.costs.points import MatrixCosts
from gpuge.costs.spatial import is_large
from gpuge.neighbours.candidate_lists import CandidateLists
from gpuge.problem import Problem
from gpuge.search.construction import construct
from gpuge.search.core.context import Context
from gpuge.search.interchange.offspring import improve

_SAMPLE = 1500  # Of demand points, and of sites.


def starting_solution(context: Context, rng: np.random.Generator) -> Ints:
    """medians[p]. A large table has no geometry to construct by, so for few medians a sample of it is solved."""
    if context.start is not None:
        return context.start
    problem = context.problem
    large_table = isinstance(problem.costs, MatrixCosts) and is_large(problem.n_demand, problem.n_sites)
    if not large_table or 5 * problem.p > _SAMPLE or problem.rules.active or context.deadline.passed:
        return construct(problem, rng, context.feasible_start)
    demand = rng.choice(problem.n_demand, _SAMPLE, p=problem.weights / problem.total_weight)
    sites = rng.permutation(problem.n_sites)[:_SAMPLE].astype(np.int32)
    sample = Problem.from_matrix(problem.weighted_costs(demand, sites) / problem.weights[demand, None], problem.p)
    lists, first = CandidateLists(sample, lambda: None).lists, np.arange(problem.p, dtype=np.int32)
    improved = improve(lists, sample.rules, first, context.deadline.flag)
    return np.asarray(sites[improved.medians if improved else first])
