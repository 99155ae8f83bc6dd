"""How large each level of the multilevel scheme is.

A level has two sizes: the number of aggregates into which the demand is merged, and the number of cells from which
candidate sampling takes its sites. Each grows when it is what holds the bound back, by these measures:

- The *sampling error* is how far the level's bound falls when all sites are let in, at the same multipliers.
- The *aggregation error* is how far the gap then widens when the points take the place of their aggregates.

A *pass* computes the reduced costs of all sites, site by site as in `bounds/full_pass.py`, or for a *box* of nearby
sites at a time as in `bounds/site_boxes.py`. A median's *share* of the sites is their number divided by p.
"""

import math
from dataclasses import dataclass

from gpuge.neighbours.candidate_lists import first_entries
from gpuge.system.memory import available_bytes


@dataclass(frozen=True)
class LevelSizeTuning:
    least_aggregates: int = 3000
    """The first level has at least this many aggregates of demand."""
    aggregates_per_median: int = 12
    """It also has at least this many for each median."""
    least_sampling_cells: int = 200
    """The first level's sites are sampled from at least this many cells."""
    sampling_cells_per_median: int = 4
    """They are also sampled from at least this many for each median."""
    sites_per_sampling_cell: float = 2.5
    """`Levels.sample_candidates` takes up to two sites from each cell, and one of the best overall for every two."""
    aggregate_growth: int = 4
    """The number of aggregates grows by this factor. They are cheaper than sites, so it is the larger of the two."""
    sampling_growth: int = 2
    """The number of sampling cells grows by this factor."""
    large_sampling_error: float = 0.04
    """With a larger sampling error, that factor is applied twice."""
    dominant_error_ratio: int = 2
    """An error that is more than this many times the other is the only one worth mending."""
    last_level_ratio: float = 4
    """The last level is taken once it has at most this many times the list entries of the next."""
    most_entries: int = 24_000_000
    """A level starts with no more list entries. Where towns make the lists grow, these and their copies take 2 GB."""
    most_entries_per_point: int = 40
    """It may have this many for each point, if that is more. They are enough for a median to every ten sites."""
    poor_gap: float = 0.01
    """A scheme that cannot grow while its gap is above this may take more memory, as a last resort."""
    last_resort_entries: int = 48_000_000
    """A level may then start with this many list entries."""
    free_bytes_per_entry: int = 80
    """The last resort is taken only if this many bytes are free for each of those entries."""
    generations: int = 3
    """A level is searched for this many generations. Fewer leave its Lagrange multipliers too rough."""
    most_pairs_without_boxes: float = 1e9
    """A pass over more pairs of a point and a site uses boxes, if that pays. This many take about a second."""
    boxes_per_sampling_cell: int = 4
    """There are at least this many boxes for each sampling cell."""
    boxes_per_median: int = 48
    """There are also at least this many for each median, which takes a few percent from the bound."""
    box_cost: int = 6
    """In a pass, a box takes as long as this many sites."""
    shares_in_reach: int = 2
    """For each point, a pass looks at this many medians' shares of the sites."""


TUNING = LevelSizeTuning()


