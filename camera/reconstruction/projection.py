"""The data step: the shortest change to a picture that explains its residual."""

import numpy as np

from camera.reconstruction.problem import Problem, dot


class Projection:
    """d = argmin ‖A d - r‖² + ridge · ‖d‖², for one residual r after another.

    Orthonormal rows give d = Aᵀ r at once. Other masks get conjugate gradients (CGLS), started
    from the last answer, since a solver's residuals change slowly. The ridge keeps masks that are
    nearly dependent from amplifying noise. Behind a blur, that change of the image is brought
    back through a regularised inverse of the blur.
    """

    def __init__(self, problem: Problem, *, tolerance: float = 0.2, most_steps: int = 12) -> None:
        self._problem, self._blur = problem.behind(None), problem.blur
        self._tolerance = tolerance
        self._most_steps = most_steps
        self._last: tuple[np.ndarray, np.ndarray] | None = None
        self.converged = True
        self.history: list[float] = []

    def __call__(self, residual: np.ndarray, ridge: float = 0.0) -> np.ndarray:
        """`residual` is already `masked`. The answer is a new array."""
        change = self._of_image(residual, ridge)
        return self._blur.undo(change) if self._blur else change

    def _of_image(self, residual: np.ndarray, ridge: float) -> np.ndarray:
        problem = self._problem
        if problem.patterns.orthogonal:
            return problem.adjoint(residual)

        change, left = np.zeros(problem.pixels, residual.dtype), residual
        if self._last:
            last, effect = self._last
            size = dot(effect, effect) + ridge * dot(last, last)
            share = dot(effect, residual) / size if size else 0.0
            change, left = share * last, residual - share * effect

        goal = self._tolerance**2 * dot(residual, residual)
        direction, previous = np.zeros_like(change), 1.0
        self.converged, self.history = False, []
        for _ in range(self._most_steps):
            gradient = problem.adjoint(left) - ridge * change
            slope = dot(gradient, gradient)
            self.history.append(slope**0.5)
            direction = gradient + (slope / previous) * direction
            effect = problem.masked(problem.forward(direction))
            curvature = dot(effect, effect) + ridge * dot(direction, direction)
            if curvature > 0:
                change += (slope / curvature) * direction
                left = left - (slope / curvature) * effect
            previous = slope
            if slope <= goal or dot(left, left) <= goal:
                self.converged = True
                break
        self._last = change.copy(), residual - left
        return change
