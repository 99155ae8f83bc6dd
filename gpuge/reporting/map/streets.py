"""The roads behind a map: the main ones, and the others too where they are few."""

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.routed import Streets
from gpuge.reporting.map.grid import STEPS, Grid

_MOST_SEGMENTS = 50_000  # A phone draws that many without a pause.
_MARGIN = 0.5  # Of the places' extent, on each side.
_FINEST_CELL = 32  # Steps: about a pixel, when the map is enlarged 64 times.
_COARSEST_CELL = STEPS // 1024  # About a pixel of the whole map.


def background(streets: Streets, grid: Grid, places: Floats) -> dict[str, Ints]:
    """Columns x and y [2 * segments] of the segments' ends, and rank[segments]."""
    nodes = grid.offsets(streets.points)
    reach = (1 + 2 * _MARGIN) * max(np.abs(grid.offsets(places)).max(), STEPS / 2)
    is_near = np.abs(nodes).max(axis=1) <= reach
    segments = np.flatnonzero(is_near[streets.tail] | is_near[streets.head])
    ends = np.clip(np.stack([nodes[streets.tail[segments]], nodes[streets.head[segments]]], axis=1), -1e9, 1e9)
    rank = streets.rank[segments]
    cell = _FINEST_CELL
    while True:
        # Nodes in one cell become one, so a road loses its small bends but stays in one piece.
        cells = np.rint(ends / cell)
        kept = np.flatnonzero((cells[:, 0] != cells[:, 1]).any(axis=1))
        if len(kept) <= _MOST_SEGMENTS:
            break
        if rank.min() < rank.max() and (cell >= _COARSEST_CELL or rank.max() == streets.rank.max()):
            ends = ends[rank < rank.max()]
            rank = rank[rank < rank.max()]
            cell = _FINEST_CELL
        else:
            cell *= 2
    x, y = (cells[kept] * cell).astype(np.int32).reshape(-1, 2).T
    return {"x": x, "y": y, "rank": rank[kept].astype(np.uint8)}
