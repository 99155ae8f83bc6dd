"""The Lagrangian bound, raised by the volume algorithm (Barahona and Anbil 2000).

Give each demand point a price. A site's *saving* is the total by which it undercuts prices, and no answer costs
less than the sum of the prices minus the p largest savings.

Group quotas limit which savings may be taken. A separation enters as a *toll* on each clique of close sites: its
sites save that much less, and the bound pays it for each of them that may open. Tolls follow the demand in the
arrays of prices.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.bounds.cliques import Cliques
from gpuge.bounds.variable_fixing import Choice
from gpuge.compiled import inner, leaf
from gpuge.neighbours.lists import Lists

BOUND, STEP, BLEND, FAILURES, WORK = range(5)
TRIAL, SLOPE, _LOWEST, _CAP = range(4)  # The rows of the scratch array `by_price`.
# The most weight that a new subgradient gets. Much makes for a fast start, little for a close finish.
_FIRST_BLEND = 0.4
_LAST_BLEND = 0.04
# The step grows while gains continue in one direction. It shrinks after a run of failures, and so does the blend.
_STEP_GROWTH = 1.1
_STEP_DECAY = 0.66
_BLEND_DECAY = 0.85
_LONGEST_STEP = 2.0  # Beyond this a subgradient step need not converge.
ROUNDING = 2.0**-52
_CACHED_COLUMNS = 1024  # More than this are read several times as fast in the order in which they are stored.


class Dual(NamedTuple):
    multipliers: Floats  # [demand + cliques], the best so far.
    scale: Floats  # How large a step suits each price.
    direction: Floats  # The running mean of the subgradients.
    primal_estimate: Floats  # [sites]: the running mean of each site's being chosen, which nears its value in the LP.
    negated_reduced_costs: Floats  # [sites], at `prices`.
    chosen: Ints  # [p], at `prices`.
    numbers: Floats  # Indexed by BOUND, STEP, BLEND, FAILURES and WORK.


def make_dual(multipliers: Floats, scale: Floats, sites: int, p: int, step: float) -> Dual:
    numbers = np.array([-np.inf, step, _FIRST_BLEND, 0, 0])
    primal_estimate, negated_reduced_costs = np.zeros((2, sites))
    return Dual(
        multipliers.copy(),
        scale,
        np.zeros(len(multipliers)),
        primal_estimate,
        negated_reduced_costs,
        np.zeros(p, np.int32),
        numbers,
    )


def ascend(
    lists: Lists, choice: Choice, dual: Dual, target: float, cutoff: float, steps: int, patience: int, stop: Flags
) -> None:
    """Raise the bound toward `target`, an answer's cost, for `steps` steps or until it passes `cutoff`.

    The step shrinks after `patience` failures in a row.
    """
    by_multiplier = np.empty((4, len(dual.multipliers)))
    by_site = np.zeros((2, len(dual.negated_reduced_costs)))
    reach = np.empty(len(lists.start) - 1, np.int32)
    orders = np.array([choice.free, choice.free])
    cliques = choice.cliques if len(choice.cliques.site) else None  # Without any, tolls are not even compiled.
    _ascend(
        lists,
        choice,
        cliques,
        dual,
        float(target),
        float(cutoff),
        steps,
        patience,
        stop,
        by_multiplier,
        by_site,
        reach,
        orders,
    )


@leaf
def _ascend(
    lists: Lists,
    choice: Choice,
    cliques: Cliques | None,
    dual: Dual,
    target: float,
    cutoff: float,
    steps: int,
    patience: int,
    stop: Flags,
    by_multiplier: Floats,
    by_site: Floats,
    reach: Ints,
    orders: Ints,
) -> None:
    """The last four arguments are scratch."""
    numbers = dual.numbers
    demand = len(lists.start) - 1
    free = choice.free
    negated_reduced_costs = by_site[0]
    marks = by_site[1]
    order = orders[0]
    pool = orders[1]
    trial = by_multiplier[TRIAL]
    slope = by_multiplier[SLOPE]
    chosen = pool[: len(dual.chosen)]
    find_limits(lists, by_multiplier)
    for _ in range(steps):
        if numbers[BOUND] > cutoff or stop[0]:
            break
        first = numbers[WORK] == 0
        norm = propose(dual, target, by_multiplier)
        numbers[WORK] += compute_reduced_costs(lists, trial, negated_reduced_costs, reach) + 16 * demand + 4 * len(free)
        clique_multipliers = (
            0.0 if cliques is None else charge_clique_multipliers(cliques, trial[demand:], negated_reduced_costs)
        )
        choose(choice, negated_reduced_costs, order, pool, len(chosen))
        if len(chosen) > _CACHED_COLUMNS:
            _put_in_order(chosen, marks)
        bound = relaxed_cost(trial, demand, negated_reduced_costs, chosen) - clique_multipliers
        _slopes(lists, chosen, reach, slope)
        if cliques is not None:
            clique_multiplier_slopes(cliques, trial[demand:], chosen, marks, slope[demand:])
            numbers[WORK] += len(cliques.site)
        turn(dual, by_multiplier, norm, first, free, chosen, negated_reduced_costs, bound, patience)


@inner
def find_limits(lists: Lists, by_multiplier: Floats) -> None:
    demand = len(lists.start) - 1
    for i in range(by_multiplier.shape[1]):
        by_multiplier[_LOWEST, i] = lists.cost[lists.start[i]] if i < demand else 0.0
        by_multiplier[_CAP, i] = lists.cost[lists.start[i + 1] - 1] if i < demand else np.inf


@inner
def propose(dual: Dual, target: float, by_multiplier: Floats) -> float:
    """Fill in the trial prices, one step along the direction. Returns the square of that direction's length."""
    numbers = dual.numbers
    direction = dual.direction
    scale = dual.scale
    trial = by_multiplier[TRIAL]
    lowest = by_multiplier[_LOWEST]
    caps = by_multiplier[_CAP]
    norm = 0.0
    for i in range(len(direction)):
        norm += scale[i] * (direction[i] * direction[i])
    length = numbers[STEP] * (target - numbers[BOUND]) / norm if norm > 0 and numbers[BOUND] > -np.inf else 0.0
    for i in range(len(direction)):
        trial[i] = max(lowest[i], min(dual.multipliers[i] + length * scale[i] * direction[i], caps[i]))
    return norm


