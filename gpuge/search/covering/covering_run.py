"""What `center` and `fewest` share: two walkers seek better covers, side by side with a proof that there are none.

All work is counted, never timed, so the number of threads changes nothing.
"""

from abc import ABC, abstractmethod
from functools import partial

import numpy as np

from gpuge.arrays import Ints
from gpuge.bounds.bound import Bound
from gpuge.bounds.cliques import find_cliques
from gpuge.costs.nearness import Nearness
from gpuge.search.core.context import Context
from gpuge.search.core.driver import beside_the_bound
from gpuge.search.core.incumbent import Incumbent
from gpuge.search.covering.active_demand import ActiveDemand
from gpuge.search.covering.cover_bound import CoverBound
from gpuge.search.covering.weighting_search import CoverTarget, Found, WeightingSearch

# One walker ends up asking for any gain at all, and the other for enough to leave a poor packing behind.
_LEAST_STRIDES = 0.0, 0.002
_FIRST_WORK = 100  # For each demand point, in a walker's first generation.
_MOST_WORK = 5e8  # A walker's in any generation, in list entries: half a second.
_PROOF_SHARE = 0.5  # Of the second walker's work.
_ROUND_WORK = 100_000  # What the Python around a round of the proof costs, in list entries.
_ALL_PAIRS = 1_000_000  # A proof takes all demand if that has no more pairs.
_OUTDATED = 1.25  # A proof starts again once its watch has grown by this factor.


class CoveringRun(ABC):
    def __init__(self, context: Context, best: Incumbent, rng: np.random.Generator, least: float) -> None:
        """No answer costs less than `least`."""
        self._model = context.model
        self._best = best
        self._stop = context.deadline.flag
        self._least = least
        self._rules = context.model.rules
        self._cliques = find_cliques(context.model.rules)
        self._new_watch = partial(ActiveDemand, context.model, Nearness(context.model.costs, context.deadline.check))
        self._watch = self._new_watch(self._widest)
        self._walkers = [
            WeightingSearch(context.model, self._new_watch(self._widest), best.medians, stride, seed, self._stop)
            for stride, seed in zip(_LEAST_STRIDES, rng.integers(2**63, size=2).tolist(), strict=True)
        ]
        self._proof: CoverBound | None = None
        self._proof_watched = 0
        self._proof_work = 0.0
        self._proof_budget = 0.0
        self._allowance = float(_FIRST_WORK * context.model.n_demand)

    @property
    @abstractmethod
    def _widest(self) -> float:
        """The largest radius that is still of interest."""

    @abstractmethod
    def _aim(self, least: float, cost: float, stride: float) -> CoverTarget:
        """What to try next, between the bound and the best cost."""

    @abstractmethod
    def _next_allowance(self, last: float, entries: int) -> float:
        """A walker's work in the next generation, on lists that long."""

    @abstractmethod
    def _prove(self, work: float) -> Found | None:
        """Take the proof one step further, starting one if there is none. Returns any answer that it meets."""

    @property
    def bound(self) -> Bound:
        return Bound(self._least, whole=True)

    @property
    def work(self) -> float:
        return self._proof_work + sum(walker.work for walker in self._walkers)

    def step(self) -> None:
        best = Found(self._best.cost, self._best.medians)
        least = self._least
        work = self._allowance

        def aim_for(cost: float, stride: float) -> CoverTarget | None:
            if cost > least:
                return self._aim(least, cost, stride)
            return None

        first, second = self._walkers
        searches = [
            partial(first.walk, best, aim_for, work),
            partial(second.walk, best, aim_for, (1 - _PROOF_SHARE) * work),
        ]
        bound_job = partial(self._prove_for, best, first.watch.demand, _PROOF_SHARE * work)
        met_by_bound, found = beside_the_bound(bound_job, searches)
        cost, medians = min([*found, met_by_bound or best], key=lambda solution: solution.cost)
        self._best.keep_if_better(medians, cost)
        for walker in self._walkers:
            walker.watch.narrow(self._widest)
            self._best.evaluations = self._best.evaluations + walker.checks
            walker.checks = 0
        self._allowance = min(self._next_allowance(work, len(first.watch.distances)), _MOST_WORK)

    def _prove_for(self, best: Found, watched: Ints, work: float) -> Found:
        self._watch.narrow(self._widest)
        self._watch.add(watched)
        self._watch.add_all_within(_ALL_PAIRS)
        if len(self._watch.demand) > _OUTDATED * self._proof_watched:
            self._drop_proof()
        # A round may overdraw the budget, and then the proof sits out a generation or more.
        end = self._proof_budget = min(self._proof_budget, self._proof_work) + work
        while len(watched) and self._proof_work < end and self._least < best.cost and not self._stop[0]:
            if (found := self._prove(end - self._proof_work)) and found.cost < best.cost:
                return found
        return best

    def _drop_proof(self) -> None:
        self._proof, self._proof_watched = None, len(self._watch.demand)

    def _start_proof(self, radius: float, least: int, most: int) -> CoverBound:
        proof = CoverBound(self._watch.lists(radius), self._rules, self._cliques, least, most, self._stop)
        self._proof_work += proof.work
        return proof

    def _advance(self, proof: CoverBound, work: float) -> Ints | None:
        before = proof.work
        cover = proof.advance(work)
        self._proof_work += proof.work - before + _ROUND_WORK
        return cover

    def _checked(self, medians: Ints, radius: float) -> Found:
        """Cost a cover of the watch on all demand. If it leaves points out, the proof starts again with them."""
        watched = len(self._watch.demand)
        nearest, distances = self._model.assign(medians)
        self._watch.add_worst(nearest, distances, radius)
        if len(self._watch.demand) > watched:
            self._proof = None
        return Found(self._model.objective_at(distances, len(medians)), medians)
