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


def _gpu_name() -> str | None:
    if torch.cuda.is_available():
        return "cuda"
    if torch.backends.mps.is_available():
        return "mps"
    return None


def open_device(device: str | int | None) -> torch.device:
    """The named device, or else a GPU, or else the CPU; proven by a small computation."""
    name = (_gpu_name() or "cpu") if device is None else f"cuda:{device}" if str(device).isdigit() else device
    try:
        opened = torch.device(name)
        (torch.ones(1, device=opened) + 1).cpu()
    except Exception as error:  # Each kind of device fails with its own type.
        raise BackendError(f"torch cannot use device {name!r} ({first_line(error)}); try device=cpu") from None
    return opened


class TorchReduction(DeviceReduction):
    def __init__(self, tiles: Singles, device: torch.device) -> None:
        # Gathered costs held at once: a CPU wants them in its cache, a GPU wants few launches.
        self._block = 1 << 19 if device.type == "cpu" else 1 << 26
        try:
            self._tiles = torch.from_numpy(tiles).to(device)
        except RuntimeError:
            raise BackendError(
                f"the cost table of {size_text(tiles.nbytes)} does not fit on {device}; use backend=numba"
            ) from None
        self._device = self._tiles.device  # With its number, where `device` left that out.

    def start(self, medians: Ints) -> Pending:
        with self._reporting_faults():
            sums = self._sums(torch.from_numpy(medians).to(self._device))

        def finish() -> Floats:
            with self._reporting_faults():
                return np.asarray(sums.cpu().numpy(), dtype=np.float64)

        return finish

    @contextmanager
    def holding(self, tensor: Any) -> Iterator[Any]:
        with self._reporting_faults():
            if not isinstance(tensor, torch.Tensor):
                yield torch.from_dlpack(tensor) if str(self._device) == f"cuda:{tensor.device.id}" else None
            else:  # Apple's GPUs have no float64.
                yield tensor if tensor.device == self._device and tensor.device.type != "mps" else None

    def on_device(self, medians: Any) -> Any:
        return self._sums(medians.to(torch.int32)).to(torch.float64)

    def _sums(self, indices: torch.Tensor) -> torch.Tensor:
        individuals, p = indices.shape
        width = self._tiles.shape[2]
        # The costs are whole numbers, and not every device has float64.
        sums = torch.zeros(individuals, dtype=torch.int64, device=self._device)
        group = min(individuals, max(1, self._block // (p * width)))
        for part in blocks(len(self._tiles), max(1, self._block // (group * p * width))):
            for rows in blocks(individuals, group):
                tiles = self._tiles[part]
                source = tiles[0] if len(tiles) == 1 else tiles  # Gathering whole rows is the faster path.
                gathered = source.index_select(-2, indices[rows].reshape(-1)).view(len(tiles), -1, p, width)
                sums[rows] += gathered.amin(dim=2).to(torch.int64).sum(dim=(0, 2))
        return sums

    @contextmanager
    def _reporting_faults(self) -> Iterator[None]:
        try:
            yield
        except BackendError:
            raise
        except RuntimeError as error:  # Running out of memory is one, on every kind of device.
            cause = first_line(error).partition(". ")[0]
            raise BackendError(f"torch failed on {self._device} ({cause}); free it, or use backend=numba") from error
