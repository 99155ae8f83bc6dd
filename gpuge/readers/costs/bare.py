"""Costs that come with no IDs: an array, a .npy file, or a router's JSON."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuge.errors import InputError, first_line, listing, suggest
from gpuge.problem.checks import PADDED_FORMATS, checked_costs, checked_pairs, is_sparse
from gpuge.readers.costs.cost_cells import apply_no_route, no_route_choice, no_route_values
from gpuge.readers.costs.labelled import Labelled, counting_ids
from gpuge.readers.costs.matrices import Pairs
from gpuge.readers.findings import BY_KEY, NOT_USED, Findings
from gpuge.readers.questions import Choice, Fault, Question
from gpuge.readers.sources import Matrix
from gpuge.readers.tables.routers import Routed
from gpuge.system.memory import require_memory

_MOST_NEGATIVES = 3  # Different ones that could be codes for no route.


def read_array(given: Any, source: Matrix, found: Findings) -> Labelled:
    """`given` is the path of a .npy file, or an array."""
    if not isinstance(given, str | os.PathLike):
        return _labelled(given, source, found, "an array")
    try:
        # Mapped, so that its size is checked before it is read.
        array = np.load(os.path.expanduser(given), mmap_mode="r", allow_pickle=False)
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"{given}: not a whole .npy array of numbers ({first_line(error)}); save it again") from None
    return _labelled(array, source, found, "an array")


def read_router_matrix(routed: Routed, source: Matrix, found: Findings) -> Labelled:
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
    name = wanted or names[0]
    found.columns |= dict.fromkeys(names, (NOT_USED, f"the cost is {name!r}"))
    found.columns[name] = "cost", BY_KEY if wanted else "in the router's units"
    return _labelled(routed.matrices[name], source, found, routed.maker, (routed.sources, routed.destinations))


def _labelled(array: Any, source: Matrix, found: Findings, kind: str, points: Any = (None, None)) -> Labelled:
    transposed = source.rows == "sites"
    try:
        matrix = _as_pairs(array, source) if is_sparse(array) else checked_costs(_with_no_route(array, source))
    except InputError as error:
        raise _with_offer(error, array, found, isinstance(source.costs, str | os.PathLike)) from None
    found.layout = f"{kind}; rows are {'sites' if transposed else 'demand'}, and places are numbered from 1"
    ids = counting_ids(matrix.shape[0]), counting_ids(matrix.shape[1])
    first, second = (
        own if own is not None and len(own) == len(side) else None for own, side in zip(points, ids, strict=True)
    )
    costs = Labelled(matrix, ids, found, (True, True), points=(first, second))
    if transposed:
        return costs.turned()
    return costs


def _as_pairs(array: Any, source: Matrix) -> Pairs:
    if no_route_values(source)[0] and array.format not in PADDED_FORMATS:
        array = array.tocoo(copy=True)
        array.data = _with_no_route(array.data, source)
    costs = checked_pairs(array)
    return Pairs((costs.rows(), costs.site), costs.cost, costs.shape)


def _with_no_route(array: Any, source: Matrix) -> Any:
    numbers = no_route_values(source)[0]
    if not numbers or np.asarray(array).dtype.kind not in "iuf" or not np.size(array):
        return array
    require_memory(16 * np.size(array), "a copy of the costs")
    copy: NDArray[Any] = np.array(array, np.float32 if np.asarray(array).dtype == np.float32 else np.float64)
    apply_no_route(copy, numbers)
    return copy


def _with_offer(error: InputError, array: Any, found: Findings, is_file: bool) -> InputError:
    text, _, advice = (f"{found.source}: {error}" if is_file else str(error)).rpartition("; ")
    if "is negative" not in text:
        return InputError(f"{text}; {advice}" if text else advice)
    values = np.asarray(array.tocoo().data if is_sparse(array) else array, np.float64)
    codes = np.unique(values[values < 0])
    return Fault(
        text,
        [no_route_choice(codes)] if len(codes) <= _MOST_NEGATIVES else [],
        "give the true cost, or NaN for no route",
    )
