"""Costs that are written with their units: `00:24:00`, `1h 6 min`, `PT24M`, `850 m`. Durations become minutes."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuge.arrays import Floats
from gpuge.readers.tables.numbers import MISSING, Unreadable, is_number

HOURS_FIRST, MINUTES_FIRST = CLOCKS = ("h:mm", "mm:ss")  # What two numbers and a colon can mean.
FULL_CLOCK = "h:mm:ss"
SHORT_CLOCK = "?:??"

_SPELLINGS = {
    "d": "d day days",
    "h": "h hr hrs hour hours std",
    "min": "min mins minute minutes mn",
    "s": "s sec secs second seconds",
    "m": "m",  # Minutes beside other units of time, and otherwise metres.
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
_HOURS_AND_BARE_MINUTES = re.compile(r"\d+ ?h ?[0-5]\d")  # 1h06.


class Measured(NamedTuple):
    values: Floats  # NaN where a cell is missing.
    unit: str
    clocks: set[str]  # The forms of clock among the cells.


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def is_measure(cell: str) -> bool:
    return is_clock(cell) or bool(_terms(cell))


def _terms(cell: str) -> list[tuple[str, str]]:
    """Numbers, still as text, and their units. None if the cell is anything else."""
    text = " ".join(cell.lower().split())
    if re.fullmatch(r"p(\d+d)?t\d.*", text):  # ISO 8601.
        text = text[1:].replace("t", "").replace("m", "min")
    elif _HOURS_AND_BARE_MINUTES.fullmatch(text):
        text += "min"
    terms = _TERM.findall(text)
    if _TERM.sub("", text) or not all(unit in _UNITS and is_number(number) for number, unit in terms):
        return []
    return [(number, _UNITS[unit]) for number, unit in terms]


def _clock_terms(match: re.Match[str], clock: str) -> tuple[float, str]:
    """Its seconds, and its form."""
    days, first, second, third = (int(part or 0) for part in match.groups()[:4])
    fraction = float((match[5] or "0").replace(",", "."))
    if match[4] is not None:
        return 86400 * days + 3600 * first + 60 * second + third + fraction, FULL_CLOCK
    if match[5] is not None:  # Only seconds have a fraction.
        return 60 * first + second + fraction, MINUTES_FIRST
    return 86400 * days + (60 * first + second) * (60 if clock == HOURS_FIRST else 1), SHORT_CLOCK


def read_measures(texts: Any, clock: str, to_floats: Callable[[Any], Floats]) -> Measured:
    """From trimmed Arrow text. `to_floats` reads the numbers in it, all together, so that they share a decimal mark."""
    distinct = pc.unique(texts)
    codes = pc.index_in(texts, distinct).to_numpy()
    cells = distinct.to_pylist()
    seconds = np.zeros(len(cells))
    clocks = set()
    owners = []
    numbers = []
    units = []
    for at, cell in enumerate(cells):
        if cell.lower() in MISSING:
            seconds[at] = np.nan
        elif match := _CLOCK.fullmatch(cell):
            seconds[at], form = _clock_terms(match, clock)
            clocks.add(form)
        else:
            for number, unit in _terms(cell) or [(cell, "")]:
                owners.append(at)
                numbers.append(number)
                units.append(unit)

    def refuse(term: int, cause: str) -> Unreadable:
        return Unreadable(int(np.argmax(codes == owners[term])), cause)

    try:
        amounts = to_floats(pa.chunked_array([pa.array(numbers, pa.string())])) if numbers else np.zeros(0)
    except Unreadable as fault:
        raise refuse(*fault.args) from None
    seen = set(units) - {""}
    timed = bool(clocks or seen - _METRES.keys())
    sizes: dict[str, Any] = _SECONDS if timed else _METRES
    unit = "min" if timed else "km" if len(seen) != 1 else next(iter(seen))
    for term, own in enumerate(units):
        if own and own not in sizes:
            raise refuse(term, "is a length among times; give all costs in one kind of unit")
        if not own and amounts[term] > 0 and (clocks or seen != {unit}):
            raise refuse(term, "has no unit, though other costs have; add one")
    if clocks or seen != {unit}:
        amounts = amounts * [sizes[own or unit] for own in units]
        values = (seconds + np.bincount(np.array(owners, int), amounts, len(cells))) / sizes[unit]
    else:
        values = seconds + np.bincount(np.array(owners, int), amounts, len(cells))
    return Measured(values[codes], "minutes" if timed else unit, clocks)
