"""Makes tables from data frames, Arrow tables such as those of Parquet files, and lists of records."""

from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from gpuge.errors import InputError
from gpuge.readers.findings import Findings
from gpuge.readers.tables.cells import column_of
from gpuge.readers.tables.table import Table, named

_TICKS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


def from_arrow(table: Any, source: str) -> Table:
    """Return an Arrow table's columns, with those of a pandas index first.

    Nested and binary columns, which can be neither IDs nor numbers, are left out.
    """
    names = ["index" if name == "__index_level_0__" else name for name in table.column_names]
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(len(names)), key=lambda at: table.column_names[at] not in index)
    kept = [(names[at], column) for at in order if (column := _numbers_or_text(table.column(at))) is not None]
    return Table(Findings(source), named(source, [name for name, _ in kept], [column for _, column in kept]))


def _numbers_or_text(column: Any) -> Any:
    """Return a column as numbers or as text, or None if it is nested or binary."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _numbers_or_text(column.cast(kind.value_type))
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return column
    if pa.types.is_duration(kind):  # It is written with its unit, as a file would have it.
        seconds = pc.divide(column.cast(pa.int64()).cast(pa.float64(), safe=False), _TICKS_PER_SECOND[kind.unit])
        return pa.array([None if value is None else f"{value:.6f} s" for value in seconds.to_pylist()], pa.string())
    if pa.types.is_nested(kind) or "binary" in str(kind):
        return None
    return column.cast(pa.string())


def from_frame(frame: Any, source: str) -> Table:
    """Return the table in a pandas frame or series, or in anything that Arrow takes as a table.

    A pandas index comes as the first columns, unless it only counts the rows.
    """
    if not hasattr(frame, "iloc"):
        try:
            return from_arrow(pa.table(frame), source)
        except (TypeError, ValueError):
            raise InputError(f"{source} is a {type(frame).__name__}; give a path or a data frame") from None
    if frame.ndim == 1:
        frame = frame.to_frame("weight")
    header = list(map(str, frame.columns))
    parts = [frame.iloc[:, at] for at in range(frame.shape[1])]
    counted = not any(frame.index.names) and frame.index.tolist() == list(range(len(frame)))
    if not counted:
        levels = range(frame.index.nlevels)
        header = [str(frame.index.names[at] or "index" + "_" * at) for at in levels] + header
        parts = [frame.index.get_level_values(at) for at in levels] + parts
    columns = []
    for part in parts:
        try:
            columns.append(pa.array(part, from_pandas=True))
        except (TypeError, ValueError, NotImplementedError):  # The column has a mixture of types.
            columns.append(column_of(part.tolist()))
    return replace(from_arrow(pa.table(columns, names=header), source), counted=counted)


def from_records(records: list[dict[str, Any]], source: str) -> Table:
    """Return a table with a row for each record, and a column for each key that any of them has."""
    names = list(dict.fromkeys(name for record in records for name in record))
    columns = [column_of([record.get(name) for record in records]) for name in names]
    return Table(Findings(source), named(source, names, columns), row_word="record")
