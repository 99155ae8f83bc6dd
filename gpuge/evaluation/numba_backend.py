"""The CPU's two reductions: the prefix tree where there is one, and otherwise the dense kernel."""

from gpuge.evaluation.dense_kernel import DenseReduction
from gpuge.evaluation.reduction import Reduction
from gpuge.evaluation.tiled_table import TiledTable
from gpuge.evaluation.tree_walk import TreeReduction


def numba_reduction(table: TiledTable) -> Reduction:
    """Return the table's compiled reduction, by its prefix tree if it has one."""
    dense = DenseReduction(table.tiles)
    if table.tree is None:
        return dense
    return TreeReduction(table.tree, table.sites, table.p, dense=dense)
