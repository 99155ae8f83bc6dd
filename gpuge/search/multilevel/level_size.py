"""How large each level of the ladder is."""

import math

from gpuge.neighbours.candidate_lists import first_entries
from gpuge.system.memory import available_bytes

# The first level: this many cells of demand, and sites from this many cells. Each is a least, and a number per median.
_FIRST_CELLS = (3000, 12)
_FIRST_SPREAD = (200, 4)
_SITES_PER_SPREAD = 2.5  # About the most that `Levels.thinned` gives.
# Cells are cheaper than sites, and either error falls in proportion to their number.
_MORE_CELLS = 4
_MORE_SITES = 2
_FAR_TOO_THIN = 0.04  # If thinning takes more than this share from the bound, the sites grow twice.
_CLEARLY = 2  # Times the other, for one error to be the only one worth mending.
_LAST_LEAP = 4  # The last level is taken once it has at most this many times the entries of the next.
# A level starts with no more list entries than the larger of these. Where towns make the lists grow, and with their
# copies, 24 million take up to 2 GB. Forty for each point are enough for a median to every ten sites.
_MOST_ENTRIES = 24_000_000
_MOST_ENTRIES_PER_POINT = 40
# A ladder that is stuck at a poor gap may take this many, if there are these bytes free for each.
_POOR_GAP = 0.01
_LAST_RESORT_ENTRIES = 48_000_000
_BYTES_PER_ENTRY = 80
_GENERATIONS = 3  # Fewer leave a level's prices too rough.
_CHEAP_PASS = 1e9  # Pairs: about a second's worth. Beyond it, sites are priced in boxes, if that saves enough.
# The latter take a few percent from the bound.
_BOXES_PER_SPREAD = 4
_BOXES_PER_MEDIAN = 48
_BOX_COST = 6  # In sites.
_REACH = 2  # A pass looks at this many medians' shares of the sites for each point.


class LevelSize:
    def __init__(
        self, points: int, most_cells: int, sites: int, p: int, keep_all_sites: bool, share: float = 1
    ) -> None:
        """`keep_all_sites` is followed if memory allows. Only a `share` of the sites can matter to a point."""
        self._points = points
        self._most_cells = most_cells
        self._p = p
        self._share = share
        self._most_entries = max(_MOST_ENTRIES, _MOST_ENTRIES_PER_POINT * points)
        self.sites = sites  # Of the whole problem, that are not ruled out.
        cells, self.spread = (max(least, each * p) for least, each in (_FIRST_CELLS, _FIRST_SPREAD))
        self.cells = self._possible(cells)
        if keep_all_sites and self._fits(self.cells, math.inf):
            self.spread = sites
        self.generations = _GENERATIONS

    @property
    def is_thinned(self) -> bool:
        return self.sites > _SITES_PER_SPREAD * self.spread

    @property
    def is_last(self) -> bool:
        """Whether to take all demand and all sites instead."""
        is_near = self._entries(self._points, math.inf) <= _LAST_LEAP * self._entries(self.cells, self.spread)
        return is_near and self._fits(self._points, math.inf)

    @property
    def boxes(self) -> int | None:
        """How many to price the sites in; None prices each."""
        boxes = max(_BOXES_PER_SPREAD * self.spread, _BOXES_PER_MEDIAN * self._p)
        is_long = _REACH * self._points * self.sites / self._p > _CHEAP_PASS
        if is_long and self.sites > _BOX_COST * boxes:
            return boxes
        return None

    def pairs(self, demand: int) -> float:
        """About how many a pass over that much demand costs."""
        return _REACH * demand * (_BOX_COST * self.boxes if self.boxes else self.sites) / self._p

    def grow(self, thinning: float, merging: float, gap: float) -> None:
        """Mend whichever took the larger share from the bound. A level that cannot grow gets more generations."""
        before = (self.cells, self.spread)
        is_thinned = self.is_thinned
        finer = self._possible(_MORE_CELLS * self.cells)
        wanted = (finer, self.spread) if merging >= thinning else (self.cells, _MORE_SITES * self.spread)
        if gap > _POOR_GAP and not self._fits(*wanted) and available_bytes() > _BYTES_PER_ENTRY * _LAST_RESORT_ENTRIES:
            self._most_entries = max(self._most_entries, _LAST_RESORT_ENTRIES)
        if (not is_thinned or _CLEARLY * merging >= thinning) and self._fits(finer, self.spread):
            self.cells = finer
        if is_thinned and (_CLEARLY * thinning >= merging or (self.cells, self.spread) == before):
            for _ in range(2 if thinning > _FAR_TOO_THIN else 1):
                if self._fits(self.cells, _MORE_SITES * self.spread):
                    self.spread *= _MORE_SITES
        if (self.cells, self.spread) == before:
            self.generations += 1

    def _possible(self, cells: int) -> int:
        if cells <= self._most_cells:
            return cells
        return self._points

    def _entries(self, cells: int, spread: float) -> int:
        return first_entries(cells, int(min(self.sites, _SITES_PER_SPREAD * spread)), self._p, self._share)

    def _fits(self, cells: int, spread: float) -> bool:
        return self._entries(cells, spread) <= self._most_entries
