"""The part of the measurements that the scene does not explain: an offset that may wander."""

import numpy as np


class Baseline:
    """The least-squares broken line in time through the active measurements.

    It may bend at the rows `bends`, in order. With none it is an offset and a trend, or just an
    offset unless it `tilts`.
    """

    def __init__(self, active: np.ndarray, bends: tuple[int, ...], tilts: bool = True) -> None:
        from scipy.linalg import cho_solve_banded, cholesky_banded

        pieces = len(bends) + 1
        place = np.interp(
            np.arange(len(active)), [0, *bends, len(active) - 1], np.arange(pieces + 1)
        )
        self._knots = pieces + 1
        self._left = np.minimum(place.astype(np.intp), pieces - 1)
        self._share = place - self._left
        self._active = active
        self._is_flat = not (bends or tilts) or active.sum() < 32
        self.unknowns = 1 if self._is_flat else self._knots
        stiffness = 1e-6  # bridges pieces with no measurement
        near, far = (1 - self._share) * active, self._share * active
        bands = np.zeros((2, self._knots))
        bands[1] = self._sums(near * near, far * far)
        bands[1, 1:] += stiffness
        bands[1, :-1] += stiffness
        bands[0, 1:] = np.bincount(self._left, near * far, pieces) - stiffness
        factor = cholesky_banded(bands), False
        self._solve = lambda sums: cho_solve_banded(factor, sums, check_finite=False)

    def _sums(self, to_left: np.ndarray, to_right: np.ndarray) -> np.ndarray:
        left = np.bincount(self._left, to_left, self._knots)
        return left + np.bincount(self._left + 1, to_right, self._knots)

    def fit(self, values: np.ndarray) -> np.ndarray:
        """The baseline at every row, active or not."""
        seen = values * self._active
        if self._is_flat:
            return np.full(len(values), seen.sum() / self._active.sum())
        to_right = seen * self._share
        heights = self._solve(self._sums(seen - to_right, to_right))
        return heights[self._left] + np.diff(heights)[self._left] * self._share

    def remove(self, values: np.ndarray) -> np.ndarray:
        """The values less their baseline. On the active rows this is an orthogonal projection."""
        return (values - self.fit(values)).astype(values.dtype, copy=False)
