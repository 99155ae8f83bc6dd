"""Completes a table whose sites are also its demand points: a place serves itself, and an absent half is mirrored.

A *chart* is such a table, like the triangle of distances in a road atlas. Throughout, rows[sites] gives the demand
point that each site is, or -1, and `same_places` says whether equal IDs are known to mean the same place.
"""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from gpuge.arrays import Flags, Ints
from gpuge.errors import InputError, listing
from gpuge.readers.costs.labelled import Labelled
from gpuge.readers.costs.matrices import (
    BYTES_PER_CELL,
    DEMAND,
    SITES,
    Grid,
    Pairs,
    cells,
    diagonal_costs,
    has_both_ways,
    has_gaps,
    submatrix,
    values,
    with_ways_back,
    with_zeros,
)
from gpuge.readers.locations.joins import positions
from gpuge.readers.questions import Choice, Question
from gpuge.readers.sources import Matrix
from gpuge.readers.tables.cells import as_column
from gpuge.system.memory import require_memory

_SAME = Choice("if its rows and columns are the same places", {"same_places": True})
_DIFFERENT = Choice("if a gap always means no route", {"same_places": False})


@dataclass(frozen=True)
class SquareTableTuning:
    accident: float = 0.01
    """Below this chance, gaps did not fall on the diagonal by accident."""
    dense: float = 0.75
    """From this share of all pairs, it is no accident that each is given only one way."""
    both_ways: int = 5
    """Nor is it one if chance would give this many pairs both ways."""
    both_ways_numbered: int = 20
    """It takes this many between numbered places, which may be unrelated."""
    least_overlap: float = 0.6
    """A table that gives each pair once has at least this share of its places on both sides."""
    most_respelt: int = 20_000
    """Up to this many IDs are compared loosely, which is done in Python."""
    most_digits: int = 9
    """An ID with more digits than this does not merely count."""


TUNING = SquareTableTuning()


def completed(costs: Labelled, source: Matrix) -> Labelled:
    """Return the costs with the absent half and diagonal of a chart filled in. Any other table is left as it is."""
    matrix = costs.matrix
    is_square = not isinstance(matrix, Pairs) and matrix.shape[0] == matrix.shape[1]
    many_zeros = is_square and 3 * np.count_nonzero(values(matrix)) <= 2 * matrix.size
    if source.same_places is False or not (many_zeros or source.mirror or has_gaps(matrix)):
        return costs
    rows, same_places = _rows_of_sites(costs, source)
    if (rows < 0).all():
        if source.same_places or source.mirror:
            raise InputError(
                f"{costs.found.source}: it is not square, and no site has the ID of a demand point; "
                "drop problem.same_places and problem.mirror"
            )
        return costs
    same_places = same_places or bool(source.same_places)
    if source.mirror is not False and (mirrored := _mirrored(costs, rows, same_places, source)):
        costs = mirrored
        same_places = True
        rows = np.arange(len(mirrored.matrix))
    return _with_diagonal(costs, rows, same_places, source)


def _rows_of_sites(costs: Labelled, source: Matrix) -> tuple[Ints, bool]:
    """Return, for each site, the demand point that has its ID, or -1; and whether equal IDs mean the same place."""
    demand, sites = costs.ids
    rows = positions(sites, demand)
    if (rows < 0).any() and len(demand) + len(sites) <= TUNING.most_respelt:
        loose_sites = list(map(_respelt, sites.to_pylist()))
        loose_demand = list(map(_respelt, demand.to_pylist()))
        if len(set(loose_sites)) == len(sites) and len(set(loose_demand)) == len(demand):
            loose_rows = positions(as_column(loose_sites), as_column(loose_demand))
            if np.count_nonzero(loose_rows >= 0) > np.count_nonzero(rows >= 0):
                rows = loose_rows
    if _is_misspelt(costs, rows):
        return np.arange(len(sites)), True
    if (rows >= 0).any() or len(demand) != len(sites):
        return rows, not (_only_count(demand) and _only_count(sites))
    # The columns of a chart are often abbreviated.
    if source.same_places or source.mirror:
        return np.arange(len(sites)), True
    if len(demand) > 3 and _has_gaps_of_a_chart(costs.matrix):
        text = "its rows and columns have different names, but its gaps are those of a chart between the same places"
        raise Question(f"{costs.found.source}: {text}", [_SAME, _DIFFERENT])
    return rows, False


