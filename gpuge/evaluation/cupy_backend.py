"""The two reductions on a CUDA device, the dense one and the prefix tree."""

from abc import abstractmethod
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuge.arrays import Floats, Ints, Singles
from gpuge.errors import BackendError
from gpuge.evaluation.cuda_device import CudaDevice
from gpuge.evaluation.cuda_plan import pack_nodes, plan_launch, plan_tree_launch
from gpuge.evaluation.prefix_tree import PrefixTree, finish_cut_off
from gpuge.evaluation.reduction import DeviceReduction, Pending, repeatable
from gpuge.evaluation.self_check import SelfChecked
from gpuge.evaluation.tiled_table import TiledTable
from gpuge.system.memory import size_text
from gpuge.threads import blocks


@dataclass(frozen=True)
class DeviceMemoryTuning:
    max_batch_bytes: int = 1 << 28
    """A larger batch goes in several launches."""
    batch_divisor: int = 16
    """Nor may a batch take more than the device's free memory divided by this."""
    batches: int = 3
    """Room is kept for this many batches: two in flight, and the individuals of one that a tree hands on."""
    reserve_divisor: int = 16
    """The free memory divided by this is left unused, as a margin."""
    max_window_bytes: int = 1 << 28
    """Tiles that do not fit on the device stream through a buffer of at most this size."""


TUNING = DeviceMemoryTuning()


def cupy_reduction(table: TiledTable, device: CudaDevice) -> DeviceReduction:
    """Return the table's reduction on the device, by its prefix tree if it has one, with a check against NumPy."""
    if table.tree is None:
        return SelfChecked(CupyDense(table.tiles, table.p, device), table.tiles, device.name)
    return SelfChecked(CupyTree(table.tree, table.tiles, table.p, device), table.tiles, device.name)


class _Buffers:
    """The medians and the sums of one batch, both on the device and in pinned memory on the host."""

    def __init__(self, device: CudaDevice, individuals: int, p: int) -> None:
        self.medians = device.allocate(4 * individuals * p)
        self.sums = device.allocate(8 * individuals)
        self.host_medians = device.pinned(individuals * p, np.int32).reshape(individuals, p)
        self.host_sums = device.pinned(individuals, np.int64)
        self.filled = device.cupy.cuda.Event(disable_timing=True)
        self.in_flight = False


class _CupyReduction(DeviceReduction):
    """Moves batches to and from the device asynchronously. A subclass launches the kernel."""

    def __init__(self, p: int, device: CudaDevice) -> None:
        self._device = device
        self._p = p
        self._buffers: list[_Buffers] = []
        self._row_bytes = 4 * p + 8  # An individual has p int32 medians and an int64 sum.
        with device.working():
            batch_bytes = min(TUNING.max_batch_bytes, device.free_bytes() // TUNING.batch_divisor)
        self._max_batch = max(1, batch_bytes // self._row_bytes)

    @abstractmethod
    def _add_sums(self, medians: Any, sums: Any, individuals: int) -> None:
        """Queue the kernels, given device pointers to int32 medians[individuals, p] and int64 sums[individuals]."""

    def start(self, medians: Ints) -> Pending:
        """Split the medians into batches that fit, and wait for all of them but the last."""
        *earlier, last = blocks(len(medians), self._max_batch)
        done = [self._start_batch(medians[rows])() for rows in earlier]
        pending = self._start_batch(medians[last])
        if done:
            return lambda: np.concatenate([*done, pending()])
        return pending

    def _start_batch(self, medians: Ints) -> Pending:
        """Queue the upload, the kernels and the download of one batch that fits on the device."""
        device = self._device
        individuals = len(medians)
        with device.working():
            buffers = self._idle_buffers(individuals)
            buffers.in_flight = True
            staged = buffers.host_medians[:individuals]
            sums = buffers.host_sums[:individuals]
            staged[:] = medians
            device.upload(buffers.medians, staged)
            device.clear(buffers.sums, sums.nbytes)
            self._add_sums(buffers.medians, buffers.sums, individuals)
            device.download(sums, buffers.sums, buffers.filled)

        def finish() -> Floats:
            with device.working():
                buffers.filled.synchronize()
                result = sums.astype(np.float64)
                buffers.in_flight = False
            return result

        return repeatable(finish)  # Once the result is taken, the buffers belong to later batches.

    def _idle_buffers(self, individuals: int) -> _Buffers:
        """Return buffers that are large enough and not in flight, allocating them if there are none."""
        for buffers in self._buffers:
            if not buffers.in_flight and len(buffers.host_sums) >= individuals:
                return buffers
        # Those that are too small are freed first.
        self._buffers = [buffers for buffers in self._buffers if buffers.in_flight]
        self._buffers.append(_Buffers(self._device, individuals, self._p))
        return self._buffers[-1]

    def borrow(self, tensor: Any) -> AbstractContextManager[Any]:
        return self._device.borrow(tensor)

    def on_device(self, medians: Any) -> Any:
        cupy = self._device.cupy
        packed = cupy.ascontiguousarray(medians, np.int32)
        sums = cupy.zeros(len(medians), np.int64)
        self._add_sums(packed.data, sums.data, len(medians))
        return sums.astype(np.float64)


class CupyDense(_CupyReduction):
    """The dense reduction, which keeps as many tiles on the device as fit.

    The rest stream through a buffer, the window, on every call.
    """

    def __init__(self, tiles: Singles, p: int, device: CudaDevice) -> None:
        super().__init__(p, device)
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

    def _add_sums(self, medians: Any, sums: Any, individuals: int) -> None:
        device = self._device
        sites = self._tiles.shape[1]

        def launch(tiles: Any, count: int) -> None:
            plan = plan_launch(count, sites, individuals, self._p, device.processors)
            device.launch(plan, (tiles, medians, sums), (count, plan.per_block, sites, individuals, self._p))

        if self._resident_tiles:
            launch(self._resident, self._resident_tiles)
        streamed = self._tiles[self._resident_tiles :]
        for part in blocks(len(streamed), self._window_tiles or 1):
            device.upload(self._window, streamed[part])
            launch(self._window, part.stop - part.start)


class CupyTree(_CupyReduction):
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
        super().__init__(p, device)
        self._dense = CupyDense(tiles, p, device)

    def _add_sums(self, medians: Any, sums: Any, individuals: int) -> None:
        plan = plan_tree_launch(self._node_count, self._sites, individuals, self._p, self._device.processors)
        sizes = (self._node_count, plan.per_block, self._sites, individuals, self._p)
        self._device.launch(plan, (self._nodes, medians, sums), sizes)

    def start(self, medians: Ints) -> Pending:
        pending = super().start(medians)
        return lambda: finish_cut_off(pending(), medians, self._dense)

    def on_device(self, medians: Any) -> Any:
        return finish_cut_off(super().on_device(medians), medians, self._dense.on_device)
