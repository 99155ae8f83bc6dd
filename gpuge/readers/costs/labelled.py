"""A matrix of costs with its IDs: what every layout is read into."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats
from gpuge.errors import InputError
from gpuge.readers.costs.matrices import DEMAND, SITES, Grid, first_cell, taken
from gpuge.readers.findings import BY_KEY, NOT_USED, Findings
from gpuge.readers.locations.roles import Roles
from gpuge.readers.questions import Choice
from gpuge.readers.sources import Matrix
from gpuge.readers.tables.cells import as_column, is_among
from gpuge.readers.tables.table import MOST_OFFERED

MARKED = -np.inf  # A cell that holds a dash or a cross, until it is known what that means.


class ReadingContext(NamedTuple):
    """What a cost table is read with."""

    source: Matrix
    demand: Roles | None
    sites: Roles | None


@dataclass(frozen=True)
class Labelled:
    matrix: Grid
    ids: tuple[Any, Any]  # Of the demand and the sites, as Arrow text.
    found: Findings
    numbered: tuple[bool, bool] = (False, False)  # The file has no IDs for that axis, so they count from 1.
    transposed: bool = False  # The file's rows are the sites.
    weights: Floats | None = None  # If the table itself holds them, and there is no demand table.
    points: tuple[Floats | None, Floats | None] = (None, None)  # Longitudes and latitudes, if a router gave them.
    marks: tuple[str, ...] = ()  # The texts that MARKED cells hold.
    is_long: bool = False  # Such a table, cut off at some distance, may not mention a remote place at all.

    def names(self, axis: int, indices: Any) -> list[str]:
        return list(self.ids[axis].take(np.asarray(indices, np.int64)).to_pylist())

    def pair(self, demand: int, site: int) -> str:
        return f"{self.names(DEMAND, [demand])[0]!r} to {self.names(SITES, [site])[0]!r}"

    def first_pair(self, mask: NDArray[np.bool_]) -> str:
        return self.pair(*first_cell(self.matrix, mask))

    def part(self, axis: int) -> str:
        """Whether keys call the places on this axis `rows` or `columns`."""
        if (axis == SITES) == self.transposed:
            return "rows"
        return "columns"

    def roles(self, axis: int) -> dict[str, tuple[str, str]]:
        if self.part(axis) == "rows":
            return self.found.rows
        return self.found.columns

    def turned(self) -> "Labelled":
        """With the file's rows as the sites."""
        ids = self.ids[::-1]
        numbered = self.numbered[::-1]
        points = self.points[::-1]
        return replace(self, matrix=self.matrix.T, ids=ids, numbered=numbered, points=points, transposed=True)

    def leaving_out(self, axis: int, indices: Any) -> list[Choice]:
        """The choice of doing without some places, if they are few."""
        if not 0 < len(indices) <= min(MOST_OFFERED, self.matrix.shape[axis] - 1):
            return []
        names = self.names(axis, indices)
        meaning = f"to leave out {names[0]!r}" if len(names) == 1 else f"to leave out those {len(names)}"
        return [Choice(meaning, {f"ignore_{self.part(axis)}": names})]

    def without_ignored(self, source: Matrix) -> "Labelled":
        costs = self
        for axis in DEMAND, SITES:
            if (listed := source.listed(f"ignore_{self.part(axis)}")) and (
                gone := is_among(self.ids[axis], listed)
            ).any():
                if gone.all():
                    raise InputError(f"{self.found.source}: none is left of its {self.part(axis)}; ignore fewer")
                self.roles(axis).update(dict.fromkeys(self.names(axis, np.flatnonzero(gone)), (NOT_USED, BY_KEY)))
                costs = costs._kept(axis, ~gone)
        return costs

    def _kept(self, axis: int, stay: NDArray[np.bool_]) -> "Labelled":
        ids = list(self.ids)
        points = list(self.points)
        ids[axis] = ids[axis].filter(stay)
        if (own := points[axis]) is not None:
            points[axis] = own[stay]
        weights = self.weights[stay] if axis == DEMAND and self.weights is not None else self.weights
        kept = [np.arange(count) for count in self.matrix.shape]
        kept[axis] = np.flatnonzero(stay)
        matrix = taken(self.matrix, *kept)
        return replace(self, matrix=matrix, ids=(ids[0], ids[1]), points=(points[0], points[1]), weights=weights)


def counting_ids(count: int, first: int = 1) -> Any:
    return as_column(list(map(str, range(first, first + count))))
