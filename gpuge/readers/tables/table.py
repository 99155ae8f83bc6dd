"""A table that knows where each cell came from."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuge.arrays import Floats
from gpuge.errors import InputError, listing
from gpuge.problem.checks import LARGEST
from gpuge.readers.tables import numbers
from gpuge.readers.tables.repeats import may_repeat

_SAMPLE = 200


class Texts(Sequence[str]):
    """An Arrow column read as strings, so that a million IDs need not become a million objects."""

    def __init__(self, column: Any) -> None:
        self._column = column

    def __len__(self) -> int:
        return len(self._column)

    def __getitem__(self, index: Any) -> Any:
        return (
            as_text(self._column[index]).to_pylist()
            if isinstance(index, slice)
            else as_text(self._column.take([index]))[0].as_py()
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self[:])


def as_text(column: Any) -> Any:
    if pa.types.is_floating(column.type):  # 7.0 is how a spreadsheet or a column with gaps holds the ID 7.
        return pa.chunked_array([pa.array([cell_text(value) for value in column.to_pylist()], pa.string())])
    return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))


def cell_text(value: object) -> str:
    if value is None or value != value:
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def plain(name: str) -> str:
    """A column name as lower-case words: `Site_ID` and `siteId` are both `site id`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


@dataclass
class Table:
    source: str
    columns: dict[str, Any]  # Arrow arrays.
    row_name: Callable[[int], str] = lambda row: f"row {row + 1}"
    separator: str | None = None  # Of a text file: a hint at its decimal mark.
    decimal: str | None = None  # As the user set it.
    geometry: Floats | None = None  # [rows, 2], of a map file.
    geographic: bool = False  # Whether the geometry is longitude and latitude.
    counted: bool = False  # A data frame whose index only counts its rows, and so is not a column.
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.geometry if self.geometry is not None else next(iter(self.columns.values())))

    def place(self, row: int, name: str) -> str:
        return f"{self.source}, {self.row_name(int(row))}, column {name!r}"

    def sample(self, name: str) -> list[str]:
        return [cell_text(value) for value in self.columns[name][:_SAMPLE].to_pylist()]

    def is_numeric(self, name: str) -> bool:
        """Judged by the first rows. A leading zero, as in 007, marks an ID."""
        cells = [cell for cell in self.sample(name) if cell.lower() not in numbers.MISSING]
        if any(re.match(r"0\d", cell) for cell in cells):
            return False
        return 2 * sum(map(numbers.is_number, cells)) >= len(cells)

    def is_blank(self, name: str) -> bool:
        return not any(self.sample(name)) and not pc.any(pc.not_equal(as_text(self.columns[name]), "")).as_py()

    def ids(self, name: str, key: str, unique: bool = True) -> Any:
        """The column as Arrow text, none of it empty. `key` is the setting that picks another column."""
        texts, fix = normal_text(self.columns[name]), f"or set problem.columns.{key}"
        if (row := pc.index(texts, "").as_py()) >= 0:
            raise InputError(f"{self.place(row, name)}: the ID is empty; fill it in or delete the row, {fix}")
        if unique and may_repeat(texts) and len(pc.unique(texts)) < len(texts):
            first = pc.index_in(texts, texts).to_numpy()
            again = np.flatnonzero(first != np.arange(len(texts)))
            raise InputError(
                f"{self.place(again[0], name)}: duplicate ID {listing(pc.unique(texts.take(again)).to_pylist())}, "
                f"first in {self.row_name(int(first[again[0]]))}; make each unique, {fix}"
            )
        return texts

    def numbers(
        self, name: str, what: str, least: float = -LARGEST, most: float = LARGEST, gaps: bool = False
    ) -> Floats:
        """With `gaps`, an empty cell, NaN or inf becomes inf; otherwise it is refused."""
        column = self.columns[name]
        if pa.types.is_integer(column.type) or pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
            values = np.array(column.cast(pa.float64(), safe=False).to_numpy(), np.float64)
        else:
            values = self._parse(name, what, small=most < 1000)
        missing = ~(values < np.inf)
        if (bad := ((values < least) | (values > most) | missing) & ~(missing & gaps)).any():
            row = int(bad.argmax())
            cell = cell_text(column[row].as_py())
            span = f"from {least:g} to {most:g}" if most < LARGEST else "of 0 or more" if least == 0 else ""
            cause = f"negative ({cell})" if values[row] < 0 == least else repr(cell) if cell else "empty"
            raise InputError(f"{self.place(row, name)}: the {what} is {cause}; give a finite number {span}".strip())
        values[missing] = np.inf
        return values

    def _parse(self, name: str, what: str, small: bool) -> Floats:
        if self.decimal != "," and (quick := numbers.plain_floats(self.columns[name], self.sample(name))) is not None:
            return quick
        texts = as_text(self.columns[name])
        try:
            values, note = numbers.parse(texts, self.decimal, self.separator, lambda: self._mark_elsewhere, small)
        except numbers.Unreadable as fault:
            row, cause = fault.args
            raise InputError(f"{self.place(row, name)}: the {what} {texts[row].as_py()[:40]!r} {cause}") from None
        if note and len(self.notes) < 4:
            self.notes.append(f"in column {name!r}, {note}")
        return values

    @cached_property
    def _mark_elsewhere(self) -> str | None:
        texts = (name for name, column in self.columns.items() if pa.types.is_string(column.type))
        return numbers.evident_mark(cell for name in list(texts)[:50] for cell in self.sample(name))


def normal_text(column: Any) -> Any:
    """As text in which é is one character, however it was typed, so that IDs match between files."""
    texts = as_text(column)
    if pc.all(pc.string_is_ascii(texts)).as_py() is not False:
        return texts
    return pa.chunked_array([pa.array([unicodedata.normalize("NFC", text) for text in texts.to_pylist()])])


def named(source: str, header: Sequence[object], columns: Sequence[Any]) -> dict[str, Any]:
    """Columns by their trimmed names. An unnamed one is `column N`, or is dropped if it is empty."""
    found: dict[str, Any] = {}
    for number, (cell, column) in enumerate(zip(header, columns, strict=True), 1):
        name = unicodedata.normalize("NFC", cell_text(cell))
        if not name and not pc.any(pc.not_equal(as_text(column), "")).as_py():
            continue
        name = name or f"column {number}"
        if name in found:
            raise InputError(f"{source}, header, column {number}: duplicate name {name!r}; give each its own")
        found[name] = column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column])
    return found


def column_of(values: Sequence[object]) -> Any:
    """Python values as an Arrow column: numbers if all are, otherwise text."""
    present = [value for value in values if value is not None and value != ""]
    if present and all(type(value) is float or (type(value) is int and abs(value) < 2**53) for value in present):
        return pa.array([None if value == "" else value for value in values], pa.float64())
    # The extra zero keeps a true 1.234 from being taken for 1,234 beside cells that were typed as text.
    texts = map(cell_text, values)
    kinds = zip(values, texts, strict=True)
    return pa.array(
        [f"{text}0" if type(value) is float and numbers.is_doubtful(text) else text for value, text in kinds]
    )
