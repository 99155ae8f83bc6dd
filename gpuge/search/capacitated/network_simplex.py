"""The primal network simplex method, for a transportation problem with many demand points and few sites.

The nodes are the sites, then the root, then the points. Each point sends its load along arcs to sites. The root sends
each site its spare room, and takes the overflow of an overfull one along an artificial arc. That arc costs a symbolic
big M, which keeps full precision for the true costs. The basis is a strongly feasible spanning tree (Cunningham 1976),
so degenerate pivots cannot cycle.

Only a point that joins two sites or more is not a leaf of the tree, and there are fewer of those than sites. So node
potentials, here *multipliers*, are kept only for the sites. An arc from point i to site j has the reduced cost

    (cost[i, j] + multiplier[j]) - (cost[i, k] + multiplier[k]),  where site k is the parent of i.

To *price* a site is to work its multiplier out along its path from the root, which is done only when it is needed. A
pivot then takes time for the depth of the tree, whatever the demand.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.compiled import inner, leaf

# A reduced cost is taken for 0 within this share of the costs that it was summed from: some tens of roundings.
REDUCED_COST_TOLERANCE = 1e-14
_PIVOTS = 0  # The place in `Basis.counters` of the number of pivots so far, from 1.
_WORK = 1  # That of the arcs and nodes read so far.


class Basis(NamedTuple):
    """A spanning tree. Each of the first five arrays is [nodes], and describes a node's arc to its parent."""

    parent: Ints
    flow: Floats
    cost: Floats  # For a unit of flow.
    is_upward: Flags  # Whether the arc points from the node to its parent.
    visited: Ints  # The latest pivot that passed the node on its way up from the entering arc's tail.
    multiplier: Floats  # [sites]: its capacity dual, apart from big M.
    has_big_m: Flags  # [sites]: whether the path from the root begins with an artificial arc.
    magnitude: Floats  # [sites]: the sum of the costs on that path, which sets the multiplier's rounding error.
    priced_at: Ints  # [sites]: the pivot at which those three were last worked out.
    path: Ints  # [sites]: scratch.
    counters: Ints  # [2], at _PIVOTS and _WORK.

    @property
    def pivots(self) -> int:
        return int(self.counters[_PIVOTS])

    @property
    def work(self) -> float:
        return float(self.counters[_WORK])


class Arcs(NamedTuple):
    """The arcs that may enter the basis."""

    site: Ints  # [points, some]
    cost: Floats  # [points, some]; inf where there is no arc.
    may_have_room: Flags  # [sites]: whether the arc from the root is among them.


def first_basis(site: Ints, load: Floats, capacity: Floats) -> Basis:
    """Return the tree in which each point sends all its load[points] to site[points]. Its costs are still 0."""
    sites = len(capacity)
    nodes = sites + 1 + len(site)
    room = capacity - np.bincount(site, load, sites)
    return Basis(
        parent=np.concatenate([np.full(sites + 1, sites), site], dtype=np.int64),
        flow=np.concatenate([np.abs(room), [0.0], load]),
        cost=np.zeros(nodes),
        is_upward=np.concatenate([room <= 0, [False], np.ones(len(site), np.bool_)]),
        visited=np.zeros(nodes, np.int64),
        multiplier=np.zeros(sites),
        has_big_m=np.zeros(sites, np.bool_),
        magnitude=np.zeros(sites),
        priced_at=np.zeros(sites, np.int64),
        path=np.zeros(sites, np.int64),
        counters=np.array([1, 0], np.int64),
    )


@leaf
def pivot_until_optimal(basis: Basis, arcs: Arcs, stop: Flags) -> None:
    """Pivot until none of the arcs has a negative reduced cost, or until `stop[0]`. Then price every site."""
    root = len(basis.multiplier)
    for site in range(root):
        basis.priced_at[site] = 0  # The caller may have changed the costs.
    pivots = 0
    while pivots < basis.counters[_PIVOTS] and not stop[0]:
        pivots = basis.counters[_PIVOTS]
        for point in range(len(arcs.site)):
            place = _entering_arc(basis, root + 1 + point, arcs.site[point], arcs.cost[point])
            if place >= 0:
                _pivot(basis, root + 1 + point, arcs.site[point, place], arcs.cost[point, place])
        for site in range(root):
            _price(basis, site)
            is_negative = basis.multiplier[site] < -REDUCED_COST_TOLERANCE * basis.magnitude[site]
            if is_negative and arcs.may_have_room[site] and not basis.has_big_m[site]:
                _pivot(basis, root, site, 0.0)
        basis.counters[_WORK] += arcs.site.size
    for site in range(root):
        _price(basis, site)


@inner
def _price(basis: Basis, site: int) -> None:
    """Bring the site's multiplier up to date, and on the way those of the sites above it."""
    root = len(basis.multiplier)
    now = basis.counters[_PIVOTS]
    length = 0
    while basis.priced_at[site] != now:
        basis.priced_at[site] = now
        if basis.parent[site] == root:
            basis.multiplier[site] = 0.0
            basis.magnitude[site] = 0.0
            basis.has_big_m[site] = basis.is_upward[site]
        else:
            basis.path[length] = site
            length += 1
            site = basis.parent[basis.parent[site]]
    for step in range(length - 1, -1, -1):
        below = basis.path[step]
        point = basis.parent[below]
        above = basis.parent[point]
        basis.multiplier[below] = basis.multiplier[above] + (basis.cost[point] - basis.cost[below])
        basis.magnitude[below] = basis.magnitude[above] + (basis.cost[point] + basis.cost[below])
        basis.has_big_m[below] = basis.has_big_m[above]


