"""Rounds the weighted costs once, so that every later sum is exact in any order.

A layer holds whole multiples of a power-of-two `unit`, as float32, and no sum over its demand exceeds 2**53.
Nearly every problem is one layer. Where costs span too wide a range for one unit (1e9 for "no route" beside
0.001), they are split at a cap, by

    min(cost) = min(min(cost, cap)) + min(max(cost - cap, 0)),

where the outer minima are over an individual's medians. The part above the cap becomes a further layer, over only the
demand that has such costs. A layer's *floor* is the cost at which it begins: 0, or where the layer below is capped.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, Singles
from gpuge.compiled import leaf
from gpuge.model import Model
from gpuge.system.memory import require_memory
from gpuge.threads import blocks, in_parallel

# A tile has this many demand points: eight AVX-512 registers, or one float4 for each lane of a CUDA warp.
TILE = 128
TILE_WIDTHS = (128, 64, 32)  # A CPU takes a narrower one to suit its registers and its cache.
# No sum may exceed this many units. It is half of 2**53, which leaves room for entries that round up.
_MAX_EXACT_SUM = 2.0**52
# A unit this far below a cost, with float32's own 2**-24, keeps fitness within 1e-6.
_PRECISION = 2.0**-21
_FINEST_UNIT = 2.0**-1000  # Its reciprocal is still finite.
_SITES_PER_BLOCK = 1024  # To bound the memory, costs are read in blocks of about `TILE` times this many.
_CACHE_LINE_BYTES = 64

# These are the columns that `_summarise_rows` fills, in the order of the fields of `_CostSummary`.
_LOWEST, _SECOND, _LEAST_EXCESS, _HIGHEST, _NEAREST = range(5)

# Work on a block of demand takes its weighted costs[rows, sites], and the place of those rows in the layer's demand.
_BlockWork = Callable[[Floats, slice], None]


@dataclass(frozen=True)
class CostLayer:
    """The part of the weighted costs that lies between a floor and a cap, rounded to whole units."""

    tiles: Singles
    """The costs in units, as an array [tiles, sites, width] that is padded with zeros.

    It is site-major inside a tile, so a median's costs are one contiguous read, and a tile is one contiguous block to
    cache or to stream.
    """
    unit: float
    cap: float
    """The most units that a cost can have. An individual whose sum is below it sums to 0 in all higher layers."""


class _CostSummary(NamedTuple):
    """What the choice of a unit needs to know of each demand point's costs, as arrays [demand]."""

    lowest: Floats
    second: Floats
    """The second lowest cost, or the lowest if there is only one site."""
    least_excess: Floats
    """The least positive amount by which a cost exceeds the layer's floor. It is infinite if none does."""
    highest: Floats
    nearest: Ints
    """The site of the lowest cost."""


