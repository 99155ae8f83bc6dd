"""Other good answers that really differ: rule out a fifth of an answer's sites, with their twins, and solve again."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.assignment import assign, demand_by_median
from gpuge.costs.nearness import Nearness
from gpuge.errors import InfeasibleError
from gpuge.model.rules import CLOSED, FREE, satisfies
from gpuge.problem import Constraints, Problem
from gpuge.search.construction.partial_solution import resized
from gpuge.search.core.context import Context, RunResult, Search
from gpuge.search.core.stopping import OutOfTime
from gpuge.search.dispatch import pursue
from gpuge.search.memetic import Memetic

_BATCHES = 5
# A median's twin changes the distances of its demand by at most this share, on average: it is nearly the same place.
_TWIN, _TWIN_SAMPLE = 0.2, 32
_LEAST_WORK, _WORK_PER_POINT = 5e8, 2e4  # Of one search, in list entries. The first is about half a second.


class _Answer(NamedTuple):
    rank: tuple[float, float]  # The objective and the mean distance.
    medians: Ints
    closed: Ints  # Ruled out to find it.
    twins: list[Ints]  # Of each median that the rules leave free, itself among them.

    @property
    def batches(self) -> int:
        return min(_BATCHES, len(self.twins))

    @property
    def batch_size(self) -> int:
        """A fifth of the free medians, rounded up."""
        return max(1, math.ceil(len(self.twins) / _BATCHES))

    def batch(self, number: int) -> list[Ints]:
        """Return the twins of every fifth median. A batch that would be short goes on from the first medians."""
        return [self.twins[(number + step * _BATCHES) % len(self.twins)] for step in range(self.batch_size)]

    def differs_from(self, medians: Ints, sites: int) -> bool:
        """Whether `medians` do without a batch's worth of this answer's places."""
        chosen = np.zeros(sites, np.bool_)
        chosen[medians] = True
        lacking = sum(not chosen[twins].any() for twins in self.twins)
        return lacking >= self.batch_size


def with_alternatives(
    method: Search, context: Context, results: list[RunResult], count: int
) -> tuple[list[RunResult], list[Ints]]:
    """The traces, and up to `count` answers, the best first, that each differ from the best run's and from each other.

    One that beats that run takes its place, unless the search is one under study.
    """
    problem = context.problem
    ranks = [_rank(problem, problem.assign(result.medians)[1], len(result.medians)) for result in results]
    best = ranks.index(min(ranks))
    if ranks[best][0] == np.inf or not (found := _explore(context, np.sort(results[best].medians), count)):
        return results, []
    first = min(found, key=lambda solution: solution.rank) if isinstance(method, Memetic) else found[0]
    if first is not found[0]:
        results = results.copy()
        results[best] = results[best].improved(first.medians, first.rank[0], context.deadline)
    return results, [solution.medians for solution in _distinct(first, found, problem.n_sites)[:count]]


def _explore(context: Context, best: Ints, count: int) -> list[_Answer]:
    """`best`, and then the answers that come of splitting the best one that has not been split, `count` times."""
    problem = context.problem
    found: list[_Answer] = []
    with suppress(OutOfTime):
        nearness = Nearness(problem.costs, context.deadline.check)
        root = _describe(context, nearness, best, best[:0])
        found, waiting = [root], [root]
        for _ in range(count):
            listed = _distinct(root, found, problem.n_sites)
            if not waiting or (len(listed) >= count and waiting[0].rank >= listed[count - 1].rank):
                break
            parent = waiting.pop(0)
            for batch in range(parent.batches):
                closed = np.unique(np.concatenate([parent.closed, *parent.batch(batch)]))
                share = 1 / (1 + max(parent.batches - batch, count - len(found)))
                medians = _without(context, closed, parent.medians, share)
                if medians is not None and not any(np.array_equal(medians, known.medians) for known in found):
                    found.append(_describe(context, nearness, medians, closed))
                    waiting = sorted([*waiting, found[-1]], key=lambda solution: solution.rank)
    return found


def _rank(problem: Problem, distances: Floats, count: int) -> tuple[float, float]:
    return problem.objective_at(distances, count), problem.mean_distance_at(distances)


def _distinct(root: _Answer, found: list[_Answer], sites: int) -> list[_Answer]:
    listed = [root]
    for solution in sorted(found, key=lambda solution: solution.rank):
        if all(earlier.differs_from(solution.medians, sites) for earlier in listed):
            listed.append(solution)
    return listed[1:]


def _without(context: Context, closed: Ints, medians: Ints, share: float) -> Ints | None:
    """The best that is found from `medians` in that share of the time, if there is an answer without those sites."""
    context.deadline.check()
    work = max(_LEAST_WORK, _WORK_PER_POINT * context.problem.n_demand)
    with suppress(InfeasibleError), context.deadline.part(share) as deadline:
        problem = context.problem.under(Constraints(closed=closed.tolist()))
        start = _moved(problem, medians) if problem.p else None
        subproblem = context.subproblem(
            problem, deadline, seeds=context.seeds[:1], start=start, most_work=work, may_fail=True
        )
        [result] = pursue(Memetic(), subproblem, bound=False)
        if result.searched and problem.objective(result.medians) < np.inf:
            return np.sort(result.medians)
    return None


def _moved(problem: Problem, medians: Ints) -> Ints | None:
    """Each closed median gives way to the allowed site nearest to one of its points. None if the rules forbid it."""
    status, nearest = problem.rules.status, problem.assign(medians)[0]
    slots, point = np.unique(nearest, return_index=True)
    allowed = np.setdiff1d(np.flatnonzero(status != CLOSED), medians)
    if not len(allowed):
        return None
    near = allowed[assign(problem.costs, allowed, point[status[medians[slots]] == CLOSED])[0]]
    moved = resized(problem.rules, np.concatenate([medians, near]), problem.p)
    return moved if len(moved) == problem.p and satisfies(problem.rules, moved) else None


def _describe(context: Context, nearness: Nearness, medians: Ints, closed: Ints) -> _Answer:
    problem, (nearest, distances) = context.problem, context.problem.assign(medians)
    served, twins = demand_by_median(nearest, (problem.weights > 0) & (distances < np.inf), len(medians)), []
    for median, own in zip(medians, served, strict=True):
        context.deadline.check()
        if problem.rules.status[median] == FREE:
            twins.append(
                np.union1d([median], _twins(problem, nearness, own[:: 1 + len(own) // _TWIN_SAMPLE], distances))
            )
    return _Answer(_rank(problem, distances, len(medians)), medians, closed, twins)


def _twins(problem: Problem, nearness: Nearness, demand: Ints, distances: Floats) -> Ints:
    """The free sites that would serve `demand` at nearly its own distances[all demand]."""
    if not len(demand):
        return demand
    own = distances[demand]
    sites = nearness.around(demand, own + _TWIN * own.mean())
    change = np.abs(problem.costs.block(demand, sites) - own[:, None]).mean(axis=0)
    return np.asarray(sites[(change <= _TWIN * own.mean()) & (problem.rules.status[sites] == FREE)])
