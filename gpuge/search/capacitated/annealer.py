"""Anneals some flows among some medians: a whole plan, or a region of one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.model import MinSum, Model
from gpuge.model.flows import Flows, joined
from gpuge.neighbours.lists import ENDS
from gpuge.neighbours.ranking import rank_sites
from gpuge.search.capacitated.annealing_moves import Ground, Parcels, Schedule, anneal, make_state
from gpuge.search.capacitated.cost_lookup import make_cost_lookup
from gpuge.search.capacitated.plan import Plan, capacities_of
from gpuge.search.capacitated.transportation import optimal_flows
from gpuge.search.core.constraint_state import make_constraint_state
from gpuge.search.core.streams import make_streams

_NEAR = 12  # The sites that a median may step to.
_COLD = 0.01  # The last temperature, as a share of a parcel's usual cost.
# Of a penalty in a sweep, so that a full site is overfull one sweep in 25. Any more often, and sites get used to
# taking turns at being overfull, which no answer can do.
_RISE = 1.05
_FALL = 0.998
# Sweeps at the end, with no uphill moves.
_QUENCH = 16
_REPAIR = 1000
_REPAIR_RISE = 1.1
_MOST_PENALTY = 1e6  # For a usual load too much, in times the cost of the worst answer. It stays finite by this.
_ENTRY_FEE = 0.3  # Of a usual load, or a site would be overfull by a hair for next to nothing.
_PIECES = 16  # For each median, where points may be split.
_TIE = 1e-7  # Under a cover, the most that distance adds to a charge.
SWEEP_WORK = 8  # For each parcel, in list entries.


class Heat(NamedTuple):
    """How a cooling starts. Both are shares of a parcel's usual cost."""

    temperature: float
    penalty: float  # For a usual load too much.


# This stays close to its start, as the penalty is above what room is worth at nearly any site.
REFINING = Heat(temperature=0.03, penalty=8)


class Cooled(NamedTuple):
    plan: Plan  # Of the region. It may not fit.
    work: float


class Cooler:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._capacities = capacities_of(model)
        transform = model.transform
        longest = float(model.costs.longest().max()) or 1.0
        dearest = longest
        if transform.radius < np.inf:
            dearest = 1 + transform.per_distance * longest
        elif transform.function is not None:
            dearest = float(transform.apply(np.array([min(longest, transform.limit)]))[0]) or 1.0
        if transform.is_flat:  # Those left uncovered should still not go far.
            transform = transform._replace(per_distance=_TIE / longest, farthest=longest)
        self.ceiling = 2 * model.total_weight * dearest
        """More than any answer costs."""
        self._ground = Ground(
            make_cost_lookup(model.costs, transform, self.ceiling), self._capacities.limit, *_near(model)
        )
        self._piece = float(self._capacities.load.sum()) / (_PIECES * model.p) or 1.0

    def cool(self, start: Plan, others: Ints, heat: Heat, sweeps: int, seed: int, stop: Flags) -> Cooled:
        """`others` are the medians outside the region, which stay."""
        model = self._model
        rng = np.random.default_rng(seed)
        split = self._capacities.split
        flows = self._in_pieces(start.flows) if split else start.flows
        loads = self._capacities.load[flows.demand] * flows.share
        parcels = Parcels(flows.demand.astype(np.int64), model.weights[flows.demand] * flows.share, loads)
        everyone = np.concatenate([start.medians, others], dtype=np.int32)
        is_open = np.zeros(model.n_sites, np.bool_)
        is_open[everyone] = True
        slot_of = np.zeros(model.n_sites, np.int32)
        slot_of[start.medians] = np.arange(len(start.medians))
        cost = self._usual_cost(parcels, flows.site)
        load = float(loads.mean()) or 1.0
        state = make_state(start.medians, slot_of[flows.site], is_open, heat.penalty * cost / load, rng)
        constraint_state = make_constraint_state(model.rules, everyone) if model.rules.active else None
        ground = self._ground
        schedule = _schedule(heat.temperature * cost, _COLD * cost, load, self.ceiling, sweeps)
        if split and len(flows.demand) > len(start.flows.demand):  # Pieces pack less well than the flows will.
            ground = ground._replace(limit=ground.limit + self._piece / 2)
        medians, slot = anneal(ground, parcels, state, constraint_state, schedule, make_streams([seed])[0], stop)
        plan = Plan(medians, joined(flows._replace(site=medians[slot])))
        work = float(SWEEP_WORK * len(slot) * (sweeps + _QUENCH))
        if not split:
            return Cooled(plan, work)
        transport = optimal_flows(model, plan, stop)
        return Cooled(Plan(medians, transport.flows or plan.flows), work + transport.work)

    def _in_pieces(self, flows: Flows) -> Flows:
        counts = 1 + (self._capacities.load[flows.demand] * flows.share / self._piece).astype(np.int64)
        pieces = flows.rows(np.repeat(np.arange(len(counts)), counts))
        return pieces._replace(share=pieces.share / np.repeat(counts, counts))

    def _usual_cost(self, parcels: Parcels, sites: Ints) -> float:
        transform = self._model.transform
        if transform.is_flat:
            return float(parcels.weight.mean()) or 1.0
        distances = self._model.costs.between(parcels.point, sites)
        if transform.function is not None:
            transform.apply(distances)
        costs = parcels.weight * np.where(distances < np.inf, distances, 0)
        if transform.per_distance:  # In breaking ties, the temperature is on the scale of the distances.
            costs *= transform.per_distance
        return float(costs.mean()) or self.ceiling * _TIE


def _schedule(hot: float, cold: float, load: float, ceiling: float, sweeps: int) -> Schedule:
    """The cooling, a quench, a repair, and a quench that tidies up after it."""
    lengths = [sweeps, _QUENCH, _REPAIR, _QUENCH]
    return Schedule(
        temperature=np.pad(np.geomspace(hot, cold, sweeps), (0, sum(lengths) - sweeps)),
        rise=np.repeat([_RISE, _RISE, _REPAIR_RISE, _RISE], lengths),
        fall=np.repeat([_FALL, 1.0, 1.0, 1.0], lengths),
        is_repair=np.repeat([False, False, True, False], lengths),
        entry_fee=_ENTRY_FEE * load,
        least_penalty=cold / load,
        most_penalty=_MOST_PENALTY * ceiling / load,
    )


def _near(model: Model) -> tuple[Ints, Ints]:
    """By distance alone: near[demand, some], and alike[sites, some], which are those of a site's nearest point."""
    count = min(_NEAR, model.n_sites)
    sites = model.n_sites
    plain = replace(model, weights=np.ones(model.n_demand), form=MinSum())
    lists = rank_sites(plain, np.minimum(count, model.costs.routes), lambda: None)
    places = lists.start[:-1, None] + np.arange(count) % np.maximum(np.diff(lists.start) - ENDS, 1)[:, None]
    near = (lists.site[places] % sites).astype(np.int32)
    distances = lists.cost[places]
    alike = np.repeat(np.arange(sites, dtype=np.int32), count).reshape(sites, count)
    least: Floats = np.full(sites, np.inf)
    np.minimum.at(least, near.ravel(), distances.ravel())
    point, rank = np.nonzero(distances == least[near])
    alike[near[point, rank]] = near[point]
    return near, alike
