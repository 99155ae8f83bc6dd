"""Builds IDs that are made of several columns, or composite keys. A key names them as `state+county+tract`."""

from collections.abc import Sequence
from typing import Any

import pyarrow.compute as pc

from gpuge.readers.tables.cells import normal_text
from gpuge.readers.tables.table import Table, given_column

_MOST_PARTS = 4  # The census has state, county, tract and block.


def id_column(table: Table, name: str, key: str) -> str:
    """Return the column that `problem.columns.<key>` names. One that joins others is added to the table."""
    return find_id_column(table, name) or given_column(table, name, key)


def find_id_column(table: Table, name: str) -> str | None:
    """Return the column that `name` matches, adding it if it joins others, or None if there is no such column."""
    parts = [table.match(part.strip()) for part in name.split("+")]
    if name in table.columns or len(parts) < 2 or None in parts:
        return table.match(name)
    return add_joined(table, list(map(str, parts)))


def add_joined(table: Table, parts: Sequence[str], between: str | None = None) -> str:
    """Add to the table a column that joins the columns `parts`, and return its name."""
    name = "+".join(parts)
    table.columns[name] = joined([table.columns[part] for part in parts], between)
    table.found.columns |= dict.fromkeys(parts, ("part of an ID", f"joined as {name!r}"))
    return name


def joined(columns: Sequence[Any], between: str | None = None) -> Any:
    """Return the columns joined as text, with `between` between their cells.

    By default, codes of fixed widths are run together, as the census writes them. Anything else has a space between.
    """
    texts = [normal_text(column) for column in columns]
    if between is None:
        if all(map(_is_fixed_code, texts)):
            between = ""
        else:
            between = " "
    return pc.binary_join_element_wise(*texts, between)


def _is_fixed_code(texts: Any) -> bool:
    return len(pc.unique(pc.binary_length(texts))) == 1 and bool(pc.all(pc.ascii_is_decimal(texts)).as_py())


def runs_of_labels(table: Table, names: Sequence[str]) -> list[list[str]]:
    """Return every run of neighbours among `names` that could be the parts of an ID, shortest first."""

    def is_label(name: str) -> bool:
        return not table.is_numeric(name) or all(map(str.isdecimal, table.sample(name)))

    runs = (names[at : at + size] for size in range(2, _MOST_PARTS + 1) for at in range(len(names) - size + 1))
    return [list(run) for run in runs if all(map(is_label, run))]


def naming_run(table: Table, names: Sequence[str]) -> list[str] | None:
    """Return the first of the `runs_of_labels` that tells all rows apart, though none of its columns does."""

    def is_unique(column: Any) -> bool:
        return len(pc.unique(column)) == len(table)

    repeating = [name for name in names if not is_unique(normal_text(table.columns[name]))]
    runs = (run for run in runs_of_labels(table, names) if set(run) <= set(repeating))
    return next((run for run in runs if is_unique(joined([table.columns[name] for name in run]))), None)
