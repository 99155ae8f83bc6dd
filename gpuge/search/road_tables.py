"""Which costs of a large problem on roads a search is given: all of them, or each demand point's nearer ones.

A point's *list* holds the sites up to some distance from it, the list's *reach*. With a radius or a limit the lists end
there, as longer costs cannot matter. Otherwise they can, so an unlisted site is taken to cost the reach, which is the
*floor* of `SparseCosts`. That never overstates a cost, so the bound holds, and final solutions are costed on the roads.

Routing counts as part of reading, as it does for a small problem, so the clock stands still for it.
Every function here leaves other kinds of costs as they are.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.dense import MatrixCosts
from gpuge.costs.interface import Costs
from gpuge.costs.routed import RoadCosts, Router
from gpuge.costs.sparse import SparseCosts
from gpuge.errors import TooLargeError
from gpuge.model import MinSum, Model
from gpuge.model.rules import CLOSED
from gpuge.problem import Problem
from gpuge.search.core.context import Context
from gpuge.search.core.deadline import Deadline
from gpuge.search.core.engine import Engine
from gpuge.search.core.run_result import RunResult
from gpuge.search.core.time_shares import TIME_SHARES
from gpuge.search.memetic import Memetic
from gpuge.system.memory import available_bytes

_BYTES_PER_TABULATED_PAIR = 12  # The routed table is in float64, and the evaluator's in float32.


@dataclass(frozen=True)
class RoadTableTuning:
    most_listed: float = 0.15
    """If the lists would hold more than this share of the pairs, it is quicker to route the whole table."""
    most_with_floors: float = 0.3
    """Lists with floors, whose length is only estimated, are still used if they come to less than this share."""
    medians_listed: int = 5
    """A first list is about as long as this many medians' share of the sites."""
    spare_sites: int = 16
    """It has this many sites more, which matters where most sites are medians."""
    samples: int = 8
    """The number of random sets of sites from which a list's reach is estimated."""
    most_probes: int = 4
    """The most quick searches that are run to see whether the lists are long enough."""
    least_reach: float = 1.25
    """A list should reach this many times as far as its point's median, since a Lagrange multiplier does."""
    new_reach: float = 2.0
    """A list that falls short is made to reach this many times as far."""
    negligible_shortfall: float = 0.001
    """If the lists fell short by less than this share of the weighted distance, they are not probed again."""
    most_tabulated_for_ties: int = 250_000_000
    """Breaking ties is not worth more than about 2 GB, which is this many pairs in a table."""
    most_listed_for_ties: int = 30_000_000
    """The same memory holds this many pairs in lists."""


TUNING = RoadTableTuning()


def with_costs_at_hand(problem: Problem, engine: Engine, baseline: object, deadline: Deadline) -> tuple[Problem, Model]:
    """Return the problem to report on, and the model to search. Both have the whole table if it had to be routed."""
    if not isinstance(problem.costs, RoadCosts):
        return problem, problem.model
    # Under capacities the load is also assigned to today's sites, however far they are, which lists would not allow.
    fits_baseline = problem.capacities is not None and (baseline is not None or bool(problem.constraints.open))
    with deadline.stopped():
        if (
            not _takes_the_whole_table(engine, problem.model)
            and not fits_baseline
            and (lists := _first_lists(problem.model))
        ):
            return problem, replace(problem.model, costs=lists)
        problem = problem.tabulated()
    return problem, problem.model


def _takes_the_whole_table(engine: Engine, model: Model) -> bool:
    """Return whether the engine is one on the batched evaluator, which gets lists only if the table does not fit.

    A user's function never gets them, as nothing says what an understated distance does to it.
    """
    fits = _BYTES_PER_TABULATED_PAIR * model.n_demand * model.n_sites <= available_bytes()
    return engine.uses_evaluator and (fits or not isinstance(model.form, MinSum))


