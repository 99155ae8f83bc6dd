"""Capacities, and the flows that say who goes where when that is not simply the nearest site."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, totals

TOLERANCE = 1e-9  # A load may pass a capacity by this share, so that loads of 0.1 and 0.2 fit into 0.3.


class Capacities(NamedTuple):
    """How much load each site can take, and how much each demand point brings."""

    capacity: Floats  # [sites]; inf means no limit.
    limit: Floats  # [sites]: the capacities with their tolerance. Loads are compared with these.
    load: Floats  # [demand]
    split: bool  # Whether a point may be shared between sites.


class Flows(NamedTuple):
    """A row for each demand point and site that serves some of it. Both are indices from 0."""

    demand: Ints
    site: Ints
    share: Floats  # The share of the point that goes to the site. A point's shares add up to 1.

    def rows(self, chosen: Ints) -> "Flows":
        """Return only the chosen rows, in that order."""
        return Flows(self.demand[chosen], self.site[chosen], self.share[chosen])

    def part_of(self, amounts: Floats) -> Floats:
        """Return how much each flow carries of amounts[demand], such as weights or loads."""
        return amounts[self.demand] * self.share

    def largest(self) -> Ints:
        """Return the row of each point's largest share, in order of demand."""
        order = np.lexsort((-self.share, self.demand))
        return order[np.unique(self.demand[order], return_index=True)[1]]

    def assignment(self, demand: int) -> Ints:
        """Return, for each of that many points, the site of its largest share, or -1 if it has none."""
        sites = np.full(demand, -1, np.int64)
        rows = self.largest()
        sites[self.demand[rows]] = self.site[rows]
        return sites


def joined(*parts: Flows) -> Flows:
    """Return the flows of all the parts in order of demand and site, with the shares of a repeated pair added up."""
    demand, site, share = map(np.concatenate, zip(*parts, strict=True))
    width = int(site.max(initial=0)) + 1  # Each pair is packed into one number, demand * width + site.
    pairs, row = np.unique(demand.astype(np.int64) * width + site, return_inverse=True)
    return Flows(pairs // width, pairs % width, totals(row, share))
