"""The neighbourhoods of the large neighbourhood search: a few medians that lie together, with the flows to them.

The rest of the plan stays fixed, so neighbourhoods that share no median can be optimised side by side. Unlike the
regions of `neighbours/decomposition.py`, they follow the flows, and need not cover the whole plan.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Ints
from gpuge.model import Model
from gpuge.model.flows import Flows
from gpuge.search.capacitated.plan import Plan


@dataclass(frozen=True)
class NeighbourhoodTuning:
    points: int = 60
    """A small neighbourhood has about this many points, so that annealing solves it well."""
    least_medians: int = 8
    """It is enlarged to have about this many medians."""
    most_medians: int = 60
    """It is reduced to have about this many."""
    larger_sizes: tuple[int, ...] = (0, 24, 24, 50, 50)
    """With many points, each round draws one of these numbers of medians. With 0 the neighbourhoods stay small."""
    size_spread: float = 0.4
    """A neighbourhood's size varies by this share either way."""
    two_centres_chance: float = 0.3
    """The chance that a neighbourhood lies in two places, between which medians can then move."""
    most_per_round: int = 32
    whole_plans_per_round: int = 8
    """A plan that is too small to divide is annealed whole, this many times in a round."""
    many_points: int = 1000
    """With fewer points, all neighbourhoods are small, and one more annealing run takes the whole plan."""


TUNING = NeighbourhoodTuning()


class Neighbourhood(NamedTuple):
    """The part of a plan that is free to change."""

    plan: Plan  # Only the free medians, and the flows to them.
    fixed_medians: Ints  # All the other medians.


def whole_plan(plan: Plan) -> Neighbourhood:
    """Return the neighbourhood in which everything is free."""
    return Neighbourhood(plan, plan.medians[:0])


def draw_neighbourhoods(model: Model, plan: Plan, rng: np.random.Generator) -> list[Neighbourhood]:
    """Return random neighbourhoods for one round. They share no median, except that some may be the whole plan.

    Each has the medians that are nearest to one or two random demand points, of those that are not yet taken.
    """
    medians, flows = plan
    spread = TUNING.size_spread
    size = _draw_size(model.p, len(flows.demand), rng)
    if model.p <= (1 + spread) * size:
        return [whole_plan(plan)] * TUNING.whole_plans_per_round
    neighbourhoods = []
    remaining = medians
    for _ in range(TUNING.most_per_round):
        if len(remaining) < size or not len(rows := _rows_to(flows, remaining)):
            break
        centre_count = 1
        if rng.random() < TUNING.two_centres_chance:
            centre_count = 2
        centres = flows.demand[rng.choice(rows, centre_count)]
        ranks = model.costs.block(centres, remaining).argsort(axis=1, kind="stable").argsort(axis=1)
        nearest_first = remaining[np.argsort(ranks.min(axis=0), kind="stable")]
        count = int(size * rng.uniform(1 - spread, 1 + spread))
        free = nearest_first[:count]
        remaining = nearest_first[count:]
        if len(rows := _rows_to(flows, free)):
            neighbourhoods.append(Neighbourhood(Plan(free, flows.rows(rows)), np.setdiff1d(medians, free)))
    if len(flows.demand) < TUNING.many_points or not neighbourhoods:
        return [whole_plan(plan), *neighbourhoods]
    return neighbourhoods


def _draw_size(p: int, points: int, rng: np.random.Generator) -> int:
    """Return the usual number of medians in a neighbourhood of this round.

    Small neighbourhoods are solved well, but only a large one can move a median across a crowded city.
    """
    small = int(np.clip(TUNING.points * p / points, TUNING.least_medians, TUNING.most_medians))
    if points < TUNING.many_points:
        return small
    return max(small, min(int(rng.choice(TUNING.larger_sizes)), p // 2))


def _rows_to(flows: Flows, sites: Ints) -> Ints:
    """Return the rows of the flows that go to any of the sites."""
    return np.flatnonzero(np.isin(flows.site, sites, kind="table"))
