"""Operations on a matrix of costs, whether it is dense or holds only the pairs that a table lists."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Flags, Floats, Ints, frozen
from gpuge.costs.dense import MatrixCosts
from gpuge.costs.sparse import SparseCosts
from gpuge.problem.checks import listed_pairs

# These are the axes of a matrix.
DEMAND = 0
SITES = 1
BYTES_PER_CELL = 24  # This much memory must be free for each cell before a dense matrix is built.
_LEAST_CELLS = 20_000_000  # A table can stay sparse from this many cells. Smaller ones are quicker dense.
_MOST_LISTED = 0.2  # It stays sparse if it lists at most this share of them.


@dataclass(frozen=True)
class Pairs:
    """A sparse matrix of costs in coordinate (COO) form. A cell that is not listed is inf, for no route."""

    ends: tuple[Ints, Ints]  # Each pair's demand point and site.
    costs: Floats  # [pairs]; a listed cost may be inf too.
    shape: tuple[int, int]

    def __len__(self) -> int:
        return self.shape[0]

    @property
    def size(self) -> int:
        """The number of cells, listed or not."""
        return self.shape[0] * self.shape[1]

    @property
    def T(self) -> "Pairs":
        return Pairs(self.ends[::-1], self.costs, self.shape[::-1])

    def only(self, kept: Flags) -> "Pairs":
        """Return the matrix with only the pairs in the mask kept[pairs]."""
        return replace(self, ends=(self.ends[DEMAND][kept], self.ends[SITES][kept]), costs=self.costs[kept])

    def joined(self, other: "Pairs") -> "Pairs":
        """Return the matrix with the other's pairs listed after these."""
        demand = np.concatenate([self.ends[DEMAND], other.ends[DEMAND]])
        sites = np.concatenate([self.ends[SITES], other.ends[SITES]])
        return replace(self, ends=(demand, sites), costs=np.concatenate([self.costs, other.costs]))

    def flat_indices(self) -> Ints:
        """Return each pair's index in the flat matrix."""
        return self.ends[DEMAND].astype(np.int64) * self.shape[SITES] + self.ends[SITES]


Grid = NDArray[Any] | Pairs  # [demand, sites]; inf means no route.


def stays_sparse(pairs: int, shape: tuple[int, int]) -> bool:
    """Return whether a table that lists this many pairs is kept as `Pairs`, and not made dense."""
    return shape[0] * shape[1] >= max(_LEAST_CELLS, pairs / _MOST_LISTED)


def as_costs(matrix: Grid) -> MatrixCosts | SparseCosts:
    """Return the matrix in the form that a `Problem` holds."""
    if isinstance(matrix, Pairs):
        return listed_pairs(*matrix.ends, matrix.costs, matrix.shape)
    return MatrixCosts(frozen(np.ascontiguousarray(matrix)))


def values(matrix: Grid) -> NDArray[Any]:
    """Return the cells that are held, as [demand, sites] or [pairs]. A *mask* has this shape."""
    if isinstance(matrix, Pairs):
        return matrix.costs
    return matrix


def has_gaps(matrix: Grid) -> bool:
    """Return whether any cell lacks a finite cost."""
    held = values(matrix)
    return held.size < matrix.size or not (np.isfinite(held.max()) and np.isfinite(held.min()))


def tally(matrix: Grid, mask: Flags, axis: int) -> Ints:
    """Return, for each place on `axis`, how many of its cells are in the mask."""
    if isinstance(matrix, Pairs):
        return np.bincount(matrix.ends[axis][mask], minlength=matrix.shape[axis])
    return np.asarray(np.count_nonzero(mask, axis=1 - axis))


def cells(matrix: Grid, mask: Flags) -> tuple[Ints, Ints]:
    """Return the demand point and the site of each cell in the mask."""
    if isinstance(matrix, Pairs):
        return matrix.only(mask).ends
    rows, columns = np.nonzero(mask)
    return rows, columns


def first_cell(matrix: Grid, mask: Flags) -> tuple[int, int]:
    """Return the row and the column of the mask's first cell, going row by row."""
    if isinstance(matrix, Pairs):
        flat_index = matrix.only(mask).flat_indices().min()
    else:
        flat_index = mask.argmax()
    return divmod(int(flat_index), matrix.shape[1])


