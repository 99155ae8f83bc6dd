"""Costs that are valid numbers and yet stand for "no route": 9999, the largest number of a type, zeros, dashes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats, Ints
from gpuge.errors import listing
from gpuge.readers.costs.cost_cells import no_route_choice, number_text
from gpuge.readers.costs.labelled import MARKED, Labelled
from gpuge.readers.costs.matrices import DEMAND, SITES, off_diagonal, own_costs, tally, values
from gpuge.readers.patterns import is_placeholder
from gpuge.readers.questions import Choice, Fault, Question, Unreachable
from gpuge.readers.sources import NONE, Matrix

_SAMPLE = 200_000  # Cells.
# Times the next cost, for the largest to be out of line: as a known placeholder, as a repeated cost, and in any case.
_KNOWN = 1.5
_REPEATED = 10
_ANY = 1000
_MOST_PLACEHOLDERS = 3
_ROUNDED_TO_ZERO = 2  # Where whole costs start this low, zeros are short trips.
_AS_COSTS = Choice("if it is a true cost", {"no_route": [NONE]})


def refuse_marks(costs: Labelled) -> None:
    """Those that completing a chart has not explained."""
    if costs.marks and (marked := values(costs.matrix) == MARKED).any():
        where = costs.first_pair(marked)
        raise Fault(
            f"{costs.found.source}: the cost from {where} is {' or '.join(map(repr, costs.marks))}, not a number",
            [Choice("if that means no route", {"no_route": list(costs.marks)})],
            "correct it",
        )


def check_costs(costs: Labelled, weights: Floats, source: Matrix, needs_routes: bool) -> None:
    matrix = values(costs.matrix)
    counted = weights > 0
    top = matrix.max(initial=0)
    if top == np.inf or matrix.size < costs.matrix.size:
        routed = matrix < np.inf
        _check_routes(costs, routed, counted, needs_routes)
        top = matrix.max(where=routed, initial=0)
    if NONE not in source.listed("no_route"):
        if placeholders := list(_placeholders(matrix, top)):
            _report(costs, placeholders, counted)
        if matrix.min() == 0 < top:
            _check_zeros(costs, source)


def _check_routes(costs: Labelled, routed: NDArray[np.bool_], counted: NDArray[np.bool_], needs_routes: bool) -> None:
    if len(cut_off := np.flatnonzero((tally(costs.matrix, routed, DEMAND) == 0) & counted)):
        text = f"no allowed site has a route to demand {listing(costs.names(DEMAND, cut_off))}"
        if needs_routes:
            raise Unreachable(f"{costs.found.source}: {text}", costs.leaving_out(DEMAND, cut_off), "add costs")
        costs.found.warn(f"{text}, which counts as uncovered")
    if len(idle := np.flatnonzero(tally(costs.matrix, routed, SITES) == 0)):
        costs.found.warn(
            f"no demand has a route to {listing(costs.names(SITES, idle))}", *costs.leaving_out(SITES, idle)
        )
    costs.found.notes.append(f"{costs.matrix.size - np.count_nonzero(routed):,} pairs have no route")


def _placeholders(matrix: NDArray[Any], top: float) -> Iterator[float]:
    sample = matrix[:: -(-matrix.size // _SAMPLE)]
    for _ in range(_MOST_PLACEHOLDERS):
        # The sample's next cost is no larger than the true one, so it clears most tables at once.
        if not is_placeholder(top) and top < _REPEATED * sample.max(where=sample < top, initial=0):
            break
        below = matrix.max(where=matrix < top, initial=0)
        count = np.count_nonzero(matrix == top)
        if is_placeholder(top):
            out_of_line = count > 1 or top >= _KNOWN * below
        else:  # A table of two costs, such as 0 and 1, has no scale to be out of.
            varied = len(np.unique(sample[sample < top][:1000])) > 2
            out_of_line = varied and top >= (_REPEATED if count > 1 else _ANY) * below
        if not out_of_line or not below:
            break
        yield float(top)
        top = below
    for nines in (999, 9999, 99999, 999999):  # Among metres, say, where true costs are larger.
        exact = np.count_nonzero(sample == nines) if nines < top else 0
        if exact > 2 and exact > np.count_nonzero(np.abs(sample - nines) < nines / 100) - exact:
            yield nines


def _report(costs: Labelled, placeholders: list[float], counted: NDArray[np.bool_]) -> None:
    """Where a demand point has nothing else, they would be in every answer."""
    matrix = costs.matrix
    height, width = costs.matrix.shape
    exact = np.array(placeholders, values(matrix).dtype)
    held = np.isin(values(matrix), exact)
    no_route = no_route_choice(placeholders)
    what = f"{' or '.join(map(number_text, placeholders))}, which looks like a placeholder"
    others = tally(matrix, ~held & np.isfinite(values(matrix)), DEMAND)
    stranded = np.flatnonzero((others == 0) & (tally(matrix, held, DEMAND) > 0) & counted)
    if len(stranded) and (is_placeholder(placeholders[0]) or width > 1):
        text = f"{costs.found.source}: every cost from {listing(costs.names(DEMAND, stranded))} is {what}"
        raise Question(text, [no_route, _AS_COSTS])
    # As tables for a travelling salesman have.
    if height == width > 2 and np.isin(own_costs(matrix, np.arange(height)), exact).all():
        text = f"{costs.found.source}: every cost on its diagonal, such as from {costs.pair(0, 0)}, is {what}"
        raise Question(text, [no_route, _AS_COSTS])
    more = f" (as for {count:,} more of the pairs)" if (count := np.count_nonzero(held) - 1) else ""
    costs.found.warn(f"the cost from {costs.first_pair(held)} is {what}{more}", no_route)


def _check_zeros(costs: Labelled, source: Matrix) -> None:
    """Some routers give 0 where they fail."""
    matrix = values(costs.matrix)
    height, width = costs.matrix.shape
    sample = matrix[:: -(-matrix.size // _SAMPLE)]
    positive = np.unique(sample[(sample > 0) & (sample < np.inf)])
    if len(positive) < 3:  # Costs of 0 and 1 ask who is covered.
        return
    zero = matrix == 0
    from_a_point, to_a_site = (tally(costs.matrix, zero, axis) for axis in (DEMAND, SITES))
    # More than places at one address would have.
    has_many = to_a_site.max() > max(2, height / 10) or from_a_point.max() > max(1, width / 10)
    if len(free := np.flatnonzero(to_a_site == height)) and height > 1:
        _report_free_sites(costs, free, source)
    elif width > 2 and len(lost := np.flatnonzero(from_a_point == width)):
        text = f"every cost from {listing(costs.names(DEMAND, lost))} is 0, as some routers write for no route"
        costs.found.warn(text, *costs.leaving_out(DEMAND, lost))
    elif has_many and (positive[0] > _ROUNDED_TO_ZERO or (positive % 1).any()):
        count = np.count_nonzero(zero)
        if height == width:  # An example from the diagonal would show nothing.
            zero = off_diagonal(costs.matrix, zero)
        text = f"{count:,} costs are 0, such as that from {costs.first_pair(zero)}"
        costs.found.warn(text, no_route_choice([0]))


def _report_free_sites(costs: Labelled, free: Ints, source: Matrix) -> None:
    key = f"keep_{costs.part(SITES)}"
    free = free[~np.isin(costs.names(SITES, free), source.listed(key))]
    if not len(free):
        return
    names = costs.names(SITES, free)
    leaving_out = costs.leaving_out(SITES, free)
    text = f"every cost to {listing(names)} is 0, as some routers write for no route"
    if len(costs.matrix) > 2:
        raise Question(f"{costs.found.source}: {text}", [*leaving_out, Choice("if those costs are true", {key: names})])
    costs.found.warn(text, *leaving_out)
