"""The optimal flows to given sites, where a demand point may be split between them.

With x[i, j] the load that point i sends to site j, this is the transportation problem

    minimise    sum of x[i, j] * weight[i] * cost[i, j] / load[i]
    subject to  sum over j of x[i, j] = load[i],  sum over i of x[i, j] <= capacity[j],  x >= 0.

The network simplex method solves it on a few arcs for each point, and passes over all pairs bring in better ones
(column generation). Ties are then broken in stages, each on the arcs that are optimal for the stages before it: under
`cover` by the weighted distance, and last by the distance that load without weight travels.

Flat costs give the pivots no hint where to go. So a *warm-up* first solves for those costs plus a little distance.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, totals
from gpuge.bounds.volume_algorithm import ROUNDING
from gpuge.costs.assignment import assign
from gpuge.model import Model
from gpuge.model.cost_transform import CostTransform
from gpuge.model.flows import TOLERANCE, Capacities, Flows, joined
from gpuge.search.capacitated.network_simplex import (
    REDUCED_COST_TOLERANCE,
    Arcs,
    first_basis,
    list_best_arcs,
    pivot_until_optimal,
)
from gpuge.search.capacitated.plan import Plan, capacities_of, is_routed
from gpuge.threads import blocks, in_parallel

_TIGHT = 100 * REDUCED_COST_TOLERANCE  # An arc whose reduced cost is within this share is optimal for its stage.
_NEGLIGIBLE = 1e-12  # A smaller share of a point, or of all load, is left over from rounding.
_SHARE_DECIMALS = 14  # Shares that add up to 1 but for rounding are taken to add up to 1.


@dataclass(frozen=True)
class TransportationTuning:
    arcs_per_point: int = 6
    """About as many sites as border on a point's site. More make each sweep slower for no fewer passes."""
    pairs_at_once: int = 1 << 16
    """A block of this many costs stays in the second cache."""
    warm_up_slope: float = 1e-4
    """What the longest trip adds to a flat cost in the warm-up. It is too little to change many flows."""
    least_points_for_sample: int = 24
    """With this many points for each site, a sample of them is solved for first. With fewer it says too little."""
    sample_step: int = 3
    """The sample has one point in this many."""


TUNING = TransportationTuning()


class Transport(NamedTuple):
    """The solution of a transportation problem."""

    flows: Flows | None  # Not yet checked. None if the load does not fit, or if the work was stopped.
    bound: float  # No flows to these sites cost less. It is inf if the load does not fit.
    work: float  # In list entries.


_INFEASIBLE = Transport(None, math.inf, 0)


class _Duals(NamedTuple):
    """The optimal dual solution of one stage."""

    of_site: Floats  # [sites]
    of_point: Floats  # [points]
    has_big_m: Flags  # [sites]
    point_has_big_m: Flags  # [points]


class _Stage(NamedTuple):
    """An objective. A unit of a point's load costs rate[points] times the transformed cost of its distance."""

    rate: Floats
    transform: CostTransform


def optimal_flows(model: Model, plan: Plan, stop: Flags) -> Transport:
    """Send the shares of demand that the plan has to its medians, at the least cost.

    Where the plan sends them now plays no part, so the same sites always get the same flows.
    """
    capacities = capacities_of(model)
    share = np.round(totals(plan.flows.demand, plan.flows.share, model.n_demand), _SHARE_DECIMALS)
    medians = np.sort(plan.medians)
    unloaded = np.flatnonzero((share > 0) & (capacities.load == 0))
    nearest, distances = assign(model.costs, medians, unloaded)
    if not is_routed(model, distances).all():
        return _INFEASIBLE
    direct = Flows(unloaded, medians[nearest], share[unloaded])
    direct_cost = math.fsum(model.weights[unloaded] * direct.share * model.transform.apply(distances))
    loaded = np.flatnonzero((share > 0) & (capacities.load > 0))
    if not len(loaded):
        return Transport(direct, direct_cost, 0)

    room = _room(capacities)
    sites = medians[room[medians] > 0]
    if not len(sites):
        return _INFEASIBLE
    _, shortest_trips = assign(model.costs, sites, loaded)
    if not is_routed(model, shortest_trips).all():
        return _INFEASIBLE
    network = _Network(model, loaded, share[loaded], sites, room[sites], stop)
    transport = network.solve()
    if transport.bound == math.inf and network.overflow <= TOLERANCE * capacities.load[loaded].sum():
        # A load may pass a capacity by the tolerance. That is used only where nothing else fits.
        limit = capacities.limit[sites] * (1 - 2 * _NEGLIGIBLE)
        transport = _Network(model, loaded, share[loaded], sites, limit, stop).solve()
    if transport.flows is None:
        return transport
    return Transport(joined(direct, transport.flows), transport.bound + direct_cost, transport.work)


