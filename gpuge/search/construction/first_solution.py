"""Constructs a first solution from a sample of the demand.

A large problem on points is cut into p cells of demand, which each get a median. Any other is solved greedily.
The medians that are still missing then go beside the demand that is served worst, and the last few anywhere.
"""

from dataclasses import dataclass

import numpy as np

from gpuge.arrays import Floats, Ints, rows_at
from gpuge.costs.assignment import assign
from gpuge.costs.between_points import PointCosts
from gpuge.costs.spatial import SiteIndex, is_large
from gpuge.model import Model
from gpuge.neighbours.demand_aggregation import Cells
from gpuge.search.construction.greedy import add_greedily
from gpuge.search.construction.partial_solution import PartialSolution


@dataclass(frozen=True)
class ConstructionTuning:
    sampled_points: int = 30_000
    """A sample of this many demand points places medians about as well as all of them do."""
    sampled_rows: int = 2000
    """The sample is smaller where it means reading rows of a table, which costs more."""
    sampled_per_median: int = 8
    """Any sample has at least this many members for each median."""
    sampled_sites: int = 100_000
    """The spatial index of this many sites is built in a twentieth of a second."""
    choices: int = 4
    """A cell asks for this many of its nearest sites in turn, as another cell may have taken the first."""
    negligible_share: float = 0.01
    """This share of the medians is too small to be worth placing with care."""
    growth: float = 0.3
    """Medians that are placed in one round do not see each other, so a round adds only this share to them."""
    kept_for_unrouted: float = 0.25
    """This share of the medians is kept back for demand that the sample missed and that has no route yet."""
    most_rounds: int = 64
    """At that growth, fewer rounds than this place any number of medians."""


TUNING = ConstructionTuning()


def construct_solution(model: Model, rng: np.random.Generator, feasible_start: Ints | None) -> Ints:
    """Return medians[p]. If the rules leave no site to add before there are p, return the feasible start instead."""
    solution = PartialSolution(model.rules, model.p)
    if isinstance(model.costs, PointCosts) and is_large(model.n_demand, model.n_sites):
        demand, weights = _sample(model, TUNING.sampled_points, rng)
        _one_to_each_cell(model.costs, demand, weights, solution, rng)
    else:
        demand, weights = _sample(model, TUNING.sampled_rows, rng)
        # Where routes may be missing, greed on a mere sample could use up the medians and leave the rest unserved.
        if not model.penalty or len(demand) == np.count_nonzero(model.weights):
            add_greedily(model, demand, weights, solution, rng)
    if model.penalty and solution.missing:
        kept_back = int(TUNING.kept_for_unrouted * model.p)
        _beside_the_worst_served(model, demand, weights, solution, rng, spare=kept_back)
        if len(solution.medians):  # Only the whole table shows who has no route yet.
            missed = np.setdiff1d(model.unserved(solution.medians), demand)
            demand = np.append(demand, missed)
            weights = np.append(weights, np.full(len(missed), weights.min()))
    if solution.missing > TUNING.negligible_share * model.p:
        _beside_the_worst_served(model, demand, weights, solution, rng, spare=0)
    if solution.missing:
        solution.admit(solution.allowed())
    if solution.missing and feasible_start is not None:
        return feasible_start
    return solution.medians


def _sample(model: Model, size: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Return a sample of the demand, stratified by weight, and the weights that its points stand for."""
    size = max(size, TUNING.sampled_per_median * model.p)
    counted = np.flatnonzero(model.weights)
    if len(counted) <= size:
        return counted, model.weights[counted]
    running_total = np.cumsum(model.weights[counted])
    # Cut the total weight into `size` equal slices, and draw one point from each. A heavy point may be drawn often.
    targets = (np.arange(size) + rng.random(size)) / size * running_total[-1]
    drawn = np.searchsorted(running_total[:-1], targets)
    times = np.bincount(drawn)
    return counted[np.flatnonzero(times)], times[times > 0].astype(np.float64)


def _one_to_each_cell(
    costs: PointCosts, demand: Ints, weights: Floats, solution: PartialSolution, rng: np.random.Generator
) -> None:
    """Aggregate the demand into p cells, and give each the allowed site that is nearest to its centre."""
    allowed = solution.allowed()
    if not len(allowed):
        return
    p = len(solution.medians) + solution.missing
    cells = Cells(rows_at(costs.origins, demand), weights, p, lambda: None)
    centres, cell_weights = cells.merged(cells.starts(p))
    if len(solution.medians):  # The cells that the existing sites serve best come last, and so go without.
        distances, _ = SiteIndex(costs, solution.medians).around(centres, 1)
        to_existing = distances[:, 0]
        centres = centres[np.argsort(-to_existing * cell_weights, kind="stable")]
    enough = max(TUNING.sampled_sites, TUNING.sampled_per_median * p)
    if len(allowed) > enough:
        allowed = allowed[rng.random(len(allowed)) < enough / len(allowed)]
    _, places = SiteIndex(costs, allowed).around(centres, min(TUNING.choices, len(allowed)))
    choices = allowed[places]  # [cells, choices], the nearest first.
    for turn in range(choices.shape[1]):
        has_site = solution.admit(choices[:, turn])
        choices = choices[~has_site]


def _beside_the_worst_served(
    model: Model, demand: Ints, weights: Floats, solution: PartialSolution, rng: np.random.Generator, spare: int
) -> None:
    """In rounds, draw demand by what it costs, as k-means++ does, and open its nearest allowed site.

    Demand with no route comes first. No round begins once only `spare` medians are missing.
    """
    distances = np.full(len(demand), np.inf)
    if len(solution.medians):
        distances = assign(model.costs, solution.medians, demand)[1]
    may_gain = np.ones(len(demand), np.bool_)  # False once a point is seen to have no nearer site left to open.
    for _ in range(TUNING.most_rounds):
        is_unrouted = may_gain & np.isinf(distances)
        if is_unrouted.any():
            chances = weights * is_unrouted
        else:
            chances = weights * np.where(may_gain, distances, 0)
        if solution.missing <= spare or not chances.any() or not len(allowed := solution.allowed()):
            return
        count = max(1, min(int(TUNING.growth * len(solution.medians)), 2 * (solution.missing - spare)))
        drawn = rng.choice(len(demand), count, p=chances / chances.sum())
        nearest, least = assign(model.costs, allowed, demand[drawn])
        may_gain[drawn] = least < distances[drawn]
        wanted = allowed[nearest[may_gain[drawn]]]
        taken = wanted[solution.admit(wanted)]
        if len(taken):
            distances = np.minimum(distances, assign(model.costs, taken, demand)[1])
