"""What kind unknown masks are, from their values on made-up scenes.

Wavelets, cosines and cyclic shifts can all look like noise one at a time. What sets them apart is
that a smooth scene gives a few of them large values, or gives neighbours similar ones.
"""

from typing import NamedTuple

import numpy as np

from camera.patterns import generator
from camera.patterns.base import Patterns

_SCENES = 8


class Trial(NamedTuple):
    noise_like: bool
    sees_detail: bool


def try_masks(patterns: Patterns) -> Trial:
    white = generator.signs(3, _SCENES * patterns.pixels).reshape(_SCENES, *patterns.shape)
    down, across = np.ix_(*map(np.fft.fftfreq, patterns.shape))
    frequency = np.hypot(down, across) + 1 / max(patterns.shape)
    smooth = np.fft.ifft2(np.fft.fft2(white) / frequency**1.5).real
    coarse, fine = _values(patterns, smooth), _values(patterns, white[:2])
    energies = np.mean(coarse**2, axis=0)
    if not energies.any():
        return Trial(False, False)

    # A mean of 8 squares passes 7 times its median about once in ten million.
    are_alike = energies.max() < 7 * np.median(energies)
    count = patterns.count
    spectrum = np.mean(np.abs(np.fft.rfft(coarse - coarse.mean(axis=1, keepdims=True))) ** 2, 0)
    are_unrelated = count < 8 or spectrum.max() < 7 * np.median(spectrum)
    return Trial(
        bool(are_alike and are_unrelated),
        bool(fine.var(axis=1).mean() > coarse.var(axis=1).mean() / 2),
    )


def _values(patterns: Patterns, scenes: np.ndarray) -> np.ndarray:
    """Of scenes brought to a mean of 0 and a deviation of 1: (scenes, masks)."""
    return np.array([patterns.forward((x - x.mean()) / (x.std() or 1)) for x in scenes])
