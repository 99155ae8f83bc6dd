"""An answer on lists whose sites either cover a point or do not. Counting then does the work of ranking.

A swap changes only the points of two sites, where `interchange` would also read the lists of those points.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Ints
from gpuge.compiled import inner, leaf
from gpuge.model.rules import SiteRules
from gpuge.neighbours.lists import Lists, open_flags
from gpuge.search.core.constraint_state import ConstraintState, enter, make_constraint_state

# The owners of points that several medians cover, and that none does. Median k is owner FIRST_OWNER + k.
SHARED, NOBODY, FIRST_OWNER = range(3)


class Coverage(NamedTuple):
    medians: Ints  # [p]
    is_open: Flags  # [sites + 1]
    weight: Ints  # [demand]. Whole, so that sums never drift, and are quick.
    depth: Ints  # [demand]: the medians that cover each point,
    owner_bits: Ints  # the exclusive or of their numbers as owners, which is the number itself if there is one,
    owner: Ints  # and who owns the point.
    held: Ints  # [owners]: the weight that each has. A median would lose just that by closing.
    constraint_state: ConstraintState | None  # None without rules.


def make_coverage(lists: Lists, weight: Ints, medians: Ints, rules: SiteRules) -> Coverage:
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
    depth = coverage.depth
    owner_bits = coverage.owner_bits
    owner = coverage.owner
    held = coverage.held
    for at in range(np.uint64(lists.column_start[site]), np.uint64(lists.column_start[site + 1])):
        i = np.uint32(lists.column_demand[at])
        depth[i] += change
        owner_bits[i] ^= FIRST_OWNER + slot
        new = owner_bits[i] if depth[i] == 1 else NOBODY if depth[i] == 0 else SHARED
        held[np.uint32(owner[i])] -= coverage.weight[i]
        held[np.uint32(new)] += coverage.weight[i]
        owner[i] = new
