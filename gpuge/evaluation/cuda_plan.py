"""Which kernel to launch, and on what grid. Needs no CuPy."""

from typing import NamedTuple

from gpuge.evaluation.layers import TILE
from gpuge.resources import resource_folder

KERNELS = ("sum_direct", "sum_staged")
OPTIONS = ("--std=c++17",)
THREADS = 256

_DIRECT_GROUP, _STAGED_GROUP = 8, 32  # Individuals in a block.
_MAX_SHARED_BYTES = 48 * 1024  # What every CUDA device grants without opting in.
_MAX_GRID_Y = 65_535
_BLOCKS_PER_PROCESSOR = 16  # Enough waves that the last, part-filled one matters little.
_CACHED_BYTES = 1 << 20  # A run of tiles that stays in L2 while all individuals pass.


class Launch(NamedTuple):
    kernel: str
    grid: tuple[int, int]
    tiles_per_block: int
    shared_bytes: int


def kernel_source() -> str:
    return (resource_folder("kernels") / "reduce.cu").read_text(encoding="utf-8")


def plan_launch(tiles: int, sites: int, individuals: int, p: int, processors: int) -> Launch:
    tile_bytes = 4 * TILE * sites
    staged = (
        tile_bytes <= _MAX_SHARED_BYTES
        and min(individuals, _STAGED_GROUP) * p >= 4 * sites  # Each staged cost is read several times.
        and _ceil(individuals, _STAGED_GROUP) * tiles >= 2 * processors  # Its larger blocks still fill the device.
    )
    groups = _ceil(individuals, _STAGED_GROUP if staged else _DIRECT_GROUP)
    filling = tiles // _ceil(_BLOCKS_PER_PROCESSOR * processors, groups)
    per_block = max(min(filling, _CACHED_BYTES // tile_bytes), _ceil(tiles, _MAX_GRID_Y))
    return Launch(KERNELS[staged], (groups, _ceil(tiles, per_block)), per_block, tile_bytes if staged else 0)


def _ceil(total: int, size: int) -> int:
    return -(-total // size)