def _has_gaps_of_a_chart(square: Grid) -> bool:
    """Return whether the matrix lacks its diagonal and little else, or lacks all of one half."""
    given = np.isfinite(values(square))
    n_given = np.count_nonzero(given)
    places = len(square)
    has_few_gaps = square.size - n_given < 2 * places
    if has_few_gaps and not np.isfinite(diagonal_costs(square, np.arange(places))).any():
        return True
    if 2 * n_given > square.size + places:
        return False
    rows, columns = cells(square, given)
    return bool((rows <= columns).all() or (rows >= columns).all())


def _is_misspelt(costs: Labelled, rows: Ints) -> bool:
    """Return whether a chart's rows and columns are in one order, though a few are spelt in two ways. If so, warn."""
    matrix = costs.matrix
    unmatched = np.flatnonzero(rows < 0)
    in_order = len(matrix) == len(rows) and ((rows < 0) | (rows == np.arange(len(rows)))).all()
    if not (in_order and 0 < len(unmatched) < len(rows) / 2) or not has_gaps(matrix):
        return False
    diagonal = diagonal_costs(matrix, np.arange(len(rows)))[unmatched]
    if (diagonal[np.isfinite(diagonal)] > 0).any():
        return False
    spellings = costs.names(DEMAND, unmatched[:1]) + costs.names(SITES, unmatched[:1])
    costs.found.warn(f"{listing(spellings)} are taken as one place, as they meet on the diagonal", _DIFFERENT)
    return True


def _respelt(text: str) -> str:
    """Return an ID without what R changes. It turns the column names 101 and `Kiln Yard` into X101 and Kiln.Yard."""
    return re.sub(r"^x(?=\d)|(?<=\D)\W|\W(?=\D)|_", "", text.casefold())


def _only_count(ids: Any) -> bool:
    """Return whether the IDs merely number the places. Any two tables share such IDs."""
    if not pc.all(pc.ascii_is_decimal(ids)).as_py() or pc.max(pc.binary_length(ids)).as_py() > TUNING.most_digits:
        return False
    numbers = ids.cast("int64").to_numpy()
    return bool(np.ptp(numbers) < 2 * len(numbers) or numbers.min() <= 1)


def _mirrored(costs: Labelled, rows: Ints, same_places: bool, source: Matrix) -> Labelled | None:
    """Return the costs with each gap filled from the other direction, or None if that is not called for.

    It is called for by `problem.mirror`, or if no pair is given both ways.
    """
    matrix = costs.matrix
    shared = np.flatnonzero(rows >= 0)
    places = sum(matrix.shape) - len(shared)
    # A triangle with no diagonal lacks one place on each side.
    fewest_shared = min(places - 2, TUNING.least_overlap * places)
    if not source.mirror and (len(shared) < fewest_shared or min(matrix.shape) < 2):
        return None
    among_shared = submatrix(matrix, rows[shared], shared)
    zero_half = None
    if len(shared) == places:
        zero_half = _zero_half(among_shared)
    state = "is absent"
    if zero_half is not None:
        state = "holds only zeros"
        matrix = np.where(zero_half[np.argsort(rows)], np.inf, values(matrix))
        among_shared = np.where(zero_half, np.inf, values(among_shared))
    costs = replace(costs, matrix=matrix)
    if not source.mirror and not _is_one_way(costs, among_shared, places, same_places):
        return None
    costs.found.notes.append(f"one half {state}, and is taken as the mirror image of the other")
    return _with_ways_back(costs, rows, places)


def _with_ways_back(costs: Labelled, rows: Ints, places: int) -> Labelled:
    """Return the mirrored costs as [places, places], with the places in one order on both sides."""
    source = costs.found.source
    height = len(costs.matrix)
    if not isinstance(costs.matrix, Pairs):
        require_memory(BYTES_PER_CELL * places**2, f"{source}: a matrix of {places:,} by {places:,}")
    only_sites = np.flatnonzero(rows < 0)
    site_places = rows.copy()
    site_places[only_sites] = height + np.arange(len(only_sites))
    if costs.weights is not None and len(only_sites):
        lacking = listing(costs.names(SITES, only_sites))
        raise InputError(f"{source}: {lacking} has no row, and so no weight; add one, or give problem.demand")
    full = with_ways_back(costs.matrix, site_places, places)
    site_ids = costs.ids[SITES].to_pylist()
    row_ids = costs.ids[DEMAND].to_pylist() + [site_ids[site] for site in only_sites]
    site_spellings = dict(zip(site_places.tolist(), site_ids, strict=True))
    column_ids = [site_spellings.get(place, name) for place, name in enumerate(row_ids)]
    return replace(costs, matrix=full, ids=(as_column(row_ids), as_column(column_ids)))


