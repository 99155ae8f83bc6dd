"""The rows or the columns of a wide table, as far as they are examined."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow.compute as pc

from gpuge.arrays import Floats, Ints
from gpuge.readers.costs.summaries import FIRST, LAST
from gpuge.readers.names import family, names_a_summary
from gpuge.readers.patterns import is_placeholder

FIRST_CELLS = 100  # By which a line's form is judged.
# Looked at closely.
_MOST_LINES = 600
_MOST_POSITIONS = 60


@dataclass
class Lines:
    part: str  # `rows` or `columns`.
    names: Any  # Arrow text.
    values: Floats  # [lines, positions]: all of the table, or its transpose.
    are_sites: bool
    listed: Any = None  # [lines]: whether a table of these places has each, if there is one.

    def __post_init__(self) -> None:
        self.alive = np.ones(len(self.names), bool)  # Whether each is still taken for a place.

    @cached_property
    def examined(self) -> dict[int, str]:
        """Lines, in order, and their names. Of many: those at the ends, any called a total, and a spread of others."""
        count = len(self.names)
        lines = np.arange(count) if count <= _MOST_LINES else self._some(count)
        return dict(zip(lines.tolist(), self.names.take(lines).to_pylist(), strict=True))

    def _some(self, count: int) -> Ints:
        totals = np.flatnonzero(pc.match_substring(self.names, "otal").to_numpy())
        ends = [*range(2 * FIRST), *range(count - 2 * LAST, count)]
        return np.unique([*ends, *totals[:_MOST_LINES], *np.linspace(0, count - 1, _MOST_LINES).astype(int)])

    @property
    def living(self) -> list[int]:
        return [line for line in self.examined if self.alive[line]]

    @cached_property
    def called_summaries(self) -> list[int]:
        """A row of totals may have no name at all. Where all are called totals, as `Total_A` is, none is one."""
        lines = [line for line, name in self.examined.items() if not name or names_a_summary(name)]
        if len(lines) < len(self.examined):
            return lines
        return []

    @cached_property
    def families(self) -> Counter[str]:
        return Counter(map(family, self.examined.values()))

    def positions(self) -> list[int]:
        """Some of these lines, at which the lines that cross them are compared."""
        lines = [line for line in self.living if line not in self.called_summaries]
        if lines:
            return lines[:: -(-len(lines) // _MOST_POSITIONS)]
        return []

    def block(self, lines: Any, positions: list[int]) -> Floats:
        """[lines, positions], with NaN for no route."""
        block = self.values[np.ix_(lines, positions)]
        return np.where(np.isfinite(block), block, np.nan)


def without_placeholders(block: Floats) -> Floats:
    """They would put a true place on another scale. A round number that is the largest again and again is one too."""
    for _ in range(2):
        top = np.fmax.reduce(block, None)
        if top > 0 and (is_placeholder(top) or (np.count_nonzero(block == top) > 1 and top % 100 == 0)):
            block = np.where(block == top, np.nan, block)
    return np.where(block < 0, np.nan, block)
