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
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, Selection, Singles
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


@dataclass(eq=False)
class CostLayer:
    """The part of the weighted costs that lies between a floor and a cap, rounded to whole units.

    The costs are rounded only on request, so a reduction that needs few of them does not hold the whole table.
    """

    model: Model
    demand: Ints
    """The demand points that have such costs, in the order in which they fill the tiles."""
    floor: float
    unit: float
    cap: float
    """The most units that a cost can have. An individual whose sum is below it sums to 0 in all higher layers."""
    width: int
    """The number of demand points in each of `tiles`."""
    check: Callable[[], None]
    """This is called between blocks of demand, and may raise to give up."""

    @cached_property
    def tiles(self) -> Singles:
        """The whole table in units, as an array [tiles, sites, width] that is padded with zeros.

        It is site-major inside a tile, so a median's costs are one contiguous read, and a tile is one contiguous block
        to cache or to stream.
        """
        require_table_memory(len(self.demand), self.model.n_sites)
        tiles = aligned_zeros((-(-len(self.demand) // self.width), self.model.n_sites, self.width))

        def round_block(costs: Floats, rows: slice) -> None:
            _round_rows(costs, self.floor, 1 / self.unit, self.cap, tiles[rows.start // self.width :])

        _for_each_block(self.model, self.demand, self.check, round_block)
        return tiles

    @property
    def has_table(self) -> bool:
        """Whether `tiles` has been built."""
        return "tiles" in vars(self)

    @property
    def table_bytes(self) -> int:
        return 4 * len(self.demand) * self.model.n_sites

    @property
    def n_full_tiles(self) -> int:
        """The number of tiles of the full width, `TILE`, that the demand takes."""
        return -(-len(self.demand) // TILE)

    def full_tile(self, number: int, sites: Selection = slice(None)) -> Singles:
        """Return the costs[sites, TILE] of one tile of the full width, from the table if there is one."""
        self.check()
        if not self.has_table:
            costs = self.model.weighted_costs(self.demand[number * TILE : (number + 1) * TILE], sites)
            tile = np.zeros((costs.shape[1], TILE), np.float32)
            _round_rows(costs, self.floor, 1 / self.unit, self.cap, tile[None])
            return tile
        per_full_tile = TILE // self.width
        narrow_tiles = self.tiles[number * per_full_tile : (number + 1) * per_full_tile, sites]
        tile = np.zeros((narrow_tiles.shape[1], TILE), np.float32)
        for place, narrow_tile in enumerate(narrow_tiles):
            tile[:, place * self.width : (place + 1) * self.width] = narrow_tile
        return tile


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


def build_layers(
    model: Model, check: Callable[[], None] = lambda: None, width: int = TILE, order: Ints | None = None
) -> list[CostLayer]:
    """Return the layers of the model's weighted costs, the lowest first, in tiles of `width` demand points.

    `check` is called between blocks of demand, and may raise to give up. The points fill the tiles in the sequence
    order[demand], if that is given. It changes no unit and no sum.
    """
    layers: list[CostLayer] = []
    demand = np.arange(model.n_demand)
    floor = 0.0
    while len(demand):
        summary = _summarise(model, demand, check, floor)
        # The unit must be small beside this cost. The least positive one is always safe; in the first layer, so is a
        # demand point's share of a lower bound on fitness, which usually allows a coarser unit and so fewer layers.
        typical_cost = floor + float(summary.least_excess.min())
        if not layers:
            typical_cost = max(typical_cost, _objective_lower_bound(summary, model) / len(demand))
        unit, cap = _choose_unit(typical_cost, summary.highest - floor)
        in_order = demand
        if order is not None:
            in_order = order[np.isin(order, demand, kind="table")]
        layers.append(CostLayer(model, in_order, floor, unit, cap, width, check))
        floor += cap * unit
        demand = demand[summary.highest > floor]
    return layers


def require_table_memory(demand: int, sites: int) -> None:
    """Raise `TooLargeError` unless the whole table of so many demand points and sites fits in memory."""
    require_memory(4 * demand * sites, f"the cost table of {demand:,} demand points by {sites:,} sites")


def aligned_zeros(shape: tuple[int, ...]) -> Singles:
    """Return zeros that start on a cache line, since a load that straddles two costs double."""
    size = math.prod(shape)
    unaligned = np.zeros(size + _CACHE_LINE_BYTES // 4, np.float32)
    start = -unaligned.ctypes.data % _CACHE_LINE_BYTES // 4
    return unaligned[start : start + size].reshape(shape)


def _for_each_block(model: Model, demand: Ints, check: Callable[[], None], work: _BlockWork) -> None:
    """Do the work in parallel on the weighted costs of those demand points, in blocks of whole tiles."""

    def run(rows: slice) -> None:
        check()
        work(model.weighted_costs(demand[rows]), rows)

    tiles_per_block = max(1, _SITES_PER_BLOCK // model.n_sites)
    in_parallel(run, blocks(len(demand), TILE * tiles_per_block))


def _summarise(model: Model, demand: Ints, check: Callable[[], None], floor: float) -> _CostSummary:
    """Return the summary of the costs of a layer's demand points, from one pass over them."""
    summary = np.empty((len(demand), len(_CostSummary._fields)))
    _for_each_block(model, demand, check, lambda costs, rows: _summarise_rows(costs, floor, summary[rows]))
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
