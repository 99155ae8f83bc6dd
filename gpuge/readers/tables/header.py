"""Finds a table's header: below any titles, on one row or merged from several, or absent."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

import gpuge.readers.vocabulary as words
from gpuge.errors import InputError
from gpuge.readers.findings import NOT_USED, Findings
from gpuge.readers.names import family, plain
from gpuge.readers.patterns import EARLIEST_YEAR, LATEST_YEAR
from gpuge.readers.sources import NONE
from gpuge.readers.tables.measures import is_measure
from gpuge.readers.tables.numbers import MISSING, is_amount
from gpuge.readers.tables.positions import is_angle, is_wkt, split_pair

HEAD = 60  # The header and the separator are told from this many rows at the top.
Row = tuple[int, list[str]]  # A row is its number in the file, and its trimmed cells.

_MOST_HEADER_ROWS = 3  # More rows of words than this are not taken for one header.
_HEADINGS = words.KNOWN | {*words.CODE, *words.DISTRICTS, *words.PREMISES, *words.WEIGHT_WORDS}
_SURELY_SORTED = 5  # So many costs rise from left to right by chance less than once in a hundred.


class Header(NamedTuple):
    """The names of a table's columns, and where its data begin."""

    names: list[str]
    """These are empty strings if there is no header."""
    ends: int
    """This is the number of the last row above the data."""
    present: bool = True
    doubted: int | None = None
    """This is the number of the row that would be the header, but reads as data."""


def find_header(rows: Sequence[Row], wanted: int | str | None, found: Findings) -> Header:
    """Return the header, and record in `found` the rows above it, which are not used.

    `rows` are the first that are not blank. `wanted` is a row's number, `none`, or None to search.
    """
    if not rows:
        raise InputError(f"{found.source}: the table is empty; save it again with its header and rows")
    numbers = [number for number, _ in rows]
    cells = [row for _, row in rows]
    if isinstance(wanted, int):
        if wanted not in numbers:
            raise InputError(
                f"{found.source}: row {wanted} cannot be the header; give one that is not blank, up to {numbers[-1]}"
            )
        first = numbers.index(wanted)
        header = Header(cells[first], wanted)
    else:
        first = _likeliest(cells)
        header = Header(cells[first], numbers[first])
        if wanted is None and (merged := _merged(cells, first)):
            first, last, names = merged
            header = Header(names, numbers[last])
            found.notes.append(f"rows {numbers[first]} to {numbers[last]} together are its header")
        elif wanted is None and (gapped := _gapped_header(cells, first)) is not None:
            first = gapped
            header = Header(cells[first], numbers[first])
        elif wanted == NONE or _reads_as_data(cells[first], cells[first + 1 :]):
            doubted = None
            if wanted != NONE:
                doubted = numbers[first]
            first = next((at for at, row in enumerate(cells[:first]) if _has_value(row)), first)
            width = max(map(len, cells[first:]))
            header = Header([""] * width, numbers[first] - 1, present=False, doubted=doubted)
    found.rows |= dict.fromkeys((f"row {number}" for number in numbers[:first]), (NOT_USED, "above the table"))
    return header


def is_value(cell: str) -> bool:
    """Return whether a cell is a number, a measure, a position or a shape, as data are and names seldom are."""
    if not any(map(str.isdigit, cell)):
        return False
    return is_amount(cell) or is_measure(cell) or is_wkt(cell) or _is_position(cell)


def _is_position(cell: str) -> bool:
    # S1 and N17 are names, though they could be angles.
    return not cell.isalnum() and (is_angle(cell) or split_pair(cell) is not None)


def _has_value(row: Sequence[str]) -> bool:
    """Return whether any cell is a value, or a word for a missing one such as `n/a`."""
    return any(is_value(cell) or (cell and cell.lower() in MISSING) for cell in row)


def _likeliest(rows: Sequence[Sequence[str]]) -> int:
    """Return the index of the row that is likeliest to be the header.

    Only rows with at least the usual number of filled cells count. Of those above the first values, the one with most
    known names wins. Where that does not tell, the first does.
    """
    counts = [sum(map(bool, row)) for row in rows]
    tally = Counter(count for count in counts if count > 1) or Counter([1])
    usual = max(tally, key=lambda count: (tally[count], count))
    # The corner of a cost table is often blank.
    full = [at for at, row in enumerate(rows) if counts[at] + (not row[0]) >= usual]
    worded = []
    for at in full:
        if _has_value(rows[at]):
            break
        worded.append(at)
    if len(worded) in (0, len(full)) or len(worded) > _MOST_HEADER_ROWS:
        return full[0]
    # A title can have as many commas as the header, and a row of units can follow it.
    return max(worded, key=lambda at: (sum(plain(cell) in words.KNOWN for cell in rows[at]), at))


