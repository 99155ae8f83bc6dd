"""Which costs of a large problem on roads a search is given: all of them, or each demand point's nearer ones.

Beyond a radius or `max_distance`, costs cannot matter. For the median they can, so an unlisted site is taken to
cost as much as the list's end. That never overstates a cost, so the bound holds, and answers are costed on the roads.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.routed import RoadCosts, Router
from gpuge.costs.sparse import SparseCosts
from gpuge.errors import TooLargeError
from gpuge.model.rules import CLOSED
from gpuge.problem import Median, Problem
from gpuge.search.core.context import Context, RunResult

_MOST_LISTED = 0.15  # A share of the pairs. With more, the whole table is routed sooner.
_MOST_WITH_FLOORS = 2 * _MOST_LISTED  # Lists that were meant to be shorter than that are still worth having.
_MEDIANS_LISTED, _SPARE_SITES = 5, 16  # A list is about as long as that many medians' share of the sites, and these.
_SAMPLES = 8
_PROBES, _PROBE_SHARE = 4, 0.15  # The second is of the time that is left.
# A list should reach this many times as far as its point's median, since a price does. One that falls short gets more.
_LEAST_REACH, _NEW_REACH = 1.25, 2.0
_NEGLIGIBLE = 0.001  # A share of the objective. If the lists fell short by less, they are not probed again.
# Pairs. Breaking ties is not worth more than about 2 GB, in a table or in lists.
_MOST_TABULATED_FOR_TIES = 250_000_000
_MOST_LISTED_FOR_TIES = 30_000_000


def with_table(problem: Problem, needs_all: bool) -> Problem:
    """`problem` is on `RoadCosts`. An evaluator `needs_all` costs."""
    assert isinstance(problem.costs, RoadCosts)
    router, transform = problem.costs.router, problem.transform
    # Under capacities even demand that is not covered has to go somewhere.
    cut_off = transform.limit if problem.capacities else transform.cut_off
    if needs_all:
        return problem.tabulated()
    if cut_off < np.inf:
        within = np.full(problem.n_demand, cut_off)
        if router.share_within(within) < _MOST_LISTED:
            return problem.with_costs(router.pairs(within))
    elif isinstance(problem.goal, Median) and not problem.capacities:
        allowed = int(np.count_nonzero(problem.rules.status != CLOSED))
        if (depth := _MEDIANS_LISTED * allowed // problem.p + _SPARE_SITES) < _MOST_LISTED * allowed:
            within = np.where(problem.weights > 0, _usual_reach(problem, router, depth), 0)
            if router.share_within(within) < _MOST_WITH_FLOORS:
                return problem.with_costs(replace(router.pairs(within), floor=within))
    return problem.tabulated()


def _usual_reach(problem: Problem, router: Router, depth: int) -> Floats:
    """[demand]: how far it is to about `depth` sites, which is as far as to the nearest of one site in so many."""
    rng, allowed = np.random.default_rng(0), np.flatnonzero(problem.rules.status != CLOSED)
    # The samples for a shorter list hold those for a longer, so it can be cut from that one's stored pairs.
    costs = np.array([router.nearest(rng.permutation(allowed)[: len(allowed) // depth])[1] for _ in range(_SAMPLES)])
    return np.asarray(np.sort(costs, axis=0)[_SAMPLES * 3 // 4 - 1])


def deep_enough(context: Context, problem: Problem, probe: Callable[[Context], list[RunResult]]) -> Context:
    """Lengthens the lists where a quick search shows medians to be further apart, as they are where weights are low."""
    assert isinstance(problem.costs, RoadCosts)
    router = problem.costs.router
    for _ in range(_PROBES):
        listed = context.problem.costs
        if not isinstance(listed, SparseCosts) or listed.floor is None or context.deadline.passed:
            break
        with context.deadline.part(_PROBE_SHARE) as deadline:
            [result] = probe(context.subproblem(context.problem, deadline))
        distances = np.where(problem.weights > 0, problem.assign(result.medians)[1], 0)
        shortfall = np.where(listed.floor < np.inf, _LEAST_REACH * distances, 0) - listed.floor
        if not result.searched or not len(short := np.flatnonzero(shortfall > 0)):
            break
        within = listed.floor.copy()
        within[short] = _NEW_REACH * distances[short]
        with context.deadline.stopped():
            if router.share_within(within) >= _MOST_WITH_FLOORS:
                return replace(context, problem=problem.tabulated())
            longer = replace(listed.with_rows(short, router.pairs_of(short, within[short])), floor=within)
        context = replace(context, problem=problem.with_costs(longer))
        if problem.weights[short] @ shortfall[short] < _NEGLIGIBLE * (problem.weights @ distances):
            break
    return context


def around_medians(problem: Problem, medians: Ints) -> Problem:
    """Return the problem on costs that reach well beyond each point's trip to these medians, if they fit in memory.

    Its own costs end at the radius of a cover, which is enough for the objective but not for the mean distance.
    """
    assert problem.roads is not None
    router = problem.roads.router
    trips = router.nearest(medians)[1]
    is_uncovered = (problem.weights > 0) & (trips > problem.transform.radius) & (trips < np.inf)
    if not is_uncovered.any():
        return problem
    # A point that is covered now may be traded for another, and then travels about as far as those do.
    within = np.where(problem.weights > 0, _NEW_REACH * np.maximum(trips, trips[is_uncovered].mean()), 0)
    share = router.share_within(within)
    pairs = problem.n_demand * problem.n_sites
    with suppress(TooLargeError):
        if share >= _MOST_LISTED and pairs <= _MOST_TABULATED_FOR_TIES:
            return problem.with_costs(RoadCosts(router)).tabulated()
        if share * pairs <= _MOST_LISTED_FOR_TIES:
            return problem.with_costs(router.pairs(within))
    return problem
