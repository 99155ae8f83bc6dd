"""Reads CSV and its relatives. Arrow reads a regular file; Python's csv reads the rest, and finds lines for errors."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gpuge.readers.findings import Findings
from gpuge.readers.questions import Fault
from gpuge.readers.tables.cells import as_text
from gpuge.readers.tables.header import HEAD, Row, find_header
from gpuge.readers.tables.request import Request
from gpuge.readers.tables.separators import SPACE, find_separator, split_rows
from gpuge.readers.tables.table import Table, named

_BLOCK_BYTES = 1 << 22  # Arrow parses a file in blocks of this size.


def read_delimited(data: bytes, request: Request) -> Table:
    """Return the table in `data`, which is UTF-8. A first line such as Excel's `sep=;` declares the separator."""
    data = data.rstrip(b"\x1a")
    source = request.source
    declared = re.match(rb'"?sep=(.)"?[\r\n]', data)
    if declared:
        separator = declared[1].decode()
        first_row = 1
    else:
        separator = find_separator(data)
        first_row = 0
    if request.skipped:
        data = _blanked(data, separator, request)
    found = Findings(source)
    head = list(islice(split_rows(data, separator, source), first_row, HEAD))
    header = find_header(_with_corner(head, separator, data), request.header, found)

    def body() -> Iterator[Row]:
        return (row for row in split_rows(data, separator, source) if row[0] > header.ends)

    def row_numbers(rows: Sequence[int]) -> list[int]:
        lines = [line for line, _ in islice(body(), max(rows) + 1)]
        return [lines[row] for row in rows]

    columns = _columns_by_arrow(data, separator, header.ends, len(header.names))
    if columns is None:
        is_triangle = _is_triangle([cells for line, cells in head if line > header.ends])
        columns = _columns_by_csv(body(), header.names, request, is_triangle)
    return Table(found, named(source, header.names, columns), row_numbers, separator=separator, header=header)


def _blanked(data: bytes, separator: str, request: Request) -> bytes:
    """Return the text with blank lines in place of the rows to be skipped, so that the others keep their numbers."""
    lines = data.splitlines(keepends=True)
    previous = 0
    met = []
    for line, _ in split_rows(data, separator, request.source):
        if line in request.skipped:
            lines[previous:line] = [b"\r\n"] * (line - previous)
            met.append(line)
        previous = line
        if line >= max(request.skipped):
            break
    request.require_skipped(met)
    return b"".join(lines)


def _with_corner(head: list[Row], separator: str, data: bytes) -> list[Row]:
    """Return the first rows, with the header's first cell mended so that its names stand above their columns.

    R writes no name above its row names, and NumPy starts its header with a `#`.
    """
    if len(head) < 2:
        return head
    line, first = head[0]
    body = [cells for _, cells in head[1:]]
    widths = {len(cells) for cells in body}
    labels = [cells[0] for cells in body]
    if first[0] == "#" and widths == {len(first) - 1}:
        return [(line, first[1:]), *head[1:]]
    if widths != {len(first) + 1} or len(first) < 2 or len(set(labels)) < len(labels):
        return head
    if not any(cells[-1] for cells in body):  # Each row merely ends with a separator.
        return head
    if sum(map(bool, body[0])) > 1 and not any(re.search(r"\d", cell) for cell in body[0]):
        return head  # The second row is a header below a title.
    # Where commas separate, a decimal comma in every row would look the same, but for R's quotes.
    if separator == "," and not re.match(rb'"[^\r\n]*"[\r\n]+"', data):
        return head
    return [(line, ["", *first]), *head[1:]]


def _is_triangle(rows: list[list[str]]) -> bool:
    """Return whether each row is one cell longer than the last, as when a lower triangle is typed."""
    return len(rows) > 1 and all(len(after) == len(before) + 1 for before, after in pairwise(rows))


def _columns_by_arrow(data: bytes, separator: str, header_line: int, width: int) -> list[Any] | None:
    """Return the `width` columns below `header_line` as text, or None if the file is too irregular for Arrow."""
    quoted = b'"' in data
    if separator == SPACE:
        if re.search(rb"  |\t|\n | [\r\n]", data):
            return None
    elif quoted and (f'{separator} "'.encode() in data or b'\n "' in data):
        return None
    if quoted and data.count(b'"') % 2:
        return None
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(skip_rows=header_line, column_names=names, block_size=_BLOCK_BYTES),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=quoted),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    blank = None  # This marks the rows that hold nothing but separators.
    for column in reversed(table.columns):
        empty = pc.equal(as_text(column), "")
        if blank is None:
            blank = empty
        else:
            blank = pc.and_(blank, empty)
        if not pc.any(blank).as_py():
            return list(table.columns)
    return list(table.filter(pc.invert(blank)).columns)


def _columns_by_csv(rows: Iterator[Row], header: list[str], request: Request, is_triangle: bool) -> list[Any]:
    """Return the columns of `rows` as Arrow text, or raise a fault at the first row that is too short or too long.

    If the table `is_triangle`, a row may be short as long as it is one cell longer than the last.
    """
    needed = max((at + 1 for at, name in enumerate(header) if name), default=len(header))
    columns: list[list[str]] = [[] for _ in header]
    previous_width = None
    for line, cells in rows:
        continues_triangle = is_triangle and previous_width in (None, len(cells) - 1)
        previous_width = len(cells)
        if len(cells) < needed and not continues_triangle:
            raise Fault(
                f"{request.source}, row {line}, column {header[len(cells)] or len(cells) + 1!r}: the row ends after "
                f"{len(cells)} of {needed} cells",
                [request.skipping([line])],
                "save the file again if it is truncated, or complete or delete the row",
            )
        if any(cells[len(header) :]):
            raise Fault(
                f"{request.source}, row {line}, column {len(header) + 1}: the row has {len(cells)} cells and the "
                f"header {len(header)}",
                advice="put quotes around values that hold the separator, or name every column",
            )
        for column, cell in zip(columns, cells + [""] * len(header), strict=False):
            column.append(cell)
    return [pa.array(column, pa.string()) for column in columns]
