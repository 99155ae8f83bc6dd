"""The evidence that a row or a column of a wide table is no place: a summary, an ID, a weight or a code."""

from bisect import bisect_left
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

import gpuge.readers.vocabulary as words
from gpuge.arrays import Floats
from gpuge.readers.costs.lines import FIRST_CELLS, Lines, without_placeholders
from gpuge.readers.costs.summaries import FIRST, LAST, find_summaries, may_be_summary, quantiles
from gpuge.readers.names import family, has_word, names_a_code, plain, says_only
from gpuge.readers.patterns import counts_rows, is_whole

# Two distances from one place differ by no more than the way round through another, which is at most twice its longest.
# Roads and timetables are not quite so.
_DETOUR = 3
_ENOUGH_CELLS = 20  # For a table's own scale to be known well.
# The ratio of medians from which a line is asked about.
_OTHER_SCALE = 5
_OTHER_SCALE_IN_FEW = 25
_FAR = 10  # That from which a line that could be a remote place is pointed out.
_ENOUGH_POSITIONS = 5  # For a line to be small throughout, or whole throughout, by more than chance.
_ID_FILLERS = (*words.FROM_WORDS, *words.TO_WORDS, *words.DISTRICTS, *words.PREMISES)


class Doubt(IntEnum):
    """How sure it is that a line is no place."""

    POSSIBLE = 1  # It is kept, with a warning.
    LIKELY = 2  # The user is asked.
    SURE = 3  # It is left out.


class Oddity(NamedTuple):
    doubt: Doubt
    evidence: str
    by_values_alone: bool = False  # Of a summary that has no name to say so.


def summaries(lines: Lines, across: Lines) -> dict[int, Oddity]:
    named = {line: _kind(lines.examined[line]) for line in lines.called_summaries if lines.alive[line]}
    positions = across.positions()
    members = lines.living
    if not positions or len(members) < 2:
        return {}
    if len(lines.examined) < len(lines.names):
        sample = lines.block(members[FIRST:-LAST], positions)
        if not named and not any(
            may_be_summary(line, sample) for line in lines.block([members[0], members[-1]], positions)
        ):
            return {}
        members = np.flatnonzero(lines.alive).tolist()
    at = {bisect_left(members, line): kind for line, kind in named.items()}
    found = {}
    for place, summary in find_summaries(lines.block(members, positions), at).items():
        doubt, verb = (Doubt.SURE, "is") if summary.sure else (Doubt.LIKELY, "could be")
        found[members[place]] = Oddity(doubt, f"it {verb} the {summary.kind} of the others", place not in at)
    return found


def _kind(name: str) -> str | None:
    """`Min total time` is a minimum."""
    return next((words.SUMMARIES[word] for word in plain(name).split() if word in words.SUMMARIES), None)


def oddities(lines: Lines, across: Lines) -> dict[int, Oddity]:
    """The strongest evidence against each line that has any."""
    members = lines.living
    positions = across.positions()
    if len(members) < 2 or not positions:
        return {}
    block = without_placeholders(lines.block(members, positions))
    found: dict[int, Oddity] = {}
    for place, oddity in (*_by_scale(block, lines.are_sites), *_by_form(block, lines.are_sites)):
        found[members[place]] = max(oddity, found.get(members[place], oddity))
    for place, line in enumerate(members):
        edge = "first" if place == 0 else "last" if place == len(members) - 1 else None
        by_values = _by_counting(lines, across, line, members) if lines.are_sites or edge else None
        by_name = _by_name(lines, line, edge, block[place])
        # Among many towns, one may have any name.
        if by_name and not lines.are_sites and not _names_an_axis(lines.examined[line]):
            most = Doubt.LIKELY if place < FIRST or place >= len(members) - LAST else Doubt.POSSIBLE
            by_name = by_name._replace(doubt=min(by_name.doubt, most))
        evidence = [own for own in (by_values, found.get(line), by_name) if own]
        if evidence:
            found[line] = max(evidence, key=lambda own: own.doubt)
        # Values and a name that agree leave no doubt, except over a weight, which may be wanted.
        if by_name and len(evidence) > 1 and names_a_code(lines.examined[line]):
            found[line] = Oddity(Doubt.SURE, evidence[0].evidence)
    return found


