"""Reads a wide table, which has a row for each place of one side and a column for each place of the other."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import gpuge.readers.vocabulary as words
from gpuge.arrays import Floats
from gpuge.errors import InputError
from gpuge.readers.costs.cost_cells import read_cells, require_in_range
from gpuge.readers.costs.labelled import Labelled, ReadingContext, counting_ids
from gpuge.readers.costs.lines import Lines
from gpuge.readers.costs.matrices import BYTES_PER_CELL
from gpuge.readers.costs.orientation import rows_are_sites, unnamed_rows_are_sites
from gpuge.readers.costs.pairs import Sample
from gpuge.readers.costs.row_labels import claim_label, columns_without_costs
from gpuge.readers.costs.screening import NO_SITES, LineScreening
from gpuge.readers.findings import BY_KEY, NOT_USED
from gpuge.readers.locations.joins import SIMILAR, best_match, matched_ids
from gpuge.readers.locations.roles import Roles
from gpuge.readers.names import plain
from gpuge.readers.questions import Choice
from gpuge.readers.sources import NONE
from gpuge.readers.tables.cells import as_column, cell_text, is_among, normal_text
from gpuge.readers.tables.measures import is_measure
from gpuge.readers.tables.numbers import MISSING, is_amount
from gpuge.readers.tables.table import Table, given_column
from gpuge.system.memory import require_memory

_NEIGHBOURS = 20  # So many cells of a row show whether all of it is odd.


def read_wide(
    table: Table, every_column: dict[str, Any], sample: Sample, context: ReadingContext, evidence: str
) -> Labelled:
    """Return the costs in a wide table, and record the role of each row and column.

    `table` lacks the columns that a key ignores, which `every_column` has. `evidence` says why it is wide.
    """
    label = claim_label(table, sample, context)
    row_names = _row_names(table, label)
    restored = _restore_chart_columns(table, every_column, row_names)
    table, row_names = _without_ignored_rows(table, row_names, context)
    weight = _claim_weight_column(table, context)
    cost_columns = _cost_columns(table, context, restored)
    require_memory(
        BYTES_PER_CELL * len(table) * len(cost_columns),
        f"{table.source}: a matrix of {len(table):,} by {len(cost_columns):,}",
    )
    cells = read_cells(table, cost_columns, context.source, partial(_workarounds, table, cost_columns))

    column_ids = _column_ids(table, cost_columns)
    if label:
        transposed, why = rows_are_sites(label, row_names, column_ids, context, table.found)
    else:
        transposed, why = unnamed_rows_are_sites(column_ids, context)
    if transposed:
        row_places = context.sites
        column_places = context.demand
    else:
        row_places = context.demand
        column_places = context.sites
    rows = Lines("rows", row_names, cells.values.T, are_sites=transposed)
    if label:
        rows.listed = _listed(row_names, row_places)
    columns = Lines("columns", as_column(cost_columns), cells.values, are_sites=not transposed)
    if table.headed:
        columns.listed = _listed(column_ids, column_places)
    weight_row = None
    if transposed and _wants_weight(context):
        weight_row = _claim_weight_row(table, rows, context)
    LineScreening(table, context, rows, columns, label, cells.with_units).run()

    table = table.without_rows(np.flatnonzero(~rows.kept))
    cost_columns = columns.names.filter(columns.kept).to_pylist()
    values = cells.values
    if not (rows.kept.all() and columns.kept.all()):
        values = values[np.ix_(columns.kept, rows.kept)]
    require_in_range(table, cost_columns, values, partial(_workarounds, table, cost_columns))
    _record_layout(table, label, cost_columns, transposed, evidence, why)

    if label:
        row_ids = table.ids(label)
    else:
        row_ids = row_names.filter(rows.kept)
    ids = row_ids, _column_ids(table, cost_columns)
    numbered = label is None and not table.counted, not table.headed
    costs = Labelled(values.T, ids, table.found, numbered, marks=cells.marks)
    if transposed:
        costs = costs.with_rows_as_sites()
        if weight_row is not None:
            costs = replace(costs, weights=weight_row[columns.kept])
    elif _wants_weight(context):
        weight = weight or given_column(table, str(context.source.columns.weight), "weight")
        costs = replace(costs, weights=table.numbers(weight, "weight", 0))
    return costs


def _record_layout(
    table: Table, label: str | None, cost_columns: list[str], transposed: bool, why_wide: str, why_this_way: str
) -> None:
    """Record in the reading that the table is wide, and which side its rows and its columns are."""
    if transposed:
        row_kind = "sites"
        column_kind = "demand"
    else:
        row_kind = "demand"
        column_kind = "sites"
    rows = "rows"
    if label:
        rows = f"rows ({label!r})"
    found = table.found
    found.layout = f"a wide table ({why_wide}); {rows} are {row_kind} and columns are {column_kind} ({why_this_way})"
    found.columns |= dict.fromkeys(cost_columns, (column_kind, "they hold costs"))


def _restore_chart_columns(table: Table, every_column: dict[str, Any], row_names: Any) -> set[str]:
    """Put back the ignored columns that are rows too, and return their names.

    A place of a chart is left out only after its costs have been mirrored.
    """
    restored = {name for name in every_column if name not in table.columns and is_among(row_names, [name]).any()}
    kept = {name: column for name, column in every_column.items() if name in table.columns or name in restored}
    table.columns = kept | table.columns
    return restored


def _workarounds(table: Table, cost_columns: list[str], name: str, row: int) -> list[Choice]:
    """Return the way round a bad cell: to leave out its row if its neighbours are bad too, or else its column."""

    def is_odd(column: str) -> bool:
        cell = cell_text(table.columns[column][row].as_py())
        if cell.lower() in MISSING:
            return False
        if table.is_numeric(column):
            return not is_amount(cell)
        return not is_measure(cell)

    neighbours = cost_columns[:_NEIGHBOURS]
    if len(neighbours) > 1 and 2 * sum(map(is_odd, neighbours)) > len(neighbours):
        return table.skipping([row])
    return [Choice(f"to leave out column {name!r}", {"ignore_columns": [name]})]


def _row_names(table: Table, label: str | None) -> Any:
    """Return the label's texts, or else the rows' numbers: from 0 for a data frame's index, and otherwise from 1."""
    if label:
        return normal_text(table.columns[label])
    if table.counted:
        return counting_ids(len(table), first=0)
    return counting_ids(len(table))


