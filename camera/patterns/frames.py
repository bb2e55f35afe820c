"""Products with the frames instead of the masks, for masks that light only a few pixels."""

import numpy as np

from camera.patterns.base import Patterns, as_floats


class Frames(Patterns):
    """The rows (1 + mask) / 2.

    Nearly all of a scanning mask is the same as every other's, so solvers are given these.
    """

    binary = False
    local = True

    def __init__(self, patterns: Patterns) -> None:
        super().__init__(patterns.shape, patterns.count, patterns.describe())
        self._patterns = patterns
        self.orthogonal = patterns.is_scan
        self.population = patterns.count  # the scanned pixels say nothing of the others

    @property
    def row_norm(self) -> float | None:
        return 1.0 if self.orthogonal else None

    def forward(self, picture: np.ndarray) -> np.ndarray:
        picture = as_floats(picture, self.pixels)
        exact = picture.astype(np.float64)  # the two terms all but cancel
        return ((self._patterns.forward(exact) + exact.sum()) / 2).astype(picture.dtype)

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        values = as_floats(values, self.count)
        exact = values.astype(np.float64)
        return ((self._patterns.adjoint(exact) + exact.sum()) / 2).astype(values.dtype)

    def first(self, count: int) -> "Frames":
        return Frames(self._patterns.first(count))
