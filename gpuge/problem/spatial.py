"""A k-d tree over sites. It only finds them: every cost still comes from `metrics`, so it has the same bits."""

import math
from functools import cache
from typing import Any

import numpy as np

from gpuge.arrays import Floats, Ints, Selection
from gpuge.compiled.state import preparing
from gpuge.problem.costs import PointCosts
from gpuge.problem.metrics import EARTH_RADIUS, fill_distances

_SLACK = 1e-12  # Far more than the tree's arithmetic can differ from ours.
_LEAST_PAIRS = 20_000_000  # Fewer are costed in less time than SciPy takes to import.
# Finding a neighbour in the tree takes as long as costing and comparing this many pairs. An arc sine is slow.
_PAIRS_PER_NEIGHBOUR, _ARCS_PER_NEIGHBOUR = 48, 12
_DESCENT = 4  # The way down to the first neighbour, in neighbours.


def is_large(demand: int, sites: int) -> bool:
    return demand * sites >= _LEAST_PAIRS


def index_pays(costs: PointCosts, demand: int, sites: int, neighbours: int) -> bool:
    per_neighbour = _ARCS_PER_NEIGHBOUR if costs.spherical else _PAIRS_PER_NEIGHBOUR
    return is_large(demand, sites) and sites > per_neighbour * (neighbours + _DESCENT)


@cache
def _tree_type() -> Any:
    with preparing():
        from scipy.spatial import KDTree
    return KDTree


class SiteIndex:
    """Over some of the `sites`. A *place* is a position among those."""

    def __init__(self, costs: PointCosts, sites: Selection = slice(None)) -> None:
        self._costs, self.sites = costs, np.arange(len(costs.sites))[sites]
        self._norm = 1 if costs.metric == "manhattan" else 2
        self._tree = _tree_type()(costs.targets[sites], balanced_tree=False)

    def around(self, positions: Floats, count: int) -> tuple[Floats, Ints]:
        """The tree's distances and the places [positions, count] of the nearest sites to positions[positions, axes]."""
        distances, places = self._tree.query(positions, count, p=self._norm)
        return distances.reshape(-1, count), places.reshape(-1, count)

    def nearest(self, demand: Selection, count: int) -> tuple[Ints, Floats, Floats]:
        """Places and costs [demand, count] of the nearest sites, and [demand] a cost that no other site is below."""
        distances, places = self.around(self._costs.origins[demand], count)
        # Sums of differences are the same on every processor; sums of squares may be fused.
        beyond = self._cost_of(distances[:, -1] * (1 - _SLACK * (self._norm == 2)))
        return places, self._costs.listed(demand, self.sites[places]), beyond

    def below(self, origins: Floats, limits: Floats) -> Ints:
        """Ascending sites, among which is every one that costs one of origins[demand, axes] less than its limit."""
        centre = (origins.min(axis=0) + origins.max(axis=0)) / 2
        radius = (np.linalg.norm(origins - centre, self._norm, axis=1) + self._distance_of(limits)).max()
        found = self._tree.query_ball_point(centre, radius * (1 + _SLACK), p=self._norm, return_sorted=True)
        return self.sites[np.array(found, np.int64)]

    def _cost_of(self, distances: Floats) -> Floats:
        targets, out = np.zeros((self._tree.m, len(distances))), np.empty((1, len(distances)))
        targets[0] = distances
        fill_distances(np.zeros((1, self._tree.m)), targets, *self._costs.codes, out)
        return np.asarray(out[0])

    def _distance_of(self, costs: Floats) -> Floats:
        """At least the tree's distance to any site that costs less."""
        scale = {"att": math.sqrt(10), "great_circle": 1 / EARTH_RADIUS}.get(self._costs.metric, 1.0)
        return scale * (np.ceil(costs) if self._costs.rounding != "none" else costs)
