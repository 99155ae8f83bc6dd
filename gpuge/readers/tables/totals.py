"""Finds a row of totals above or below a table of places or pairs."""

import math

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.readers.findings import NOT_USED
from gpuge.readers.names import names_a_code, names_a_summary
from gpuge.readers.tables.cells import cell_text
from gpuge.readers.tables.numbers import Unreadable
from gpuge.readers.tables.table import Table

_FEWEST_ROWS = 3  # A total of one row is that row again.
_FEWEST_UNNAMED = 5  # Among fewer small numbers, one is often the sum of the rest.
_ROUNDING = 1e-3  # A total may have been taken before its terms were rounded.


def without_totals(table: Table, kept: list[str]) -> Table:
    """Return the table without its last or first row, if that is a row of totals and `kept` does not name it.

    Such a row holds the sum of a column, and is either called a total or lacks half of what the others have.
    """
    if len(table) < _FEWEST_ROWS:
        return table
    for row in len(table) - 1, 0:
        cells = {name: cell_text(column[row].as_py()) for name, column in table.columns.items()}
        label = next(filter(names_a_summary, cells.values()), None)
        if (label is None and not _is_sparse(table, cells)) or not set(kept).isdisjoint(cells.values()):
            continue
        summed = next((name for name, cell in cells.items() if cell and _is_sum(table, name, row)), None)
        if summed and not (kept and table.row_keys([row])[0] in kept):
            table.found.rows[label or table.row_name(row)] = NOT_USED, f"its {summed!r} is the sum of the others"
            return table.without_rows([row])
    return table


def may_be_totals(names: list[str], rows: Ints, weights: Floats | None) -> Flags:
    """Return which of `rows` are named as totals, or weigh as much as all the other rows together.

    It is for rows that are already in doubt as places. `names` are theirs, and `weights` are those of the whole table.
    """
    is_named = np.array([names_a_summary(name) for name in names], np.bool_)
    if weights is None or len(weights) < _FEWEST_UNNAMED:
        return is_named
    return is_named | np.isclose(2 * weights[rows], weights.sum(), rtol=_ROUNDING, atol=0)


def _is_sparse(table: Table, cells: dict[str, str]) -> bool:
    """Return whether a row lacks half or more of its cells, where the other rows have them.

    A true place may lack a few cells too, such as remarks.
    """
    lacking = [name for name, cell in cells.items() if not cell and all(table.sample(name)[1:-1])]
    return len(table) >= _FEWEST_UNNAMED and len(lacking) >= max(2, len(cells) / 2)


def _is_sum(table: Table, name: str, row: int) -> bool:
    """Return whether a row's number in a column is the sum of the others there, and is not 0."""
    if not table.is_numeric(name) or names_a_code(name):
        return False
    try:
        values = table.floats(name)
    except Unreadable:
        return False
    return bool(values[row]) and math.isclose(2 * values[row], values[values < math.inf].sum(), rel_tol=_ROUNDING)
