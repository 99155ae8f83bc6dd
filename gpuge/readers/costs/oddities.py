"""Finds evidence that a row or a column of a wide table is no place, but a summary, an ID, a weight or a code.

A *place* is a demand point or a site. lines.py defines *line* and *position*, and screening.py acts on the evidence.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

import gpuge.readers.vocabulary as words
from gpuge.arrays import Floats
from gpuge.readers.costs.lines import FIRST_CELLS, Lines, without_placeholders
from gpuge.readers.costs.summaries import FIRST_LINES, LAST_LINES, find_summaries, may_be_summary, quantiles
from gpuge.readers.names import family, has_word, names_a_code, plain, says_only
from gpuge.readers.patterns import counts_rows, is_whole

_ID_FILLERS = (*words.FROM_WORDS, *words.TO_WORDS, *words.DISTRICTS, *words.PREMISES)


@dataclass(frozen=True)
class OddityTuning:
    detour: int = 3
    """By the triangle inequality, two costs from one place differ by at most twice the longest of any other place.
    Roads and timetables do not quite obey it, so they may differ by this many times."""
    enough_cells: int = 20
    """With this many cells, a table's scale is known well."""
    other_scale: int = 5
    """A line is asked about from this ratio of its median to the others'."""
    other_scale_in_few: int = 25
    """In a table without enough cells, it takes this ratio."""
    remote: int = 10
    """From this ratio, a line that could be a remote place is pointed out."""
    enough_positions: int = 5
    """With this many positions, a line is small throughout, or whole throughout, by more than chance."""
    nearly_full: float = 0.9
    """A line is small throughout only if it has numbers at this share of the positions."""
    fractional_cells: float = 0.8
    """A line has fractions if more than this share of its positive numbers do."""
    fractional_lines: float = 0.6
    """A line of whole numbers stands out if this share of the lines have fractions."""
    fewest_counted: int = 3
    """So many numbers that rise by one may be a counter."""


TUNING = OddityTuning()


class Doubt(IntEnum):
    """How sure it is that a line is no place."""

    POSSIBLE = 1  # It is kept, with a warning.
    LIKELY = 2  # The user is asked.
    SURE = 3  # It is left out.


class Oddity(NamedTuple):
    """One piece of evidence that a line is no place."""

    doubt: Doubt
    evidence: str
    by_values_alone: bool = False  # This marks a summary that has no name to say so.


def summaries(lines: Lines, across: Lines) -> dict[int, Oddity]:
    """Return the lines that are, or could be, summaries of the others. `across` is the other axis."""
    named = {line: _summary_kind(lines.examined[line]) for line in lines.called_summaries if lines.kept[line]}
    positions = across.positions()
    members = lines.remaining
    if not positions or len(members) < 2:
        return {}
    if len(lines.examined) < len(lines.names):
        # A summary is of all the lines, but those are read only if a name or the sample suggests one.
        sample = lines.block(members[FIRST_LINES:-LAST_LINES], positions)
        outermost = lines.block([members[0], members[-1]], positions)
        if not named and not any(may_be_summary(line, sample) for line in outermost):
            return {}
        members = np.flatnonzero(lines.kept).tolist()
    named_in_block = {bisect_left(members, line): kind for line, kind in named.items()}
    found = {}
    for index, summary in find_summaries(lines.block(members, positions), named_in_block).items():
        by_values_alone = index not in named_in_block
        if summary.sure:
            oddity = Oddity(Doubt.SURE, f"it is the {summary.kind} of the others", by_values_alone)
        else:
            oddity = Oddity(Doubt.LIKELY, f"it could be the {summary.kind} of the others", by_values_alone)
        found[members[index]] = oddity
    return found


def _summary_kind(name: str) -> str | None:
    """Return the kind of summary that a name says first, so `Min total time` is a minimum. It may say none."""
    return next((words.SUMMARIES[word] for word in plain(name).split() if word in words.SUMMARIES), None)


