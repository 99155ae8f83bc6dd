"""An upper bound on the negated reduced cost of every site in a box, for sites too many to evaluate one by one.

A cost is convex in the site's position, so it lies above its tangent at the box's centre. With tangents for costs the
negated reduced cost is convex, and so is largest at a corner. What this overstates falls with the square of the box's
size. To overstate it only lowers the Lagrangian bound, which therefore stays valid.

Rounded distances and arcs on a sphere are not convex, so convex functions that lie below them take their place: the
distance less the most that rounding takes off, and the first two terms of the arc's series in its chord.
"""

import math
from collections.abc import Callable

import numpy as np

from gpuge.arrays import Floats, Ints, rows_at
from gpuge.bounds.full_pass import DemandWithMultipliers, add_up_tiles
from gpuge.compiled import leaf
from gpuge.costs.between_points import SLACK
from gpuge.neighbours.demand_aggregation import Cells

_MOST_ROUNDED_OFF = {"floor": 1.0, "nearest": 0.5}  # The most that each kind of rounding takes from a distance.
_ARC_BY_CHORD = 1 / 24  # An arc is longer than its chord c by at least this times c cubed.
_TINY = 1e-300  # Keeps a point at the very centre from dividing 0 by 0.


def box_negated_reduced_costs(
    demand: DemandWithMultipliers, sites: Ints, count: int, check: Callable[[], None]
) -> Floats:
    """Return an array [all sites] that is at least the negated reduced cost of each of `sites`, and 0 for the others.

    The sites are grouped into about `count` boxes. `check` may raise to give up.
    """
    costs = demand.costs
    cells = Cells(rows_at(costs.targets, sites), np.ones(len(sites)), count, check)
    starts = cells.starts(count)
    # These four are [axes, boxes].
    low = np.minimum.reduceat(cells.positions, starts).T.copy()
    high = np.maximum.reduceat(cells.positions, starts).T.copy()
    centres = (low + high) / 2
    half_widths = np.maximum(high - centres, centres - low) * (1 + SLACK)
    at_corners = np.zeros((2 ** len(centres), len(starts)))
    is_manhattan = costs.metric == "manhattan"
    scale = costs.scale
    bend = _ARC_BY_CHORD * costs.spherical

    def tile_sums(origins: Floats, weights: Floats, multipliers: Floats) -> tuple[Ints, Floats]:
        # A box may leave out a point to which none of its sites costs less than the point's multiplier.
        reach = costs.reach(demand.transform.reach(multipliers / weights))[:, None]
        tile_low = (origins - reach).min(axis=0)[:, None]
        tile_high = (origins + reach).max(axis=0)[:, None]
        near = np.flatnonzero(((high >= tile_low) & (low <= tile_high)).all(axis=0))
        sums = np.zeros((len(at_corners), len(near)))
        scratch = np.zeros((4, len(near)))
        # To add to a multiplier is to take as much from each of its point's costs.
        raised = (multipliers + weights * _MOST_ROUNDED_OFF.get(costs.rounding, 0)) * (1 + SLACK)
        near_centres = centres.take(near, 1)
        near_half_widths = half_widths.take(near, 1)
        _add_corners(origins, weights, raised, near_centres, near_half_widths, is_manhattan, scale, bend, scratch, sums)
        return near, sums

    add_up_tiles(demand, tile_sums, at_corners, check)
    box_sizes = np.diff(starts, append=len(sites))
    negated_reduced_costs = np.zeros(len(costs.sites))
    negated_reduced_costs[sites[cells.order]] = at_corners.max(axis=0).repeat(box_sizes)
    return negated_reduced_costs


@leaf
def _add_corners(
    origins: Floats,
    weights: Floats,
    multipliers: Floats,
    centres: Floats,
    half_widths: Floats,
    is_manhattan: bool,
    scale: float,
    bend: float,
    scratch: Floats,
    sums: Floats,
) -> None:
    """Add to sums[corners, boxes] the terms of the points at origins[points, axes], with tangents for their costs.

    `centres` and `half_widths` are [axes, boxes], with two or three axes, and `scratch` is [4, boxes]. The cost at a
    straight-line distance d is scale * (d + bend * d**3).
    """
    # For one point: its multiplier less its cost at each centre, and the tangent's change over each half width.
    at_centre = scratch[0]
    along_x = scratch[1]
    along_y = scratch[2]
    along_z = scratch[3]
    xs = centres[0]
    ys = centres[1]
    zs = centres[-1]
    has_z = 1.0 * (len(centres) > 2)
    for i in range(len(origins)):
        x = origins[i, 0]
        y = origins[i, 1]
        z = origins[i, -1]
        multiplier = multipliers[i]
        weight = scale * weights[i]
        if is_manhattan:
            for j in range(len(at_centre)):
                at_centre[j] = multiplier - weight * (abs(xs[j] - x) + abs(ys[j] - y))
                along_x[j] = math.copysign(weight * half_widths[0, j], xs[j] - x)
                along_y[j] = math.copysign(weight * half_widths[1, j], ys[j] - y)
        else:
            for j in range(len(at_centre)):
                dx = xs[j] - x
                dy = ys[j] - y
                dz = has_z * (zs[j] - z)
                square = dx * dx + dy * dy + dz * dz
                distance = np.sqrt(square)
                at_centre[j] = multiplier - weight * distance * (1 + bend * square)
                gradient_factor = (1 + 3 * bend * square) / (distance + _TINY)
                along_x[j] = gradient_factor * dx * weight * half_widths[0, j]
                along_y[j] = gradient_factor * dy * weight * half_widths[1, j]
                along_z[j] = gradient_factor * dz * weight * half_widths[-1, j]
        for corner in range(len(sums)):
            # Each bit of the corner's number gives one sign, -1 or 1.
            sign_x = 2.0 * (corner & 1) - 1
            sign_y = (corner & 2) - 1.0
            sign_z = 0.5 * (corner & 4) - 1
            corner_sums = sums[corner]
            for j in range(len(at_centre)):
                term = at_centre[j] + sign_x * along_x[j] + sign_y * along_y[j] + sign_z * along_z[j]
                corner_sums[j] += term if term > 0 else 0.0
