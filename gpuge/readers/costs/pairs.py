"""Finds the two columns that form a table's composite key, as the ends of a long table do.

Two rows *clash* if they agree in both columns. Far fewer clashes than independent columns would have mark a key.
"""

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

_END_WORDS = (*words.FROM_WORDS, *words.TO_WORDS)
_END_FILLERS = (*words.CODE, *words.NAME, *words.DISTRICTS, *words.PREMISES, "index")
_AXES = (*words.LAT, *words.LON, "x", "y")


@dataclass(frozen=True)
class CompositeKeyTuning:
    blocks: int = 24
    """A large table is judged by this many blocks of rows from all over it."""
    block_rows: int = 250
    """A block has this many rows. In a block one end repeats, and between blocks the other."""
    most_unnamed: int = 12
    """So many columns are tried as ends, from the left, besides those that are named as ends."""
    label_score: int = 3
    """An end that is text, or is named like an ID, counts as much as this many expected clashes."""
    most_distinct: float = 0.7
    """A column repeats if its distinct cells are at most this share of the rows."""
    most_runs: float = 1.1
    """A sorted column has at most this many runs for each value. A sample's blocks can split a few."""
    fewer_clashes: int = 10
    """A key with a few pairs twice has this many times fewer clashes than chance would give."""
    rows_per_text_clash: int = 4
    """A key of two text columns may have one clash in this many rows."""
    fewest_counted: int = 3
    """So many numbers that rise by one are a counter."""
    least_long_code: int = 1000
    """Whole numbers of one length look like codes if none is below this."""


TUNING = CompositeKeyTuning()


@dataclass(eq=False)
class Column:
    """One column of a sample. What is known about it is worked out when it is first asked for."""

    sample: "Sample"
    name: str

    @cached_property
    def codes(self) -> Ints:
        """A number for each row, counting from 0, which is equal where the cells are equal."""
        texts = as_text(self.sample.table.columns[self.name])
        return np.asarray(pc.index_in(texts, pc.unique(texts)).to_numpy(), np.int64)

    @cached_property
    def distinct(self) -> int:
        """The number of different cells in the sample."""
        return int(self.codes.max()) + 1

    @property
    def is_unique(self) -> bool:
        return self.distinct == len(self.codes)

    @cached_property
    def all_distinct(self) -> Any:
        """The distinct texts of the whole column, not only the sample, to be compared with another table's IDs."""
        column = self.sample.whole.columns[self.name]
        if self.is_unique:
            return normal_text(column)
        return distinct_texts(column)

    @property
    def repeats(self) -> bool:
        """Whether its cells repeat more than faulty IDs would."""
        return self.distinct <= TUNING.most_distinct * len(self.codes)

    @cached_property
    def is_text(self) -> bool:
        """Whether it cannot hold costs, as words and codes such as 007 cannot."""
        return not holds_costs(self.sample.table, self.name, self.sample.source)

    @cached_property
    def values(self) -> Floats:
        """The number in each row. It is NaN for text, and for anything else that is no number."""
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
        """Whether its cells all differ, and rise by one throughout the first block of rows."""
        return self.is_unique and counts_rows(self.values[: TUNING.block_rows], TUNING.fewest_counted)

    @property
    def names_costs(self) -> bool:
        """Whether it holds numbers and is named as a cost."""
        return has_word(self.name, words.COST_WORDS) and not names_a_code(self.name) and not self.is_text

    @cached_property
    def names_an_end(self) -> bool:
        """Whether it is named as the origin or the destination of a trip.

        `Site 3` and `to_A` name the sites of a wide table, so a column of numbers needs more than the word.
        """
        name = self.name
        names = list(self.sample.columns)
        if not has_word(name, _END_WORDS) or self.names_costs or has_word(name, _AXES):
            return False
        if has_word(name, words.TO_WORDS):
            of_this_end = with_word(names, words.TO_WORDS)
        else:
            of_this_end = with_word(names, words.FROM_WORDS)
        alone = len(of_this_end) == 1
        if self.is_text or names_a_code(name):
            return True
        if says_only(name, _END_WORDS, _END_FILLERS):
            return alone or not says_only(name, ("demand", "area"))  # Beside an origin, those are its amounts.
        if not alone or not is_whole(self.values):
            return False
        named_as_costs = with_word(names, words.COST_WORDS)
        return 0 < 2 * len(named_as_costs) < len(names)

    @property
    def could_be_an_end(self) -> bool:
        if self.names_costs or self.is_blank or self.sample.is_index(self):
            return False
        if self.is_text or self.names_an_end or is_whole(self.values):
            return True
        # It may hold tracts such as 479.01, or numbers with a few words among them.
        return 2 * self.distinct <= len(self.codes) and not has_word(self.name, _AXES)

    @property
    def looks_like_ids(self) -> bool:
        """Whether it holds text, or numbers that count, or long codes of one length."""
        if self.is_text:
            return True
        if not is_whole(self.values):
            return False
        least = np.nanmin(self.values)
        most = np.nanmax(self.values)
        if most - least < 2 * self.distinct:
            return True
        return bool(least >= TUNING.least_long_code and len(f"{least:.0f}") == len(f"{most:.0f}"))

    def determines(self, other: "Column") -> bool:
        """Return whether rows that agree in this column agree in the other, which is a functional dependency."""
        return _distinct_pairs(self, other) == self.distinct

    def ranks_within(self, group: "Column") -> bool:
        """Return whether it numbers each group's rows in another column's order, as ArcGIS's DestinationRank does."""
        ranks = self.values
        if not is_whole(ranks) or np.nanmin(ranks) not in (0, 1) or np.nanmax(ranks) > self.distinct:
            return False
        if has_word(self.name, ("rank",)):
            return True
        order = np.lexsort((ranks, group.codes))
        same_group = np.diff(group.codes[order]) == 0
        for other in self.sample.candidates_for_costs:
            if other not in (self, group) and not other.counts_rows:
                steps = np.diff(other.values[order])[same_group]
                rises = not (steps < 0).any() and (steps > 0).any()
                if rises and not self.determines(other):
                    # IDs can be in that order too, in a few rows or where all demand lies to one side of the sites.
                    return not self.names_an_end and self._has_substitute(group, other)
        return False

    def _has_substitute(self, group: "Column", ranked: "Column") -> bool:
        """Return whether another column would make as good a key with `group` as this one does."""
        others = (other for other in self.sample.possible_ends if other not in (self, group, ranked))
        return any(Pair(group, other).is_key and not other.determines(self) for other in others)


