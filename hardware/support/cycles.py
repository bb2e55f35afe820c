"""A few frames of one's own, shown on any rig."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Cycles:
    """A `hardware.rig.Batch` from the endless cycle of flat, boolean `frames`."""

    frames: np.ndarray
    shape: tuple[int, int]
    start: int
    count: int
    repeats: int = 1
    """How many times in a row each frame is shown."""
    paired = False
    binary = True

    def grey(self, first: int = 0, stop: int | None = None) -> np.ndarray:
        frames = self.frames[self._order()[first:stop]]
        return (2 * frames.astype(np.float32) - 1).reshape(-1, *self.shape)

    def packed(self) -> np.ndarray:
        return np.packbits(self.frames, axis=1)[self._order()]

    @property
    def picture(self) -> int:
        return 0

    @property
    def shown(self) -> int:
        return self.start

    def inner_products(self, scene: np.ndarray) -> np.ndarray:
        return (2 * (self.frames @ scene.ravel()) - scene.sum())[self._order()]

    def before(self, count: int) -> "Cycles":
        count = min(count, self.start)
        return replace(self, start=self.start - count, count=count)

    def _order(self) -> np.ndarray:
        return np.arange(self.start, self.start + self.count) // self.repeats % len(self.frames)


class Held(Cycles):
    """One frame that stays on show from batch to batch, so that a rig need only read again."""
