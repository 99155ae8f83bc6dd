"""Who goes where, when that is not simply the nearest site."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, totals


class Flows(NamedTuple):
    """A row for each demand point and site that serves some of it. Both are indices from 0."""

    demand: Ints
    site: Ints
    share: Floats  # Of that point. They add up to 1.

    def rows(self, chosen: Ints) -> "Flows":
        return Flows(self.demand[chosen], self.site[chosen], self.share[chosen])

    def largest(self) -> Ints:
        """The row of each point's largest share, in order of demand."""
        order = np.lexsort((-self.share, self.demand))
        return order[np.unique(self.demand[order], return_index=True)[1]]

    def assignment(self, demand: int) -> Ints:
        """[demand]: the site of each point's largest share, or -1."""
        sites, rows = np.full(demand, -1, np.int64), self.largest()
        sites[self.demand[rows]] = self.site[rows]
        return sites


def joined(*parts: Flows) -> Flows:
    """In order of demand and site, with each pair once."""
    demand, site, share = map(np.concatenate, zip(*parts, strict=True))
    width = int(site.max(initial=0)) + 1
    pairs, row = np.unique(demand.astype(np.int64) * width + site, return_inverse=True)
    return Flows(pairs // width, pairs % width, totals(row, share))
