"""Several pictures as one problem: a scene's components, or a video's pictures."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from camera.base.compiled import in_parallel
from camera.reconstruction.blur import Blur
from camera.reconstruction.estimate import Residuals
from camera.reconstruction.method import Solution
from camera.reconstruction.problem import HELD_OUT, MOST_FOLDS, Constraint, Problem

_WORTH_THREADS = 2**16  # pixels


class Stack(Problem):
    """The parts' pictures one above another, each as offset + gain · u, so one level suits all.

    `folds` has, for each fold, every part with some rows held out. The parts of a video are
    `peers`: their errors are averaged, and each keeps its constraint.
    """

    def __init__(
        self,
        parts: list[Problem],
        gains: np.ndarray,
        offsets: np.ndarray,
        folds: list[list[Problem]],
        peers: int = 1,
    ) -> None:
        first = parts[0]
        self._parts, self._gains, self._offsets, self._folds = parts, gains, offsets, folds
        self.data, self.patterns, self.energy = first.data, first.patterns, first.energy
        self.scale = first.scale / float(gains[0])
        self.level = first.level - float(offsets[0]) * self.scale
        self.blank, self.peers, self.blur = False, peers, first.blur
        self.shape = len(parts) * first.shape[0], first.shape[1]
        self.pixels = len(parts) * first.pixels
        self.values = np.concatenate(
            [
                gain * part.values + offset * part.flat_response * part.data.usable
                for part, gain, offset in zip(parts, gains, offsets, strict=True)
            ]
        )
        noises = np.array([(p.noise_bound, p.noise_limit) for p in parts], float)  # None is NaN
        self._noises = np.sqrt(np.mean((gains[:, None] * noises) ** 2, axis=0)).tolist()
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

    @staticmethod
    def of_pictures(parts: list[Problem]) -> "Stack":
        """In one unit of light."""
        levels, scales = np.array([(part.level, part.scale) for part in parts]).T
        scale = np.sqrt(np.mean(scales**2))
        held = [part.folds_of(-(-HELD_OUT // len(parts)), 1) for part in parts]
        folds = [[fold for (fold,) in held]] if all(held) else []
        return Stack(parts, scales / scale, (levels - levels.mean()) / scale, folds, len(parts))

    @staticmethod
    def of_components(parts: list[Problem], errors: np.ndarray, most_folds: int) -> "Stack":
        """In units of the `errors` to expect.

        All hold out the same rows, so that their residuals can be mixed as their readings were.
        """
        folds = [[part.without(fold.held) for part in parts] for fold in parts[0].folds(most_folds)]
        return Stack(parts, 1 / errors / np.sqrt(np.mean(errors**-2.0)), 0 * errors, folds)

    @property
    def parts(self) -> list[Problem]:
        return self._parts

    @property
    def noise_bound(self) -> float | None:
        return None if np.isnan(self._noises[0]) else self._noises[0]

    @property
    def noise_limit(self) -> float | None:
        return None if np.isnan(self._noises[1]) else self._noises[1]

    @cached_property
    def constraint(self) -> Constraint | None:
        is_light = self.peers > 1 and all(part.data.non_negative for part in self.parts)
        return Constraint(-self.level / self.scale) if is_light else None

    def precision(self, sigma: float) -> np.ndarray | None:
        if all(part.data.variances is None for part in self.parts):
            return None
        own = [p.precision(sigma / gain) for p, gain in zip(self.parts, self._gains, strict=True)]
        rows = zip(own, self._rows(self._kept), strict=True)
        return np.concatenate([kept if each is None else each for each, kept in rows])

    def forward(self, picture: np.ndarray) -> np.ndarray:
        return self._each("forward", list(picture.reshape(len(self.parts), -1)))

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        return self._each("adjoint", self._rows(values))

    def without_baseline(self, values: np.ndarray) -> np.ndarray:
        if all(part.data.bends is None for part in self.parts):
            return values
        return self._each("without_baseline", self._rows(values))

    def _rows(self, values: np.ndarray) -> list[np.ndarray]:
        return np.split(values, self._ends[:-1])

    def _each(self, method: str, pieces: list[np.ndarray]) -> np.ndarray:
        def some(indices: range) -> list[np.ndarray]:
            return [getattr(self.parts[index], method)(pieces[index]) for index in indices]

        half = len(pieces) // 2 if self.pixels >= _WORTH_THREADS else 0
        spans = [span for span in (range(half), range(half, len(pieces))) if span]
        return np.concatenate(sum(in_parallel([partial(some, span) for span in spans]), []))

    def folds(self, most: int = MOST_FOLDS) -> list[Problem]:
        return [
            Stack(fold, self._gains, self._offsets, [], self.peers) for fold in self._folds[:most]
        ]

    def behind(self, blur: Blur | None) -> Problem:
        if blur is self.blur:
            return self
        parts, *folds = ([p.behind(blur) for p in each] for each in (self.parts, *self._folds))
        return Stack(parts, self._gains, self._offsets, folds, self.peers)

    def shares(self, found: Solution) -> list[Solution]:
        """Each part of the stack's solution, in the part's own units."""
        assert found.left is not None
        pictures = [
            each.reshape(len(self.parts), -1) for each in (found.picture, *found.fold_pictures)
        ]
        shares = []
        for index, (part, left) in enumerate(zip(self.parts, self._rows(found.left), strict=True)):
            gain, offset = float(self._gains[index]), float(self._offsets[index])
            picture, *fold_pictures = ((each[index] - offset) / gain for each in pictures)
            residuals, noise = None, 0.0
            if found.residuals:
                folds = [fold[index] for fold in self._folds[: len(fold_pictures)]]
                unfitted = [f.residual(u) for f, u in zip(folds, fold_pictures, strict=True)]
                residuals = replace(Residuals.of(folds, unfitted), peers=self.peers)
                if found.noise:
                    bound = np.inf if part.noise_limit is None else part.noise_limit
                    noise = min(residuals.unexplained, bound)
            own = replace(found, picture=picture, fold_pictures=fold_pictures, left=left / gain)
            steps = 0 if index else found.steps
            shares.append(replace(own, residuals=residuals, noise=noise, steps=steps, made_by=None))
        if self.peers > 1 or self.noise_limit is not None:
            return shares
        # Components have about the same noise, and the weakest has the least scene to pass for it.
        pairs = list(zip(shares, self.parts, strict=True))
        noise = min(share.noise * part.scale for share, part in pairs)
        return [replace(share, noise=noise / part.scale) for share, part in pairs]