def off_diagonal(square: Grid, mask: Flags) -> Flags:
    """Return the mask without the cells on the diagonal."""
    if isinstance(square, Pairs):
        return mask & np.not_equal(*square.ends)
    return mask & ~np.eye(len(square), dtype=bool)


def diagonal_costs(matrix: Grid, rows: Ints) -> NDArray[Any]:
    """Return, as [sites], the cost to each site from the demand point rows[site]. It is inf where that is -1."""
    if not isinstance(matrix, Pairs):
        return np.where(rows >= 0, matrix[rows, np.arange(len(rows))], np.inf)
    diagonal = matrix.only(rows[matrix.ends[SITES]] == matrix.ends[DEMAND])
    costs = np.full(len(rows), np.inf)
    costs[diagonal.ends[SITES]] = diagonal.costs
    return costs


def with_zeros(matrix: Grid, rows: Ints) -> Grid:
    """Return a copy with a cost of 0 to each site from the demand point rows[site], where that is not -1."""
    sites = np.flatnonzero(rows >= 0)
    if isinstance(matrix, Pairs):
        zeros = Pairs((rows[sites], sites), np.zeros(len(sites)), matrix.shape)
        return matrix.only(rows[matrix.ends[SITES]] != matrix.ends[DEMAND]).joined(zeros)
    matrix = matrix.copy()
    matrix[rows[sites], sites] = 0
    return matrix


def with_more_demand(matrix: Grid, count: int) -> Grid:
    """Return the matrix with `count` more rows, for demand that has no routes."""
    if isinstance(matrix, Pairs):
        return replace(matrix, shape=(len(matrix) + count, matrix.shape[SITES]))
    return np.vstack([matrix, np.full((count, matrix.shape[SITES]), np.inf, matrix.dtype)])


def submatrix(matrix: Grid, demand: Ints, sites: Ints) -> Grid:
    """Return the matrix of only these demand points and sites, in this order."""
    if not isinstance(matrix, Pairs):
        return matrix[np.ix_(demand, sites)]
    ends = []
    for axis, kept in enumerate((demand, sites)):
        new_index = np.full(matrix.shape[axis], -1, np.int32)
        new_index[kept] = np.arange(len(kept))
        ends.append(new_index[matrix.ends[axis]])
    renumbered = Pairs((ends[DEMAND], ends[SITES]), matrix.costs, (len(demand), len(sites)))
    return renumbered.only(np.minimum(*ends) >= 0)


def has_both_ways(square: Grid) -> bool:
    """Return whether any two places have a cost in each direction."""
    given = off_diagonal(square, np.isfinite(values(square)))
    if not isinstance(square, Pairs):
        return bool((given & given.T).any())
    routes = square.only(given)
    indices = np.sort(np.concatenate([routes.flat_indices(), routes.T.flat_indices()]))
    return bool((indices[1:] == indices[:-1]).any())


def with_ways_back(matrix: Grid, site_places: Ints, places: int) -> Grid:
    """Return the costs as [places, places], with each gap filled from the other direction if that has a cost.

    The demand points are the first places, and site_places[sites] says which place each site is.
    """
    if not isinstance(matrix, Pairs):
        full = np.full((places, places), np.inf, matrix.dtype)
        full[: len(matrix), site_places] = matrix
        return np.where(np.isfinite(full) | ~np.isfinite(full.T), full, full.T)
    square = Pairs((matrix.ends[DEMAND], site_places[matrix.ends[SITES]]), matrix.costs, (places, places))
    given = square.only(np.isfinite(square.costs))
    # Each cell keeps the first of these that it has: a given cost, the cost of the way back, or a listed gap.
    by_priority = given.joined(given.T).joined(square.only(~np.isfinite(square.costs)))
    is_first = np.zeros(len(by_priority.costs), bool)
    _, first_listings = np.unique(by_priority.flat_indices(), return_index=True)
    is_first[first_listings] = True
    return by_priority.only(is_first)
