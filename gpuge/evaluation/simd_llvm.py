"""The operations of simd.py, in LLVM vectors that are sized to the processor's registers.

Numba's loop vectoriser would keep running minima and sums in memory; these keep them in registers. Each public
function is a Numba intrinsic: it takes Numba types, and returns the result's type and a function that generates its
code. The private functions emit instructions through an llvmlite `builder`.
"""

from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from gpuge.compiled.processor import vector_bytes
from gpuge.evaluation.layers import TILE, TILE_WIDTHS

_INT8 = ir.IntType(8)
_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)
_FLOAT = ir.FloatType()
_DOUBLE = ir.DoubleType()
_FAST_MINIMUM = ("nnan", "nsz")  # These flags promise no NaN and no -0.0, so a minimum is one instruction.
# This many registers hold running values: enough to hide an instruction's latency, and half of the fewest that a
# processor has.
_REGISTERS = 8
_UNROLL = 4  # The loop over an individual's medians takes this many in an iteration.
_COSTS_PER_CACHE_LINE = 16
_MASK_BITS = 64
_BIT_TABLE = "gpuge.bits"
# After the address, these arguments of llvm.prefetch ask for a read, into the L2 cache, of data.
_PREFETCH_OPTIONS = (_INT32(0), _INT32(2), _INT32(1))


def _array_arguments(context: Any, builder: Any, signature: Any, values: Any, count: int) -> list[Any]:
    """Return the first `count` arguments of an intrinsic as Numba's array structures."""
    return [context.make_array(signature.args[place])(context, builder, values[place]) for place in range(count)]


def _vector_at(builder: Any, pointer: Any, index: Any, vector_type: Any) -> Any:
    """Return the address of pointer[index], as a pointer to a vector."""
    return builder.bitcast(builder.gep(pointer, [index]), vector_type.as_pointer())


def _broadcast(builder: Any, value: Any, lanes: int) -> Any:
    """Return a vector that has the value in every lane."""
    first = builder.insert_element(ir.Constant(ir.VectorType(value.type, lanes), None), value, _INT32(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT32, lanes), None))


def _lane_range(first: int, count: int) -> Any:
    """Return the mask with which a shuffle picks `count` consecutive lanes."""
    return ir.Constant(ir.VectorType(_INT32, count), list(range(first, first + count)))


def _horizontal_sum(builder: Any, vector: Any) -> Any:
    """Return the sum of a vector's lanes, by adding its halves until one lane is left."""
    while vector.type.count > 1:
        half = vector.type.count // 2
        low = builder.shuffle_vector(vector, vector, _lane_range(0, half))
        high = builder.shuffle_vector(vector, vector, _lane_range(half, half))
        vector = builder.fadd(low, high)
    return builder.extract_element(vector, _INT32(0))


