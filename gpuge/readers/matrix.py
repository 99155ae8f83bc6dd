"""Reads a problem from an origin-destination cost matrix, joined by ID to tables of demand and sites."""

import os
from dataclasses import replace

from gpuge.errors import InputError, require_choice
from gpuge.goals import Goal
from gpuge.problem import Median, Problem
from gpuge.problem.checks import checked_weights
from gpuge.problem.problem import is_table
from gpuge.readers.costs.bare import read_array, read_router_matrix
from gpuge.readers.costs.labelled import Labelled, ReadingContext
from gpuge.readers.costs.layout import LAYOUTS, LONG, find_layout
from gpuge.readers.costs.long import read_long
from gpuge.readers.costs.matching import join_side
from gpuge.readers.costs.matrices import DEMAND, SITES, as_costs
from gpuge.readers.costs.orientation import ROWS
from gpuge.readers.costs.pairs import Sample
from gpuge.readers.costs.placeholders import check_costs, refuse_marks
from gpuge.readers.costs.square import completed
from gpuge.readers.costs.wide import read_wide
from gpuge.readers.findings import Findings
from gpuge.readers.inputs import Inputs, without_columns
from gpuge.readers.locations.amounts import read_amounts
from gpuge.readers.locations.joins import joined_weights
from gpuge.readers.locations.roles import Roles, open_sites
from gpuge.readers.sources import NONE, Matrix, short_name
from gpuge.readers.tables.measures import CLOCKS
from gpuge.readers.tables.table import Table


def checked_matrix_source(source: Matrix) -> Matrix:
    """Return the source with its keys validated.

    Weights that are given as a table become the demand table. With any other weights, no column is taken for them.
    """
    for key, known in ("layout", LAYOUTS), ("rows", ROWS), ("clock", CLOCKS):
        if getattr(source, key) is not None:
            require_choice(f"problem.{key}", getattr(source, key), known)
    for key in "same_places", "mirror":
        if not isinstance(getattr(source, key), bool | None):
            raise InputError(f"problem.{key} is {getattr(source, key)!r}; give true or false")
    if is_table(source.weights):
        return replace(source, demand=source.weights, weights=None)
    if source.weights is None:
        return source
    return replace(source, columns=replace(source.columns, weight=NONE))


def read_matrix(inputs: Inputs, p: int | None, goal: Goal) -> Problem:
    """Return the problem that a table or an array of costs describes, with any tables of demand and sites.

    With no `p`, the problem is only to be looked at. The goal says whether demand may be without a route.
    """
    source = inputs.source
    assert isinstance(source, Matrix)
    name = short_name(source.costs)
    costs, context = _read_costs(inputs, source)
    # In an array from Python, NaN and inf are meant as they stand.
    if is_table(source.costs) or source.same_places or source.mirror:
        costs = completed(costs, source)
    costs = costs.without_ignored(source)
    refuse_marks(costs)

    sites = join_side(costs, SITES, context.sites)
    demand = join_side(costs, DEMAND, context.demand, may_be_absent=not goal.needs_routes and costs.is_long)
    if context.demand:
        weights = demand.weights
    else:
        weights = costs.weights
    costs = demand.costs
    if source.weights is not None:
        weights = joined_weights(source.weights, demand.places, len(costs.matrix))
    elif weights is None and not context.demand:
        inputs.notes.append("there is no demand table, so every weight is 1")
    weights = checked_weights(weights, len(costs.matrix))
    if is_table(source.costs):
        check_costs(costs, weights, source, needs_routes=goal.needs_routes)

    constraints = open_sites(context.sites, source.columns, sites.order)
    constraints |= read_amounts(source.columns, context.demand, context.sites, (demand.order, sites.order))
    for roles in filter(None, (context.demand, context.sites)):
        roles.finish()
    if p is None:
        p = max(1, len(constraints.open))
    if goal.needs_routes:  # The caller applies the goal once the reading is settled. Until then any such goal will do.
        goal = Median()
    return Problem(
        as_costs(costs.matrix), weights, p, name, demand.places, sites.places, constraints=constraints, goal=goal
    )


def _read_costs(inputs: Inputs, source: Matrix) -> tuple[Labelled, ReadingContext]:
    """Return the costs, and the context that holds the opened tables of demand and sites.

    The costs are opened first, because a name in a key is looked for in them first. A table of costs is read last,
    because that takes the IDs of the other tables.
    """
    is_array = not is_table(source.costs) or short_name(source.costs).lower().endswith(".npy")
    table = None
    if not is_array:
        table = inputs.open("costs", source.costs)
    if isinstance(table, Table):
        visible = without_columns(table, source.listed("ignore_columns"))
        context = _open_place_tables(inputs, source)
        return _read_table(visible, table, context), context

    if is_table(source.costs):
        found = Findings(os.fspath(source.costs))
    else:
        found = Findings("the costs")
    inputs.findings["costs"] = found
    if table is None:
        costs = read_array(source.costs, source, found)
    else:
        costs = read_router_matrix(table, source, found)
    return costs, _open_place_tables(inputs, source)


def _open_place_tables(inputs: Inputs, source: Matrix) -> ReadingContext:
    demand = None
    if source.demand is not None:
        demand = Roles.open(inputs, "demand", source.demand)
    sites = None
    if source.sites is not None:
        sites = Roles.open(inputs, "sites", source.sites)
    return ReadingContext(source, demand, sites)


def _read_table(visible: Table, whole: Table, context: ReadingContext) -> Labelled:
    """Return the costs in a long or a wide table. `visible` is `whole` without the columns that a key ignores."""
    if not visible.columns:
        raise InputError(f"{whole.source}: it has shapes but no columns; give it with problem=points")
    sample = Sample(visible, context.source)
    layout, evidence = find_layout(visible, sample, context)
    if layout == LONG:
        return read_long(visible, sample, context, evidence)
    return read_wide(visible, whole.columns, sample, context, evidence)
