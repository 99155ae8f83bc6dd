"""What the readers do to a matrix of costs, whether it holds every cell or only the pairs that a table lists."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Flags, Floats, Ints, frozen
from gpuge.costs.dense import MatrixCosts
from gpuge.costs.sparse import SparseCosts
from gpuge.problem.checks import listed_pairs

# The axes.
DEMAND = 0
SITES = 1
# A table stays sparse from this many cells, if it lists at most this share of them. Smaller ones are quicker dense.
_LEAST_CELLS = 20_000_000
_MOST_LISTED = 0.2


@dataclass(frozen=True)
class Pairs:
    """Every other cell is inf. A listed one may be too."""

    ends: tuple[Ints, Ints]  # Each pair's demand point and site.
    costs: Floats
    shape: tuple[int, int]

    def __len__(self) -> int:
        return self.shape[0]

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def T(self) -> "Pairs":
        return Pairs(self.ends[::-1], self.costs, self.shape[::-1])

    def only(self, kept: Flags) -> "Pairs":
        return replace(self, ends=(self.ends[DEMAND][kept], self.ends[SITES][kept]), costs=self.costs[kept])

    def joined(self, other: "Pairs") -> "Pairs":
        demand, sites = map(np.concatenate, zip(self.ends, other.ends, strict=True))
        return replace(self, ends=(demand, sites), costs=np.concatenate([self.costs, other.costs]))

    def keys(self) -> Ints:
        """Each pair's place in the flat matrix."""
        return self.ends[DEMAND].astype(np.int64) * self.shape[SITES] + self.ends[SITES]


Grid = NDArray[Any] | Pairs  # [demand, sites]; inf means no route.


def stays_sparse(pairs: int, shape: tuple[int, int]) -> bool:
    return shape[0] * shape[1] >= max(_LEAST_CELLS, pairs / _MOST_LISTED)


def as_costs(matrix: Grid) -> MatrixCosts | SparseCosts:
    if isinstance(matrix, Pairs):
        return listed_pairs(*matrix.ends, matrix.costs, matrix.shape)
    return MatrixCosts(frozen(np.ascontiguousarray(matrix)))


def values(matrix: Grid) -> NDArray[Any]:
    """The cells that are held. A *mask* has this shape."""
    if isinstance(matrix, Pairs):
        return matrix.costs
    return matrix


def has_gaps(matrix: Grid) -> bool:
    held = values(matrix)
    return held.size < matrix.size or not (np.isfinite(held.max()) and np.isfinite(held.min()))


def tally(matrix: Grid, mask: Flags, axis: int) -> Ints:
    """For each place on `axis`, how many of its cells are in the mask."""
    if isinstance(matrix, Pairs):
        return np.bincount(matrix.ends[axis][mask], minlength=matrix.shape[axis])
    return np.asarray(np.count_nonzero(mask, axis=1 - axis))


def cells(matrix: Grid, mask: Flags) -> tuple[Ints, Ints]:
    """The demand points and the sites of those in the mask."""
    rows, columns = matrix.only(mask).ends if isinstance(matrix, Pairs) else np.nonzero(mask)
    return rows, columns


def first_cell(matrix: Grid, mask: Flags) -> tuple[int, int]:
    return divmod(int(matrix.only(mask).keys().min() if isinstance(matrix, Pairs) else mask.argmax()), matrix.shape[1])


def off_diagonal(matrix: Grid, mask: Flags) -> Flags:
    """Of a square matrix."""
    return mask & (np.not_equal(*matrix.ends) if isinstance(matrix, Pairs) else ~np.eye(len(matrix), dtype=bool))


def own_costs(matrix: Grid, rows: Ints) -> NDArray[Any]:
    """[sites]: the cost to each from its own of rows[sites]; inf where that is -1."""
    if not isinstance(matrix, Pairs):
        return np.where(rows >= 0, matrix[rows, np.arange(len(rows))], np.inf)
    own = matrix.only(rows[matrix.ends[SITES]] == matrix.ends[DEMAND])
    costs = np.full(len(rows), np.inf)
    costs[own.ends[SITES]] = own.costs
    return costs


def with_zeros(matrix: Grid, rows: Ints) -> Grid:
    """With a cost of 0 to each site from its own of rows[sites], where that is not -1."""
    sites = np.flatnonzero(rows >= 0)
    if isinstance(matrix, Pairs):
        zeros = Pairs((rows[sites], sites), np.zeros(len(sites)), matrix.shape)
        return matrix.only(rows[matrix.ends[SITES]] != matrix.ends[DEMAND]).joined(zeros)
    matrix = matrix.copy()
    matrix[rows[sites], sites] = 0
    return matrix


def with_more_demand(matrix: Grid, count: int) -> Grid:
    """It has no routes."""
    if isinstance(matrix, Pairs):
        return replace(matrix, shape=(len(matrix) + count, matrix.shape[SITES]))
    return np.vstack([matrix, np.full((count, matrix.shape[SITES]), np.inf, matrix.dtype)])


def taken(matrix: Grid, demand: Ints, sites: Ints) -> Grid:
    """Only those, in that order."""
    if not isinstance(matrix, Pairs):
        return matrix[np.ix_(demand, sites)]
    ends = []
    for axis, kept in enumerate((demand, sites)):
        place = np.full(matrix.shape[axis], -1, np.int32)
        place[kept] = np.arange(len(kept))
        ends.append(place[matrix.ends[axis]])
    return Pairs((ends[0], ends[1]), matrix.costs, (len(demand), len(sites))).only(np.minimum(*ends) >= 0)


def has_both_ways(square: Grid) -> bool:
    """Whether any two places have a cost in each direction."""
    given = off_diagonal(square, np.isfinite(values(square)))
    if not isinstance(square, Pairs):
        return bool((given & given.T).any())
    keys = np.sort(np.concatenate([square.only(given).keys(), square.only(given).T.keys()]))
    return bool((keys[1:] == keys[:-1]).any())


def with_ways_back(matrix: Grid, site_places: Ints, places: int) -> Grid:
    """Square, with the sites at site_places[sites], and each gap filled from the other direction if that has a cost."""
    if not isinstance(matrix, Pairs):
        full = np.full((places, places), np.inf, matrix.dtype)
        full[: len(matrix), site_places] = matrix
        return np.where(np.isfinite(full) | ~np.isfinite(full.T), full, full.T)
    square = Pairs((matrix.ends[DEMAND], site_places[matrix.ends[SITES]]), matrix.costs, (places, places))
    given = square.only(np.isfinite(square.costs))
    in_turn = given.joined(given.T).joined(square.only(~np.isfinite(square.costs)))
    first = np.zeros(len(in_turn.costs), bool)
    first[np.unique(in_turn.keys(), return_index=True)[1]] = True
    return in_turn.only(first)
