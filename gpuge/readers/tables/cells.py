"""Converts Arrow columns to text, and Python values to Arrow columns."""

import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuge.readers.tables.numbers import is_doubtful


class Texts(Sequence[str]):
    """An Arrow column read as strings, so that a million IDs need not become a million objects."""

    def __init__(self, column: Any) -> None:
        self._column = column

    def __len__(self) -> int:
        return len(self._column)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return as_text(self._column[index]).to_pylist()
        return as_text(self._column.take([index]))[0].as_py()

    def __iter__(self) -> Iterator[str]:
        return iter(self[:])


def as_text(column: Any) -> Any:
    """Return a column as trimmed Arrow text, in which a null is an empty string."""
    if pa.types.is_floating(column.type):  # 7.0 is how a spreadsheet or a column with gaps holds the ID 7.
        return pa.chunked_array([pa.array([cell_text(value) for value in column.to_pylist()], pa.string())])
    if _least_byte(column) > ord(" "):
        return column
    return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))


def _least_byte(column: Any) -> int:
    """Return the least byte in a column of text, which takes a thirtieth of the time that Arrow's trimming does.

    Bytes are signed, so the result is negative if any character is beyond ASCII. It is also negative for a column that
    is not chunks of text without nulls.
    """
    if not isinstance(column, pa.ChunkedArray) or not pa.types.is_string(column.type) or column.null_count:
        return -1
    least = 127
    for chunk in filter(len, column.chunks):
        bounds, letters = string_buffers(chunk)
        least = min(least, int(letters[bounds[0] : bounds[-1]].min(initial=127)))
    return least


def string_buffers(chunk: Any) -> tuple[Any, Any]:
    """Return where each cell of an Arrow array of text starts, bounds[cells + 1], and the array's bytes."""
    _, ends, letters = chunk.buffers()
    bounds = np.frombuffer(ends, np.int32)[chunk.offset : chunk.offset + len(chunk) + 1]
    return bounds, np.frombuffer(letters or b"", np.int8)


def cell_text(value: object) -> str:
    """Return a Python value as trimmed text. None and NaN are empty, and a whole float has no decimal point."""
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()


def normal_text(column: Any) -> Any:
    """Return a column as text in Unicode's NFC, where é is one character, so that IDs match between files."""
    texts = as_text(column)
    if _least_byte(texts) >= 0 or pc.all(pc.string_is_ascii(texts)).as_py() is not False:
        return texts
    return pa.chunked_array([pa.array([unicodedata.normalize("NFC", text) for text in texts.to_pylist()])])


def encoded(column: Any) -> tuple[Any, Any]:
    """Return a column's distinct texts, in the order in which they first come, and each cell's index among them."""
    coded = pc.dictionary_encode(column, null_encoding="encode").combine_chunks()
    # Few of a long table's IDs are distinct, so they are tidied once they have been found.
    texts = normal_text(pa.chunked_array([coded.dictionary]))
    distinct = pa.chunked_array([pc.unique(texts)])
    codes = coded.indices.to_numpy()
    if len(distinct) < len(texts):  # Tidying has made some of them equal.
        codes = pc.index_in(texts, distinct).to_numpy()[codes]
    return distinct, codes


def distinct_texts(column: Any) -> Any:
    """Return the distinct values of a column, as `normal_text` spells them."""
    return pc.unique(normal_text(pa.chunked_array([pc.unique(column)])))


def as_column(texts: Sequence[str]) -> Any:
    return pa.chunked_array([pa.array(list(texts), pa.string())])


def is_among(texts: Any, wanted: Any) -> Any:
    """Return a NumPy mask of the cells of Arrow text that are in `wanted`, which is Arrow text too, or a list."""
    if isinstance(wanted, list):
        wanted = as_column(wanted)
    return np.array(pc.is_in(texts, wanted).to_numpy(zero_copy_only=False), bool)


def column_of(values: Sequence[object]) -> Any:
    """Return Python values as an Arrow column: of floats if all are numbers that a float holds, otherwise of text."""
    present = [value for value in values if value is not None and value != ""]
    if present and all(type(value) is float or (type(value) is int and abs(value) < 2**53) for value in present):
        return pa.array([None if value == "" else value for value in values], pa.float64())
    texts = []
    for value in values:
        text = cell_text(value)
        if type(value) is float and is_doubtful(text):
            # The extra zero keeps a true 1.234 from being taken for 1,234 beside cells that were typed as text.
            text += "0"
        texts.append(text)
    return pa.array(texts)
