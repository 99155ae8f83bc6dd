"""The rows of each tile that are likely to matter, and which of them make which others needless.

In a tile of neighbouring demand points, few of an individual's medians are nearest to any of them. Each tile keeps the
rows of its *near* sites, and the rest are *far*. One row *dominates* another if it costs no more at every point of the
tile: an individual that has the first can skip the second. All of this is decided on the rounded costs, so a reduction
that skips rows gives the same bits as one that reads them all, whatever the weights, the goal and the metric.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, Singles, Words
from gpuge.compiled import inner, leaf, load_numba
from gpuge.evaluation.dense_kernel import dense_nanoseconds
from gpuge.evaluation.layers import TILE, CostLayer, aligned_zeros
from gpuge.model import Model
from gpuge.system.memory import available_bytes, require_memory
from gpuge.threads import in_parallel

WORD = 64  # A set of near sites is kept as bits, in words of this many.
MOST_NEAR_SITES = 32 * WORD  # In the CUDA kernel, each of a warp's 32 lanes holds one word.
# After a tile's near rows come two more, at these places from the end.
FAR_ROW = -2
HIGHEST_ROW = -1
_JUST_BELOW_ONE = np.float32(1 - 1e-6)


@dataclass(frozen=True)
class NearRowsTuning:
    medians_near: int = 12
    """A point's near sites hold this many medians of a random individual, which has none about once in e**12 times."""
    sampled_near_sites: int = 24
    """How far those sites reach is estimated from a sample of all sites, in which about this many are near."""
    sampled_tiles: int = 32
    """Every tile keeps the same number of sites, which is estimated from this many tiles."""
    sufficient_quantile: float = 0.9
    """That number is enough for this share of them. The others need their far rows more often."""
    most_near_share: float = 0.6
    """If more than this share of the sites is near, as in a random table, the dense kernel is as fast."""
    build_nanoseconds_per_cost: float = 3
    """The estimated time to find the near rows, for each cost of the table."""
    least_payback: int = 2
    """They are built only if all the evaluations would take the dense kernel this many times as long as that."""
    small_table_bytes: int = 1 << 30
    """A table of up to this size is kept beside the near rows, since far rows are read fastest from there."""


TUNING = NearRowsTuning()


class NearRows(NamedTuple):
    """Each tile's near sites, the cheapest in sum first. There are `WORD * words` of them."""

    sites: Ints
    """[tiles, near], as int32."""
    rows: Singles
    """[tiles, near + 2, TILE]: their costs, then each point's least cost at a far site, and then its highest cost."""
    row_sums: Floats
    """[tiles, near]: the tile's sum for an individual that needs only this row."""
    undominated: Words
    """[tiles, near, words]: the near sites that may still matter once a row is read. The row itself is not one."""
    reach: Ints
    """[tiles, near]: a row dominates every site after this many words. It is `words + 1` if a far site may escape."""


def may_skip(model: Model, evaluations: float) -> bool:
    """Return whether near rows could pay for so many evaluations, as far as the model's sizes tell."""
    if _depth(model) > min(TUNING.most_near_share * model.n_sites, MOST_NEAR_SITES):
        return False
    build_time = model.n_demand * model.n_sites * TUNING.build_nanoseconds_per_cost
    pays = evaluations * dense_nanoseconds(model.n_demand, model.p) >= TUNING.least_payback * build_time
    is_table_too_large = 4 * model.n_demand * model.n_sites > available_bytes()
    if not pays and not is_table_too_large:
        return False
    fault = load_numba()
    return fault is None


def _depth(model: Model) -> int:
    """Return how many of a demand point's nearest sites should be near sites of its tile."""
    return math.ceil(TUNING.medians_near * model.n_sites / model.p)


