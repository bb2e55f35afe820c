"""The part of the measurements that the scene does not explain: an offset that may wander."""

import numpy as np

from camera.base.compiled import kernel

_STIFFNESS = 1e-6  # bridges pieces with no measurement


class Baseline:
    """The least-squares broken line in time through the active measurements.

    It may bend at the rows `bends`, in order. With none it is an offset and a trend, or just an
    offset unless it `tilts`.
    """

    def __init__(self, active: np.ndarray, bends: tuple[int, ...], tilts: bool = True) -> None:
        self._weights = active.astype(np.float32)
        self._is_flat = not (bends or tilts) or active.sum() < 32
        self._knots = np.unique([0, *bends, len(active) - 1])
        self.unknowns = 1 if self._is_flat else len(self._knots)
        if self._is_flat:
            return
        # The normal equations for the knots' heights are tridiagonal. This factors them as L D Lᵀ.
        pieces = len(self._knots) - 1
        place = np.interp(np.arange(len(active)), self._knots, np.arange(pieces + 1))
        far = place - np.minimum(place.astype(np.intp), pieces - 1)
        near, far = (1 - far) * active, far * active
        left, right, both = (
            np.add.reduceat(x, self._knots[:-1]) for x in (near**2, far**2, near * far)
        )
        self._diagonal = np.append(left + _STIFFNESS, 0) + np.append(0, right + _STIFFNESS)
        self._lower = both - _STIFFNESS
        for knot in range(pieces):
            beside = self._lower[knot]
            self._lower[knot] /= self._diagonal[knot]
            self._diagonal[knot + 1] -= self._lower[knot] * beside

    def fit(self, values: np.ndarray) -> np.ndarray:
        """The baseline at every row, active or not."""
        return values - self.remove(values)

    def remove(self, values: np.ndarray) -> np.ndarray:
        """The values less their baseline. On the active rows this is an orthogonal projection."""
        if self._is_flat:
            mean = np.sum(values * self._weights, dtype=np.float64) / np.count_nonzero(
                self._weights
            )
            return values - values.dtype.type(mean)
        left, heights = np.array(values), np.zeros(len(self._knots))
        _remove(left, self._weights, self._knots, self._diagonal, self._lower, heights)
        return left


@kernel
def _remove(
    values: np.ndarray,
    weights: np.ndarray,
    knots: np.ndarray,
    diagonal: np.ndarray,
    lower: np.ndarray,
    heights: np.ndarray,
) -> None:
    pieces = len(knots) - 1
    for piece in range(pieces):
        start, length = np.uintp(knots[piece]), knots[piece + 1] - knots[piece]
        total = moment = 0.0
        for i in range(length + (piece == pieces - 1)):
            value = np.float64(values[start + np.uintp(i)] * weights[start + np.uintp(i)])
            total += value
            moment += value * np.int32(i)
        heights[piece] += total - moment / length
        heights[piece + 1] = moment / length - lower[piece] * heights[piece]
    heights[pieces] /= diagonal[pieces]
    for piece in range(pieces - 1, -1, -1):
        heights[piece] = heights[piece] / diagonal[piece] - lower[piece] * heights[piece + 1]
        start, length = np.uintp(knots[piece]), knots[piece + 1] - knots[piece]
        height, slope = heights[piece], (heights[piece + 1] - heights[piece]) / length
        for i in range(length + (piece == pieces - 1)):
            values[start + np.uintp(i)] -= height + slope * np.int32(i)
