"""Randomised rounding of the volume algorithm's primal estimate, which gives the sites to start an annealing run from.

Sites are ranked by their estimate, with some noise. Near sites compete for the same demand, so they are then picked
greedily: a site is passed over while those before it have taken too much of the value of its knapsack.
"""

from dataclasses import dataclass

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.bounds.knapsack import Knapsacks, make_knapsacks, solve_knapsack
from gpuge.bounds.volume_algorithm import compute_reduced_costs
from gpuge.compiled import leaf
from gpuge.model.flows import Capacities
from gpuge.neighbours.lists import Lists


@dataclass(frozen=True)
class RandomisedRoundingTuning:
    kept_shares: tuple[float, ...] = (0.9, 0.75, 0.6, 0.4, 0.2, 0.0)
    """In each pass, a site is picked if its knapsack keeps this share of its value on the demand that is left."""
    noises: tuple[float, ...] = (0.03, 0.3, 0.5, 0.5)
    """One of these is drawn as the standard deviation of the noise on the logarithm of the estimates."""
    noises_for_large_clusters: tuple[float, ...] = (0.03, 0.03, 0.1, 0.4)
    """Where sites hold many points, the estimate is spread thin, and little noise will do."""
    large_cluster: int = 16
    """That is from this many points for each site."""
    least_estimate: float = 1e-3
    """Sites whose estimate is no higher are left out."""


TUNING = RandomisedRoundingTuning()


def sites_by_rounding(
    lists: Lists,
    capacities: Capacities,
    multipliers: Floats,
    primal_estimate: Floats,
    demand: Ints,
    count: int,
    rng: np.random.Generator,
) -> Ints:
    """Return sites for the points in `demand`: up to `count` that complement each other, and then the next likeliest.

    `multipliers` is [all demand], and `primal_estimate` is [sites]. An estimate of 0 rules a site out.
    """
    support = np.flatnonzero(primal_estimate > TUNING.least_estimate)
    noises = TUNING.noises
    if len(demand) >= TUNING.large_cluster * count:
        noises = TUNING.noises_for_large_clusters
    noise = rng.lognormal(0, rng.choice(noises), len(support))
    order = support[np.argsort(-primal_estimate[support] * noise, kind="stable")]

    is_wanted = np.zeros(len(multipliers), np.bool_)
    is_wanted[demand] = True
    kept_shares = np.array(TUNING.kept_shares)
    picked_in = np.full(len(order), len(kept_shares))
    knapsacks = make_knapsacks(lists)
    cheaper_counts = np.empty(len(multipliers), np.int32)
    full_value = np.empty(len(primal_estimate))
    _pick_sites(
        lists,
        capacities,
        multipliers,
        is_wanted,
        order,
        kept_shares,
        count,
        knapsacks,
        cheaper_counts,
        full_value,
        picked_in,
    )
    return order[np.argsort(picked_in, kind="stable")]


@leaf
def _pick_sites(
    lists: Lists,
    capacities: Capacities,
    multipliers: Floats,
    is_wanted: Flags,
    order: Ints,
    kept_shares: Floats,
    count: int,
    knapsacks: Knapsacks,
    cheaper_counts: Ints,
    full_value: Floats,
    picked_in: Ints,
) -> None:
    """Pick up to `count` of the sites in `order`, and write the number of the pass that picked each into picked_in.

    That array is as long as `order`, and must come filled with the number of passes. is_wanted[demand] marks the
    points to be served. `knapsacks`, cheaper_counts[demand] and full_value[sites] are scratch. A point is kept out of
    all further knapsacks by setting its count to 0.
    """
    passes = len(kept_shares)
    compute_reduced_costs(lists, multipliers, full_value, cheaper_counts)  # This is only for the counts.
    for this_pass in range(-1, passes):  # Pass -1 picks nothing. It values each knapsack on all demand.
        for k in range(len(order)):
            if count == 0 or picked_in[k] < passes:
                continue
            site = order[k]
            value, _, _ = solve_knapsack(lists, capacities, multipliers, cheaper_counts, site, np.inf, knapsacks)
            if this_pass < 0:
                full_value[site] = value
            elif value > kept_shares[this_pass] * full_value[site]:
                picked_in[k] = this_pass
                count -= 1
                first = lists.column_start[site]
                for entry in range(first, first + knapsacks.size[site]):
                    if knapsacks.share[entry] > 0.5:
                        cheaper_counts[knapsacks.point[entry]] = 0
        if this_pass < 0:
            for point in range(len(cheaper_counts)):
                cheaper_counts[point] *= is_wanted[point]
