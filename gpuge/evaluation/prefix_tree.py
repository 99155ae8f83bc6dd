"""The Hammer-Beresnev form of a cost table.

A demand point pays its lowest cost, and then the step from its k-th cost to the next whenever its k nearest
sites are all closed. Steps with the same *set* of k sites are summed into one term, whatever their order, so the
number of terms follows the geometry of the sites and hardly grows with demand. Each term's set is its parent's
plus one site, which makes the terms a tree.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, Singles, Words
from gpuge.compiled import inner, leaf
from gpuge.threads import blocks

# The step at the level where the tree is cut off. No true sum is as large, so a sum that includes it shows.
CUT_OFF = 2.0**62
_KEYS_AT_ONCE = 1 << 15


class PrefixTree(NamedTuple):
    """Arrays [nodes] in depth-first order. Node 0 is the empty set."""

    site: Ints  # What the node adds to its parent's set.
    level: Ints  # The size of its set.
    skip: Ints  # The first node after its subtree.
    step: Floats  # Owed when its whole set is closed. CUT_OFF at the deepest level.
    parent: Ints


class _Terms(NamedTuple):
    members: Words  # [terms, words] bit sets.
    parent: Ints
    site: Ints
    level: Ints
    step: Floats
    slots: Ints  # An open-addressed hash table of term numbers; 0 is free.


def finish_cut_off(sums: Any, medians: Any, beyond: Callable[[Any], Any]) -> Any:
    """A walk's sums, with those that reached the cut-off taken from `beyond`. The arrays are NumPy's or CuPy's."""
    if float(sums.max()) >= CUT_OFF:
        rows = sums >= CUT_OFF
        sums[rows] = beyond(medians[rows])
    return sums


def build_tree(tiles: Singles, depth: int, max_nodes: int) -> PrefixTree | None:
    """The tree over each point's `depth` nearest sites; None as soon as too few rankings are seen to merge."""
    _, sites, width = tiles.shape
    room = max_nodes + depth
    parent, site, level = np.zeros((3, room), np.int32)
    slots = np.zeros(2 << room.bit_length(), np.int32)
    terms = _Terms(np.zeros((room, -(-sites // 64)), np.uint64), parent, site, level, np.zeros(room), slots)
    salts = np.random.SeedSequence(0).generate_state(sites, np.uint64).astype(np.uint64)
    count = 1
    closed = np.empty(terms.members.shape[1], np.uint64)
    for part in blocks(len(tiles), max(1, _KEYS_AT_ONCE // (sites * width))):
        # A cost's bits above its site's number: one integer sort gives both.
        keys = tiles[part].view(np.uint32).transpose(0, 2, 1).astype(np.uint64, order="C").reshape(-1, sites)
        keys <<= np.uint64(32)
        keys |= np.arange(sites, dtype=np.uint64)
        keys.sort()
        keys = keys[:, :depth]
        costs = (keys >> np.uint64(32)).astype(np.uint32).view(np.float32)
        before = count
        count = _merge(keys.astype(np.int32), costs, salts, terms, closed, count, max_nodes)
        sampled = part.stop * width >= max(2048, len(tiles) * width // 16)
        if count > max_nodes or (sampled and count - before > keys.size // 2):
            return None
    return _depth_first(terms, count)


@leaf
def _merge(ranked: Ints, costs: Singles, salts: Words, terms: _Terms, closed: Words, count: int, max_nodes: int) -> int:
    """Add the rankings[demand, depth] to the terms; return how many terms there now are. closed[words] is scratch."""
    members = terms.members
    slots = terms.slots
    step = terms.step
    depth = ranked.shape[1]
    for i in range(len(ranked)):
        if count > max_nodes:
            break
        for word in range(len(closed)):
            closed[word] = 0
        term = 0
        digest = np.uint64(0)
        step[0] += costs[i, 0]
        for k in range(depth):
            site = ranked[i, k]
            closed[site >> 6] |= np.uint64(1) << np.uint64(site & 63)
            digest ^= salts[site]
            slot = np.int64(digest & np.uint64(len(slots) - 1))
            while slots[slot] and not _same(members[slots[slot]], closed):
                slot = (slot + 1) & (len(slots) - 1)
            if not slots[slot]:
                for word in range(len(closed)):
                    members[count, word] = closed[word]
                slots[slot] = count
                terms.parent[count] = term
                terms.site[count] = site
                terms.level[count] = k + 1
                count += 1
            term = slots[slot]
            if k + 1 < depth:
                step[term] += np.float64(costs[i, k + 1]) - np.float64(costs[i, k])
            else:
                step[term] = CUT_OFF
    return count


@inner
def _same(first: Words, second: Words) -> bool:
    difference = np.uint64(0)
    for word in range(len(first)):
        difference |= first[word] ^ second[word]
    return difference == 0


def _depth_first(terms: _Terms, count: int) -> PrefixTree:
    parent = terms.parent[:count]
    place = np.zeros_like(parent)
    size = np.ones_like(parent)
    _find_places(parent, place, size, np.zeros_like(parent))
    order = np.argsort(place)
    return PrefixTree(
        site=terms.site[order],
        level=terms.level[order],
        skip=(place + size)[order],
        step=terms.step[order],
        parent=place[parent[order]],
    )


@leaf
def _find_places(parent: Ints, place: Ints, size: Ints, taken: Ints) -> None:
    """Each term's depth-first place and the size of its subtree. A parent's number is below its children's."""
    for term in range(len(parent) - 1, 0, -1):
        size[parent[term]] += size[term]
    for term in range(1, len(parent)):
        place[term] = place[parent[term]] + 1 + taken[parent[term]]
        taken[parent[term]] += size[term]
