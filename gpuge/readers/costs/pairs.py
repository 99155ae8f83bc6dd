"""Finds the two columns that form a table's key, as the ends of a long table do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pyarrow.compute as pc

import gpuge.readers.vocabulary as words
from gpuge.arrays import Floats, Ints
from gpuge.readers.costs.cost_cells import holds_costs, read_cells
from gpuge.readers.names import has_word, names_a_code, plain, says_only, with_word
from gpuge.readers.patterns import counts_rows, is_whole
from gpuge.readers.questions import Question
from gpuge.readers.sources import Matrix
from gpuge.readers.tables.cells import as_text, distinct_texts, normal_text
from gpuge.readers.tables.table import Table

# A large table is judged by blocks of rows from all over it. In a block one end repeats, and between blocks the other.
_BLOCKS = 24
_BLOCK_ROWS = 250
_MOST_UNNAMED = 12  # Columns of numbers that are tried as ends, from the left, besides those named as ends.
_END_WORDS = (*words.FROM_WORDS, *words.TO_WORDS)
_END_FILLERS = (*words.CODE, *words.NAME, *words.DISTRICTS, *words.PREMISES, "index")
_AXES = (*words.LAT, *words.LON, "x", "y")
_LABEL_WORTH = 3  # In the units of surprise: that an end is text, or is named like an ID.
_SELDOM = 0.7  # Distinct cells, as a share of the rows.
_RUNS = 1.1  # For each value of a sorted column. A sample's blocks can split a few.
_NEARLY = 10  # A key with a few pairs twice has this many times fewer clashes than chance would give.


@dataclass(eq=False)
class Column:
    """One column of a sample."""

    sample: "Sample"
    name: str

    @cached_property
    def codes(self) -> Ints:
        """Equal where the cells are, counting from 0."""
        texts = as_text(self.sample.table.columns[self.name])
        return np.asarray(pc.index_in(texts, pc.unique(texts)).to_numpy(), np.int64)

    @cached_property
    def distinct(self) -> int:
        return int(self.codes.max()) + 1

    @property
    def is_unique(self) -> bool:
        return self.distinct == len(self.codes)

    @cached_property
    def all_distinct(self) -> Any:
        """The whole column's texts, to be compared with another table's IDs."""
        column = self.sample.whole.columns[self.name]
        if self.is_unique:
            return normal_text(column)
        return distinct_texts(column)

    @property
    def repeats(self) -> bool:
        """More than faulty IDs would."""
        return self.distinct <= _SELDOM * len(self.codes)

    @cached_property
    def is_text(self) -> bool:
        return not holds_costs(self.sample.table, self.name, self.sample.source)

    @cached_property
    def values(self) -> Floats:
        """NaN for text, and for anything else that is no number."""
        try:
            if not self.is_text:
                values = read_cells(self.sample.table, [self.name], self.sample.source, lambda *_: []).values[0]
                return np.where(np.isfinite(values), values, np.nan)
        except Question:
            pass
        return np.full(len(self.codes), np.nan)

    @cached_property
    def is_blank(self) -> bool:
        return self.distinct == 1 and not self.sample.table.sample(self.name)[0]

    @cached_property
    def counts_rows(self) -> bool:
        return self.is_unique and counts_rows(self.values[:_BLOCK_ROWS], 3)

    @property
    def names_costs(self) -> bool:
        return has_word(self.name, words.COST_WORDS) and not names_a_code(self.name) and not self.is_text

    @cached_property
    def names_an_end(self) -> bool:
        """`Site 3` and `to_A` name the sites of a wide table, so a column of numbers needs more than the word."""
        name = self.name
        names = list(self.sample.columns)
        if not has_word(name, _END_WORDS) or self.names_costs or has_word(name, _AXES):
            return False
        alone = len(with_word(names, words.TO_WORDS if has_word(name, words.TO_WORDS) else words.FROM_WORDS)) == 1
        if self.is_text or names_a_code(name):
            return True
        if says_only(name, _END_WORDS, _END_FILLERS):
            return alone or not says_only(name, ("demand", "area"))  # Beside an origin, those are its amounts.
        return alone and is_whole(self.values) and 0 < 2 * len(with_word(names, words.COST_WORDS)) < len(names)

    @property
    def could_be_an_end(self) -> bool:
        if self.names_costs or self.is_blank or self.sample.is_added(self):
            return False
        if self.is_text or self.names_an_end or is_whole(self.values):
            return True
        # Tracts such as 479.01, or numbers with a few words among them.
        return 2 * self.distinct <= len(self.codes) and not has_word(self.name, _AXES)

    @property
    def looks_like_ids(self) -> bool:
        """Text, or numbers that count or are long codes of one length."""
        if self.is_text or not is_whole(self.values):
            return self.is_text
        least = np.nanmin(self.values)
        most = np.nanmax(self.values)
        return bool(most - least < 2 * self.distinct or (least >= 1000 and len(f"{least:.0f}") == len(f"{most:.0f}")))

    def decides(self, other: "Column") -> bool:
        """Whether rows that agree in this column agree in the other."""
        return _distinct_pairs(self, other) == self.distinct

    def ranks_within(self, group: "Column") -> bool:
        """Whether it numbers each group's rows in the order of some other column, as ArcGIS's DestinationRank does."""
        ranks = self.values
        if not is_whole(ranks) or np.nanmin(ranks) not in (0, 1) or np.nanmax(ranks) > self.distinct:
            return False
        if has_word(self.name, ("rank",)):
            return True
        order = np.lexsort((ranks, group.codes))
        together = np.diff(group.codes[order]) == 0
        for other in self.sample.candidates_for_costs:
            if other not in (self, group) and not other.counts_rows:
                steps = np.diff(other.values[order])[together]
                if not (steps < 0).any() and (steps > 0).any() and not self.decides(other):
                    # IDs can be in that order too, in a few rows or where all demand lies to one side of the sites.
                    return not self.names_an_end and self._has_twin(group, other)
        return False

    def _has_twin(self, group: "Column", ranked: "Column") -> bool:
        """Another column that would make as good a key."""
        others = (other for other in self.sample.possible_ends if other not in (self, group, ranked))
        return any(Pair(group, other).is_key and not other.decides(self) for other in others)


@dataclass(eq=False)
class Pair:
    first: Column
    second: Column

    @property
    def ends(self) -> tuple[Column, Column]:
        return self.first, self.second

    @cached_property
    def clashes(self) -> int:
        """The rows that repeat an earlier row's pair."""
        return len(self.first.codes) - _distinct_pairs(self.first, self.second)

    @cached_property
    def surprise(self) -> float:
        """The clashes that unrelated columns would have. They have none with a chance of about exp(-surprise)."""
        rows = len(self.first.codes)
        first, second = (float(np.sum(np.bincount(end.codes) ** 2) - rows) / 2 for end in self.ends)
        return first * second / max(1, math.comb(rows, 2))

    @property
    def is_key(self) -> bool:
        """But for a few rows that are there twice, which is a fault to be named."""
        allowed = len(self.first.codes) / 4 if self.texts == 2 else self.surprise / _NEARLY
        return self.surprise > 0 and min(end.distinct for end in self.ends) > 1 and self.clashes <= allowed

    @property
    def fullness(self) -> float:
        return (len(self.first.codes) - self.clashes) / (self.first.distinct * self.second.distinct)

    @property
    def is_sorted(self) -> bool:
        """Whether the rows come in groups, by one end."""
        runs = (1 + np.count_nonzero(np.diff(end.codes)) for end in self.ends)
        return any(end.repeats and own <= _RUNS * end.distinct for end, own in zip(self.ends, runs, strict=True))

    @property
    def texts(self) -> int:
        return sum(end.is_text for end in self.ends)

    @property
    def is_named(self) -> bool:
        """One as where trips start, and the other as where they end."""
        first, second = (end.name for end in self.ends)
        crossed = (
            has_word(a, words.FROM_WORDS) and has_word(b, words.TO_WORDS) for a, b in ((first, second), (second, first))
        )
        return self.first.names_an_end and self.second.names_an_end and any(crossed)

    @property
    def worth(self) -> float:
        labels = sum(end.is_text or names_a_code(end.name) for end in self.ends)
        return (self.surprise if self.is_key else 0) - self.clashes + _LABEL_WORTH * labels

    def means_the_same(self, other: "Pair") -> bool:
        """As a pair of IDs and the pair of their names do."""
        return all(any(own.decides(end) and end.decides(own) for end in other.ends) for own in self.ends)


