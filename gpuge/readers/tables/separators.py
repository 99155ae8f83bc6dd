"""Splits text into rows and cells, and tells what separates the cells."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from gpuge.errors import InputError
from gpuge.readers.tables.header import HEAD, Row, is_value

_MARKS = "\t;|,"  # Of equals the first wins: a comma is the likeliest to be inside a value.
SPACE = " "


def split_rows(data: bytes, separator: str, source: str) -> Iterator[Row]:
    """The rows that are not blank, each with the line on which it ends. `data` is UTF-8."""
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        text = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
        yield from (line.strip().replace("\t", SPACE) + "\n" for line in text) if separator == SPACE else text
        ended = True

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    line = 0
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


def find_separator(data: bytes) -> str:
    """The one that splits most of the first rows alike. Spaces must do better than any other, as names hold them."""
    heads = {mark: _head(data, mark) for mark in _MARKS}
    best = max(_MARKS, key=lambda mark: _regularity(heads[mark]))
    regularity = _regularity(heads[best])
    if regularity < len(heads[best]):
        spaced = _head(data, SPACE)
        # R's header is a cell short, so spaces also win a tie with a separator that the first row lacks.
        lead = _regularity(spaced) - regularity + (len(heads[best][0]) == 1 < len(spaced[0]) == len(spaced[-1]) - 1)
        if lead > 0 and _regularity(spaced) and _are_columns(spaced, quoted=b'" "' in data[:1000]):
            return SPACE
    if regularity:
        return best
    return ","


def _head(data: bytes, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(cells for _, cells in islice(split_rows(data, separator, ""), HEAD))
    except InputError:
        rows.append([""])
    return rows


def _regularity(rows: list[list[str]]) -> int:
    """How many rows have the same number of cells, if most split at all."""
    split = Counter(len(row) for row in rows if len(row) > 1)
    if 3 * split.total() > len(rows):
        return max(split.values())
    return 0


def _are_columns(rows: list[list[str]], quoted: bool) -> bool:
    """And not the words of names such as `Site 1`, or the cells of another separator with a space after it."""
    body = [row for row in rows[1:] if len(row) == len(rows[-1])] or rows
    if any(cell[-1:] in _MARKS for row in body for cell in row if cell):
        return False
    columns = list(zip(*body, strict=False))
    of_values = sum(2 * sum(map(is_value, column)) > len(column) for column in columns)
    return quoted or of_values > 1 or (of_values == 1 and (len(set(columns[0])) > 1 or len(body) == 1))
