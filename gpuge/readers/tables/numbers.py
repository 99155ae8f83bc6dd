"""Parses numbers as people write them: either decimal mark, thousands separators, currency signs, Arabic digits."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuge.arrays import Floats
from gpuge.threads import in_parallel

_SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
_ABSENT = ("", "na", "<na>", "n/a", "nan", "nat", "null", "<null>", "none")
MISSING = frozenset((*_ABSENT, *_SPREADSHEET_ERRORS, "inf", "+inf", "infinity", "\u221e"))
MARKS = {"point": ".", "comma": ","}
_WORTH_THREADS = 100_000  # This many cells take a few milliseconds to convert.
EITHER_MARK = "could be thousands or a decimal"

_GROUPERS = r"[ '\x{a0}\x{2009}\x{202f}\x{2019}\x{66c}]"
_FOREIGN = {chr(zero + digit): str(digit) for zero in (0x660, 0x6F0, 0xFF10) for digit in range(10)}
_FOREIGN |= {"\u066b": ".", "\uff0e": ".", "\u2212": "-"}
_TO_ASCII = str.maketrans(_FOREIGN)

# These patterns are for both Python's `re` and Arrow's RE2. U+20A0 to U+20C0 are Unicode's currency symbols.
_SIGN = "[A-Z]{0,2}[$\xa2\xa3\xa5\u0e3f\u20a0-\u20c0%]|USD|EUR|GBP|CHF|kr\\.?|z\u0142|kg"
_SIGNED = f"^(?P<minus>-?)(?P<before>{_SIGN})?[ \xa0]*(?P<number>.*?)[ \xa0]*(?P<after>{_SIGN})?$"


def _form(mark: str, other: str) -> str:
    """Return the pattern of a number with the decimal `mark`, whose thousands may be separated by the `other`."""
    grouped = rf"[1-9]\d{{0,2}}(\{other}\d{{3}})+|[1-9]\d?(\{other}\d\d)+\{other}\d{{3}}"  # The second is India's.
    return rf"^[+-]?((\d+|{grouped})(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?$"


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}
_COMPILED_FORMS = {mark: re.compile(form, re.ASCII) for mark, form in _FORMS.items()}
_PLAINEST = re.compile(r"\d+(\.\d+)?", re.ASCII)


class Unreadable(Exception):
    """A cell cannot be read. The arguments are its row, and a complaint in the form "cause; advice"."""


def _marks(cell: str) -> list[str]:
    """Return the decimal marks under which a cell is a number."""
    return [mark for mark, form in _COMPILED_FORMS.items() if form.match(cell)]


def is_number(cell: str) -> bool:
    """Return whether a cell is a number under either decimal mark."""
    if _PLAINEST.fullmatch(cell):
        return True
    return bool(_marks(re.sub(r"(?<=\d)[\s'\u2019\u066c](?=\d{3})", "", cell.translate(_TO_ASCII))))


def is_amount(cell: str) -> bool:
    """Return whether a cell is a number, with or without a currency sign, a per cent sign or `kg`."""
    if is_number(cell):
        return True
    match = re.match(_SIGNED, cell)
    return bool(match and (match["before"] or match["after"]) and is_number(match["number"]))


def is_doubtful(cell: str) -> bool:
    """Return whether a cell's value depends on the decimal mark, as 1.234 is a thousand times more in Germany."""
    return len(_marks(cell)) == 2 and ("." in cell or "," in cell)


