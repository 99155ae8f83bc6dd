"""The reduction on a CPU that skips the medians which cannot matter. near_rows.py defines its terms.

In each tile an individual walks its near medians, the cheapest first. It reads a row only if no row that it has read
dominates it, and stops once those rows dominate all that is left.

Individuals go in groups, and each is one bit, its *lane*, of a mask for each site. Lane 0 holds their *consensus*:
the sites that most of the group has. In a tile, an individual that agrees with it on every site that matters there has
the consensus's sum and is not walked. In an evolved population that is so for nearly every tile and individual.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, Singles, Words
from gpuge.compiled import inner, leaf
from gpuge.evaluation.far_rows import FarRows
from gpuge.evaluation.near_rows import FAR_ROW, HIGHEST_ROW, WORD, NearRows
from gpuge.evaluation.reduction import Reduction
from gpuge.evaluation.simd import count_bits, gather_transposed, lowest_bit, prefetch, sum_of_minima
from gpuge.threads import blocks
from gpuge.threads.primitives import bind
from gpuge.threads.team import run_parts, share, workers_for

_GROUP = WORD - 1  # A group has this many individuals, beside its consensus.
_GROUPS_AT_ONCE = 16  # The masks of this many groups stay in the L2 cache while the tiles pass.
_NANOSECONDS_PER_WALK = 20  # The estimated time for one individual in one tile, from which the threads are counted.
_PREFETCHED_ROWS = 48  # The first rows of the next tile take nearly all the reads.
_IN_DOUBT = -1.0  # A walk returns this if a far median may be nearest to some point.

_ZERO = np.uint64(0)
_ONE = np.uint64(1)


class _Scratch(NamedTuple):
    """The working memory of one part."""

    lane_sites: Words
    """[words, WORD]: for each word of a tile's near sites, those that each lane has."""
    read: Ints
    """[near + 1]: the rows that the latest walk has read."""
    progress: Ints
    """The four counts that the names below give the places of."""


_READY_WORDS = 0  # So many rows of `lane_sites` are filled for this tile and group.
_WALKED_WORDS = 1  # The latest walk has passed so many words,
_READ_ROWS = 2  # and has read so many rows.
_FETCHED_ROWS = 3  # So many rows of the next tile have been prefetched.


