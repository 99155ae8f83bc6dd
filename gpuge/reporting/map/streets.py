"""The roads behind a map: the main ones, and the others too where they are few."""

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.routed import Streets
from gpuge.reporting.map.grid import STEPS, Grid

_MOST_SEGMENTS = 50_000  # A phone draws that many without a pause.
_MARGIN = 0.5  # Roads are drawn this share of the places' extent beyond them, on each side.
_FINEST_CELL = 32  # This many steps are about a pixel when the map is enlarged 64 times.
_COARSEST_CELL = STEPS // 1024  # This many are about a pixel of the whole map.
_LARGEST_OFFSET = 1e9  # Offsets are clipped to this many steps, so that they fit in 32 bits.


def background(streets: Streets, grid: Grid, places: Floats) -> dict[str, Ints]:
    """Return the roads around places[places, 2], simplified until few enough segments are left to draw.

    The columns x and y [2 * segments] hold the segments' ends, and rank [segments] their class of road.
    """
    nodes = grid.offsets(streets.points)
    reach = (1 + 2 * _MARGIN) * max(np.abs(grid.offsets(places)).max(), STEPS / 2)
    is_near = np.abs(nodes).max(axis=1) <= reach
    segments = np.flatnonzero(is_near[streets.tail] | is_near[streets.head])
    ends = np.stack([nodes[streets.tail[segments]], nodes[streets.head[segments]]], axis=1)
    ends = np.clip(ends, -_LARGEST_OFFSET, _LARGEST_OFFSET)
    rank = streets.rank[segments]
    cell = _FINEST_CELL
    while True:
        # Nodes in one cell become one, so a road loses its small bends but stays in one piece.
        cells = np.rint(ends / cell)
        kept = np.flatnonzero((cells[:, 0] != cells[:, 1]).any(axis=1))
        if len(kept) <= _MOST_SEGMENTS:
            break
        if rank.min() < rank.max() and (cell >= _COARSEST_CELL or rank.max() == streets.rank.max()):
            # The smallest class of road that is left is dropped, and the others start again in full detail.
            ends = ends[rank < rank.max()]
            rank = rank[rank < rank.max()]
            cell = _FINEST_CELL
        else:
            cell *= 2
    x, y = (cells[kept] * cell).astype(np.int32).reshape(-1, 2).T
    return {"x": x, "y": y, "rank": rank[kept].astype(np.uint8)}
