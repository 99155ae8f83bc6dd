"""Finds the rows or columns of a wide table that are the sum, mean, median, minimum or maximum of the others."""

import math
from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats

# How many lines at each end may be summaries without a name that says so.
FIRST = 2
LAST = 5
# The chance that a line of true costs would fit as well: below which it is pointed out, and below which it is sure.
_NOTABLE = 1e-3
_SURE = 1e-7
_FEWEST_TERMS = 4  # For a mean or an extreme to be sure. A place between two others can be their mean.
_MOST_INNER = 60  # Lines of a table in which every one is tried.
_DECIMALS = 4  # A summary with more is taken as not rounded.


class Summary(NamedTuple):
    kind: str
    sure: bool


def find_summaries(values: Floats, named: Mapping[int, str | None]) -> dict[int, Summary]:
    """`values` is [lines, positions], with NaN for gaps. `named` has the lines called summaries, and of what kind."""
    rest = [line for line in range(len(values)) if line not in named]
    found: dict[int, Summary] = {}
    core = rest
    for first, last in sorted(product(range(FIRST + 1), range(LAST + 1)), key=sum, reverse=True)[:-1]:
        inner = rest[first : max(0, len(rest) - last)]
        if len(inner) > 1 and (ends := _all_fit(values, rest[:first] + rest[len(rest) - last :], inner)):
            found = ends
            core = inner
            break
    if not found and 2 < len(rest) <= _MOST_INNER:
        for line in rest[1:-1]:
            if (fit := _fit(values[line], _Terms(values[[own for own in rest if own != line]]))) and fit.sure:
                found[line] = Summary(fit.kind, sure=False)
    terms = _Terms(values[core]) if core else None
    previous = -1
    for line, kind in sorted(named.items()):
        group = [own for own in core if previous < own < line]
        if terms and (summary := _named_fit(values[line], kind, terms, _Terms(values[group]) if group else terms)):
            found[line] = summary
        previous = line
    return found


def may_be_summary(line: Floats, sample: Floats) -> bool:
    """A quick test against some of a great many lines."""
    low, lower, upper, high = quantiles(sample.T, (0, 0.3, 0.7, 1))
    known = ~np.isnan(line + low)
    return any(test[known].all() for test in (line <= low, line >= high, (lower <= line) & (line <= upper)))


def quantiles(values: Floats, shares: tuple[float, ...]) -> list[Floats]:
    """For each of values[lines, positions], NaN aside. NumPy's own takes a millisecond to start."""
    ordered = np.sort(values, axis=1)
    lines = np.arange(len(values))
    last = np.maximum(np.count_nonzero(~np.isnan(values), axis=1) - 1, 0)
    return [
        (ordered[lines, np.floor(share * last).astype(int)] + ordered[lines, np.ceil(share * last).astype(int)]) / 2
        for share in shares
    ]


class _Terms:
    """Some lines, and their summaries."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        self.step = _step(values)
        total = np.nansum(values, axis=0)
        count = np.count_nonzero(~np.isnan(values), axis=0)
        low, median, high = quantiles(values.T, (0, 0.5, 1))
        mean = total / np.maximum(count, 1)
        self.summaries = {"sum": total, "mean": mean, "minimum": low, "maximum": high, "median": median}

    def fitting(self, line: Floats) -> list[str]:
        """The summaries that it is, to within rounding, wherever it has a number."""
        known = ~np.isnan(line)
        kinds = []
        if not known.any():
            return []
        rounding = _step(line) / 2
        for kind, target in self.summaries.items():
            slack = 0.0 if kind in ("minimum", "maximum") else rounding
            if kind == "sum" and self.step < 1:  # Its terms may have been rounded since.
                slack += self.step * math.sqrt(len(self.values))
            if (np.abs(line - target) <= slack + 1e-6 * np.abs(target))[known].all():
                kinds.append(kind)
        return kinds

    def chance(self, line: Floats) -> float:
        """That a line of true costs fits one of the summaries."""
        cells = self.values[~np.isnan(self.values)]
        span = max(cells.max(), np.nanmax(line)) - cells.min()
        counts = np.unique(cells, return_counts=True)[1]
        ties = float(counts @ (counts - 1)) / max(1, len(cells) * (len(cells) - 1))
        each = max(ties if np.nanmin(line) <= cells.max() else 0, _step(line) / span if span else 1)
        return float(min(1, each) ** np.count_nonzero(~np.isnan(line)))

    def has_parallel(self, line: Floats) -> bool:
        """A line that is always as far from this one, as that of a neighbour on the same road is."""
        low, high = quantiles(np.abs(self.values - line), (0, 1))
        return bool((high - low <= 1e-9 * np.nanmax(np.abs(line))).any())


def _step(values: Floats) -> float:
    """What they are rounded to."""
    values = values[~np.isnan(values)]
    rounded = (places for places in range(_DECIMALS) if (values == values.round(places)).all())
    return 10.0 ** -next(rounded, _DECIMALS)


def _all_fit(values: Floats, ends: list[int], inner: list[int]) -> dict[int, Summary]:
    terms = _Terms(values[inner])
    found = {}
    for line in ends:
        if not (fit := _fit(values[line], terms)):
            return {}
        found[line] = fit
    return found


def _fit(line: Floats, terms: _Terms) -> Summary | None:
    """By its values alone."""
    kind = next(iter(terms.fitting(line)), None)
    if (
        kind is None
        or np.isnan(terms.values).all()
        or terms.has_parallel(line)
        or (chance := terms.chance(line)) > _NOTABLE
    ):
        return None
    # Where one line is the nearest at all positions but one, a place next to it is all but their minimum.
    if np.count_nonzero(terms.values == line, axis=1).max() >= len(line) - 1:
        return Summary(kind, sure=False)
    return Summary(kind, chance < _SURE and (kind == "sum" or len(terms.values) >= _FEWEST_TERMS))


def _named_fit(line: Floats, kind: str | None, terms: _Terms, group: _Terms) -> Summary | None:
    """`group` is the lines since the last summary. One that does not fit may yet be weighted, or out of date."""
    if fitting := [own for own in terms.fitting(line) + group.fitting(line) if kind in (own, None)]:
        return Summary(fitting[0], sure=True)
    low = group.summaries["minimum"]
    high = group.summaries["maximum"]
    possible = {"sum": line >= high, "minimum": line <= low, "maximum": line >= high}
    between = (low <= line) & (line <= high) if kind else np.ones(len(line), bool)
    if possible.get(kind or "", between)[~np.isnan(line + low)].all():
        return Summary(kind or "summary", sure=False)
    return None
