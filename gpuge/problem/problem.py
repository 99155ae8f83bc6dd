"""The p-median problem: equations 1 to 6 of the paper."""

import copy
import math
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from gpuge.arrays import Floats, Ints, Selection
from gpuge.constraints.stated import Constraints
from gpuge.costs.assignment import assign
from gpuge.costs.metrics import METRICS, ROUNDINGS, look_like_a_place
from gpuge.costs.points import Costs, MatrixCosts, PointCosts
from gpuge.costs.routed import RoadCosts, Roads
from gpuge.costs.sparse import SparseCosts
from gpuge.errors import InfeasibleError, InputError, listing, require_choice, require_whole
from gpuge.goals.goal import Center, Cover, Fewest, Goal, Median, checked_goal
from gpuge.model.cost_transform import CostTransform
from gpuge.model.flows import Flows
from gpuge.model.places import Places
from gpuge.model.rules import CLOSED, SiteRules, make_rules
from gpuge.problem.checks import (
    checked_costs,
    checked_ids,
    checked_medians,
    checked_pairs,
    checked_points,
    checked_weights,
    frozen,
    is_sparse,
)
from gpuge.problem.reading import Reading, TableReading

if TYPE_CHECKING:
    from gpuge.model.capacities import Capacities


def is_table(value: object) -> bool:
    """A path, or a data frame of any library."""
    return isinstance(value, str | os.PathLike) or hasattr(value, "columns")


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose `p` sites to minimise the weighted cost from each demand point to its nearest chosen site.

    Or to reach another `goal`. Build one with `from_matrix`, `from_points` or `gpuge.read`.
    """

    costs: Costs = field(repr=False)
    weights: Floats = field(repr=False)
    p: int
    """Given as None, it is left open and reads 0. Only `Fewest` can be solved so."""
    name: str = "the problem"
    demand: Places = field(default_factory=Places, repr=False)
    sites: Places = field(default_factory=Places, repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    """How the input was read, for the user to check."""

    constraints: Constraints = field(default_factory=Constraints, repr=False)
    reading: Reading | None = field(default=None, repr=False)
    """What `notes` says, in parts: each table's layout, and the role of each column and unusual row."""

    goal: Goal = field(default_factory=Median)
    roads: Roads | None = field(default=None, repr=False)
    """The network that the costs are from."""

    rules: SiteRules = field(init=False, repr=False)
    rule_words: list[str] = field(init=False, repr=False)
    transform: CostTransform = field(init=False, repr=False)
    capacities: "Capacities | None" = field(init=False, repr=False, default=None)
    is_derived: bool = field(init=False, repr=False, default=False)
    """Whether it comes from `stand_in`, so that its arrays need not be what its goal and constraints would give."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "goal", checked_goal(self.goal))
        object.__setattr__(self, "p", self._checked_p())
        if not isinstance(self.constraints, Constraints):
            raise InputError(f"constraints is a {type(self.constraints).__name__}; give a gpuge.Constraints")
        rules, words = make_rules(self.constraints, self.costs, self.demand, self.sites, self.p, self.roads)
        if (limit := self.constraints.max_distance) is not None:
            words.append(f"nobody further than {limit:g} {self.unit}".strip())
        if self.constraints.capacity is not None:
            from gpuge.model.capacities import in_words, make_capacities

            capacities = make_capacities(self.constraints, self.weights, self.demand, self.sites, self.n_sites)
            object.__setattr__(self, "capacities", capacities)
            words.append(in_words(capacities))
        object.__setattr__(self, "rules", rules)
        object.__setattr__(self, "rule_words", words)
        object.__setattr__(self, "tariff", self._make_transform())
        if self.penalty and len(cut_off := self.unserved(allowed := np.flatnonzero(rules.status != CLOSED))):
            raise self._out_of_reach(cut_off, assign(self.costs, allowed, cut_off)[1])

    def _checked_p(self) -> int:
        if self.p is None or isinstance(self.goal, Fewest):
            return 0
        require_whole("p", self.p, 1)
        if self.p > self.n_sites:
            raise InputError(
                f"p is {self.p} but {self.name} has only {self.n_sites} sites; give p from 1 to {self.n_sites}"
            )
        return int(self.p)

    def _make_transform(self) -> CostTransform:
        limits = [self.constraints.max_distance, self.goal.radius if isinstance(self.goal, Fewest) else None]
        transform = CostTransform(
            limit=min((self.threshold(limit) for limit in limits if limit is not None), default=math.inf)
        )
        if isinstance(self.goal, Cover):
            return transform._replace(radius=self.threshold(self.goal.radius), linear=self.goal.linear)
        return transform

    def threshold(self, distance: float) -> float:
        """What to compare costs with, to include those written as `distance`. In float32, 15.1 is a little more."""
        if isinstance(self.costs, MatrixCosts) and distance < float(np.finfo(self.costs.matrix.dtype).max):
            return max(float(distance), float(self.costs.matrix.dtype.type(distance)))
        return float(distance)

    def _out_of_reach(self, demand: Ints, nearest: Floats) -> InfeasibleError:
        """nearest[demand] is the distance to the nearest allowed site."""
        if len(unrouted := demand[np.isinf(nearest)]):
            names = listing([self.demand.id(index) for index in unrouted])
            fix = "add a site on their roads, use a map that joins them up," if self.roads else "add costs"
            return InfeasibleError(
                f"{self.name}: no allowed site has a route to demand {names}; {fix} or remove the demand"
            )
        names = listing([self.demand.id(index) for index in demand[np.argsort(-nearest, kind="stable")]])
        key, limit = self.limit_key
        return InfeasibleError(
            f"{self.name}: no allowed site is within {key}={f'{limit:g} {self.unit}'.strip()} of demand {names}; "
            f"raise it to at least {float(nearest.max())!r}, add sites or remove the demand"
        )

    @property
    def limit_key(self) -> tuple[str, float]:
        """The setting that the tariff's limit comes from, and its value."""
        limit = self.constraints.max_distance
        if isinstance(self.goal, Fewest) and (limit is None or self.goal.radius <= limit):
            return "goal.radius", self.goal.radius
        assert limit is not None
        return "constraints.max_distance", limit

    @classmethod
    def from_matrix(
        cls,
        costs: Any,
        p: int | None = None,
        weights: Any = None,
        *,
        site_ids: Iterable[object] | None = None,
        demand_ids: Iterable[object] | None = None,
        constraints: Constraints | None = None,
        goal: Goal | None = None,
        **options: Any,
    ) -> "Problem":
        """From costs[demand, sites] and weights[demand], which default to 1. NaN and inf mean no route.

        A SciPy sparse array stays sparse: an absent pair has no route, and a stored 0 is a cost.
        A path or a data frame is read as `problem=matrix` reads it, with its keys as further keywords.
        """
        if is_table(costs) or is_table(weights) or options:
            _refuse_for_tables(site_ids=site_ids, demand_ids=demand_ids)
            options |= {"weights": weights, "constraints": constraints, "goal": goal}
            return _read_tables(costs, p=p, format="matrix", **options)
        table = checked_pairs(costs) if is_sparse(costs) else MatrixCosts(checked_costs(costs))
        height, width = table.shape
        demand = Places(checked_ids("demand_ids", demand_ids, height))
        sites = Places(checked_ids("site_ids", site_ids, width))
        weights = checked_weights(weights, height)
        return cls(table, weights, cast(int, p), "the matrix", demand, sites, goal=goal or Median()).under(constraints)

    @classmethod
    def from_points(
        cls,
        demand: Any,
        sites: Any = None,
        *,
        p: int | None = None,
        weights: Any = None,
        metric: str | None = None,
        rounding: str | None = None,
        site_ids: Iterable[object] | None = None,
        demand_ids: Iterable[object] | None = None,
        constraints: Constraints | None = None,
        goal: Goal | None = None,
        **options: Any,
    ) -> "Problem":
        """From demand[demand, 2] and sites[sites, 2], which default to the demand points.

        Arrays hold x and y, or with `metric="great_circle"` longitude and latitude. A path or a data frame is
        read as `problem=points` reads it, with its keys as further keywords.
        """
        if is_table(demand) or is_table(sites) or options:
            _refuse_for_tables(rounding=rounding)
            options |= {"sites": sites, "weights": weights, "metric": metric, "constraints": constraints, "goal": goal}
            options |= {"demand_ids": demand_ids, "site_ids": site_ids}
            return _read_tables(demand, p=p, format="points", **options)
        require_choice("metric", metric or "euclidean", METRICS)
        require_choice("rounding", rounding or "none", ROUNDINGS)
        geographic = metric == "great_circle"
        origins = checked_points("demand", demand, geographic)
        targets = origins if sites is None else checked_points("sites", sites, geographic)
        if metric is None and look_like_a_place(origins):
            warnings.warn('these points look like degrees; pass metric="great_circle" or "euclidean"', stacklevel=2)
        own = Places(checked_ids("demand_ids", demand_ids, len(origins)), None, origins, geographic)
        ids = own.ids if sites is None and site_ids is None else checked_ids("site_ids", site_ids, len(targets))
        costs = PointCosts(origins, targets, metric or "euclidean", rounding or "none")
        weights = checked_weights(weights, len(origins))
        places = own, Places(ids, None, targets, geographic)
        return cls(costs, weights, cast(int, p), "the point set", *places, goal=goal or Median()).under(constraints)

    def under(self, constraints: Constraints | None, goal: Goal | None = None) -> "Problem":
        """This problem with further rules, or with another goal."""
        changes: dict[str, Any] = {} if goal is None or goal == self.goal else {"goal": goal}
        if constraints:
            changes["constraints"] = self.constraints | constraints if self.constraints else constraints
        return self.changed(**changes) if changes else self

    def changed(self, **changes: Any) -> "Problem":
        """As `dataclasses.replace`, which would take an open p for a wrong one."""
        assert not self.is_derived, "a derived problem would lose its changes if it were built again"
        changes.setdefault("p", self.p or None)
        return replace(self, **changes)

    def stand_in(self, **changes: Any) -> "Problem":
        """Derive a problem for a search to work on, with other values for some fields. It is not checked.

        Only its arrays count, so it refuses to be `changed`. Other costs are between other places, which have no names.
        """
        if "costs" in changes:
            changes |= {"demand": Places(), "sites": Places()}
        return self._unchecked(**changes, is_derived=True)

    def without_capacities(self) -> "Problem":
        """Return the relaxation in which every site has room for all demand."""
        constraints = replace(self.constraints, capacity=None, load=None, split=False)
        return self._unchecked(constraints=constraints, capacities=None)

    def with_costs(self, costs: Costs) -> "Problem":
        """With another form of the same costs, or of those that matter."""
        return self._unchecked(costs=costs)

    def with_findings(
        self, tables: Iterable[TableReading] = (), notes: Iterable[str] = (), warnings: Iterable[str] = ()
    ) -> "Problem":
        """With more in its reading."""
        old = self.reading or Reading(notes=self.notes)
        reading = Reading((*old.tables, *tables), (*old.notes, *notes), (*old.warnings, *warnings))
        return self._unchecked(reading=reading, notes=reading.lines())

    def tabulated(self) -> "Problem":
        """With every cost at hand, where they would be routed on request."""
        if isinstance(self.costs, RoadCosts):
            return self.with_costs(MatrixCosts(frozen(self.costs.router.table())))
        return self

    def _unchecked(self, **changes: Any) -> "Problem":
        other = copy.copy(self)
        vars(other).pop("penalty", None)
        vars(other).update(changes)
        return other

    @property
    def n_demand(self) -> int:
        return self.costs.shape[0]

    @property
    def n_sites(self) -> int:
        return self.costs.shape[1]

    @property
    def total_weight(self) -> float:
        return float(self.weights.sum())

    @property
    def unit(self) -> str:
        """Of distance, where it is known."""
        if self.roads:
            return self.roads.unit
        return "km" if isinstance(self.costs, PointCosts) and self.costs.metric == "great_circle" else ""

    @property
    def credit(self) -> str:
        """What the licence of its roads asks to be shown with every answer."""
        return self.roads.credit if self.roads else ""

    @cached_property
    def penalty(self) -> float:
        """What searches charge for a demand point with no route: more than any answer without one. 0 if none can be."""
        transform = self.transform
        if transform.limit == math.inf and (transform.radius < math.inf or self.has_every_route):
            return 0.0
        longest = transform.apply(np.minimum(self.longest_routes(), transform.limit))
        return math.ldexp(2, math.frexp(float(self.weights @ longest))[1])

    @property
    def has_every_route(self) -> bool:
        if isinstance(self.costs, MatrixCosts):
            return bool(self.costs.matrix.max() < np.inf)
        if isinstance(self.costs, SparseCosts) and self.costs.floor is not None:
            return bool(self.costs.floor.max() < np.inf)
        return isinstance(self.costs, PointCosts)

    def longest_routes(self) -> Floats:
        """[demand]: at least each point's largest finite cost."""
        if isinstance(self.costs, MatrixCosts):
            return self.costs.matrix.max(axis=1, where=self.costs.matrix < np.inf, initial=0).astype(np.float64)
        return self.costs.longest()

    def weighted_costs(self, demand: Selection, sites: Selection = slice(None)) -> Floats:
        """A new array [demand, sites] of weight times charge, with the penalty for no route."""
        return self.weigh(demand, self.costs.block(demand, sites))

    def weigh(self, demand: Selection, block: Floats) -> Floats:
        """Turn block[demand, any] of distances into weighted costs, in place."""
        weights, block = self.weights[demand], self.transform.apply(block)
        if self.penalty:
            block[weights == 0] = 0
        if (weights != 1).any():
            block *= weights[:, None]
        return np.minimum(block, self.penalty, out=block) if self.penalty else block

    def assign(self, medians: Ints) -> tuple[Ints, Floats]:
        """For each demand point, the place in medians[p] of its nearest, and the unweighted cost."""
        return assign(self.costs, medians)

    def transformed_costs(self, medians: Ints, demand: Ints | None = None) -> Floats:
        """[demand]: the least of `weighted_costs` over medians[p]."""
        costs = assign(self.costs, medians, demand)[1]
        return self.weigh(slice(None) if demand is None else demand, costs[:, None])[:, 0]

    def unserved(self, medians: Ints) -> Ints:
        """The demand points of positive weight that have no route to any of `medians`, or none short enough."""
        return np.flatnonzero(np.isinf(self.transform.apply(self.assign(medians)[1])) & (self.weights > 0))

    def objective(self, medians: ArrayLike) -> float:
        """What the goal minimises, for medians[p], in float64 from the input's own costs; inf if demand is unserved.

        Each point goes to its nearest site here, whatever the capacities.
        """
        checked = self.checked_medians([medians])[0]
        return self.objective_at(self.assign(checked)[1], len(checked))

    def objective_at(self, distances: Floats, count: int) -> float:
        """As `objective`, for that many sites at distances[demand]."""
        counted = self.weights > 0
        transformed_costs = self.transform.apply(distances[counted])
        if isinstance(self.goal, Center):
            return float(transformed_costs.max())
        if isinstance(self.goal, Fewest):
            return float(count) if transformed_costs.max() < np.inf else math.inf
        return math.fsum((transformed_costs * self.weights[counted]).data)

    def by_flow(self, flows: Flows) -> tuple["Problem", Floats]:
        """A stand-in whose weights are those of the flows, and the distances[flows] to judge it at."""
        weights = self.weights[flows.demand] * flows.share
        return self.stand_in(weights=weights), self.costs.between(flows.demand, flows.site)

    def mean_distance_at(self, distances: Floats) -> float:
        """The weighted mean of distances[demand], whatever the goal; inf if some weight has no route."""
        counted = self.weights > 0
        return math.fsum((distances[counted] * self.weights[counted]).data) / self.total_weight

    def checked_medians(self, medians: ArrayLike | list[ArrayLike]) -> Ints:
        """medians[individuals, p] as C-ordered int32, every one a site of this problem."""
        return checked_medians(medians, self.p, self.n_sites)


def require_p(problem: Problem) -> None:
    if not problem.p and not isinstance(problem.goal, Fewest):
        raise InputError(f"{problem.name} does not say how many sites to open; add p=10, say")


def _read_tables(source: Any, **keys: Any) -> Problem:
    """The constructors also take files, as a convenience. This is the package's only use of the readers."""
    from gpuge.readers import read  # Here, because the readers import this module.

    return read(source, **keys)


def _refuse_for_tables(**arguments: object) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise InputError(f"{name} goes with plain arrays, not with tables or their options; drop it")
