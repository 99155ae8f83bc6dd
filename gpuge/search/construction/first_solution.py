"""Where the first medians go: one to each cell of demand, or greedily; the rest beside those served worst."""

import numpy as np

from gpuge.arrays import Floats, Ints, rows_at
from gpuge.costs.assignment import assign
from gpuge.costs.between_points import PointCosts
from gpuge.costs.spatial import SiteIndex, is_large
from gpuge.model import Model
from gpuge.neighbours.demand_aggregation import Cells
from gpuge.search.construction.greedy import add_greedily
from gpuge.search.construction.partial_solution import PartialSolution

# A sample of demand this large places medians about as well as all of it does. A table's rows are dearer to read.
_SAMPLE_OF_POINTS = 30_000
_SAMPLE_OF_ROWS = 2000
_SAMPLE_PER_MEDIAN = 8
_SAMPLE_OF_SITES = 100_000  # Their index is built in a twentieth of a second.
_CHOICES = 4  # The sites that a cell asks for in turn, as another cell may have taken the nearest.
_NEGLIGIBLE = 0.01  # A share of the medians too small to be worth placing with care.
_GROWTH = 0.3  # Medians that are placed together do not see each other, so a round adds only this share.
_KEPT_FOR_UNROUTED = 0.25  # A share of the medians.
_MOST_ROUNDS = 64


def construct_solution(model: Model, rng: np.random.Generator, feasible_start: Ints | None) -> Ints:
    """medians[p]. `witness` obeys the rules, and is the answer if they are too tight for greed."""
    draft = PartialSolution(model.rules, model.p)
    if isinstance(model.costs, PointCosts) and is_large(model.n_demand, model.n_sites):
        demand, weights = _sample(model, _SAMPLE_OF_POINTS, rng)
        _one_to_each_cell(model.costs, demand, weights, draft, rng)
    else:
        demand, weights = _sample(model, _SAMPLE_OF_ROWS, rng)
        if not model.penalty or len(demand) == np.count_nonzero(model.weights):
            add_greedily(model, demand, weights, draft, rng)
    if model.penalty and draft.missing:  # Only all of the table shows who has no route yet.
        _beside_the_worst_served(model, demand, weights, draft, rng, int(_KEPT_FOR_UNROUTED * model.p))
        missed = np.setdiff1d(model.unserved(draft.medians), demand) if len(draft.medians) else demand[:0]
        demand = np.append(demand, missed)
        weights = np.append(weights, np.full(len(missed), weights.min()))
    if draft.missing > _NEGLIGIBLE * model.p:
        _beside_the_worst_served(model, demand, weights, draft, rng, 0)
    if draft.missing:
        draft.admit(draft.allowed())
    if draft.missing and feasible_start is not None:
        return feasible_start
    return draft.medians


def _sample(model: Model, size: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Demand points of positive weight, and the weights that they stand for."""
    size = max(size, _SAMPLE_PER_MEDIAN * model.p)
    counted = np.flatnonzero(model.weights)
    if len(counted) <= size:
        return counted, model.weights[counted]
    total = np.cumsum(model.weights[counted])
    drawn = np.searchsorted(total[:-1], (np.arange(size) + rng.random(size)) / size * total[-1])
    times = np.bincount(drawn)
    return counted[np.flatnonzero(times)], times[times > 0].astype(np.float64)


def _one_to_each_cell(
    costs: PointCosts, demand: Ints, weights: Floats, draft: PartialSolution, rng: np.random.Generator
) -> None:
    if not len(allowed := draft.allowed()):
        return
    p = len(draft.medians) + draft.missing
    cells = Cells(rows_at(costs.origins, demand), weights, p, lambda: None)
    centres, shares = cells.merged(cells.starts(p))
    if len(draft.medians):  # The cells that the existing sites serve best come last, and so go without.
        away = SiteIndex(costs, draft.medians).around(centres, 1)[0][:, 0]
        centres = centres[np.argsort(-away * shares, kind="stable")]
    if len(allowed) > (enough := max(_SAMPLE_OF_SITES, _SAMPLE_PER_MEDIAN * p)):
        allowed = allowed[rng.random(len(allowed)) < enough / len(allowed)]
    choices = allowed[SiteIndex(costs, allowed).around(centres, min(_CHOICES, len(allowed)))[1]]
    for turn in range(choices.shape[1]):
        choices = choices[~draft.admit(choices[:, turn])]


def _beside_the_worst_served(
    model: Model, demand: Ints, weights: Floats, draft: PartialSolution, rng: np.random.Generator, spare: int
) -> None:
    """In rounds, draw demand by what it costs, as k-means++ does, and open its nearest allowed site.

    It leaves `spare` medians unplaced.
    """
    costs = assign(model.costs, draft.medians, demand)[1] if len(draft.medians) else np.full(len(demand), np.inf)
    hopeful = np.ones(len(demand), np.bool_)
    for _ in range(_MOST_ROUNDS):
        unrouted = hopeful & np.isinf(costs)
        chances = weights * (unrouted if unrouted.any() else np.where(hopeful, costs, 0))
        if not (draft.missing > spare and chances.any() and len(allowed := draft.allowed())):
            return
        count = max(1, min(int(_GROWTH * len(draft.medians)), 2 * (draft.missing - spare)))
        drawn = rng.choice(len(demand), count, p=chances / chances.sum())
        nearest, least = assign(model.costs, allowed, demand[drawn])
        hopeful[drawn] = least < costs[drawn]
        wanted = allowed[nearest[hopeful[drawn]]]
        if len(taken := wanted[draft.admit(wanted)]):
            costs = np.minimum(costs, assign(model.costs, taken, demand)[1])