def oddities(lines: Lines, across: Lines) -> dict[int, Oddity]:
    """Return the strongest evidence against each line that has any, from its numbers and from its name."""
    members = lines.remaining
    positions = across.positions()
    if len(members) < 2 or not positions:
        return {}
    block = without_placeholders(lines.block(members, positions))
    found: dict[int, Oddity] = {}
    for index, oddity in (*_by_scale(block, lines.are_sites), *_by_fractions(block, lines.are_sites)):
        found[members[index]] = max(oddity, found.get(members[index], oddity))
    for index, line in enumerate(members):
        edge = _edge(index, len(members))
        by_counting = None
        if lines.are_sites or edge:
            by_counting = _by_counting(lines, across, line, members)
        by_name = _by_name(lines, line, edge, block[index])
        # Among many towns, one may have any name.
        if by_name and not lines.are_sites and not _names_an_axis(lines.examined[line]):
            if index < FIRST_LINES or index >= len(members) - LAST_LINES:
                most = Doubt.LIKELY
            else:
                most = Doubt.POSSIBLE
            by_name = by_name._replace(doubt=min(by_name.doubt, most))
        signs = [oddity for oddity in (by_counting, found.get(line), by_name) if oddity]
        if signs:
            found[line] = max(signs, key=lambda oddity: oddity.doubt)
        # Values and a name that agree leave no doubt, except over a weight, which may be wanted.
        if by_name and len(signs) > 1 and names_a_code(lines.examined[line]):
            found[line] = Oddity(Doubt.SURE, signs[0].evidence)
    return found


def _edge(index: int, count: int) -> str | None:
    """Return `first` or `last` for a line at an end of `count` lines, and None for any other."""
    if index == 0:
        return "first"
    if index == count - 1:
        return "last"
    return None


