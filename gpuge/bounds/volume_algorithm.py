"""The Lagrangian relaxation of the p-median problem, and the volume algorithm (Barahona and Anbil 2000) for its dual.

Relax the constraint that demand point i is assigned exactly once, with a Lagrange multiplier u[i]. With c[i, j] the
weighted cost of serving i from site j,

    the reduced cost of site j is   r[j] = sum over i of min(0, c[i, j] - u[i]),
    the dual value is               L(u) = sum of u + the least sum of r[j] over a set S of p sites,
    and a subgradient of L is       g[i] = 1 - the number of sites j in S with c[i, j] < u[i].

L(u) is a lower bound for every u. The code holds -r, the *negated reduced costs*, so S has the p largest of them.
On neighbour lists u[i] is kept from passing the cap of i's list, so the sites that are not listed add nothing to r.

Quotas on groups of sites are not relaxed: they restrict S. A minimum separation is relaxed, as a clique inequality
"at most m of these sites" for each clique of close sites. Its multiplier v >= 0 is added to the reduced cost of each
of those sites, and m * v is subtracted from L. In every array of multipliers, those of the cliques follow those of the
demand points.

The volume algorithm is a subgradient method that always steps from the best multipliers so far, along an exponential
moving average of the subgradients. The same average of the sets S is the *primal estimate*, which approaches a
solution of the linear relaxation. With that average d, the *direction*, an iteration tries

    u[i] + step * (target - L(u)) * scale[i] * d[i] / (sum over k of scale[k] * d[k]^2),

projected onto the range of u[i]. This is Polyak's step, with `scale` as a diagonal preconditioner. The subgradient g
there is then averaged in, as d = alpha * g + (1 - alpha) * d.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.bounds.cliques import Cliques
from gpuge.bounds.variable_fixing import SelectionProblem
from gpuge.compiled import inner, leaf
from gpuge.neighbours.lists import Lists

# The places in `Dual.numbers`.
BOUND = 0  # The best dual value so far, or -inf if none has been computed.
STEP = 1  # The factor of the step length.
ALPHA = 2  # The most weight that a new subgradient may get in the moving average.
FAILURES = 3  # The iterations since the bound last rose or the step last shrank.
WORK = 4  # The work done so far, in list entries.

# The rows of the scratch array by_multiplier[4, multipliers].
TRIAL = 0  # The multipliers of this iteration.
SUBGRADIENT = 1  # The subgradient at them.
_LOWEST = 2  # The least value that each multiplier may take.
_CAP = 3  # The greatest.

# A large alpha makes for a fast start, and a small one for a close finish.
_FIRST_ALPHA = 0.4
_LAST_ALPHA = 0.04
_ALPHA_RANGE = 5  # A new subgradient gets at least alpha divided by this, so that the direction keeps moving.
# The step grows while gains continue in one direction. It shrinks after a run of failures, and so does alpha.
_STEP_GROWTH = 1.1
_STEP_DECAY = 0.66
_ALPHA_DECAY = 0.85
_LONGEST_STEP = 2.0  # Beyond this a subgradient step need not converge.
_MOST_UNSORTED_SITES = 1024  # More chosen sites are sorted, so that their columns are read in the order of storage.
# What an iteration costs beyond reading the lists, in list entries: for each demand point, and for each free site.
POINT_WORK = 16
SITE_WORK = 4

ROUNDING = 2.0**-52  # The machine epsilon. A dual value is lowered by the most that rounding can have added to it.


class Dual(NamedTuple):
    """The state of the volume algorithm, which the kernels change in place."""

    multipliers: Floats  # [demand + cliques + subset-row cuts], the best so far.
    scale: Floats  # The preconditioner: how large a step suits each multiplier. It never changes.
    direction: Floats  # The moving average of the subgradients.
    primal_estimate: Floats  # [sites]: the moving average of each site's being chosen, which nears its value in the LP.
    negated_reduced_costs: Floats  # [sites], at `multipliers`.
    chosen: Ints  # The sites that the relaxation chooses at `multipliers`.
    numbers: Floats  # Indexed by BOUND, STEP, ALPHA, FAILURES and WORK.


def make_dual(multipliers: Floats, scale: Floats, sites: int, p: int, step: float) -> Dual:
    """Return the state before the first iteration, which will evaluate a copy of these multipliers."""
    primal_estimate, negated_reduced_costs = np.zeros((2, sites))
    return Dual(
        multipliers=multipliers.copy(),
        scale=scale,
        direction=np.zeros(len(multipliers)),
        primal_estimate=primal_estimate,
        negated_reduced_costs=negated_reduced_costs,
        chosen=np.zeros(p, np.int32),
        numbers=np.array([-np.inf, step, _FIRST_ALPHA, 0, 0]),
    )


def ascend(
    lists: Lists,
    selection: SelectionProblem,
    dual: Dual,
    target: float,
    cutoff: float,
    steps: int,
    patience: int,
    stop: Flags,
) -> None:
    """Run the volume algorithm on `dual` for `steps` iterations, or until its bound passes `cutoff` or stop[0] is set.

    A step's length is in proportion to the gap to `target`, the cost of some solution. The step shrinks after
    `patience` iterations in a row that do not raise the bound.
    """
    by_multiplier = np.empty((4, len(dual.multipliers)))
    by_site = np.zeros((2, len(dual.negated_reduced_costs)))
    cheaper_counts = np.empty(len(lists.start) - 1, np.int32)
    orders = np.array([selection.free, selection.free])
    cliques = None  # The code for cliques is then not even compiled.
    if len(selection.cliques.site):
        cliques = selection.cliques
    _ascend(
        lists,
        selection,
        cliques,
        dual,
        float(target),
        float(cutoff),
        steps,
        patience,
        stop,
        by_multiplier,
        by_site,
        cheaper_counts,
        orders,
    )


@leaf
def _ascend(
    lists: Lists,
    selection: SelectionProblem,
    cliques: Cliques | None,
    dual: Dual,
    target: float,
    cutoff: float,
    steps: int,
    patience: int,
    stop: Flags,
    by_multiplier: Floats,
    by_site: Floats,
    cheaper_counts: Ints,
    orders: Ints,
) -> None:
    """Run the iterations of `ascend`. The last four arguments are scratch."""
    numbers = dual.numbers
    demand = len(lists.start) - 1
    free = selection.free
    negated_reduced_costs = by_site[0]
    marks = by_site[1]
    order = orders[0]
    pool = orders[1]
    trial = by_multiplier[TRIAL]
    subgradient = by_multiplier[SUBGRADIENT]
    chosen = pool[: len(dual.chosen)]
    find_multiplier_ranges(lists, by_multiplier)
    for _ in range(steps):
        if numbers[BOUND] > cutoff or stop[0]:
            break
        is_first = numbers[WORK] == 0
        norm = subgradient_step(dual, target, by_multiplier)

        # Solve the relaxation at the trial multipliers.
        read = compute_reduced_costs(lists, trial, negated_reduced_costs, cheaper_counts)
        numbers[WORK] += read + POINT_WORK * demand + SITE_WORK * len(free)
        clique_term = 0.0
        if cliques is not None:
            clique_term = apply_clique_multipliers(cliques, trial[demand:], negated_reduced_costs)
        select_sites(selection, negated_reduced_costs, order, pool, len(chosen))
        if len(chosen) > _MOST_UNSORTED_SITES:
            _sort_sites(chosen, marks)
        bound = lagrangian_value(trial, demand, negated_reduced_costs, chosen) - clique_term

        _assignment_subgradient(lists, chosen, cheaper_counts, subgradient)
        if cliques is not None:
            clique_subgradient(cliques, trial[demand:], chosen, marks, subgradient[demand:])
            numbers[WORK] += len(cliques.site)
        volume_update(dual, by_multiplier, norm, is_first, free, chosen, negated_reduced_costs, bound, patience)


@inner
def find_multiplier_ranges(lists: Lists, by_multiplier: Floats) -> None:
    """Fill in the range onto which each trial multiplier is projected.

    That of a demand point runs from its lowest cost to the cap of its list. Any other is only kept from being negative.
    """
    demand = len(lists.start) - 1
    for i in range(by_multiplier.shape[1]):
        if i < demand:
            by_multiplier[_LOWEST, i] = lists.cost[lists.start[i]]
            by_multiplier[_CAP, i] = lists.cost[lists.start[i + 1] - 1]
        else:
            by_multiplier[_LOWEST, i] = 0.0
            by_multiplier[_CAP, i] = np.inf


@inner
def subgradient_step(dual: Dual, target: float, by_multiplier: Floats) -> float:
    """Fill in the trial multipliers: one projected step of Polyak's length from the best ones, along the direction.

    Return the squared norm of the direction, in which each component is weighted by its scale.
    """
    numbers = dual.numbers
    direction = dual.direction
    scale = dual.scale
    trial = by_multiplier[TRIAL]
    lowest = by_multiplier[_LOWEST]
    caps = by_multiplier[_CAP]
    norm = 0.0
    for i in range(len(direction)):
        norm += scale[i] * (direction[i] * direction[i])
    length = 0.0
    if norm > 0 and numbers[BOUND] > -np.inf:
        length = numbers[STEP] * (target - numbers[BOUND]) / norm
    for i in range(len(direction)):
        trial[i] = max(lowest[i], min(dual.multipliers[i] + length * scale[i] * direction[i], caps[i]))
    return norm


@inner
def volume_update(
    dual: Dual,
    by_multiplier: Floats,
    norm: float,
    is_first: bool,
    free: Ints,
    chosen: Ints,
    negated_reduced_costs: Floats,
    bound: float,
    patience: int,
) -> None:
    """Average a trial into the direction and the primal estimate, and move to its multipliers if it raises the bound.

    It also adapts the step factor and the limit on alpha. `chosen`, negated_reduced_costs[sites] and the dual value
    `bound` are those of the trial. `norm` is what `subgradient_step` returned, and `free` lists the sites that could
    have been chosen. If the trial `is_first`, there is no average yet, and it is taken whole.
    """
    numbers = dual.numbers
    direction = dual.direction
    scale = dual.scale
    trial = by_multiplier[TRIAL]
    subgradient = by_multiplier[SUBGRADIENT]
    caps = by_multiplier[_CAP]
    subgradient_norm = 0.0
    inner_product = 0.0
    for i in range(len(direction)):
        if trial[i] >= caps[i]:  # The multiplier can rise no further, as the sentinel site serves the point.
            subgradient[i] = min(subgradient[i], 0.0)
        subgradient_norm += scale[i] * (subgradient[i] * subgradient[i])
        inner_product += scale[i] * subgradient[i] * direction[i]

    # Take the alpha that makes the new direction shortest, within limits.
    difference_norm = subgradient_norm - 2 * inner_product + norm
    alpha = 1.0
    if difference_norm > 0:
        alpha = (norm - inner_product) / difference_norm
    alpha = max(numbers[ALPHA] / _ALPHA_RANGE, min(alpha, numbers[ALPHA]))
    if is_first:
        alpha = 1.0
    for i in range(len(direction)):
        direction[i] += alpha * (subgradient[i] - direction[i])
    for j in free:
        dual.primal_estimate[j] *= 1 - alpha
    for j in chosen:
        dual.primal_estimate[j] += alpha

    if bound > numbers[BOUND]:
        numbers[BOUND] = bound
        numbers[FAILURES] = 0
        if inner_product >= 0:
            numbers[STEP] = min(_LONGEST_STEP, numbers[STEP] * _STEP_GROWTH)
        _copy(trial, dual.multipliers)
        _copy(negated_reduced_costs, dual.negated_reduced_costs)
        for k in range(len(chosen)):
            dual.chosen[k] = chosen[k]
    else:
        numbers[FAILURES] += 1
        if numbers[FAILURES] >= patience:
            numbers[STEP] *= _STEP_DECAY
            numbers[FAILURES] = 0
            numbers[ALPHA] = max(_LAST_ALPHA, numbers[ALPHA] * _ALPHA_DECAY)


@inner
def _copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@inner
def _sort_sites(chosen: Ints, marks: Floats) -> None:
    """Sort distinct sites in place, by one pass over the scratch marks[sites], which is all zero before and after."""
    for j in chosen:
        marks[j] = 1
    size = 0
    for j in range(len(marks)):
        if size < len(chosen):
            chosen[size] = j  # The next site overwrites this one unless it is marked.
        size += int(marks[j])
        marks[j] = 0


@inner
def compute_reduced_costs(
    lists: Lists, multipliers: Floats, negated_reduced_costs: Floats, cheaper_counts: Ints
) -> int:
    """Fill negated_reduced_costs[sites] at the multipliers of the demand points, and return the list entries read.

    cheaper_counts[demand] receives the number of sites that cost each point less than its multiplier. They are the
    first of its list. No multiplier may be above the cap of its list, since the cap is what ends the scan.
    """
    for j in range(len(negated_reduced_costs)):
        negated_reduced_costs[j] = 0
    site = lists.site
    cost = lists.cost
    read = 0
    for i in range(len(cheaper_counts)):
        entry = np.uint64(lists.start[i])
        multiplier = multipliers[i]
        while cost[entry] < multiplier:
            negated_reduced_costs[np.uint32(site[entry])] += multiplier - cost[entry]
            entry += np.uint64(1)
        cheaper_counts[i] = np.int64(entry) - lists.start[i]
        read += cheaper_counts[i]
    return read


@inner
def apply_clique_multipliers(cliques: Cliques, clique_multipliers: Floats, negated_reduced_costs: Floats) -> float:
    """Subtract each of clique_multipliers[cliques] from the negated reduced costs of the sites in its clique.

    Return the term to subtract from the dual value, raised by the most that rounding can hide.
    """
    total = 0.0
    for clique in range(len(clique_multipliers)):
        if clique_multipliers[clique] > 0:
            total += clique_multipliers[clique] * cliques.most[clique]
            for at in range(cliques.start[clique], cliques.start[clique + 1]):
                negated_reduced_costs[cliques.site[at]] -= clique_multipliers[clique]
    return total * (1 + 8 * ROUNDING * len(clique_multipliers))


@inner
def clique_subgradient(
    cliques: Cliques, clique_multipliers: Floats, chosen: Ints, marks: Floats, subgradient: Floats
) -> None:
    """Fill subgradient[cliques] with the number of chosen sites in each clique, less the number that it allows.

    It is projected, so that it is not negative where the multiplier is 0. The scratch marks[sites] is all zero before
    and after.
    """
    for j in chosen:
        marks[j] = 1
    for clique in range(len(clique_multipliers)):
        excess = -1.0 * cliques.most[clique]
        for at in range(np.uint64(cliques.start[clique]), np.uint64(cliques.start[clique + 1])):
            excess += marks[np.uint32(cliques.site[at])]
        if clique_multipliers[clique] > 0:
            subgradient[clique] = excess
        else:
            subgradient[clique] = max(excess, 0.0)
    for j in chosen:
        marks[j] = 0


@leaf
def select_sites(selection: SelectionProblem, negated_reduced_costs: Floats, order: Ints, pool: Ints, p: int) -> None:
    """Fill pool[:p] with the p sites of largest total negated reduced cost that the quotas allow.

    These are the `least` best sites of each group, and then the best of those that each group's `most` leaves room
    for. `order` holds the free sites group by group, and is permuted within each group. `pool` is as long as `order`.
    """
    required_end = 0
    optional_end = 0
    for least in selection.least:
        optional_end += least
    for group in range(len(selection.least)):
        members = order[selection.start[group] : selection.start[group + 1]]
        least = selection.least[group]
        most = selection.most[group]
        _quickselect(negated_reduced_costs, members, most)
        _quickselect(negated_reduced_costs, members[:most], least)
        for k in range(most):
            if k < least:
                pool[required_end] = members[k]
                required_end += 1
            else:
                pool[optional_end] = members[k]
                optional_end += 1
    _quickselect(negated_reduced_costs, pool[required_end:optional_end], p - required_end)


@inner
def _quickselect(negated_reduced_costs: Floats, order: Ints, p: int) -> None:
    """Bring the p sites of largest negated reduced cost to the front of `order`, by Hoare's selection.

    The pivot is the site at place p, which is nearly right if `order` is left from the iteration before.
    """
    low = 0
    high = len(order) - 1
    while low < high and 0 < p < len(order):
        pivot = negated_reduced_costs[order[p]]
        left = low
        right = high
        while left <= right:
            while negated_reduced_costs[order[left]] > pivot:
                left += 1
            while negated_reduced_costs[order[right]] < pivot:
                right -= 1
            if left <= right:
                order[left], order[right] = order[right], order[left]
                left += 1
                right -= 1
        if p <= right:
            high = right
        elif p >= left:
            low = left
        else:
            break


@inner
def lagrangian_value(multipliers: Floats, demand: int, negated_reduced_costs: Floats, chosen: Ints) -> float:
    """Return the sum of the first `demand` multipliers and of the chosen sites' reduced costs.

    It is lowered by the most that rounding can have added. The caller must still subtract the terms of any cliques
    and cuts to get the dual value.
    """
    multiplier_sum = 0.0
    chosen_sum = 0.0
    magnitude = 0.0
    for i in range(demand):
        multiplier_sum += multipliers[i]
    for j in chosen:
        chosen_sum += negated_reduced_costs[j]
        magnitude += abs(negated_reduced_costs[j])
    rounding_error = ROUNDING * (len(multipliers) + len(chosen) + 8) * (multiplier_sum + magnitude)
    return multiplier_sum - chosen_sum - rounding_error


@inner
def _assignment_subgradient(lists: Lists, chosen: Ints, cheaper_counts: Ints, subgradient: Floats) -> None:
    """Fill subgradient[demand] with 1 less the number of chosen sites that cost each point less than its multiplier."""
    for i in range(len(cheaper_counts)):
        subgradient[i] = 1
    for j in chosen:
        for at in range(np.uint64(lists.column_start[j]), np.uint64(lists.column_start[j + 1])):
            point = np.uint32(lists.column_demand[at])
            subgradient[point] -= lists.column_rank[at] < cheaper_counts[point]
