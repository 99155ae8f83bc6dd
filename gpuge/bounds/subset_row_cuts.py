"""Subset-row cuts on three demand points (Jepsen et al. 2008), and their separation.

Of any three points that cannot be split, only one site can serve two or more. Where sites hold few points, the
relaxation violates this by having three sites half open, each with two of the points. Each cut is relaxed with a
Lagrange multiplier, which is subtracted from the value of every knapsack that holds two of its points, and once from
the dual value.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, triu

from gpuge.arrays import Ints, largest


@dataclass(frozen=True)
class SubsetRowTuning:
    least_violation: float = 0.1
    """A cut must be violated by more than this, over the one site that it allows. Less may be the samples' noise."""
    least_together: float = 0.1
    """Two points that share a knapsack less often than this are in no cut that is worth a multiplier."""
    most_together: float = 0.9
    """Nor are two that share one more often than this."""
    checked_per_point: int = 10
    """One round computes the exact violation of at most this many candidates for each demand point."""
    most_per_point: int = 4
    """A point is in at most this many of the cuts that one round adds."""


TUNING = SubsetRowTuning()


class SubsetRowIndex(NamedTuple):
    """The cuts that each demand point is in."""

    start: Ints  # [demand + 1] into `cut`.
    cut: Ints


def index_subset_rows(members: Ints, demand: int) -> SubsetRowIndex:
    """Return the cuts of each of so many demand points, given the points members[cuts, 3] of each cut."""
    counts = np.bincount(members.ravel(), minlength=demand)
    return SubsetRowIndex(np.append(0, counts.cumsum()), np.argsort(members.ravel(), kind="stable") // 3)


def holds_two(served: csr_array, members: Ints) -> csr_array:
    """Return an array [cuts, knapsacks] of whether each knapsack holds at least two of the points members[cuts, 3].

    served[demand, knapsacks] is 1 where a knapsack holds a point, and otherwise 0.
    """
    return (served[members[:, 0]] + served[members[:, 1]] + served[members[:, 2]]) > 1


def violated_subset_rows(served: csr_array, samples: int, known: Ints) -> Ints:
    """Return members[cuts, 3] of violated cuts that are not among known[cuts, 3], the most violated first.

    served[demand, knapsacks] marks the points in the knapsacks of `samples` solutions of the relaxation. Their mean
    stands for the fractional solution to cut off.
    """
    demand = served.shape[0]
    threshold = 1 + TUNING.least_violation

    # How often each pair of points shares a knapsack.
    together = csr_array(triu(served @ served.T, 1) / samples)
    together.data[(together.data < TUNING.least_together) | (together.data > TUNING.most_together)] = 0
    together.eliminate_zeros()

    # The candidates are the triangles of such pairs. The sum over a triangle's pairs is at least its left-hand side.
    pairs = together.tocoo()
    pair, third = together[pairs.row].multiply(together[pairs.col]).nonzero()
    if not len(pair):
        return known[:0]
    members = np.column_stack([pairs.row[pair], pairs.col[pair], third])
    pair_sums = pairs.data[pair] + together[members[:, 0], third] + together[members[:, 1], third]
    may_be_violated = pair_sums > threshold
    members = members[may_be_violated]
    members = members[largest(pair_sums[may_be_violated], min(len(members), TUNING.checked_per_point * demand))]

    left_sides = holds_two(served, members).sum(axis=1) / samples
    violated = np.argsort(-left_sides, kind="stable")[: np.count_nonzero(left_sides > threshold)]
    taken = []
    cut_counts = np.zeros(demand, np.int64)
    seen = set(map(tuple, known.tolist()))
    for cut in violated:
        if cut_counts[members[cut]].max() < TUNING.most_per_point and tuple(members[cut].tolist()) not in seen:
            taken.append(cut)
            cut_counts[members[cut]] += 1
    return members[taken]