def _by_scale(block: Floats, are_sites: bool) -> Iterator[tuple[int, Oddity]]:
    """A remote place has large costs too, but they obey the triangle inequality."""
    count, positions = block.shape
    filled = np.count_nonzero(~np.isnan(block), axis=1)
    low, median, high = quantiles(block, (0.1, 0.5, 0.9))
    known = np.flatnonzero(filled > 0)
    if len(known) < 3 or positions < 2:
        return
    # Of the others, though a few of them may be odd as well.
    ordered = np.sort(median[known])
    small = ordered[max(1, (len(known) - 1) // 4)]
    large = ordered[min(len(known) - 2, 3 * (len(known) - 1) // 4)]
    usual_high, usual_spread = (np.sort(own[known])[(len(known) - 1) // 2] for own in (high, high - low))
    needed = _OTHER_SCALE if positions >= _ENOUGH_POSITIONS else _FAR
    if filled.sum() < _ENOUGH_CELLS:
        needed = _OTHER_SCALE_IN_FEW
    larger = [place for place in known.tolist() if median[place] >= _OTHER_SCALE * large > 0 and filled[place] > 1]
    for place in larger:
        ratio = median[place] / large
        impossible = high[place] - low[place] > _DETOUR * usual_high
        # Among the demand an odd row stands at an end. Many are costs that have been weighted already.
        placed = are_sites or ((place < FIRST or place >= count - FIRST) and ratio >= _FAR and len(larger) <= FIRST)
        if impossible and placed and ratio >= needed:
            yield place, Oddity(Doubt.LIKELY, "its numbers are on another scale than the others")
        elif (impossible or ratio >= _FAR) and (are_sites or place < FIRST or place >= count - FIRST):
            yield place, Oddity(Doubt.POSSIBLE, f"its numbers are {ratio:,.0f} times the others")
    for place in known.tolist() if are_sites and positions >= _ENOUGH_POSITIONS else ():
        tiny = _OTHER_SCALE * median[place] <= small and usual_spread > _DETOUR * np.nanmax(block[place]) > 0
        if tiny and filled[place] >= 0.9 * positions:
            yield place, Oddity(Doubt.LIKELY, "its numbers are on another scale than the others")


def _by_form(block: Floats, are_sites: bool) -> Iterator[tuple[int, Oddity]]:
    """Counts and codes are whole, where a router's costs are not."""
    filled = np.count_nonzero(block > 0, axis=1)
    fractions = np.count_nonzero(block % 1 > 0, axis=1)
    whole = np.flatnonzero((fractions == 0) & (filled >= _ENOUGH_POSITIONS)).tolist()
    if np.count_nonzero(fractions > 0.8 * filled) >= max(2, 0.6 * len(block)):
        for place in whole:
            if are_sites or place in (0, len(block) - 1):
                yield place, Oddity(Doubt.LIKELY, "it has whole numbers where the others have fractions")
    elif are_sites and len(whole) == len(block) - 1 > 2:
        for place in np.flatnonzero(fractions > 0.8 * filled).tolist():
            yield place, Oddity(Doubt.POSSIBLE, "it has fractions where the others have whole numbers")


def _by_counting(lines: Lines, across: Lines, line: int, members: list[int]) -> Oddity | None:
    """Distances along a road rise evenly too, but then those of the other lines do."""
    alive = across.alive[:FIRST_CELLS]
    # A counter is blank where it crosses another line that is no place.
    positions = np.flatnonzero(alive & np.isfinite(lines.values[line, :FIRST_CELLS])).tolist()
    own = lines.values[line, positions]
    if 2 * len(positions) <= np.count_nonzero(alive) or not counts_rows(own, 3):
        return None
    others = lines.block([other for other in members if other != line], positions)
    steps = np.abs(np.diff(others, axis=1))
    if 2 * np.count_nonzero((steps <= 1).all(axis=1) | (np.ptp(steps, axis=1) == 0)) >= len(others):
        return None
    apart = not (own.min() <= np.fmax.reduce(others, None))
    name = lines.examined[line]
    is_sibling = lines.families[family(name)] > 1
    if names_a_code(name) or (not is_sibling and (apart or len(own) >= _ENOUGH_POSITIONS - (line == members[0]))):
        return Oddity(Doubt.LIKELY, f"its numbers count from {own[0]:.0f}")
    return None


def _by_name(lines: Lines, line: int, edge: str | None, values: Floats) -> Oddity | None:
    """A name is evidence only where it stands out from the others."""
    name = lines.examined[line]
    if _names_an_axis(name):
        return _as_coordinate(lines, name)
    # `pop 2010` and `pop 2020` are a family too, but not most of the table.
    if not name or lines.families[family(name)] > (
        len(lines.examined) / 2 if has_word(name, words.WEIGHT_WORDS) else 1
    ):
        return None
    if names_a_code(name) and is_whole(values):
        plainly = says_only(name, words.CODE, _ID_FILLERS)
        return Oddity(Doubt.SURE if plainly else Doubt.LIKELY, "it is named as an ID or a code")
    if says_only(name, (*words.WEIGHT_WORDS, *words.AMOUNTS)):
        return Oddity(Doubt.LIKELY, "it is named as an amount")
    others = [other for own, other in lines.examined.items() if own != line and lines.alive[own]] if edge else []
    is_lower_case = name[0].islower() and name.islower()
    if is_lower_case and len(others) > 1 and not any(map(str.islower, others)) and any(map(str.isalpha, others[0])):
        return Oddity(Doubt.LIKELY if edge == "first" else Doubt.POSSIBLE, "it is named unlike the others")
    if lines.are_sites and has_word(name, words.WEIGHT_WORDS) and lines.families[family(name)] == 1:
        return Oddity(Doubt.POSSIBLE, "it is named as an amount")
    if edge and lines.are_sites and len(others) > 2 and len(set(map(family, others))) == 1:
        return Oddity(Doubt.POSSIBLE, "it is named unlike the others")
    return None


def _names_an_axis(name: str) -> bool:
    return says_only(name, words.COORDINATE, (*_ID_FILLERS, *words.PROJECTED))


def _as_coordinate(lines: Lines, name: str) -> Oddity | None:
    """Coordinates come in twos, beside other lines. Site X and Site Y are lettered, and Long Point is a place."""
    axes = sum(map(_names_an_axis, lines.examined.values()))
    if axes == len(lines.examined) or lines.families[family(name)] > 2:
        return None
    if axes % 2:  # Its partner may have been left out by a key.
        if has_word(name, ("long",)):
            return None
        return Oddity(Doubt.LIKELY, "it is named as a coordinate")
    plainly = has_word(name, (*words.LAT, *words.LON, *words.PROJECTED, "point", "easting", "northing"))
    return Oddity(Doubt.SURE if plainly else Doubt.LIKELY, "it is named as a coordinate")
