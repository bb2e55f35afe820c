"""The least-norm picture: the shortest x among those that fit the measurements best."""

import numpy as np

from camera.reconstruction.estimate import Residuals
from camera.reconstruction.method import Options, Solution
from camera.reconstruction.problem import Problem
from camera.reconstruction.projection import Projection


def least_norm(problem: Problem, start: Solution, options: Options) -> Solution:
    # The norm is that of x, not of u, so the flat picture goes back in and comes off after.
    flat = problem.level / problem.scale
    values = problem.values + flat * problem.flat_response

    def fit(rows: Problem) -> tuple[np.ndarray, Projection]:
        project = Projection(rows, tolerance=1e-7, most_steps=500)
        return project(rows.masked(values)) - flat, project

    folds = problem.folds()
    residuals = []
    for done, fold in enumerate(folds):
        options.progress(done, len(folds) + 1)
        residuals.append(fold.residual(fit(fold)[0]))
    picture, project = fit(problem)
    return Solution(
        picture,
        steps=max(1, len(project.history)),
        residuals=Residuals.of(folds, residuals) if folds else None,
        noise=start.noise,
        converged=project.converged,
        history={"gradient": project.history} if project.history else {},
    )
