"""Which sites are too close to which."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.errors import InputError
from gpuge.memory import require_memory
from gpuge.problem.costs import Costs, PointCosts
from gpuge.problem.places import Places
from gpuge.threads import blocks, in_parallel


def between_sites(costs: Costs, demand: Places, sites: Places) -> tuple[Callable[[slice], Floats], str]:
    """A function from some sites to their distances[some, sites], and the words for its unit."""
    count = costs.shape[1]
    if isinstance(costs, PointCosts):
        own, unit = replace(costs, demand=costs.sites), " km" if sites.geographic else ""
    elif (rows := _rows_of_sites(costs.shape, demand, sites)) is not None:
        matrix = costs.matrix
        # Two sites are too close if they are so in either direction.
        return lambda some: np.minimum(matrix[rows[some]], matrix[rows, some].T).astype(np.float64), ""
    elif sites.points is not None:
        own = PointCosts(sites.points, sites.points, "great_circle" if sites.geographic else "euclidean")
        unit = " km in a straight line" if sites.geographic else " in a straight line, in the sites' coordinates"
    else:
        raise InputError(
            f"constraints.min_separation needs the distances between the {count} sites; give a sites table with "
            "coordinates, or a square matrix whose rows and columns are the same places"
        )
    return lambda some: own.block(some, slice(None)), unit


def _rows_of_sites(shape: tuple[int, int], demand: Places, sites: Places) -> Ints | None:
    if demand.ids is None or sites.ids is None:
        return np.arange(shape[0]) if shape[0] == shape[1] else None
    row = {name: number for number, name in enumerate(demand.ids)}
    return np.array([row[name] for name in sites.ids]) if row.keys() == set(sites.ids) else None


def conflicts(distances: Callable[[slice], Floats], sites: int, separation: float) -> tuple[Ints, Ints]:
    """start[sites + 1] into the lists of each site's too-close sites, nearest first."""

    def find(some: slice) -> tuple[Ints, Ints]:
        block = distances(some)
        block[np.arange(len(block)), np.arange(some.start, some.stop)] = np.inf
        rows, close = np.nonzero(block < separation)
        require_memory(8 * len(rows) * sites // len(block), "listing close sites", "lower constraints.min_separation")
        return np.bincount(rows, minlength=len(block)), close[np.lexsort((block[rows, close], rows))].astype(np.int32)

    counts, lists = zip(*in_parallel(find, blocks(sites, max(1, (1 << 18) // sites))), strict=True)
    return np.concatenate([[0], np.cumsum(np.concatenate(counts))]), np.concatenate(lists)
