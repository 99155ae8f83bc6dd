"""`goal=fewest` where all pairs within the radius can be held: most of such a problem settles itself.

Dominance leaves sites that must be taken, and parts that share no site. Each part is searched and proven alone, so
their bounds are rounded up one by one, and no branching in one is repeated for another.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Ints
from gpuge.bounds.bound import Bound
from gpuge.costs.nearness import Nearness
from gpuge.costs.sparse import SparseCosts
from gpuge.model import CostTransform, Model, SetCover
from gpuge.model.rules import OPEN, no_rules, ties_sites
from gpuge.search.core.context import Context
from gpuge.search.core.incumbent import Incumbent
from gpuge.search.covering.active_demand import REBUILD_WORK, ActiveDemand, pairs_of
from gpuge.search.covering.dominance import reduced
from gpuge.search.covering.greedy_cover import greedy_cover
from gpuge.search.covering.set_cover_run import SetCoverRun
from gpuge.threads import in_parallel

# More pairs than the first are taken only from short lists. Where lists are long, few points matter.
_FEW_PAIRS = 1_000_000
_MOST_PAIRS = 10_000_000
_SHORT_LIST = 100
_MOST_PARTS = 256  # Each costs some milliseconds in a generation. Any more are bundled.


def can_split(model: Model) -> bool:
    if ties_sites(model.rules) or model.rules.most.min() < model.n_sites:
        return False
    demand = np.flatnonzero(model.weights)
    length = Nearness(model.costs).mean_count(demand, model.transform.limit)
    return length * len(demand) <= (_MOST_PAIRS if length <= _SHORT_LIST else _FEW_PAIRS)


class _Part(NamedTuple):
    sites: Ints  # In the whole problem.
    best: Incumbent
    run: SetCoverRun


class ComponentRun:
    def __init__(self, context: Context, best: Incumbent, rng: np.random.Generator) -> None:
        model = context.model
        radius = context.model.transform.limit
        self._best = best
        existing = np.flatnonzero(model.rules.status == OPEN)
        demand = np.flatnonzero(model.weights)
        if len(existing):
            demand = demand[model.assign(existing)[1][demand] > radius]
        watch = ActiveDemand(model, Nearness(model.costs, context.deadline.check), radius, demand)
        watch.add(demand)
        self._first_work = REBUILD_WORK * len(watch.distances)
        lists, sites = reduced(watch.lists(radius), np.zeros(model.n_sites, np.int8), context.deadline.check)
        row, site = pairs_of(lists)
        forced = np.unique(site[np.bincount(row)[row] == 1])
        self._settled = np.concatenate([existing, sites[forced]])
        left = ~np.isin(row, row[np.isin(site, forced)])
        self._parts = [self._part(context, *pairs, rng) for pairs in _components(row[left], sites[site[left]])]
        self._gather()

    def _part(self, context: Context, row: Ints, site: Ints, rng: np.random.Generator) -> _Part:
        """From its pairs. It goes on from the best answer's own sites if they cover it, as after resuming."""
        context.deadline.check()
        sites, site = np.unique(site, return_inverse=True)
        start = np.append(0, np.unique(row, return_counts=True)[1].cumsum())
        costs = SparseCosts(start, site.astype(np.int32), np.zeros(len(site)), len(sites))
        model = Model(
            costs, np.ones(len(start) - 1), 0, SetCover(CostTransform(limit=0.0)), no_rules(len(sites), len(sites))
        )
        medians = np.flatnonzero(np.isin(sites, self._best.medians)).astype(np.int32)
        if not len(medians) or len(model.unserved(medians)):
            medians = greedy_cover(model, None)
        best = Incumbent(medians, len(medians), context.deadline, None)
        return _Part(sites, best, SetCoverRun(context.subproblem(model, context.deadline), best, rng, all_at_once=True))

    @property
    def bound(self) -> Bound:
        return Bound(len(self._settled) + sum((part.run.bound.value for part in self._parts), 0.0), whole=True)

    @property
    def work(self) -> float:
        return self._first_work + sum(part.run.work for part in self._parts)

    def step(self) -> None:
        in_parallel(SetCoverRun.step, [part.run for part in self._parts if part.run.bound.value < part.best.cost])
        self._gather()

    def _gather(self) -> None:
        medians = np.concatenate([self._settled, *(part.sites[part.best.medians] for part in self._parts)])
        self._best.keep_if_better(medians.astype(np.int32), float(len(medians)))
        for part in self._parts:
            self._best.evaluations = self._best.evaluations + part.best.evaluations
            part.best.evaluations = 0


def _components(row: Ints, site: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The pairs of each part, in their order."""
    if not len(row):
        return
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first_site = int(row.max()) + 1
    nodes = int(row.max()) + int(site.max()) + 2
    graph = coo_array((np.ones(len(row), np.bool_), (row, first_site + site)), shape=(nodes, nodes))
    part = np.unique(connected_components(graph, directed=False)[1][row], return_inverse=True)[1] % _MOST_PARTS
    for own in np.split(np.argsort(part, kind="stable"), np.bincount(part).cumsum()[:-1]):
        yield row[own], site[own]
