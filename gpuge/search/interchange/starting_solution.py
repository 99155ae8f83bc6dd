"""What a run on lists starts from."""

import numpy as np

from gpuge.arrays import Ints, frozen
from gpuge.costs.dense import MatrixCosts
from gpuge.costs.spatial import is_large
from gpuge.model import MinSum, Model
from gpuge.model.rules import no_rules
from gpuge.neighbours.candidate_lists import CandidateLists
from gpuge.search.construction.first_solution import construct_solution
from gpuge.search.core.context import Context
from gpuge.search.interchange.offspring import improve

_SAMPLE = 1500  # Of demand points, and of sites.


def starting_solution(context: Context, rng: np.random.Generator) -> Ints:
    """medians[p]. A large table has no geometry to construct by, so for few medians a sample of it is solved."""
    if context.start is not None:
        return context.start
    model = context.model
    large_table = isinstance(model.costs, MatrixCosts) and is_large(model.n_demand, model.n_sites)
    if not large_table or 5 * model.p > _SAMPLE or model.rules.active or context.deadline.passed:
        return construct_solution(model, rng, context.feasible_start)
    demand = rng.choice(model.n_demand, _SAMPLE, p=model.weights / model.total_weight)
    sites = rng.permutation(model.n_sites)[:_SAMPLE].astype(np.int32)
    costs = MatrixCosts(frozen(model.weighted_costs(demand, sites) / model.weights[demand, None]))
    sample = Model(costs, np.ones(len(demand)), model.p, MinSum(), no_rules(len(sites), model.p))
    lists = CandidateLists(sample, lambda: None).lists
    first = np.arange(model.p, dtype=np.int32)
    improved = improve(lists, sample.rules, first, context.deadline.flag)
    return np.asarray(sites[improved.medians if improved else first])