@dataclass(eq=False)
class Pair:
    """Two columns that may be the ends of a long table, in no particular order."""

    first: Column
    second: Column

    @property
    def ends(self) -> tuple[Column, Column]:
        return self.first, self.second

    @property
    def both_orders(self) -> tuple[tuple[Column, Column], tuple[Column, Column]]:
        return (self.first, self.second), (self.second, self.first)

    @cached_property
    def clashes(self) -> int:
        """The number of rows that repeat an earlier row's pair."""
        return len(self.first.codes) - _distinct_pairs(self.first, self.second)

    @cached_property
    def expected_clashes(self) -> float:
        """The clashes that independent columns would have. They have none with a chance of about exp(-this)."""
        rows = len(self.first.codes)
        return _agreeing_rows(self.first) * _agreeing_rows(self.second) / max(1, math.comb(rows, 2))

    @property
    def is_key(self) -> bool:
        """Whether the columns name each row together, but for a few repeated rows, which are a fault to be named."""
        if self.text_ends == 2:
            allowed = len(self.first.codes) / TUNING.rows_per_text_clash
        else:
            allowed = self.expected_clashes / TUNING.fewer_clashes
        return self.expected_clashes > 0 and min(end.distinct for end in self.ends) > 1 and self.clashes <= allowed

    @property
    def density(self) -> float:
        """The share of all combinations of the two columns' values that the rows hold."""
        return (len(self.first.codes) - self.clashes) / (self.first.distinct * self.second.distinct)

    @property
    def is_sorted(self) -> bool:
        """Whether the rows come in groups, by one end."""
        for end in self.ends:
            runs = 1 + np.count_nonzero(np.diff(end.codes))
            if end.repeats and runs <= TUNING.most_runs * end.distinct:
                return True
        return False

    @property
    def text_ends(self) -> int:
        """The number of its columns that are text."""
        return sum(end.is_text for end in self.ends)

    @property
    def is_named(self) -> bool:
        """Whether one column is named as where trips start, and the other as where they end."""
        if not (self.first.names_an_end and self.second.names_an_end):
            return False
        return any(
            has_word(origin.name, words.FROM_WORDS) and has_word(destination.name, words.TO_WORDS)
            for origin, destination in self.both_orders
        )

    @property
    def score(self) -> float:
        """The strength of the evidence that these are the ends, in units of expected clashes."""
        labels = sum(end.is_text or names_a_code(end.name) for end in self.ends)
        as_a_key = 0.0
        if self.is_key:
            as_a_key = self.expected_clashes
        return as_a_key - self.clashes + TUNING.label_score * labels

    @property
    def has_a_rank(self) -> bool:
        """Whether one of its columns only ranks the rows that agree in the other."""
        return self.first.ranks_within(self.second) or self.second.ranks_within(self.first)

    def is_equivalent_to(self, other: "Pair") -> bool:
        """Return whether both pairs group the rows alike, as a pair of IDs and the pair of their names do."""
        return all(
            any(end.determines(other_end) and other_end.determines(end) for other_end in other.ends)
            for end in self.ends
        )


