"""`goal=fewest`: cover all demand at one radius with ever fewer sites."""

import math

import numpy as np

from gpuge.model.rules import count_range
from gpuge.search.core.context import Context
from gpuge.search.core.incumbent import Incumbent
from gpuge.search.covering.covering_run import CoveringRun
from gpuge.search.covering.weighting_search import CoverTarget, Found

# A walker's generation is this share of the work that the last gain took. The usual patience then waits about five
# times as long again, which suits both easy problems and hard ones. In a long search it grows with all work, too.
_OF_LAST_GAIN = 0.08
_OF_ALL_WORK = 0.003
# In list entries, and in whole lists. Less would go mostly to setting up.
_LEAST_WORK = 1.5e6
_LEAST_READINGS = 30


class SetCoverRun(CoveringRun):
    def __init__(self, context: Context, best: Incumbent, rng: np.random.Generator, all_at_once: bool = False) -> None:
        """`all_at_once` watches every point from the start."""
        least, self._most_sites = count_range(context.model.rules)
        super().__init__(context, best, rng, float(max(least, 1)))
        self._cost_at_gain = best.cost
        self._work_at_gain = 0.0
        for walker in self._walkers if all_at_once else ():
            walker.watch.add(np.flatnonzero(context.model.weights))

    @property
    def _widest(self) -> float:
        return self._model.transform.limit

    def _aim(self, least: float, cost: float, stride: float) -> CoverTarget:
        if cost == math.inf:  # The rules are in the way, so allow one more site in each generation.
            return CoverTarget(self._widest, min(len(self._best.medians) + self._best.generation, self._most_sites))
        return CoverTarget(self._widest, int(max(least, cost - max(1, int(stride * cost)))))

    def _next_allowance(self, last: float, entries: int) -> float:
        if self._best.cost < self._cost_at_gain:
            self._cost_at_gain, self._work_at_gain = self._best.cost, self.work
        return max(_OF_LAST_GAIN * self._work_at_gain, _OF_ALL_WORK * self.work, _LEAST_WORK, _LEAST_READINGS * entries)

    def _prove(self, work: float) -> Found | None:
        known = int(min(self._best.cost, self._most_sites + 1))
        proof = self._proof = self._proof or self._start_proof(self._widest, 0, known - 1)
        proof.note_cover(known)
        cover = self._advance(proof, work) if proof.fewest < known else None
        self._least = max(self._least, float(proof.fewest) if proof.fewest <= self._most_sites else math.inf)
        if cover is None:
            return None
        return self._checked(cover, self._widest)
