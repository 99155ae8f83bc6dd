"""Rounds the weighted costs once, so that every later sum is exact in any order.

A layer holds whole multiples of a power-of-two `unit`, as float32, and no sum over its demand exceeds 2**53.
Nearly every problem is one layer. Where costs span too wide a range for one unit (1e9 for "no route" beside
0.001), they are split at a cap, by

    min(cost) = min(min(cost, cap)) + min(max(cost - cap, 0)),

and the part above the cap becomes a further layer, over only the demand that has such costs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from gpuge.arrays import Floats, Ints, Singles
from gpuge.compiled import leaf
from gpuge.model import Model
from gpuge.system.memory import require_memory
from gpuge.threads import blocks, in_parallel

# Demand points in a tile: eight AVX-512 registers, or one float4 for each lane of a CUDA warp.
TILE = 128
TILE_WIDTHS = (128, 64, 32)  # A CPU takes a narrower one to suit its registers and its cache.
# Half of 2**53, which leaves room for entries that round up.
_EXACT = 2.0**52
# A unit this far below a cost, with float32's own 2**-24, keeps fitness within 1e-6.
_PRECISION = 2.0**-21
_FINEST = 2.0**-1000

_Work = Callable[[Floats, slice], None]  # Takes costs[rows, sites] and their rows.


@dataclass(frozen=True)
class Layer:
    # [tiles, sites, width], padded with zeros. Site-major inside a tile, so a median's costs are one
    # contiguous read, and a tile is one contiguous block to cache or to stream.
    tiles: Singles
    unit: float
    cap: float  # In units. An individual whose sum is below it owes nothing to higher layers.


def build_layers(model: Model, check: Callable[[], None] = lambda: None, width: int = TILE) -> list[Layer]:
    """`check` is called between blocks of demand, and may raise to give up."""

    def each_block(work: _Work) -> None:
        def run(rows: slice) -> None:
            check()
            work(model.weighted_costs(demand[rows]), rows)

        in_parallel(run, blocks(len(demand), TILE * max(1, 1024 // model.n_sites)))

    layers: list[Layer] = []
    demand = np.arange(model.n_demand)
    floor = 0.0
    while len(demand):
        tiles = _aligned_tiles(len(demand), model.n_sites, width)
        lowest, second, smallest, highest, nearest = _survey(each_block, len(demand), floor)
        typical = floor + float(smallest.min())
        if not layers:
            typical = max(typical, _least_objective(lowest, second, nearest, model) / len(demand))
        unit, cap = _choose_unit(typical, highest - floor)
        each_block(partial(_round_block, floor, unit, cap, tiles))
        layers.append(Layer(tiles, unit, cap))
        floor += cap * unit
        demand = demand[highest > floor]
    return layers


def _aligned_tiles(demand: int, sites: int, width: int) -> Singles:
    size = -(-demand // width) * sites * width
    require_memory(4 * size, f"the cost table of {demand:,} demand points by {sites:,} sites")
    raw = np.zeros(size + 16, np.float32)
    start = -raw.ctypes.data % 64 // 4  # A load that straddles two cache lines costs double.
    return raw[start : start + size].reshape(-1, sites, width)


def _survey(
    each_block: Callable[[_Work], None], demand: int, floor: float
) -> tuple[Floats, Floats, Floats, Floats, Ints]:
    """For each demand point: lowest cost, second lowest, least excess over `floor`, highest, nearest site."""
    facts = np.empty((demand, 5))
    each_block(lambda costs, rows: _survey_rows(costs, floor, facts[rows]))
    return facts[:, 0], facts[:, 1], facts[:, 2], facts[:, 3], facts[:, 4].astype(np.int64)


@leaf
def _survey_rows(costs: Floats, floor: float, facts: Floats) -> None:
    for i in range(len(costs)):
        lowest = second = above = np.inf
        highest = 0.0
        nearest = 0
        for j in range(costs.shape[1]):
            cost = costs[i, j]
            if cost > highest:
                highest = cost
            if cost < above and cost > floor:
                above = cost
            if cost < second:
                if cost < lowest:
                    lowest, second, nearest = cost, lowest, j
                else:
                    second = cost
        facts[i, 0], facts[i, 1], facts[i, 2] = lowest, min(second, highest), above - floor
        facts[i, 3] = highest
        facts[i, 4] = nearest


def _least_objective(lowest: Floats, second: Floats, nearest: Ints, model: Model) -> float:
    """No individual costs less: each closed site sends its own demand at least to their second choice."""
    regret = np.bincount(nearest, second - lowest, model.n_sites)
    return float(lowest.sum() + np.sort(regret)[: model.n_sites - model.p].sum())


def _choose_unit(typical: float, highest: Floats) -> tuple[float, float]:
    """The finest unit that holds every cost; failing that, the coarsest that is precise enough, and its cap."""
    total = float(highest.sum())
    if total == 0:
        return 1.0, math.inf
    holding = 2 * _power_of_two_below(total / _EXACT)
    precise = _power_of_two_below(typical * _PRECISION)
    if holding <= precise:
        return holding, math.inf
    return precise, _power_of_two_below(_EXACT / len(highest))


def _power_of_two_below(value: float) -> float:
    return math.ldexp(0.5, math.frexp(max(value, _FINEST))[1])


def _round_block(floor: float, unit: float, cap: float, tiles: Singles, costs: Floats, rows: slice) -> None:
    _round_rows(costs, floor, 1 / unit, cap, tiles[rows.start // tiles.shape[2] :])


@leaf
def _round_rows(costs: Floats, floor: float, scale: float, cap: float, tiles: Singles) -> None:
    width = tiles.shape[2]
    for first in range(0, len(costs), width):
        rows = costs[first : first + width]
        for j in range(rows.shape[1]):
            out = tiles[first // width, j]
            for i in range(len(rows)):
                excess = rows[i, j] - floor
                # Never -0.0: kernels may order these floats by their bits.
                out[i] = min(np.rint(excess * scale), cap) if excess > 0 else 0.0
