"""The CPU's three reductions: the prefix tree or the skipping kernel where one pays, and otherwise the dense kernel."""

from gpuge.evaluation.dense_kernel import DenseReduction
from gpuge.evaluation.reduction import Reduction
from gpuge.evaluation.tiled_table import TiledTable
from gpuge.evaluation.tree_walk import TreeReduction


def numba_reduction(table: TiledTable) -> Reduction:
    """Return the table's compiled reduction."""
    if table.near_rows is not None:
        from gpuge.evaluation.far_rows import FarRows
        from gpuge.evaluation.skipping_kernel import SkippingReduction

        return SkippingReduction(table.near_rows, FarRows(table.layer))
    dense = DenseReduction(table.tiles)
    if table.tree is None:
        return dense
    return TreeReduction(table.tree, table.sites, table.p, dense=dense)
