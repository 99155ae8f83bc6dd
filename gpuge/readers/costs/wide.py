"""A table with a row for each place of one side and a column for each of the other."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import gpuge.readers.vocabulary as words
from gpuge.arrays import Floats
from gpuge.errors import InputError
from gpuge.readers.costs.cost_cells import read_cells, require_in_range
from gpuge.readers.costs.judge import NO_SITES, Judge
from gpuge.readers.costs.labelled import Labelled, ReadingContext, counting_ids
from gpuge.readers.costs.lines import Lines
from gpuge.readers.costs.orientation import rows_are_sites, unnamed_rows_are_sites
from gpuge.readers.costs.pairs import Sample
from gpuge.readers.costs.row_labels import claim_label, columns_without_costs
from gpuge.readers.findings import BY_KEY, NOT_USED
from gpuge.readers.locations.joins import ALIKE, best_match, matched_ids
from gpuge.readers.locations.roles import Roles
from gpuge.readers.names import plain
from gpuge.readers.questions import Choice
from gpuge.readers.sources import NONE
from gpuge.readers.tables.cells import as_column, cell_text, is_among, normal_text
from gpuge.readers.tables.measures import is_measure
from gpuge.readers.tables.numbers import MISSING, is_amount
from gpuge.readers.tables.table import Table, given_column
from gpuge.system.memory import require_memory

_NEIGHBOURS = 20  # Cells of a row that show whether all of it is odd.


def read_wide(
    table: Table, every_column: dict[str, Any], sample: Sample, context: ReadingContext, evidence: str
) -> Labelled:
    """`table` lacks the columns that a key ignores, which `every_column` has."""
    label = claim_label(table, sample, context)
    names = _row_names(table, label)
    shared = _restore_shared(table, every_column, names)
    table, names = _without_ignored_rows(table, names, context)
    weight = _weight_column(table, context)
    heads = _cost_columns(table, context, shared)
    require_memory(24 * len(table) * len(heads), f"{table.source}: a matrix of {len(table):,} by {len(heads):,}")
    cells = read_cells(table, heads, context.source, partial(_ways_round, table, heads))

    head_ids = as_column(heads) if table.headed else counting_ids(len(heads))
    if label:
        transposed, why = rows_are_sites(label, names, head_ids, context, table.found)
    else:
        transposed, why = unnamed_rows_are_sites(head_ids, context)
    of_rows, of_columns = (context.sites, context.demand) if transposed else (context.demand, context.sites)
    rows = Lines("rows", names, cells.values.T, transposed, _listed(names, of_rows if label else None))
    columns = Lines(
        "columns",
        as_column(heads),
        cells.values,
        not transposed,
        _listed(head_ids, of_columns if table.headed else None),
    )
    weight_row = _take_weight_row(table, rows, context) if transposed and _wants_weight(context) else None
    Judge(table, context, rows, columns, label, cells.measured).judge()

    table = table.without_rows(np.flatnonzero(~rows.alive))
    heads = columns.names.filter(columns.alive).to_pylist()
    values = cells.values
    if not (rows.alive.all() and columns.alive.all()):
        values = values[np.ix_(columns.alive, rows.alive)]
    require_in_range(table, heads, values, partial(_ways_round, table, heads))
    row_kind, column_kind = ("sites", "demand") if transposed else ("demand", "sites")
    named_rows = f"rows ({label!r})" if label else "rows"
    table.found.layout = f"a wide table ({evidence}); {named_rows} are {row_kind} and columns are {column_kind} ({why})"
    table.found.columns |= dict.fromkeys(heads, (column_kind, "they hold costs"))

    row_ids = table.ids(label) if label else names.filter(rows.alive)
    column_ids = as_column(heads) if table.headed else counting_ids(len(heads))
    numbered = label is None and not table.counted, not table.headed
    costs = Labelled(values.T, (row_ids, column_ids), table.found, numbered, marks=cells.marks)
    if transposed:
        return replace(costs.turned(), weights=None if weight_row is None else weight_row[columns.alive])
    if _wants_weight(context):
        weight = weight or given_column(table, str(context.source.columns.weight), "weight")
        return replace(costs, weights=table.numbers(weight, "weight", 0))
    return costs


def _restore_shared(table: Table, every_column: dict[str, Any], names: Any) -> set[str]:
    """Ignored columns that are rows too. A place of a chart is left out only after its costs have been mirrored."""
    shared = {name for name in every_column if name not in table.columns and is_among(names, [name]).any()}
    kept = {name: own for name, own in every_column.items() if name in table.columns or name in shared}
    table.columns = kept | table.columns
    return shared


def _ways_round(table: Table, heads: list[str], name: str, row: int) -> list[Choice]:
    """A bad cell. Where its neighbours are like it, the row is at fault, and otherwise the column may be."""

    def is_odd(head: str) -> bool:
        cell = cell_text(table.columns[head][row].as_py())
        test = is_amount if table.is_numeric(head) else is_measure
        return cell.lower() not in MISSING and not test(cell)

    neighbours = heads[:_NEIGHBOURS]
    if len(neighbours) > 1 and 2 * sum(map(is_odd, neighbours)) > len(neighbours):
        return table.skipping([row])
    return [Choice(f"to leave out column {name!r}", {"ignore_columns": [name]})]


def _row_names(table: Table, label: str | None) -> Any:
    """A data frame's index counts from 0."""
    if label:
        return normal_text(table.columns[label])
    return counting_ids(len(table), first=0 if table.counted else 1)


