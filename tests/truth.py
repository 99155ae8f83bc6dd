"""Independent answers, and problems to ask them of."""

import math
from contextlib import contextmanager
from itertools import combinations

import numba
import numpy as np
from hypothesis import strategies as st

import gpuge
from gpuge.costs.metrics import METRICS, ROUNDINGS

UNIFORM_OPTIMUM = 472606.776209


def cost(costs, weights, medians):
    return math.fsum(np.asarray(weights) * np.asarray(costs)[:, list(medians)].min(axis=1))


def optimum(costs, weights, p):
    return min(cost(costs, weights, subset) for subset in combinations(range(costs.shape[1]), p))


def matrix_of(problem):
    return problem.costs.block(slice(None), slice(None))


def subsets(individuals, sites, p, seed=0):
    return np.random.default_rng(seed).random((individuals, sites)).argsort(axis=1)[:, :p]


def scattered(demand, sites, p, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 1000, (demand + sites, 2))
    return gpuge.Problem.from_points(points[:demand], points[demand:], p=p, weights=rng.uniform(0.5, 3, demand))


@st.composite
def instances(draw, max_demand=40, max_sites=10):
    """(costs, weights, p): rectangular, and by turns non-metric, tied, duplicated or of a wide range."""
    demand = draw(st.integers(1, max_demand))
    sites = draw(st.integers(1, max_sites))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    kind = draw(st.sampled_from(["real", "tied", "points", "huge", "wide"]))
    costs = rng.random((demand, sites))
    if kind == "tied":
        costs = np.floor(4 * costs)
    elif kind == "points":
        points = rng.integers(0, 4, (max(demand, sites), 2))
        costs = np.linalg.norm(points[:demand, None] - points[:sites], axis=2)
    elif kind == "huge":
        costs[rng.random(costs.shape) < 0.3] = draw(st.sampled_from([1e9, 1e30, 1e99]))
    elif kind == "wide":
        costs = 10.0 ** rng.uniform(-30, 30, costs.shape)
    weights = [np.ones(demand), rng.random(demand), rng.integers(0, 3, demand)][draw(st.integers(0, 2))]
    weights[0] = 1
    return costs, weights, draw(st.integers(1, sites))


@contextmanager
def threads(count):
    before = numba.get_num_threads()
    numba.set_num_threads(min(count, numba.config.NUMBA_NUM_THREADS))
    try:
        yield
    finally:
        numba.set_num_threads(before)


@st.composite
def point_problems(draw, most=300, max_p=40):
    """Of every metric and rounding: scattered, in towns, on a lattice with repeats, or on a line."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    demand, sites, kind = *rng.integers(2, most, 2), rng.choice(["scattered", "towns", "lattice", "line"])
    points = rng.uniform(0, 60, (demand + sites, 2))
    if kind == "towns":
        points = points[rng.integers(0, 4, len(points))] + rng.normal(0, 2, points.shape)
    elif kind == "lattice":
        points = 3.0 * rng.integers(0, 12, points.shape)
    elif kind == "line":
        points[:, 1] = 7
    metric = str(rng.choice(METRICS))
    rounding = str(rng.choice(ROUNDINGS))
    points[:, 0] += 150 * (metric == "great_circle")  # Across the date line.
    weights = [np.ones(demand), rng.lognormal(0, 2, demand), rng.integers(0, 3, demand)][rng.integers(3)]
    weights[0] = 1
    own = None if rng.random() < 0.3 else points[demand:]
    p = int(rng.integers(1, 1 + min(max_p, demand if own is None else sites)))
    return gpuge.Problem.from_points(points[:demand], own, p=p, weights=weights, metric=metric, rounding=rounding)
