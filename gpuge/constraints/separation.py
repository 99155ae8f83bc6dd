"""Which sites are too close to which."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.points import Costs, MatrixCosts, PointCosts
from gpuge.costs.routed import Roads
from gpuge.costs.sparse import SparseCosts
from gpuge.costs.spatial import SiteIndex, is_large
from gpuge.errors import InputError
from gpuge.model.places import Places
from gpuge.system.memory import require_memory
from gpuge.threads import blocks, in_parallel

Close = tuple[Ints, Ints, Floats]  # Pairs of sites, in both orders, and their distances.
_TASK, _FIX = "listing close sites", "lower constraints.min_separation"
_BYTES_PER_PAIR = 64  # While they are being sorted.


def conflicts(
    costs: Costs, roads: Roads | None, demand: Places, sites: Places, separation: float
) -> tuple[Ints, Ints, str]:
    """start[sites + 1] into the lists of each site's too-close sites, nearest first; and the words for the unit."""
    count, unit = costs.shape[1], ""
    if roads:
        close = _among_pairs(roads.router.among_sites(separation), np.arange(count), separation)
        unit = f" {roads.unit} by road"
    elif isinstance(costs, PointCosts):
        close, unit = _among_points(replace(costs, demand=costs.sites), separation), " km" if sites.geographic else ""
    elif (rows := _rows_of_sites(costs.shape, demand, sites)) is not None:
        if isinstance(costs, SparseCosts):
            close = _among_pairs(costs, rows, separation)
        else:
            assert isinstance(costs, MatrixCosts)
            close = _among_all(partial(_shorter_way, costs, rows), count, separation)
    elif sites.points is not None:
        own = PointCosts(sites.points, sites.points, "great_circle" if sites.geographic else "euclidean")
        close = _among_points(own, separation)
        unit = " km in a straight line" if sites.geographic else " in a straight line, in the sites' coordinates"
    else:
        raise InputError(
            f"constraints.min_separation needs the distances between the {count} sites; give a sites table with "
            "coordinates, or a square matrix whose rows and columns are the same places"
        )
    site, other, distance = close
    order = np.lexsort((other, distance, site))
    return np.searchsorted(site[order], np.arange(count + 1)), other[order].astype(np.int32), unit


def _rows_of_sites(shape: tuple[int, int], demand: Places, sites: Places) -> Ints | None:
    if demand.ids is None or sites.ids is None:
        return np.arange(shape[0]) if shape[0] == shape[1] else None
    row = {name: number for number, name in enumerate(demand.ids)}
    return np.array([row[name] for name in sites.ids]) if row.keys() == set(sites.ids) else None


def _shorter_way(costs: MatrixCosts, rows: Ints, some: slice) -> Floats:
    """Two sites are too close if they are so in either direction."""
    return np.asarray(np.minimum(costs.matrix[rows[some]], costs.matrix[rows, some].T), np.float64)


def _among_all(distances: Callable[[slice], Floats], sites: int, separation: float) -> Close:
    def find(some: slice) -> Close:
        block = distances(some)
        block[np.arange(len(block)), np.arange(some.start, some.stop)] = np.inf
        rows, close = np.nonzero(block < separation)
        require_memory(_BYTES_PER_PAIR * len(rows) * sites // len(block), _TASK, _FIX)
        return rows + some.start, close, block[rows, close]

    parts = in_parallel(find, blocks(sites, max(1, (1 << 18) // sites)))
    site, other, distance = map(np.concatenate, zip(*parts, strict=True))
    return site, other, distance


def _among_points(costs: PointCosts, separation: float) -> Close:
    if not is_large(*costs.shape):
        return _among_all(partial(costs.block, sites=slice(None)), len(costs.sites), separation)
    index = SiteIndex(costs)
    require_memory(_BYTES_PER_PAIR * index.count_close(separation), _TASK, _FIX)
    one, other = index.close_pairs(separation).T
    distance = costs.listed(one, other[:, None].copy())[:, 0]
    return _both_ways(one, other, distance, separation)


def _among_pairs(costs: SparseCosts, rows: Ints, separation: float) -> Close:
    one, close = np.argsort(rows)[costs.rows()], np.flatnonzero(costs.cost < separation)
    close = close[np.argsort(costs.cost[close], kind="stable")]
    low, high = np.sort([one[close], costs.site[close]], axis=0)
    shorter = np.unique(low * costs.sites + high, return_index=True)[1]
    return _both_ways(low[shorter], high[shorter], costs.cost[close][shorter], separation)


def _both_ways(one: Ints, other: Ints, distance: Floats, separation: float) -> Close:
    close = (distance < separation) & (one != other)
    one, other = one[close], other[close]
    return np.concatenate([one, other]), np.concatenate([other, one]), np.tile(distance[close], 2)
