"""The rows or the columns of a wide table, as far as they are examined.

A *line* is a row or a column. Its *positions* are the lines of the other kind, which cross it.
"""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow.compute as pc

from gpuge.arrays import Floats, Ints
from gpuge.readers.costs.summaries import FIRST_LINES, LAST_LINES
from gpuge.readers.names import family, names_a_summary
from gpuge.readers.patterns import is_placeholder

FIRST_CELLS = 100  # A line's form is judged by this many of its cells.
_MOST_LINES = 600  # Of more lines than this, only a sample is examined.
_MOST_POSITIONS = 60  # Lines are compared at no more positions than this.
_MOST_PLACEHOLDERS = 2  # So many different placeholders are looked for in a block.


@dataclass
class Lines:
    """All the rows or all the columns of a wide table. kept[lines] says which are still taken for places."""

    part: str
    """This is `rows` or `columns`."""
    names: Any
    """The name of each line, as Arrow text."""
    values: Floats
    """All of the table or its transpose, as [lines, positions]."""
    are_sites: bool
    listed: Any = None
    """Whether the table of these places has each line, as [lines]. It is None if there is no such table."""

    def __post_init__(self) -> None:
        self.kept = np.ones(len(self.names), bool)

    @cached_property
    def examined(self) -> dict[int, str]:
        """The lines that are looked at closely, in order, with their names."""
        count = len(self.names)
        if count <= _MOST_LINES:
            lines = np.arange(count)
        else:
            lines = self._sample(count)
        return dict(zip(lines.tolist(), self.names.take(lines).to_pylist(), strict=True))

    def _sample(self, count: int) -> Ints:
        """Return the lines at both ends, any that are called a total, and an even spread of the others."""
        totals = np.flatnonzero(pc.match_substring(self.names, "otal").to_numpy())
        ends = [*range(2 * FIRST_LINES), *range(count - 2 * LAST_LINES, count)]
        spread = np.linspace(0, count - 1, _MOST_LINES).astype(int)
        return np.unique([*ends, *totals[:_MOST_LINES], *spread])

    @property
    def remaining(self) -> list[int]:
        """The examined lines that have not been left out."""
        return [line for line in self.examined if self.kept[line]]

    @cached_property
    def called_summaries(self) -> list[int]:
        """The lines that are named as summaries, or have no name at all, as a row of totals may not.

        Where all are called totals, as `Total_A` is, none is one.
        """
        lines = [line for line, name in self.examined.items() if not name or names_a_summary(name)]
        if len(lines) < len(self.examined):
            return lines
        return []

    @cached_property
    def families(self) -> Counter[str]:
        """The number of examined lines with each pattern of name, such as `Site #`."""
        return Counter(map(family, self.examined.values()))

    def positions(self) -> list[int]:
        """Return an even spread of these lines, at which the lines that cross them are compared."""
        lines = [line for line in self.remaining if line not in self.called_summaries]
        if not lines:
            return []
        step = math.ceil(len(lines) / _MOST_POSITIONS)
        return lines[::step]

    def block(self, lines: Any, positions: list[int]) -> Floats:
        """Return some of the costs as [lines, positions], with NaN for no route."""
        block = self.values[np.ix_(lines, positions)]
        return np.where(np.isfinite(block), block, np.nan)


def without_placeholders(block: Floats) -> Floats:
    """Return the block with NaN for placeholders and negative numbers, which would put a true place on another scale.

    A round number that is the largest again and again counts as a placeholder too.
    """
    for _ in range(_MOST_PLACEHOLDERS):
        top = np.fmax.reduce(block, None)
        if top > 0 and (is_placeholder(top) or (np.count_nonzero(block == top) > 1 and top % 100 == 0)):
            block = np.where(block == top, np.nan, block)
    return np.where(block < 0, np.nan, block)
