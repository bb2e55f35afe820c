"""Several pictures as one problem: a scene's components, or a video's pictures."""

from dataclasses import replace
from functools import partial

import numpy as np

from camera.base.compiled import in_parallel
from camera.reconstruction.estimate import Residuals
from camera.reconstruction.method import Solution
from camera.reconstruction.problem import MOST_FOLDS, Problem


class Stack(Problem):
    """The parts' pictures one above another, each multiplied by its gain.

    `folds` has, for each fold, every part with some rows held out. With a `floor`, the parts must
    have one level and one scale.
    """

    def __init__(
        self,
        parts: list[Problem],
        gains: np.ndarray,
        folds: list[list[Problem]],
        has_floor: bool = False,
    ) -> None:
        first = parts[0]
        self.parts, self.gains, self._folds = parts, gains, folds
        self.data = replace(first.data, non_negative=has_floor)
        self.patterns, self.level, self.scale = first.patterns, first.level, first.scale
        self.blank, self.energy = False, first.energy
        self.shape = len(parts) * first.shape[0], first.shape[1]
        self.pixels = len(parts) * first.pixels
        self.values = np.concatenate([g * p.values for g, p in zip(gains, parts, strict=True)])
        bounds = np.array([part.noise_bound for part in parts], float)  # None becomes NaN
        self._noise_bound = float(np.sqrt(np.mean((gains * bounds) ** 2)))
        self._ends = np.cumsum([len(part.values) for part in parts])

        self.weights = np.concatenate([part.weights for part in parts])
        self.active = np.concatenate([part.active for part in parts])
        self._kept = self.active.astype(np.float32)
        self.count = sum(part.count for part in parts)
        starts = [0, *self._ends[:-1]]
        self.held = np.concatenate([at + p.held for at, p in zip(starts, parts, strict=True)])
        self.held_weights = self.weights[self.held]
        self.held_weight = sum(part.held_weight for part in parts)
        self.fitted_weights = np.concatenate([part.fitted_weights for part in parts]) / len(parts)

    @property
    def noise_bound(self) -> float | None:
        return None if np.isnan(self._noise_bound) else self._noise_bound

    @property
    def noise_limit(self) -> float | None:
        return self.noise_bound

    def forward(self, picture: np.ndarray) -> np.ndarray:
        return self._each("forward", list(picture.reshape(len(self.parts), -1)))

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        return self._each("adjoint", self._rows(values))

    def without_baseline(self, values: np.ndarray) -> np.ndarray:
        if self.data.bends is None:
            return values
        return self._each("without_baseline", self._rows(values))

    def _rows(self, values: np.ndarray) -> list[np.ndarray]:
        return np.split(values, self._ends[:-1])

    def _each(self, method: str, pieces: list[np.ndarray]) -> np.ndarray:
        def some(indices: range) -> list[np.ndarray]:
            return [getattr(self.parts[index], method)(pieces[index]) for index in indices]

        half = len(pieces) // 2 if self.pixels >= 2**16 else 0
        spans = [span for span in (range(half), range(half, len(pieces))) if span]
        return np.concatenate(sum(in_parallel([partial(some, span) for span in spans]), []))

    def folds(self, most: int = MOST_FOLDS) -> list[Problem]:
        return [Stack(fold, self.gains, [], self.data.non_negative) for fold in self._folds[:most]]

    def shares(self, found: Solution, peers: int = 1) -> list[Solution]:
        """Each part of the stack's solution, in the part's own units."""
        assert found.left is not None
        pictures = [
            each.reshape(len(self.parts), -1) for each in (found.picture, *found.fold_pictures)
        ]
        shares = []
        for index, (part, left) in enumerate(zip(self.parts, self._rows(found.left), strict=True)):
            gain = float(self.gains[index])
            picture, *fold_pictures = (each[index] / gain for each in pictures)
            residuals, noise = None, 0.0
            if found.residuals:
                folds = [fold[index] for fold in self._folds[: len(fold_pictures)]]
                unfitted = [f.residual(u) for f, u in zip(folds, fold_pictures, strict=True)]
                residuals = replace(Residuals.of(folds, unfitted), peers=peers)
                if found.noise:
                    bound = np.inf if part.noise_bound is None else part.noise_bound
                    noise = min(residuals.unexplained, bound)
            shares.append(
                replace(
                    found,
                    picture=picture,
                    fold_pictures=fold_pictures,
                    left=left / gain,
                    residuals=residuals,
                    noise=noise,
                    steps=0 if index else found.steps,
                )
            )
        return shares
