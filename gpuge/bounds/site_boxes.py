"""The most that any site in a box can save, for when the sites are too many to price one by one.

A cost is convex in the site's position, so it lies above its tangent at the box's centre. With tangents for costs the
total saving is convex, and so is largest at a corner. What this overstates falls with the square of the box's size.
"""

import math
from collections.abc import Callable

import numpy as np

from gpuge.arrays import Floats, Ints, rows_at
from gpuge.bounds.full_pass import Priced, add_up_tiles
from gpuge.compiled import leaf
from gpuge.costs.between_points import SLACK
from gpuge.neighbours.demand_aggregation import Cells

_MOST_ROUNDED_OFF = {"floor": 1.0, "nearest": 0.5}
_ARC_BY_CHORD = 1 / 24  # An arc is longer than its chord c by at least this times c cubed.
_TINY = 1e-300  # Keeps a point at the very centre from dividing 0 by 0.


def box_negated_reduced_costs(demand: Priced, sites: Ints, count: int, check: Callable[[], None]) -> Floats:
    """[all sites]: at least what each of `sites` saves, from about `count` boxes."""
    costs = demand.costs
    cells = Cells(rows_at(costs.targets, sites), np.ones(len(sites)), count, check)
    starts = cells.starts(count)
    low, high = (extreme.reduceat(cells.positions, starts) for extreme in (np.minimum, np.maximum))
    low, high = low.T.copy(), high.T.copy()  # [axes, boxes]
    centres = (low + high) / 2
    halves = np.maximum(high - centres, centres - low) * (1 + SLACK)
    corners = np.zeros((2 ** len(centres), len(starts)))
    shape = costs.metric == "manhattan", costs.scale, _ARC_BY_CHORD * costs.spherical

    def add_up(origins: Floats, weights: Floats, multipliers: Floats) -> tuple[Ints, Floats]:
        # A box may leave out the points that none of its sites undercuts.
        reach = costs.reach(demand.transform.reach(multipliers / weights))[:, None]
        least, most = (origins - reach).min(axis=0)[:, None], (origins + reach).max(axis=0)[:, None]
        near = np.flatnonzero(((high >= least) & (low <= most)).all(axis=0))
        sums, scratch = np.zeros((len(corners), len(near))), np.zeros((4, len(near)))
        raised = (multipliers + weights * _MOST_ROUNDED_OFF.get(costs.rounding, 0)) * (1 + SLACK)
        _add_corners(origins, weights, raised, centres.take(near, 1), halves.take(near, 1), *shape, scratch, sums)
        return near, sums

    add_up_tiles(demand, add_up, corners, check)
    negated_reduced_costs = np.zeros(len(costs.sites))
    negated_reduced_costs[sites[cells.order]] = corners.max(axis=0).repeat(np.diff(starts, append=len(sites)))
    return negated_reduced_costs


@leaf
def _add_corners(
    origins: Floats,
    weights: Floats,
    multipliers: Floats,
    centres: Floats,
    halves: Floats,
    manhattan: bool,
    scale: float,
    bend: float,
    scratch: Floats,
    sums: Floats,
) -> None:
    """centres and halves are [axes, boxes], and sums[corners, boxes]. A cost is scale * (d + bend * d**3)."""
    negated_reduced_costs = scratch[0]
    along_x = scratch[1]
    along_y = scratch[2]
    along_z = scratch[3]
    xs = centres[0]
    ys = centres[1]
    zs = centres[-1]
    depth = 1.0 * (len(centres) > 2)
    for i in range(len(origins)):
        x = origins[i, 0]
        y = origins[i, 1]
        z = origins[i, -1]
        multiplier = multipliers[i]
        weight = scale * weights[i]
        if manhattan:
            for j in range(len(negated_reduced_costs)):
                negated_reduced_costs[j] = multiplier - weight * (abs(xs[j] - x) + abs(ys[j] - y))
                along_x[j] = math.copysign(weight * halves[0, j], xs[j] - x)
                along_y[j] = math.copysign(weight * halves[1, j], ys[j] - y)
        else:
            for j in range(len(negated_reduced_costs)):
                dx = xs[j] - x
                dy = ys[j] - y
                dz = depth * (zs[j] - z)
                square = dx * dx + dy * dy + dz * dz
                distance = np.sqrt(square)
                negated_reduced_costs[j] = multiplier - weight * distance * (1 + bend * square)
                slope = (1 + 3 * bend * square) / (distance + _TINY)
                along_x[j] = slope * dx * weight * halves[0, j]
                along_y[j] = slope * dy * weight * halves[1, j]
                along_z[j] = slope * dz * weight * halves[-1, j]
        for corner in range(len(sums)):
            a = 2.0 * (corner & 1) - 1
            b = (corner & 2) - 1.0
            c = 0.5 * (corner & 4) - 1
            own = sums[corner]
            for j in range(len(negated_reduced_costs)):
                saving = negated_reduced_costs[j] + a * along_x[j] + b * along_y[j] + c * along_z[j]
                own[j] += saving if saving > 0 else 0.0
