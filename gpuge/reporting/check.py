"""What `check=true` prints: the reading, and the first rows as they were understood."""

import math

import numpy as np

from gpuge.costs.between_points import PointCosts
from gpuge.model.places import Places
from gpuge.problem import Problem
from gpuge.reporting.summary import input_rows, size, warning_rows
from gpuge.reporting.wording import with_unit

# Shown.
_ROWS = 5
_SITES = 5
_WIDEST_NAME = 24


def check(problem: Problem) -> list[tuple[str, str]]:
    """Rows of label and text."""
    rows = [("problem", f"{size(problem)}, total weight {problem.total_weight:,.10g}"), *input_rows(problem)]
    rows += [("rule", rule) for rule in problem.rule_words]
    count = min(_ROWS, problem.n_demand)
    demand = _identity(problem.demand, count) | {"weight": list(map(_number, problem.weights[:count]))}
    sites = _identity(problem.sites, min(_ROWS, problem.n_sites))
    if capacities := problem.capacities:
        demand["load"] = list(map(_number, capacities.load[:count]))
        sites["capacity"] = [_number(own, "no limit") for own in capacities.capacity[:_ROWS]]
    table = list(demand.items())
    if not isinstance(problem.costs, PointCosts):
        costs = problem.costs.block(slice(count), slice(_SITES))
        for site, own in enumerate(costs.T):
            table.append((with_unit(f"to {problem.sites.id(site)}", problem.unit), list(map(_number, own))))
        table += [("...", [""] * count)] if problem.n_sites > _SITES else []
    rows += _aligned("demand", table)
    if problem.sites is not problem.demand or capacities:
        rows += _aligned("sites", list(sites.items()))
    return [*rows, *warning_rows(problem), ("checked", "nothing was solved; drop check=true to solve it")]


def _identity(places: Places, count: int) -> dict[str, list[str]]:
    columns = {"ID": [places.id(row) for row in range(count)]}
    if places.names is not None:
        columns["name"] = [places.name(row) for row in range(count)]
    if places.points is not None:
        axes = ("lon", "lat") if places.geographic else ("x", "y")
        columns |= {axis: list(map(_number, own)) for axis, own in zip(axes, places.points[:count].T, strict=True)}
    return columns


def _number(value: np.floating, infinite: str = "no route") -> str:
    if math.isfinite(value):
        return f"{value:.10g}"
    return infinite


def _aligned(label: str, columns: list[tuple[str, list[str]]]) -> list[tuple[str, str]]:
    cells = [[cell[:_WIDEST_NAME] for cell in (name, *own)] for name, own in columns]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in cells]
    return [(label if at == 0 else "", "  ".join(row).rstrip()) for at, row in enumerate(zip(*padded, strict=True))]
