"""CSV and its relatives. Arrow reads a regular file; Python's csv reads the rest, and finds lines for errors."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gpuge.errors import InputError
from gpuge.readers.tables.header import header_row
from gpuge.readers.tables.table import Table, as_text, named

_SEPARATORS = "\t;|,"  # Of equals the first wins: a comma is the likeliest to be inside a value.
_HEAD = 60
_Row = tuple[int, list[str]]  # The line on which it ends, and its trimmed cells.


def read_delimited(data: bytes, source: str) -> Table:
    """`data` is UTF-8."""
    data = data.rstrip(b"\x1a")
    declared = re.match(rb'"?sep=(.)"?[\r\n]', data)
    separator = declared[1].decode() if declared else max(_SEPARATORS, key=lambda mark: _regularity(data, mark))
    if not declared and _regularity(data, separator) == 0:
        separator = ","
    head = list(islice(_rows(data, separator, source), bool(declared), _HEAD))
    header_line, header = head[header_row([cells for _, cells in head], source)]

    def body() -> Iterator[_Row]:
        return (row for row in _rows(data, separator, source) if row[0] > header_line)

    columns = _quick_columns(data, separator, header_line, len(header))
    if columns is None:
        columns = _careful_columns(body(), header, source)
    table = Table(source, named(source, header, columns), separator=separator)
    table.row_name = lambda row: f"row {next(islice(body(), row, None))[0]}"
    return table


def _rows(data: bytes, separator: str, source: str) -> Iterator[_Row]:
    """The rows that are not blank."""
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        yield from io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
        ended = True

    reader, line = csv.reader(lines(), delimiter=separator, skipinitialspace=True), 0
    try:
        for cells in reader:
            if ended:  # The reader ran off the end in the middle of this row.
                raise csv.Error
            line = reader.line_num
            if any(trimmed := [cell.strip() for cell in cells]):
                yield line, trimmed
    except csv.Error:
        raise InputError(
            f"{source}, row {line + 1}: a quote is never closed; close it, or save the file again"
        ) from None


def _regularity(data: bytes, separator: str) -> int:
    """How many of the first rows split into the same number of cells, if most split at all."""
    widths: list[int] = []
    try:
        widths.extend(len(cells) for _, cells in islice(_rows(data, separator, ""), _HEAD))
    except InputError:
        widths.append(1)
    split = Counter(width for width in widths if width > 1)
    return max(split.values()) if 3 * split.total() > len(widths) else 0


def _quick_columns(data: bytes, separator: str, header_line: int, width: int) -> list[Any] | None:
    quoted = b'"' in data
    if quoted and (data.count(b'"') % 2 or f'{separator} "'.encode() in data or b'\n "' in data):
        return None
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(skip_rows=header_line, column_names=names, block_size=1 << 22),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=quoted),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    blank = None  # Rows of nothing but separators.
    for column in reversed(table.columns):
        empty = pc.equal(as_text(column), "")
        blank = empty if blank is None else pc.and_(blank, empty)
        if not pc.any(blank).as_py():
            return list(table.columns)
    return list(table.filter(pc.invert(blank)).columns)


def _careful_columns(rows: Iterator[_Row], header: list[str], source: str) -> list[Any]:
    needed = max(at for at, name in enumerate(header) if name) + 1
    columns: list[list[str]] = [[] for _ in header]
    for line, cells in rows:
        if len(cells) < needed:
            raise InputError(
                f"{source}, row {line}, column {header[len(cells)]!r}: the row ends after {len(cells)} of {needed} "
                "cells; save the file again if it is truncated, or complete or delete the row"
            )
        if any(cells[len(header) :]):
            raise InputError(
                f"{source}, row {line}, column {len(header) + 1}: the row has {len(cells)} cells and the header "
                f"{len(header)}; put quotes around values that hold the separator, or name every column"
            )
        for column, cell in zip(columns, cells + [""] * len(header), strict=False):
            column.append(cell)
    return [pa.array(column, pa.string()) for column in columns]
