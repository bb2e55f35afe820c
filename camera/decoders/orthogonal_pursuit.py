"""Basis pursuit where A Aᵀ is a projection, so that the nearest c that fits has a closed form.

Douglas-Rachford splitting alternates that step with soft thresholding. Each step gives a c that
meets the constraint and a z for the dual bound of `basis_pursuit`, so convergence is certified in
the same way. The iterates circle round the answer, and their running means get there sooner.
"""

import math
from collections.abc import Callable

import numpy as np

from camera.base.compiled import kernel
from camera.decoders.basis_pursuit import TINY, Product, Solution, checked, dot, norm

_RELAXATION = 1.9  # 1 is the plain method, and 2 no longer converges
_THRESHOLD = 4.0  # times the mean size of a coefficient
_SETTLED = 64  # steps, after which the threshold stays as it is
_MEMORY = 6  # a running mean is mostly of the last 1 / _MEMORY of the steps
_LOWERINGS = 32  # of the threshold, a round apart, to finish a sparse answer
_ROUND = 8  # steps between looks at the gap, at least
# Steps are in float32, which is quicker, until the gap is this small or they are this many.
_FINE_GAP, _FINE_STEPS = 1e-4, 1200


def orthogonal_pursuit(
    forward: Product,
    adjoint: Product,
    values: np.ndarray,
    epsilon: float = 0.0,
    *,
    detail: float = math.inf,
    start: np.ndarray | None = None,
    max_steps: int = 10_000,
    tolerance: float = 1e-4,
    progress: Callable[[int, int], None] | None = None,
) -> Solution:
    """As `basis_pursuit`, for an A whose rows are orthonormal, or those rows projected.

    The values must lie in the range of A, and products must keep their argument's precision. Only
    with ε = 0 does the search go on past the tolerance while digits come cheaply.

    `detail` is the root mean square of the answer less its flat part, if known. It caps the
    threshold, which a bright background would otherwise make too coarse for a faint scene.
    """
    values = checked(values, epsilon)
    shortest, length = adjoint(values), norm(values)
    gaps: list[float] = []
    history = {"duality gap": gaps}
    if length <= epsilon:
        return Solution(np.zeros(shortest.size), True, 0, history)

    # Scaled to ‖y‖ = 1, so that float32 has the range.
    best, least, bound = shortest / length, math.inf, 0.0
    initial = best if start is None else np.ravel(start) / length
    search = _Search(forward, adjoint, values / length, float(epsilon) / length, initial)
    search.tune(min(_THRESHOLD * _size(best) / best.size, detail / length))
    lowerings = 0
    while search.steps < max_steps:
        for _ in range(min(max(_ROUND, search.steps // 24), max_steps - search.steps)):
            search.advance()
            if progress:
                progress(search.steps, max_steps)
        least, best = min(((_size(c), c) for c in search.candidates()), key=lambda pair: pair[0])
        bound = max(bound, search.bound())
        gap = max(abs(1 - bound / least), TINY)
        gaps += [gap] * (search.steps - len(gaps))
        # Where the answer is not sparse, twice the steps leave about a quarter of the gap.
        is_cheap = epsilon == 0 and 1e-10 < gap < gaps[len(gaps) // 2] / 8
        if gap <= tolerance and not is_cheap:
            # A sparse answer may yet lack its faintest entries. A lower threshold lets them in.
            if epsilon or gap <= 1e-10 or not search.is_sparse() or lowerings == _LOWERINGS:
                break
            lowerings += 1
            search.tune(search.threshold / 1.2)
        if gap <= _FINE_GAP or search.steps >= _FINE_STEPS:
            search.refine()
        if search.steps <= _SETTLED:
            search.tune(min(_THRESHOLD * least / best.size, detail / length))
    best = length * best.astype(np.float64)
    # This check and the bound are in float64, and neither assumes anything about A.
    fits = norm(forward(best) - values) <= epsilon + tolerance * length
    return Solution(best, fits and bound >= (1 - tolerance) * least, search.steps, history)


class _Search:
    """The state v is a sparse c plus its clipped part, which tends to threshold · Aᵀ z."""

    def __init__(
        self, forward: Product, adjoint: Product, y: np.ndarray, epsilon: float, start: np.ndarray
    ) -> None:
        self._forward, self._adjoint, self._y, self._epsilon = forward, adjoint, y, epsilon
        self._v = start.astype(np.float32)
        self.threshold = math.inf
        self._reflected, self._c, self._mean_c, self._at_z = np.zeros((4, start.size), np.float32)
        self._z, self._mean_z = np.zeros((2, y.size))
        self.steps = 0

    def tune(self, new: float) -> None:
        """Change the threshold, and keep the present c and z."""
        old = self.threshold
        if self.steps:
            self._v += (new / old - 1) * self._v.clip(-old, old)
            self._mean_z *= new / old
        self.threshold = new
        self._reflected = self._v - 2 * self._v.clip(-new, new)

    def is_sparse(self) -> bool:
        """Whether c has clearly fewer entries than there are values, unlike a chance fit."""
        return bool(np.sum(np.abs(self._v) > self.threshold) < 0.7 * np.count_nonzero(self._y))

    def refine(self) -> None:
        """Go on in float64."""
        arrays = self._v, self._reflected, self._c, self._mean_c
        self._v, self._reflected, self._c, self._mean_c = (np.asarray(a, float) for a in arrays)

    def advance(self) -> None:
        self.steps += 1
        share = min(1.0, _MEMORY / self.steps)
        self._z = z = self._y - self._forward(self._reflected)
        if self._epsilon:
            z *= 1 - self._epsilon / max(norm(z), self._epsilon)
        self._at_z = self._adjoint(z.astype(self._v.dtype))
        self._mean_z += share * (z - self._mean_z)
        numbers = np.array([self.threshold, share, _RELAXATION], self._v.dtype)
        _step(self._v, self._reflected, self._c, self._mean_c, self._at_z, *numbers)

    def candidates(self) -> list[np.ndarray]:
        """Coefficients that meet the constraint."""
        found = [self._c, self._mean_c]
        if self._epsilon:
            # The least multiple of the sparse c that fits is off only by the square of c's error.
            sparse = self._v - self._v.clip(-self.threshold, self.threshold)
            seen = self._forward(sparse).astype(np.float64)
            if square := dot(seen, seen):
                nearest = dot(seen, self._y) / square
                room = self._epsilon**2 - norm(self._y - nearest * seen) ** 2
                if room > 0:
                    found.append((nearest - math.sqrt(room / square)) * sparse)
        return found

    def bound(self) -> float:
        """No c that fits has a smaller ‖c‖₁."""
        # Each z costs a product, so the latest is tried only if it looks better than the mean.
        bound = self._bound(self._mean_z, self._adjoint(self._mean_z))
        if self._bound(self._z, self._at_z) > bound:
            bound = max(bound, self._bound(self._z, self._adjoint(self._z)))
        return bound

    def _bound(self, z: np.ndarray, at_z: np.ndarray) -> float:
        return (dot(self._y, z) - self._epsilon * norm(z)) / (float(np.abs(at_z).max()) or math.inf)


def _size(coefficients: np.ndarray) -> float:
    return float(np.abs(coefficients).sum(dtype=np.float64))


@kernel
def _step(
    v: np.ndarray,
    reflected: np.ndarray,
    c: np.ndarray,
    mean: np.ndarray,
    change: np.ndarray,
    threshold: float,
    share: float,
    relaxation: float,
) -> None:
    """Move v by the way from its sparse part to c = reflected + change, and reflect it anew."""
    for i in range(len(v)):
        fitting = reflected[i] + change[i]
        moved = v[i] + relaxation * (change[i] - min(max(v[i], -threshold), threshold))
        c[i], v[i] = fitting, moved
        mean[i] += share * (fitting - mean[i])
        clipped = min(max(moved, -threshold), threshold)
        reflected[i] = moved - clipped - clipped