@inner
def turn(
    dual: Dual,
    by_multiplier: Floats,
    norm: float,
    first: bool,
    free: Ints,
    chosen: Ints,
    negated_reduced_costs: Floats,
    bound: float,
    patience: int,
) -> None:
    """Blend the trial's slope into the direction, and move to its prices if their bound is higher."""
    numbers = dual.numbers
    direction = dual.direction
    scale = dual.scale
    trial = by_multiplier[TRIAL]
    slope = by_multiplier[SLOPE]
    caps = by_multiplier[_CAP]
    own = cross = 0.0
    for i in range(len(direction)):
        if trial[i] >= caps[i]:  # The site that ends the list serves the point.
            slope[i] = min(slope[i], 0.0)
        own += scale[i] * (slope[i] * slope[i])
        cross += scale[i] * slope[i] * direction[i]
    # The blend that makes the new direction shortest, within limits.
    spread = own - 2 * cross + norm
    blend = max(numbers[BLEND] / 5, min((norm - cross) / spread if spread > 0 else 1.0, numbers[BLEND]))
    blend = 1.0 if first else blend
    for i in range(len(direction)):
        direction[i] += blend * (slope[i] - direction[i])
    for j in free:
        dual.primal_estimate[j] *= 1 - blend
    for j in chosen:
        dual.primal_estimate[j] += blend

    if bound > numbers[BOUND]:
        numbers[BOUND] = bound
        numbers[FAILURES] = 0
        if cross >= 0:
            numbers[STEP] = min(_LONGEST_STEP, numbers[STEP] * _STEP_GROWTH)
        _copy(trial, dual.multipliers)
        _copy(negated_reduced_costs, dual.negated_reduced_costs)
        for k in range(len(chosen)):
            dual.chosen[k] = chosen[k]
    else:
        numbers[FAILURES] += 1
        if numbers[FAILURES] >= patience:
            numbers[STEP] = numbers[STEP] * _STEP_DECAY
            numbers[FAILURES] = 0
            numbers[BLEND] = max(_LAST_BLEND, numbers[BLEND] * _BLEND_DECAY)


@inner
def _copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@inner
def _put_in_order(chosen: Ints, marks: Floats) -> None:
    """marks[sites] is all zero, before and after."""
    for j in chosen:
        marks[j] = 1
    size = 0
    for j in range(len(marks)):
        if size < len(chosen):
            chosen[size] = j
        size += int(marks[j])
        marks[j] = 0


