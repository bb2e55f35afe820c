"""The `l1` method: min ‖Ψ x‖₁ subject to ‖Φ x - y‖ ≤ ε, on a recording."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from camera.decoders.bases import DEFAULT_BASIS, Basis, make_basis
from camera.decoders.basis_pursuit import Product, basis_pursuit
from camera.decoders.basis_pursuit import Solution as Pursuit
from camera.decoders.orthogonal_pursuit import orthogonal_pursuit
from camera.reconstruction.estimate import Residuals
from camera.reconstruction.method import Options, Solution
from camera.reconstruction.problem import Problem

# Noise levels to try where the readings give none, as shares of the picture's standard deviation.
_LADDER = (0.5, 0.25, 0.125, 0.06, 0.03, 0.0)
_INFEASIBLE = "No picture fits the measurements within epsilon. Raise it, or leave it out."


def products(rows: Problem, basis: Basis) -> tuple[Product, Product, np.ndarray]:
    """A Ψᵀ, its adjoint and the values on the active rows, for the coefficients of x / scale."""
    return (
        lambda coefficients: rows.masked(rows.forward(basis.synthesise(coefficients))),
        lambda residual: basis.analyse(rows.adjoint(rows.masked(residual))),
        rows.masked(rows.values + rows.level / rows.scale * rows.flat_response),
    )


def solve_l1(
    problem: Problem, _: Solution, options: Options, solver: Callable[..., Pursuit] | None = None
) -> Solution:
    basis = make_basis(options.basis or DEFAULT_BASIS, problem.shape)
    rough_tolerance = 1e-3
    if solver is None and problem.patterns.orthogonal:
        solver = partial(orthogonal_pursuit, detail=1.0)  # as the problem is scaled
        rough_tolerance = 1e-2  # enough to compare fits, since its every step fits the values
        basis = replace(basis, keeps_float32=True)
    pursue = solver or basis_pursuit
    # The norm is that of x, not of u, so the flat picture goes back in and comes off after.
    flat = problem.level / problem.scale

    def fit(rows: Problem, noise: float, start: np.ndarray | None, **limits: Any) -> Pursuit:
        return pursue(*products(rows, basis), noise * np.sqrt(rows.count), start=start, **limits)

    if options.epsilon is not None:
        ladder = [options.epsilon / (problem.unit * np.sqrt(problem.count))]
    elif problem.data.direct:
        ladder = [0.0]
    elif problem.noise_bound is None:
        ladder = list(_LADDER)
    else:  # the bound may be far above the noise, so the held-out rows have the last word
        bound = problem.noise_bound
        ladder = [bound, *(noise for noise in _LADDER if noise < 0.7 * bound)]

    noise, residuals, start = ladder[-1], None, None
    for fold in problem.folds(most=1):
        trials = []
        for noise in ladder:
            rough = fit(fold, noise, start, tolerance=rough_tolerance, max_steps=1000)
            start = rough.coefficients
            residual = fold.residual(basis.synthesise(start) - flat)
            trials.append((Residuals.of([fold], [residual]), noise, start))
        residuals, noise, start = min(trials, key=lambda trial: trial[0].held)
        # Exact data stay exact unless slack is clearly better.
        if trials[-1][0].held <= 1.02 * residuals.held:
            residuals, noise, start = trials[-1]

    found = fit(problem, noise, start, progress=options.progress)
    return Solution(
        basis.synthesise(found.coefficients) - flat,
        steps=found.steps,
        residuals=residuals,
        noise=noise,
        converged=found.converged,
        history=found.history,
        warnings=[_INFEASIBLE] if found.infeasible else [],
    )
