"""A row of totals above or below a table of places or pairs."""

import math

from gpuge.readers.findings import NOT_USED
from gpuge.readers.names import names_a_summary
from gpuge.readers.tables.cells import cell_text
from gpuge.readers.tables.numbers import Unreadable
from gpuge.readers.tables.table import Table

_FEWEST_ROWS = 3  # A total of one row is that row again.
_ROUNDING = 1e-3  # A total may have been taken before its terms were rounded.


def without_totals(table: Table, kept: list[str]) -> Table:
    """Such a row holds the sum of a column, and is either called a total or lacks cells that the others have."""
    for row in (len(table) - 1, 0) if len(table) >= _FEWEST_ROWS else ():
        cells = {name: cell_text(column[row].as_py()) for name, column in table.columns.items()}
        label = next(filter(names_a_summary, cells.values()), None)
        lacking = [name for name, cell in cells.items() if not cell and all(table.sample(name)[1:-1])]
        if (label is None and len(lacking) < 2) or not set(kept).isdisjoint(cells.values()):
            continue
        if summed := next((name for name, cell in cells.items() if cell and _is_sum(table, name, row)), None):
            if kept and table.row_keys([row])[0] in kept:
                continue
            table.found.rows[label or table.row_name(row)] = NOT_USED, f"its {summed!r} is the sum of the others"
            return table.without_rows([row])
    return table


def _is_sum(table: Table, name: str, row: int) -> bool:
    if not table.is_numeric(name):
        return False
    try:
        values = table.floats(name)
    except Unreadable:
        return False
    return bool(values[row]) and math.isclose(2 * values[row], values[values < math.inf].sum(), rel_tol=_ROUNDING)