def _without_ignored_rows(table: Table, names: Any, context: ReadingContext) -> tuple[Table, Any]:
    """Before their cells are read, which may be anything. Those of a chart wait, as its columns do."""
    listed = [name for name in context.source.listed("ignore_rows") if name not in table.columns]
    if not listed:
        return table, names
    gone = is_among(names, listed)
    table.found.rows |= dict.fromkeys(names.filter(gone).to_pylist(), (NOT_USED, BY_KEY))
    return table.without_rows(np.flatnonzero(gone)), names.filter(~gone)


def _wants_weight(context: ReadingContext) -> bool:
    """From the cost table itself."""
    return context.demand is None and context.source.columns.weight not in (None, NONE)


def _weight_column(table: Table, context: ReadingContext) -> str | None:
    name = table.match(str(context.source.columns.weight)) if _wants_weight(context) else None
    if name:
        table.found.columns[name] = "weight", BY_KEY
    return name


def _cost_columns(table: Table, context: ReadingContext, shared: set[str]) -> list[str]:
    """Gives a role to each of the others."""
    found = table.found
    source = context.source
    spare = [name for name in table.columns if name not in found.columns or name in shared]
    reasons = columns_without_costs(table, spare, context)
    if reasons:
        known = [_listed(as_column(spare), roles) for roles in (context.sites, context.demand)]
        places = {name for mask in known if mask is not None for name in np.array(spare)[mask]}
        reasons = {name: why for name, why in reasons.items() if name not in (*places, *source.listed("keep_columns"))}
    for name, reason in reasons.items():
        found.columns[name] = NO_SITES, reason
        if plain(name) in words.WEIGHT and context.demand is None and source.columns.weight is None:
            found.warn(f"{name!r} is not used as the weight", Choice("to use it", {"columns.weight": name}))
    if not (heads := [name for name in spare if name not in reasons]):
        raise InputError(f"{table.source}: it has no column of costs; add one for each site")
    return heads


def _listed(names: Any, roles: Roles | None) -> Any:
    """Which of `names` a table of places has, if it is the table of those places."""
    match = best_match(names, roles)
    if roles and match.likeness >= ALIKE / 2:
        return is_among(names, matched_ids(roles, match))
    return None


def _take_weight_row(table: Table, rows: Lines, context: ReadingContext) -> Floats:
    name = str(context.source.columns.weight)
    if not len(found := np.flatnonzero(is_among(rows.names, [name]))):
        raise InputError(
            f"{table.source}: its rows are sites, and none is called {name!r}; correct problem.columns.weight"
        )
    rows.alive[found[0]] = False
    table.found.rows[name] = "weight", BY_KEY
    return rows.values[found[0]]