class Sample:
    """Some blocks of a table's rows, by which its layout and the roles of its columns are judged.

    `table` has those rows, and `whole` has all of them.
    """

    def __init__(self, table: Table, source: Matrix) -> None:
        self.table = table.part(_blocks(len(table)))
        self.source = source
        self.whole = table
        self.columns = {name: Column(self, name) for name in table.columns}

    def is_index(self, column: Column) -> bool:
        """Return whether the column only numbers the rows, as one that a tool has added does."""
        if self.table.headed:
            return plain(column.name) in words.ROW_NUMBER and column.is_unique
        return column.counts_rows

    @cached_property
    def candidates_for_costs(self) -> list[Column]:
        return [column for column in self.columns.values() if not column.is_text and not column.is_blank]

    @cached_property
    def possible_ends(self) -> list[Column]:
        """The columns that could hold the IDs of the demand or of the sites."""
        columns = list(self.columns.values())
        if len(columns) > 2 * TUNING.most_unnamed:  # This spares a look at every site of a wide table.
            columns = [
                column for at, column in enumerate(columns) if at < TUNING.most_unnamed or _has_end_name(column.name)
            ]
        weight = self.source.columns.weight
        if weight:
            weight = self.table.match(weight)
        return [column for column in columns if column.name != weight and column.could_be_an_end]

    def pairs(self, holding: Sequence[str] = (), any_labels: bool = False) -> list[Pair]:
        """Return the pairs of columns that are a key or are named as ends, best first.

        Each includes the columns that `holding` names. If there is no such pair, `any_labels` admits the others.
        """
        held = [self.columns[name] for name in holding]
        ends = list(dict.fromkeys(held + self.possible_ends))
        pairs = [
            Pair(first, second) for first, second in combinations(ends, 2) if set(holding) <= {first.name, second.name}
        ]
        leaving_costs = [pair for pair in pairs if not set(self.candidates_for_costs) <= set(pair.ends)]
        if leaving_costs:
            pairs = leaving_costs
        chosen = [pair for pair in pairs if pair.is_named or pair.is_key]
        chosen = [pair for pair in chosen if not pair.has_a_rank]
        if not chosen and any_labels:
            chosen = pairs

        def merit(pair: Pair) -> tuple[bool, float]:
            return pair.is_named and not _is_beaten(pair, chosen), pair.score

        return sorted(chosen, key=merit, reverse=True)


def _distinct_pairs(first: Column, second: Column) -> int:
    """Return the number of different combinations of the two columns' cells."""
    combined = first.codes * second.distinct + second.codes
    return 1 + int(np.count_nonzero(np.diff(np.sort(combined))))


def _agreeing_rows(column: Column) -> float:
    """Return the number of ways to choose two rows that agree in the column."""
    return float(np.sum(np.bincount(column.codes) ** 2) - len(column.codes)) / 2


def _is_beaten(named: Pair, pairs: list[Pair]) -> bool:
    """Return whether a pair that is named as the ends is no key, while two text columns are a flawless one.

    `area` and `site` can be a region and a kind, beside the true ends.
    """
    return not named.is_key and any(pair.is_key and pair.text_ends == 2 and not pair.clashes for pair in pairs)


def _has_end_name(name: str) -> bool:
    return says_only(name, _END_WORDS, _END_FILLERS) or (has_word(name, _END_WORDS) and names_a_code(name))


def _blocks(rows: int) -> list[slice]:
    """Return the blocks of rows that are sampled, in order. The first starts at the top, and a small table is one."""
    if rows <= TUNING.blocks * TUNING.block_rows:
        return [slice(0, rows)]
    # They lie at uneven steps, which no number of sites can fall in with.
    size = TUNING.block_rows
    later = np.random.default_rng(0).choice(np.arange(1, rows // size), TUNING.blocks - 1, replace=False)
    return [slice(block * size, (block + 1) * size) for block in [0, *sorted(later.tolist())]]
