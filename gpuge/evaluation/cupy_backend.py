"""The choice among the reductions on a CUDA device, and two of them: the dense one and the prefix tree."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from gpuge.arrays import Ints, Singles
from gpuge.errors import BackendError
from gpuge.evaluation.cuda_device import CudaDevice
from gpuge.evaluation.cuda_plan import pack_nodes, plan_launch, plan_tree_launch
from gpuge.evaluation.cupy_reduction import CupyReduction
from gpuge.evaluation.cupy_skipping import CupySkipping, fits_on
from gpuge.evaluation.far_rows import FarRows
from gpuge.evaluation.layers import TILE
from gpuge.evaluation.numpy_backend import NumpyReduction, sums_tile_by_tile
from gpuge.evaluation.prefix_tree import PrefixTree, finish_cut_off
from gpuge.evaluation.reduction import DeviceReduction, Pending
from gpuge.evaluation.self_check import SelfChecked
from gpuge.evaluation.tiled_table import TiledTable
from gpuge.system.memory import size_text
from gpuge.threads import blocks

_COSTS_PER_NODE = 32  # A warp's threads visit different nodes, so each visit may read a cache line of so many costs.


@dataclass(frozen=True)
class DeviceMemoryTuning:
    batches: int = 3
    """Room is kept for this many batches: two in flight, and the individuals of one that a tree hands on."""
    reserve_divisor: int = 16
    """The free memory divided by this is left unused, as a margin."""
    max_window_bytes: int = 1 << 28
    """Tiles that do not fit on the device stream through a buffer of at most this size."""


TUNING = DeviceMemoryTuning()


def cupy_reduction(table: TiledTable, device: CudaDevice) -> DeviceReduction:
    """Return the table's reduction on the device, with a check against NumPy."""
    reduction: DeviceReduction
    if table.near_rows is not None and fits_on(device, table.near_rows, table.sites):
        reduction = CupySkipping(table.near_rows, FarRows(table.layer), table.p, device)
        return SelfChecked(reduction, partial(sums_tile_by_tile, table.layer), device.name)
    if table.tree is None:
        reduction = CupyDense(table.tiles, table.p, device)
    else:
        reduction = CupyTree(table.tree, table.tiles, table.p, device)
    return SelfChecked(reduction, NumpyReduction(table.tiles), device.name)


class CupyDense(CupyReduction):
    """The dense reduction, which keeps as many tiles on the device as fit.

    The rest stream through a buffer, the window, on every call.
    """

    def __init__(self, tiles: Singles, p: int, device: CudaDevice) -> None:
        super().__init__(p, device, len(tiles) * TILE * p)
        self._tiles = tiles
        with device.working():
            free = device.free_bytes()
            tile_bytes = tiles[0].nbytes
            reserved = free // TUNING.reserve_divisor + TUNING.batches * self._max_batch * self._row_bytes
            room = (free - reserved) // tile_bytes
            if room < 1:
                raise BackendError(
                    f"{device.name} has {size_text(free)} free, too little for one {size_text(tile_bytes)} block "
                    f"of the {size_text(tiles.nbytes)} cost table; free it, or use backend=numba"
                )
            self._window_tiles = 0
            if room < len(tiles):
                self._window_tiles = max(1, min(room // 2, TUNING.max_window_bytes // tile_bytes))
            self._resident_tiles = min(len(tiles), room - self._window_tiles)
            if self._window_tiles:
                self._window = device.allocate(self._window_tiles * tile_bytes)
            if self._resident_tiles:
                self._resident = device.allocate(self._resident_tiles * tile_bytes)
                device.upload(self._resident, tiles[: self._resident_tiles])

    def _launch(self, medians: Any, sums: Any, individuals: int) -> None:
        device = self._device
        sites = self._tiles.shape[1]

        def launch(tiles: Any, count: int) -> None:
            for *pointers, size in self._parts(medians, sums, individuals):
                plan = plan_launch(count, sites, size, self._p, device.processors)
                device.launch(plan, (tiles, *pointers), (count, plan.per_block, sites, size, self._p))

        if self._resident_tiles:
            launch(self._resident, self._resident_tiles)
        streamed = self._tiles[self._resident_tiles :]
        for part in blocks(len(streamed), self._window_tiles or 1):
            device.upload(self._window, streamed[part])
            launch(self._window, part.stop - part.start)


class CupyTree(CupyReduction):
    """The reduction by a prefix tree.

    The rare individual that reaches the level at which the tree is cut off goes on to the dense kernel.
    """

    def __init__(self, tree: PrefixTree, tiles: Singles, p: int, device: CudaDevice) -> None:
        nodes = pack_nodes(tree)
        with device.working():
            self._nodes = device.allocate(nodes.nbytes)
            self._node_count = len(nodes)
            self._sites = tiles.shape[1]
            device.upload(self._nodes, nodes)
        super().__init__(p, device, _COSTS_PER_NODE * len(nodes))
        self._dense = CupyDense(tiles, p, device)

    def _launch(self, medians: Any, sums: Any, individuals: int) -> None:
        for *pointers, size in self._parts(medians, sums, individuals):
            plan = plan_tree_launch(self._node_count, self._sites, size, self._p, self._device.processors)
            sizes = (self._node_count, plan.per_block, self._sites, size, self._p)
            self._device.launch(plan, (self._nodes, *pointers), sizes)

    def start(self, medians: Ints) -> Pending:
        pending = super().start(medians)
        return lambda: finish_cut_off(pending(), medians, self._dense)

    def on_device(self, medians: Any) -> Any:
        return finish_cut_off(super().on_device(medians), medians, self._dense.on_device)
