"""The p-center problem (`goal=center`), as a series of set cover problems: p sites, at ever smaller radii.

A radius is *refuted* once it is proven that p sites cannot cover the active demand within it. The next larger distance
is then a lower bound. The bound first bisects for the largest radius that the Lagrangian relaxation refutes without
branching. Then it runs branch and bound at a radius just below the incumbent's.
"""

import math
from dataclasses import dataclass

import numpy as np

from gpuge.model.rules import CLOSED, satisfies
from gpuge.search.construction.partial_solution import resized
from gpuge.search.core.context import Context
from gpuge.search.core.incumbent import Incumbent
from gpuge.search.covering.covering_run import CoveringRun
from gpuge.search.covering.weighting_search import CostedCover, CoverTarget


@dataclass(frozen=True)
class CenterRunTuning:
    close_enough: float = 0.001
    """Bisection ends once it could add no more than this share to the bound."""
    first_rounds: int = 3
    """A radius near the relaxation's threshold is slow to decide, so a first bisection gives each only these rounds."""
    rounds_growth: int = 4
    """If that left a radius undecided, the next bisection gives each this many times as many."""
    most_readings: int = 1000
    """A search's work doubles with each generation, up to this many times the entries in its lists."""
    least_work_limit: float = 1e7
    """On short lists, it doubles up to this many list entries."""


TUNING = CenterRunTuning()


class CenterRun(CoveringRun):
    """A run whose searches seek a cover by p sites within less than the incumbent's radius."""

    def __init__(self, context: Context, best: Incumbent, rng: np.random.Generator) -> None:
        model = context.model
        self._farthest = min(model.transform.limit, float(model.costs.longest().max()))
        self._radius = math.inf  # The radius that the bound is trying to refute.
        self._least_unrefuted = math.inf  # The least radius that the bisection has failed to refute, and so its top.
        self._may_branch = False  # Whether the bisection is over, so that the radius is just below the incumbent's.
        self._rounds = 0  # Spent on this radius.
        self._most_rounds = TUNING.first_rounds
        self._was_cut_short = False  # Whether this bisection has given up on a radius for want of rounds.
        # The bound allows covers of this many sites and more. Fewer than p make proofs easier, but under a separation
        # such a cover may have no room for p. Once one is met, this becomes p.
        self._least_sites = 0
        # No radius is less than that with every allowed site open.
        _, distances = model.assign(np.flatnonzero(model.rules.status != CLOSED))
        context.deadline.check()
        super().__init__(context, best, rng, float(distances[model.weights > 0].max()))

    @property
    def _largest_radius(self) -> float:
        return self._radius_below(self._best.cost, 0)

    def _radius_below(self, cost: float, improvement: float) -> float:
        """Return the largest radius that beats `cost` by more than that share. Any allowed radius beats inf."""
        if cost < math.inf:
            return math.nextafter(cost * (1 - improvement), 0)
        return self._farthest

    def _target(self, lower_bound: float, cost: float, improvement: float) -> CoverTarget:
        return CoverTarget(max(lower_bound, self._radius_below(cost, improvement)), self._model.p)

    def _next_search_budget(self, last: float, entries: int) -> float:
        return min(2 * last, max(TUNING.most_readings * entries, TUNING.least_work_limit))

    def _drop_outdated_bound(self) -> None:
        super()._drop_outdated_bound()
        self._least_unrefuted = math.inf

    def _bound_round(self, work: float) -> CostedCover | None:
        p = self._model.p
        distances = self._active.distances
        if self._cover_bound is None or self._radius > self._largest_radius:
            self._radius, self._may_branch = self._next_radius()
            self._cover_bound = self._start_bound(self._radius, self._least_sites, p)
            self._rounds = 0
        cover_bound = self._cover_bound
        self._rounds += 1
        cover = None
        if cover_bound.fewest <= p:
            cover = self._advance(cover_bound, work)

        if cover_bound.fewest > p:  # Refuted. The least radius of the active demand is one of its distances.
            self._lower_bound = float(distances[distances > self._radius].min(initial=self._best.cost))
        elif cover is not None or (cover_bound.branching and not self._may_branch):
            self._least_unrefuted = self._radius
        elif self._rounds >= self._most_rounds and not self._may_branch:
            self._least_unrefuted = self._radius
            self._was_cut_short = True
        else:  # The next round goes on with this radius.
            return None
        self._cover_bound = None

        if cover is None:
            return None
        medians = resized(self._rules, cover, p)
        if len(medians) == p and satisfies(self._rules, medians):
            return self._evaluate(medians, self._radius)
        self._least_sites = p
        return None

    def _next_radius(self) -> tuple[float, bool]:
        """Return the radius to refute next, and whether it is the last one, just below the incumbent's."""
        distances = self._active.distances
        top = min(self._least_unrefuted, self._largest_radius)
        between = distances[(distances >= self._lower_bound) & (distances < top)]
        is_bisected = not len(between) or top <= self._lower_bound * (1 + TUNING.close_enough)
        if not is_bisected:
            return float(np.quantile(between, 0.5, method="lower")), False
        if not self._was_cut_short:
            return self._largest_radius, True
        # Bisect again, with more rounds for each radius.
        self._least_unrefuted = math.inf
        self._most_rounds *= TUNING.rounds_growth
        self._was_cut_short = False
        return self._next_radius()
