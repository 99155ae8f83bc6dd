"""The Lagrangian bound, raised by the volume algorithm (Barahona and Anbil 2000).

Give each demand point a price. A site's *saving* is the total by which it undercuts prices, and no answer costs
less than the sum of the prices minus the p largest savings.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.compiled import compiled, inner
from gpuge.neighbours.lists import CLOSED, FREE, OPEN, Lists

BOUND, STEP, BLEND, FAILURES, WORK = range(5)
# The most weight that a new subgradient gets. Much makes for a fast start, little for a close finish.
_FIRST_BLEND, _LAST_BLEND = 0.4, 0.04
_ROUNDING = 2.0**-52


class Dual(NamedTuple):
    prices: Floats  # [demand], the best so far.
    scale: Floats  # [demand]: how large a step suits each price.
    direction: Floats  # [demand]: the running mean of the subgradients.
    usage: Floats  # [sites]: the running mean of each site's being chosen, which nears its value in the LP.
    savings: Floats  # [sites], at `prices`.
    chosen: Ints  # [p], at `prices`.
    numbers: Floats  # Indexed by BOUND, STEP, BLEND, FAILURES and WORK.


def make_dual(prices: Floats, scale: Floats, sites: int, p: int, step: float) -> Dual:
    numbers = np.array([-np.inf, step, _FIRST_BLEND, 0, 0])
    usage, savings = np.zeros((2, sites))
    return Dual(prices.copy(), scale, np.zeros(len(prices)), usage, savings, np.zeros(p, np.int32), numbers)


@compiled
def ascend(
    lists: Lists, free: Ints, dual: Dual, target: float, cutoff: float, steps: int, patience: int, stop: Flags
) -> None:
    """Raise the bound toward `target`, an answer's cost, for `steps` steps or until it passes `cutoff`.

    `free` lists the sites to choose from. The step shrinks after `patience` failures in a row.
    """
    numbers, direction, scale = dual.numbers, dual.direction, dual.scale
    demand = len(direction)
    trial, slope, reach = np.empty(demand), np.empty(demand), np.empty(demand, np.int32)
    lowest, caps = np.empty(demand), np.empty(demand)
    for i in range(demand):
        lowest[i], caps[i] = lists.cost[lists.start[i]], lists.cost[lists.start[i + 1] - 1]
    savings, order = np.empty(len(dual.savings)), free.copy()
    chosen = order[: len(dual.chosen)]
    for _ in range(steps):
        if numbers[BOUND] > cutoff or stop[0]:
            break
        first, unpriced = numbers[WORK] == 0, numbers[BOUND] == -np.inf
        norm = 0.0
        for i in range(demand):
            norm += scale[i] * direction[i] ** 2
        length = numbers[STEP] * (target - numbers[BOUND]) / norm if norm > 0 and not unpriced else 0.0
        for i in range(demand):
            trial[i] = max(lowest[i], min(dual.prices[i] + length * scale[i] * direction[i], caps[i]))
        numbers[WORK] += _price(lists, trial, savings, reach) + 16 * demand + 4 * len(free)
        _choose(savings, order, len(chosen))
        bound = _bound(lists, trial, savings, chosen, reach, slope)

        own = cross = 0.0
        for i in range(demand):
            if trial[i] >= caps[i]:  # The site that ends the list serves the point.
                slope[i] = min(slope[i], 0.0)
            own += scale[i] * slope[i] ** 2
            cross += scale[i] * slope[i] * direction[i]
        # The blend that makes the new direction shortest, within limits.
        spread = own - 2 * cross + norm
        blend = max(numbers[BLEND] / 5, min((norm - cross) / spread if spread > 0 else 1.0, numbers[BLEND]))
        blend = 1.0 if first else blend
        for i in range(demand):
            direction[i] += blend * (slope[i] - direction[i])
        for j in free:
            dual.usage[j] *= 1 - blend
        for j in chosen:
            dual.usage[j] += blend

        if bound > numbers[BOUND]:
            numbers[BOUND], numbers[FAILURES] = bound, 0
            if cross >= 0:
                numbers[STEP] = min(2.0, numbers[STEP] * 1.1)
            _copy(trial, dual.prices)
            _copy(savings, dual.savings)
            for k in range(len(chosen)):
                dual.chosen[k] = chosen[k]
        else:
            numbers[FAILURES] += 1
            if numbers[FAILURES] >= patience:
                numbers[STEP], numbers[FAILURES] = numbers[STEP] * 0.66, 0
                numbers[BLEND] = max(_LAST_BLEND, numbers[BLEND] * 0.85)


@inner
def _copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@inner
def _price(lists: Lists, prices: Floats, savings: Floats, reach: Ints) -> int:
    """Fill savings[sites], and reach[demand] with how many sites undercut each price. Returns the entries read."""
    for j in range(len(savings)):
        savings[j] = 0
    site, cost, read = lists.site, lists.cost, 0
    for i in range(len(prices)):
        entry, price = np.uint64(lists.start[i]), prices[i]
        while cost[entry] < price:  # No price is above its cap.
            savings[np.uint32(site[entry])] += price - cost[entry]
            entry += np.uint64(1)
        reach[i] = np.int64(entry) - lists.start[i]
        read += reach[i]
    return read


@inner
def _choose(savings: Floats, order: Ints, p: int) -> None:
    """Bring the p sites of largest saving to the front of `order` (Hoare's selection)."""
    low, high = 0, len(order) - 1
    while low < high:
        pivot, left, right = savings[order[(low + high) // 2]], low, high
        while left <= right:
            while savings[order[left]] > pivot:
                left += 1
            while savings[order[right]] < pivot:
                right -= 1
            if left <= right:
                order[left], order[right] = order[right], order[left]
                left, right = left + 1, right - 1
        if p <= right:
            high = right
        elif p >= left:
            low = left
        else:
            break


@inner
def _bound(lists: Lists, prices: Floats, savings: Floats, chosen: Ints, reach: Ints, slope: Floats) -> float:
    """The bound, less the most that rounding can have added to it. Fills slope[demand], the subgradient."""
    paid = saved = 0.0
    for i in range(len(prices)):
        paid += prices[i]
        slope[i] = 1
    for j in chosen:
        saved += savings[j]
        for at in range(np.uint64(lists.column_start[j]), np.uint64(lists.column_start[j + 1])):
            point = np.uint32(lists.column_demand[at])
            slope[point] -= lists.column_rank[at] < reach[point]
    return paid - saved - _ROUNDING * (len(prices) + len(chosen) + 8) * (paid + saved)


def fix_sites(dual: Dual, status: Ints, cutoff: float) -> Ints:
    """A copy of `status` with each site settled whose other choice would lift the bound above `cutoff`."""
    others = status == FREE
    others[dual.chosen] = False
    slack, settled = cutoff - dual.numbers[BOUND], status.copy()
    kept, passed = dual.savings[dual.chosen], dual.savings[others]
    settled[np.flatnonzero(others)[kept.min() - passed > slack]] = CLOSED
    settled[dual.chosen[kept - passed.max() > slack]] = OPEN
    return settled
