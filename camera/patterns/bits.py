"""Products with a ±1 matrix that stays packed, eight entries to a byte.

For each byte position, the 256 possible signed sums of its eight pixels are tabulated, so that a
byte costs one look-up. The adjoint is the same in reverse: 256 running totals for each position.
The matrix is held as strips: strip s has, for every mask, the eight bytes of pixels 64s..64s + 63.
Both products then read memory in order, with their tables in the first-level cache.

Where the processor and the memory allow, float32 products take the quicker way of `shuffles`.
"""

from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from camera.base.compiled import in_parallel, kernel
from camera.patterns.base import Patterns, as_floats

_WORTH_THREADS = 2**20  # bytes
# Less is not worth compiling another kernel, and more is too much to hold two further copies of.
_SHUFFLED_BYTES = range(2**18, 2**26 + 1)
_FEW_MASKS = 128  # as of probes, which serve in a product or two


def _shuffles() -> Any:
    """Imported late, since that loads numba."""
    from camera.patterns import shuffles

    return shuffles


class PackedPatterns(Patterns):
    """Binary masks with no fast transform. A subclass supplies `packed` and `first`."""

    @cached_property
    def _strips(self) -> np.ndarray:
        strips = np.empty(((self.pixels + 63) // 64, self.count), np.uint64)
        for at in range(0, self.count, 64):
            bits = self.packed(at, at + 64)
            rows = np.zeros((len(bits), 8 * len(strips)), np.uint8)
            rows[:, : bits.shape[1]] = bits
            strips[:, at : at + 64] = rows.view(np.uint64).T
        return strips.view(np.uint8).reshape(len(strips), self.count, 8)

    @cached_property
    def _tiles(self) -> np.ndarray:
        return _shuffles().tiled(self._strips)

    @cached_property
    def _transposed_tiles(self) -> np.ndarray:
        return _shuffles().transposed(self._tiles)

    def _share_matrix(self, longer: "PackedPatterns") -> Self:
        """Use the matrix of a run that this one is a prefix of, rather than hold it twice."""
        for name in vars(longer).keys() & {"_strips", "_tiles", "_transposed_tiles"}:
            vars(self)[name] = vars(longer)[name]
        return self

    def _spans(self, count: int) -> list[slice]:
        parts = 4 if self.pixels * self.count >= 8 * _WORTH_THREADS else 1
        return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]

    def _can_shuffle(self, vector: np.ndarray) -> bool:
        suits = self.count > _FEW_MASKS and self._strips.nbytes in _SHUFFLED_BYTES
        suits = suits and vector.dtype == np.float32 and _shuffles().available()
        return suits and bool(np.isfinite(vector).all())

    def _shuffled(self, tiles: np.ndarray, vector: np.ndarray, rows: int) -> np.ndarray:
        shuffles = _shuffles()
        padded = np.zeros(((len(vector) + 63) // 64, 16, 4), np.float32)
        padded.reshape(-1)[: len(vector)] = vector
        parts = in_parallel(
            [partial(shuffles.product, tiles[s], padded[s], rows) for s in self._spans(len(padded))]
        )
        return shuffles.in_order(sum(parts[1:], parts[0]), rows)

    def forward(self, picture: np.ndarray) -> np.ndarray:
        picture = as_floats(picture, self.pixels)
        if self._can_shuffle(picture):
            return self._shuffled(self._tiles, picture, self.count)
        padded = np.zeros((len(self._strips), 8, 8), picture.dtype)
        padded.reshape(-1)[: self.pixels] = picture
        spans = self._spans(len(padded))
        parts = in_parallel(
            [partial(_forward, self._strips[s], padded[s], self.count) for s in spans]
        )
        return sum(parts[1:], parts[0])

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        values = as_floats(values, self.count)
        if self._can_shuffle(values):
            return self._shuffled(self._transposed_tiles, values, self.pixels)
        padded = np.empty((len(self._strips), 8, 8), values.dtype)
        spans = self._spans(len(padded))
        in_parallel([partial(_adjoint, self._strips[s], values, padded[s]) for s in spans])
        return padded.reshape(-1)[: self.pixels]


@kernel
def _forward(strips: np.ndarray, picture: np.ndarray, count: int) -> np.ndarray:
    result = np.zeros(count, picture.dtype)
    sums = np.empty((8, 256), picture.dtype)
    for strip in range(len(strips)):
        for position in range(8):
            sums[position, 0] = 0
            for bit in range(8):
                pixel = picture[strip, position, 7 - bit]
                for byte in range(np.uintp(1 << bit)):
                    sums[position, np.uintp(1 << bit) + byte] = sums[position, byte] + pixel
                    sums[position, byte] -= pixel
        for mask in range(count):
            total = result[mask]
            for position in range(8):
                total += sums[position, strips[strip, mask, position]]
            result[mask] = total
    return result


@kernel
def _adjoint(strips: np.ndarray, values: np.ndarray, picture: np.ndarray) -> None:
    totals = np.empty((8, 256), values.dtype)
    for strip in range(len(strips)):
        totals[:] = 0
        for mask in range(len(values)):
            value = values[mask]
            for position in range(8):
                totals[position, strips[strip, mask, position]] += value
        for position in range(8):
            for bit in range(7, -1, -1):
                pixel = values.dtype.type(0)
                for byte in range(np.uintp(1 << bit)):
                    lit = totals[position, np.uintp(1 << bit) + byte]
                    pixel += lit - totals[position, byte]
                    totals[position, byte] += lit
                picture[strip, position, 7 - bit] = pixel