def add_tile_sums(*_: Any) -> Any:
    """Generate `simd.add_tile_sums`, with a branch for each width of tile.

    A tile is summed in strips of as many columns as the registers hold.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        tile, offsets, sums = _array_arguments(context, builder, signature, values, 3)
        first, last = values[3:]
        p = builder.extract_value(offsets.shape, 1)
        for width in TILE_WIDTHS:
            strip = min(width, _REGISTERS * vector_bytes() // 4)  # A cost has 4 bytes.
            with (
                builder.if_then(builder.icmp_signed("==", builder.extract_value(tile.shape, 1), _INT64(width))),
                cgutils.for_range_slice(builder, _INT64(0), _INT64(width), _INT64(strip)) as (column, _),
                cgutils.for_range_slice(builder, first, last, _INT64(1)) as (individual, _),
            ):
                median_offsets = builder.gep(offsets.data, [builder.mul(individual, p)])
                total = builder.gep(sums.data, [individual])
                strip_sum = _strip_sum(builder, builder.gep(tile.data, [column]), strip, median_offsets, p)
                builder.store(builder.fadd(builder.load(total), strip_sum), total)
        return context.get_dummy_value()

    return types.none, generate


def _strip_sum(builder: Any, start: Any, strip: int, offsets: Any, p: Any) -> Any:
    """Return the sum of one individual's minima in the `strip` columns of a tile that begin at the address `start`.

    `offsets` points to the offsets of its p medians' rows.
    """
    costs_type = ir.VectorType(_FLOAT, strip)

    def load_row(offset: Any) -> Any:
        row = _vector_at(builder, start, builder.zext(builder.load(offset), _INT64), costs_type)
        # Hiding how the address was made keeps it in one register; x86 issues base-plus-index loads slower.
        opaque_row = builder.asm(ir.FunctionType(row.type, [row.type]), "", "=r,0", [row], False)
        return builder.load(opaque_row, align=4)

    # A strip of few registers keeps several accumulators, which take the medians in turn.
    n_accumulators = min(_UNROLL, _REGISTERS * vector_bytes() // (4 * strip))
    first_row = load_row(offsets)
    accumulators = [cgutils.alloca_once_value(builder, first_row) for _ in range(n_accumulators)]

    def accumulate(next_offsets: Any, count: int) -> None:
        for place in range(count):
            accumulator = accumulators[place % n_accumulators]
            minima = builder.load(accumulator)
            row = load_row(builder.gep(next_offsets, [_INT64(place)]))
            builder.store(_minimum(builder, minima, row), accumulator)

    _loop_after_first_median(builder, offsets, p, accumulate)
    return _widened_sum(builder, reduce(partial(_minimum, builder), map(builder.load, accumulators)))


def _minimum(builder: Any, old: Any, new: Any) -> Any:
    is_lower = builder.fcmp_ordered("<", old, new, flags=_FAST_MINIMUM)
    return builder.select(is_lower, old, new, flags=_FAST_MINIMUM)


def _widened_sum(builder: Any, minima: Any) -> Any:
    """Return the float64 sum of a vector of float32."""
    # Widening from memory takes no shuffles, so an empty instruction makes LLVM put the minima there.
    spilled = cgutils.alloca_once(builder, minima.type)
    builder.store(minima, spilled)
    builder.asm(ir.FunctionType(ir.VoidType(), [spilled.type]), "", "r,~{memory}", [spilled], True)
    return _horizontal_sum(builder, builder.fpext(builder.load(spilled), ir.VectorType(_DOUBLE, minima.type.count)))


def _loop_after_first_median(builder: Any, offsets: Any, p: Any, accumulate: Callable[[Any, int], None]) -> None:
    """Emit an unrolled loop over offsets[1:p]. `accumulate(pointer, count)` emits the work for `count` of them."""
    remaining = builder.sub(p, _INT64(1))
    end = builder.gep(offsets, [p])
    cursor = cgutils.alloca_once_value(builder, builder.gep(offsets, [_INT64(1)]))
    # One median and then two are taken if need be, which leaves a multiple of the four in an iteration.
    for count in 1, 2:
        with builder.if_then(cgutils.is_not_null(builder, builder.and_(remaining, _INT64(count)))):
            next_offsets = builder.load(cursor)
            accumulate(next_offsets, count)
            builder.store(builder.gep(next_offsets, [_INT64(count)]), cursor)
    condition = builder.append_basic_block()
    body = builder.append_basic_block()
    done = builder.append_basic_block()
    builder.branch(condition)
    builder.position_at_end(condition)
    next_offsets = builder.load(cursor)
    builder.cbranch(builder.icmp_unsigned("<", next_offsets, end), body, done)
    builder.position_at_end(body)
    accumulate(next_offsets, _UNROLL)
    builder.store(builder.gep(next_offsets, [_INT64(_UNROLL)]), cursor)
    builder.branch(condition)
    builder.position_at_end(done)


def sum_of_minima(*_: Any) -> Any:
    """Generate `simd.sum_of_minima`. The rows are few, so its loop is not unrolled."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows, chosen = _array_arguments(context, builder, signature, values, 2)
        strip = min(TILE, _REGISTERS * vector_bytes() // 4)  # A cost has 4 bytes.

        def load_strip(place: Any, column: int) -> Any:
            row = builder.load(builder.gep(chosen.data, [place]))
            start = builder.add(builder.mul(row, _INT64(TILE)), _INT64(column))
            return builder.load(_vector_at(builder, rows.data, start, ir.VectorType(_FLOAT, strip)), align=4)

        strip_sums = []
        for column in range(0, TILE, strip):
            minima = cgutils.alloca_once_value(builder, load_strip(_INT64(0), column))
            with cgutils.for_range_slice(builder, _INT64(1), values[2], _INT64(1)) as (place, _):
                builder.store(_minimum(builder, builder.load(minima), load_strip(place, column)), minima)
            strip_sums.append(_widened_sum(builder, builder.load(minima)))
        return reduce(builder.fadd, strip_sums)

    return types.float64, generate


def gather_transposed(*_: Any) -> Any:
    """Generate `simd.gather_transposed`, by the recursive transposition of Hacker's Delight, section 7-3.

    Each of its six steps cuts the matrix into squares of bits, and swaps the two off-diagonal quarters of each.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        masks, places, transposed = _array_arguments(context, builder, signature, values, 3)
        lanes = vector_bytes() // 8  # A mask has 8 bytes.
        vector_type = ir.VectorType(_INT64, lanes)
        vectors = [ir.Constant(vector_type, None)] * (_MASK_BITS // lanes)
        for k in range(_MASK_BITS):
            place = builder.zext(builder.load(builder.gep(places.data, [_INT64(k)])), _INT64)
            mask = builder.load(builder.gep(masks.data, [place]))
            vectors[k // lanes] = builder.insert_element(vectors[k // lanes], mask, _INT32(k % lanes))
        for half in 32, 16, 8, 4, 2, 1:
            vectors = [_with_quarters_swapped(builder, vectors, number, half) for number in range(len(vectors))]
        for number, vector in enumerate(vectors):
            builder.store(vector, _vector_at(builder, transposed.data, _INT64(number * lanes), vector_type), align=8)
        return context.get_dummy_value()

    return types.none, generate


def _with_quarters_swapped(builder: Any, vectors: list[Any], number: int, half: int) -> Any:
    """Return one of the vectors that hold a bit matrix's rows, after the step whose quarters are `half` bits wide."""
    vector = vectors[number]
    lanes = vector.type.count
    rows = range(number * lanes, (number + 1) * lanes)
    partner_lanes = ir.Constant(ir.VectorType(_INT32, lanes), [(row ^ half) % lanes for row in rows])
    partner_vector = vectors[(rows[0] ^ half) // lanes]
    partner = builder.shuffle_vector(partner_vector, partner_vector, partner_lanes)
    # A row keeps the bits that lie in a diagonal quarter, and takes the others from its partner, rotated into place.
    kept = [sum(1 << bit for bit in range(_MASK_BITS) if bit & half == row & half) for row in rows]
    leftward = [_MASK_BITS - half if row & half else half for row in rows]
    rotated = builder.or_(
        builder.shl(partner, ir.Constant(vector.type, leftward)),
        builder.lshr(partner, ir.Constant(vector.type, [_MASK_BITS - shift for shift in leftward])),
    )
    is_kept = ir.Constant(vector.type, kept)
    return builder.or_(builder.and_(vector, is_kept), builder.and_(rotated, builder.not_(is_kept)))


def count_bits(*_: Any) -> Any:
    """Generate `simd.count_bits`."""
    return types.int64, lambda _context, builder, _signature, values: builder.ctpop(values[0])


def lowest_bit(*_: Any) -> Any:
    """Generate `simd.lowest_bit`."""
    never_zero = ir.IntType(1)(1)
    return types.int64, lambda _context, builder, _signature, values: builder.cttz(values[0], never_zero)


def add_masked(*_: Any) -> Any:
    """Generate `simd.add_masked`, which passes over the terms once for as many sums as the registers hold."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        masks, terms, sums = _array_arguments(context, builder, signature, values, 3)
        lanes = _REGISTERS * vector_bytes() // 8  # A sum has 8 bytes.
        add: Callable[..., Any] = _add_by_table
        if lanes == _MASK_BITS:  # Only AVX-512 has vectors this wide, and it has mask registers too.
            add = _add_by_mask_registers
        vector_type = ir.VectorType(_DOUBLE, lanes)
        with cgutils.for_range_slice(builder, _INT64(0), _INT64(_MASK_BITS), _INT64(lanes)) as (first_lane, _):
            stored = _vector_at(builder, sums.data, first_lane, vector_type)
            running = cgutils.alloca_once_value(builder, builder.load(stored, align=8))
            with cgutils.for_range(builder, masks.nitems) as loop:
                mask = builder.gep(masks.data, [loop.index])
                term = _broadcast(builder, builder.load(builder.gep(terms.data, [loop.index])), lanes)
                builder.store(add(builder, builder.load(running), term, mask, first_lane), running)
            builder.store(builder.load(running), stored, align=8)
        return context.get_dummy_value()

    return types.none, generate


def _add_by_mask_registers(builder: Any, sums: Any, term: Any, mask: Any, _first_lane: Any) -> Any:
    """Return all 64 sums, with the term added in the lanes whose bits are set at the address `mask`."""
    chosen = builder.bitcast(builder.load(mask), ir.VectorType(ir.IntType(1), _MASK_BITS))
    return builder.select(chosen, builder.fadd(sums, term), sums)


def _add_by_table(builder: Any, sums: Any, term: Any, mask: Any, first_lane: Any) -> Any:
    """Return the sums from `first_lane` on, with the term added in the lanes whose bits are set at the address `mask`.

    Without mask registers, each byte of the mask looks up eight zeros and ones to multiply the term by.
    """
    table = _bit_table(builder)
    # Every platform that Numba supports, but s390x, stores the lowest byte first.
    mask_bytes = builder.gep(builder.bitcast(mask, _INT8.as_pointer()), [builder.lshr(first_lane, _INT64(3))])
    factors = []
    for place in range(sums.type.count // 8):
        byte = builder.zext(builder.load(builder.gep(mask_bytes, [_INT64(place)])), _INT64)
        factors.append(builder.load(builder.gep(table, [_INT64(0), byte]), align=64))
    while len(factors) > 1:  # Neighbouring vectors are joined until there is one.
        both = _lane_range(0, 2 * factors[0].type.count)
        factors = [builder.shuffle_vector(*pair, both) for pair in zip(factors[::2], factors[1::2], strict=True)]
    return builder.fadd(sums, builder.fmul(factors[0], term, flags=("contract",)), flags=("contract",))


def _bit_table(builder: Any) -> Any:
    """Return the module's constant table [256, 8] of each byte's bits as doubles, and define it on first use."""
    if _BIT_TABLE not in builder.module.globals:
        row_type = ir.VectorType(_DOUBLE, 8)
        rows = [ir.Constant(row_type, [float(byte >> bit & 1) for bit in range(8)]) for byte in range(256)]
        table = cgutils.global_constant(builder, _BIT_TABLE, ir.Constant(ir.ArrayType(row_type, 256), rows))
        table.align = 64
    return builder.module.globals[_BIT_TABLE]


def prefetch(*_: Any) -> Any:
    """Generate `simd.prefetch`, with an instruction for each cache line of the row."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        [tile] = _array_arguments(context, builder, signature, values, 1)
        offset = values[1]
        row = builder.gep(tile.data, [offset])
        width = builder.extract_value(tile.shape, 1)
        function_type = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        # The instructions are written out for each width, as a loop would cost more than the fetches.
        for narrower, wider in pairwise([0, *sorted(TILE_WIDTHS)]):
            with builder.if_then(builder.icmp_signed(">=", width, _INT64(wider))):
                for column in range(narrower, wider, _COSTS_PER_CACHE_LINE):
                    address = builder.bitcast(builder.gep(row, [_INT64(column)]), cgutils.voidptr_t)
                    builder.call(function, [address, *_PREFETCH_OPTIONS])
        return context.get_dummy_value()

    return types.none, generate
