"""Greedy decoders, from products with A and Aᵀ alone: OMP and CoSaMP.

Each yields ever less sparse fits of A c = y, so that its caller decides where to stop. It ends by
itself at `most` non-zeros, at ‖A c - y‖ ≤ ε, or when no column can lower the misfit.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from camera.decoders.basis_pursuit import Product
from camera.errors import CameraError

_EXACT = 1e-7  # of ‖y‖: readings kept as float32 are no better
_COSAMP_ROUNDS = 50


@dataclass(frozen=True)
class Fit:
    coefficients: np.ndarray
    sparsity: int
    misfit: float
    steps: int
    fits: bool
    """Whether the misfit is within ε, or within rounding."""
    settled: bool = True
    """False if the search at this sparsity was cut off while it still made progress."""


def most_omp_atoms(rows: int) -> int:
    """k atoms take k² · rows operations. This keeps that to some tens of seconds."""
    return math.isqrt(2**34 // rows)


def check_sparsity(sparsity: int | None, most: int, decoder: str, rows: int) -> None:
    if sparsity is None:
        return
    if not isinstance(sparsity, int | np.integer) or not 1 <= sparsity <= most:
        raise CameraError(
            f"The sparsity must be a whole number from 1 to {most:,} here, not {sparsity!r}."
        )
    if decoder == "omp" and sparsity > most_omp_atoms(rows):
        raise CameraError(
            f"With {rows:,} measurements, omp would take too long beyond a sparsity of "
            f"{most_omp_atoms(rows):,}. Lower it, or use cosamp."
        )


def omp(
    forward: Product, adjoint: Product, values: np.ndarray, epsilon: float, most: int
) -> Iterator[Fit]:
    """Orthogonal matching pursuit: add the column most like the residual, and refit them all.

    The chosen columns are kept as Q R, so a step costs one product each way.
    """
    from scipy.linalg import solve_triangular

    goal = max(epsilon, _EXACT * _norm(values))
    q, r = np.empty((most, len(values))), np.zeros((most, most))
    support: list[int] = []
    residual, likeness = values, np.abs(adjoint(values))

    def fit() -> Fit:
        k, misfit = len(support), _norm(residual)
        coefficients = np.zeros(len(likeness))
        if k:
            coefficients[support] = solve_triangular(r[:k, :k], q[:k] @ values)
        return Fit(coefficients, k, misfit, k, misfit <= goal)

    due = 0
    for k in range(most):
        if _norm(residual) <= goal:
            break
        if k >= due:
            yield fit()
            due = k + 1 + k // 20
        best = int(likeness.argmax())
        column = forward(1.0 * (np.arange(len(likeness)) == best))
        length = _norm(column)
        for _ in range(2):  # Gram-Schmidt is orthogonal to rounding only when done twice
            overlap = q[:k] @ column
            column = column - overlap @ q[:k]
            r[:k, k] += overlap
        r[k, k] = _norm(column)
        if r[k, k] <= 1e-8 * length or likeness[best] == 0:
            break
        q[k] = column / r[k, k]
        support.append(best)
        residual = residual - (q[k] @ residual) * q[k]
        likeness = np.abs(adjoint(residual))
    yield fit()


def cosamp(
    forward: Product,
    adjoint: Product,
    values: np.ndarray,
    epsilon: float,
    most: int,
) -> Iterator[Fit]:
    """CoSaMP (Needell and Tropp, 2009): add 2k columns, fit, keep the k largest, and repeat.

    k grows by steps to `most`, each from the last answer. The k kept are fitted again, and a round
    that does not lower the misfit is undone, since plain CoSaMP diverges when k is too large.
    """
    goal = max(epsilon, _EXACT * _norm(values))
    kept = np.zeros(adjoint(values).size)
    residual, k, steps = values, 0, 0
    yield Fit(kept, 0, _norm(residual), 0, _norm(residual) <= goal)
    while k < most and _norm(residual) > goal:
        k = min(most, k + 1 + k // 3)
        # A least-squares fit on nearly as many columns as rows amplifies whatever is not sparse.
        extra = min(2 * k, max(1, (len(values) - k) // 3))
        settled = False
        for _ in range(_COSAMP_ROUNDS):
            steps += 1
            merged = (kept != 0) | _largest(adjoint(residual), extra)
            trial, _ = _least_squares(forward, adjoint, values, merged, kept)
            trial, left = _least_squares(forward, adjoint, values, _largest(trial, k), trial)
            settled = _norm(left) > 0.99 * _norm(residual) or _norm(left) <= goal
            if _norm(left) < _norm(residual):
                kept, residual = trial, left
            if settled:
                break
        yield Fit(kept, k, _norm(residual), steps, _norm(residual) <= goal, settled)


def _largest(vector: np.ndarray, count: int) -> np.ndarray:
    chosen = np.zeros(len(vector), bool)
    chosen[np.argpartition(-np.abs(vector), min(count, len(vector)) - 1)[:count]] = True
    return chosen


def _least_squares(
    forward: Product, adjoint: Product, values: np.ndarray, support: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The best fit on `support`, and its residual, by conjugate gradients (CGLS)."""
    solution = start * support
    residual = values - forward(solution)
    direction, previous, gain = np.zeros(len(start)), 1.0, 0.0
    floor = 1e-24 * (values @ values)
    for _ in range(100):
        gradient = adjoint(residual) * support
        slope, left = gradient @ gradient, residual @ residual
        # Relative to the residual, so that an exact fit is followed down to rounding.
        if slope <= 1e-6 * gain * left or left <= floor:
            break
        direction = gradient + (slope / previous) * direction
        effect = forward(direction)
        curvature = effect @ effect
        gain = max(gain, curvature / (direction @ direction))
        solution += (slope / curvature) * direction
        residual = residual - (slope / curvature) * effect
        previous = slope
    return solution, residual


def _norm(vector: np.ndarray) -> float:
    return float(np.linalg.norm(vector))