@inner
def compute_reduced_costs(lists: Lists, multipliers: Floats, negated_reduced_costs: Floats, reach: Ints) -> int:
    """Fill savings[sites], and reach[demand] with how many sites undercut each price. Returns the entries read."""
    for j in range(len(negated_reduced_costs)):
        negated_reduced_costs[j] = 0
    site = lists.site
    cost = lists.cost
    read = 0
    for i in range(len(reach)):
        entry = np.uint64(lists.start[i])
        multiplier = multipliers[i]
        while cost[entry] < multiplier:  # No price is above its cap.
            negated_reduced_costs[np.uint32(site[entry])] += multiplier - cost[entry]
            entry += np.uint64(1)
        reach[i] = np.int64(entry) - lists.start[i]
        read += reach[i]
    return read


@inner
def charge_clique_multipliers(cliques: Cliques, clique_multipliers: Floats, negated_reduced_costs: Floats) -> float:
    """Take the tolls from the savings. Returns their total, with the most that rounding can hide."""
    total = 0.0
    for clique in range(len(clique_multipliers)):
        if clique_multipliers[clique] > 0:
            total += clique_multipliers[clique] * cliques.most[clique]
            for at in range(cliques.start[clique], cliques.start[clique + 1]):
                negated_reduced_costs[cliques.site[at]] -= clique_multipliers[clique]
    return total * (1 + 8 * ROUNDING * len(clique_multipliers))


@inner
def clique_multiplier_slopes(
    cliques: Cliques, clique_multipliers: Floats, chosen: Ints, marks: Floats, slope: Floats
) -> None:
    for j in chosen:
        marks[j] = 1
    for clique in range(len(clique_multipliers)):
        excess = -1.0 * cliques.most[clique]
        for at in range(np.uint64(cliques.start[clique]), np.uint64(cliques.start[clique + 1])):
            excess += marks[np.uint32(cliques.site[at])]
        slope[clique] = excess if clique_multipliers[clique] > 0 else max(excess, 0.0)
    for j in chosen:
        marks[j] = 0


@leaf
def choose(choice: Choice, negated_reduced_costs: Floats, order: Ints, pool: Ints, p: int) -> None:
    """Fill pool[:p] with each group's `least` best sites, then the best of those that its `most` leaves room for."""
    bound_to = 0
    optional = 0
    for least in choice.least:
        optional += least
    for group in range(len(choice.least)):
        own = order[choice.start[group] : choice.start[group + 1]]
        least = choice.least[group]
        most = choice.most[group]
        _largest(negated_reduced_costs, own, most)
        _largest(negated_reduced_costs, own[:most], least)
        for k in range(most):
            pool[bound_to if k < least else optional] = own[k]
            bound_to = bound_to + (k < least)
            optional = optional + (k >= least)
    _largest(negated_reduced_costs, pool[bound_to:optional], p - bound_to)


@inner
def _largest(negated_reduced_costs: Floats, order: Ints, p: int) -> None:
    """Bring the p sites of largest saving to the front of `order` (Hoare's selection).

    The pivot is the site at place p, which is nearly right if `order` is left from the step before.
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
                left = left + 1
                right = right - 1
        if p <= right:
            high = right
        elif p >= left:
            low = left
        else:
            break


@inner
def relaxed_cost(multipliers: Floats, demand: int, negated_reduced_costs: Floats, chosen: Ints) -> float:
    """The bound before tolls, less the most that rounding can have added to it."""
    paid = saved = size = 0.0
    for i in range(demand):
        paid += multipliers[i]
    for j in chosen:
        saved = saved + negated_reduced_costs[j]
        size = size + abs(negated_reduced_costs[j])
    return paid - saved - ROUNDING * (len(multipliers) + len(chosen) + 8) * (paid + size)


@inner
def _slopes(lists: Lists, chosen: Ints, reach: Ints, slope: Floats) -> None:
    """Fill slope[demand], the subgradient."""
    for i in range(len(reach)):
        slope[i] = 1
    for j in chosen:
        for at in range(np.uint64(lists.column_start[j]), np.uint64(lists.column_start[j + 1])):
            point = np.uint32(lists.column_demand[at])
            slope[point] -= lists.column_rank[at] < reach[point]
