"""Finds the rows or columns of a wide table that are the sum, mean, median, minimum or maximum of the others."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats

# So many lines at each end may be summaries without a name that says so.
FIRST_LINES = 2
LAST_LINES = 5


@dataclass(frozen=True)
class SummaryLineTuning:
    notable_chance: float = 1e-3
    """A line is pointed out if one of true costs would fit as well with no more than this chance."""
    sure_chance: float = 1e-7
    """Below this chance, it is surely a summary."""
    fewest_terms: int = 4
    """A mean or an extreme is sure only of this many lines. A place between two others can be their mean."""
    most_lines_tried: int = 60
    """In a table of up to this many lines every one is tried, and not only those at the ends."""
    decimals: int = 4
    """Numbers with this many decimals or more are taken as not rounded."""
    fit_tolerance: float = 1e-6
    """A summary may be out by this share of its value, besides its rounding."""
    parallel_tolerance: float = 1e-9
    """The difference between two lines is constant if it varies by at most this share of the largest number."""


TUNING = SummaryLineTuning()


class Summary(NamedTuple):
    """The `kind` of summary that a line is of the others, such as their mean, and whether that is beyond chance."""

    kind: str
    sure: bool


def find_summaries(values: Floats, named: Mapping[int, str | None]) -> dict[int, Summary]:
    """Return the lines of values[lines, positions] that summarise the others. A gap is NaN.

    `named` has the lines that are called summaries, each with its kind if the name says one.
    """
    unnamed = [line for line in range(len(values)) if line not in named]
    found, places = _summaries_at_the_ends(values, unnamed)
    if not found and 2 < len(unnamed) <= TUNING.most_lines_tried:
        for line in unnamed[1:-1]:
            others = [other for other in unnamed if other != line]
            fit = _fit(values[line], _Terms(values[others]))
            if fit and fit.sure:
                found[line] = Summary(fit.kind, sure=False)
    if not places:
        return found
    terms = _Terms(values[places])
    previous = -1
    for line, kind in sorted(named.items()):
        since_previous = [place for place in places if previous < place < line]
        group = terms
        if since_previous:
            group = _Terms(values[since_previous])
        if summary := _named_fit(values[line], kind, terms, group):
            found[line] = summary
        previous = line
    return found


def _summaries_at_the_ends(values: Floats, lines: list[int]) -> tuple[dict[int, Summary], list[int]]:
    """Return as many of the first and last `lines` as all summarise those between them, and those between."""
    for first, last in sorted(product(range(FIRST_LINES + 1), range(LAST_LINES + 1)), key=sum, reverse=True):
        ends = lines[:first] + lines[len(lines) - last :]
        inner = lines[first : max(0, len(lines) - last)]
        if ends and len(inner) > 1 and (found := _all_fit(values, ends, inner)):
            return found, inner
    return {}, lines


def may_be_summary(line: Floats, sample: Floats) -> bool:
    """Return whether line[positions] is below, above or amid sample[lines, positions] throughout.

    This is a quick test against some of a great many lines.
    """
    low, lower, upper, high = quantiles(sample.T, (0, 0.3, 0.7, 1))
    known = ~np.isnan(line + low)
    return any(test[known].all() for test in (line <= low, line >= high, (lower <= line) & (line <= upper)))


def quantiles(values: Floats, shares: tuple[float, ...]) -> list[Floats]:
    """Return, for each share, that quantile of each line of values[lines, positions], ignoring NaN.

    A quantile between two values is their midpoint. NumPy's `nanquantile` takes a millisecond to start.
    """
    ordered = np.sort(values, axis=1)
    lines = np.arange(len(values))
    last = np.maximum(np.count_nonzero(~np.isnan(values), axis=1) - 1, 0)
    results = []
    for share in shares:
        below = ordered[lines, np.floor(share * last).astype(int)]
        above = ordered[lines, np.ceil(share * last).astype(int)]
        results.append((below + above) / 2)
    return results


class _Terms:
    """Some lines, as values[lines, positions], and each kind of summary of them, as [positions]."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        self.step = _rounding_step(values)
        total = np.nansum(values, axis=0)
        count = np.count_nonzero(~np.isnan(values), axis=0)
        low, median, high = quantiles(values.T, (0, 0.5, 1))
        mean = total / np.maximum(count, 1)
        self.summaries = {"sum": total, "mean": mean, "minimum": low, "maximum": high, "median": median}

    def fitting_kinds(self, line: Floats) -> list[str]:
        """Return the kinds of summary that the line equals, to within rounding, wherever it has a number."""
        known = ~np.isnan(line)
        if not known.any():
            return []
        rounding = _rounding_step(line) / 2
        kinds = []
        for kind, target in self.summaries.items():
            slack = rounding
            if kind in ("minimum", "maximum"):
                slack = 0.0
            elif kind == "sum" and self.step < 1:  # Its terms may have been rounded since.
                slack += self.step * math.sqrt(len(self.values))
            if (np.abs(line - target) <= slack + TUNING.fit_tolerance * np.abs(target))[known].all():
                kinds.append(kind)
        return kinds

    def chance_of_fit(self, line: Floats) -> float:
        """Return an estimate of the chance that a line of true costs would fit a summary at all these positions."""
        cells = self.values[~np.isnan(self.values)]
        span = max(cells.max(), np.nanmax(line)) - cells.min()
        by_tie = 0.0
        if np.nanmin(line) <= cells.max():
            _, counts = np.unique(cells, return_counts=True)
            by_tie = float(counts @ (counts - 1)) / max(1, len(cells) * (len(cells) - 1))
        by_rounding = 1.0
        if span:
            by_rounding = _rounding_step(line) / span
        at_one_position = min(1, max(by_tie, by_rounding))
        return float(at_one_position ** np.count_nonzero(~np.isnan(line)))

    def has_parallel(self, line: Floats) -> bool:
        """Return whether a term is always equally far from the line, as that of a neighbour on the same road is."""
        low, high = quantiles(np.abs(self.values - line), (0, 1))
        return bool((high - low <= TUNING.parallel_tolerance * np.nanmax(np.abs(line))).any())


