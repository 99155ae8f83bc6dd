"""Other good solutions that really differ: rule out a fifth of a solution's sites, with their twins, and solve again.

A median's *twins* are the sites that serve its demand at nearly the same distances. They count as the same place.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.assignment import assign, demand_by_median
from gpuge.costs.nearness import Nearness
from gpuge.errors import InfeasibleError
from gpuge.model import Model
from gpuge.model.rules import CLOSED, FREE, count_range, group_counts, satisfies, with_status
from gpuge.model.solution import mean_distance
from gpuge.search.construction.partial_solution import resized
from gpuge.search.core.context import Context
from gpuge.search.core.deadline import OutOfTime
from gpuge.search.core.engine import Engine
from gpuge.search.core.run_result import RunResult

_BATCHES = 5  # A solution's medians are ruled out in this many batches, one at a time.
_TWIN_CHANGE = 0.2  # A twin changes the distances of its median's demand by at most this share, on average.
_TWIN_SAMPLE = 32  # That is judged on about this many of the median's points.
_LEAST_WORK = 5e8  # Each search may read this many entries of neighbour lists, which takes about half a second.
_WORK_PER_POINT = 2e4  # It may read this many for each demand point, if that comes to more.


class _Candidate(NamedTuple):
    """A solution that may become an alternative."""

    rank: tuple[float, float]  # The objective and the mean distance.
    medians: Ints
    closed: Ints  # The sites that were ruled out to find it.
    twins: list[Ints]  # Those of each median that the rules leave free, with the median itself among them.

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
        """Return whether `medians`, among that many sites, do without a batch's worth of this solution's places."""
        is_chosen = np.zeros(sites, np.bool_)
        is_chosen[medians] = True
        lacking = sum(not is_chosen[twins].any() for twins in self.twins)
        return lacking >= self.batch_size


def with_alternatives(
    engine: Engine, context: Context, results: list[RunResult], count: int
) -> tuple[list[RunResult], list[Ints]]:
    """Return the results, and up to `count` solutions that differ from the best run's and from each other, best first.

    A solution that beats the best run takes its place in the results, unless the engine is under study.
    """
    model = context.model
    ranks = [_rank(model, model.assign(result.medians)[1], result.medians) for result in results]
    best = ranks.index(min(ranks))
    if ranks[best][0] == np.inf or not (found := _explore(context, np.sort(results[best].medians), count)):
        return results, []
    chosen = found[0]
    if not engine.is_under_study:
        chosen = min(found, key=lambda candidate: candidate.rank)
    if chosen is not found[0]:
        results = results.copy()
        results[best] = results[best].improved(chosen.medians, chosen.rank[0], context.deadline)
    return results, [candidate.medians for candidate in _distinct(chosen, found, model.n_sites)[:count]]


def _explore(context: Context, best: Ints, count: int) -> list[_Candidate]:
    """Return `best`, and then the solutions of a best-first search that rules out each batch of a solution in turn."""
    model = context.model
    found: list[_Candidate] = []
    with suppress(OutOfTime):
        nearness = Nearness(model.costs, context.deadline.check)
        root = _candidate(context, nearness, best, closed=best[:0])
        found = [root]
        waiting = [root]
        for _ in range(count):
            listed = _distinct(root, found, model.n_sites)
            # Ruling out more sites should not improve a solution, so stop once the next is no better than those listed.
            if not waiting or (len(listed) >= count and waiting[0].rank >= listed[count - 1].rank):
                break
            parent = waiting.pop(0)
            for batch in range(parent.batches):
                closed = np.unique(np.concatenate([parent.closed, *parent.batch(batch)]))
                searches_left = max(parent.batches - batch, count - len(found))
                medians = _best_without(context, closed, parent.medians, 1 / (1 + searches_left))
                if medians is not None and not any(np.array_equal(medians, known.medians) for known in found):
                    found.append(_candidate(context, nearness, medians, closed))
                    waiting = sorted([*waiting, found[-1]], key=lambda candidate: candidate.rank)
    return found


def _rank(model: Model, distances: Floats, medians: Ints) -> tuple[float, float]:
    return model.objective_at(distances, medians), mean_distance(distances, model.weights)


def _distinct(chosen: _Candidate, found: list[_Candidate], sites: int) -> list[_Candidate]:
    """Return, best first, the candidates that differ from the chosen one and from every better one that is returned."""
    listed = [chosen]
    for candidate in sorted(found, key=lambda candidate: candidate.rank):
        if all(earlier.differs_from(candidate.medians, sites) for earlier in listed):
            listed.append(candidate)
    return listed[1:]


def _best_without(context: Context, closed: Ints, medians: Ints, share: float) -> Ints | None:
    """Return the best solution without the closed sites that is found from `medians` in that share of the time."""
    context.deadline.check()
    work = max(_LEAST_WORK, _WORK_PER_POINT * context.model.n_demand)
    with suppress(InfeasibleError), context.deadline.part(share) as deadline:
        model = replace(context.model, rules=with_status(context.model.rules, closed, CLOSED))
        if not _may_be_feasible(model):
            return None
        start = _start_without_closed(model, medians) if model.p else None
        subproblem = context.subproblem(
            model, deadline, seeds=context.seeds[:1], start=start, most_work=work, may_fail=True
        )
        [result] = context.solve_subproblem(subproblem)
        if result.searched and model.objective(result.medians) < np.inf:
            return np.sort(result.medians)
    return None


def _may_be_feasible(model: Model) -> bool:
    """Return whether enough sites are left, in all and in each group, and whether they can reach all demand."""
    rules = model.rules
    allowed = np.flatnonzero(rules.status != CLOSED)
    if count_range(rules)[1] < max(model.p, 1) or (group_counts(rules, allowed) < rules.least).any():
        return False
    return not model.penalty or not len(model.unserved(allowed))


def _start_without_closed(model: Model, medians: Ints) -> Ints | None:
    """Return the medians with each closed one replaced by the allowed site that is nearest to one of its points.

    Return None if that does not lead to p sites that satisfy the rules.
    """
    status = model.rules.status
    slots, first_point = np.unique(model.assign(medians)[0], return_index=True)
    allowed = np.setdiff1d(np.flatnonzero(status != CLOSED), medians)
    if not len(allowed):
        return None
    displaced = first_point[status[medians[slots]] == CLOSED]  # One demand point of each closed median.
    near = allowed[assign(model.costs, allowed, displaced)[0]]
    moved = resized(model.rules, np.concatenate([medians, near]), model.p)
    if len(moved) != model.p or not satisfies(model.rules, moved):
        return None
    return moved


def _candidate(context: Context, nearness: Nearness, medians: Ints, closed: Ints) -> _Candidate:
    """Return the solution with its rank, and with the twins of each of its free medians."""
    model = context.model
    nearest, distances = model.assign(medians)
    catchments = demand_by_median(nearest, (model.weights > 0) & (distances < np.inf), len(medians))
    twins = []
    for median, demand in zip(medians, catchments, strict=True):
        context.deadline.check()
        if model.rules.status[median] == FREE:
            sample = demand[:: 1 + len(demand) // _TWIN_SAMPLE]
            twins.append(np.union1d([median], _twins(model, nearness, sample, distances[sample])))
    return _Candidate(_rank(model, distances, medians), medians, closed, twins)


def _twins(model: Model, nearness: Nearness, demand: Ints, distances: Floats) -> Ints:
    """Return the free sites that would serve those demand points at nearly these distances."""
    if not len(demand):
        return demand
    allowance = _TWIN_CHANGE * distances.mean()
    sites = nearness.around(demand, distances + allowance)
    change = np.abs(model.costs.block(demand, sites) - distances[:, None]).mean(axis=0)
    return np.asarray(sites[(change <= allowance) & (model.rules.status[sites] == FREE)])
