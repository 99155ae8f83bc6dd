"""Completes a table whose sites are also its demand points: a place serves itself, and an absent half is mirrored."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from gpuge.arrays import Ints
from gpuge.errors import InputError, listing
from gpuge.readers.costs.labelled import Labelled
from gpuge.readers.costs.matrices import (
    DEMAND,
    SITES,
    Grid,
    Pairs,
    cells,
    has_both_ways,
    has_gaps,
    own_costs,
    taken,
    values,
    with_ways_back,
    with_zeros,
)
from gpuge.readers.locations.joins import positions
from gpuge.readers.questions import Choice, Question
from gpuge.readers.sources import Matrix
from gpuge.readers.tables.cells import as_column
from gpuge.system.memory import require_memory

_CHANCE = 0.01  # Below which gaps did not fall on the diagonal by accident.
_DENSE = 0.75  # The share of all pairs from which "each pair once" is no accident.
# The pairs that chance would give both ways, from which none is no accident. Numbered places may be unrelated.
_BOTH_WAYS = 5
_BOTH_WAYS_NUMBERED = 20
_OVERLAP = 0.6  # The share of its places that a table of each pair once has on both sides, at the least.
_MOST_RESPELT = 20_000  # IDs that are compared in Python.
_SAME = Choice("if its rows and columns are the same places", {"same_places": True})
_DIFFERENT = Choice("if a gap always means no route", {"same_places": False})


def completed(costs: Labelled, source: Matrix) -> Labelled:
    matrix = costs.matrix
    is_square = not isinstance(matrix, Pairs) and matrix.shape[0] == matrix.shape[1]
    many_zeros = is_square and 3 * np.count_nonzero(values(matrix)) <= 2 * matrix.size
    if source.same_places is False or not (many_zeros or source.mirror or has_gaps(matrix)):
        return costs
    rows, named = _rows_of_sites(costs, source)
    if (rows < 0).all():
        if source.same_places or source.mirror:
            raise InputError(
                f"{costs.found.source}: it is not square, and no site has the ID of a demand point; "
                "drop problem.same_places and problem.mirror"
            )
        return costs
    named = named or bool(source.same_places)
    if source.mirror is not False and (mirrored := _mirrored(costs, rows, named, source)):
        costs = mirrored
        named = True
        rows = np.arange(len(mirrored.matrix))
    return _with_diagonal(costs, rows, named, source)


def _rows_of_sites(costs: Labelled, source: Matrix) -> tuple[Ints, bool]:
    """For each site, the demand point that has its ID, or -1; and whether equal IDs mean the same place."""
    demand, sites = costs.ids
    rows = positions(sites, demand)
    if (rows < 0).any() and len(demand) + len(sites) <= _MOST_RESPELT:
        loose = [[_respelt(text) for text in ids.to_pylist()] for ids in (sites, demand)]
        if all(len(set(own)) == len(own) for own in loose):
            rows = max(rows, positions(*map(as_column, loose)), key=lambda own: np.count_nonzero(own >= 0))
    if _is_misspelt(costs, rows):
        return np.arange(len(sites)), True
    if (rows >= 0).any() or len(demand) != len(sites):
        return rows, not (_counts(demand) and _counts(sites))
    # The columns of a chart are often abbreviated.
    if source.same_places or source.mirror:
        return np.arange(len(sites)), True
    if len(demand) > 3 and _has_gaps_of_a_chart(costs.matrix):
        text = "its rows and columns have different names, but its gaps are those of a chart between the same places"
        raise Question(f"{costs.found.source}: {text}", [_SAME, _DIFFERENT])
    return rows, False


def _has_gaps_of_a_chart(square: Grid) -> bool:
    """Little but the diagonal, or all of one half."""
    given = np.isfinite(values(square))
    places = len(square)
    if (
        square.size - np.count_nonzero(given) < 2 * places
        and not np.isfinite(own_costs(square, np.arange(places))).any()
    ):
        return True
    if 2 * np.count_nonzero(given) > square.size + places:
        return False
    rows, columns = cells(square, given)
    return bool((rows <= columns).all() or (rows >= columns).all())


def _is_misspelt(costs: Labelled, rows: Ints) -> bool:
    """Whether a chart's rows and columns are in one order, though a few are spelt in two ways. It warns of those."""
    matrix = costs.matrix
    odd = np.flatnonzero(rows < 0)
    in_order = len(matrix) == len(rows) and ((rows < 0) | (rows == np.arange(len(rows)))).all()
    if not (in_order and 0 < len(odd) < len(rows) / 2) or not has_gaps(matrix):
        return False
    if (np.nan_to_num(own_costs(matrix, np.arange(len(rows)))[odd], posinf=0, neginf=0) > 0).any():
        return False
    first = costs.names(DEMAND, odd[:1])[0], costs.names(SITES, odd[:1])[0]
    costs.found.warn(f"{listing(first)} are taken as one place, as they meet on the diagonal", _DIFFERENT)
    return True


def _respelt(text: str) -> str:
    """R turns the column names 101 and `Kiln Yard` into X101 and Kiln.Yard."""
    return re.sub(r"^x(?=\d)|(?<=\D)\W|\W(?=\D)|_", "", text.casefold())


def _counts(ids: Any) -> bool:
    """IDs that only count are shared by any two tables."""
    if not pc.all(pc.ascii_is_decimal(ids)).as_py() or pc.max(pc.binary_length(ids)).as_py() > 9:
        return False
    numbers = ids.cast("int64").to_numpy()
    return bool(np.ptp(numbers) < 2 * len(numbers) or numbers.min() <= 1)


