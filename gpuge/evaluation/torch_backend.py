"""The reduction in torch operations, on any torch device."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch

from gpuge.arrays import Floats, Ints, Singles
from gpuge.errors import BackendError, first_line
from gpuge.evaluation.reduction import DeviceReduction, Pending
from gpuge.system.memory import size_text
from gpuge.threads import blocks

# About this many gathered costs are held at once: a CPU wants them in its cache, and a GPU wants few launches.
_CPU_COSTS_AT_ONCE = 1 << 19
_GPU_COSTS_AT_ONCE = 1 << 26


def _default_device() -> str:
    """Return torch's name for a GPU that it sees, or else for the CPU."""
    if torch.cuda.is_available():
        return "cuda"
    if torch.backends.mps.is_available():
        return "mps"
    return "cpu"


def open_device(device: str | int | None) -> torch.device:
    """Return the named device, or else a GPU, or else the CPU, after proving it by a small computation."""
    name: str | int
    if device is None:
        name = _default_device()
    elif str(device).isdigit():
        name = f"cuda:{device}"
    else:
        name = device
    try:
        opened = torch.device(name)
        (torch.ones(1, device=opened) + 1).cpu()
    except Exception as error:  # Each kind of device fails with its own type.
        raise BackendError(f"torch cannot use device {name!r} ({first_line(error)}); try device=cpu") from None
    return opened


class TorchReduction(DeviceReduction):
    """The dense reduction over tiles[tiles, sites, width], which are all kept on the device."""

    def __init__(self, tiles: Singles, device: torch.device) -> None:
        self._costs_at_once = _GPU_COSTS_AT_ONCE
        if device.type == "cpu":
            self._costs_at_once = _CPU_COSTS_AT_ONCE
        try:
            self._tiles = torch.from_numpy(tiles).to(device)
        except RuntimeError:
            raise BackendError(
                f"the cost table of {size_text(tiles.nbytes)} does not fit on {device}; use backend=numba"
            ) from None
        self._device = self._tiles.device  # This has the GPU's number, even if `device` left that out.

    def start(self, medians: Ints) -> Pending:
        with self._reporting_faults():
            sums = self._sums(torch.from_numpy(medians).to(self._device))

        def finish() -> Floats:
            with self._reporting_faults():
                return np.asarray(sums.cpu().numpy(), dtype=np.float64)

        return finish

    @contextmanager
    def borrow(self, tensor: Any) -> Iterator[Any]:
        with self._reporting_faults():
            borrowed = None
            if isinstance(tensor, torch.Tensor):
                if tensor.device == self._device and tensor.device.type != "mps":  # Apple's GPUs have no float64.
                    borrowed = tensor
            elif str(self._device) == f"cuda:{tensor.device.id}":
                borrowed = torch.from_dlpack(tensor)
            yield borrowed

    def on_device(self, medians: Any) -> Any:
        return self._sums(medians.to(torch.int32)).to(torch.float64)

    def _sums(self, medians: torch.Tensor) -> torch.Tensor:
        """Return the int64 sums[individuals] of medians[individuals, p], which are on the device."""
        individuals, p = medians.shape
        width = self._tiles.shape[2]
        # The costs are whole numbers, and not every device has float64.
        sums = torch.zeros(individuals, dtype=torch.int64, device=self._device)
        group = min(individuals, max(1, self._costs_at_once // (p * width)))
        for part in blocks(len(self._tiles), max(1, self._costs_at_once // (group * p * width))):
            tiles = self._tiles[part]
            source = tiles
            if len(tiles) == 1:
                source = tiles[0]  # Gathering whole rows is the faster path.
            for rows in blocks(individuals, group):
                gathered = source.index_select(-2, medians[rows].reshape(-1)).view(len(tiles), -1, p, width)
                sums[rows] += gathered.amin(dim=2).to(torch.int64).sum(dim=(0, 2))
        return sums

    @contextmanager
    def _reporting_faults(self) -> Iterator[None]:
        """Turn an error of torch into a `BackendError` of one line."""
        try:
            yield
        except BackendError:
            raise
        except RuntimeError as error:  # Running out of memory is one, on every kind of device.
            cause = first_line(error).partition(". ")[0]
            raise BackendError(f"torch failed on {self._device} ({cause}); free it, or use backend=numba") from error
