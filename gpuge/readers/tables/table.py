"""A table of named columns that knows where each cell came from, so that an error can name its place."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuge.arrays import LARGEST, Floats, Ints
from gpuge.errors import InputError, listing
from gpuge.readers.findings import Findings
from gpuge.readers.names import plain
from gpuge.readers.questions import Choice, Fault, Question
from gpuge.readers.tables import numbers
from gpuge.readers.tables.cells import as_text, cell_text, is_among, normal_text
from gpuge.readers.tables.header import Header
from gpuge.readers.tables.numbers import Unreadable
from gpuge.readers.tables.repeats import may_repeat
from gpuge.readers.tables.request import row_keys, skipping

MOST_OFFERED = 50  # One offered key lists at most this many rows. More are better mended in the file.
_SAMPLE_ROWS = 200  # What a column holds is judged by this many of its first cells.
_MOST_COLUMNS_FOR_MARK = 50  # The table's decimal mark is judged by this many of its first columns of text.
_MOST_NUMBER_NOTES = 4  # A wide table would have the same note for every site.


def _counted_from_one(rows: Sequence[int]) -> list[int]:
    return [row + 1 for row in rows]


class Shapes(NamedTuple):
    """A map's shapes, as a list of GeoJSON geometries or a GeoSeries, and their coordinate reference system."""

    items: Any
    crs: Any


