"""The problem as its owner states it: data, a goal and constraints, all validated."""

import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, cast

from numpy.typing import ArrayLike

from gpuge.arrays import Floats, Ints, Selection
from gpuge.constraints import Constraints
from gpuge.costs.between_points import PointCosts
from gpuge.costs.dense import MatrixCosts
from gpuge.costs.interface import Costs
from gpuge.costs.metrics import METRICS, ROUNDINGS, look_like_a_place
from gpuge.costs.routed import Roads
from gpuge.errors import InputError, require_choice, require_whole
from gpuge.goals import Goal, Median, checked_goal
from gpuge.model import Model
from gpuge.model.flows import Capacities
from gpuge.model.places import Places
from gpuge.model.rules import SiteRules
from gpuge.problem.checks import checked_costs, checked_ids, checked_pairs, checked_points, checked_weights, is_sparse
from gpuge.problem.formulation import formulate
from gpuge.problem.reading import Reading


def is_table(value: object) -> bool:
    """Return whether the value is a path, or a data frame of any library."""
    return isinstance(value, str | os.PathLike) or hasattr(value, "columns")


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose `p` sites to minimise the weighted cost from each demand point to its nearest chosen site.

    Another `goal` minimises something else. Build a problem with `from_matrix`, `from_points` or `gpuge.read`.
    Every copy of one is validated again. Engines work on its `model`, and derive their subproblems from that.
    """

    read_tables: ClassVar[Callable[..., "Problem"]]
    """Reads the paths and data frames that the constructors take. `gpuge/__init__.py` sets it to `gpuge.read`."""

    costs: Costs = field(repr=False)
    weights: Floats = field(repr=False)
    p: int
    """The number of sites to choose. It is 0 if it was given as None, or if the goal finds the number itself.

    A problem whose goal needs p can be built without it, but not solved.
    """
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
    model: Model = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "goal", checked_goal(self.goal))
        object.__setattr__(self, "p", self._checked_p())
        if not isinstance(self.constraints, Constraints):
            raise InputError(f"constraints is a {type(self.constraints).__name__}; give a gpuge.Constraints")
        object.__setattr__(self, "model", formulate(self))

    def _checked_p(self) -> int:
        if self.p is None or not self.goal.takes_p:
            return 0
        require_whole("p", self.p, 1)
        if self.p > self.n_sites:
            raise InputError(
                f"p is {self.p} but {self.name} has only {self.n_sites} sites; give p from 1 to {self.n_sites}"
            )
        return int(self.p)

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
        """Make a problem from costs[demand, sites] and weights[demand], which default to 1.

        NaN and inf mean no route. A SciPy sparse array stays sparse: an absent pair has no route, and a stored 0 is
        a cost. A path or a data frame is read as `problem=matrix` reads it, with its keys as further keywords.
        """
        if is_table(costs) or is_table(weights) or options:
            _refuse_for_tables(site_ids=site_ids, demand_ids=demand_ids)
            options |= {"weights": weights, "constraints": constraints, "goal": goal}
            return cls.read_tables(costs, p=p, format="matrix", **options)
        table: Costs
        if is_sparse(costs):
            table = checked_pairs(costs)
        else:
            table = MatrixCosts(checked_costs(costs))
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
        """Make a problem from demand[demand, 2] and sites[sites, 2], which default to the demand points.

        Arrays hold x and y, or with `metric="great_circle"` longitude and latitude. A path or a data frame is
        read as `problem=points` reads it, with its keys as further keywords.
        """
        if is_table(demand) or is_table(sites) or options:
            _refuse_for_tables(rounding=rounding)
            options |= {"sites": sites, "weights": weights, "metric": metric, "constraints": constraints, "goal": goal}
            options |= {"demand_ids": demand_ids, "site_ids": site_ids}
            return cls.read_tables(demand, p=p, format="points", **options)
        require_choice("metric", metric or "euclidean", METRICS)
        require_choice("rounding", rounding or "none", ROUNDINGS)
        geographic = metric == "great_circle"
        origins = checked_points("demand", demand, geographic)
        targets = origins
        if sites is not None:
            targets = checked_points("sites", sites, geographic)
        if metric is None and look_like_a_place(origins):
            warnings.warn('these points look like degrees; pass metric="great_circle" or "euclidean"', stacklevel=2)
        demand_places = Places(checked_ids("demand_ids", demand_ids, len(origins)), None, origins, geographic)
        if sites is None and site_ids is None:
            site_ids = demand_places.ids
        else:
            site_ids = checked_ids("site_ids", site_ids, len(targets))
        problem = cls(
            costs=PointCosts(origins, targets, metric or "euclidean", rounding or "none"),
            weights=checked_weights(weights, len(origins)),
            p=cast(int, p),
            name="the point set",
            demand=demand_places,
            sites=Places(site_ids, None, targets, geographic),
            goal=goal or Median(),
        )
        return problem.under(constraints)

    def under(self, constraints: Constraints | None, goal: Goal | None = None) -> "Problem":
        """Return this problem with further constraints, or with another goal."""
        changes: dict[str, Any] = {}
        if goal is not None and goal != self.goal:
            changes["goal"] = goal
        if isinstance(constraints, Constraints) and constraints and self.constraints:
            changes["constraints"] = self.constraints | constraints
        elif constraints:
            changes["constraints"] = constraints
        if not changes:
            return self
        return self.changed(**changes)

    def changed(self, **changes: Any) -> "Problem":
        """Return a validated copy with other values for some fields.

        Use this and not `dataclasses.replace`, which would pass on a p that was not given as 0, and so be refused.
        """
        changes.setdefault("p", self.p or None)
        return replace(self, **changes)

    def tabulated(self) -> "Problem":
        """Return the problem with a full table in place of costs that are routed on request. Any other stays as is."""
        costs = self.costs.tabulated()
        if costs is self.costs:
            return self
        return self.changed(costs=costs)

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
        """The unit of distance, or an empty string if the input does not say."""
        if self.roads:
            return self.roads.unit
        return self.costs.unit

    @property
    def credit(self) -> str:
        """What the licence of the roads asks to be shown with every answer."""
        if self.roads:
            return self.roads.credit
        return ""

    @property
    def rules(self) -> SiteRules:
        """The constraints on which sites may be chosen together, as arrays."""
        return self.model.rules

    @property
    def capacities(self) -> Capacities | None:
        """The capacities and the loads as arrays, if there are any."""
        return self.model.capacities

    @property
    def rule_words(self) -> list[str]:
        """Each constraint in a planner's words."""
        return list(self.model.labels.rule_words)

    @property
    def penalty(self) -> float:
        """What an evaluator adds for a demand point with no route. It is more than any answer without one costs."""
        return self.model.penalty

    def threshold(self, distance: float) -> float:
        """Return what to compare costs with, so as to include those that were written as `distance`."""
        return self.costs.threshold(distance)

    def weighted_costs(self, demand: Selection, sites: Selection = slice(None)) -> Floats:
        """Return a new array [demand, sites] of what each point would add to a sum by going to each site."""
        return self.model.weighted_costs(demand, sites)

    def assign(self, medians: Ints) -> tuple[Ints, Floats]:
        """Return, for each demand point, the place in medians[p] of its nearest median and the distance to it."""
        return self.model.assign(medians)

    def objective(self, medians: ArrayLike) -> float:
        """Return what the goal minimises for medians[p], in float64 from the input's costs.

        It is inf if some demand is unserved. Each point goes to its nearest site here, whatever the capacities.
        """
        return self.model.objective(medians)


def require_p(problem: Problem) -> None:
    """Refuse a problem whose goal needs a number of sites that it does not have."""
    if not problem.p and problem.goal.takes_p:
        raise InputError(f"{problem.name} does not say how many sites to open; add p=10, say")


def _refuse_for_tables(**arguments: object) -> None:
    """Raise `InputError` if any of these arguments was given, as the readers of tables do not take them."""
    for name, value in arguments.items():
        if value is not None:
            raise InputError(f"{name} goes with plain arrays, not with tables or their options; drop it")