def _mirrored(costs: Labelled, rows: Ints, named: bool, source: Matrix) -> Labelled | None:
    """None unless no pair is given both ways. A triangle with no diagonal lacks one place on each side."""
    matrix = costs.matrix
    shared = np.flatnonzero(rows >= 0)
    places = sum(matrix.shape) - len(shared)
    if not source.mirror and (len(shared) < min(places - 2, _OVERLAP * places) or min(matrix.shape) < 2):
        return None
    within = taken(matrix, rows[shared], shared)
    zero_half = _zero_half(within) if len(shared) == places else None
    if zero_half is not None:
        matrix = np.where(zero_half[np.argsort(rows)], np.inf, values(matrix))
        within = np.where(zero_half, np.inf, values(within))
    if not source.mirror and not _is_one_way(replace(costs, matrix=matrix), within, places, named):
        return None
    absent = "is absent" if zero_half is None else "holds only zeros"
    costs.found.notes.append(f"one half {absent}, and is taken as the mirror image of the other")
    return _with_ways_back(replace(costs, matrix=matrix), rows, places)


def _with_ways_back(costs: Labelled, rows: Ints, places: int) -> Labelled:
    """Square, with the places in one order on both sides."""
    source = costs.found.source
    height = len(costs.matrix)
    if not isinstance(costs.matrix, Pairs):
        require_memory(24 * places**2, f"{source}: a matrix of {places:,} by {places:,}")
    only_sites = np.flatnonzero(rows < 0)
    site_places = rows.copy()
    site_places[only_sites] = height + np.arange(len(only_sites))
    if costs.weights is not None and len(only_sites):
        lacking = listing(costs.names(SITES, only_sites))
        raise InputError(f"{source}: {lacking} has no row, and so no weight; add one, or give problem.demand")
    full = with_ways_back(costs.matrix, site_places, places)
    demand, sites = (ids.to_pylist() for ids in costs.ids)
    demand += [sites[at] for at in only_sites]
    spellings = dict(zip(site_places.tolist(), sites, strict=True))
    ids = as_column(demand), as_column([spellings.get(place, name) for place, name in enumerate(demand)])
    return replace(costs, matrix=full, ids=ids)


def _zero_half(within: Grid) -> NDArray[np.bool_] | None:
    """As numpy.tril leaves one."""
    if isinstance(within, Pairs) or len(within) < 3 or (within[0, 1] and within[1, 0]):
        return None
    upper = np.triu(np.ones(within.shape, bool), 1)
    halves = (half for half in (upper, upper.T) if not within[half].any() and (within[half.T] > 0).mean() > 0.5)
    return next(halves, None)


def _is_one_way(costs: Labelled, within: Grid, places: int, named: bool) -> bool:
    """Whether each pair is given at most once, and not by chance. `within` is between the places on both sides."""
    diagonal = own_costs(within, np.arange(len(within)))
    diagonal = diagonal[np.isfinite(diagonal)]
    # A chart that has its diagonal has every place on both sides.
    if (len(diagonal) and len(within) < places) or (not named and diagonal.any()) or has_both_ways(within):
        return False
    pairs = _routes(costs.matrix) - len(diagonal)
    possible = places * (places - 1) / 2
    by_chance = pairs**2 / (4 * possible)
    if places > 2 and (pairs >= _DENSE * possible or by_chance >= (_BOTH_WAYS if named else _BOTH_WAYS_NUMBERED)):
        return True
    if named and pairs >= possible / 2 and (places > 2 or costs.matrix.shape == (2, 2)):
        choices = [Choice("if costs are the same both ways", {"mirror": True}), Choice("if not", {"mirror": False})]
        raise Question(f"{costs.found.source}: it gives no pair of its places both ways", choices)
    return False


def _with_diagonal(costs: Labelled, rows: Ints, named: bool, source: Matrix) -> Labelled:
    shared = np.flatnonzero(rows >= 0)
    diagonal = own_costs(costs.matrix, rows)[shared]
    absent = ~np.isfinite(diagonal)
    if not absent.any():
        return costs
    if (diagonal[~absent] > 0).any() and not source.same_places:  # Then an ID may name two places.
        if named:
            places = listing(costs.names(SITES, shared[absent]))
            costs.found.warn(f"{places} has no route to itself, and others have a cost", _SAME)
        return costs
    if not named and not _is_no_accident(costs, len(shared), int(np.count_nonzero(absent))):
        return costs
    lacking = np.full(len(rows), -1)
    lacking[shared[absent]] = rows[shared[absent]]
    count = np.count_nonzero(absent)
    costs.found.notes.append(f"a place serves itself at 0; that cost was absent for {count:,} of them")
    return replace(costs, matrix=with_zeros(costs.matrix, lacking))


def _is_no_accident(costs: Labelled, shared: int, absent: int) -> bool:
    """That numbered places lack a cost to those of the same number."""
    height, width = costs.matrix.shape
    if absent < shared:  # The rest are 0.
        return shared - absent > 2
    gaps = height * width - _routes(costs.matrix) - shared
    if shared > 2 and (gaps / (height * width - shared)) ** shared < _CHANCE:
        return True
    if height == width == shared > 1:
        text = "no demand point has a cost to the site of its own number"
        raise Question(f"{costs.found.source}: {text}", [_SAME, _DIFFERENT])
    return False


def _routes(matrix: Grid) -> int:
    return int(np.count_nonzero(np.isfinite(values(matrix))))
