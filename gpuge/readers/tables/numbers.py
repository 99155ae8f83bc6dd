"""Numbers as people write them: either decimal mark, thousands separators, currency signs, Arabic digits."""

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
_WORTH_THREADS = 100_000  # Cells, which take a few milliseconds.
EITHER_MARK = "could be thousands or a decimal"

_GROUPERS = r"[ '\x{a0}\x{2009}\x{202f}\x{2019}\x{66c}]"
_FOREIGN = {chr(zero + digit): str(digit) for zero in (0x660, 0x6F0, 0xFF10) for digit in range(10)}
_FOREIGN |= {"\u066b": ".", "\uff0e": ".", "\u2212": "-"}
_TO_OWN = str.maketrans(_FOREIGN)

# For both Python's `re` and Arrow's RE2. U+20A0 to U+20C0 are Unicode's currency symbols.
_SIGN = "[A-Z]{0,2}[$\xa2\xa3\xa5\u0e3f\u20a0-\u20c0%]|USD|EUR|GBP|CHF|kr\\.?|z\u0142|kg"
_SIGNED = f"^(?P<minus>-?)(?P<before>{_SIGN})?[ \xa0]*(?P<number>.*?)[ \xa0]*(?P<after>{_SIGN})?$"


def _form(mark: str, other: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(\{other}\d{{3}})+|[1-9]\d?(\{other}\d\d)+\{other}\d{{3}}"  # The second is India's.
    return rf"^[+-]?((\d+|{grouped})(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?$"


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}
_COMPILED_FORMS = {mark: re.compile(form, re.ASCII) for mark, form in _FORMS.items()}
_PLAINEST = re.compile(r"\d+(\.\d+)?", re.ASCII)


class Unreadable(Exception):
    """Its arguments are a row and what is wrong there."""


def _marks(cell: str) -> list[str]:
    """The decimal marks under which a cell is a number."""
    return [mark for mark, form in _COMPILED_FORMS.items() if form.match(cell)]


def is_number(cell: str) -> bool:
    if _PLAINEST.fullmatch(cell):
        return True
    return bool(_marks(re.sub(r"(?<=\d)[\s'\u2019\u066c](?=\d{3})", "", cell.translate(_TO_OWN))))


def is_amount(cell: str) -> bool:
    """A number, with or without a currency or per cent sign."""
    if is_number(cell):
        return True
    match = re.match(_SIGNED, cell)
    return bool(match and (match["before"] or match["after"]) and is_number(match["number"]))


def is_doubtful(cell: str) -> bool:
    """Like 1.234, which is a thousand times more in Germany."""
    return len(_marks(cell)) == 2 and ("." in cell or "," in cell)


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if the cells show one and only one."""
    marked = (cell for cell in cells if "." in cell or "," in cell)
    shown = {marks[0] for cell in marked if len(marks := _marks(cell)) == 1 and not re.match(r"0\d", cell)}
    if len(shown) == 1:
        return shown.pop()
    return None


def plain_floats(column: Any, sample: list[str]) -> Floats | None:
    """The quick way, for a column that reads as it stands and leaves no doubt."""
    values, ends = np.empty(len(column)), np.cumsum([len(chunk) for chunk in column.chunks])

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
    """It may also say so of a slice whose neighbours have one, which only costs time."""
    buffers = (chunk.buffers()[2] for chunk in column.chunks)
    return any((np.frombuffer(letters, np.uint8) == ord(".")).any() for letters in buffers if letters)


def parse(
    texts: Any, decimal: str | None, separator: str | None, elsewhere: Callable[[], str | None], small: bool
) -> tuple[Floats, str | None]:
    """Trimmed text to floats, NaN where missing; and a note if a doubt was settled by convention.

    `elsewhere` gives the mark that other columns show. `small` says that no value can reach 1,000.
    """
    missing = pc.is_in(pc.utf8_lower(texts), pa.array(sorted(MISSING)))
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
    marks = [mark for mark, row in faults.items() if row < 0]
    note = None
    if not marks:
        row = max(faults.values())
        if is_amount(cell := texts[row].as_py()) and not is_number(cell):
            if not cell.endswith(("%", "kg")):  # Money seldom has three decimals, whatever the other columns have.
                separator = ";" if "." in cell else ","
                return parse(_without_signs(texts.fill_null("")), decimal, separator, lambda: None, small)
            return parse(_without_signs(texts.fill_null("")), decimal, separator, elsewhere, small)
        mixed = is_number(texts[row].as_py())
        raise Unreadable(
            row, "has another decimal mark than its column; use one" if mixed else "is not a number; correct it"
        )
    mark = marks[0]
    if len(marks) == 2 and (row := pc.index(pc.match_substring_regex(texts, "[.,]"), True).as_py()) >= 0:
        cell = texts[row].as_py()
        mark, note = _settle(texts, cell, separator, "," if small and "," in cell else "." if small else elsewhere())
        if not mark:
            raise Unreadable(row, EITHER_MARK)
    texts = pc.replace_substring(pc.replace_substring(texts, ".,".replace(mark, ""), ""), ",", ".")
    return np.array(texts.cast(pa.float64()).to_numpy(), np.float64), note


def stray_thousands(texts: Any, values: Floats) -> str | None:
    """A cell such as 1.200 that was read as a decimal, where all fractions are like it and the rest are hundreds."""
    fractional = np.nan_to_num(values, posinf=0, neginf=0) % 1 > 0
    if not fractional.any() or not (values[~fractional] >= 100).any() or values[fractional].max() >= 100:
        return None
    cells = texts.filter(fractional)
    if pc.all(pc.match_substring_regex(cells, r"^[1-9]\d?[.,]\d{3}$")).as_py():
        return str(cells[0].as_py())
    return None


def _without_signs(texts: Any) -> Any:
    """All must have one sign. A bare number may stand among sums of money, but not among percentages."""
    parts = pc.extract_regex(pc.replace_substring(texts, "\n", " "), _SIGNED)
    minus, before, number, after = (pc.struct_field(parts, name) for name in ("minus", "before", "number", "after"))
    signs = pc.binary_join_element_wise(before, after, "")
    sign = next(filter(None, pc.unique(signs).to_pylist()))
    allowed = pa.array([sign] if sign == "%" else [sign, ""])
    if (row := pc.index(pc.or_(pc.is_in(signs, allowed), pc.equal(texts, "")), False).as_py()) >= 0:
        raise Unreadable(row, f"is not in {sign} as others in its column are; give all in one unit")
    return pc.binary_join_element_wise(minus, number, "")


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