def _column_ids(table: Table, cost_columns: list[str]) -> Any:
    """Return the columns' names as Arrow text, or their numbers if the table has no header."""
    if table.headed:
        return as_column(cost_columns)
    return counting_ids(len(cost_columns))


def _without_ignored_rows(table: Table, row_names: Any, context: ReadingContext) -> tuple[Table, Any]:
    """Return the table and its rows' names without the rows that `problem.ignore_rows` names.

    They go before their cells are read, which may hold anything. Those of a chart wait, as its columns do.
    """
    listed = [name for name in context.source.listed("ignore_rows") if name not in table.columns]
    if not listed:
        return table, row_names
    ignored = is_among(row_names, listed)
    table.found.rows |= dict.fromkeys(row_names.filter(ignored).to_pylist(), (NOT_USED, BY_KEY))
    return table.without_rows(np.flatnonzero(ignored)), row_names.filter(~ignored)


def _wants_weight(context: ReadingContext) -> bool:
    """Return whether a key asks for weights from the cost table itself."""
    return context.demand is None and context.source.columns.weight not in (None, NONE)


def _claim_weight_column(table: Table, context: ReadingContext) -> str | None:
    """Return the column that a key names as the weights, and record its role. It is None if there is none."""
    if not _wants_weight(context):
        return None
    name = table.match(str(context.source.columns.weight))
    if name:
        table.found.columns[name] = "weight", BY_KEY
    return name


def _cost_columns(table: Table, context: ReadingContext, restored: set[str]) -> list[str]:
    """Return the names of the columns that may hold costs, and record a role for each of the others."""
    found = table.found
    source = context.source
    unclaimed = [name for name in table.columns if name not in found.columns or name in restored]
    reasons = columns_without_costs(table, unclaimed, context)
    if reasons:
        places = set(source.listed("keep_columns"))
        for roles in context.sites, context.demand:
            listed = _listed(as_column(unclaimed), roles)
            if listed is not None:
                places.update(np.array(unclaimed)[listed])
        reasons = {name: reason for name, reason in reasons.items() if name not in places}
    for name, reason in reasons.items():
        found.columns[name] = NO_SITES, reason
        if plain(name) in words.WEIGHT and context.demand is None and source.columns.weight is None:
            found.warn(f"{name!r} is not used as the weight", Choice("to use it", {"columns.weight": name}))
    cost_columns = [name for name in unclaimed if name not in reasons]
    if not cost_columns:
        raise InputError(f"{table.source}: it has no column of costs; add one for each site")
    return cost_columns


def _listed(names: Any, roles: Roles | None) -> Any:
    """Return a mask of the `names` that a table of places has, or None if it is not the table of those places."""
    match = best_match(names, roles)
    if roles and match.similarity >= SIMILAR / 2:
        return is_among(names, matched_ids(roles, match))
    return None


def _claim_weight_row(table: Table, rows: Lines, context: ReadingContext) -> Floats:
    """Return the row that a key names as the weights, as [columns], and take it out of the sites."""
    name = str(context.source.columns.weight)
    matching = np.flatnonzero(is_among(rows.names, [name]))
    if not len(matching):
        raise InputError(
            f"{table.source}: its rows are sites, and none is called {name!r}; correct problem.columns.weight"
        )
    row = matching[0]
    rows.kept[row] = False
    table.found.rows[name] = "weight", BY_KEY
    return rows.values[row]
