"""A matrix of costs with its IDs, into which every layout is read."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats
from gpuge.errors import InputError
from gpuge.readers.costs.matrices import DEMAND, SITES, Grid, first_cell, submatrix
from gpuge.readers.findings import BY_KEY, NOT_USED, Findings
from gpuge.readers.locations.roles import Roles
from gpuge.readers.questions import Choice
from gpuge.readers.sources import Matrix
from gpuge.readers.tables.cells import as_column, is_among
from gpuge.readers.tables.table import MOST_OFFERED

MARKED = -np.inf  # This stands for a cell that holds a dash or a cross, until it is known what that means.


class ReadingContext(NamedTuple):
    """What a cost table is read with: the user's keys, and the tables of demand and sites if there are any."""

    source: Matrix
    demand: Roles | None
    sites: Roles | None


@dataclass(frozen=True)
class Labelled:
    """A matrix of costs as [demand, sites], with its IDs. A field that is a pair is indexed by `DEMAND` or `SITES`."""

    matrix: Grid
    ids: tuple[Any, Any]
    """The IDs of the demand and of the sites, as Arrow text."""
    found: Findings
    numbered: tuple[bool, bool] = (False, False)
    """Whether the file has no IDs for each axis, so that they count from 1."""
    transposed: bool = False
    """Whether the file's rows are the sites."""
    weights: Floats | None = None
    """The demand's weights, if the table itself holds them and there is no demand table."""
    points: tuple[Floats | None, Floats | None] = (None, None)
    """The longitudes and latitudes of the places on each axis, if a router gave them."""
    marks: tuple[str, ...] = ()
    """The texts that MARKED cells hold."""
    is_long: bool = False
    """Whether the table is long. Such a table, cut off at some distance, may not mention a remote place at all."""

    def names(self, axis: int, indices: Any) -> list[str]:
        """Return the IDs of some places on an axis."""
        return list(self.ids[axis].take(np.asarray(indices, np.int64)).to_pylist())

    def pair_text(self, demand: int, site: int) -> str:
        """Return a pair as messages name it: 'Ash' to 'North'."""
        return f"{self.names(DEMAND, [demand])[0]!r} to {self.names(SITES, [site])[0]!r}"

    def first_pair_text(self, mask: NDArray[np.bool_]) -> str:
        """Return the first pair in a mask of the cells, as messages name it."""
        return self.pair_text(*first_cell(self.matrix, mask))

    def part(self, axis: int) -> str:
        """Return what keys call the places on this axis: `rows` or `columns`."""
        if (axis == SITES) == self.transposed:
            return "rows"
        return "columns"

    def roles(self, axis: int) -> dict[str, tuple[str, str]]:
        """Return the roles that are recorded for the file's rows or its columns, whichever this axis is."""
        if self.part(axis) == "rows":
            return self.found.rows
        return self.found.columns

    def with_rows_as_sites(self) -> "Labelled":
        """Return the transposed costs, in which the file's rows are the sites."""
        ids = self.ids[::-1]
        numbered = self.numbered[::-1]
        points = self.points[::-1]
        return replace(self, matrix=self.matrix.T, ids=ids, numbered=numbered, points=points, transposed=True)

    def leaving_out(self, axis: int, indices: Any) -> list[Choice]:
        """Return the choice of doing without some places if they are few, and otherwise no choice."""
        if not 0 < len(indices) <= min(MOST_OFFERED, self.matrix.shape[axis] - 1):
            return []
        names = self.names(axis, indices)
        if len(names) == 1:
            meaning = f"to leave out {names[0]!r}"
        else:
            meaning = f"to leave out those {len(names)}"
        return [Choice(meaning, {f"ignore_{self.part(axis)}": names})]

    def without_ignored(self, source: Matrix) -> "Labelled":
        """Return the costs without the places that `problem.ignore_rows` and `problem.ignore_columns` name."""
        costs = self
        for axis in DEMAND, SITES:
            listed = source.listed(f"ignore_{self.part(axis)}")
            if not listed:
                continue
            ignored = is_among(self.ids[axis], listed)
            if not ignored.any():
                continue
            if ignored.all():
                raise InputError(f"{self.found.source}: none is left of its {self.part(axis)}; ignore fewer")
            self.roles(axis).update(dict.fromkeys(self.names(axis, np.flatnonzero(ignored)), (NOT_USED, BY_KEY)))
            costs = costs._only(axis, ~ignored)
        return costs

    def _only(self, axis: int, kept: NDArray[np.bool_]) -> "Labelled":
        """Return the costs with only those places on an axis that the mask `kept` has."""
        ids = list(self.ids)
        ids[axis] = ids[axis].filter(kept)
        points = list(self.points)
        axis_points = points[axis]
        if axis_points is not None:
            points[axis] = axis_points[kept]
        weights = self.weights
        if axis == DEMAND and weights is not None:
            weights = weights[kept]
        indices = [np.arange(count) for count in self.matrix.shape]
        indices[axis] = np.flatnonzero(kept)
        matrix = submatrix(self.matrix, *indices)
        return replace(self, matrix=matrix, ids=(ids[0], ids[1]), points=(points[0], points[1]), weights=weights)


def counting_ids(count: int, first: int = 1) -> Any:
    """Return `count` IDs that count up from `first`, as Arrow text."""
    return as_column(list(map(str, range(first, first + count))))