class Sample:
    def __init__(self, table: Table, source: Matrix) -> None:
        self.table = table.part(_blocks(len(table)))
        self.source = source
        self.whole = table
        self.columns = {name: Column(self, name) for name in table.columns}

    def is_added(self, column: Column) -> bool:
        """A column that only numbers the rows, as tools add one."""
        if self.table.headed:
            return plain(column.name) in words.ROW_NUMBER and column.is_unique
        return column.counts_rows

    @cached_property
    def candidates_for_costs(self) -> list[Column]:
        return [column for column in self.columns.values() if not column.is_text and not column.is_blank]

    @cached_property
    def possible_ends(self) -> list[Column]:
        columns = list(self.columns.values())
        if len(columns) > 2 * _MOST_UNNAMED:  # Spares a look at every site of a wide table.
            columns = [own for at, own in enumerate(columns) if at < _MOST_UNNAMED or _has_end_name(own.name)]
        weight = self.source.columns.weight and self.table.match(self.source.columns.weight)
        return [own for own in columns if own.name != weight and own.could_be_an_end]

    def pairs(self, holding: Sequence[str] = (), any_labels: bool = False) -> list[Pair]:
        """Those that are a key or are named as ends, best first. `any_labels` admits those that are neither."""
        ends = list(dict.fromkeys([*(self.columns[name] for name in holding), *self.possible_ends]))
        pairs = [Pair(*two) for two in combinations(ends, 2) if set(holding) <= {end.name for end in two}]
        pairs = [pair for pair in pairs if not set(self.candidates_for_costs) <= set(pair.ends)] or pairs
        likely = [pair for pair in pairs if pair.is_named or pair.is_key]
        likely = [pair for pair in likely if not any(a.ranks_within(b) for a, b in (pair.ends, pair.ends[::-1]))]
        chosen = likely or (pairs if any_labels else [])
        return sorted(
            chosen, key=lambda pair: (pair.is_named and not _is_beaten(pair, chosen), pair.worth), reverse=True
        )


def _distinct_pairs(first: Column, second: Column) -> int:
    return 1 + int(np.count_nonzero(np.diff(np.sort(first.codes * second.distinct + second.codes))))


def _is_beaten(named: Pair, pairs: list[Pair]) -> bool:
    """`area` and `site` can be a region and a kind, beside the true ends."""
    return not named.is_key and any(pair.is_key and pair.texts == 2 and not pair.clashes for pair in pairs)


def _has_end_name(name: str) -> bool:
    return says_only(name, _END_WORDS, _END_FILLERS) or (has_word(name, _END_WORDS) and names_a_code(name))


def _blocks(rows: int) -> list[slice]:
    if rows <= _BLOCKS * _BLOCK_ROWS:
        return [slice(0, rows)]
    # At uneven steps, which no number of sites can fall in with.
    starts = np.random.default_rng(0).choice(np.arange(1, rows // _BLOCK_ROWS), _BLOCKS - 1, replace=False)
    return [slice(start * _BLOCK_ROWS, (start + 1) * _BLOCK_ROWS) for start in [0, *sorted(starts.tolist())]]
