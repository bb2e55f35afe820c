"""Differential ghost imaging: ⟨B I⟩ - ⟨B⟩ / ⟨R⟩ · ⟨R I⟩, for frames I of area R that read B.

⟨B⟩ / ⟨R⟩ is the scene's mean, so this is the back-projection of what a flat picture leaves of the
measurements. The formula has no scale, and the mean is missing from it. Both are put back here.
"""

import numpy as np

from camera.reconstruction.estimate import Residuals
from camera.reconstruction.method import Options, Solution
from camera.reconstruction.problem import Problem, dot


def differential_ghost(problem: Problem, start: Solution, options: Options) -> Solution:
    folds = problem.folds()
    residuals = [fold.residual(_back_projection(fold)) for fold in folds]
    return Solution(
        _back_projection(problem),
        steps=1,
        residuals=Residuals.of(folds, residuals) if folds else None,
        noise=start.noise,
    )


def _back_projection(problem: Problem) -> np.ndarray:
    """g Aᵀy. Since u · Aᵀy = y · y, the gain that brings it nearest to the scene u is known."""
    values = problem.masked(problem.values)
    picture = problem.adjoint(values)
    return picture * (dot(values, values) / (dot(picture, picture) or 1.0))
