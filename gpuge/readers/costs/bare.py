"""Reads costs that come with no IDs: an array, a .npy file, or a router's JSON."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats
from gpuge.errors import InputError, first_line, listing, suggest
from gpuge.problem.checks import PADDED_FORMATS, checked_costs, checked_pairs, is_sparse
from gpuge.readers.costs.cost_cells import apply_no_route, no_route_choice, no_route_values
from gpuge.readers.costs.labelled import Labelled, counting_ids
from gpuge.readers.costs.matrices import Grid, Pairs
from gpuge.readers.findings import BY_KEY, NOT_USED, Findings
from gpuge.readers.questions import Choice, Fault, Question
from gpuge.readers.sources import Matrix
from gpuge.readers.tables.routers import Routed
from gpuge.system.memory import require_memory

_MOST_NEGATIVES = 3  # Up to this many different negative costs could be codes for no route.


def read_array(given: Any, source: Matrix, found: Findings) -> Labelled:
    """Return the costs in `given`, which is the path of a .npy file, or an array."""
    if not isinstance(given, str | os.PathLike):
        return _labelled(given, source, found, "an array")
    try:
        # The file is mapped, so that its size is checked before it is read.
        array = np.load(os.path.expanduser(given), mmap_mode="r", allow_pickle=False)
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"{given}: not a whole .npy array of numbers ({first_line(error)}); save it again") from None
    return _labelled(array, source, found, "an array")


def read_router_matrix(routed: Routed, source: Matrix, found: Findings) -> Labelled:
    """Return the costs in a router's JSON. If it has several matrices, a key or the user may have to choose one."""
    names = list(routed.matrices)
    wanted = source.columns.cost
    choices = [Choice(f"for its {name}", {"columns.cost": name}) for name in names]
    if wanted is not None and wanted not in names:
        raise InputError(
            f"{found.source}: problem.columns.cost is {wanted!r}, which it lacks; {suggest(wanted, names)}"
        )
    if wanted is None and len(names) > 1:
        if not routed.always_both:
            raise Question(f"{found.source}: cannot tell which are the costs: it has {listing(names)}", choices)
        found.warn(f"the cost is {names[0]!r}, and not {names[1]!r}", choices[1])
    if wanted:
        name = wanted
        evidence = BY_KEY
    else:
        name = names[0]
        evidence = "in the router's units"
    found.columns |= dict.fromkeys(names, (NOT_USED, f"the cost is {name!r}"))
    found.columns[name] = "cost", evidence
    return _labelled(routed.matrices[name], source, found, routed.maker, (routed.sources, routed.destinations))


def _labelled(array: Any, source: Matrix, found: Findings, kind: str, points: Any = (None, None)) -> Labelled:
    """Return a dense or sparse array as checked costs, with its places numbered from 1.

    `kind` says in the reading what the array came from. `points` has the longitudes and latitudes of its rows and of
    its columns, where those are known.
    """
    transposed = source.rows == "sites"
    matrix: Grid
    try:
        if is_sparse(array):
            matrix = _as_pairs(array, source)
        else:
            matrix = checked_costs(_with_no_route(array, source))
    except InputError as error:
        raise _with_no_route_choice(error, array, found, isinstance(source.costs, str | os.PathLike)) from None
    found.layout = f"{kind}; rows are {'sites' if transposed else 'demand'}, and places are numbered from 1"
    row_ids = counting_ids(matrix.shape[0])
    column_ids = counting_ids(matrix.shape[1])
    row_points = _if_one_for_each(points[0], row_ids)
    column_points = _if_one_for_each(points[1], column_ids)
    costs = Labelled(matrix, (row_ids, column_ids), found, numbered=(True, True), points=(row_points, column_points))
    if transposed:
        return costs.with_rows_as_sites()
    return costs


def _if_one_for_each(points: Floats | None, ids: Any) -> Floats | None:
    """Return the points if there is one for each ID, and otherwise None."""
    if points is not None and len(points) == len(ids):
        return points
    return None


def _as_pairs(array: Any, source: Matrix) -> Pairs:
    """Return the pairs that a SciPy sparse array lists, with `problem.no_route` applied."""
    numbers, _ = no_route_values(source)
    if numbers and array.format not in PADDED_FORMATS:
        array = array.tocoo(copy=True)
        array.data = _with_no_route(array.data, source)
    costs = checked_pairs(array)
    return Pairs((costs.rows(), costs.site), costs.cost, costs.shape)


def _with_no_route(array: Any, source: Matrix) -> Any:
    """Return a copy with inf for the numbers in `problem.no_route`, or the array itself if the key cannot apply."""
    numbers, _ = no_route_values(source)
    if not numbers or np.asarray(array).dtype.kind not in "iuf" or not np.size(array):
        return array
    require_memory(16 * np.size(array), "a copy of the costs")
    copy: NDArray[Any]
    if np.asarray(array).dtype == np.float32:
        copy = np.array(array, np.float32)
    else:
        copy = np.array(array, np.float64)
    apply_no_route(copy, numbers)
    return copy


def _with_no_route_choice(error: InputError, array: Any, found: Findings, is_file: bool) -> InputError:
    """Return the error with any file's name. If it is about a few negative costs, it offers `problem.no_route`."""
    message = str(error)
    if is_file:
        message = f"{found.source}: {message}"
    text, _, advice = message.rpartition("; ")
    if "is negative" not in text:
        if text:
            return InputError(f"{text}; {advice}")
        return InputError(advice)
    if is_sparse(array):
        array = array.tocoo().data
    values = np.asarray(array, np.float64)
    codes = np.unique(values[values < 0])
    choices = []
    if len(codes) <= _MOST_NEGATIVES:
        choices.append(no_route_choice(codes))
    return Fault(text, choices, "give the true cost, or NaN for no route")
