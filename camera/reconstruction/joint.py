"""Several components of one scene as one problem, for the prior that shares their edges."""

from dataclasses import replace

import numpy as np

from camera.reconstruction import loop
from camera.reconstruction.method import Options, Solution
from camera.reconstruction.priors.shared_edges import SharedEdgesPrior
from camera.reconstruction.problem import Problem
from camera.reconstruction.stack import Stack

SCHEDULE = loop.Schedule(first=1.2, usual=0.07, finishing_steps=10)
_ERROR_POWER = 0.9  # a component's error grows as this power of its size
_NOISE_FACTOR = 3  # noise stays as the level falls, so it counts for more than its size


def solve_jointly(
    parts: list[Problem], errors: np.ndarray, options: Options, most_folds: int
) -> list[Solution]:
    """A solution for each part. `errors` are those to expect, each in its part's units."""
    gains = 1 / errors  # so that one level σ suits them all
    # All hold out the same rows, so that their residuals can be mixed as their readings were.
    folds = [[part.without(fold.held) for part in parts] for fold in parts[0].folds(most_folds)]
    stack = Stack(parts, gains / np.sqrt(np.mean(gains**2)), folds)
    shape = len(parts), *parts[0].shape

    def prior(_: tuple[int, int]) -> loop.Denoiser:
        denoise = SharedEdgesPrior(shape)
        return lambda stacked, sigma: denoise(stacked.reshape(shape), sigma)

    found = loop.solve(stack, prior, SCHEDULE, options)
    shares = stack.shares(found)
    if stack.noise_bound is not None:
        return shares
    # Components have about the same noise, and the weakest has the least scene to pass for it.
    noise = min(share.noise * part.scale for share, part in zip(shares, parts, strict=True))
    return [replace(s, noise=noise / part.scale) for s, part in zip(shares, parts, strict=True)]


def expected_errors(parts: list[Problem], strongest: Problem, solution: Solution) -> np.ndarray:
    """Of each part's prediction of a measurement, from the solution for the strongest component."""
    held = solution.residuals.held if solution.residuals else 0.0
    relative = max(held - solution.noise**2, 0.1 * held, 1e-8)
    sizes = np.array([part.scale for part in parts]) / strongest.scale
    noises = [
        solution.noise / size if part.noise_bound is None else part.noise_bound
        for part, size in zip(parts, sizes, strict=True)
    ]
    return np.sqrt(
        relative * sizes ** (2 * _ERROR_POWER - 2) + (_NOISE_FACTOR * np.array(noises)) ** 2
    )
