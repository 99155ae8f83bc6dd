"""Sites to start a cooling from: those that the bound favours, unless another has taken their demand."""

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.bounds.knapsack import Packs, make_packs, pack
from gpuge.bounds.volume_algorithm import compute_reduced_costs
from gpuge.compiled import leaf
from gpuge.model.flows import Capacities
from gpuge.neighbours.lists import Lists

# In each pass, a site is taken if it keeps this share of its saving among the demand that is left.
_KEPT = np.array([0.9, 0.75, 0.6, 0.4, 0.2, 0.0])
# On the logarithm of a site's usage. Where sites hold many points, it is spread thin, and little noise will do.
_NOISES = (0.03, 0.3, 0.5, 0.5)
_NOISES_OF_LARGE = (0.03, 0.03, 0.1, 0.4)
_LARGE_CLUSTER = 16
_UNUSED = 1e-3  # Sites with less usage come last.


def drafted(
    lists: Lists,
    capacities: Capacities,
    multipliers: Floats,
    primal_estimate: Floats,
    demand: Ints,
    count: int,
    rng: np.random.Generator,
) -> Ints:
    """Sites for that `demand`, the likeliest first. The first `count` go together. usage[sites] is 0 to avoid one."""
    used = np.flatnonzero(primal_estimate > _UNUSED)
    noises = _NOISES_OF_LARGE if len(demand) >= _LARGE_CLUSTER * count else _NOISES
    noise = rng.lognormal(0, rng.choice(noises), len(used))
    order = used[np.argsort(-primal_estimate[used] * noise, kind="stable")]
    reach = np.empty(len(multipliers), np.int32)
    is_left = np.zeros(len(multipliers), np.bool_)
    is_left[demand] = True
    taken_in = np.full(len(order), len(_KEPT))
    packs = make_packs(lists)
    by_site = np.empty((2, len(primal_estimate)))
    _draft(lists, capacities, multipliers, reach, is_left, order, _KEPT, count, packs, by_site, taken_in)
    return order[np.argsort(taken_in, kind="stable")]


@leaf
def _draft(
    lists: Lists,
    capacities: Capacities,
    multipliers: Floats,
    reach: Ints,
    is_left: Flags,
    order: Ints,
    kept: Floats,
    count: int,
    packs: Packs,
    by_site: Floats,
    taken_in: Ints,
) -> None:
    """Fills taken_in[order] with the pass that took each."""
    compute_reduced_costs(lists, multipliers, by_site[0], reach)
    whole = by_site[1]
    for turn in range(-1, len(kept)):
        for k in range(len(order)):
            if not count or taken_in[k] < len(kept):
                continue
            site = order[k]
            saving = pack(lists, capacities, multipliers, reach, site, np.inf, packs)[0]
            if turn < 0:
                whole[site] = saving
            elif saving > kept[turn] * whole[site]:
                taken_in[k] = turn
                count = count - 1
                for at in range(lists.column_start[site], lists.column_start[site] + packs.size[site]):
                    if packs.share[at] > 0.5:
                        reach[packs.point[at]] = 0
        for i in range(len(reach) if turn < 0 else 0):
            reach[i] *= is_left[i]
