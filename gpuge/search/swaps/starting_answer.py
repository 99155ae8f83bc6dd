"""A fair answer to a large problem in a fraction of a second, from a sample of it."""

import numpy as np

from gpuge.arrays import Ints
from gpuge.neighbours.landscape import Landscape
from gpuge.problem import Problem
from gpuge.search.swaps.offspring import improve
from gpuge.search.task import Task

_SAMPLE = 1500  # Of demand points, and of sites.
_LARGE = 20_000_000  # Costs that take about a second to rank.


def starting_answer(task: Task, rng: np.random.Generator) -> Ints:
    """medians[p]: what a run starts from, and ends with if time runs out while the sites are being ranked."""
    problem = task.problem
    worthwhile = problem.n_demand * problem.n_sites >= _LARGE and 5 * problem.p <= _SAMPLE
    if not worthwhile or problem.rules.active or task.deadline.passed:
        return task.any_answer(rng)
    demand = rng.choice(problem.n_demand, _SAMPLE, p=problem.weights / problem.total_weight)
    sites = rng.permutation(problem.n_sites)[:_SAMPLE].astype(np.int32)
    sample = Problem.from_matrix(problem.weighted_costs(demand, sites) / problem.weights[demand, None], problem.p)
    lists, first = Landscape(sample, lambda: None).lists, np.arange(problem.p, dtype=np.int32)
    improved = improve(lists, sample.rules, first, task.deadline.flag)
    return np.asarray(sites[improved.medians if improved else first])