def _merged(rows: list[list[str]], likeliest: int) -> tuple[int, int, list[str]] | None:
    """Return the first and last row, and the names, of a header that no single row holds. It is None if one does."""
    first_data = next((at for at, row in enumerate(rows) if _has_value(row)), 0)
    if likeliest < first_data and _are_distinct(rows[likeliest]):
        return None
    filled = [any(column) for column in zip_longest(*rows[first_data:], fillvalue="")]
    for first in range(first_data - 2, max(first_data - _MOST_HEADER_ROWS, 0) - 1, -1):
        names = _merged_names([row + [""] * (len(filled) - len(row)) for row in rows[first:first_data]])
        is_complete = all(name or not needed for name, needed in zip(names[1:], filled[1:], strict=False))
        if is_complete and _are_distinct(names):
            return first, first_data - 1, names
    return None


def _merged_names(levels: list[list[str]]) -> list[str]:
    """Return a name for each column from several rows of a header, which are given from the top down.

    A merged cell is saved as its text followed by blanks. A column takes its lowest name, and where another column has
    that name too, the one in the top row as well.
    """
    names = [next(filter(None, reversed(column)), "") for column in zip(*levels, strict=False)]
    repeated = {name for name, count in Counter(names).items() if name and count > 1}
    top = levels[0]
    is_unit = len(set(filter(None, levels[-1][1:]))) == 1  # One word under every name tells no columns apart.
    group = ""
    for at, name in enumerate(names):
        group = top[at] or group
        if name not in repeated or name == group:
            continue
        if is_unit and top[at]:
            names[at] = group
        else:
            names[at] = f"{group} {name}".strip()
    return names


def _are_distinct(cells: list[str]) -> bool:
    """Return whether the cells that are not blank all differ."""
    names = [cell for cell in cells if cell]
    return len(set(names)) == len(names)


def _reads_as_data(row: list[str], below: list[list[str]]) -> bool:
    """Return whether a row is like the data `below` it, and so is not a header.

    A header may hold numbers, such as years or the IDs of sites, so that alone is not enough.
    """
    values = [cell for cell in row if is_value(cell)]
    if not values or not row[0] or not below:
        return False
    columns = [[cell for cell in column if cell] for column in zip_longest(*below, fillvalue="")]
    if any(_is_heading(cell, column) for cell, column in zip(row, columns, strict=False)):
        return False
    if is_value(row[0]) or len(set(values)) < len(values) or family(row[0]) in map(family, columns[0]):
        return True
    return not (set(values) <= set(columns[0]) or _look_like_ids(values, columns[1:]))


def _gapped_header(rows: list[list[str]], likeliest: int) -> int | None:
    """Return the index of a header above the `likeliest` row, or None if there is none.

    A header in which some columns have no name is less full than the data, so a row of data is then the likeliest.
    """
    above = next((at for at in range(likeliest, -1, -1) if not _reads_as_data(rows[at], rows[at + 1 :])), likeliest)
    width = len(rows[likeliest])
    if above < likeliest and len(rows[above]) >= width and 2 * sum(map(bool, rows[above])) > width:
        return above
    return None


def _is_heading(cell: str, column: list[str]) -> bool:
    """Return whether a cell is a word that differs in kind from the cells below it."""
    if not cell or is_value(cell) or cell.lower() in MISSING or not any(map(str.isalpha, cell)):
        return False
    if column and 2 * sum(map(is_value, column)) > len(column):
        return True
    if family(cell) in map(family, column):
        return False
    known = all(word in _HEADINGS for word in plain(cell).split())
    return known or (cell.islower() and not any(map(str.islower, column)))


def _look_like_ids(values: list[str], columns: list[list[str]]) -> bool:
    """Return whether a row's values are padded with zeros, in order, years, or larger than every whole number below."""
    if all(value[0] == "0" and value[1:2].isdecimal() and ":" not in value for value in values):
        return True
    if not all(map(str.isdecimal, values)):
        return False
    numbers = list(map(int, values))
    steps = {after - before for before, after in pairwise(numbers)}
    if steps and min(steps) > 0 and (len(numbers) >= _SURELY_SORTED or (len(steps) == 1 and len(numbers) > 2)):
        return True
    below = [int(cell) for column in columns for cell in column if cell.isdecimal()]
    years = all(EARLIEST_YEAR <= number <= LATEST_YEAR for number in numbers)
    return years or numbers in ([0, 1], [1, 2]) or not below or min(numbers) > max(below)
