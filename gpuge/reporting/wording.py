"""An answer in the language of its goal."""

import math
from typing import NamedTuple

import numpy as np

from gpuge.outcome import Alternative, Baseline, Outcome, Service
from gpuge.problem import Center, Cover, Fewest, Median, Problem
from gpuge.reporting.allocation import Allocation

_MOST_DECIMALS = 6  # Of a percentage.
_SITES_SHOWN = 6
NEARLY_FULL = 0.95
OBJECTIVES = {"cover": "uncovered weight", "center": "longest distance", "fewest": "number of sites"}


class Figure(NamedTuple):
    """What a search's progress is shown by: the objective, divided by `divisor`."""

    name: str
    divisor: float
    unit: str = ""

    @property
    def title(self) -> str:
        return with_unit(self.name, self.unit)


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def followed(problem: Problem) -> Figure:
    if isinstance(problem.goal, Median):
        return Figure("mean distance", problem.total_weight, problem.unit)
    return Figure(OBJECTIVES[problem.goal.name], 1, problem.unit if isinstance(problem.goal, Center) else "")


def number(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant figures, with no exponent."""
    if not value:
        return "-" if value is None else "0"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def distance(problem: Problem, value: float, brief: bool = False) -> str:
    """A page is `brief`, and the summary is not."""
    text = number(value) if brief else f"{value:,.6g}"
    return f"{text} {problem.unit}".strip()


def percentages(*shares: float) -> list[str]:
    """With as many decimals as it takes to tell them from each other, from none and from all."""
    for decimals in range(1, _MOST_DECIMALS + 1):
        if len({f"{share:.{decimals}%}" for share in (*shares, 0, 1)}) == len({*shares, 0, 1}):
            break
    return ["100%" if share == 1 else f"{share:.{decimals}%}" for share in shares]


def objective_text(problem: Problem, objective: float, mean_distance: float) -> str:
    value = f"{objective:,.12g}"
    if isinstance(problem.goal, Cover):
        value += f" left uncovered, {problem.total_weight - objective:,.12g} covered"
    elif isinstance(problem.goal, Center):
        value = f"{value} {problem.unit}".rstrip() + " at the longest"
    elif isinstance(problem.goal, Fewest):
        value += " site" if objective == 1 else " sites"
    if mean_distance == math.inf:
        return f"{value} (no mean distance, as some demand has no route to these sites)"
    return f"{value} (mean distance {distance(problem, mean_distance)})"


def verdict(problem: Problem, result: Outcome) -> str | None:
    """What has been reached, and what no choice can. None for the median, whose objective says it."""
    goal, bound = problem.goal, result.objective if result.optimal else result.lower_bound
    if isinstance(goal, Cover):
        reached, limit = _coverage(problem, goal, result.objective, bound or 0)
    elif isinstance(goal, Center):
        reached = f"nobody is further than {distance(problem, result.objective)}"
        limit = "no choice does better" + ("" if result.optimal else f" than {distance(problem, bound or 0)}")
    elif isinstance(goal, Fewest):
        sites = "1 site puts" if result.objective == 1 else f"{result.objective:,.0f} sites put"
        reached = f"{sites} everyone within {distance(problem, problem.limit_key[1])}"
        limit = "no fewer do" if result.optimal else f"it takes at least {bound or 0:,.0f}"
    else:
        return None
    return reached if bound is None else f"{reached}; {limit}"


def _coverage(problem: Problem, goal: Cover, objective: float, bound: float) -> tuple[str, str]:
    total, radius = problem.total_weight, distance(problem, goal.radius)
    share, most = percentages(max(0.0, 1 - objective / total), max(0.0, 1 - bound / total))
    reached = f"is within {radius}"
    if goal.linear:
        reached = f"is covered, counting it less with distance and not at all at {radius}"
    return f"{share} of demand {reached}", "no choice reaches more" + ("" if bound == objective else f" than {most}")


def shares_within(problem: Problem, service: Service) -> list[str]:
    return [f"{percentages(share)[0]} within {distance(problem, limit)}" for limit, share in service.within.items()]


def changes(problem: Problem, baseline: Baseline, service: Service, brief: bool = False) -> list[str]:
    """From today's sites to the chosen ones, a line for each measure."""
    before, lines = baseline.service, []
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
    problem, trips = allocation.problem, allocation.trips
    assert problem.capacities
    loads, capacity = allocation.loads(), problem.capacities.capacity[allocation.medians]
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
    own, chosen = set(other.medians.tolist()), set(result.medians.tolist())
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
    return names if count == len(first_names) else f"{names} and {count - len(first_names):,} more"
