"""Coordinates that are more than a number: degrees with minutes or a compass letter, two in a cell, and WKT."""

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
    """With a degree sign or a compass letter."""
    return bool(re.search("[°º˚NSEW]", cell) and re.match(_ANGLE, cell))


def could_be_angle(cell: str) -> bool:
    """Also as three bare numbers."""
    return bool(re.match(_ANGLE, cell.replace("\u2212", "-")))


def is_wkt_point(cell: str) -> bool:
    return bool(re.match(_WKT_POINT, cell))


def axis_of(cell: str) -> str | None:
    """`lat` or `lon`, if the cell's compass letter tells."""
    match = re.match(_ANGLE, cell)
    letter = match and (match["before"] or match["after"])
    return next((axis for axis, letters in COMPASS.items() if letter in letters), None)


def is_wkt(cell: str) -> bool:
    return bool(re.match(_WKT, cell))


def wkt_srid(cell: str) -> int | None:
    match = re.match(_WKT, cell)
    if match and match[1]:
        return int(match[1])
    return None


def split_pair(cell: str) -> tuple[str, str] | None:
    if is_number(cell):  # 44,5 is one number.
        return None
    if match := re.match(_PAIR, cell):
        return match["first"], match["second"]
    match = re.match(_ANGLE_PAIR, cell)
    halves = (match["first"].strip(), match["second"].strip()) if match else None
    if halves and {axis_of(half) for half in halves} == set(COMPASS):
        return halves
    return None


def split_pairs(texts: Any, wkt: bool = False) -> tuple[Any, Any]:
    """Arrow text to the text of each cell's first and second coordinate."""
    found = [pc.extract_regex(texts, pattern) for pattern in ((_WKT_POINT,) if wkt else (_PAIR, _ANGLE_PAIR))]
    pairs = min(found, key=lambda pairs: pairs.null_count)
    _refuse(pc.is_null(pairs), "is not a pair of coordinates; write it as the others are")
    first, second = (pc.utf8_trim_whitespace(pc.struct_field(pairs, name)) for name in ("first", "second"))
    return first, second


def read_angles(texts: Any, axis: str) -> Floats:
    """Arrow text to degrees, NaN where it is empty. `axis` is `lat` or `lon`."""
    empty = pc.equal(texts, "")
    parts = pc.extract_regex(pc.replace_substring(pc.if_else(empty, "0", texts), "\u2212", "-"), _ANGLE)
    _refuse(pc.is_null(parts), "is not a number or an angle; correct it")

    def number(name: str) -> Floats:
        text = pc.replace_substring(pc.struct_field(parts, name), ",", ".")
        return np.asarray(pc.if_else(pc.equal(text, ""), "0", text).cast(pa.float64()).to_numpy())

    def among(column: Any, *values: str) -> Any:
        return np.asarray(pc.is_in(column, pa.array(values)).to_numpy())

    letter = pc.binary_join_element_wise(pc.struct_field(parts, "before"), pc.struct_field(parts, "after"), "")
    ahead, behind = COMPASS[axis]
    minus = among(pc.struct_field(parts, "sign"), "-")
    minutes = number("minutes")
    seconds = number("seconds")
    _refuse(~among(letter, "", ahead, behind), f"has a letter other than {ahead} or {behind}; correct it")
    _refuse(minus & among(letter, ahead), f"has both a minus and {ahead}; keep one")
    _refuse((minutes > 60) | (seconds > 60), "has more than 60 minutes or seconds; correct it")
    degrees = (number("degrees") + minutes / 60 + seconds / 3600) * np.where(minus | among(letter, behind), -1, 1)
    return np.where(empty.to_numpy(), np.nan, degrees)


def _refuse(wrong: Any, cause: str) -> None:
    if len(rows := np.flatnonzero(wrong if isinstance(wrong, np.ndarray) else wrong.to_numpy())):
        raise Unreadable(int(rows[0]), cause)
