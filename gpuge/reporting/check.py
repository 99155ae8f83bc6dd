"""What `check=true` prints: how the input was read, and its first rows as they were understood."""

import math

import numpy as np

from gpuge.costs.between_points import PointCosts
from gpuge.model.places import Places
from gpuge.problem import Problem
from gpuge.reporting.summary import input_rows, size, warning_rows
from gpuge.reporting.wording import axis_names, with_unit

_ROWS_SHOWN = 5
_COST_COLUMNS_SHOWN = 5
_WIDEST_CELL = 24  # A longer text is cut to this many characters.


def check(problem: Problem) -> list[tuple[str, str]]:
    """Return the report as rows of a label and a text."""
    rows = [("problem", f"{size(problem)}, total weight {problem.total_weight:,.10g}"), *input_rows(problem)]
    rows += [("rule", rule) for rule in problem.rule_words]
    count = min(_ROWS_SHOWN, problem.n_demand)
    demand = _place_columns(problem.demand, count) | {"weight": list(map(_number, problem.weights[:count]))}
    sites = _place_columns(problem.sites, min(_ROWS_SHOWN, problem.n_sites))
    if capacities := problem.capacities:
        demand["load"] = list(map(_number, capacities.load[:count]))
        sites["capacity"] = [_number(capacity, "no limit") for capacity in capacities.capacity[:_ROWS_SHOWN]]
    demand_columns = list(demand.items())
    if not isinstance(problem.costs, PointCosts):
        demand_columns += _cost_columns(problem, count)
    rows += _aligned("demand", demand_columns)
    if problem.sites is not problem.demand or capacities:
        rows += _aligned("sites", list(sites.items()))
    return [*rows, *warning_rows(problem), ("checked", "nothing was solved; drop check=true to solve it")]


def _cost_columns(problem: Problem, count: int) -> list[tuple[str, list[str]]]:
    """Return a title and cells for each of the first sites, with its costs from the first `count` demand points."""
    columns = []
    for site, costs in enumerate(problem.costs.block(slice(count), slice(_COST_COLUMNS_SHOWN)).T):
        title = with_unit(f"to {problem.sites.id(site)}", problem.unit)
        columns.append((title, list(map(_number, costs))))
    if problem.n_sites > _COST_COLUMNS_SHOWN:
        columns.append(("...", [""] * count))
    return columns


def _place_columns(places: Places, count: int) -> dict[str, list[str]]:
    """Return the IDs of the first `count` places, with their names and coordinates if they have any."""
    columns = {"ID": [places.id(row) for row in range(count)]}
    if places.names is not None:
        columns["name"] = [places.name(row) for row in range(count)]
    if places.points is not None:
        for axis, coordinates in zip(axis_names(places.geographic), places.points[:count].T, strict=True):
            columns[axis] = list(map(_number, coordinates))
    return columns


def _number(value: np.floating, infinite: str = "no route") -> str:
    if math.isfinite(value):
        return f"{value:.10g}"
    return infinite


def _aligned(label: str, columns: list[tuple[str, list[str]]]) -> list[tuple[str, str]]:
    """Return the columns as rows of aligned text below their titles. Only the row of titles has the label."""
    cut = [[cell[:_WIDEST_CELL] for cell in (title, *cells)] for title, cells in columns]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in cut]
    header, *lines = ("  ".join(row).rstrip() for row in zip(*padded, strict=True))
    return [(label, header)] + [("", line) for line in lines]
