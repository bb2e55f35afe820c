"""Measurements from the phase steps of Fourier patterns.

A frequency's frames add up to a flat one, as a pair does, so their sums show the same things.
"""

import numpy as np

from camera.measurements.model import Measurements
from camera.measurements.pairs import read_sums
from camera.patterns.fourier import FourierPatterns


def from_steps(
    patterns: FourierPatterns, readings: np.ndarray, good: np.ndarray, repairs: bool
) -> Measurements:
    """`readings` and `good` have one entry for each frame."""
    steps, count, basis = patterns.steps, patterns.count, patterns.basis()
    spare = -count % steps
    good = np.pad(good, (0, spare)).reshape(-1, steps)
    readings = np.where(good, np.pad(readings, (0, spare)).reshape(-1, steps), np.nan)
    whole, mixture = np.asarray(good.all(axis=1)), patterns.mixture()
    scale = 8**0.5 / steps  # gives a sum the noise of a measurement

    def mixed(table: np.ndarray) -> np.ndarray:
        return np.asarray(np.einsum("kjp,kp->kj", mixture, table))

    sums = read_sums(basis, scale * readings.sum(axis=1), mixed(readings)[:, 0], readings, whole)
    usable, spikes = whole, np.zeros(len(whole), bool)
    if sums and repairs and sums.are_spikes:
        spikes = sums.odd & (np.arange(len(whole)) > 0)
        # One lost reading, such as the all-on frame's, is what the others lack of the sum.
        lost = sums.course / scale - np.nansum(readings, axis=1)
        usable = (good.sum(axis=1) >= steps - 1) & ~spikes
        readings = np.where(good, readings, lost[:, None])

    def by_frame(values: np.ndarray) -> np.ndarray:
        return np.repeat(values, steps)[:count]

    values = np.zeros(readings.shape)
    values[:, :2] = mixed(readings)
    level = float(np.median(readings[whole].mean(axis=1))) if whole.any() else 0.0
    return Measurements(
        basis,
        values.ravel()[:count],
        by_frame(usable) & basis.is_measured,
        total_light=2 * level,
        noise_bound=sums.noise if sums else None,
        lamp=by_frame(sums.lamp) if sums and repairs and sums.lamp is not None else None,
        spikes=int(spikes.sum()),
    )
