"""Set cover by reduction and decomposition, for `goal=fewest` where all pairs within the radius can be held.

The dominance rules decide most of such a problem. They leave sites that must be taken, and connected components that
share no site. Each component is searched and bounded alone, so their bounds are rounded up one by one, and no
branching in one is repeated for another.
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
from gpuge.search.covering.dominance import reduce_by_dominance
from gpuge.search.covering.greedy_cover import greedy_cover
from gpuge.search.covering.set_cover_run import SetCoverRun
from gpuge.threads import in_parallel

# A problem is decomposed if it has few pairs, or up to the most if a point's list is short on average. Where lists are
# long, few points matter, and an active demand set does better.
_FEW_PAIRS = 1_000_000
_MOST_PAIRS = 10_000_000
_SHORT_LIST = 100
_MOST_COMPONENTS = 256  # Each costs some milliseconds in a generation. Any more are bundled.


def can_decompose(model: Model) -> bool:
    """Return whether `ComponentRun` suits a set cover model: no rule links its sites, and its pairs are few enough."""
    if ties_sites(model.rules) or model.rules.most.min() < model.n_sites:
        return False
    demand = np.flatnonzero(model.weights)
    mean_length = Nearness(model.costs).mean_count(demand, model.transform.limit)
    pairs = mean_length * len(demand)
    if mean_length <= _SHORT_LIST:
        return pairs <= _MOST_PAIRS
    return pairs <= _FEW_PAIRS


class _Component(NamedTuple):
    """An independent set cover problem, in which the sites are numbered from 0."""

    sites: Ints  # Their numbers in the whole problem.
    best: Incumbent
    run: SetCoverRun


class ComponentRun:
    """A run that steps a `SetCoverRun` on each component, and joins their covers and their bounds."""

    def __init__(self, context: Context, best: Incumbent, rng: np.random.Generator) -> None:
        model = context.model
        radius = model.transform.limit
        self._best = best

        # Drop the demand that the existing sites cover, and then whatever is dominated.
        existing = np.flatnonzero(model.rules.status == OPEN)
        demand = np.flatnonzero(model.weights)
        if len(existing):
            _, distances = model.assign(existing)
            demand = demand[distances[demand] > radius]
        active = ActiveDemand(model, Nearness(model.costs, context.deadline.check), radius, demand)
        active.add(demand)
        self._setup_work = REBUILD_WORK * len(active.distances)
        all_free = np.zeros(model.n_sites, np.int8)
        lists, sites = reduce_by_dominance(active.lists(radius), all_free, context.deadline.check)

        # Take every site that is the only one left for some point, and drop the points that those sites cover.
        row, site = pairs_of(lists)
        forced = np.unique(site[np.bincount(row)[row] == 1])
        self._fixed_open = np.concatenate([existing, sites[forced]])
        is_left = ~np.isin(row, row[np.isin(site, forced)])

        self._components = [
            self._start_component(context, component_row, component_site, rng)
            for component_row, component_site in _split_pairs(row[is_left], sites[site[is_left]])
        ]
        self._join_covers()

    def _start_component(self, context: Context, row: Ints, site: Ints, rng: np.random.Generator) -> _Component:
        """Return the component in which site[k] covers the point row[k]. The rows must ascend.

        It starts from the incumbent's sites if they cover it, as they do after resuming, or else from a greedy cover.
        """
        context.deadline.check()
        sites, local_site = np.unique(site, return_inverse=True)
        _, row_lengths = np.unique(row, return_counts=True)
        start = np.append(0, row_lengths.cumsum())
        costs = SparseCosts(start, local_site.astype(np.int32), np.zeros(len(local_site)), len(sites))
        weights = np.ones(len(row_lengths))
        model = Model(costs, weights, 0, SetCover(CostTransform(limit=0.0)), no_rules(len(sites), len(sites)))
        medians = np.flatnonzero(np.isin(sites, self._best.medians)).astype(np.int32)
        if not len(medians) or len(model.unserved(medians)):
            medians = greedy_cover(model, None)
        best = Incumbent(medians, len(medians), context.deadline, None)
        run = SetCoverRun(context.subproblem(model, context.deadline), best, rng, all_active=True)
        return _Component(sites, best, run)

    @property
    def bound(self) -> Bound:
        in_components = sum((component.run.bound.value for component in self._components), 0.0)
        return Bound(len(self._fixed_open) + in_components, whole=True)

    @property
    def work(self) -> float:
        """The work done so far, in list entries."""
        return self._setup_work + sum(component.run.work for component in self._components)

    def step(self) -> None:
        """Run one generation of every component that is not yet proven optimal."""
        unproven = [component.run for component in self._components if component.run.bound.value < component.best.cost]
        in_parallel(SetCoverRun.step, unproven)
        self._join_covers()

    def _join_covers(self) -> None:
        """Offer the union of the components' covers to the incumbent, and move their counts of evaluations to it."""
        covers = [component.sites[component.best.medians] for component in self._components]
        medians = np.concatenate([self._fixed_open, *covers])
        self._best.keep_if_better(medians.astype(np.int32), float(len(medians)))
        for component in self._components:
            self._best.evaluations += component.best.evaluations
            component.best.evaluations = 0


def _split_pairs(row: Ints, site: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Yield the rows and sites of the pairs in each connected component, or bundle of them, in their given order."""
    if not len(row):
        return
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    # The graph is bipartite, and its nodes are the points followed by the sites.
    first_site = int(row.max()) + 1
    nodes = first_site + int(site.max()) + 1
    graph = coo_array((np.ones(len(row), np.bool_), (row, first_site + site)), shape=(nodes, nodes))
    _, labels = connected_components(graph, directed=False)
    _, component = np.unique(labels[row], return_inverse=True)
    bundle = component % _MOST_COMPONENTS
    for pairs in np.split(np.argsort(bundle, kind="stable"), np.bincount(bundle).cumsum()[:-1]):
        yield row[pairs], site[pairs]