def _first_lists(model: Model) -> SparseCosts | None:
    """Return each point's nearer sites, or None if so many are needed that the whole table is better."""
    router = model.router
    assert router is not None
    cut_off = model.transform.cut_off
    if model.capacities:  # Even demand that is not covered has to go somewhere.
        cut_off = model.transform.limit
    if cut_off < np.inf:
        within = np.full(model.n_demand, cut_off)
        if router.share_within(within) < TUNING.most_listed:
            return router.pairs(within)
    elif isinstance(model.form, MinSum) and not model.capacities:
        allowed = int(np.count_nonzero(model.rules.status != CLOSED))
        depth = TUNING.medians_listed * allowed // model.p + TUNING.spare_sites
        if depth < TUNING.most_listed * allowed:
            within = np.where(model.weights > 0, _usual_reach(model, router, depth), 0)
            if router.share_within(within) < TUNING.most_with_floors:
                return replace(router.pairs(within), floor=within)
    return None


def _usual_reach(model: Model, router: Router, depth: int) -> Floats:
    """Return an estimate, for each demand point, of the distance within which it has `depth` allowed sites.

    That is about the distance to the nearest site in a random sample of one in `depth`, which is quick to route.
    The estimate is the upper quartile over several samples.
    """
    rng = np.random.default_rng(0)
    allowed = np.flatnonzero(model.rules.status != CLOSED)
    # With a fixed seed, a smaller depth only adds to each sample. Its reach is then never longer, so its lists can be
    # cut from the pairs that were stored for a larger depth.
    samples = [rng.permutation(allowed)[: len(allowed) // depth] for _ in range(TUNING.samples)]
    costs = np.array([router.nearest(sample)[1] for sample in samples])
    upper_quartile = TUNING.samples * 3 // 4 - 1
    return np.asarray(np.sort(costs, axis=0)[upper_quartile])


def with_lists_long_enough(context: Context, solve: Callable[[Engine, Context], list[RunResult]]) -> Context:
    """Lengthen the lists where a quick search shows medians to be further apart, as they are where weights are low."""
    for _ in range(TUNING.most_probes):
        model = context.model
        router = model.router
        lists = model.costs
        if router is None or not isinstance(lists, SparseCosts) or lists.floor is None or context.deadline.passed:
            break
        with context.deadline.part(TIME_SHARES.road_probe) as deadline:
            [probe] = solve(Memetic(generations=1).choose_engine(model), context.subproblem(model, deadline))
        distances = np.where(model.weights > 0, router.nearest(probe.medians)[1], 0)
        shortfall = np.where(lists.floor < np.inf, TUNING.least_reach * distances, 0) - lists.floor
        short = np.flatnonzero(shortfall > 0)
        if not probe.searched or not len(short):
            break
        within = lists.floor.copy()
        within[short] = TUNING.new_reach * distances[short]
        with context.deadline.stopped():
            context = replace(context, model=replace(model, costs=_lengthened(lists, router, short, within)))
        if model.weights[short] @ shortfall[short] < TUNING.negligible_shortfall * (model.weights @ distances):
            break
    return context


def _lengthened(lists: SparseCosts, router: Router, short: Ints, within: Floats) -> Costs:
    """Return the lists with those of the `short` points reaching to within[demand], or else the whole table."""
    if router.share_within(within) >= TUNING.most_with_floors:
        return _whole_table(router)
    return replace(lists.with_rows(short, router.pairs_of(short, within[short])), floor=within)


def with_trips_beyond_the_radius(model: Model, medians: Ints, deadline: Deadline) -> Model:
    """Return the model on costs that reach well beyond each point's trip to these medians, if they fit in memory.

    The lists of a cover end at its radius, which is enough for the objective but not for the mean distance.
    """
    router = model.router
    if router is None or not isinstance(model.costs, SparseCosts) or model.transform.cut_off == model.transform.limit:
        return model
    with deadline.stopped(), suppress(TooLargeError):
        trips = router.nearest(medians)[1]
        is_uncovered = (model.weights > 0) & (trips > model.transform.radius) & (trips < np.inf)
        if not is_uncovered.any():
            return model
        # A point that is covered now may be traded for another, and then travels about as far as those do.
        within = np.where(model.weights > 0, TUNING.new_reach * np.maximum(trips, trips[is_uncovered].mean()), 0)
        share = router.share_within(within)
        pairs = model.n_demand * model.n_sites
        if share >= TUNING.most_listed and pairs <= TUNING.most_tabulated_for_ties:
            return replace(model, costs=_whole_table(router))
        if share * pairs <= TUNING.most_listed_for_ties:
            return replace(model, costs=router.pairs(within))
    return model


def _whole_table(router: Router) -> MatrixCosts:
    return RoadCosts(router).tabulated()
