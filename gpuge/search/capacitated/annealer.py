"""Sets up annealing runs, on a whole plan or on a neighbourhood of one. `annealing_moves.py` has the moves.

Temperatures and penalties are stated as multiples of the mean cost and the mean load of a demand piece, so the units of
the problem play no part. Where points may be split, large ones are annealed in pieces, and the transportation problem
then gives the best flows to the medians that were found.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.model import CostTransform, MinSum, Model
from gpuge.model.flows import Flows, joined
from gpuge.neighbours.ranking import rank_sites
from gpuge.search.capacitated.annealing_moves import (
    AnnealingInstance,
    DemandPieces,
    SweepSchedule,
    anneal,
    make_assignment_state,
)
from gpuge.search.capacitated.cost_lookup import make_cost_lookup
from gpuge.search.capacitated.plan import Plan, capacities_of
from gpuge.search.capacitated.transportation import optimal_flows
from gpuge.search.core.constraint_state import make_constraint_state
from gpuge.search.core.streams import make_streams

SWEEP_WORK = 8  # The work that a sweep counts for each demand piece, in list entries.


@dataclass(frozen=True)
class PlanAnnealerTuning:
    nearby_sites: int = 12
    """A median may move to one of this many sites, which are near itself or near one of its points."""
    final_temperature: float = 0.01
    """The cooling ends at this share of a piece's mean cost."""
    penalty_rise: float = 1.05
    """Each sweep multiplies an overfull site's penalty by this."""
    penalty_fall: float = 0.998
    """It multiplies any other's by this, so that a full site is overfull one sweep in 25.

    Any more often, and sites settle into taking turns at being overfull, which no solution can do.
    """
    quench_sweeps: int = 16
    """The sweeps at zero temperature, with no uphill moves, before the repair and again after it."""
    repair_sweeps: int = 1000
    """The most sweeps that are spent on the sites that are still overfull after the first quench."""
    repair_penalty_rise: float = 1.1
    """Their penalties rise faster in those sweeps."""
    most_penalty: float = 1e6
    """An excess of one mean load costs at most this many times `ceiling`, which keeps a penalty finite."""
    fixed_excess: float = 0.3
    """Any excess counts as this share of a mean load more, or a site would be overfull by a hair almost for free."""
    pieces_per_median: int = 16
    """Where points may be split, they are cut into pieces no larger than a median's mean load divided by this."""
    tie_cost: float = 1e-7
    """Under a cover, distance adds at most this to the cost of a unit of weight, so that it only breaks ties."""


TUNING = PlanAnnealerTuning()


class AnnealingStart(NamedTuple):
    """The first temperature and penalty of an annealing run. Both are multiples of a piece's mean cost."""

    temperature: float
    penalty: float  # For an excess of one mean load.


# A run from this start stays close to its first plan: it is cool, and its penalty is above nearly any capacity dual.
REFINING = AnnealingStart(temperature=0.03, penalty=8)


class AnnealedPlan(NamedTuple):
    """The result of an annealing run."""

    plan: Plan  # It has only the medians and flows that were annealed, and may be infeasible.
    work: float  # In list entries.