def _by_scale(block: Floats, are_sites: bool) -> Iterator[tuple[int, Oddity]]:
    """Yield the indices in block[lines, positions] whose numbers are far larger or smaller than the others'.

    A remote place has large costs too, but they obey the triangle inequality.
    """
    count, positions = block.shape
    filled = np.count_nonzero(~np.isnan(block), axis=1)
    low, median, high = quantiles(block, (0.1, 0.5, 0.9))
    known = np.flatnonzero(filled > 0)
    if len(known) < 3 or positions < 2:
        return
    # Quartiles and medians describe the other lines, though a few of those may be odd as well.
    ordered = np.sort(median[known])
    lower_quartile = ordered[max(1, (len(known) - 1) // 4)]
    upper_quartile = ordered[min(len(known) - 2, 3 * (len(known) - 1) // 4)]
    spread = high - low
    middle = (len(known) - 1) // 2
    usual_high = np.sort(high[known])[middle]
    usual_spread = np.sort(spread[known])[middle]
    if filled.sum() < TUNING.enough_cells:
        needed_ratio = TUNING.other_scale_in_few
    elif positions >= TUNING.enough_positions:
        needed_ratio = TUNING.other_scale
    else:
        needed_ratio = TUNING.remote

    least_large = TUNING.other_scale * upper_quartile
    larger = [index for index in known.tolist() if median[index] >= least_large > 0 and filled[index] > 1]
    for index in larger:
        ratio = median[index] / upper_quartile
        is_remote = ratio >= TUNING.remote
        impossible = spread[index] > TUNING.detour * usual_high
        # Among the demand an odd row stands at an end. Many large rows are costs that have been weighted already.
        at_an_end = index < FIRST_LINES or index >= count - FIRST_LINES
        may_be_odd = are_sites or (at_an_end and is_remote and len(larger) <= FIRST_LINES)
        if impossible and may_be_odd and ratio >= needed_ratio:
            yield index, Oddity(Doubt.LIKELY, "its numbers are on another scale than the others")
        elif (impossible or is_remote) and (are_sites or at_an_end):
            yield index, Oddity(Doubt.POSSIBLE, f"its numbers are {ratio:,.0f} times the others")

    if not are_sites or positions < TUNING.enough_positions:
        return
    for index in known.tolist():
        is_small = TUNING.other_scale * median[index] <= lower_quartile
        is_too_small = is_small and usual_spread > TUNING.detour * np.nanmax(block[index]) > 0
        if is_too_small and filled[index] >= TUNING.nearly_full * positions:
            yield index, Oddity(Doubt.LIKELY, "its numbers are on another scale than the others")


def _by_fractions(block: Floats, are_sites: bool) -> Iterator[tuple[int, Oddity]]:
    """Yield the indices in block[lines, positions] that have whole numbers among fractions, or the reverse.

    Counts and codes are whole, where a router's costs are not.
    """
    positive = np.count_nonzero(block > 0, axis=1)
    fractions = np.count_nonzero(block % 1 > 0, axis=1)
    whole = np.flatnonzero((fractions == 0) & (positive >= TUNING.enough_positions)).tolist()
    fractional = np.flatnonzero(fractions > TUNING.fractional_cells * positive).tolist()
    if len(fractional) >= max(2, TUNING.fractional_lines * len(block)):
        for index in whole:
            if are_sites or index in (0, len(block) - 1):
                yield index, Oddity(Doubt.LIKELY, "it has whole numbers where the others have fractions")
    elif are_sites and len(whole) == len(block) - 1 > 2:
        for index in fractional:
            yield index, Oddity(Doubt.POSSIBLE, "it has fractions where the others have whole numbers")


def _by_counting(lines: Lines, across: Lines, line: int, members: list[int]) -> Oddity | None:
    """Return the evidence that a line is a counter, whose numbers rise by one, or None.

    Distances along a road rise evenly too, but then those of the other `members` do.
    """
    kept = across.kept[:FIRST_CELLS]
    # A counter is blank where it crosses another line that is no place.
    positions = np.flatnonzero(kept & np.isfinite(lines.values[line, :FIRST_CELLS])).tolist()
    numbers = lines.values[line, positions]
    if 2 * len(positions) <= np.count_nonzero(kept) or not counts_rows(numbers, TUNING.fewest_counted):
        return None
    others = lines.block([other for other in members if other != line], positions)
    steps = np.abs(np.diff(others, axis=1))
    change_evenly = (steps <= 1).all(axis=1) | (np.ptp(steps, axis=1) == 0)
    if 2 * np.count_nonzero(change_evenly) >= len(others):
        return None
    overlaps_others = numbers.min() <= np.fmax.reduce(others, None)
    name = lines.examined[line]
    is_named_like_others = lines.families[family(name)] > 1
    enough = TUNING.enough_positions
    if line == members[0]:
        enough -= 1
    if names_a_code(name) or (not is_named_like_others and (not overlaps_others or len(numbers) >= enough)):
        return Oddity(Doubt.LIKELY, f"its numbers count from {numbers[0]:.0f}")
    return None


def _by_name(lines: Lines, line: int, edge: str | None, values: Floats) -> Oddity | None:
    """Return the evidence in a line's name, or None. A name is evidence only where it stands out from the others."""
    name = lines.examined[line]
    if _names_an_axis(name):
        return _as_coordinate(lines, name)
    if not name:
        return None
    family_size = lines.families[family(name)]
    largest_odd_family = 1.0
    if has_word(name, words.WEIGHT_WORDS):  # `pop 2010` and `pop 2020` are a family too, but not most of the table.
        largest_odd_family = len(lines.examined) / 2
    if family_size > largest_odd_family:
        return None
    if names_a_code(name) and is_whole(values):
        doubt = Doubt.LIKELY
        if says_only(name, words.CODE, _ID_FILLERS):
            doubt = Doubt.SURE
        return Oddity(doubt, "it is named as an ID or a code")
    if says_only(name, (*words.WEIGHT_WORDS, *words.AMOUNTS)):
        return Oddity(Doubt.LIKELY, "it is named as an amount")

    others = []
    if edge:
        others = [lines.examined[other] for other in lines.remaining if other != line]
    is_lower_case = name[0].islower() and name.islower()
    if is_lower_case and len(others) > 1 and not any(map(str.islower, others)) and any(map(str.isalpha, others[0])):
        doubt = Doubt.POSSIBLE
        if edge == "first":
            doubt = Doubt.LIKELY
        return Oddity(doubt, "it is named unlike the others")
    if lines.are_sites and has_word(name, words.WEIGHT_WORDS) and family_size == 1:
        return Oddity(Doubt.POSSIBLE, "it is named as an amount")
    if edge and lines.are_sites and len(others) > 2 and len(set(map(family, others))) == 1:
        return Oddity(Doubt.POSSIBLE, "it is named unlike the others")
    return None


def _names_an_axis(name: str) -> bool:
    return says_only(name, words.COORDINATE, (*_ID_FILLERS, *words.PROJECTED))


def _as_coordinate(lines: Lines, name: str) -> Oddity | None:
    """Return the evidence that a line with the name of an axis holds coordinates, or None.

    Coordinates come in twos, beside other lines. Site X and Site Y are lettered, and Long Point is a place.
    """
    axes = sum(map(_names_an_axis, lines.examined.values()))
    if axes == len(lines.examined) or lines.families[family(name)] > 2:
        return None
    doubt = Doubt.LIKELY
    if axes % 2:  # Its partner may have been left out by a key.
        if has_word(name, ("long",)):
            return None
    elif has_word(name, (*words.LAT, *words.LON, *words.PROJECTED, "point", "easting", "northing")):
        doubt = Doubt.SURE
    return Oddity(doubt, "it is named as a coordinate")
