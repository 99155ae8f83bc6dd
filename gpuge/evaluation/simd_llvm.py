"""The operations of simd.py, in LLVM vectors that are sized to the processor's registers.

Numba's loop vectoriser would keep running minima and sums in memory; these keep them in registers. Each function
takes Numba types, and gives the result's type and its writer.
"""

from functools import reduce
from itertools import pairwise
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from gpuge.compiled.processor import vector_bytes
from gpuge.evaluation.layers import TILE_WIDTHS

_INT8 = ir.IntType(8)
_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)
_FLOAT = ir.FloatType()
_DOUBLE = ir.DoubleType()
_PLAIN = ("nnan", "nsz")  # No NaN and no -0.0, so a minimum is one instruction.
# Running values held at once: enough to hide an instruction's latency, and half of the fewest that a processor has.
_REGISTERS = 8
_MEDIANS_A_TURN = 4
_LINE = 16  # Costs in a cache line.


def _array(context: Any, builder: Any, signature: Any, values: Any, place: int) -> Any:
    return context.make_array(signature.args[place])(context, builder, values[place])


def _vector_at(builder: Any, pointer: Any, index: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), kind.as_pointer())


def _spread(builder: Any, value: Any, lanes: int) -> Any:
    first = builder.insert_element(ir.Constant(ir.VectorType(value.type, lanes), None), value, _INT32(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT32, lanes), None))