def _rounding_step(values: Floats) -> float:
    """Return the power of ten, 1 at the most, to which the values are rounded."""
    values = values[~np.isnan(values)]
    for decimals in range(TUNING.decimals):
        if (values == values.round(decimals)).all():
            return 10.0**-decimals
    return 10.0**-TUNING.decimals


def _all_fit(values: Floats, ends: list[int], inner: list[int]) -> dict[int, Summary]:
    """Return which summary of the `inner` lines each of `ends` is, or nothing unless all of them are summaries."""
    terms = _Terms(values[inner])
    found = {}
    for line in ends:
        fit = _fit(values[line], terms)
        if not fit:
            return {}
        found[line] = fit
    return found


def _fit(line: Floats, terms: _Terms) -> Summary | None:
    """Return the summary that the line is by its values alone, or None if it is none or could fit by chance."""
    kinds = terms.fitting_kinds(line)
    if not kinds or np.isnan(terms.values).all() or terms.has_parallel(line):
        return None
    kind = kinds[0]
    chance = terms.chance_of_fit(line)
    if chance > TUNING.notable_chance:
        return None
    # Where one line is the nearest at all positions but one, a place next to it is all but their minimum.
    if np.count_nonzero(terms.values == line, axis=1).max() >= len(line) - 1:
        return Summary(kind, sure=False)
    has_enough_terms = kind == "sum" or len(terms.values) >= TUNING.fewest_terms
    return Summary(kind, sure=chance < TUNING.sure_chance and has_enough_terms)


def _named_fit(line: Floats, kind: str | None, terms: _Terms, group: _Terms) -> Summary | None:
    """Return the summary that a line is which is called one, or None if its values rule that out.

    It may be of all the `terms`, or of the `group` of lines since the last summary. One that does not fit may yet be
    weighted, or out of date.
    """
    for fitting in terms.fitting_kinds(line) + group.fitting_kinds(line):
        if kind in (fitting, None):
            return Summary(fitting, sure=True)
    low = group.summaries["minimum"]
    high = group.summaries["maximum"]
    if kind in ("sum", "maximum"):
        possible = line >= high
    elif kind == "minimum":
        possible = line <= low
    elif kind:
        possible = (low <= line) & (line <= high)
    else:
        possible = np.ones(len(line), bool)
    if possible[~np.isnan(line + low)].all():
        return Summary(kind or "summary", sure=False)
    return None
