"""Branching on the number of medians in an area, for problems with capacities.

The linear relaxation gives a remote area 1.4 sites where its load needs 1.4, and no solution can. Closing one of those
sites changes nothing, as its neighbour takes over. So the branches are "at most 1 site in the area" and "at least 2".
The second is stated as "at most p - 2 sites elsewhere". Each limit gets a multiplier, as a clique of close sites does.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.bounds.cliques import Cliques

SiteDistances = Callable[[Ints], Floats]  # From some sites to all: [some, sites]. They need only be rough.

_USED = 0.02  # A site with less of the primal estimate than this does not shape an area.
_LEAST_FRACTION = 0.15  # A count that is nearer than this to a whole number is within the primal estimate's error.


class CountLimit(NamedTuple):
    """At most so many of these sites may be chosen."""

    sites: Ints
    most: int


def with_limits(cliques: Cliques, limits: tuple[CountLimit, ...]) -> Cliques:
    """Return the cliques followed by the limits."""
    if not limits:
        return cliques
    ends = cliques.start[-1] + np.cumsum([len(limit.sites) for limit in limits])
    return Cliques(
        start=np.append(cliques.start, ends),
        site=np.concatenate([cliques.site, *(limit.sites for limit in limits)], dtype=np.int32),
        most=np.append(cliques.most, [limit.most for limit in limits]),
    )


def area_branches(primal_estimate: Floats, is_allowed: Flags, p: int, distances: SiteDistances) -> list[CountLimit]:
    """Return two limits, of which every solution keeps to one and primal_estimate[sites] to neither.

    The area is the ball around a used site whose count is most fractional and whose rim is furthest from the next
    used site. The list is empty if no ball has a fractional count. The limits name only sites of is_allowed[sites].
    """
    used = np.flatnonzero(primal_estimate > _USED)
    if len(used) < 2:
        return []
    to_all = distances(used)
    order = np.argsort(to_all[:, used], axis=1, kind="stable")
    radii = np.take_along_axis(to_all[:, used], order, axis=1)
    rescaled = primal_estimate[used] * (p / primal_estimate[used].sum())
    counts = rescaled[order].cumsum(axis=1)[:, :-1]  # [centre, last site inside]
    fraction = np.abs(counts - np.rint(counts))
    scores = np.where(fraction >= _LEAST_FRACTION, fraction * np.diff(radii, axis=1), 0)
    centre, last = np.unravel_index(np.argmax(scores), scores.shape)
    if not scores[centre, last]:
        return []
    is_inside = to_all[centre] <= (radii[centre, last] + radii[centre, last + 1]) / 2
    most = int(counts[centre, last])
    return [
        CountLimit(np.flatnonzero(is_allowed & is_inside).astype(np.int32), most),
        CountLimit(np.flatnonzero(is_allowed & ~is_inside).astype(np.int32), p - most - 1),
    ]