def build_near_rows(layer: CostLayer) -> NearRows | None:
    """Return the near rows of the layer's tiles of the full width, or None if too many sites are near."""
    n_sites = layer.model.n_sites
    tiles = layer.n_full_tiles
    nearness = _Nearness(n_sites, _depth(layer.model))

    def count_near(number: int) -> int:
        tile = layer.full_tile(number)
        return int(np.count_nonzero(nearness(tile, tile.max(axis=0)) <= 1))

    sample = np.unique(np.linspace(0, tiles - 1, TUNING.sampled_tiles).astype(np.int64))
    needed = np.quantile(in_parallel(count_near, sample.tolist()), TUNING.sufficient_quantile)
    words = max(1, math.ceil(needed / WORD))
    near = WORD * words
    if near > min(TUNING.most_near_share * n_sites, MOST_NEAR_SITES):
        return None

    require_memory(tiles * near * (4 * TILE + 8 * words), f"the {near:,} nearest sites of {len(layer.demand):,} points")
    found = NearRows(
        sites=np.empty((tiles, near), np.int32),
        rows=aligned_zeros((tiles, near + 2, TILE)),
        row_sums=np.empty((tiles, near)),
        undominated=np.full((tiles, near, words), ~np.uint64(0)),
        reach=np.empty((tiles, near), np.int32),
    )
    if layer.table_bytes <= min(TUNING.small_table_bytes, available_bytes() // 2):
        _ = layer.tiles
    in_parallel(lambda number: _fill_tile(found, number, layer.full_tile(number), nearness), range(tiles))
    return found


class _Nearness:
    """Ranks the sites of a tile. A site scores at most 1 if it is among about the `depth` nearest of some point.

    The score is the least, over the points, of the site's cost divided by the point's *edge*: the cost of that nearest
    site, as estimated from a sample. It decides only the speed, since the kernels check whether a far site matters.
    """

    def __init__(self, n_sites: int, depth: int) -> None:
        self._rank = min(TUNING.sampled_near_sites, depth)
        self._sample = np.random.default_rng(0).permutation(n_sites)[: self._rank * n_sites // depth]

    def __call__(self, tile: Singles, highest: Singles) -> Singles:
        """Return the scores[sites] of tile[sites, TILE], given each point's highest[TILE] cost."""
        sampled = np.ascontiguousarray(tile[self._sample].T)
        sampled.partition(self._rank - 1)
        # A site at a point's highest cost, as one with no route is, cannot be better than any other. Costs are whole.
        edge = np.minimum(sampled[:, self._rank - 1], highest * _JUST_BELOW_ONE)
        edge = np.maximum(edge, np.float32(0.5))
        edge[highest == 0] = np.nan  # A point of no weight has no say.
        return np.asarray(np.fmin.reduce(tile / edge, axis=1, initial=np.inf))


def _fill_tile(found: NearRows, number: int, tile: Singles, nearness: _Nearness) -> None:
    """Fill in the entries of one tile from all its costs[sites, TILE], which are overwritten."""
    near = found.sites.shape[1]
    highest = tile.max(axis=0)
    sites = np.argpartition(nearness(tile, highest), near)[:near]
    sums = tile[sites].sum(axis=1, dtype=np.float64)
    cheapest_first = np.argsort(sums)
    found.sites[number] = sites[cheapest_first]
    found.row_sums[number] = sums[cheapest_first]
    rows = found.rows[number]
    rows[:near] = tile[found.sites[number]]
    rows[HIGHEST_ROW] = highest
    tile[sites] = highest
    rows[FAR_ROW] = tile.min(axis=0)
    _find_dominance(rows, found.undominated[number], found.reach[number])


@leaf
def _find_dominance(rows: Singles, undominated: Words, reach: Ints) -> None:
    """Fill one tile's undominated[near, words], which is all ones, and reach[near] from its rows[near + 2, TILE].

    The rows' sums ascend, so a row could dominate an earlier one only if the two were equal, and that is not recorded.
    """
    near, words = undominated.shape
    for k in range(near):
        reach[k] = k // WORD + 1
        for later in range(k, near):
            if _dominates(rows[k], rows[later]):
                undominated[k, later // WORD] ^= np.uint64(1) << np.uint64(later % WORD)
            else:
                reach[k] = later // WORD + 1
        if not _dominates(rows[k], rows[FAR_ROW]):
            reach[k] = words + 1


@inner
def _dominates(row: Singles, other: Singles) -> bool:
    is_beaten = False
    for column in range(TILE):
        is_beaten |= other[column] < row[column]
    return not is_beaten
