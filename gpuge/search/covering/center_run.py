"""`goal=center`: cover all demand with p sites at ever smaller radii."""

import math

import numpy as np

from gpuge.model.rules import CLOSED, satisfies
from gpuge.search.construction.partial_solution import resized
from gpuge.search.core.context import Context
from gpuge.search.core.incumbent import Incumbent
from gpuge.search.covering.covering_run import CoveringRun
from gpuge.search.covering.weighting_search import CoverTarget, Found

_CLOSE_ENOUGH = 0.001  # Bisection ends once it could add no more than this share to the bound.
# A radius near the relaxation's own is slow to settle, so a first bisection gives each only a few rounds.
_FIRST_ROUNDS = 3
_MORE_ROUNDS = 4
# A generation's work doubles up to this many readings of the lists, since every new radius means new lists.
_READINGS = 1000
_LEAST_LIMIT = 1e7


class CenterRun(CoveringRun):
    """The bound bisects for the largest radius that the relaxation refutes. Then it branches just below the best."""

    def __init__(self, context: Context, best: Incumbent, rng: np.random.Generator) -> None:
        model = context.model
        self._farthest = min(model.transform.limit, float(model.costs.longest().max()))
        self._radius = self._unrefuted = math.inf  # Of the proof; and the least at which a relaxation has failed.
        self._is_final = False  # Whether the proof may branch.
        self._rounds = 0
        self._most_rounds = _FIRST_ROUNDS
        self._was_hasty = False
        self._least_sites = 0  # Fewer than p sites prove more easily, but a separation may not let them be padded.
        nearest = model.assign(np.flatnonzero(model.rules.status != CLOSED))[1]
        context.deadline.check()
        super().__init__(context, best, rng, float(nearest[model.weights > 0].max()))

    @property
    def _widest(self) -> float:
        return self._below(self._best.cost, 0)

    def _below(self, cost: float, stride: float) -> float:
        if cost < math.inf:
            return math.nextafter(cost * (1 - stride), 0)
        return self._farthest

    def _aim(self, least: float, cost: float, stride: float) -> CoverTarget:
        return CoverTarget(max(least, self._below(cost, stride)), self._model.p)

    def _next_allowance(self, last: float, entries: int) -> float:
        return min(2 * last, max(_READINGS * entries, _LEAST_LIMIT))

    def _drop_proof(self) -> None:
        super()._drop_proof()
        self._unrefuted = math.inf

    def _prove(self, work: float) -> Found | None:
        p = self._model.p
        distances = self._watch.distances
        if self._proof is None or self._radius > self._widest:
            self._radius, self._is_final = self._next_radius()
            self._proof = self._start_proof(self._radius, self._least_sites, p)
            self._rounds = 0
        proof = self._proof
        self._rounds = self._rounds + 1
        cover = self._advance(proof, work) if proof.fewest <= p else None
        if proof.fewest > p:  # The least radius of the watched demand is one of its distances.
            self._least = float(distances[distances > self._radius].min(initial=self._best.cost))
        elif cover is not None or (proof.branching and not self._is_final):
            self._unrefuted = self._radius
        elif self._rounds >= self._most_rounds and not self._is_final:
            self._unrefuted = self._radius
            self._was_hasty = True
        else:
            return None
        self._proof = None
        if cover is None:
            return None
        if len(medians := resized(self._rules, cover, p)) == p and satisfies(self._rules, medians):
            return self._checked(medians, self._radius)
        self._least_sites = p
        return None

    def _next_radius(self) -> tuple[float, bool]:
        """And whether it is the last that could beat the best answer."""
        distances = self._watch.distances
        top = min(self._unrefuted, self._widest)
        between = distances[(distances >= self._least) & (distances < top)]
        if not len(between) or top <= self._least * (1 + _CLOSE_ENOUGH):
            if not self._was_hasty:
                return self._widest, True
            self._unrefuted, self._most_rounds, self._was_hasty = math.inf, _MORE_ROUNDS * self._most_rounds, False
            return self._next_radius()
        return float(np.quantile(between, 0.5, method="lower")), False
