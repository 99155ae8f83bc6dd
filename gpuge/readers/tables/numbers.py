"""Numbers as people write them: either decimal mark, thousands separators, Arabic digits."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuge.arrays import Floats

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "+inf", "infinity", "\u221e")

_GROUPERS = r"[ '\x{a0}\x{2009}\x{202f}\x{2019}\x{66c}]"
_FOREIGN = {chr(zero + digit): str(digit) for zero in (0x660, 0x6F0, 0xFF10) for digit in range(10)}
_FOREIGN |= {"\u066b": ".", "\uff0e": ".", "\u2212": "-"}


def _form(mark: str, other: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(\{other}\d{{3}})+|[1-9]\d?(\{other}\d\d)+\{other}\d{{3}}"  # The second is India's.
    return rf"^[+-]?((\d+|{grouped})(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?$"


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}


class Unreadable(Exception):
    """Its arguments are a row and what is wrong there."""


def _marks(cell: str) -> list[str]:
    """The decimal marks under which a cell is a number."""
    return [mark for mark, form in _FORMS.items() if re.match(form, cell, re.ASCII)]


def is_number(cell: str) -> bool:
    return bool(_marks(re.sub(r"(?<=\d)[\s'\u2019\u066c](?=\d{3})", "", cell.translate(str.maketrans(_FOREIGN)))))


def is_doubtful(cell: str) -> bool:
    """Like 1.234, which is a thousand times more in Germany."""
    return len(_marks(cell)) == 2 and ("." in cell or "," in cell)


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if the cells show one and only one."""
    shown = {marks[0] for cell in cells if len(marks := _marks(cell)) == 1 and not re.match(r"0\d", cell)}
    return shown.pop() if len(shown) == 1 else None


def plain_floats(column: Any, sample: list[str]) -> Floats | None:
    """The quick way, for a column that reads as it stands and leaves no doubt."""
    try:
        values = column.cast(pa.float64())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None
    if not pa.types.is_string(column.type):
        return None
    if evident_mark(sample) != "." and pc.any(pc.match_substring(column, ".")).as_py():
        return None
    return np.array(values.to_numpy(), np.float64)


def parse(
    texts: Any, decimal: str | None, separator: str | None, elsewhere: Callable[[], str | None], small: bool
) -> tuple[Floats, str | None]:
    """Trimmed text to floats, NaN where missing; and a note if a doubt was settled by convention.

    `elsewhere` gives the mark that other columns show. `small` says that no value can reach 1,000.
    """
    missing = pc.is_in(pc.utf8_lower(texts), pa.array(MISSING))
    if not pc.all(pc.string_is_ascii(texts)).as_py():
        for foreign, own in _FOREIGN.items():
            texts = pc.replace_substring(texts, foreign, own)
    if pc.any(pc.match_substring_regex(texts, _GROUPERS)).as_py():
        for _ in range(2):  # Neighbouring groups overlap in a match.
            texts = pc.replace_substring_regex(texts, rf"(\d){_GROUPERS}(\d{{3}})", r"\1\2")
    texts = pc.if_else(missing, pa.scalar(None, pa.string()), texts)
    faults = {
        mark: pc.index(pc.match_substring_regex(texts, _FORMS[mark]), False).as_py() for mark in decimal or _FORMS
    }
    marks, note = [mark for mark, row in faults.items() if row < 0], None
    if not marks:
        row = max(faults.values())
        mixed = is_number(texts[row].as_py())
        raise Unreadable(
            row, "has another decimal mark than its column; use one" if mixed else "is not a number; correct it"
        )
    mark = marks[0]
    if len(marks) == 2 and (row := pc.index(pc.match_substring_regex(texts, "[.,]"), True).as_py()) >= 0:
        cell = texts[row].as_py()
        mark, note = _settle(texts, cell, separator, "," if small and "," in cell else "." if small else elsewhere())
        if not mark:
            raise Unreadable(row, "could be thousands or a decimal; set problem.decimal=point or comma")
    texts = pc.replace_substring(pc.replace_substring(texts, ".,".replace(mark, ""), ""), ",", ".")
    return np.array(texts.cast(pa.float64()).to_numpy(), np.float64), note


def _settle(texts: Any, cell: str, separator: str | None, evident: str | None) -> tuple[str, str | None]:
    """Every separator in the column has three digits after it. Gives no mark if nothing tells what they are."""
    if evident:
        return evident, None
    seen, other = (".", ",") if "." in cell else (",", ".")
    if seen == "." and separator != ";":
        return ".", None
    # Counts such as 950 stand beside 1.234 thousands; beside decimals they would have their own three places.
    counts = pc.any(pc.match_substring_regex(texts, r"^\d{2,3}$")).as_py()
    if counts or separator == ",":
        return other, f"{cell} is read as {cell.replace(seen, '')} (problem.decimal changes that)"
    if seen == "," and separator == ";":
        return ",", f"{cell} is read as {cell.replace(',', '.')} (problem.decimal changes that)"
    return "", None
