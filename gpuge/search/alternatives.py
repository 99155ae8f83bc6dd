"""Other good answers that really differ: rule out a fifth of an answer's sites, with their twins, and solve again."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.errors import InfeasibleError
from gpuge.problem import Constraints, Problem
from gpuge.problem.assignment import assign, demand_by_median
from gpuge.problem.nearness import Nearness
from gpuge.problem.rules import CLOSED, FREE, obeys
from gpuge.search.construction.draft import resized
from gpuge.search.pursuit import pursue
from gpuge.search.stopping import OutOfTime
from gpuge.search.swaps.memetic import Memetic
from gpuge.search.task import Search, Task, Trace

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


def with_alternatives(method: Search, task: Task, traces: list[Trace], count: int) -> tuple[list[Trace], list[Ints]]:
    """The traces, and up to `count` answers, the best first, that each differ from the best run's and from each other.

    One that beats that run takes its place, unless the search is one under study.
    """
    problem = task.problem
    ranks = [_rank(problem, problem.assign(trace.medians)[1], len(trace.medians)) for trace in traces]
    best = ranks.index(min(ranks))
    if ranks[best][0] == np.inf or not (found := _explore(task, np.sort(traces[best].medians), count)):
        return traces, []
    first = min(found, key=lambda answer: answer.rank) if isinstance(method, Memetic) else found[0]
    if first is not found[0]:
        traces = traces.copy()
        traces[best] = traces[best].improved(first.medians, first.rank[0], task.deadline)
    return traces, [answer.medians for answer in _distinct(first, found, problem.n_sites)[:count]]


def _explore(task: Task, best: Ints, count: int) -> list[_Answer]:
    """`best`, and then the answers that come of splitting the best one that has not been split, `count` times."""
    problem = task.problem
    found: list[_Answer] = []
    with suppress(OutOfTime):
        nearness = Nearness(problem.costs, task.deadline.check)
        root = _describe(task, nearness, best, best[:0])
        found, waiting = [root], [root]
        for _ in range(count):
            listed = _distinct(root, found, problem.n_sites)
            if not waiting or (len(listed) >= count and waiting[0].rank >= listed[count - 1].rank):
                break
            parent = waiting.pop(0)
            for batch in range(parent.batches):
                closed = np.unique(np.concatenate([parent.closed, *parent.batch(batch)]))
                share = 1 / (1 + max(parent.batches - batch, count - len(found)))
                medians = _without(task, closed, parent.medians, share)
                if medians is not None and not any(np.array_equal(medians, known.medians) for known in found):
                    found.append(_describe(task, nearness, medians, closed))
                    waiting = sorted([*waiting, found[-1]], key=lambda answer: answer.rank)
    return found


def _rank(problem: Problem, distances: Floats, count: int) -> tuple[float, float]:
    return problem.objective_at(distances, count), problem.mean_distance_at(distances)


def _distinct(root: _Answer, found: list[_Answer], sites: int) -> list[_Answer]:
    listed = [root]
    for answer in sorted(found, key=lambda answer: answer.rank):
        if all(earlier.differs_from(answer.medians, sites) for earlier in listed):
            listed.append(answer)
    return listed[1:]


def _without(task: Task, closed: Ints, medians: Ints, share: float) -> Ints | None:
    """The best that is found from `medians` in that share of the time, if there is an answer without those sites."""
    task.deadline.check()
    work = max(_LEAST_WORK, _WORK_PER_POINT * task.problem.n_demand)
    with suppress(InfeasibleError), task.deadline.part(share) as deadline:
        problem = task.problem.under(Constraints(closed=closed.tolist()))
        start = _moved(problem, medians) if problem.p else None
        errand = task.errand(problem, deadline, seeds=task.seeds[:1], start=start, most_work=work, may_fail=True)
        [trace] = pursue(Memetic(), errand, bound=False)
        if trace.searched and problem.objective(trace.medians) < np.inf:
            return np.sort(trace.medians)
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
    return moved if len(moved) == problem.p and obeys(problem.rules, moved) else None


def _describe(task: Task, nearness: Nearness, medians: Ints, closed: Ints) -> _Answer:
    problem, (nearest, distances) = task.problem, task.problem.assign(medians)
    served, twins = demand_by_median(nearest, (problem.weights > 0) & (distances < np.inf), len(medians)), []
    for median, own in zip(medians, served, strict=True):
        task.deadline.check()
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
