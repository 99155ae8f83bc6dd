"""An answer in the language of its goal."""

import math
from typing import NamedTuple

import numpy as np

from gpuge.goals.phrases import distance_text, percentages
from gpuge.outcome import Alternative, Baseline, Outcome, Service
from gpuge.problem import Problem
from gpuge.reporting.allocation import Allocation

_SITES_SHOWN = 6
NEARLY_FULL = 0.95


class Figure(NamedTuple):
    """What a search's progress is shown by: the objective, divided by `divisor`."""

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


def followed(problem: Problem) -> Figure:
    """Return the figure that shows the progress of a search under the problem's goal."""
    goal = problem.goal
    if goal.is_total_distance:
        return Figure(goal.objective_name, problem.total_weight, problem.unit)
    if goal.is_distance:
        return Figure(goal.objective_name, 1, problem.unit)
    return Figure(goal.objective_name, 1)


def number(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant figures, with no exponent."""
    if not value:
        if value is None:
            return "-"
        return "0"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    if "." in text:
        return text.rstrip("0").rstrip(".")
    return text


def distance(problem: Problem, value: float, brief: bool = False) -> str:
    """A page is `brief`, and the summary is not."""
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
    """Return what has been achieved and what no choice can, or None for a goal whose objective says it all."""
    bound = result.lower_bound
    if result.optimal:
        bound = result.objective
    wording = problem.goal.describe(problem, result.objective, bound)
    return "; ".join(filter(None, [wording.achieved, wording.limit])) or None


def shares_within(problem: Problem, service: Service) -> list[str]:
    return [f"{percentages(share)[0]} within {distance(problem, limit)}" for limit, share in service.within.items()]


def changes(problem: Problem, baseline: Baseline, service: Service, brief: bool = False) -> list[str]:
    """From today's sites to the chosen ones, a line for each measure."""
    before = baseline.service
    lines = []
    for name, old, new in (
        ("mean", before.mean_distance, service.mean_distance),
        ("longest", before.longest_distance, service.longest_distance),
    ):
        change = f" ({new / old - 1:+.1%})" if 0 < old < math.inf and new < math.inf else ""
        ends = ("no route for some" if value == math.inf else distance(problem, value, brief) for value in (old, new))
        lines.append(f"{name} distance: from {' to '.join(ends)}{change}")
    for limit, share in service.within.items():
        lines.append(f"within {distance(problem, limit)}: from {' to '.join(percentages(before.within[limit], share))}")
    gaining, losing = (_of_demand(problem, weight) for weight in (baseline.gaining, baseline.losing))
    lines.append(f"demand that is nearer: {gaining}; further: {losing}")
    if baseline.fits is False:
        lines.append("the load was not fitted into today's sites, so each point is taken to use its nearest")
    return lines


def _of_demand(problem: Problem, weight: float) -> str:
    return f"{percentages(weight / problem.total_weight)[0]} ({weight:,.10g})"


def filling(allocation: Allocation) -> str:
    """How full the sites are, and who is sent past a nearer one."""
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
    diverted = _of_demand(problem, float(trips.weight[allocation.is_diverted].sum()))
    return "; ".join([*parts, f"{diverted} of demand does not go to its nearest site"])


def difference(problem: Problem, result: Outcome, other: Alternative, brief: bool = False) -> str:
    """What an alternative costs, and how its sites differ from the answer's."""
    extra = f", {other.objective / result.objective - 1:+.2%}" if result.objective else ""
    own = set(other.medians.tolist())
    chosen = set(result.medians.tolist())
    added, dropped = (site_names(problem, sorted(sites), _SITES_SHOWN) for sites in (own - chosen, chosen - own))
    if brief:
        figure = followed(problem)
        cost = f"{figure.name} {number(other.objective / figure.divisor)} {figure.unit}".strip()
    else:
        cost = objective_text(problem, other.objective, other.mean_distance)
    return f"{cost}{extra}: {added or 'nothing'} instead of {dropped}"


def site_names(problem: Problem, sites: list[int], most: int) -> str:
    return shortened(list(map(problem.sites.name, sites[:most])), len(sites))


def shortened(first_names: list[str], count: int) -> str:
    names = ", ".join(first_names)
    if count == len(first_names):
        return names
    return f"{names} and {count - len(first_names):,} more"
