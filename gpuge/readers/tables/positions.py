"""Parses coordinates that are more than a number.

These are degrees with minutes or a compass letter, two coordinates in one cell, and well-known text (WKT).
"""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuge.arrays import Floats
from gpuge.readers.tables.numbers import Unreadable, is_number

# These patterns are for both Python's `re` and Arrow's RE2.
_PART = r"\d+(?:[.,]\d+)?"
_SIGNED = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_DEGREES = "°º˚d:"
_MINUTES = "'\u2032\u2019m:"
_SECONDS = "\"\u2033\u201d'\u2032\u2019s"
_ANGLE = (
    rf"^(?P<before>[NSEW]?) *(?P<sign>[+-]?)(?P<degrees>{_PART})"
    rf"(?:[ {_DEGREES}]+(?P<minutes>{_PART})(?:[ {_MINUTES}]+(?P<seconds>{_PART}))?)?"
    rf"[ {_DEGREES}{_MINUTES}{_SECONDS}]*(?P<after>[NSEW]?)$"
)
_PAIR = rf"^c?[(\[]? *(?P<first>{_SIGNED})°? *[,; ] *(?P<second>{_SIGNED})°? *[)\]]?$"
_ANGLE_PAIR = (
    r"^\(?(?P<first>[^NSEW]+[NSEW]|[NSEW][^NSEW]*[^NSEW,; ])[,; ]*(?P<second>[^NSEW]+[NSEW]|[NSEW][^NSEW)]+)\)?$"
)
_WKT_POINT = rf"(?i)^(?:SRID=\d+;)?POINT *Z?M? *\( *(?P<first>{_SIGNED}) +(?P<second>{_SIGNED})(?: +{_SIGNED})* *\)$"
_WKT = r"(?i)^(?:SRID=(\d+);)?(?:MULTI)?(?:POINT|POLYGON) *Z?M? *\("
COMPASS = {"lat": ("N", "S"), "lon": ("E", "W")}


def is_angle(cell: str) -> bool:
    """Return whether a cell is an angle with a degree sign or a compass letter."""
    return bool(re.search("[°º˚NSEW]", cell) and re.match(_ANGLE, cell))


def could_be_angle(cell: str) -> bool:
    """Return whether a cell can be read as an angle, even as up to three bare numbers."""
    return bool(re.match(_ANGLE, cell.replace("\u2212", "-")))


def is_wkt_point(cell: str) -> bool:
    return bool(re.match(_WKT_POINT, cell))


def axis_of(cell: str) -> str | None:
    """Return `lat` or `lon`, if the cell's compass letter tells which it is."""
    match = re.match(_ANGLE, cell)
    letter = match and (match["before"] or match["after"])
    return next((axis for axis, letters in COMPASS.items() if letter in letters), None)


def is_wkt(cell: str) -> bool:
    """Return whether a cell starts as the WKT of one or more points or polygons does."""
    return bool(re.match(_WKT, cell))


def wkt_srid(cell: str) -> int | None:
    """Return the number of the reference system that a cell of extended WKT states, if it states one."""
    match = re.match(_WKT, cell)
    if match and match[1]:
        return int(match[1])
    return None


def split_pair(cell: str) -> tuple[str, str] | None:
    """Return the text of the two coordinates in a cell, or None if it is not a pair."""
    if is_number(cell):  # 44,5 is one number.
        return None
    if match := re.match(_PAIR, cell):
        return match["first"], match["second"]
    match = re.match(_ANGLE_PAIR, cell)
    if match is None:
        return None
    halves = (match["first"].strip(), match["second"].strip())
    if {axis_of(half) for half in halves} == set(COMPASS):
        return halves
    return None


def split_pairs(texts: Any, wkt: bool = False) -> tuple[Any, Any]:
    """Return the first and the second coordinate of each cell, as Arrow text. With `wkt` the cells are WKT points."""
    if wkt:
        patterns = [_WKT_POINT]
    else:
        patterns = [_PAIR, _ANGLE_PAIR]
    found = [pc.extract_regex(texts, pattern) for pattern in patterns]
    pairs = min(found, key=lambda pairs: pairs.null_count)
    _refuse(pc.is_null(pairs), "is not a pair of coordinates; write it as the others are")
    first, second = (pc.utf8_trim_whitespace(pc.struct_field(pairs, name)) for name in ("first", "second"))
    return first, second


def read_angles(texts: Any, axis: str) -> Floats:
    """Return Arrow text as degrees, NaN where it is empty. `axis` is `lat` or `lon`."""
    empty = pc.equal(texts, "")
    parts = pc.extract_regex(pc.replace_substring(pc.if_else(empty, "0", texts), "\u2212", "-"), _ANGLE)
    _refuse(pc.is_null(parts), "is not a number or an angle; correct it")

    def number(name: str) -> Floats:
        text = pc.replace_substring(pc.struct_field(parts, name), ",", ".")
        return np.asarray(pc.if_else(pc.equal(text, ""), "0", text).cast(pa.float64()).to_numpy())

    def among(column: Any, *values: str) -> Any:
        return np.asarray(pc.is_in(column, pa.array(values)).to_numpy())

    letter = pc.binary_join_element_wise(pc.struct_field(parts, "before"), pc.struct_field(parts, "after"), "")
    positive, negative = COMPASS[axis]
    minus = among(pc.struct_field(parts, "sign"), "-")
    minutes = number("minutes")
    seconds = number("seconds")
    _refuse(~among(letter, "", positive, negative), f"has a letter other than {positive} or {negative}; correct it")
    _refuse(minus & among(letter, positive), f"has both a minus and {positive}; keep one")
    _refuse((minutes > 60) | (seconds > 60), "has more than 60 minutes or seconds; correct it")
    degrees = (number("degrees") + minutes / 60 + seconds / 3600) * np.where(minus | among(letter, negative), -1, 1)
    return np.where(empty.to_numpy(), np.nan, degrees)


def _refuse(wrong: Any, cause: str) -> None:
    """Raise `Unreadable` at the first row that is `wrong`, which is a NumPy or an Arrow mask."""
    if not isinstance(wrong, np.ndarray):
        wrong = wrong.to_numpy()
    rows = np.flatnonzero(wrong)
    if len(rows):
        raise Unreadable(int(rows[0]), cause)
