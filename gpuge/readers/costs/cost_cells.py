"""The cells of a table's cost columns, as numbers."""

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
_MOST_NEGATIVES = 3  # Different ones that could be codes for no route.
Offers = Callable[[str, int], list[Choice]]  # Ways round a bad cell, from its column and row.


class CostCells(NamedTuple):
    values: Floats  # [columns, rows]; inf where there is no route, or MARKED. They may be negative.
    measured: list[str]  # The columns that are written with units.
    marks: tuple[str, ...]


def no_route_values(source: Matrix) -> tuple[list[float], list[str]]:
    """The numbers and the texts in `problem.no_route`."""
    numbers = []
    texts = []
    for item in source.listed("no_route"):
        try:
            numbers.append(float(item))
        except ValueError:
            texts.append(item)
    return numbers, [text for text in texts if text != NONE]


def apply_no_route(values: Floats, numbers: list[float]) -> None:
    """In place, and NaN becomes inf too. A huge number need only be near, as it is printed in many ways."""
    if not values.max() < np.inf:
        values[np.isnan(values)] = np.inf
    for number in numbers:
        near = np.isclose(values, number, rtol=1e-5, atol=0) if abs(number) > 2**53 else values == number
        values[near] = np.inf


def holds_costs(table: Table, name: str, source: Matrix) -> bool:
    """Judged by the first rows."""
    if table.is_numeric(name):
        return True
    blank = (*MARKS, *no_route_values(source)[1])
    return table.mostly(name, lambda cell: measures.is_measure(cell) or is_unpadded_amount(cell), blank) and not any(
        is_amount(cell) and not is_unpadded_amount(cell) for cell in table.sample(name)
    )


def is_unpadded_amount(cell: str) -> bool:
    """007 is a code."""
    return is_amount(cell) and not (cell[0] == "0" and cell[1:2].isdecimal())


def read_cells(table: Table, names: Sequence[str], source: Matrix, offers: Offers) -> CostCells:
    numbers, words = no_route_values(source)
    values = np.empty((len(names), len(table)))
    marked = {}
    measured = {}
    for at, name in enumerate(names):
        try:
            values[at] = table.floats(name)
            continue
        except Unreadable:
            texts = as_text(table.columns[name])
        texts = pc.if_else(is_among(texts, words), "", texts)
        if (is_mark := is_among(texts, list(MARKS))).any():
            marked[at] = is_mark, pc.unique(texts.filter(is_mark)).to_pylist()
            texts = pc.if_else(is_mark, "", texts)
        try:
            values[at] = table.parsed(texts, name)
        except Unreadable as fault:
            if not any(map(measures.is_measure, [texts[fault.args[0]].as_py(), *table.sample(name)])):
                raise _unreadable(table, name, fault, offers) from None
            measured[at] = texts
    if measured:
        values[list(measured)] = _read_measures(table, [names[at] for at in measured], measured, source, offers)
    if np.fmin.reduce(values, None) == -np.inf:
        at, row = np.argwhere(values == -np.inf)[0]
        raise _out_of_range(table, names[at], row, -np.inf, [])
    apply_no_route(values, numbers)
    for at, (is_mark, _) in marked.items():
        values[at, is_mark] = MARKED
    marks = tuple(dict.fromkeys(mark for _, own in marked.values() for mark in own))
    return CostCells(values, [names[at] for at in measured], marks)


def _unreadable(table: Table, name: str, fault: Unreadable, offers: Offers) -> Question:
    cell = cell_text(table.columns[name][fault.args[0]].as_py())
    no_route = [] if is_amount(cell) else [Choice("if that means no route", {"no_route": [cell]})]
    return table.unreadable(fault, name, "cost", [*no_route, *offers(name, fault.args[0])])


def _read_measures(table: Table, names: list[str], texts: dict[int, Any], source: Matrix, offers: Offers) -> Floats:
    """All columns together, so that they share a unit."""
    cells = pa.chunked_array([chunk for column in texts.values() for chunk in column.chunks], pa.string())
    # The numbers of a unit's cell follow the table's decimal mark, though its other columns cannot show it.
    numbers = replace(table, columns={})
    try:
        read = measures.read_measures(
            cells, source.clock or measures.HOURS_FIRST, lambda own: numbers.parsed(own, names[0])
        )
    except Unreadable as fault:
        column, row = divmod(fault.args[0], len(table))
        raise _unreadable(table, names[column], Unreadable(row, fault.args[1]), offers) from None
    if measures.SHORT_CLOCK in read.clocks and source.clock is None:
        hours, minutes = (Choice(f"for {clock}", {"clock": clock}) for clock in measures.CLOCKS)
        if len(read.clocks) > 1:
            raise Question(f"{table.source}: some times have two parts, as in 1:30, and others more", [hours, minutes])
        table.found.warn("times such as 1:30 are read as hours and minutes, as a spreadsheet reads them", minutes)
    table.found.notes.append(f"costs are written with units, and are read as {read.unit}")
    return read.values.reshape(len(names), len(table))


def require_in_range(table: Table, names: Sequence[str], values: Floats, offers: Offers) -> None:
    """Of values[columns, rows]."""
    if values.min() >= 0 and values.max() <= LARGEST:
        return
    bad = np.isfinite(values) & ((values < 0) | (values > LARGEST))
    if bad.any():
        column, row = first_cell(values, bad)
        codes = np.unique(values[bad])
        choices = [no_route_choice(codes)] if len(codes) <= _MOST_NEGATIVES else offers(names[column], row)
        raise _out_of_range(table, names[column], row, values[column, row], choices)


def _out_of_range(table: Table, name: str, row: int, value: float, choices: list[Choice]) -> Fault:
    cause = f"negative ({number_text(value)})" if value < 0 else number_text(value)
    advice = "give the true cost, or leave the cell empty for no route"
    return Fault(f"{table.place(row, name)}: the cost is {cause}", choices, advice)


def no_route_choice(values: Any) -> Choice:
    texts = list(map(number_text, values))
    verb = "means" if len(texts) == 1 else "mean"
    return Choice(f"if {' and '.join(texts)} {verb} no route", {"no_route": texts})


def number_text(value: float) -> str:
    """Exactly, so that a key matches it."""
    return repr(float(value)).removesuffix(".0")