@dataclass
class Table:
    """Arrow columns by name. Methods take rows as indices from 0, and messages number them as the file does."""

    found: Findings
    columns: dict[str, Any]
    row_numbers: Callable[[Sequence[int]], list[int]] = _counted_from_one
    """This turns the indices of rows into their numbers in the file."""
    row_word: str = "row"
    key: str = ""
    """This says which table it is: costs, demand or sites."""
    header: Header | None = None
    """Only a text file or a sheet has one."""
    separator: str | None = None
    """A text file's separator is a hint at its decimal mark."""
    decimal: str | None = None
    """This is the decimal mark, if the user set one."""
    geometry: Floats | None = None
    """A map file has a point for each row, [rows, 2]."""
    shapes: Shapes | None = None
    """A map file has these until they are reduced to `geometry`."""
    geographic: bool = False
    """It is true if the geometry is longitude and latitude."""
    counted: bool = False
    """It is true of a data frame whose index only counts its rows, and so is not a column."""
    _samples: dict[str, list[str]] = field(default_factory=dict, init=False)
    _warned_of_mark: bool = field(default=False, init=False)  # One warning of that is enough.
    _numeric: dict[str, bool] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        if self.shapes is not None:
            return len(self.shapes.items)
        if self.geometry is not None:
            return len(self.geometry)
        return len(next(iter(self.columns.values())))

    @property
    def source(self) -> str:
        return self.found.source

    @property
    def headed(self) -> bool:
        """Whether the columns' names came with the table. Otherwise they were made up, and tell nothing."""
        return self.header is None or self.header.present

    def row_name(self, row: int) -> str:
        return f"{self.row_word} {self.row_numbers([int(row)])[0]}"

    def place(self, row: int, name: str) -> str:
        """Return how a message names a cell: by its file, row and column."""
        return f"{self.source}, {self.row_name(row)}, column {name!r}"

    def row_keys(self, rows: Ints | Sequence[int]) -> list[str]:
        """Return the names by which `problem.ignore_rows` knows these rows."""
        return row_keys(self.key, self.row_numbers(list(map(int, rows))))

    def skipping(self, rows: Ints | Sequence[int]) -> list[Choice]:
        """Return a list with the choice of leaving `rows` out, or an empty list if they are too many."""
        if len(rows) <= min(MOST_OFFERED, len(self) - 1):
            return [skipping(self.row_keys(rows))]
        return []

    def without_rows(self, rows: Ints | Sequence[int]) -> "Table":
        """Return the table without these rows. It shares this one's findings, and its rows keep their numbers."""
        if not len(rows):
            return self
        is_kept = np.ones(len(self), bool)
        is_kept[rows] = False
        if not is_kept.any():
            raise InputError(f"{self.source}: no row is left; take some out of problem.ignore_rows")
        mask = pa.array(is_kept)
        kept = np.flatnonzero(is_kept)
        geometry = None
        if self.geometry is not None:
            geometry = self.geometry[is_kept]
        return replace(
            self,
            columns={name: column.filter(mask) for name, column in self.columns.items()},
            row_numbers=lambda rows: self.row_numbers(kept[list(rows)].tolist()),
            geometry=geometry,
        )

    def part(self, blocks: Sequence[slice]) -> "Table":
        """Return some blocks of rows as a table to be examined. What is found in them is not recorded."""
        columns = {
            name: pa.chunked_array([chunk for block in blocks for chunk in column[block].chunks], column.type)
            for name, column in self.columns.items()
        }
        return replace(self, found=Findings(self.source), columns=columns, geometry=None)

    def match(self, name: str) -> str | None:
        """Return the column that a key names, whatever its case and punctuation, or None unless there is just one."""
        if name in self.columns:
            return name
        matches = [column for column in self.columns if plain(column) == plain(name)]
        if len(matches) == 1:
            return matches[0]
        return None

    def sample(self, name: str) -> list[str]:
        """Return the first cells of a column, as text."""
        if name not in self._samples:
            self._samples[name] = [cell_text(value) for value in self.columns[name][:_SAMPLE_ROWS].to_pylist()]
        return self._samples[name]

    def mostly(self, name: str, test: Callable[[str], object], blank: Collection[str] = ()) -> bool:
        """Return whether at least half of the first cells pass the test, of those that are not missing or `blank`."""
        cells = [cell for cell in self.sample(name) if cell.lower() not in numbers.MISSING and cell not in blank]
        passed = 0
        failed = 0
        for cell, count in Counter(cells).items():
            if test(cell):
                passed += count
            else:
                failed += count
            if 2 * passed >= len(cells) or 2 * failed > len(cells):
                break
        return bool(cells) and 2 * passed >= len(cells)

    def is_numeric(self, name: str) -> bool:
        """Return whether a column holds numbers, judged by its first rows. A leading zero, as in 007, marks an ID."""
        if name not in self._numeric:
            cells = [cell for cell in self.sample(name) if cell.lower() not in numbers.MISSING]
            padded = any(cell[0] == "0" and re.match(r"0\d", cell) for cell in cells)
            self._numeric[name] = not padded and (not cells or self.mostly(name, numbers.is_amount))
        return self._numeric[name]

    def is_blank(self, name: str) -> bool:
        return not any(self.sample(name)) and not pc.any(pc.not_equal(as_text(self.columns[name]), "")).as_py()

    def empty_rows(self, name: str) -> list[int]:
        return np.flatnonzero(is_among(as_text(self.columns[name]), [""])).tolist()

    def ids(self, name: str, others: Callable[[], list[Choice]] = list) -> Any:
        """Return a column as Arrow text, all different and none empty. `others` gives the choices of other IDs."""
        texts = normal_text(self.columns[name])
        if pc.index(texts, "").as_py() >= 0:
            raise self.empty_id(name, others())
        if may_repeat(texts) and len(pc.unique(texts)) < len(texts):
            first = pc.index_in(texts, texts).to_numpy()
            again = np.flatnonzero(first != np.arange(len(texts)))
            raise Fault(
                f"{self.place(again[0], name)}: duplicate ID {listing(pc.unique(texts.take(again)).to_pylist())}, "
                f"first in {self.row_name(first[again[0]])}",
                others(),
                "make each unique",
            )
        return texts

    def empty_id(self, name: str, others: Sequence[Choice] = ()) -> Fault:
        """Return the fault for a column of IDs that has an empty cell."""
        rows = self.empty_rows(name)
        return Fault(f"{self.place(rows[0], name)}: the ID is empty", [*self.skipping(rows), *others], "fill it in")

    def numbers(self, name: str, what: str, least: float = -LARGEST, most: float = LARGEST) -> Floats:
        """Return a number from `least` to `most` for every row, or raise a fault that calls the number `what`."""
        try:
            values = self.floats(name, small=most < 1000)
        except Unreadable as fault:
            raise self.unreadable(fault, name, what, self.skipping(fault.args[:1])) from None
        return self.within(values, name, what, least, most)

    def within(self, values: Floats, name: str, what: str, least: float, most: float, other_fix: str = "") -> Floats:
        """Return a column's values[rows] if all are from `least` to `most`. Otherwise raise a fault at the first."""
        if least <= values.min() and values.max() <= most:
            return values
        bad_rows = np.flatnonzero(~((values >= least) & (values <= most)))
        row = bad_rows[0]
        cell = cell_text(self.columns[name][row].as_py())
        if most < LARGEST:
            span = f" from {least:g} to {most:g}"
        elif least == 0:
            span = " of 0 or more"
        else:
            span = ""
        if values[row] < 0 and least == 0:
            cause = f"negative ({cell})"
        elif cell:
            cause = repr(cell)
        else:
            cause = "empty"
        fix = f"give a finite number{span}{other_fix}"
        raise Fault(f"{self.place(row, name)}: the {what} is {cause}", self.skipping(bad_rows), fix)

    def unreadable(self, fault: Unreadable, name: str, what: str, choices: list[Choice]) -> Question:
        """Return the error for a cell that cannot be read: a question if only its decimal mark is in doubt.

        Otherwise it is a fault, with the given `choices`.
        """
        row, complaint = fault.args
        cause, _, advice = complaint.partition("; ")
        cell = cell_text(self.columns[name][row].as_py())
        text = f"{self.place(row, name)}: the {what} {cell[:40]!r} {cause}"
        if complaint != numbers.EITHER_MARK:
            return Fault(text, choices, advice)
        return Question(text, [Choice(f"if {mark}s are decimal marks", {"decimal": mark}) for mark in numbers.MARKS])

    def floats(self, name: str, small: bool = False) -> Floats:
        """Return a column as floats, NaN or inf where a number is missing, or raise `Unreadable`.

        `small` says that no value can reach 1,000, so that none has a thousands separator.
        """
        column = self.columns[name]
        if not pa.types.is_string(column.type):
            return np.asarray(column.cast(pa.float64(), safe=False).to_numpy(), np.float64)
        if self.decimal != "," and (quick := numbers.plain_floats(column, self.sample(name))) is not None:
            return quick
        return self.parsed(as_text(column), name, small)

    def parsed(self, texts: Any, name: str, small: bool = False) -> Floats:
        """Return floats as `floats` does, from trimmed text that was made from the column. Doubts are recorded."""
        values, note = numbers.parse(texts, self.decimal, self.separator, lambda: self._mark_elsewhere, small)
        if note and sum(note.startswith("in column") for note in self.found.notes) < _MOST_NUMBER_NOTES:
            self.found.notes.append(f"in column {name!r}, {note}")
        if not (self.decimal or self._warned_of_mark) and (cell := numbers.stray_thousands(texts, values)):
            self._warned_of_mark = True
            text = f"in column {name!r}, {cell} is read as a decimal, though it could be thousands beside the others"
            if "." in cell:
                other_mark = "comma"
            else:
                other_mark = "point"
            self.found.warn(text, Choice("if it is", {"decimal": other_mark}))
        return values

    @cached_property
    def _mark_elsewhere(self) -> str | None:
        """The decimal mark that the table's columns of text show, if they show just one."""
        texts = [name for name, column in self.columns.items() if pa.types.is_string(column.type)]
        return numbers.evident_mark(cell for name in texts[:_MOST_COLUMNS_FOR_MARK] for cell in self.sample(name))


