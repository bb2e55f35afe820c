"""The `bernoulli` family: every entry an independent fair ±1."""

import numpy as np

from camera.base.arguments import checked
from camera.patterns import generator
from camera.patterns.base import check_memory
from camera.patterns.bits import PackedPatterns


class BernoulliPatterns(PackedPatterns):
    """Mask k is words k·W..(k + 1)·W of the bit stream, W = ceil(pixels / 64), top bit first."""

    def __init__(self, shape: tuple[int, int], count: int, seed: int) -> None:
        super().__init__(shape, count, {"name": "bernoulli", "seed": seed})
        check_memory(self, bits_per_entry=1)
        self._seed = seed

    @checked
    def packed(self, start: int, stop: int) -> np.ndarray:
        stop = min(stop, self.count)
        per_mask = (self.pixels + 63) // 64
        bits = np.empty((stop - start, (self.pixels + 7) // 8), np.uint8)
        step = max(1, 2**15 // per_mask)
        for at in range(start, stop, step):
            count = min(step, stop - at)
            words = generator.words(
                self._seed, generator.BIT_STREAM, at * per_mask, count * per_mask
            )
            rows = words.astype(">u8").view(np.uint8).reshape(count, -1)
            bits[at - start : at - start + count] = rows[:, : bits.shape[1]]
        bits[:, -1] &= (0xFF << (-self.pixels % 8)) & 0xFF
        return bits

    @checked
    def first(self, count: int) -> "BernoulliPatterns":
        return BernoulliPatterns(self.shape, min(count, self.count), self._seed)._share_matrix(self)