@inner
def _entering_arc(basis: Basis, point: int, sites: Ints, costs: Floats) -> int:
    """Return the place among the point's arcs of the one of most negative reduced cost, or -1 if there is none."""
    present_site = basis.parent[point]
    _price(basis, present_site)
    best = -1
    least = basis.cost[point] + basis.multiplier[present_site]
    least -= REDUCED_COST_TOLERANCE * (basis.cost[point] + basis.magnitude[present_site])
    has_big_m = basis.has_big_m[present_site]
    for place in range(len(sites)):
        site = sites[place]
        if costs[place] == np.inf:
            break
        _price(basis, site)
        value = costs[place] + basis.multiplier[site]
        value += REDUCED_COST_TOLERANCE * (costs[place] + basis.magnitude[site])
        if basis.has_big_m[site] < has_big_m or (basis.has_big_m[site] == has_big_m and value < least):
            best = place
            least = value
            has_big_m = basis.has_big_m[site]
    return best


@inner
def _pivot(basis: Basis, tail: int, head: int, cost: float) -> None:
    """Bring the arc into the tree, and push as much flow as will go around the cycle that it closes."""
    apex = _common_ancestor(basis, tail, head)
    # Of the arcs that block the flow, the last one from the apex leaves. That keeps the tree strongly feasible.
    amount = np.inf
    leaving = apex
    hanging = tail  # The end of the new arc that is below the leaving arc.
    new_parent = head
    node = tail
    while node != apex:
        if basis.is_upward[node] and basis.flow[node] < amount:
            amount = basis.flow[node]
            leaving = node
        node = basis.parent[node]
    node = head
    while node != apex:
        if not basis.is_upward[node] and basis.flow[node] <= amount:
            amount = basis.flow[node]
            leaving = node
            hanging = head
            new_parent = tail
        node = basis.parent[node]
    _push_upward(basis, tail, apex, -amount)
    _push_upward(basis, head, apex, amount)
    _rehang(basis, hanging, new_parent, leaving, amount, cost)
    basis.counters[_PIVOTS] += 1


@inner
def _common_ancestor(basis: Basis, one: int, other: int) -> int:
    """Return the lowest node that lies on the paths of both nodes to the root."""
    root = len(basis.multiplier)
    now = basis.counters[_PIVOTS]
    basis.visited[root] = now
    while one != root:
        basis.visited[one] = now
        basis.counters[_WORK] += 4  # The pivot and the pricing after it pass about as many nodes again, three times.
        one = basis.parent[one]
    while basis.visited[other] != now:
        other = basis.parent[other]
    return other


@inner
def _push_upward(basis: Basis, node: int, apex: int, amount: float) -> None:
    """Send that much more flow along the tree, from the node up to its ancestor `apex`. It may be negative."""
    while node != apex:
        if basis.is_upward[node]:
            basis.flow[node] += amount
        else:
            basis.flow[node] -= amount
        node = basis.parent[node]


@inner
def _rehang(basis: Basis, node: int, parent: int, leaving: int, flow: float, cost: float) -> None:
    """Give the node a new parent, and reverse the path from it up to `leaving`, whose arc drops out."""
    root = len(basis.multiplier)
    while parent != leaving:
        old_parent = basis.parent[node]
        old_flow = basis.flow[node]
        old_cost = basis.cost[node]
        basis.parent[node] = parent
        basis.flow[node] = flow
        basis.cost[node] = cost
        basis.is_upward[node] = node > root
        parent = node
        node = old_parent
        flow = old_flow
        cost = old_cost


@leaf
def list_best_arcs(
    costs: Floats, distances: Floats, multiplier: Floats, has_big_m: Flags, sites: Ints, listed: Floats, keys: Floats
) -> None:
    """Fill in sites[points, some] and their listed[points, some] costs, in ascending order of reduced cost.

    `costs` and `distances` are [points, sites]. Of equal reduced costs the nearer comes first. keys[some] is scratch.
    """
    last = sites.shape[1] - 1
    for point in range(len(costs)):
        count = 0
        for big_m in range(2):  # An insertion sort of the sites without big M, and then of those with it.
            first = count
            if first > last:
                break
            for site in range(costs.shape[1]):
                key = costs[point, site] + multiplier[site]
                if (count > last and key > keys[last]) or key == np.inf or has_big_m[site] != big_m:
                    continue
                place = count
                while place > first and (
                    key < keys[place - 1]
                    or (key == keys[place - 1] and distances[point, site] < distances[point, sites[point, place - 1]])
                ):
                    if place <= last:
                        keys[place] = keys[place - 1]
                        sites[point, place] = sites[point, place - 1]
                    place -= 1
                if place <= last:
                    keys[place] = key
                    sites[point, place] = site
                    count = min(count + 1, last + 1)
        for place in range(last + 1):
            if place < count:
                listed[point, place] = costs[point, sites[point, place]]
            else:
                listed[point, place] = np.inf
