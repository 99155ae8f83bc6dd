"""The memetic search for maximal covering, where a site either covers a point or does not. Offspring are annealed."""

from functools import partial

import numpy as np

from gpuge.arrays import Ints
from gpuge.search.core.coverage import make_coverage
from gpuge.search.core.streams import make_streams
from gpuge.search.interchange.cover_annealing import anneal, similar_sites
from gpuge.search.interchange.guided_run import Job
from gpuge.search.interchange.offspring import Core, Offspring, improve, round_at_random
from gpuge.search.interchange.population_run import PopulationRun

_CORE_BREADTH = 3  # The core has this many times the usual size, since many more sites look alike to the bound here.
# An annealing run reads the core's lists this many times for each generation so far. Slower cooling packs better.
_PASSES_PER_GENERATION = 100
_LARGEST_WEIGHT = 2**30  # The weights are scaled to this and rounded, so that they fit in 32-bit integers.


class AnnealedRun(PopulationRun):
    """A run in which each offspring is a randomised rounding, improved by descent, annealing and descent again."""

    _iteration_blocks = 4  # These take about as long as an early annealing run.
    _most_branching = 1  # Annealing keeps finding gains here, and a proof is rare.

    def _breeding_jobs(self) -> list[Job]:
        if not self._has_dual_solution:
            return []
        core = self._core(_CORE_BREADTH)
        similar = similar_sites(core.lists)
        caps = core.lists.caps  # A point's cap is what it costs to leave it uncovered.
        largest_cap = caps.max()
        if largest_cap == 0:
            largest_cap = 1
        weights = np.rint(caps * (_LARGEST_WEIGHT / largest_cap)).astype(np.int32)
        work = _PASSES_PER_GENERATION * max(1, self._best.generation) * len(core.lists.site)
        seeds = self._rng.integers(2**63, size=self._n_offspring).tolist()
        return [partial(self._breed, core, weights, similar, work, seed) for seed in seeds]

    def _breed(self, core: Core, weights: Ints, similar: Ints, work: float, seed: int) -> Offspring | None:
        """Return one annealed offspring. It starts from the incumbent if the rounding is beyond repair."""
        lists = core.lists
        rules = self._rules
        stop = self._stop
        rounded = improve(lists, rules, round_at_random(core, self._p, np.random.default_rng(seed)), stop)
        if rounded is None:
            start = self._best.medians
        else:
            start = rounded.medians
        coverage = make_coverage(lists, weights, start, rules)
        annealed = anneal(lists, similar, coverage, work, make_streams([seed])[0], stop)
        child = improve(lists, rules, annealed, stop)
        if child is None:
            return None
        return child._replace(work=child.work + work)