def evident_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark, if the cells show one and only one."""
    marked = (cell for cell in cells if "." in cell or "," in cell)
    shown = {marks[0] for cell in marked if len(marks := _marks(cell)) == 1 and not re.match(r"0\d", cell)}
    if len(shown) == 1:
        return shown.pop()
    return None


def plain_floats(column: Any, sample: list[str]) -> Floats | None:
    """Return a column of text as floats by a plain cast, or None if that fails or its points could mark thousands.

    This is the quick way. `sample` holds the column's first cells.
    """
    values = np.empty(len(column))
    ends = np.cumsum([len(chunk) for chunk in column.chunks])

    def cast(at: int) -> None:
        chunk = column.chunk(at)
        values[ends[at] - len(chunk) : ends[at]] = chunk.cast(pa.float64()).to_numpy(zero_copy_only=False)

    try:
        if len(column) < _WORTH_THREADS:
            values = np.array(column.cast(pa.float64()).to_numpy(), np.float64)
        else:
            in_parallel(cast, range(column.num_chunks))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None
    if evident_mark(sample) != "." and _has_point(column):
        return None
    return values


def _has_point(column: Any) -> bool:
    """Return whether a column of text has a full stop anywhere.

    It may also say so of a slice whose neighbours have one, which only costs time.
    """
    buffers = (chunk.buffers()[2] for chunk in column.chunks)
    return any((np.frombuffer(letters, np.uint8) == ord(".")).any() for letters in buffers if letters)


def parse(
    texts: Any, decimal: str | None, separator: str | None, elsewhere: Callable[[], str | None], small: bool
) -> tuple[Floats, str | None]:
    """Return trimmed Arrow text as floats, NaN where missing, and a note if a doubt was settled by convention.

    `decimal` is the mark that the user set, and `separator` is the one between the file's cells. `elsewhere` gives the
    mark that other columns show. `small` says that no value can reach 1,000.
    """
    texts = _normalised(texts)
    first_misfits = {
        mark: pc.index(pc.match_substring_regex(texts, _FORMS[mark]), False).as_py() for mark in decimal or _FORMS
    }
    marks = [mark for mark, row in first_misfits.items() if row < 0]
    if not marks:
        row = max(first_misfits.values())
        cell = texts[row].as_py()
        if is_number(cell):
            raise Unreadable(row, "has another decimal mark than its column; use one")
        if not is_amount(cell):
            raise Unreadable(row, "is not a number; correct it")
        bare = _without_signs(texts.fill_null(""))
        if cell.endswith(("%", "kg")):
            return parse(bare, decimal, separator, elsewhere, small)
        # Money seldom has three decimals, whatever the other columns have. So they are not consulted, and the
        # separator is one under which the cell's mark is not presumed to be a decimal.
        if "." in cell:
            return parse(bare, decimal, ";", lambda: None, small)
        return parse(bare, decimal, ",", lambda: None, small)
    mark = marks[0]
    note = None
    if len(marks) == 2 and (row := pc.index(pc.match_substring_regex(texts, "[.,]"), True).as_py()) >= 0:
        cell = texts[row].as_py()
        if small and "," in cell:
            mark = ","
        elif small:
            mark = "."
        elif evident := elsewhere():
            mark = evident
        else:
            mark, note = _conventional_mark(texts, cell, separator)
        if not mark:
            raise Unreadable(row, EITHER_MARK)
    thousands_separator = ".,".replace(mark, "")
    texts = pc.replace_substring(pc.replace_substring(texts, thousands_separator, ""), ",", ".")
    return np.array(texts.cast(pa.float64()).to_numpy(), np.float64), note


def _normalised(texts: Any) -> Any:
    """Return the text with ASCII digits, no spaces or apostrophes between thousands, and nulls where it is missing."""
    missing = pc.is_in(pc.utf8_lower(texts), pa.array(sorted(MISSING)))
    if not pc.all(pc.string_is_ascii(texts)).as_py():
        for foreign, replacement in _FOREIGN.items():
            texts = pc.replace_substring(texts, foreign, replacement)
    if pc.any(pc.match_substring_regex(texts, _GROUPERS)).as_py():
        for _ in range(2):  # Neighbouring groups overlap in a match.
            texts = pc.replace_substring_regex(texts, rf"(\d){_GROUPERS}(\d{{3}})", r"\1\2")
    return pc.if_else(missing, pa.scalar(None, pa.string()), texts)


def stray_thousands(texts: Any, values: Floats) -> str | None:
    """Return a cell such as 1.200 that was read as a decimal but could be thousands, or None if there is none.

    That is so where all the fractions are written like it, and some of the whole numbers are 100 or more.
    """
    fractional = np.nan_to_num(values, posinf=0, neginf=0) % 1 > 0
    if not fractional.any() or not (values[~fractional] >= 100).any() or values[fractional].max() >= 100:
        return None
    cells = texts.filter(fractional)
    if pc.all(pc.match_substring_regex(cells, r"^[1-9]\d?[.,]\d{3}$")).as_py():
        return str(cells[0].as_py())
    return None


def _without_signs(texts: Any) -> Any:
    """Return the text without its currency or per cent signs, which must all be the same.

    A bare number may stand among sums of money, but not among percentages.
    """
    parts = pc.extract_regex(pc.replace_substring(texts, "\n", " "), _SIGNED)
    minus, before, number, after = (pc.struct_field(parts, name) for name in ("minus", "before", "number", "after"))
    signs = pc.binary_join_element_wise(before, after, "")
    sign = next(filter(None, pc.unique(signs).to_pylist()))
    allowed = [sign]
    if sign != "%":
        allowed.append("")
    row = pc.index(pc.or_(pc.is_in(signs, pa.array(allowed)), pc.equal(texts, "")), False).as_py()
    if row >= 0:
        raise Unreadable(row, f"is not in {sign} as others in its column are; give all in one unit")
    return pc.binary_join_element_wise(minus, number, "")


def _conventional_mark(texts: Any, cell: str, separator: str | None) -> tuple[str, str | None]:
    """Return the decimal mark of a column in which every point or comma has three digits after it, and any note.

    `cell` is the first that has one. The mark is empty if nothing tells decimals from thousands.
    """
    if "." in cell:
        seen = "."
        other = ","
    else:
        seen = ","
        other = "."
    if seen == "." and separator != ";":
        return ".", None
    # Counts such as 950 stand beside 1.234 thousands; beside decimals they would have three places too.
    has_counts = pc.any(pc.match_substring_regex(texts, r"^\d{2,3}$")).as_py()
    if has_counts or separator == ",":
        return other, f"{cell} is read as {cell.replace(seen, '')} (problem.decimal changes that)"
    if seen == "," and separator == ";":
        return ",", f"{cell} is read as {cell.replace(',', '.')} (problem.decimal changes that)"
    return "", None
