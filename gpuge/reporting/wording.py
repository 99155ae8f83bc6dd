"""Phrases that describe a solution in the terms of its goal."""

import math
from typing import NamedTuple

import numpy as np

from gpuge.goals.phrases import distance_text, percentages
from gpuge.outcome import Alternative, Baseline, Outcome, Service
from gpuge.problem import Problem
from gpuge.reporting.allocation import Allocation

_SITES_SHOWN = 6
NEARLY_FULL = 0.95  # A site is reported as full when its load is at least this share of its capacity.


class Figure(NamedTuple):
    """The number that shows a search's progress, which is the objective divided by `divisor`."""

    name: str
    divisor: float
    unit: str = ""

    @property
    def title(self) -> str:
        return with_unit(self.name, self.unit)


def with_unit(title: str, unit: str) -> str:
    if unit:
        return f"{title} ({unit})"
    return title


def axis_names(geographic: bool) -> tuple[str, str]:
    """Return the titles of a table's two columns of coordinates."""
    if geographic:
        return "lon", "lat"
    return "x", "y"


def site_count(count: int) -> str:
    """Return a phrase such as "1 site" or "1,200 sites"."""
    return f"{count:,} site{'' if count == 1 else 's'}"


def followed(problem: Problem) -> Figure:
    """Return the figure that shows the progress of a search under the problem's goal."""
    goal = problem.goal
    if goal.is_total_distance:
        return Figure(goal.objective_name, problem.total_weight, problem.unit)
    if goal.is_distance:
        return Figure(goal.objective_name, 1, problem.unit)
    return Figure(goal.objective_name, 1)


def number(value: float | None, digits: int = 3) -> str:
    """Return the value to at least `digits` significant figures and with no exponent, or a dash for None."""
    if value is None:
        return "-"
    if not value:
        return "0"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    if "." in text:
        return text.rstrip("0").rstrip(".")
    return text


def distance(problem: Problem, value: float, brief: bool = False) -> str:
    """Return a distance with its unit. The `brief` form has fewer digits, and is the one that a page shows."""
    if brief:
        return f"{number(value)} {problem.unit}".strip()
    return distance_text(value, problem.unit)


def objective_text(problem: Problem, objective: float, mean_distance: float) -> str:
    """Return an objective in the words of its goal, with the mean distance."""
    value = problem.goal.describe(problem, objective, None).objective
    if mean_distance == math.inf:
        return f"{value} (no mean distance, as some demand has no route to these sites)"
    return f"{value} (mean distance {distance(problem, mean_distance)})"


def verdict(problem: Problem, result: Outcome) -> str | None:
    """Return what has been achieved and what no choice can, or None where the mean distance says it all."""
    bound = result.lower_bound
    if result.optimal:
        bound = result.objective
    wording = problem.goal.describe(problem, result.objective, bound)
    achieved = wording.achieved
    if not achieved and not problem.goal.is_total_distance:
        achieved = f"the {problem.goal.objective_name} is {wording.objective}"
    return "; ".join(filter(None, [achieved, wording.limit])) or None


def shares_within(problem: Problem, service: Service) -> list[str]:
    """Return a phrase for each of the service metrics' distances, with the share of demand that is within it."""
    return [f"{percentages(share)[0]} within {distance(problem, limit)}" for limit, share in service.within.items()]


def changes(problem: Problem, baseline: Baseline, service: Service, brief: bool = False) -> list[str]:
    """Return a line for each service metric, with its change from the baseline's sites to the chosen ones."""
    before = baseline.service
    lines = []
    for name, old, new in (
        ("mean", before.mean_distance, service.mean_distance),
        ("longest", before.longest_distance, service.longest_distance),
    ):
        lines.append(f"{name} distance: {_distance_change(problem, old, new, brief)}")
    for limit, share in service.within.items():
        lines.append(f"within {distance(problem, limit)}: from {' to '.join(percentages(before.within[limit], share))}")
    gaining = _share_of_demand(problem, baseline.gaining)
    losing = _share_of_demand(problem, baseline.losing)
    lines.append(f"demand that is nearer: {gaining}; further: {losing}")
    if baseline.fits is False:
        lines.append("the load was not fitted into today's sites, so each point is taken to use its nearest")
    return lines


def _distance_change(problem: Problem, old: float, new: float, brief: bool) -> str:
    """Return a phrase such as "from 4 km to 3 km (-25.0%)". Either distance may be infinite."""

    def in_words(value: float) -> str:
        if value == math.inf:
            return "no route for some"
        return distance(problem, value, brief)

    text = f"from {in_words(old)} to {in_words(new)}"
    if 0 < old < math.inf and new < math.inf:
        text += f" ({new / old - 1:+.1%})"
    return text


def _share_of_demand(problem: Problem, weight: float) -> str:
    """Return a weight as a percentage of all demand, followed by the weight itself."""
    return f"{percentages(weight / problem.total_weight)[0]} ({weight:,.10g})"


def capacity_use(allocation: Allocation) -> str:
    """Return in words how full the sites are, and how much demand is sent past a nearer one."""
    problem = allocation.problem
    trips = allocation.trips
    assert problem.capacities
    loads = allocation.loads()
    capacity = problem.capacities.capacity[allocation.medians]
    is_limited = capacity < math.inf
    parts = []
    if room := capacity[is_limited].sum():
        full = np.count_nonzero(loads >= NEARLY_FULL * capacity)
        used = percentages(min(1.0, loads[is_limited].sum() / room))[0]
        parts.append(f"{used} of the room is used, and {full:,} of the sites are at least {NEARLY_FULL:.0%} full")
    diverted = _share_of_demand(problem, float(trips.weight[allocation.is_diverted].sum()))
    return "; ".join([*parts, f"{diverted} of demand does not go to its nearest site"])


def difference(problem: Problem, result: Outcome, other: Alternative, brief: bool = False) -> str:
    """Return in words what an alternative costs, and how its sites differ from those of the chosen solution."""
    alternative = set(other.medians.tolist())
    chosen = set(result.medians.tolist())
    added = site_names(problem, sorted(alternative - chosen), _SITES_SHOWN)
    dropped = site_names(problem, sorted(chosen - alternative), _SITES_SHOWN)
    if brief:
        figure = followed(problem)
        cost = f"{figure.name} {number(other.objective / figure.divisor)} {figure.unit}".strip()
    else:
        cost = objective_text(problem, other.objective, other.mean_distance)
    if result.objective:
        cost += f", {other.objective / result.objective - 1:+.2%}"
    return f"{cost}: {added or 'nothing'} instead of {dropped}"


def site_names(problem: Problem, sites: list[int], most: int) -> str:
    """Return the names of the first `most` sites, and how many more there are."""
    return shortened(list(map(problem.sites.name, sites[:most])), len(sites))


def shortened(first_names: list[str], count: int) -> str:
    """Return the first names of a list of `count`, joined by commas, and how many more there are."""
    names = ", ".join(first_names)
    if count == len(first_names):
        return names
    return f"{names} and {count - len(first_names):,} more"
