"""Parses the cells of a table's cost columns as numbers."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuge.arrays import LARGEST, Floats
from gpuge.readers.costs.labelled import MARKED
from gpuge.readers.costs.matrices import first_cell
from gpuge.readers.questions import Choice, Fault, Question
from gpuge.readers.sources import NONE, Matrix
from gpuge.readers.tables import measures
from gpuge.readers.tables.cells import as_text, cell_text, is_among
from gpuge.readers.tables.numbers import Unreadable, is_amount
from gpuge.readers.tables.table import Table

# These fill the diagonal or the empty half of a chart. Elsewhere they could mean no route or, in accounts, 0.
MARKS = ("-", "--", "\u2013", "\u2014", "x", "X", "*", ".")
_MOST_NEGATIVES = 3  # Up to this many different costs out of range could be codes for no route.
_LARGEST_EXACT = 2**53  # Beyond this, float64 does not hold every whole number.
_PRINTING_TOLERANCE = 1e-5  # The relative difference that is allowed between two printings of such a number.

Workarounds = Callable[[str, int], list[Choice]]
"""A function that returns the ways round a bad cell, given its column and its row."""


class CostCells(NamedTuple):
    """The numbers in some columns of costs, and how they were written."""

    values: Floats
    """The costs, as [columns, rows]. They are inf for no route and MARKED for a mark, and they may be negative."""
    with_units: list[str]
    """The names of the columns that are written with units."""
    marks: tuple[str, ...]
    """Those of MARKS that the cells hold."""


def no_route_values(source: Matrix) -> tuple[list[float], list[str]]:
    """Return the numbers and the texts in `problem.no_route`."""
    numbers = []
    texts = []
    for item in source.listed("no_route"):
        try:
            numbers.append(float(item))
        except ValueError:
            texts.append(item)
    return numbers, [text for text in texts if text != NONE]


def apply_no_route(values: Floats, numbers: list[float]) -> None:
    """Replace NaN and each of `numbers` by inf, in place.

    A huge number need only be near, as it is printed in many ways.
    """
    if not values.max() < np.inf:
        values[np.isnan(values)] = np.inf
    for number in numbers:
        if abs(number) > _LARGEST_EXACT:
            matches = np.isclose(values, number, rtol=_PRINTING_TOLERANCE, atol=0)
        else:
            matches = values == number
        values[matches] = np.inf


def holds_costs(table: Table, name: str, source: Matrix) -> bool:
    """Return whether the column could hold costs, with or without units, to judge by its first rows."""
    if table.is_numeric(name):
        return True
    _, no_route_texts = no_route_values(source)
    blank = (*MARKS, *no_route_texts)
    if not table.mostly(name, lambda cell: measures.is_measure(cell) or is_unpadded_amount(cell), blank):
        return False
    has_padded_codes = any(is_amount(cell) and not is_unpadded_amount(cell) for cell in table.sample(name))
    return not has_padded_codes


def is_unpadded_amount(cell: str) -> bool:
    """Return whether the cell is a number without a leading zero, which would make it a code such as 007."""
    return is_amount(cell) and not (cell[0] == "0" and cell[1:2].isdecimal())


def read_cells(table: Table, names: Sequence[str], source: Matrix, workarounds: Workarounds) -> CostCells:
    """Return the named columns as numbers. A cell that cannot be read raises a `Question`."""
    no_route_numbers, no_route_texts = no_route_values(source)
    values = np.empty((len(names), len(table)))
    marked_rows = {}  # A mask for each column that has marks.
    marks = []
    texts_with_units = {}
    for column, name in enumerate(names):
        try:
            values[column] = table.floats(name)
            continue
        except Unreadable:
            texts = as_text(table.columns[name])
        texts = pc.if_else(is_among(texts, no_route_texts), "", texts)
        is_mark = is_among(texts, list(MARKS))
        if is_mark.any():
            marked_rows[column] = is_mark
            marks += pc.unique(texts.filter(is_mark)).to_pylist()
            texts = pc.if_else(is_mark, "", texts)
        try:
            values[column] = table.parsed(texts, name)
        except Unreadable as fault:
            bad_cell = texts[fault.args[0]].as_py()
            if not any(map(measures.is_measure, [bad_cell, *table.sample(name)])):
                raise _unreadable(table, name, fault, workarounds) from None
            texts_with_units[column] = texts

    with_units = [names[column] for column in texts_with_units]
    if with_units:
        values[list(texts_with_units)] = _read_with_units(table, with_units, texts_with_units, source, workarounds)
    if np.fmin.reduce(values, None) == -np.inf:
        column, row = np.argwhere(values == -np.inf)[0]
        raise _out_of_range(table, names[column], row, -np.inf, [])
    apply_no_route(values, no_route_numbers)
    for column, is_mark in marked_rows.items():
        values[column, is_mark] = MARKED
    return CostCells(values, with_units, tuple(dict.fromkeys(marks)))


def _unreadable(table: Table, name: str, fault: Unreadable, workarounds: Workarounds) -> Question:
    """Return the question about a cell that cannot be read. Unless it is a number, it may mean no route."""
    row = fault.args[0]
    cell = cell_text(table.columns[name][row].as_py())
    choices = []
    if not is_amount(cell):
        choices.append(Choice("if that means no route", {"no_route": [cell]}))
    choices += workarounds(name, row)
    return table.unreadable(fault, name, "cost", choices)


def _read_with_units(
    table: Table, names: list[str], texts: dict[int, Any], source: Matrix, workarounds: Workarounds
) -> Floats:
    """Return columns of lengths or durations as [columns, rows]. They are read together, so that they share a unit."""
    cells = pa.chunked_array([chunk for column in texts.values() for chunk in column.chunks], pa.string())
    # The numbers in a cell with a unit follow the table's decimal mark, though its other columns cannot show it.
    empty_table = replace(table, columns={})
    clock = source.clock or measures.HOURS_FIRST
    try:
        read = measures.read_measures(cells, clock, lambda numbers: empty_table.parsed(numbers, names[0]))
    except Unreadable as fault:
        column, row = divmod(fault.args[0], len(table))
        raise _unreadable(table, names[column], Unreadable(row, fault.args[1]), workarounds) from None
    if measures.SHORT_CLOCK in read.clocks and source.clock is None:
        hours, minutes = (Choice(f"for {form}", {"clock": form}) for form in measures.CLOCKS)
        if len(read.clocks) > 1:
            raise Question(f"{table.source}: some times have two parts, as in 1:30, and others more", [hours, minutes])
        table.found.warn("times such as 1:30 are read as hours and minutes, as a spreadsheet reads them", minutes)
    table.found.notes.append(f"costs are written with units, and are read as {read.unit}")
    return read.values.reshape(len(names), len(table))


def require_in_range(table: Table, names: Sequence[str], values: Floats, workarounds: Workarounds) -> None:
    """Raise a `Fault` at the first finite cost in values[columns, rows] that is negative or too large."""
    if values.min() >= 0 and values.max() <= LARGEST:
        return
    bad = np.isfinite(values) & ((values < 0) | (values > LARGEST))
    if bad.any():
        column, row = first_cell(values, bad)
        codes = np.unique(values[bad])
        if len(codes) <= _MOST_NEGATIVES:
            choices = [no_route_choice(codes)]
        else:
            choices = workarounds(names[column], row)
        raise _out_of_range(table, names[column], row, values[column, row], choices)


def _out_of_range(table: Table, name: str, row: int, value: float, choices: list[Choice]) -> Fault:
    cause = number_text(value)
    if value < 0:
        cause = f"negative ({cause})"
    advice = "give the true cost, or leave the cell empty for no route"
    return Fault(f"{table.place(row, name)}: the cost is {cause}", choices, advice)


def no_route_choice(values: Any) -> Choice:
    """Return the choice of reading these numbers as no route."""
    texts = list(map(number_text, values))
    verb = "means" if len(texts) == 1 else "mean"
    return Choice(f"if {' and '.join(texts)} {verb} no route", {"no_route": texts})


def number_text(value: float) -> str:
    """Return the number written exactly, so that a key with this text matches it."""
    return repr(float(value)).removesuffix(".0")
