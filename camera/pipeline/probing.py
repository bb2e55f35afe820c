"""What the probes tell of a picture. They are random, so every error shows under them."""

import numpy as np

from camera.diagnosis.signs import unexplained
from camera.measurements.probes import Probes
from camera.patterns.probes import FEWEST_PROBES
from camera.reconstruction.blur import Blur
from camera.reconstruction.complete import inverted
from camera.reconstruction.estimate import beyond_noise
from camera.reconstruction.fit import Fit

_PROBED = 0.9  # the share of a series' pictures that must have probes
_POOR = 0.6  # the unexplained share of the held-out measurements
_SURE = 3  # standard errors


class Probing:
    """Takes one picture after another, as (height, width, channels)."""

    def __init__(self) -> None:
        self._squares: list[float] = []
        self._variances: list[float] = []

    def add(self, image: np.ndarray, probes: Probes, strongest: Fit, blur: Blur | None) -> None:
        if blur:
            image = np.moveaxis(blur.apply(np.moveaxis(image, -1, 0)), 0, -1)
        left, gain = _unexplained(image, probes, strongest)
        self._squares += [np.nanmean(row**2) for row in left if np.isfinite(row).any()]
        self._variances.append(probes.noise_variance / gain**2)

    def mean_square_error(self, images: np.ndarray) -> float | None:
        """Of a pixel, over all channels and pictures, if the probes tell it."""
        count, pictures = len(self._squares), len(self._variances)
        if count < FEWEST_PROBES or pictures < _PROBED * len(images):
            return None
        square, variance = float(np.mean(self._squares)), float(np.mean(self._variances))
        return beyond_noise(square, variance, count, count - pictures) / images[0, ..., 0].size


def drop_false_detail(image: np.ndarray, probes: Probes, strongest: Fit) -> None:
    """Take out what the prior has put beyond the finest masks, as far as the probes deny it.

    Up to those masks, fringes and bars read alike. No held-out mask can tell which it is.
    """
    problem = strongest.problem
    if problem.patterns.noise_like or problem.data.spans or not strongest.has_evidence:
        return
    if problem.patterns.scattered and unexplained(strongest) < _POOR:  # They reach all scales.
        return
    planes = [x.ravel() - x.mean() for x in np.moveaxis(image, -1, 0)]
    guesses = [x - inverted(problem, problem.forward(x), 1e-2) for x in planes]
    effect = np.stack([probes.masks.forward(guess) for guess in guesses], axis=1)
    left = _unexplained(image, probes, strongest)[0]
    known = np.isfinite(left)
    effect, left = effect[known], left[known]
    if not effect.any() or known.any(axis=1).sum() < 4 * FEWEST_PROBES:
        return
    false = -float(effect @ left) / float(effect @ effect)
    chance = np.sqrt(np.mean((left + false * effect) ** 2) * len(planes) / (effect @ effect))
    if false > max(0.5, _SURE * chance):
        image -= (1.0 if false + 2 * chance > 1 else false) * np.stack(guesses, axis=1).reshape(
            image.shape
        )


def _unexplained(image: np.ndarray, probes: Probes, strongest: Fit) -> tuple[np.ndarray, float]:
    """(probes, channels), and the lamp's power just before the picture, when they were shown."""
    gain = float(np.ravel(strongest.data.gain)[0])
    predicted = [probes.masks.forward(x.astype(float)) for x in np.moveaxis(image, -1, 0)]
    return probes.values / gain - np.stack(predicted, axis=1), gain