def _total(builder: Any, vector: Any) -> Any:
    while (half := vector.type.count // 2) > 0:
        lanes = [ir.Constant(ir.VectorType(_INT32, half), list(range(at, at + half))) for at in (0, half)]
        vector = builder.fadd(*(builder.shuffle_vector(vector, vector, part) for part in lanes))
    return builder.extract_element(vector, _INT32(0))


def add_tile_sums(*_: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        tile, offsets, sums = (_array(context, builder, signature, values, place) for place in range(3))
        p = builder.extract_value(offsets.shape, 1)
        for width in TILE_WIDTHS:
            strip = min(width, _REGISTERS * vector_bytes() // 4)
            with (
                builder.if_then(builder.icmp_signed("==", builder.extract_value(tile.shape, 1), _INT64(width))),
                cgutils.for_range_slice(builder, _INT64(0), _INT64(width), _INT64(strip)) as (first, _),
                cgutils.for_range_slice(builder, values[3], values[4], _INT64(1)) as (individual, _),
            ):
                own, out = builder.gep(offsets.data, [builder.mul(individual, p)]), builder.gep(sums.data, [individual])
                part = _strip_sum(builder, builder.gep(tile.data, [first]), strip, own, p)
                builder.store(builder.fadd(builder.load(out), part), out)
        return context.get_dummy_value()

    return types.none, write


def _strip_sum(builder: Any, start: Any, strip: int, offsets: Any, p: Any) -> Any:
    """The sum of one individual's minima in `strip` columns of a tile, from `start`."""
    costs = ir.VectorType(_FLOAT, strip)

    def load(offset: Any) -> Any:
        row = _vector_at(builder, start, builder.zext(builder.load(offset), _INT64), costs)
        # Hiding how the address was made keeps it in one register; x86 issues base-plus-index loads slower.
        return builder.load(builder.asm(ir.FunctionType(row.type, [row.type]), "", "=r,0", [row], False), align=4)

    def lower(old: Any, new: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", old, new, flags=_PLAIN), old, new, flags=_PLAIN)

    # A strip of few registers keeps several sets of minima, which take the medians in turn.
    sets = min(_MEDIANS_A_TURN, _REGISTERS * vector_bytes() // (4 * strip))
    first = load(offsets)
    minima = [cgutils.alloca_once_value(builder, first) for _ in range(sets)]

    def take(rows: Any, count: int) -> None:
        for place in range(count):
            held = minima[place % sets]
            builder.store(lower(builder.load(held), load(builder.gep(rows, [_INT64(place)]))), held)

    # After the first median, the odd one and the odd two, and then whole turns.
    rest = builder.sub(p, _INT64(1))
    end = builder.gep(offsets, [p])
    cursor = cgutils.alloca_once_value(builder, builder.gep(offsets, [_INT64(1)]))
    for count in 1, 2:
        with builder.if_then(cgutils.is_not_null(builder, builder.and_(rest, _INT64(count)))):
            take(rows := builder.load(cursor), count)
            builder.store(builder.gep(rows, [_INT64(count)]), cursor)
    test, turn, done = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    builder.cbranch(builder.icmp_unsigned("<", rows := builder.load(cursor), end), turn, done)
    builder.position_at_end(turn)
    take(rows, _MEDIANS_A_TURN)
    builder.store(builder.gep(rows, [_INT64(_MEDIANS_A_TURN)]), cursor)
    builder.branch(test)
    builder.position_at_end(done)

    # Widening from memory takes no shuffles, so an empty instruction makes LLVM put the minima there.
    spilled = cgutils.alloca_once(builder, costs)
    builder.store(reduce(lower, map(builder.load, minima)), spilled)
    builder.asm(ir.FunctionType(ir.VoidType(), [spilled.type]), "", "r,~{memory}", [spilled], True)
    return _total(builder, builder.fpext(builder.load(spilled), ir.VectorType(_DOUBLE, strip)))


def add_masked(*_: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        masks, terms, sums = (_array(context, builder, signature, values, place) for place in range(3))
        lanes = _REGISTERS * vector_bytes() // 8
        add = _add_by_mask_registers if lanes == 64 else _add_by_table
        vector = ir.VectorType(_DOUBLE, lanes)
        with cgutils.for_range_slice(builder, _INT64(0), _INT64(64), _INT64(lanes)) as (first, _):
            out = _vector_at(builder, sums.data, first, vector)
            running = cgutils.alloca_once_value(builder, builder.load(out, align=8))
            with cgutils.for_range(builder, masks.nitems) as loop:
                mask = builder.gep(masks.data, [loop.index])
                term = _spread(builder, builder.load(builder.gep(terms.data, [loop.index])), lanes)
                builder.store(add(builder, builder.load(running), term, mask, first), running)
            builder.store(builder.load(running), out, align=8)
        return context.get_dummy_value()

    return types.none, write


def _add_by_mask_registers(builder: Any, sums: Any, term: Any, mask: Any, _first: Any) -> Any:
    chosen = builder.bitcast(builder.load(mask), ir.VectorType(ir.IntType(1), 64))
    return builder.select(chosen, builder.fadd(sums, term), sums)


def _add_by_table(builder: Any, sums: Any, term: Any, mask: Any, first: Any) -> Any:
    """Without mask registers, each byte of the mask looks up eight zeros and ones to multiply the term by."""
    row = ir.VectorType(_DOUBLE, 8)
    if "gpuge.bits" not in builder.module.globals:
        rows = [ir.Constant(row, [float(byte >> bit & 1) for bit in range(8)]) for byte in range(256)]
        cgutils.global_constant(builder, "gpuge.bits", ir.Constant(ir.ArrayType(row, 256), rows)).align = 64
    table = builder.module.globals["gpuge.bits"]
    # Every platform that Numba supports, but s390x, stores the lowest byte first.
    octets = builder.gep(builder.bitcast(mask, _INT8.as_pointer()), [builder.lshr(first, _INT64(3))])
    factors = []
    for place in range(sums.type.count // 8):
        octet = builder.zext(builder.load(builder.gep(octets, [_INT64(place)])), _INT64)
        factors.append(builder.load(builder.gep(table, [_INT64(0), octet]), align=64))
    while len(factors) > 1:
        count = 2 * factors[0].type.count
        joined = ir.Constant(ir.VectorType(_INT32, count), list(range(count)))
        factors = [builder.shuffle_vector(*pair, joined) for pair in zip(factors[::2], factors[1::2], strict=True)]
    return builder.fadd(sums, builder.fmul(factors[0], term, flags=("contract",)), flags=("contract",))


def prefetch(*_: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        tile = _array(context, builder, signature, values, 0)
        row, width = builder.gep(tile.data, [values[1]]), builder.extract_value(tile.shape, 1)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        call = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # Written out for each width, as a loop would cost more than the fetches.
        for narrower, wider in pairwise([0, *sorted(TILE_WIDTHS)]):
            with builder.if_then(builder.icmp_signed(">=", width, _INT64(wider))):
                for line in range(narrower, wider, _LINE):
                    address = builder.bitcast(builder.gep(row, [_INT64(line)]), cgutils.voidptr_t)
                    builder.call(call, [address, _INT32(0), _INT32(2), _INT32(1)])
        return context.get_dummy_value()

    return types.none, write
