"""What the p-center and set cover searches share: two weighting local searches run side by side with a lower bound.

The searches seek a better cover, and the bound seeks a proof that there is none. Each of the three has its own active
demand set. All work is counted, never timed, so the number of threads changes nothing.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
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
from gpuge.search.covering.weighting_search import CostedCover, CoverTarget, WeightingSearch


@dataclass(frozen=True)
class CoveringRunTuning:
    least_improvements: tuple[float, float] = (0.0, 0.002)
    """For each search, the least share by which its target beats the incumbent.

    One ends up asking for any improvement at all, and the other for enough to leave a poor packing behind.
    """
    first_work_per_point: int = 100
    """A search's work in its first generation, in list entries for each demand point."""
    most_work: float = 5e8
    """The limit on a search's work in any generation, in list entries. It is about half a second."""
    bound_share: float = 0.5
    """The share of the second search's work that goes to the bound instead."""
    round_work: int = 100_000
    """What the Python around a round of the bound costs, in list entries."""
    all_pairs: int = 1_000_000
    """The bound takes all demand if that has no more pairs than this within the radius."""
    outdated_growth: float = 1.25
    """The bound starts again once its active demand set has grown by this factor."""


TUNING = CoveringRunTuning()


class CoveringRun(ABC):
    """One run of the covering engine. A subclass says which set cover problems to solve, and which to refute."""

    def __init__(self, context: Context, best: Incumbent, rng: np.random.Generator, lower_bound: float) -> None:
        """Start from the incumbent `best`, and from a `lower_bound` that is already proven."""
        model = context.model
        self._model = model
        self._best = best
        self._stop = context.deadline.flag
        self._lower_bound = lower_bound
        self._rules = model.rules
        self._cliques = find_cliques(model.rules)
        nearness = Nearness(model.costs, context.deadline.check)
        self._active = ActiveDemand(model, nearness, self._largest_radius)  # That of the bound.
        self._searches = []
        seeds = rng.integers(2**63, size=2).tolist()
        for least_improvement, seed in zip(TUNING.least_improvements, seeds, strict=True):
            active = ActiveDemand(model, nearness, self._largest_radius)
            self._searches.append(WeightingSearch(model, active, best.medians, least_improvement, seed, self._stop))
        self._search_budget = float(TUNING.first_work_per_point * model.n_demand)
        self._cover_bound: CoverBound | None = None
        self._active_at_restart = 0  # The size of the bound's active set when it was last found outdated.
        self._bound_work = 0.0
        self._bound_budget = 0.0  # The total that `_bound_work` may reach in this generation.

    @property
    @abstractmethod
    def _largest_radius(self) -> float:
        """The largest radius that is still of interest."""

    @abstractmethod
    def _target(self, lower_bound: float, cost: float, improvement: float) -> CoverTarget:
        """Return the cover to seek next: about the share `improvement` better than `cost`, but not below the bound."""

    @abstractmethod
    def _next_search_budget(self, last: float, entries: int) -> float:
        """Return a search's work in the next generation, given that in the `last` and the entries in its lists."""

    @abstractmethod
    def _bound_round(self, work: float) -> CostedCover | None:
        """Run one round of the bound, starting one if there is none, and return any solution that it meets."""

    @property
    def bound(self) -> Bound:
        return Bound(self._lower_bound, whole=True)

    @property
    def work(self) -> float:
        """The work done so far, in list entries."""
        return self._bound_work + sum(search.work for search in self._searches)

    def step(self) -> None:
        """Run one generation: both searches and the bound, after which the best of their solutions is kept."""
        best = CostedCover(self._best.cost, self._best.medians)
        lower_bound = self._lower_bound  # The searches must not see the bound change while they run.
        work = self._search_budget

        def next_target(cost: float, improvement: float) -> CoverTarget | None:
            if cost > lower_bound:
                return self._target(lower_bound, cost, improvement)
            return None

        first, second = self._searches
        search_jobs = [
            partial(first.improve, best, next_target, work),
            partial(second.improve, best, next_target, (1 - TUNING.bound_share) * work),
        ]
        bound_job = partial(self._raise_bound, best, first.active.demand, TUNING.bound_share * work)
        met_by_bound, found = beside_the_bound(bound_job, search_jobs)
        cost, medians = min([*found, met_by_bound or best], key=lambda solution: solution.cost)
        self._best.keep_if_better(medians, cost)
        for search in self._searches:
            search.active.narrow(self._largest_radius)
            self._best.evaluations += search.evaluations
            search.evaluations = 0
        self._search_budget = min(self._next_search_budget(work, len(first.active.distances)), TUNING.most_work)

    def _raise_bound(self, best: CostedCover, demand: Ints, work: float) -> CostedCover:
        """Work on the bound for about `work` list entries, with at least these points active.

        Return the first solution that it meets that beats `best`, or else `best`.
        """
        self._active.narrow(self._largest_radius)
        self._active.add(demand)
        self._active.add_all_within(TUNING.all_pairs)
        if len(self._active.demand) > TUNING.outdated_growth * self._active_at_restart:
            self._drop_outdated_bound()
        # A round may overdraw the budget, and then the bound sits out a generation or more.
        budget = min(self._bound_budget, self._bound_work) + work
        self._bound_budget = budget
        while len(demand) and self._bound_work < budget and self._lower_bound < best.cost and not self._stop[0]:
            found = self._bound_round(budget - self._bound_work)
            if found is not None and found.cost < best.cost:
                return found
        return best

    def _drop_outdated_bound(self) -> None:
        """Make the next round start a new branch and bound, on the larger active set. What is proven stands."""
        self._cover_bound = None
        self._active_at_restart = len(self._active.demand)

    def _start_bound(self, radius: float, least: int, most: int) -> CoverBound:
        """Return a new bound on the covers of the active demand at this radius with from `least` to `most` sites."""
        cover_bound = CoverBound(self._active.lists(radius), self._rules, self._cliques, least, most, self._stop)
        self._bound_work += cover_bound.work
        return cover_bound

    def _advance(self, cover_bound: CoverBound, work: float) -> Ints | None:
        """Return what `cover_bound.advance` does, and count its work."""
        before = cover_bound.work
        cover = cover_bound.advance(work)
        self._bound_work += cover_bound.work - before + TUNING.round_work
        return cover

    def _evaluate(self, medians: Ints, radius: float) -> CostedCover:
        """Cost a cover of the active demand on all demand. If it leaves points out, the bound restarts with some."""
        active_before = len(self._active.demand)
        nearest, distances = self._model.assign(medians)
        self._active.add_worst(nearest, distances, radius)
        if len(self._active.demand) > active_before:
            self._cover_bound = None
        return CostedCover(self._model.objective_at(distances, medians), medians)
