"""Parts of a plan that can be improved side by side: a few neighbouring medians, with the flows to them."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Ints
from gpuge.model import Model
from gpuge.search.capacitated.plan import Plan

# A small region has about that many points, within these limits on its medians.
_POINTS = 60
_MEDIANS = (8, 60)
_LARGER_SIZES = 0, 24, 24, 50, 50  # In medians. With many points, each generation draws one; 0 keeps them small.
_SPREAD = 0.4  # Its size varies by this share either way.
_TWO_PATCHES = 0.3  # The chance that it lies in two places, between which medians can then move.
# In a generation; the second where the plan is too small to cut.
_MOST_REGIONS = 32
_WHOLES = 8
_FEW_POINTS = 1000  # With fewer, one more cooling takes the whole.


class Region(NamedTuple):
    start: Plan
    others: Ints  # The medians outside it.


def whole(plan: Plan) -> Region:
    return Region(plan, plan.medians[:0])


def _region_size(p: int, points: int, rng: np.random.Generator) -> int:
    """In medians. Small regions are solved well, but only a large one can move a median across a crowded city."""
    small = int(np.clip(_POINTS * p / points, *_MEDIANS))
    if points < _FEW_POINTS:
        return small
    return max(small, min(int(rng.choice(_LARGER_SIZES)), p // 2))


def cut_regions(model: Model, plan: Plan, rng: np.random.Generator) -> list[Region]:
    """They overlap only by being the whole."""
    medians, flows = plan
    size = _region_size(model.p, len(flows.demand), rng)
    if model.p <= (1 + _SPREAD) * size:
        return [whole(plan)] * _WHOLES
    regions = []
    left = medians
    for _ in range(_MOST_REGIONS):
        if len(left) < size or not len(rows := np.flatnonzero(np.isin(flows.site, left, kind="table"))):
            break
        centres = flows.demand[rng.choice(rows, 2 if rng.random() < _TWO_PATCHES else 1)]
        ranks = model.costs.block(centres, left).argsort(axis=1, kind="stable").argsort(axis=1).min(axis=0)
        count = int(size * rng.uniform(1 - _SPREAD, 1 + _SPREAD))
        own, left = np.split(left[np.argsort(ranks, kind="stable")], [count])
        if len(rows := np.flatnonzero(np.isin(flows.site, own, kind="table"))):
            regions.append(Region(Plan(own, flows.rows(rows)), np.setdiff1d(medians, own)))
    if len(flows.demand) < _FEW_POINTS or not regions:
        return [whole(plan), *regions]
    return regions
