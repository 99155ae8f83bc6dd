"""Data frames and Parquet files."""

from dataclasses import replace
from typing import Any

import pyarrow as pa

from gpuge.errors import InputError
from gpuge.readers.tables.table import Table, column_of, named


def from_arrow(table: Any, source: str) -> Table:
    """Nested and binary columns, which can be neither IDs nor numbers, are left out."""
    names = ["index" if name == "__index_level_0__" else name for name in table.column_names]
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(len(names)), key=lambda at: table.column_names[at] not in index)
    kept = [(names[at], column) for at in order if (column := _simple(table.column(at))) is not None]
    return Table(source, named(source, [name for name, _ in kept], [column for _, column in kept]))


def _simple(column: Any) -> Any:
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _simple(column.cast(kind.value_type))
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return column
    if pa.types.is_nested(kind) or "binary" in str(kind):
        return None
    return column.cast(pa.string())


def from_frame(frame: Any, source: str) -> Table:
    """A pandas frame or series, with its index as the first column unless that only counts rows; or any Arrow table."""
    if not hasattr(frame, "iloc"):
        try:
            return from_arrow(pa.table(frame), source)
        except (TypeError, ValueError):
            raise InputError(f"{source} is a {type(frame).__name__}; give a path or a data frame") from None
    frame = frame.to_frame("weight") if frame.ndim == 1 else frame
    header, parts = list(map(str, frame.columns)), [frame.iloc[:, at] for at in range(frame.shape[1])]
    counted = not any(frame.index.names) and frame.index.tolist() == list(range(len(frame)))
    if not counted:
        levels = range(frame.index.nlevels)
        header = [str(frame.index.names[at] or "index" + "_" * at) for at in levels] + header
        parts = [frame.index.get_level_values(at) for at in levels] + parts
    columns = []
    for part in parts:
        try:
            columns.append(pa.array(part, from_pandas=True))
        except (TypeError, ValueError, NotImplementedError):  # A mixture of types.
            columns.append(column_of(part.tolist()))
    return replace(from_arrow(pa.table(columns, names=header), source), counted=counted)
