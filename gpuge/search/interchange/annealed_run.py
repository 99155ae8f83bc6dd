"""The memetic search where a site either covers a point or does not: offspring are annealed."""

from functools import partial

import numpy as np

from gpuge.arrays import Ints
from gpuge.search.core.coverage import make_coverage
from gpuge.search.core.streams import make_streams
from gpuge.search.interchange.cover_annealing import alike_sites, anneal
from gpuge.search.interchange.guided_run import Job
from gpuge.search.interchange.offspring import Core, Offspring, improve, rounded
from gpuge.search.interchange.population_run import PopulationRun

_CORE = 3  # Times the usual size: many more sites look alike to the bound here.
# A cooling reads the core's lists this many times, for each generation so far. Slower cooling packs better.
_EFFORT = 100
_HEAVIEST = 2**30  # The largest weight, once they are made whole.


class AnnealedRun(PopulationRun):
    _iteration_blocks = 4  # About as long as an early cooling.
    _most_branching = 1  # Coolings keep finding gains, where a proof is rare.

    def _breeding_jobs(self) -> list[Job]:
        if not self.branch_and_bound.root.work:
            return []
        core = self._core(_CORE)
        caps = core.lists.caps
        alike = alike_sites(core.lists)
        weights = np.rint(caps * (_HEAVIEST / (caps.max() or 1))).astype(np.int32)
        work = _EFFORT * max(1, self._best.generation) * len(core.lists.site)
        seeds = self._rng.integers(2**63, size=self._offspring).tolist()
        return [partial(self._breed, core, weights, alike, work, seed) for seed in seeds]

    def _breed(self, core: Core, weights: Ints, alike: Ints, work: float, seed: int) -> Offspring | None:
        lists = core.lists
        rules = self._rules
        stop = self._stop
        first = improve(lists, rules, rounded(core, self._p, np.random.default_rng(seed)), stop)
        coverage = make_coverage(lists, weights, first.medians if first else self._best.medians, rules)
        child = improve(lists, rules, anneal(lists, alike, coverage, work, make_streams([seed])[0], stop), stop)
        return child and child._replace(work=child.work + work)
