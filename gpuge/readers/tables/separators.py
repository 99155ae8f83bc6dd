"""Splits text into rows and cells, and tells what separates the cells."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from gpuge.errors import InputError
from gpuge.readers.tables.header import HEAD, Row, is_value

_MARKS = "\t;|,"  # In a tie the first wins, since a comma is the likeliest to be inside a value.
SPACE = " "
_QUOTE_SAMPLE_BYTES = 1000  # Quoted cells with a space between them are looked for in this much of the start.


def split_rows(data: bytes, separator: str, source: str) -> Iterator[Row]:
    """Yield the rows that are not blank, each with the line on which it ends. `data` is UTF-8."""
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        text = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
        if separator == SPACE:
            yield from (line.strip().replace("\t", SPACE) + "\n" for line in text)
        else:
            yield from text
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
    """Return the separator that splits most of the first rows alike.

    Spaces must do better than any other, as names hold them. If nothing splits the rows, it is a comma.
    """
    heads = {mark: _head(data, mark) for mark in _MARKS}
    best = max(_MARKS, key=lambda mark: _regularity(heads[mark]))
    regularity = _regularity(heads[best])
    if regularity < len(heads[best]):
        spaced = _head(data, SPACE)
        # R's header is a cell short, so spaces also win a tie with a separator that the first row lacks.
        wins_a_tie = len(heads[best][0]) == 1 and 1 < len(spaced[0]) == len(spaced[-1]) - 1
        spaced_regularity = _regularity(spaced)
        is_better = spaced_regularity > regularity or (wins_a_tie and spaced_regularity == regularity)
        if is_better and spaced_regularity and _are_columns(spaced, quoted=b'" "' in data[:_QUOTE_SAMPLE_BYTES]):
            return SPACE
    if regularity:
        return best
    return ","


def _head(data: bytes, separator: str) -> list[list[str]]:
    """Return the cells of the first rows. A quote that is never closed counts as a row that does not split."""
    rows: list[list[str]] = []
    try:
        rows.extend(cells for _, cells in islice(split_rows(data, separator, ""), HEAD))
    except InputError:
        rows.append([""])
    return rows


def _regularity(rows: list[list[str]]) -> int:
    """Return the most rows that split into the same number of cells, or 0 unless over a third of them split at all."""
    split = Counter(len(row) for row in rows if len(row) > 1)
    if 3 * split.total() > len(rows):
        return max(split.values())
    return 0


def _are_columns(rows: list[list[str]], quoted: bool) -> bool:
    """Return whether rows that were split at spaces hold true columns.

    They might instead hold the words of names such as `Site 1`, or the cells of another separator with a space after
    it.
    """
    body = [row for row in rows[1:] if len(row) == len(rows[-1])] or rows
    if any(cell[-1:] in _MARKS for row in body for cell in row if cell):
        return False
    columns = list(zip(*body, strict=False))
    n_value_columns = sum(2 * sum(map(is_value, column)) > len(column) for column in columns)
    return quoted or n_value_columns > 1 or (n_value_columns == 1 and (len(set(columns[0])) > 1 or len(body) == 1))