def _zero_half(square: Grid) -> Flags | None:
    """Return the mask of a triangle that holds only zeros, as `numpy.tril` leaves one, or None if there is none."""
    if isinstance(square, Pairs) or len(square) < 3 or (square[0, 1] and square[1, 0]):
        return None
    upper = np.triu(np.ones(square.shape, bool), 1)
    for half in upper, upper.T:
        if not square[half].any() and (square[half.T] > 0).mean() > 0.5:
            return half
    return None


def _is_one_way(costs: Labelled, among_shared: Grid, places: int, same_places: bool) -> bool:
    """Return whether each pair is given at most once, and not by chance; or ask.

    `among_shared` has the costs between the places that are on both sides.
    """
    diagonal = diagonal_costs(among_shared, np.arange(len(among_shared)))
    diagonal = diagonal[np.isfinite(diagonal)]
    if len(diagonal) and len(among_shared) < places:  # A chart that has its diagonal has every place on both sides.
        return False
    if (not same_places and diagonal.any()) or has_both_ways(among_shared):
        return False
    pairs = _count_routes(costs.matrix) - len(diagonal)
    possible = places * (places - 1) / 2
    both_ways_by_chance = pairs**2 / (4 * possible)
    if same_places:
        enough = TUNING.both_ways
    else:
        enough = TUNING.both_ways_numbered
    if places > 2 and (pairs >= TUNING.dense * possible or both_ways_by_chance >= enough):
        return True
    if same_places and pairs >= possible / 2 and (places > 2 or costs.matrix.shape == (2, 2)):
        choices = [Choice("if costs are the same both ways", {"mirror": True}), Choice("if not", {"mirror": False})]
        raise Question(f"{costs.found.source}: it gives no pair of its places both ways", choices)
    return False


def _with_diagonal(costs: Labelled, rows: Ints, same_places: bool, source: Matrix) -> Labelled:
    """Return the costs with 0 wherever a place lacks a cost to itself, if it is plain that it is one place."""
    shared = np.flatnonzero(rows >= 0)
    diagonal = diagonal_costs(costs.matrix, rows)[shared]
    absent = ~np.isfinite(diagonal)
    if not absent.any():
        return costs
    lacking = shared[absent]
    if (diagonal[~absent] > 0).any() and not source.same_places:  # Then an ID may name two places.
        if same_places:
            places = listing(costs.names(SITES, lacking))
            costs.found.warn(f"{places} has no route to itself, and others have a cost", _SAME)
        return costs
    if not same_places and not _is_no_accident(costs, len(shared), len(lacking)):
        return costs
    rows_to_fill = np.full(len(rows), -1)
    rows_to_fill[lacking] = rows[lacking]
    costs.found.notes.append(f"a place serves itself at 0; that cost was absent for {len(lacking):,} of them")
    return replace(costs, matrix=with_zeros(costs.matrix, rows_to_fill))


def _is_no_accident(costs: Labelled, shared: int, absent: int) -> bool:
    """Return whether it is more than chance that numbered places lack a cost to those of the same number; or ask.

    `shared` numbers are on both sides, and `absent` of them lack that cost.
    """
    height, width = costs.matrix.shape
    if absent < shared:  # The rest are 0.
        return shared - absent > 2
    other_gaps = height * width - _count_routes(costs.matrix) - shared
    if shared > 2 and (other_gaps / (height * width - shared)) ** shared < TUNING.accident:
        return True
    if height == width == shared > 1:
        text = "no demand point has a cost to the site of its own number"
        raise Question(f"{costs.found.source}: {text}", [_SAME, _DIFFERENT])
    return False


def _count_routes(matrix: Grid) -> int:
    return int(np.count_nonzero(np.isfinite(values(matrix))))
