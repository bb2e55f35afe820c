"""The `gaussian` family: grey masks whose entries are independent and all but normal."""

import math
from functools import cached_property

import numpy as np

from camera.base.arguments import checked
from camera.patterns import generator
from camera.patterns.base import Patterns, as_floats, check_memory

# Of a sum of eight uniform bytes, in units of 1/1024.
STANDARD_DEVIATION = math.sqrt(8 * (256**2 - 1) / 12) / 1024


class GaussianPatterns(Patterns):
    """Entry p of mask k is (s - 1020) / 1024, s the sum of the bytes of word k · pixels + p.

    That needs no rounding, unlike a logarithm or a cosine, and lies within -1..1 without clipping.
    """

    binary = False

    def __init__(self, shape: tuple[int, int], count: int, seed: int) -> None:
        super().__init__(shape, count, {"name": "gaussian", "seed": seed})
        check_memory(self, bits_per_entry=64)
        self._seed = seed

    @property
    def row_norm(self) -> float:
        return STANDARD_DEVIATION * math.sqrt(self.pixels)

    @checked
    def masks(self, start: int, stop: int) -> np.ndarray:
        entries = np.empty((min(stop, self.count) - start) * self.pixels, np.float32)
        for at in range(0, len(entries), 2**16):
            part = entries[at : at + 2**16]
            words = generator.words(
                self._seed, generator.GREY_STREAM, start * self.pixels + at, len(part)
            )
            part[:] = (sum(words.view(np.uint8).reshape(-1, 8).T.astype(np.int16)) - 1020) / 1024
        return entries.reshape(-1, *self.shape)

    @cached_property
    def _matrix(self) -> np.ndarray:
        """In float64, so that no product has to convert it."""
        matrix = np.empty((self.count, self.pixels))
        for at in range(0, self.count, 64):
            matrix[at : at + 64] = self.masks(at, at + 64).reshape(-1, self.pixels)
        return matrix

    def forward(self, picture: np.ndarray) -> np.ndarray:
        picture = as_floats(picture, self.pixels)
        return (self._matrix @ picture.astype(np.float64)).astype(picture.dtype)

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        values = as_floats(values, self.count)
        return (values.astype(np.float64) @ self._matrix).astype(values.dtype)

    @checked
    def first(self, count: int) -> "GaussianPatterns":
        prefix = GaussianPatterns(self.shape, min(count, self.count), self._seed)
        if "_matrix" in vars(self):
            vars(prefix)["_matrix"] = self._matrix[:count]
        return prefix