def given_column(table: Table, name: str, key: str) -> str:
    """Return the column that `problem.columns.<key>` calls `name`, or raise an error that lists the columns."""
    if (match := table.match(name)) is None:
        raise InputError(
            f"{table.source}: problem.columns.{key} is {name!r} but there is no such column; "
            f"choose from {listing(list(table.columns), 20)}"
        )
    return match


def which_column(table: Table, what: str, candidates: Sequence[str], key: str, *others: Choice) -> Question:
    """Return the question of which candidate holds `what`, with a choice of `problem.columns.<key>` for each."""
    choices = [Choice(f"for {name!r}", {f"columns.{key}": name}) for name in candidates]
    text = f"{table.source}: cannot tell which column holds {what}: it could be {listing(candidates, 20)}"
    return Question(text, [*choices, *others])


def named(source: str, header: Sequence[object], columns: Sequence[Any]) -> dict[str, Any]:
    """Return the columns by their trimmed names. An unnamed one is `column N`, or is dropped if it is empty."""
    found: dict[str, Any] = {}
    for number, (cell, column) in enumerate(zip(header, columns, strict=True), 1):
        name = unicodedata.normalize("NFC", cell_text(cell))
        if not name and not pc.any(pc.not_equal(as_text(column), "")).as_py():
            continue
        name = name or f"column {number}"
        if name in found:
            raise InputError(f"{source}, header, column {number}: duplicate name {name!r}; give each its own")
        if not isinstance(column, pa.ChunkedArray):
            column = pa.chunked_array([column])
        found[name] = column
    return found
