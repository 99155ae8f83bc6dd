"""The solution from which a run on neighbour lists starts."""

import numpy as np

from gpuge.arrays import Flags, Ints, frozen
from gpuge.costs.dense import MatrixCosts
from gpuge.costs.spatial import is_large
from gpuge.model import MinSum, Model
from gpuge.model.rules import no_rules
from gpuge.neighbours.candidate_lists import CandidateLists
from gpuge.search.construction.first_solution import construct_solution
from gpuge.search.core.context import Context
from gpuge.search.interchange.offspring import improve

_SAMPLE_SIZE = 1500  # A sample has this many demand points, and at most this many sites.
_LEAST_POINTS_PER_MEDIAN = 5  # With fewer for each median, a sample would say little about where that belongs.


def starting_solution(context: Context, rng: np.random.Generator) -> Ints:
    """Return medians[p]: the context's start if it has one, and otherwise a constructed solution.

    A large table has no geometry to construct by, so for few medians and no rules a sample of it is solved instead.
    """
    if context.start is not None:
        return context.start
    model = context.model
    is_large_table = isinstance(model.costs, MatrixCosts) and is_large(model.n_demand, model.n_sites)
    has_few_medians = _LEAST_POINTS_PER_MEDIAN * model.p <= _SAMPLE_SIZE
    if is_large_table and has_few_medians and not model.rules.active and not context.deadline.passed:
        return _solve_sample(model, rng, context.deadline.flag)
    return construct_solution(model, rng, context.feasible_start)


def _solve_sample(model: Model, rng: np.random.Generator, stop: Flags) -> Ints:
    """Return medians[p]: a local optimum on random sites, for demand points that are drawn by their weights."""
    demand = rng.choice(model.n_demand, _SAMPLE_SIZE, p=model.weights / model.total_weight)
    sites = rng.permutation(model.n_sites)[:_SAMPLE_SIZE].astype(np.int32)
    costs = MatrixCosts(frozen(model.weighted_costs(demand, sites) / model.weights[demand, None]))
    sample = Model(costs, np.ones(len(demand)), model.p, MinSum(), no_rules(len(sites), model.p))
    lists = CandidateLists(sample, lambda: None).lists
    medians = np.arange(model.p, dtype=np.int32)
    improved = improve(lists, sample.rules, medians, stop)
    if improved is not None:
        medians = improved.medians
    return np.asarray(sites[medians])