def build_layers(model: Model, check: Callable[[], None] = lambda: None, width: int = TILE) -> list[CostLayer]:
    """Return the layers of the model's weighted costs, the lowest first, in tiles of `width` demand points.

    `check` is called between blocks of demand, and may raise to give up.
    """

    def for_each_block(work: _BlockWork) -> None:
        """Do the work in parallel on the demand of the layer that is being built."""

        def run(rows: slice) -> None:
            check()
            work(model.weighted_costs(demand[rows]), rows)

        tiles_per_block = max(1, _SITES_PER_BLOCK // model.n_sites)
        in_parallel(run, blocks(len(demand), TILE * tiles_per_block))

    layers: list[CostLayer] = []
    demand = np.arange(model.n_demand)
    floor = 0.0
    while len(demand):
        tiles = _aligned_tiles(len(demand), model.n_sites, width)
        summary = _summarise(for_each_block, len(demand), floor)
        # The unit must be small beside this cost. The least positive one is always safe; in the first layer, so is a
        # demand point's share of a lower bound on fitness, which usually allows a coarser unit and so fewer layers.
        typical_cost = floor + float(summary.least_excess.min())
        if not layers:
            typical_cost = max(typical_cost, _objective_lower_bound(summary, model) / len(demand))
        unit, cap = _choose_unit(typical_cost, summary.highest - floor)
        for_each_block(partial(_round_block, floor, unit, cap, tiles))
        layers.append(CostLayer(tiles, unit, cap))
        floor += cap * unit
        demand = demand[summary.highest > floor]
    return layers


def _aligned_tiles(demand: int, sites: int, width: int) -> Singles:
    """Return zeros [tiles, sites, width] that start on a cache line, since a load that straddles two costs double."""
    size = -(-demand // width) * sites * width
    require_memory(4 * size, f"the cost table of {demand:,} demand points by {sites:,} sites")
    unaligned = np.zeros(size + _CACHE_LINE_BYTES // 4, np.float32)
    start = -unaligned.ctypes.data % _CACHE_LINE_BYTES // 4
    return unaligned[start : start + size].reshape(-1, sites, width)


def _summarise(for_each_block: Callable[[_BlockWork], None], demand: int, floor: float) -> _CostSummary:
    """Return the summary of the costs of a layer's `demand` points, from one pass over them."""
    summary = np.empty((demand, len(_CostSummary._fields)))
    for_each_block(lambda costs, rows: _summarise_rows(costs, floor, summary[rows]))
    return _CostSummary(
        lowest=summary[:, _LOWEST],
        second=summary[:, _SECOND],
        least_excess=summary[:, _LEAST_EXCESS],
        highest=summary[:, _HIGHEST],
        nearest=summary[:, _NEAREST].astype(np.int64),
    )


@leaf
def _summarise_rows(costs: Floats, floor: float, summary: Floats) -> None:
    """Fill summary[rows, 5] with the fields of `_CostSummary` for costs[rows, sites]."""
    for i in range(len(costs)):
        lowest = np.inf
        second = np.inf
        lowest_above_floor = np.inf
        highest = 0.0
        nearest = 0
        for j in range(costs.shape[1]):
            cost = costs[i, j]
            if cost > highest:
                highest = cost
            if cost < lowest_above_floor and cost > floor:
                lowest_above_floor = cost
            if cost < second:
                if cost < lowest:
                    second = lowest
                    lowest = cost
                    nearest = j
                else:
                    second = cost
        summary[i, _LOWEST] = lowest
        summary[i, _SECOND] = min(second, highest)
        summary[i, _LEAST_EXCESS] = lowest_above_floor - floor
        summary[i, _HIGHEST] = highest
        summary[i, _NEAREST] = nearest


def _objective_lower_bound(summary: _CostSummary, model: Model) -> float:
    """Return a lower bound on the fitness of every individual.

    All but p sites are closed, and the demand that is nearest to a closed site pays at least its second lowest cost.
    """
    regret = np.bincount(summary.nearest, summary.second - summary.lowest, model.n_sites)
    return float(summary.lowest.sum() + np.sort(regret)[: model.n_sites - model.p].sum())


def _choose_unit(typical_cost: float, highest: Floats) -> tuple[float, float]:
    """Return the unit and the cap of a layer, given each point's highest[demand] cost above the floor.

    The finest unit that keeps every sum exact needs no cap. If it is too coarse for the typical cost, the unit is the
    coarsest that is precise enough, and the cap keeps the sums exact.
    """
    total = float(highest.sum())
    if total == 0:
        return 1.0, math.inf
    uncapped_unit = 2 * _power_of_two_below(total / _MAX_EXACT_SUM)
    precise_unit = _power_of_two_below(typical_cost * _PRECISION)
    if uncapped_unit <= precise_unit:
        return uncapped_unit, math.inf
    return precise_unit, _power_of_two_below(_MAX_EXACT_SUM / len(highest))


def _power_of_two_below(value: float) -> float:
    """Return the greatest power of two that does not exceed the value, but no less than the finest unit."""
    _, exponent = math.frexp(max(value, _FINEST_UNIT))
    return math.ldexp(0.5, exponent)


def _round_block(floor: float, unit: float, cap: float, tiles: Singles, costs: Floats, rows: slice) -> None:
    """Round a block's costs[rows, sites] into the layer's tiles. The rows start at the start of a tile."""
    first_tile = rows.start // tiles.shape[2]
    _round_rows(costs, floor, 1 / unit, cap, tiles[first_tile:])


@leaf
def _round_rows(costs: Floats, floor: float, scale: float, cap: float, tiles: Singles) -> None:
    """Fill the first tiles with the excess of costs[rows, sites] over the floor: times `scale`, rounded and capped."""
    width = tiles.shape[2]
    for first in range(0, len(costs), width):
        rows = costs[first : first + width]
        for j in range(rows.shape[1]):
            rounded = tiles[first // width, j]
            for i in range(len(rows)):
                excess = rows[i, j] - floor
                # This never gives -0.0, as kernels may order these floats by their bits.
                rounded[i] = min(np.rint(excess * scale), cap) if excess > 0 else 0.0
