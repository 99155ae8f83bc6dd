"""Reads costs that are written with units: `00:24:00`, `1h 6 min`, `PT24M`, `850 m`. Durations become minutes."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuge.arrays import Floats
from gpuge.readers.tables.numbers import MISSING, Unreadable, is_number

HOURS_FIRST = "h:mm"
MINUTES_FIRST = "mm:ss"
CLOCKS = (HOURS_FIRST, MINUTES_FIRST)  # Two numbers and a colon can mean either.
FULL_CLOCK = "h:mm:ss"
SHORT_CLOCK = "?:??"

_SPELLINGS = {
    "d": "d day days",
    "h": "h hr hrs hour hours std",
    "min": "min mins minute minutes mn",
    "s": "s sec secs second seconds",
    "m": "m",  # This is minutes beside other units of time, and otherwise metres.
    "metres": "metre metres meter meters",
    "km": "km kms kilometre kilometres kilometer kilometers",
    "mi": "mi mile miles",
    "ft": "ft feet",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_SECONDS = {"d": 86400, "h": 3600, "min": 60, "m": 60, "s": 1}
_METRES = {"m": 1, "metres": 1, "km": 1000, "mi": 1609.344, "ft": 0.3048}

_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?")
_TERM = re.compile(r"(\d[\d.,]*) ?([a-z]+)\.?,? ?")
_HOURS_AND_BARE_MINUTES = re.compile(r"\d+ ?h ?[0-5]\d")  # An example is 1h06.


class Measured(NamedTuple):
    """Costs in one unit."""

    values: Floats
    """These are NaN where a cell is missing."""
    unit: str
    clocks: set[str]
    """These are the forms of clock among the cells."""


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def is_measure(cell: str) -> bool:
    """Return whether a cell is a clock time, or numbers with units of time or length."""
    return is_clock(cell) or bool(_terms(cell))


def _terms(cell: str) -> list[tuple[str, str]]:
    """Return a cell's numbers, still as text, each with its unit. The list is empty if the cell is anything else."""
    text = " ".join(cell.lower().split())
    if re.fullmatch(r"p(\d+d)?t\d.*", text):  # This is a duration of ISO 8601.
        text = text[1:].replace("t", "").replace("m", "min")
    elif _HOURS_AND_BARE_MINUTES.fullmatch(text):
        text += "min"
    terms = _TERM.findall(text)
    if _TERM.sub("", text) or not all(unit in _UNITS and is_number(number) for number, unit in terms):
        return []
    return [(number, _UNITS[unit]) for number, unit in terms]


def _clock_seconds(match: re.Match[str], clock: str) -> tuple[float, str]:
    """Return the seconds in a clock time, and its form. `clock` says what two numbers and a colon mean."""
    days, first, second, third = (int(part or 0) for part in match.groups()[:4])
    fraction = float((match[5] or "0").replace(",", "."))
    if match[4] is not None:
        return 86400 * days + 3600 * first + 60 * second + third + fraction, FULL_CLOCK
    if match[5] is not None:  # Only seconds have a fraction.
        return 60 * first + second + fraction, MINUTES_FIRST
    if clock == HOURS_FIRST:
        return 86400 * days + 3600 * first + 60 * second, SHORT_CLOCK
    return 86400 * days + 60 * first + second, SHORT_CLOCK


def read_measures(texts: Any, clock: str, to_floats: Callable[[Any], Floats]) -> Measured:
    """Return trimmed Arrow text as costs: in minutes, in the only unit of length that it has, or else in kilometres.

    A cell is a clock time or a sum of terms, each a number and a unit. `to_floats` reads the numbers of all terms
    together, so that they share a decimal mark. `clock` is one of the `CLOCKS`.
    """
    distinct = pc.unique(texts)
    codes = pc.index_in(texts, distinct).to_numpy()
    cells = distinct.to_pylist()
    clock_seconds = np.zeros(len(cells))
    clocks = set()
    term_cells = []
    term_numbers = []
    term_units = []
    for at, cell in enumerate(cells):
        if cell.lower() in MISSING:
            clock_seconds[at] = np.nan
        elif match := _CLOCK.fullmatch(cell):
            clock_seconds[at], form = _clock_seconds(match, clock)
            clocks.add(form)
        else:
            for number, term_unit in _terms(cell) or [(cell, "")]:
                term_cells.append(at)
                term_numbers.append(number)
                term_units.append(term_unit)

    def refuse(term: int, cause: str) -> Unreadable:
        first_row = int(np.argmax(codes == term_cells[term]))
        return Unreadable(first_row, cause)

    amounts = np.zeros(0)
    if term_numbers:
        try:
            amounts = to_floats(pa.chunked_array([pa.array(term_numbers, pa.string())]))
        except Unreadable as fault:
            raise refuse(*fault.args) from None
    seen = set(term_units) - {""}
    is_time = bool(clocks or seen - _METRES.keys())
    unit, sizes = _common_unit(seen, is_time)
    needs_converting = bool(clocks) or seen != {unit}
    for term, term_unit in enumerate(term_units):
        if term_unit and term_unit not in sizes:
            raise refuse(term, "is a length among times; give all costs in one kind of unit")
        if not term_unit and amounts[term] > 0 and needs_converting:
            raise refuse(term, "has no unit, though other costs have; add one")
    if needs_converting:
        amounts = amounts * [sizes[term_unit or unit] for term_unit in term_units]
    values = clock_seconds + np.bincount(np.array(term_cells, int), amounts, len(cells))
    if needs_converting:
        values = values / sizes[unit]
    if is_time:
        return Measured(values[codes], "minutes", clocks)
    return Measured(values[codes], unit, clocks)


def _common_unit(seen: set[str], is_time: bool) -> tuple[str, dict[str, Any]]:
    """Return the unit to which all costs are converted, and the size of each unit of its kind."""
    if is_time:
        return "min", _SECONDS
    if len(seen) == 1:
        return next(iter(seen)), _METRES
    return "km", _METRES
