"""Explicit vector operations for Numba loops.

Numba's loop vectoriser keeps running minima in memory. These keep them in registers, as LLVM vectors that
LLVM lowers to whatever the processor has: AVX-512, AVX2, SSE or NEON.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gpuge.evaluation.layers import TILE

_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
_PLAIN = ("nnan", "nsz")  # No NaN and no -0.0, so a minimum is one instruction.


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _fold(builder: Any, vector: Any) -> Any:
    """Add a vector's upper half to its lower half."""
    half = vector.type.count // 2
    lanes = [ir.Constant(ir.VectorType(_INT32, half), list(range(at, at + half))) for at in (0, half)]
    return builder.fadd(*(builder.shuffle_vector(vector, vector, part) for part in lanes))


@intrinsic
def tile_sum(_typing: Any, tile: Any, medians: Any) -> Any:
    """`tile[medians].min(axis=0).sum(dtype=float64)`, for contiguous float32 tile[sites, TILE], int32 medians[p]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        costs = ir.VectorType(ir.FloatType(), TILE)
        rows = builder.bitcast(_data(context, builder, tile, arguments[0]), costs.as_pointer())
        sites = context.make_array(medians)(context, builder, arguments[1])

        def load(position: Any) -> Any:
            site = builder.zext(builder.load(builder.gep(sites.data, [position])), _INT64)
            # Hiding how the address was made keeps it in one register; x86 issues base-plus-index loads slower.
            row = builder.asm(ir.FunctionType(rows.type, [rows.type]), "", "=r,0", [builder.gep(rows, [site])], False)
            return builder.load(row, align=4)

        def take(position: Any, count: int) -> None:
            low = builder.load(nearest)
            for offset in range(count):
                new = load(builder.add(position, _INT64(offset)))
                low = builder.select(builder.fcmp_ordered("<", low, new, flags=_PLAIN), low, new, flags=_PLAIN)
            builder.store(low, nearest)

        # Four medians a turn, after the odd ones.
        nearest = cgutils.alloca_once_value(builder, load(_INT64(0)))
        odd = builder.add(builder.and_(builder.sub(sites.nitems, _INT64(1)), _INT64(3)), _INT64(1))
        for start, stop, step in (_INT64(1), odd, 1), (odd, sites.nitems, 4):
            with cgutils.for_range_slice(builder, start, stop, _INT64(step)) as (position, _):
                take(position, step)
        # Widening from memory takes no shuffles, so an empty instruction makes LLVM put the minima there.
        spilled = cgutils.alloca_once(builder, costs)
        builder.store(builder.load(nearest), spilled)
        builder.asm(ir.FunctionType(ir.VoidType(), [spilled.type]), "", "r,~{memory}", [spilled], True)
        total = builder.fpext(builder.load(spilled), ir.VectorType(ir.DoubleType(), TILE))
        while total.type.count > 1:
            total = _fold(builder, total)
        return builder.extract_element(total, _INT32(0))

    return types.float64(tile, medians), generate


@intrinsic
def masked_sums(_typing: Any, masks: Any, values: Any, sums: Any) -> Any:
    """`sums[b]` = the total of the float64 `values` whose uint64 mask has bit b set, for b in range(64)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = ir.VectorType(ir.DoubleType(), 64)
        bits = context.make_array(masks)(context, builder, arguments[0])
        terms = _data(context, builder, values, arguments[1])
        total = cgutils.alloca_once_value(builder, ir.Constant(lanes, None))
        with cgutils.for_range(builder, bits.nitems) as loop:
            mask = builder.load(builder.gep(bits.data, [loop.index]))
            term = builder.load(builder.gep(terms, [loop.index]))
            first = builder.insert_element(ir.Constant(lanes, None), term, _INT32(0))
            spread = builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT32, 64), None))
            old = builder.load(total)
            chosen = builder.bitcast(mask, ir.VectorType(ir.IntType(1), 64))
            builder.store(builder.select(chosen, builder.fadd(old, spread), old), total)
        out = builder.bitcast(_data(context, builder, sums, arguments[2]), lanes.as_pointer())
        builder.store(builder.load(total), out, align=8)
        return context.get_dummy_value()

    return types.none(masks, values, sums), generate


@intrinsic
def prefetch(_typing: Any, array: Any, index: Any) -> Any:
    """Start loading a contiguous array's flat `index` into the L2 cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.gep(_data(context, builder, array, arguments[0]), [arguments[1]])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        call = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(call, [builder.bitcast(address, cgutils.voidptr_t), _INT32(0), _INT32(2), _INT32(1)])
        return context.get_dummy_value()

    return types.none(array, types.int64), generate
