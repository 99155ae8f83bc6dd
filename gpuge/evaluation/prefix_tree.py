"""The Hammer-Beresnev pseudo-Boolean polynomial of a cost table, stored as a prefix tree.

A demand point pays its lowest cost, and then the step from its k-th cost to the next whenever its k nearest
sites are all closed. Steps with the same *set* of k sites are summed into one term, whatever their order, so the
number of terms follows the geometry of the sites and hardly grows with demand. Each term's set is its parent's
plus one site, which makes the terms the nodes of a tree.

A site is *closed* here if it is not among an individual's medians; the site rules play no part. The tree is *cut off*
at a depth that individuals seldom reach, and one that does is summed again by the dense reduction.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, Singles, Words
from gpuge.compiled import inner, leaf
from gpuge.threads import blocks

# The sentinel step of every node at the deepest level. No true sum is as large, so it marks the sums to be redone.
CUT_OFF = 2.0**62
_KEYS_AT_ONCE = 1 << 15  # About this many costs are sorted at a time, which bounds the memory.
# Whether rankings merge is judged only after this many demand points, and after the demand divided by the divisor.
_LEAST_SAMPLE = 2048
_SAMPLE_DIVISOR = 16


class PrefixTree(NamedTuple):
    """The terms of the polynomial, as arrays [nodes] in depth-first order. Node 0 is the empty set."""

    site: Ints
    """The site that the node adds to its parent's set."""
    level: Ints
    """The size of the node's set."""
    skip: Ints
    """The first node after the node's subtree."""
    step: Floats
    """The term's coefficient, which is paid when its whole set is closed. At the deepest level it is `CUT_OFF`."""
    parent: Ints
    """The node whose set lacks only `site`. The root is its own parent."""


class _Terms(NamedTuple):
    """The terms of a tree that is being built, in the order in which they were found. See `PrefixTree`."""

    members: Words
    """Each term's sites as a bit set, in an array [terms, words]."""
    parent: Ints
    site: Ints
    level: Ints
    step: Floats
    slots: Ints
    """An open-addressed hash table of term numbers, in which 0 marks a free slot."""


def finish_cut_off(sums: Any, medians: Any, dense: Callable[[Any], Any]) -> Any:
    """Return a tree's sums[individuals], after replacing those that reached the cut-off by the `dense` reduction's.

    They and medians[individuals, p] are NumPy's arrays or CuPy's.
    """
    if float(sums.max()) >= CUT_OFF:
        rows = sums >= CUT_OFF
        sums[rows] = dense(medians[rows])
    return sums


def build_tree(tiles: Singles, depth: int, max_nodes: int) -> PrefixTree | None:
    """Return the tree over each demand point's `depth` nearest sites in tiles[tiles, sites, width].

    Return None as soon as it has more than `max_nodes`, or if, after a fair sample of the demand, most prefixes of the
    points' rankings still add a node. Such a tree would share too little between the points to be of use.
    """
    _, sites, width = tiles.shape
    terms = _empty_terms(max_nodes + depth, sites)
    site_hashes = np.random.SeedSequence(0).generate_state(sites, np.uint64).astype(np.uint64)
    least_sample = max(_LEAST_SAMPLE, len(tiles) * width // _SAMPLE_DIVISOR)
    count = 1
    prefix = np.empty(terms.members.shape[1], np.uint64)
    for part in blocks(len(tiles), max(1, _KEYS_AT_ONCE // (sites * width))):
        ranked, costs = _nearest_sites(tiles[part], depth)
        count_before = count
        count = _add_rankings(ranked, costs, site_hashes, terms, prefix, count, max_nodes)
        is_mostly_new = count - count_before > ranked.size // 2
        if count > max_nodes or (part.stop * width >= least_sample and is_mostly_new):
            return None
    return _depth_first(terms, count)


def _empty_terms(room: int, sites: int) -> _Terms:
    """Return zeros with room for this many terms, and a hash table that they fill less than half."""
    parent, site, level = np.zeros((3, room), np.int32)
    slots = np.zeros(2 << room.bit_length(), np.int32)
    members = np.zeros((room, -(-sites // 64)), np.uint64)
    return _Terms(members, parent, site, level, np.zeros(room), slots)


def _nearest_sites(tiles: Singles, depth: int) -> tuple[Ints, Singles]:
    """Return the ranked nearest sites[demand, depth] of the points in these tiles, and their costs[demand, depth]."""
    sites = tiles.shape[1]
    # A key has a cost's bits above its site's number, so one integer sort gives both.
    keys = tiles.view(np.uint32).transpose(0, 2, 1).astype(np.uint64, order="C").reshape(-1, sites)
    keys <<= np.uint64(32)
    keys |= np.arange(sites, dtype=np.uint64)
    keys.sort()
    keys = keys[:, :depth]
    costs = (keys >> np.uint64(32)).astype(np.uint32).view(np.float32)
    return keys.astype(np.int32), costs


@leaf
def _add_rankings(
    ranked: Ints, costs: Singles, site_hashes: Words, terms: _Terms, prefix: Words, count: int, max_nodes: int
) -> int:
    """Merge the prefixes of ranked[demand, depth] into the `count` terms, and return how many terms there now are.

    A set's hash is the exclusive or of its random site_hashes[sites] (Zobrist hashing). prefix[words] is scratch space.
    """
    members = terms.members
    slots = terms.slots
    step = terms.step
    depth = ranked.shape[1]
    for i in range(len(ranked)):
        if count > max_nodes:
            break
        for word in range(len(prefix)):
            prefix[word] = 0
        term = 0
        prefix_hash = np.uint64(0)
        step[0] += costs[i, 0]
        for k in range(depth):
            site = ranked[i, k]
            prefix[site >> 6] |= np.uint64(1) << np.uint64(site & 63)
            prefix_hash ^= site_hashes[site]
            slot = np.int64(prefix_hash & np.uint64(len(slots) - 1))
            while slots[slot] and not _are_equal(members[slots[slot]], prefix):
                slot = (slot + 1) & (len(slots) - 1)
            if not slots[slot]:
                for word in range(len(prefix)):
                    members[count, word] = prefix[word]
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
def _are_equal(first: Words, second: Words) -> bool:
    """Return whether two bit sets [words] are equal."""
    difference = np.uint64(0)
    for word in range(len(first)):
        difference |= first[word] ^ second[word]
    return difference == 0


def _depth_first(terms: _Terms, count: int) -> PrefixTree:
    """Return the first `count` terms as a tree in depth-first order."""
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
def _find_places(parent: Ints, place: Ints, size: Ints, placed_below: Ints) -> None:
    """Fill place[terms] with each term's depth-first place, and size[terms] with the size of its subtree.

    A parent's number is below its children's. `size` starts as ones; `place` and the scratch space `placed_below`
    start as zeros.
    """
    for term in range(len(parent) - 1, 0, -1):
        size[parent[term]] += size[term]
    for term in range(1, len(parent)):
        place[term] = place[parent[term]] + 1 + placed_below[parent[term]]
        placed_below[parent[term]] += size[term]