class PlanAnnealer:
    """Holds what all annealing runs on a model share. Several threads may call `anneal` at once."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._capacities = capacities_of(model)
        transform = model.transform
        longest = float(model.costs.longest().max()) or 1.0
        self.ceiling = 2 * model.total_weight * _highest_unit_cost(transform, longest)
        """Twice an upper bound on the cost of any solution."""
        if transform.is_flat:  # Points that are left uncovered should still not go far.
            transform = transform._replace(per_distance=TUNING.tie_cost / longest, farthest=longest)
        cost_lookup = make_cost_lookup(model.costs, transform, self.ceiling)
        near_point, near_site = _nearby_sites(model)
        self._instance = AnnealingInstance(cost_lookup, self._capacities.limit, near_point, near_site)
        self._most_piece_load = float(self._capacities.load.sum()) / (TUNING.pieces_per_median * model.p) or 1.0

    def anneal(
        self, plan: Plan, fixed_medians: Ints, start: AnnealingStart, sweeps: int, seed: int, stop: Flags
    ) -> AnnealedPlan:
        """Anneal the plan's medians and flows, cooling over that many sweeps, or until `stop[0]`.

        The `fixed_medians` are those outside the plan. They stay open and count for the rules, but take no flows.
        """
        model = self._model
        rng = np.random.default_rng(seed)
        is_split = self._capacities.split
        flows = plan.flows
        if is_split:
            flows = self._in_pieces(flows)
        pieces = DemandPieces(
            point=flows.demand.astype(np.int64),
            weight=flows.part_of(model.weights),
            load=flows.part_of(self._capacities.load),
        )
        mean_cost = self._mean_cost(pieces, flows.site)
        mean_load = float(pieces.load.mean()) or 1.0
        schedule = _schedule(start.temperature, mean_cost, mean_load, self.ceiling, sweeps)

        all_medians = np.concatenate([plan.medians, fixed_medians], dtype=np.int32)
        is_open = np.zeros(model.n_sites, np.bool_)
        is_open[all_medians] = True
        slot_of_site = np.zeros(model.n_sites, np.int32)
        slot_of_site[plan.medians] = np.arange(len(plan.medians))
        penalty = start.penalty * mean_cost / mean_load
        state = make_assignment_state(plan.medians, slot_of_site[flows.site], is_open, penalty, rng)
        constraint_state = None
        if model.rules.active:
            constraint_state = make_constraint_state(model.rules, all_medians)
        instance = self._instance
        if len(flows.demand) > len(plan.flows.demand):  # Pieces pack less well than the split flows will.
            instance = instance._replace(limit=instance.limit + self._most_piece_load / 2)

        [stream] = make_streams([seed])
        medians, slot = anneal(instance, pieces, state, constraint_state, schedule, stream, stop)
        annealed = Plan(medians, joined(flows._replace(site=medians[slot])))
        work = float(SWEEP_WORK * len(slot) * (sweeps + TUNING.quench_sweeps))
        if not is_split:
            return AnnealedPlan(annealed, work)
        transport = optimal_flows(model, annealed, stop)
        return AnnealedPlan(Plan(medians, transport.flows or annealed.flows), work + transport.work)

    def _in_pieces(self, flows: Flows) -> Flows:
        """Return the flows with each row that carries much load cut into several equal rows."""
        counts = 1 + (flows.part_of(self._capacities.load) / self._most_piece_load).astype(np.int64)
        pieces = flows.rows(np.repeat(np.arange(len(counts)), counts))
        return pieces._replace(share=pieces.share / np.repeat(counts, counts))

    def _mean_cost(self, pieces: DemandPieces, sites: Ints) -> float:
        """Return the scale of the temperature, which is never 0: the mean cost of the pieces at sites[pieces].

        Under a cover, it is the mean cost of leaving a piece uncovered.
        """
        transform = self._model.transform
        if transform.is_flat:
            return float(pieces.weight.mean()) or 1.0
        distances = self._model.costs.between(pieces.point, sites)
        if transform.function is not None:
            transform.apply(distances)
        costs = pieces.weight * np.where(distances < np.inf, distances, 0)
        if transform.per_distance:  # In breaking ties, the temperature is on the scale of the distances.
            costs *= transform.per_distance
        return float(costs.mean()) or self.ceiling * TUNING.tie_cost


def _highest_unit_cost(transform: CostTransform, longest: float) -> float:
    """Return a positive upper bound on the transformed cost of any route, given the longest distance."""
    if transform.radius < np.inf:
        return 1 + transform.per_distance * longest
    if transform.function is not None:
        [cost] = transform.apply(np.array([min(longest, transform.limit)]))
        return float(cost) or 1.0
    return longest


def _schedule(temperature: float, mean_cost: float, mean_load: float, ceiling: float, sweeps: int) -> SweepSchedule:
    """Return four phases: a geometric cooling, a quench, a repair, and a quench that tidies up after it.

    The cooling has that many sweeps, and starts at `temperature` times the mean cost.
    """
    hot = temperature * mean_cost
    cold = TUNING.final_temperature * mean_cost
    rise = TUNING.penalty_rise
    lengths = [sweeps, TUNING.quench_sweeps, TUNING.repair_sweeps, TUNING.quench_sweeps]
    return SweepSchedule(
        temperature=np.pad(np.geomspace(hot, cold, sweeps), (0, sum(lengths) - sweeps)),
        penalty_rise=np.repeat([rise, rise, TUNING.repair_penalty_rise, rise], lengths),
        penalty_fall=np.repeat([TUNING.penalty_fall, 1.0, 1.0, 1.0], lengths),
        is_repair=np.repeat([False, False, True, False], lengths),
        fixed_excess=TUNING.fixed_excess * mean_load,
        least_penalty=cold / mean_load,
        most_penalty=TUNING.most_penalty * ceiling / mean_load,
    )


def _nearby_sites(model: Model) -> tuple[Ints, Ints]:
    """Return the sites near each point [demand, some] and near each site [sites, some], by distance alone.

    A point with few routes has its sites repeated. Costs need not give the distances between sites, so a site takes
    the row of the nearest point that lists it. One that no point lists has only itself.
    """
    sites = model.n_sites
    count = min(TUNING.nearby_sites, sites)
    unweighted = replace(model, weights=np.ones(model.n_demand), form=MinSum())
    lists = rank_sites(unweighted, np.minimum(count, model.costs.routes), lambda: None)
    lengths = np.maximum(lists.depths, 1)
    entries = lists.start[:-1, None] + np.arange(count) % lengths[:, None]
    near_point = (lists.site[entries] % sites).astype(np.int32)  # An empty list's sentinel site becomes site 0.
    distances = lists.cost[entries]

    least_distance: Floats = np.full(sites, np.inf)
    np.minimum.at(least_distance, near_point.ravel(), distances.ravel())
    point, rank = np.nonzero(distances == least_distance[near_point])
    near_site = np.repeat(np.arange(sites, dtype=np.int32), count).reshape(sites, count)
    near_site[near_point[point, rank]] = near_point[point]
    return near_point, near_site