def _room(capacities: Capacities) -> Floats:
    """Return what each of the [sites] can take in the transportation problem.

    With whole points that problem is a relaxation, so it must allow the tolerance on capacities that their plans may
    use. Whole loads cannot fill a fraction of it. Split flows are the solution itself, and keep to the capacity.
    """
    if capacities.split:
        return capacities.capacity
    if (capacities.load == np.rint(capacities.load)).all():
        return np.floor(capacities.limit)
    return capacities.limit


class _Network:
    """A transportation problem and its basis. Points and sites are numbered by their places in `demand` and `sites`.

    Every point has load, and a route to some site.
    """

    def __init__(self, model: Model, demand: Ints, share: Floats, sites: Ints, capacity: Floats, stop: Flags) -> None:
        self._model = model
        self._demand = demand
        self._share = share
        self._sites = sites
        self._capacity = capacity
        self._stop = stop
        self._load = capacities_of(model).load[demand] * share
        self._stages = _stages(model, demand)
        self._warm_up = _with_slope(model, self._stages[0])
        self._finished_stages: list[tuple[_Stage, _Duals]] = []
        self._listing_work = 0.0
        shape = len(demand), min(TUNING.arcs_per_point, len(sites))
        self._arcs = Arcs(np.zeros(shape, np.int32), np.empty(shape), np.ones(len(sites), np.bool_))
        self._list_arcs(self._warm_up, self._first_multipliers(), np.zeros(len(sites), np.bool_))
        self._basis = first_basis(self._arcs.site[:, 0], self._load, capacity)

    def _first_multipliers(self) -> Floats:
        """Return the multipliers[sites] of a sample of the points if they are many, so that few will have to move."""
        if len(self._demand) < TUNING.least_points_for_sample * len(self._sites):
            return np.zeros(len(self._sites))
        rows = slice(None, None, TUNING.sample_step)
        capacity = self._capacity * (self._load[rows].sum() / self._load.sum())
        sample = _Network(self._model, self._demand[rows], self._share[rows], self._sites, capacity, self._stop)
        sample._optimise(sample._warm_up)
        self._listing_work += sample._work
        return sample._basis.multiplier

    def solve(self) -> Transport:
        """Optimise each stage in turn. The bound is that of the first stage, which is the goal."""
        first, *tie_breaks = self._stages
        self._optimise(self._warm_up)
        if self._warm_up is not first:
            self._list_arcs(first, self._basis.multiplier, self._basis.has_big_m)
            self._optimise(first)
        if self._stop[0]:
            return Transport(None, 0, self._work)
        if self.overflow > _NEGLIGIBLE * self._load.sum():
            return Transport(None, math.inf, self._work)
        bound = self._dual_value()
        for stage in tie_breaks:
            self._keep_to_optimal_arcs()
            self._list_arcs(stage, np.zeros(len(self._sites)), self._basis.has_big_m)
            self._optimise(stage)
        return Transport(self._flows(), bound, self._work)

    @property
    def overflow(self) -> float:
        """The load that does not fit."""
        sites = slice(len(self._sites))
        return float(self._basis.flow[sites][self._basis.is_upward[sites]].sum())

    @property
    def _work(self) -> float:
        return self._basis.work + self._listing_work

    def _optimise(self, stage: _Stage) -> None:
        """Pivot on the listed arcs, and list others, until a pass over all pairs finds none that would enter."""
        basis = self._basis
        nodes, point, site = self._tree_arcs()
        distances = self._model.costs.between(self._demand[point], self._sites[site])
        basis.cost[nodes] = stage.rate[point] * stage.transform.apply(distances)
        pivot_until_optimal(basis, self._arcs, self._stop)
        pivots = 0
        while pivots < basis.pivots and not self._stop[0]:
            pivots = basis.pivots
            self._list_arcs(stage, basis.multiplier, basis.has_big_m)
            pivot_until_optimal(basis, self._arcs, self._stop)

    def _keep_to_optimal_arcs(self) -> None:
        """End a stage, and confine the later ones to its optimal flows.

        By complementary slackness, those use only arcs of zero reduced cost, and fill each site whose multiplier is
        positive. The duals are stored with a margin for rounding, so `_list_arcs` can compare with them as they are.
        """
        basis = self._basis
        points = slice(len(self._sites) + 1, None)
        present_site = basis.parent[points]
        error = _TIGHT * basis.magnitude
        duals = _Duals(
            of_site=basis.multiplier - error,
            of_point=basis.cost[points] * (1 + _TIGHT) + (basis.multiplier + error)[present_site],
            has_big_m=basis.has_big_m.copy(),
            point_has_big_m=basis.has_big_m[present_site],
        )
        self._finished_stages.append((self._stages[len(self._finished_stages)], duals))
        self._arcs.may_have_room[duals.of_site > 0] = False

    def _list_arcs(self, stage: _Stage, multiplier: Floats, has_big_m: Flags) -> None:
        """Pass over all pairs, and list each point's arcs of least reduced cost."""
        arcs = self._arcs

        def list_block(rows: slice) -> None:
            distances = self._model.costs.block(self._demand[rows], self._sites)
            costs = _unit_costs(stage, rows, distances)
            for earlier, duals in self._finished_stages:
                is_dearer = _unit_costs(earlier, rows, distances) + duals.of_site > duals.of_point[rows, None]
                costs[is_dearer | (duals.has_big_m != duals.point_has_big_m[rows, None])] = np.inf
            keys = np.empty(arcs.site.shape[1])
            list_best_arcs(costs, distances, multiplier, has_big_m, arcs.site[rows], arcs.cost[rows], keys)

        in_parallel(list_block, blocks(len(self._demand), 1 + TUNING.pairs_at_once // len(self._sites)))
        self._listing_work += len(self._demand) * len(self._sites)

    def _dual_value(self) -> float:
        """Return the Lagrangian bound at the multipliers, less the most that rounding can have added to it.

        It rests on the last pass over all pairs, and not on the flows. If a site still has big M, the points there
        can reach only such sites, or an arc would enter. They fill those sites exactly, in every solution. So nobody
        else can go there, and those capacities hold as equalities, whose multipliers may have either sign.
        """
        basis = self._basis
        multiplier = np.where(basis.has_big_m, basis.multiplier, np.maximum(basis.multiplier, 0))
        of_points = self._load * (self._arcs.cost[:, 0] + basis.multiplier[self._arcs.site[:, 0]])
        of_sites = self._capacity[multiplier != 0] * multiplier[multiplier != 0]
        error = 4 * ROUNDING * (np.abs(of_points).sum() + np.abs(of_sites).sum())
        return max(0.0, math.fsum(of_points.data) - math.fsum(of_sites.data) - float(error))

    def _tree_arcs(self) -> tuple[Ints, Ints, Ints]:
        """Return the nodes whose arc to their parent joins a point to a site, with that point and that site."""
        root = len(self._sites)
        nodes = np.flatnonzero(self._basis.parent != root)
        parents = self._basis.parent[nodes]
        return nodes, np.maximum(nodes, parents) - root - 1, np.minimum(nodes, parents)

    def _flows(self) -> Flows:
        """Return the flows of the basis, without those that are left over from rounding."""
        nodes, point, site = self._tree_arcs()
        is_used = self._basis.flow[nodes] > _NEGLIGIBLE * self._load[point]
        flow = self._basis.flow[nodes[is_used]]
        point = point[is_used]
        share = flow / totals(point, flow)[point] * self._share[point]
        return Flows(self._demand[point], self._sites[site[is_used]], share)


def _stages(model: Model, demand: Ints) -> list[_Stage]:
    """Return the objective, and then those that break its ties."""
    transform = model.transform
    by_distance = CostTransform(limit=transform.limit)
    weights = model.weights[demand]
    rate = weights / capacities_of(model).load[demand]
    stages = [_Stage(rate, transform)]
    if transform.is_flat:
        stages.append(_Stage(rate, by_distance))
    if not weights.all():
        stages.append(_Stage(1.0 * (weights == 0), by_distance))
    return stages


def _with_slope(model: Model, stage: _Stage) -> _Stage:
    """Return the stage with a little distance in its costs, if they are flat. Flat costs give no hint where to go."""
    if not stage.transform.is_flat:
        return stage
    longest = float(model.costs.longest().max()) or 1.0
    sloped = stage.transform._replace(per_distance=TUNING.warm_up_slope / longest, farthest=longest)
    return stage._replace(transform=sloped)


def _unit_costs(stage: _Stage, rows: slice, distances: Floats) -> Floats:
    """Return the costs of a unit of load at distances[rows, sites]. They are inf where it may not go."""
    with np.errstate(invalid="ignore"):
        costs = stage.transform.apply(distances.copy()) * stage.rate[rows, None]
    costs[np.isnan(costs) | (distances == np.inf)] = np.inf
    return costs
