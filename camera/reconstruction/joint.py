"""Several components of one scene as one problem, for the prior that shares their edges."""

from copy import copy
from dataclasses import replace

import numpy as np

from camera.reconstruction import loop
from camera.reconstruction.estimate import Residuals
from camera.reconstruction.method import Options, Solution
from camera.reconstruction.priors.shared_edges import SharedEdgesPrior
from camera.reconstruction.problem import MOST_FOLDS, Problem

SCHEDULE = loop.Schedule(first=1.2, usual=0.07, finishing_steps=10)
_ERROR_POWER = 0.9  # a component's error grows as this power of its size
_NOISE_FACTOR = 3  # noise stays as the level falls, so it counts for more than its size


class Stack(Problem):
    """The parts' pictures one above another, each multiplied by its `gain`.

    The parts have the same masks and the same usable rows.
    """

    def __init__(self, parts: list[Problem], gains: np.ndarray, most_folds: int) -> None:
        first = parts[0]
        self.gains, self._most_folds = gains, most_folds
        self.data = replace(first.data, non_negative=False)
        self.patterns = first.patterns
        self.shape = len(parts) * first.shape[0], first.shape[1]
        self.pixels = len(parts) * first.pixels
        self.weights = np.tile(first.weights, len(parts))
        self.values = np.concatenate([g * p.values for g, p in zip(gains, parts, strict=True)])
        bounds = np.array([part.noise_bound for part in parts], float)  # None becomes NaN
        self._noise_bound = float(np.sqrt(np.mean((gains * bounds) ** 2)))
        self._take_rows_of(first)

    def _take_rows_of(self, part: Problem) -> None:
        count = len(self.gains)
        self.part = part
        self.active = np.tile(part.active, count)
        self._kept = self.active.astype(np.float32)
        self.count = count * part.count
        self.held = (part.held + len(part.active) * np.arange(count)[:, None]).ravel()
        self.held_weights = np.tile(part.held_weights, count)
        self.held_weight = count * part.held_weight
        self.fitted_weights = np.tile(part.fitted_weights / count, count)

    @property
    def noise_bound(self) -> float | None:
        return None if np.isnan(self._noise_bound) else self._noise_bound

    @property
    def noise_limit(self) -> float | None:
        return self.noise_bound

    def forward(self, picture: np.ndarray) -> np.ndarray:
        return np.concatenate([self.part.forward(piece) for piece in self.split(picture)])

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate([self.part.adjoint(piece) for piece in self.split(values)])

    def without_baseline(self, values: np.ndarray) -> np.ndarray:
        if self.data.bends is None:
            return values
        return np.concatenate([self.part.without_baseline(piece) for piece in self.split(values)])

    def folds(self, most: int = MOST_FOLDS) -> list[Problem]:
        folds: list[Problem] = []
        for part in self.part.folds(min(most, self._most_folds)):
            fold = copy(self)
            fold._take_rows_of(part)
            folds.append(fold)
        return folds

    def split(self, stacked: np.ndarray) -> np.ndarray:
        return stacked.reshape(len(self.gains), -1)


def solve_jointly(
    parts: list[Problem], errors: np.ndarray, options: Options, most_folds: int
) -> list[Solution]:
    """A solution for each part. `errors` are those to expect, each in its part's units."""
    gains = 1 / errors  # so that one level σ suits them all
    stack = Stack(parts, gains / np.sqrt(np.mean(gains**2)), most_folds)
    shape = len(parts), *parts[0].shape

    def prior(_: tuple[int, int]) -> loop.Denoiser:
        denoise = SharedEdgesPrior(shape)
        return lambda stacked, sigma: denoise(stacked.reshape(shape), sigma)

    found = loop.solve(stack, prior, SCHEDULE, options)
    shares = [_share(found, stack, part, index, most_folds) for index, part in enumerate(parts)]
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


def _share(found: Solution, stack: Stack, part: Problem, index: int, most_folds: int) -> Solution:
    """One part of the stack's solution, in the part's own units."""
    gain = float(stack.gains[index])
    picture, *fold_pictures = (
        stack.split(stacked)[index] / gain for stacked in (found.picture, *found.fold_pictures)
    )
    residuals, noise = None, 0.0
    if found.residuals:
        folds = [part.without(fold.held) for fold in stack.part.folds(most_folds)]
        left = [fold.residual(u) for fold, u in zip(folds, fold_pictures, strict=True)]
        residuals = Residuals.of(folds, left)
        if found.noise:
            bound = part.noise_bound
            noise = residuals.unexplained if bound is None else min(residuals.unexplained, bound)
    assert found.left is not None
    return replace(
        found,
        picture=picture,
        fold_pictures=fold_pictures,
        left=stack.split(found.left)[index] / gain,
        residuals=residuals,
        noise=noise,
        steps=0 if index else found.steps,
    )
