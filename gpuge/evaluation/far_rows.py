"""The sums of the few tiles in which an individual's near medians leave some demand point in doubt."""

import numpy as np

from gpuge.arrays import Floats, Ints, Singles, totals
from gpuge.compiled import inner, leaf
from gpuge.evaluation.dense_kernel import dense_nanoseconds
from gpuge.evaluation.layers import TILE, CostLayer
from gpuge.evaluation.simd import Offsets, add_tile_sums
from gpuge.system.memory import available_bytes
from gpuge.threads import in_parallel
from gpuge.threads.primitives import bind
from gpuge.threads.team import run_parts, share, workers_for

# Without a table, the costs are worked out anew for each batch. Batches that leave this share of their tiles in doubt,
# as bunched medians do, get the table after all if it fits, once they have had as many costs worked out as it holds.
_SHARE_WORTH_A_TABLE = 0.1


class FarRows:
    """Reads all of an individual's medians in some tiles: from the table if there is one, or else from the model."""

    def __init__(self, layer: CostLayer) -> None:
        self._layer = layer
        self.n_sites = layer.model.n_sites
        self._rows_worked_out = 0  # This counts those of the batches that left much in doubt.

    def sums(self, medians: Ints, tiles: Ints, individuals: Ints) -> Floats:
        """Return the sums[batch] of medians[batch, p], over only the pairs of tiles[k] and individuals[k].

        The tiles have the full width, and ascend.
        """
        layer = self._layer
        has_paid_for_table = self._rows_worked_out >= layer.n_full_tiles * self.n_sites
        if layer.has_table or (has_paid_for_table and 2 * layer.table_bytes < available_bytes()):
            return _pair_sums(layer.tiles, medians, tiles, individuals)
        distinct, starts = np.unique(tiles, return_index=True)
        if len(tiles) > _SHARE_WORTH_A_TABLE * layer.n_full_tiles * len(medians):
            self._rows_worked_out += len(distinct) * len(np.unique(medians))
        groups = np.split(individuals, starts[1:])
        tile_sums = in_parallel(lambda k: self._without_table(distinct[k], medians[groups[k]]), range(len(groups)))
        return totals(individuals, np.concatenate(tile_sums), len(medians))

    def _without_table(self, tile: int, medians: Ints) -> Floats:
        """Return the sums[individuals] of medians[individuals, p] in one tile, from the rows that they use."""
        is_used = np.zeros(self.n_sites, np.bool_)
        is_used[medians] = True
        rows = self._layer.full_tile(tile, np.flatnonzero(is_used))
        row_of_site = (is_used.cumsum() - 1).astype(np.int32)
        individuals = np.arange(len(medians))
        return _pair_sums(rows[None], row_of_site[medians], np.zeros_like(individuals), individuals)


def _pair_sums(table: Singles, medians: Ints, tiles: Ints, individuals: Ints) -> Floats:
    """Return what `FarRows.sums` does, from a table[tiles, sites, width] whose tiles may be narrower."""
    offsets = medians.view(np.uint32) * np.uint32(table.shape[2])
    with workers_for(len(tiles) * dense_nanoseconds(TILE, medians.shape[1]), len(tiles)) as workers:
        sums = np.zeros((workers.parts, len(medians)))
        _sum_all(*workers, table, offsets, np.ascontiguousarray(tiles), np.ascontiguousarray(individuals), sums)
    return np.asarray(sums.sum(axis=0))


@leaf
def _sum_all(
    work_queue: Ints,
    threads: int,
    parts: int,
    table: Singles,
    offsets: Offsets,
    tiles: Ints,
    individuals: Ints,
    sums: Floats,
) -> None:
    """Run every part of `_sum_part` on the workers."""
    run_parts(work_queue, threads, parts, bind(_sum_part, (table, offsets, tiles, individuals, sums)))


@inner
def _sum_part(
    part: int, parts: int, table: Singles, offsets: Offsets, tiles: Ints, individuals: Ints, sums: Floats
) -> None:
    """Add one part's share of the pairs to its row of sums[parts, batch]."""
    per_full_tile = TILE // table.shape[2]
    first, last = share(len(tiles), part, parts)
    for k in range(first, last):
        for narrow_tile in range(tiles[k] * per_full_tile, min((tiles[k] + 1) * per_full_tile, len(table))):
            add_tile_sums(table[narrow_tile], offsets, sums[part], individuals[k], individuals[k] + 1)
