"""Of any three points that go whole, only one site can serve two or more (the subset-row cuts of Jepsen et al. 2008).

Where sites hold few points, the relaxation breaks this by having three sites half open, each with two of them. So a
*trio* gets a *fine*, which every site that takes two of its points pays, and the bound pays back once.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, triu

from gpuge.arrays import Ints, largest

_LEAST_EXCESS = 0.1  # Over the one site that is allowed. Less may be the samples' noise.
_LOOSE = 0.1, 0.9  # A pair that is together less or more often than this is in no trio that is worth a fine.
# Of the trios that one round adds.
_CHECKED_PER_TAKEN = 10
_MOST_PER_POINT = 4


class Trios(NamedTuple):
    start: Ints  # [demand + 1]
    subset_row: Ints  # Those that each point is in.


def index_subset_rows(members: Ints, demand: int) -> Trios:
    """From members[trios, 3]."""
    counts = np.bincount(members.ravel(), minlength=demand)
    return Trios(np.append(0, counts.cumsum()), np.argsort(members.ravel(), kind="stable") // 3)


def holds_two(served: csr_array, members: Ints) -> csr_array:
    """[trios, knapsacks], from served[demand, knapsacks], which is 0 or 1."""
    return (served[members[:, 0]] + served[members[:, 1]] + served[members[:, 2]]) > 1


def broken_subset_rows(served: csr_array, samples: int, known: Ints) -> Ints:
    """New members[trios, 3], the worst first. served[demand, knapsacks] marks those of so many relaxed answers."""
    together = csr_array(triu(served @ served.T, 1) / samples)
    most = served.shape[0]
    together.data[(together.data < _LOOSE[0]) | (together.data > _LOOSE[1])] = 0
    together.eliminate_zeros()
    pairs = together.tocoo()
    pair, third = together[pairs.row].multiply(together[pairs.col]).nonzero()
    if not len(pair):
        return known[:0]
    members = np.column_stack([pairs.row[pair], pairs.col[pair], third])
    sums = pairs.data[pair] + together[members[:, 0], third] + together[members[:, 1], third]
    members = members[sums > 1 + _LEAST_EXCESS]
    members = members[largest(sums[sums > 1 + _LEAST_EXCESS], min(len(members), _CHECKED_PER_TAKEN * most))]
    sharing = holds_two(served, members).sum(axis=1) / samples
    taken = []
    times = np.zeros(most, np.int64)
    seen = set(map(tuple, known.tolist()))
    for row in np.argsort(-sharing, kind="stable")[: np.count_nonzero(sharing > 1 + _LEAST_EXCESS)]:
        if times[members[row]].max() < _MOST_PER_POINT and tuple(members[row].tolist()) not in seen:
            taken.append(row)
            times[members[row]] += 1
    return members[taken]