class SkippingReduction(Reduction):
    """The compiled reduction over near rows. The rare tile that they do not settle goes on to `far_rows`."""

    def __init__(self, near_rows: NearRows, far_rows: FarRows) -> None:
        self._near_rows = near_rows
        self._far_rows = far_rows

    def __call__(self, medians: Ints) -> Floats:
        return np.concatenate([self._sums(medians[some]) for some in blocks(len(medians), _GROUP * _GROUPS_AT_ONCE)])

    def _sums(self, medians: Ints) -> Floats:
        """Return the sums[individuals] of medians[individuals, p], whose masks fit in the cache."""
        tiles, near = self._near_rows.sites.shape
        groups = -(-len(medians) // _GROUP)
        masks = np.zeros((groups, self._far_rows.n_sites), np.uint64)
        _fill_masks(medians, masks)
        in_doubt = np.zeros((tiles, len(medians)), np.bool_)
        with workers_for(tiles * len(medians) * _NANOSECONDS_PER_WALK, tiles) as workers:
            lane_sums = np.zeros((workers.parts, groups, WORD))
            lane_sites = np.empty((workers.parts, near // WORD, WORD), np.uint64)
            counts = np.empty((workers.parts, near + WORD), np.int64)
            _sum_all(*workers, self._near_rows, masks, lane_sites, counts, lane_sums, in_doubt)
        totals = lane_sums.sum(axis=0)
        sums: Floats = (totals[:, 1:] + totals[:, :1]).ravel()[: len(medians)]
        if in_doubt.any():
            sums += self._far_rows.sums(medians, *np.divmod(np.flatnonzero(in_doubt), len(medians)))
        return sums


@leaf
def _fill_masks(medians: Ints, masks: Words) -> None:
    """Set the bits of masks[groups, sites], which are all zero, from medians[individuals, p]."""
    for group in range(len(masks)):
        members = medians[group * _GROUP : (group + 1) * _GROUP]
        group_masks = masks[group]
        for member in range(len(members)):
            bit = _ONE << np.uint64(member + 1)
            for median in members[member]:
                group_masks[np.uint32(median)] |= bit
        for site in range(len(group_masks)):
            group_masks[site] |= np.uint64(2 * count_bits(group_masks[site]) > len(members))


@leaf
def _sum_all(
    work_queue: Ints,
    threads: int,
    parts: int,
    near_rows: NearRows,
    masks: Words,
    lane_sites: Words,
    counts: Ints,
    lane_sums: Floats,
    in_doubt: Flags,
) -> None:
    """Run every part of `_sum_part` on the workers."""
    run_parts(work_queue, threads, parts, bind(_sum_part, (near_rows, masks, lane_sites, counts, lane_sums, in_doubt)))


@inner
def _sum_part(
    part: int,
    parts: int,
    near_rows: NearRows,
    masks: Words,
    lane_sites: Words,
    counts: Ints,
    lane_sums: Floats,
    in_doubt: Flags,
) -> None:
    """Add one part's share of the tiles to its lane_sums[parts, groups, WORD], or mark in_doubt[tiles, individuals].

    Lane 0 gets the consensus's sum, and every other lane what it has more. A tile in doubt counts as 0.
    """
    scratch = _Scratch(lane_sites[part], counts[part, 4:], counts[part, :4])
    first, last = share(len(near_rows.sites), part, parts)
    for tile in range(first, last):
        scratch.progress[_FETCHED_ROWS] = 0
        for group in range(len(masks)):
            doubts = in_doubt[tile, group * _GROUP : (group + 1) * _GROUP]
            _sum_group(near_rows, tile, masks[group], scratch, lane_sums[part, group], doubts)


@inner
def _sum_group(near_rows: NearRows, tile: int, masks: Words, scratch: _Scratch, sums: Floats, in_doubt: Flags) -> None:
    """Add one tile to the sums[WORD] of a group, which has masks[sites], or mark its members in_doubt[members]."""
    scratch.progress[_READY_WORDS] = 0
    to_walk = ~_ZERO >> np.uint64(_GROUP - len(in_doubt))
    shared = 0.0
    while to_walk:
        lane = lowest_bit(to_walk)
        to_walk &= to_walk - _ONE
        _fetch_ahead(near_rows.rows[tile], scratch)
        total = _walk(near_rows, tile, masks, lane, scratch)
        if total != _IN_DOUBT:
            sums[lane] += total - shared
        elif lane:
            sums[lane] -= shared
            in_doubt[lane - 1] = True
        if lane == 0 and total != _IN_DOUBT:
            shared = total
            to_walk &= _lanes_that_differ(near_rows, tile, masks, scratch)


@inner
def _fetch_ahead(rows: Singles, scratch: _Scratch) -> None:
    """Prefetch one more of the first rows of the tile that follows these rows in memory.

    One for each walk hides the memory's delay, and fetches little for a population that needs few walks.
    """
    fetched = scratch.progress[_FETCHED_ROWS]
    if fetched < _PREFETCHED_ROWS:
        prefetch(rows, rows.size + fetched * rows.shape[1])
        scratch.progress[_FETCHED_ROWS] = fetched + 1


@inner
def _walk(near_rows: NearRows, tile: int, masks: Words, lane: int, scratch: _Scratch) -> float:
    """Return one lane's sum in the tile, or `_IN_DOUBT`. The scratch space records what was read."""
    undominated = near_rows.undominated[tile]
    reaches = near_rows.reach[tile]
    read = scratch.read
    words = undominated.shape[1]
    reach = words + 1
    count = 0
    word = 0
    while word < min(reach, words):
        if word == scratch.progress[_READY_WORDS]:
            gather_transposed(masks, near_rows.sites[tile, word * WORD :], scratch.lane_sites[word])
            scratch.progress[_READY_WORDS] += 1
        candidates = scratch.lane_sites[word, lane]
        for earlier in range(count):
            candidates &= undominated[np.uint64(read[earlier]), word]
        while candidates:  # A row dominates itself, so each pass takes at least that one away.
            row = word * WORD + lowest_bit(candidates)
            read[count] = row
            count += 1
            candidates &= undominated[row, word]
            reach = min(reach, reaches[row])
        word += 1
    scratch.progress[_WALKED_WORDS] = word
    scratch.progress[_READ_ROWS] = count

    rows = near_rows.rows[tile]
    if reach <= words and count == 1:
        return float(near_rows.row_sums[tile, np.uint64(read[0])])
    if reach <= words:
        return sum_of_minima(rows, read, count)
    # No one row dominates the far sites. The sum lies between these two, which are equal if the rows together do.
    read[count] = len(rows) + FAR_ROW
    least = sum_of_minima(rows, read, count + 1)
    read[count] = len(rows) + HIGHEST_ROW
    if sum_of_minima(rows, read, count + 1) == least:
        return least
    return _IN_DOUBT


@inner
def _lanes_that_differ(near_rows: NearRows, tile: int, masks: Words, scratch: _Scratch) -> np.uint64:
    """Return the lanes that may have another sum than the consensus, whose walk was the latest.

    Such a lane lacks a row that the consensus has read, or has a near site that none of those rows dominates.
    """
    sites = near_rows.sites[tile]
    read = scratch.read[: scratch.progress[_READ_ROWS]]
    differing = _ZERO
    for row in read:
        differing |= ~masks[np.uint32(sites[row])]
    for word in range(scratch.progress[_WALKED_WORDS]):
        relevant = ~_ZERO
        for row in read:
            relevant &= near_rows.undominated[tile, row, word]
        while relevant:
            differing |= masks[np.uint32(sites[word * WORD + lowest_bit(relevant)])]
            relevant &= relevant - _ONE
    return differing
