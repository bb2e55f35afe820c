"""The `omp`, `cosamp` and `irls` methods: the classical sparse decoders, on a recording."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from camera.decoders.bases import DEFAULT_BASIS, Basis, make_basis
from camera.decoders.greedy import Fit, check_sparsity, cosamp, most_omp_atoms, omp
from camera.decoders.irls import irls
from camera.errors import CameraError
from camera.reconstruction.estimate import Residuals
from camera.reconstruction.l1 import products, solve_l1
from camera.reconstruction.method import Options, Solution
from camera.reconstruction.problem import Problem, dot

MAX_PIXELS = 256 * 256


def solve_irls(problem: Problem, start: Solution, options: Options) -> Solution:
    _check("irls", problem, options)
    return solve_l1(problem, start, options, partial(irls, sparsity=options.sparsity))


def solve_greedy(name: str, problem: Problem, start: Solution, options: Options) -> Solution:
    """Without a sparsity, take the one that predicts held-out rows best."""
    _check(name, problem, options)
    basis = make_basis(options.basis or DEFAULT_BASIS, problem.shape)
    given = options.sparsity
    noise = 0.0 if problem.data.direct else start.noise
    whole = problem.count == problem.pixels and problem.data.bends is None
    if whole and problem.patterns.orthogonal:
        return _threshold(problem, basis, given, noise)

    most = given or min(problem.count // 2, problem.pixels)
    limit = min(most, most_omp_atoms(len(problem.values))) if name == "omp" else most
    path = partial(_path, omp if name == "omp" else cosamp, basis, given is None)

    sparsity, residuals, least = given or 0, None, np.inf
    for fold in problem.folds(most=1):
        for fit, picture in path(fold, min(limit, fold.count)):
            options.progress(fit.sparsity, 2 * limit)
            left = fold.residual(picture)
            trial = Residuals.of([fold], [left])
            error = trial.held
            if problem.energy is not None:  # Only fine masks are held out. The coarse count too.
                error += dot(left, left * fold.active) / problem.pixels
            if given or error < least:
                residuals, least = trial, error
                # More rows bear more non-zeros.
                sparsity = given or min(limit, fit.sparsity * problem.count // fold.count)
            elif fit.sparsity > 2 * sparsity + 50 and problem.energy is None:
                break

    misfits = []
    for fit, latest in path(problem, sparsity):
        options.progress(limit + fit.sparsity, 2 * limit)
        misfits.append(max(fit.misfit, 1e-16))
        picture = latest
    cut_short = sparsity == limit < most and not fit.fits
    warning = f"omp stops at {limit:,} coefficients with so many masks. Use cosamp for more."
    return Solution(
        picture,
        steps=fit.steps,
        residuals=residuals,
        noise=0.0 if fit.fits else noise,
        converged=fit.settled and not cut_short,
        history={"misfit": misfits},
        warnings=[warning] if cut_short else [],
    )


def check_pixels(name: str, pixels: int) -> None:
    if pixels > MAX_PIXELS:
        raise CameraError(
            f"The {name} method would take too long beyond {MAX_PIXELS:,} pixels, as in 256x256. "
            "Use wavelet or l1."
        )


def _check(name: str, problem: Problem, options: Options) -> None:
    check_sparsity(options.sparsity, min(problem.count, problem.pixels), name, len(problem.values))


def _path(
    decoder: Callable[..., Iterator[Fit]], basis: Basis, free_level: bool, rows: Problem, most: int
) -> Iterator[tuple[Fit, np.ndarray]]:
    """The decoder's fits, each with its picture.

    With `free_level`, a flat picture is fitted beside the atoms, by projecting its response out.
    It is not sparse in most bases, and a few masks would otherwise give a few bright spots.
    """
    forward, adjoint, values = products(rows, basis)
    flat = rows.masked(rows.flat_response)
    dual = flat / dot(flat, flat) if free_level and rows.sees_mean and flat.any() else 0 * flat

    def project(vector: np.ndarray) -> np.ndarray:
        return vector - dot(dual, vector) * flat

    # The problem's own values lack only a flat picture, and are exactly zero for a flat scene.
    target = project(rows.masked(rows.values) if dual.any() else values)
    for fit in decoder(
        lambda c: project(forward(c)), lambda r: adjoint(project(r)), target, 0.0, most
    ):
        level = dot(dual, values - forward(fit.coefficients))
        yield fit, basis.synthesise(fit.coefficients) + (level - rows.level / rows.scale)


def _threshold(problem: Problem, basis: Basis, sparsity: int | None, noise: float) -> Solution:
    """With an orthonormal A, both decoders keep the largest entries of Aᵀ y, down to the noise."""
    _, adjoint, values = products(problem, basis)
    coefficients = adjoint(values)
    order = np.argsort(np.abs(coefficients))
    within_noise = np.cumsum(coefficients[order] ** 2) <= noise**2 * problem.count
    dropped = order[:-sparsity] if sparsity else order[within_noise]
    fitted = float(np.sum(coefficients[dropped] ** 2)) / problem.count
    coefficients[dropped] = 0
    # No row is held out. Generalised cross-validation says what its residual would have been.
    held = max(fitted * (problem.count / max(1, len(dropped))) ** 2, noise**2)
    residuals = Residuals(held, fitted, problem.count, np.full(problem.count, np.nan))
    picture = basis.synthesise(coefficients) - problem.level / problem.scale
    return Solution(picture, steps=1, residuals=residuals, noise=noise, converged=True)