class LevelSize:
    """The sizes of the present level, which `grow` turns into those of the next.

    `n_sites` counts the sites of the whole problem that are not ruled out. The scheme keeps it up to date.
    """

    def __init__(
        self, n_points: int, most_aggregates: int, n_sites: int, p: int, keep_all_sites: bool, share: float = 1
    ) -> None:
        """Size the first level. With `keep_all_sites` it is not sampled, if memory allows.

        `share` is the fraction of the sites that are within the cut-off of an average point.
        """
        self._n_points = n_points
        self._most_aggregates = most_aggregates
        self._p = p
        self._share = share
        self._most_entries = max(TUNING.most_entries, TUNING.most_entries_per_point * n_points)
        self.n_sites = n_sites
        self.n_aggregates = self._or_all_points(max(TUNING.least_aggregates, TUNING.aggregates_per_median * p))
        self.n_sampling_cells = max(TUNING.least_sampling_cells, TUNING.sampling_cells_per_median * p)
        if keep_all_sites and self._fits(self.n_aggregates, math.inf):
            self.n_sampling_cells = n_sites
        self.generations = TUNING.generations

    @property
    def is_sampled(self) -> bool:
        """Whether the level has only a sample of the sites."""
        return self.n_sites > TUNING.sites_per_sampling_cell * self.n_sampling_cells

    @property
    def is_last(self) -> bool:
        """Whether to take all demand and all sites instead of a level of these sizes."""
        full_entries = self._entries(self._n_points, math.inf)
        level_entries = self._entries(self.n_aggregates, self.n_sampling_cells)
        return full_entries <= TUNING.last_level_ratio * level_entries and self._fits(self._n_points, math.inf)

    @property
    def n_boxes(self) -> int | None:
        """The number of boxes in which a pass bounds the sites' reduced costs, or None if it computes each site's."""
        n_boxes = max(TUNING.boxes_per_sampling_cell * self.n_sampling_cells, TUNING.boxes_per_median * self._p)
        pairs_without_boxes = TUNING.shares_in_reach * self._n_points * self.n_sites / self._p
        if pairs_without_boxes > TUNING.most_pairs_without_boxes and self.n_sites > TUNING.box_cost * n_boxes:
            return n_boxes
        return None

    def pairs(self, n_demand: int) -> float:
        """Return about how many pairs of a point and a site a pass over this many demand points costs."""
        if n_boxes := self.n_boxes:
            cost_in_sites = TUNING.box_cost * n_boxes
        else:
            cost_in_sites = self.n_sites
        return TUNING.shares_in_reach * n_demand * cost_in_sites / self._p

    def grow(self, sampling_error: float, aggregation_error: float, gap: float) -> None:
        """Grow whichever size took more from the bound, or both. A level that cannot grow gets more generations.

        The two errors and the gap are shares of the incumbent's cost.
        """
        sizes_before = (self.n_aggregates, self.n_sampling_cells)
        is_sampled = self.is_sampled
        more_aggregates = self._or_all_points(TUNING.aggregate_growth * self.n_aggregates)
        if aggregation_error >= sampling_error:
            wanted_fits = self._fits(more_aggregates, self.n_sampling_cells)
        else:
            wanted_fits = self._fits(self.n_aggregates, TUNING.sampling_growth * self.n_sampling_cells)
        if gap > TUNING.poor_gap and not wanted_fits:
            self._allow_more_memory()

        aggregation_matters = not is_sampled or TUNING.dominant_error_ratio * aggregation_error >= sampling_error
        if aggregation_matters and self._fits(more_aggregates, self.n_sampling_cells):
            self.n_aggregates = more_aggregates

        sampling_matters = TUNING.dominant_error_ratio * sampling_error >= aggregation_error
        if is_sampled and (sampling_matters or (self.n_aggregates, self.n_sampling_cells) == sizes_before):
            self._grow_sample()
            if sampling_error > TUNING.large_sampling_error:
                self._grow_sample()

        if (self.n_aggregates, self.n_sampling_cells) == sizes_before:
            self.generations += 1

    def _allow_more_memory(self) -> None:
        """Raise the limit on list entries to that of the last resort, if enough memory is free."""
        if available_bytes() > TUNING.free_bytes_per_entry * TUNING.last_resort_entries:
            self._most_entries = max(self._most_entries, TUNING.last_resort_entries)

    def _grow_sample(self) -> None:
        """Sample the sites from more cells, if their lists would fit."""
        more_cells = TUNING.sampling_growth * self.n_sampling_cells
        if self._fits(self.n_aggregates, more_cells):
            self.n_sampling_cells = more_cells

    def _or_all_points(self, n_aggregates: int) -> int:
        """Return `n_aggregates`, or the number of points if there cannot be so many aggregates."""
        if n_aggregates <= self._most_aggregates:
            return n_aggregates
        return self._n_points

    def _entries(self, n_aggregates: int, n_sampling_cells: float) -> int:
        """Return how many list entries a level of these sizes starts with. Infinitely many cells give all sites."""
        n_sites = int(min(self.n_sites, TUNING.sites_per_sampling_cell * n_sampling_cells))
        return first_entries(n_aggregates, n_sites, self._p, self._share)

    def _fits(self, n_aggregates: int, n_sampling_cells: float) -> bool:
        return self._entries(n_aggregates, n_sampling_cells) <= self._most_entries
