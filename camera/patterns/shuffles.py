"""Products with a packed ±1 matrix, by look-ups in tables that fit in one register.

AVX2's byte shuffle looks up 32 rows at once in a table of 16 bytes. So the 16 signed sums of four
values are rounded to 24 bits, which is float32's precision, and tabulated as four digits of six
bits. No instruction does the reverse of a look-up, so an adjoint needs the transposed matrix.

A matrix is held as tiles of 32 rows by 64 columns: tiles[s, g, p, r] is byte p of strip s
(see `bits`) in row 32g + r.
"""

from functools import cache, reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from camera.base.compiled import kernel

intrinsic: Any = extending.intrinsic  # it drops the first argument, which type checkers miss

_ZERO = 2**23  # added to every sum, so that its digits have no sign
_SIGNS = np.array([[1.0 if i & bit else -1.0 for i in range(16)] for bit in (8, 4, 2, 1)])


@cache
def available() -> bool:
    """Whether kernels are compiled for AVX2. With anything less, `product` must not be called."""
    try:
        from numba.core.registry import cpu_target

        *_, features = cpu_target.target_context.codegen().magic_tuple()
        return "+avx2" in features.split(",")
    except Exception:  # These are numba's inner classes, which any release may change.
        return False


def tiled(strips: np.ndarray) -> np.ndarray:
    """The tiles of bytes (strips, rows, 8), with rows of zeros added up to a multiple of 64."""
    padded = np.pad(strips, [(0, 0), (0, -strips.shape[1] % 64), (0, 0)])
    return padded.reshape(len(strips), -1, 32, 8).swapaxes(2, 3).copy()


def transposed(tiles: np.ndarray) -> np.ndarray:
    """The tiles of the transposed matrix."""
    squares = tiles.view("<u8").copy()  # each is a byte of eight rows
    for shift, corners in (9, 0x0055005500550055), (18, 0x0000333300003333), (36, 0x0F0F0F0F):
        change = (squares ^ squares >> shift) & corners  # swap ever larger corners
        squares ^= change ^ change << shift
    # Axes: strip, pair of tiles, tile of the pair, half of the bytes, byte, square.
    split = squares.reshape(len(tiles), -1, 2, 2, 4, 4)
    return (
        split.transpose(1, 0, 3, 2, 5, 4).copy().view(np.uint8).reshape(-1, 2 * len(tiles), 8, 32)
    )


def in_order(result: np.ndarray, rows: int) -> np.ndarray:
    return result.reshape(-1, 4, 8).swapaxes(1, 2).ravel()[:rows]


@kernel
def product(tiles: np.ndarray, vector: np.ndarray, rows: int) -> np.ndarray:
    """The first `rows` rows times a finite float32 vector of (strips, 16, 4), for `in_order`."""
    result = np.zeros(rows + -rows % 32, np.float32)
    tables = np.empty((4, 16, 32), np.uint8)  # digit, half byte, and 16 entries twice over
    for strip in range(len(vector)):
        most = 0.0
        for half in range(16):
            for bit in range(4):
                most += abs(vector[strip, half, bit])
        if most == 0:
            continue
        unit = most / (_ZERO - 1)
        for half in range(16):
            for i in range(16):
                total = 0.0
                for bit in range(4):
                    total += _SIGNS[bit, i] * vector[strip, half, bit]
                whole = np.int32(total / unit + (_ZERO + 0.5))
                for digit in range(4):
                    tables[digit, half, i] = tables[digit, half, 16 + i] = whole >> 6 * digit & 63
        bits = tiles[strip]
        for row in range(0, rows, 32):
            _add_tile(tables, bits, result, row, np.float32(unit))
    return result


@intrinsic
def _add_tile(_: Any, tables: Any, bits: Any, result: Any, row: Any, unit: Any) -> Any:
    """To the 32 results from `row` on, add unit · the sums that their 16 half bytes look up.

    Row 4i + k of the tile goes to place 8k + i, since putting them in order would take as long.
    """
    octets, shorts, integers = (ir.VectorType(ir.IntType(n), 256 // n) for n in (8, 16, 32))
    floats = ir.VectorType(ir.FloatType(), 8)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def vectors(argument: int, start: Any, kind: Any) -> Any:
            array = context.make_array(signature.args[argument])
            data = array(context, builder, arguments[argument]).data
            return builder.bitcast(builder.gep(data, [start]), kind.as_pointer())

        def load(first: Any, index: int) -> Any:
            return builder.load(builder.gep(first, [cgutils.intp_t(index)]), align=1)

        def widened(vector: Any, odd: int, kind: Any) -> Any:
            """The even or the odd lanes, at twice the width."""
            both, width = builder.bitcast(vector, kind), kind.element.width // 2
            return (
                builder.lshr(both, kind(width)) if odd else builder.and_(both, kind(2**width - 1))
            )

        def joined(low: Any, high: Any, shift: int) -> Any:
            return builder.add(low, builder.shl(high, high.type(shift)))

        shuffle = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(octets, [octets, octets]), "llvm.x86.avx2.pshuf.b"
        )
        first_table = vectors(0, cgutils.intp_t(0), octets)
        tile = vectors(1, builder.mul(arguments[3], cgutils.intp_t(8)), octets)
        fours: list[list[Any]] = [[], [], [], []]  # for each digit: four of them add up in a byte
        for pair in range(4):
            halves = []
            for byte in load(tile, 2 * pair), load(tile, 2 * pair + 1):
                halves += [builder.lshr(byte, octets(4)), builder.and_(byte, octets(15))]
            for digit in range(4):
                found = [
                    builder.call(shuffle, [load(first_table, 16 * digit + 4 * pair + i), half])
                    for i, half in enumerate(halves)
                ]
                fours[digit].append(reduce(builder.add, found))

        units = builder.insert_element(floats(None), arguments[4], cgutils.int32_t(0))
        units = builder.shuffle_vector(units, units, integers(None))
        for odd in range(2):
            sums = [reduce(builder.add, [widened(x, odd, shorts) for x in f]) for f in fours]
            low, high = joined(sums[0], sums[1], 6), joined(sums[2], sums[3], 6)  # 65,520 at most
            for upper in range(2):
                total = joined(widened(low, upper, integers), widened(high, upper, integers), 12)
                total = builder.sitofp(builder.sub(total, integers(16 * _ZERO)), floats)
                place = builder.add(arguments[3], cgutils.intp_t(8 * (2 * upper + odd)))
                target = vectors(2, place, floats)
                total = builder.fadd(load(target, 0), builder.fmul(total, units))
                builder.store(total, target, align=1)

    return types.void(tables, bits, result, types.intp, types.float32), build
