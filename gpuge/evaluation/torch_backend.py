"""The reduction in torch operations, on any torch device."""

import numpy as np
import torch

from gpuge.arrays import Floats, Ints, Singles
from gpuge.errors import BackendError, first_line
from gpuge.evaluation.layers import TILE
from gpuge.memory import size_text
from gpuge.threads import blocks


def _gpu_name() -> str | None:
    if torch.cuda.is_available():
        return "cuda"
    return "mps" if torch.backends.mps.is_available() else None


def open_device(device: str | int | None) -> torch.device:
    """The named device, or else a GPU, or else the CPU; proven by a small computation."""
    name = (_gpu_name() or "cpu") if device is None else f"cuda:{device}" if str(device).isdigit() else device
    try:
        opened = torch.device(name)
        (torch.ones(1, device=opened) + 1).cpu()
    except Exception as error:  # Each kind of device fails with its own type.
        raise BackendError(f"torch cannot use device {name!r} ({first_line(error)}); try device=cpu") from None
    return opened


class TorchReduction:
    def __init__(self, tiles: Singles, device: torch.device) -> None:
        self._device = device
        # Gathered costs held at once: a CPU wants them in its cache, a GPU wants few launches.
        self._block = 1 << 19 if device.type == "cpu" else 1 << 26
        try:
            self._tiles = torch.from_numpy(tiles).to(device)
        except RuntimeError:
            raise BackendError(
                f"the cost table of {size_text(tiles.nbytes)} does not fit on {device}; use backend=numba"
            ) from None

    def __call__(self, medians: Ints) -> Floats:
        individuals, p = medians.shape
        indices = torch.from_numpy(medians).to(self._device)
        # The costs are whole numbers, and not every device has float64.
        sums = torch.zeros(individuals, dtype=torch.int64, device=self._device)
        group = min(individuals, max(1, self._block // (p * TILE)))
        for part in blocks(len(self._tiles), max(1, self._block // (group * p * TILE))):
            for rows in blocks(individuals, group):
                tiles = self._tiles[part]
                source = tiles[0] if len(tiles) == 1 else tiles  # Gathering whole rows is the faster path.
                gathered = source.index_select(-2, indices[rows].reshape(-1)).view(len(tiles), -1, p, TILE)
                sums[rows] += gathered.amin(dim=2).to(torch.int64).sum(dim=(0, 2))
        return np.asarray(sums.cpu().numpy(), dtype=np.float64)
