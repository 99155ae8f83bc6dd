"""Small made-up networks, and their shortest paths by SciPy."""

from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import gpuge
from gpuge.costs.metrics import EARTH_RADIUS
from tests.truth import matrix_of

DEGREES_PER_KM = 180 / np.pi / EARTH_RADIUS


def degrees(*points):
    """Return longitudes and latitudes [points, 2] for kilometres east and north of a place on the equator."""
    return np.array(points, float).reshape(-1, 2) * DEGREES_PER_KM + [20, 0]


def _tags(text):
    pairs = (tag.partition("=") for tag in text.split(", ") if tag)
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, _, value in pairs)


def osm(nodes, *ways, bounds=None):
    """Return the XML of an OpenStreetMap file.

    Nodes are {id: (x, y) or (x, y, tags)} in km, ways are (ids, tags), and tags are "key=value, key=value".
    """
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    if bounds:
        (west, south), (east, north) = degrees(*bounds)
        lines.append(f'<bounds minlon="{west:.7f}" minlat="{south:.7f}" maxlon="{east:.7f}" maxlat="{north:.7f}"/>')
    for node, (x, y, *tags) in nodes.items():
        [(lon, lat)] = degrees((x, y))
        lines.append(f'<node id="{node}" lon="{lon:.7f}" lat="{lat:.7f}">{_tags("".join(tags))}</node>')
    for number, (ids, tags) in enumerate(ways, 1):
        members = "".join(f'<nd ref="{node}"/>' for node in ids)
        lines.append(f'<way id="{number}">{members}{_tags(tags)}</way>')
    return "\n".join([*lines, "</osm>\n"])


def on_map(path, demand, sites, **keys):
    """Return a problem on the roads in a file, with its demand and its sites given as points in km."""
    return gpuge.Problem.from_points(degrees(*demand), degrees(*sites), p=1, metric="great_circle", roads=path, **keys)


def costs_on(path, demand, sites, **keys):
    return matrix_of(on_map(path, demand, sites, **keys))


def shortest(nodes, tail, head, cost):
    """Return the costs [nodes, nodes] of the shortest paths along these arcs."""
    direct = np.full((nodes, nodes), np.inf)
    np.minimum.at(direct, (tail, head), cost)
    return dijkstra(csgraph_from_dense(direct, null_value=np.inf))


def town(side, seed=0):
    """Return the edges, the junctions and all their costs for a grid of streets with random times, some one-way."""
    rng = np.random.default_rng(seed)
    grid = np.arange(side * side).reshape(side, side)
    points = 100.0 * np.column_stack(np.divmod(grid.ravel(), side)) + 500_000
    tail = np.concatenate([grid[:, :-1].ravel(), grid[:-1].ravel()])
    head = np.concatenate([grid[:, 1:].ravel(), grid[1:].ravel()])
    minutes = rng.integers(1, 9, len(tail)) / 8
    is_one_way = (head - tail == 1) & (tail // side % 2 == 1) & (rng.random(len(tail)) < 0.4)
    edges = pd.DataFrame(np.hstack([points[tail], points[head]]), columns=["x1", "y1", "x2", "y2"])
    back = ~is_one_way
    costs = shortest(len(points), np.r_[tail, head[back]], np.r_[head, tail[back]], np.r_[minutes, minutes[back]])
    return edges.assign(minutes=minutes, oneway=is_one_way), points, costs
