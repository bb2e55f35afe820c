"""Iteratively reweighted least squares for min ‖c‖₁ subject to ‖A c - y‖₂ ≤ ε.

A step is c = D Aᵀ z with (A D Aᵀ + λ I) z = y, where D = max(|c|, s) comes from the step before
(Daubechies et al., 2010). The smoothing s falls with the best k-term error, s = σ_k(c)₁ / N
(Kümmerle et al., 2021), so it vanishes if the answer is k-sparse. If it is not, s stays positive,
and c minimises the smoothed norm instead. The residual is λ z, so λ = ε / ‖z‖.
"""

from collections.abc import Callable

import numpy as np
from numpy.linalg import norm

from camera.decoders.basis_pursuit import Product, Solution

_MOST_STEPS = 300
_MOST_INNER_STEPS = 60


def irls(
    forward: Product,
    adjoint: Product,
    values: np.ndarray,
    epsilon: float = 0.0,
    *,
    sparsity: int | None = None,
    start: np.ndarray | None = None,
    max_steps: int = _MOST_STEPS,
    tolerance: float = 1e-4,
    progress: Callable[[int, int], None] | None = None,
) -> Solution:
    """`sparsity` is k, by default half the rows: no more non-zeros can be told apart.

    A converged c meets the constraint within tolerance · ‖y‖, and its last step changed it by less
    than 10 · tolerance, relatively. The search goes on past that while digits come cheaply.
    """
    c, length = adjoint(values), float(norm(values))
    changes: list[float] = []
    history = {"change": changes}
    if length <= epsilon or not c.any():
        return Solution(0 * c, length <= epsilon, 0, history, infeasible=length > epsilon)
    reach = norm(forward(c))
    gain = float(reach / norm(c)) ** 2  # about ‖A‖²
    c = c * (length / reach) if start is None or not start.any() else start
    k = min(sparsity or len(values) // 2, c.size - 1)
    max_steps = min(max_steps, _MOST_STEPS)
    smoothing, ridge, z = float(np.abs(c).max()), 0.0, np.zeros(len(values))
    converged = False
    while len(changes) < max_steps:
        sizes = np.abs(c)
        tail = np.partition(sizes, c.size - k - 1)[: c.size - k].sum() / c.size
        wanted = max(min(smoothing, tail), 1e-10 * sizes.max())
        smoothing = max(wanted, 0.3 * smoothing)
        weights = np.maximum(sizes, smoothing)
        goal = 0.02 * length * min(changes[-1] if changes else 1.0, 0.5)
        rounding = 1e-14 * gain * float(weights.max())
        z = _weighted_solve(forward, adjoint, weights, ridge, values, z, goal, rounding)
        c, last = weights * adjoint(z), c
        ridge = epsilon / float(norm(z))
        changes.append(max(float(norm(c - last) / norm(c)), 1e-16))
        if progress:
            progress(len(changes), max_steps)
        misfit = float(norm(forward(c) - values))
        # While the smoothing lags, it may lie above all but one entry, and then nothing moves.
        still = changes[-1] <= 10 * tolerance and smoothing == wanted
        converged = bool(still and abs(misfit - epsilon) <= tolerance * length)
        falling = 1e-8 < changes[-1] < max(changes[-11:]) / 2
        if converged and (tolerance > 1e-4 or not falling):  # a rough fit needs no more digits
            break
    return Solution(c, converged, len(changes), history)


def _weighted_solve(
    forward: Product,
    adjoint: Product,
    weights: np.ndarray,
    ridge: float,
    values: np.ndarray,
    z: np.ndarray,
    goal: float,
    rounding: float,
) -> np.ndarray:
    """(A D Aᵀ + λ I) z = y by conjugate residuals.

    If there is no solution, the residual ends in the null space, where a step would divide by
    rounding errors. So eigenvalues below `rounding` count as zero.
    """

    def apply(vector: np.ndarray) -> np.ndarray:
        return forward(weights * adjoint(vector)) + ridge * vector

    residual = values - apply(z)
    direction, effect, previous = np.zeros_like(z), np.zeros_like(z), 1.0
    goal = max(min(goal, 0.3 * float(norm(residual))), 1e-13 * float(norm(values)))
    first = 0.0
    for _ in range(_MOST_INNER_STEPS):
        if norm(residual) <= goal:
            break
        image = apply(residual)
        slope = residual @ image
        first = first or slope
        if slope <= max(1e-16 * first, rounding * (residual @ residual)):
            break
        direction = residual + (slope / previous) * direction
        effect = image + (slope / previous) * effect
        step = slope / (effect @ effect)
        z, residual, previous = z + step * direction, residual - step * effect, slope
    return z
