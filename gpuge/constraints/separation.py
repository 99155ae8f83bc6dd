"""`constraints.min_separation`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gpuge.arrays import Ints
from gpuge.constraints.fixed_sites import require_enough_sites
from gpuge.costs.between_points import PointCosts
from gpuge.costs.close_sites import Close, close_in_table, close_points
from gpuge.errors import InputError
from gpuge.model import Model, Solution
from gpuge.model.rules import CLOSED, OPEN, conflict_pairs, impossible, too_close, with_status

if TYPE_CHECKING:
    from gpuge.problem import Problem


@dataclass(frozen=True)
class Separation:
    """With y[j] = 1 if site j is chosen: y[j] + y[k] <= 1 for any two sites that are closer than `distance`.

    Two sites are too close if they are so in either direction.
    """

    is_about_trips: ClassVar[bool] = False

    distance: float

    def formulate(self, problem: "Problem", model: Model) -> Model:
        (site, other, distance), measure = self._close_pairs(problem)
        order = np.lexsort((other, distance, site))  # By site, and each site's conflicts with the nearest first.
        start = np.searchsorted(site[order], np.arange(model.n_sites + 1))
        rules = model.rules._replace(conflict_start=start, conflict=other[order].astype(np.int32))

        setting = f"min_separation={self.distance:g}"
        opened = np.flatnonzero(rules.status == OPEN)
        near_open = too_close(rules, opened)
        if len(crowded := np.intersect1d(near_open, opened)):
            raise impossible(f"the open sites {model.labels.of_sites(crowded)} are closer than {setting}", "lower it")
        wanted = f"at least {setting} apart"
        if problem.constraints.open or problem.constraints.closed or problem.constraints.groups:
            wanted += " that obey the other rules"
        model = model.restricted(
            f"no two sites closer than {self.distance:g} {measure}".strip(),
            rules=with_status(rules, near_open, CLOSED),
            labels=replace(model.labels, separation=wanted),
        )
        require_enough_sites(model, "closed, or within min_separation of an open site")
        return model

    def violations(self, problem: "Problem", solution: Solution) -> Iterator[str]:
        is_chosen = np.zeros(problem.n_sites, np.bool_)
        is_chosen[solution.medians] = True
        one, other = conflict_pairs(problem.rules)
        if len(crowded := np.unique(one[is_chosen[one] & is_chosen[other]])):
            yield f"site {problem.model.labels.of_sites(crowded)} is closer to another than min_separation"

    def _close_pairs(self, problem: "Problem") -> tuple[Close, str]:
        """Return the pairs of sites that are too close, and the words for how their distance was measured."""
        costs = problem.costs
        sites = problem.sites
        if problem.roads:
            among_sites = problem.roads.router.among_sites(self.distance)
            return close_in_table(among_sites, np.arange(problem.n_sites), self.distance), f"{problem.unit} by road"
        if isinstance(costs, PointCosts):
            return close_points(costs, self.distance), costs.unit
        if (rows := _rows_of_sites(problem)) is not None:
            return close_in_table(costs, rows, self.distance), ""
        # The costs do not say how far apart the sites are, which leaves a straight line between their coordinates.
        if sites.points is None:
            raise InputError(
                f"constraints.min_separation needs the distances between the {problem.n_sites} sites; give a sites "
                "table with coordinates, or a square matrix whose rows and columns are the same places"
            )
        if sites.geographic:
            straight = PointCosts(sites.points, sites.points, "great_circle")
            return close_points(straight, self.distance), "km in a straight line"
        straight = PointCosts(sites.points, sites.points, "euclidean")
        return close_points(straight, self.distance), "in a straight line, in the sites' coordinates"


def _rows_of_sites(problem: "Problem") -> Ints | None:
    """Return each site's row in the table of costs, or None unless the rows and the columns are the same places.

    A square table that lacks IDs on either side is taken to list the same places in the same order.
    """
    if problem.n_demand != problem.n_sites:
        return None
    if problem.demand.ids is None or problem.sites.ids is None:
        return np.arange(problem.n_sites)
    row_of = {name: row for row, name in enumerate(problem.demand.ids)}
    if row_of.keys() != set(problem.sites.ids):
        return None
    return np.array([row_of[name] for name in problem.sites.ids])
