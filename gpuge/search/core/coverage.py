"""A solution of a covering problem, with a count of the medians that cover each demand point.

A site covers the points whose neighbour lists hold it, and costs play no part. A swap then changes only the points
of its two sites, where fast interchange would also read those points' lists.

Each point has an *owner*: the one median that covers it, or else SHARED or NOBODY.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Ints
from gpuge.compiled import inner, leaf
from gpuge.model.rules import SiteRules
from gpuge.neighbours.lists import Lists, open_flags
from gpuge.search.core.constraint_state import ConstraintState, enter, make_constraint_state

# The owners of points that several medians cover, and that none does. Median k is owner FIRST_OWNER + k.
SHARED = 0
NOBODY = 1
FIRST_OWNER = 2


class Coverage(NamedTuple):
    medians: Ints  # [p]
    is_open: Flags  # [sites + 1]. The last is the sentinel site that ends every neighbour list.
    weight: Ints  # [demand]. They are whole numbers, so that sums are quick and never drift.
    depth: Ints  # [demand]: how many medians cover each point.
    owner_bits: Ints  # [demand]: the exclusive or of their numbers as owners, which for one median is its number.
    owner: Ints  # [demand]
    held: Ints  # [owners]: the weight that each has. A median would lose just that by closing.
    constraint_state: ConstraintState | None  # None without rules.


def make_coverage(lists: Lists, weight: Ints, medians: Ints, rules: SiteRules) -> Coverage:
    """Return the coverage of weight[demand] by the medians. It shares the array of weights with the caller."""
    depth, owner_bits = np.zeros((2, len(weight)), np.int32)
    held = np.zeros(FIRST_OWNER + len(medians), np.int64)
    held[NOBODY] = weight.sum()
    coverage = Coverage(
        medians=medians.astype(np.int32),
        is_open=open_flags(lists, medians),
        weight=weight,
        depth=depth,
        owner_bits=owner_bits,
        owner=np.full(len(weight), NOBODY, np.int32),
        held=held,
        constraint_state=make_constraint_state(rules, medians) if rules.active else None,
    )
    _count_all(lists, coverage)
    return coverage


@leaf
def _count_all(lists: Lists, coverage: Coverage) -> None:
    for slot in range(len(coverage.medians)):
        _count(lists, coverage, coverage.medians[slot], slot, 1)


@inner
def move(lists: Lists, coverage: Coverage, slot: int, entering: int) -> None:
    """Put a closed site in the place of medians[slot]."""
    leaving = coverage.medians[slot]
    _count(lists, coverage, leaving, slot, -1)
    _count(lists, coverage, entering, slot, 1)
    enter(coverage.constraint_state, leaving, -1)
    enter(coverage.constraint_state, entering, 1)
    coverage.medians[slot] = entering
    coverage.is_open[leaving] = False
    coverage.is_open[entering] = True


@inner
def _count(lists: Lists, coverage: Coverage, site: int, slot: int, change: int) -> None:
    """Count the site, as medians[slot], into the coverage of its points with a `change` of 1, or out of it with -1."""
    depth = coverage.depth
    owner_bits = coverage.owner_bits
    owner = coverage.owner
    held = coverage.held
    # Unsigned indices spare Numba its test for negative ones.
    for at in range(np.uint64(lists.column_start[site]), np.uint64(lists.column_start[site + 1])):
        i = np.uint32(lists.column_demand[at])
        depth[i] += change
        owner_bits[i] ^= FIRST_OWNER + slot
        if depth[i] == 1:
            new_owner = owner_bits[i]
        elif depth[i] == 0:
            new_owner = NOBODY
        else:
            new_owner = SHARED
        held[np.uint32(owner[i])] -= coverage.weight[i]
        held[np.uint32(new_owner)] += coverage.weight[i]
        owner[i] = new_owner
