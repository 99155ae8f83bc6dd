"""Finds sentinel values, which pass for costs but mean "no route": 9999, the largest of a type, zeros and dashes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Flags, Floats, Ints
from gpuge.errors import listing
from gpuge.readers.costs.cost_cells import no_route_choice, number_text
from gpuge.readers.costs.labelled import MARKED, Labelled
from gpuge.readers.costs.matrices import DEMAND, SITES, diagonal_costs, off_diagonal, tally, values
from gpuge.readers.patterns import is_placeholder
from gpuge.readers.questions import Choice, Fault, Question, Unreachable
from gpuge.readers.sources import NONE, Matrix

_AS_COSTS = Choice("if it is a true cost", {"no_route": [NONE]})
_NINES = (999, 9999, 99999, 999999)


@dataclass(frozen=True)
class PlaceholderTuning:
    sampled_cells: int = 200_000
    """A large matrix is first judged by about this many of its cells."""
    cells_for_variety: int = 1000
    """So many of those show whether it has more than two different costs."""
    known_ratio: float = 1.5
    """The largest cost is out of line from this many times the next, if it is a well-known placeholder."""
    repeated_ratio: int = 10
    """It is out of line from this many times the next if it is repeated."""
    any_ratio: int = 1000
    """It is out of line from this many times the next in any case."""
    most_placeholders: int = 3
    """So many of the largest costs are tried."""
    rounded_to_zero: int = 2
    """Where whole costs start this low, zeros are short trips."""


TUNING = PlaceholderTuning()


def refuse_marks(costs: Labelled) -> None:
    """Raise a `Fault` at the first dash or cross that the completion of a chart has not explained."""
    if not costs.marks:
        return
    marked = values(costs.matrix) == MARKED
    if marked.any():
        where = costs.first_pair_text(marked)
        raise Fault(
            f"{costs.found.source}: the cost from {where} is {' or '.join(map(repr, costs.marks))}, not a number",
            [Choice("if that means no route", {"no_route": list(costs.marks)})],
            "correct it",
        )


def check_costs(costs: Labelled, weights: Floats, source: Matrix, needs_routes: bool) -> None:
    """Ask about or warn of places without routes and, unless `problem.no_route` is none, placeholders and zeros."""
    cells = values(costs.matrix)
    has_weight = weights > 0
    top = cells.max(initial=0)
    if top == np.inf or cells.size < costs.matrix.size:
        routed = cells < np.inf
        _check_routes(costs, routed, has_weight, needs_routes)
        top = cells.max(where=routed, initial=0)
    if NONE not in source.listed("no_route"):
        if placeholders := list(_placeholders(cells, top)):
            _report_placeholders(costs, placeholders, has_weight)
        if cells.min() == 0 < top:
            _check_zeros(costs, source)


def _check_routes(costs: Labelled, routed: Flags, has_weight: Flags, needs_routes: bool) -> None:
    """Report the demand and the sites that have no cell in the mask `routed`. `has_weight` is [demand]."""
    unreachable = np.flatnonzero((tally(costs.matrix, routed, DEMAND) == 0) & has_weight)
    if len(unreachable):
        text = f"no allowed site has a route to demand {listing(costs.names(DEMAND, unreachable))}"
        if needs_routes:
            raise Unreachable(f"{costs.found.source}: {text}", costs.leaving_out(DEMAND, unreachable), "add costs")
        costs.found.warn(f"{text}, which counts as uncovered")
    unused_sites = np.flatnonzero(tally(costs.matrix, routed, SITES) == 0)
    if len(unused_sites):
        text = f"no demand has a route to {listing(costs.names(SITES, unused_sites))}"
        costs.found.warn(text, *costs.leaving_out(SITES, unused_sites))
    costs.found.notes.append(f"{costs.matrix.size - np.count_nonzero(routed):,} pairs have no route")


def _sample(cells: NDArray[Any]) -> NDArray[Any]:
    """Return an even spread of the rows of a dense matrix, or of the pairs of a sparse one."""
    step = math.ceil(cells.size / TUNING.sampled_cells)
    return cells[::step]


def _placeholders(cells: NDArray[Any], top: float) -> Iterator[float]:
    """Yield the costs that look like placeholders. `top` is the largest finite cost."""
    sample = _sample(cells)
    for _ in range(TUNING.most_placeholders):
        # The sample's next cost is no larger than the true one, so it clears most tables at once.
        if not is_placeholder(top) and top < TUNING.repeated_ratio * sample.max(where=sample < top, initial=0):
            break
        below = cells.max(where=cells < top, initial=0)
        is_repeated = np.count_nonzero(cells == top) > 1
        if is_placeholder(top):
            out_of_line = is_repeated or top >= TUNING.known_ratio * below
        elif len(np.unique(sample[sample < top][: TUNING.cells_for_variety])) <= 2:
            out_of_line = False  # A table of two costs, such as 0 and 1, has no scale to be out of.
        elif is_repeated:
            out_of_line = top >= TUNING.repeated_ratio * below
        else:
            out_of_line = top >= TUNING.any_ratio * below
        if not out_of_line or not below:
            break
        yield float(top)
        top = below
    # True costs may be larger than a placeholder, as in metres. It then outnumbers the costs within 1% of it.
    for nines in _NINES:
        if nines < top:
            exact = np.count_nonzero(sample == nines)
            if exact > 2 and exact > np.count_nonzero(np.abs(sample - nines) < nines / 100) - exact:
                yield nines


def _report_placeholders(costs: Labelled, placeholders: list[float], has_weight: Flags) -> None:
    """Warn of the placeholders, or ask if they fill the diagonal or are all the costs that a demand point has.

    Those of such a demand point would be in every solution.
    """
    matrix = costs.matrix
    height, width = matrix.shape
    exact = np.array(placeholders, values(matrix).dtype)
    held = np.isin(values(matrix), exact)
    no_route = no_route_choice(placeholders)
    what = f"{' or '.join(map(number_text, placeholders))}, which looks like a placeholder"
    true_costs = tally(matrix, ~held & np.isfinite(values(matrix)), DEMAND)
    stranded = np.flatnonzero((true_costs == 0) & (tally(matrix, held, DEMAND) > 0) & has_weight)
    if len(stranded) and (is_placeholder(placeholders[0]) or width > 1):
        text = f"{costs.found.source}: every cost from {listing(costs.names(DEMAND, stranded))} is {what}"
        raise Question(text, [no_route, _AS_COSTS])
    # Tables for the travelling salesman problem have such a diagonal.
    if height == width > 2 and np.isin(diagonal_costs(matrix, np.arange(height)), exact).all():
        text = f"{costs.found.source}: every cost on its diagonal, such as from {costs.pair_text(0, 0)}, is {what}"
        raise Question(text, [no_route, _AS_COSTS])
    text = f"the cost from {costs.first_pair_text(held)} is {what}"
    more = np.count_nonzero(held) - 1
    if more:
        text += f" (as for {more:,} more of the pairs)"
    costs.found.warn(text, no_route)


def _check_zeros(costs: Labelled, source: Matrix) -> None:
    """Ask about or warn of zeros that are too many to be true, as some routers give 0 where they fail."""
    cells = values(costs.matrix)
    height, width = costs.matrix.shape
    sample = _sample(cells)
    positive = np.unique(sample[(sample > 0) & (sample < np.inf)])
    if len(positive) < 3:  # Costs of 0 and 1 ask who is covered.
        return
    zero = cells == 0
    zeros_from_demand = tally(costs.matrix, zero, DEMAND)
    zeros_to_site = tally(costs.matrix, zero, SITES)
    all_zero_demand = np.flatnonzero(zeros_from_demand == width)
    all_zero_sites = np.flatnonzero(zeros_to_site == height)
    # These are more than places at one address would have.
    has_many = zeros_to_site.max() > max(2, height / 10) or zeros_from_demand.max() > max(1, width / 10)
    if len(all_zero_sites) and height > 1:
        _report_all_zero_sites(costs, all_zero_sites, source)
    elif len(all_zero_demand) and width > 2:
        names = listing(costs.names(DEMAND, all_zero_demand))
        text = f"every cost from {names} is 0, as some routers write for no route"
        costs.found.warn(text, *costs.leaving_out(DEMAND, all_zero_demand))
    elif has_many and (positive[0] > TUNING.rounded_to_zero or (positive % 1).any()):
        count = np.count_nonzero(zero)
        if height == width:  # An example from the diagonal would show nothing.
            zero = off_diagonal(costs.matrix, zero)
        text = f"{count:,} costs are 0, such as that from {costs.first_pair_text(zero)}"
        costs.found.warn(text, no_route_choice([0]))


def _report_all_zero_sites(costs: Labelled, sites: Ints, source: Matrix) -> None:
    """Ask about sites whose costs are all 0, unless a key keeps them. With two demand points, only warn."""
    key = f"keep_{costs.part(SITES)}"
    sites = sites[~np.isin(costs.names(SITES, sites), source.listed(key))]
    if not len(sites):
        return
    names = costs.names(SITES, sites)
    leaving_out = costs.leaving_out(SITES, sites)
    text = f"every cost to {listing(names)} is 0, as some routers write for no route"
    if len(costs.matrix) > 2:
        raise Question(f"{costs.found.source}: {text}", [*leaving_out, Choice("if those costs are true", {key: names})])
    costs.found.warn(text, *leaving_out)
