"""Measurements from the phase steps of Fourier patterns.

A frequency's frames add up to a flat one, as a pair does, so their sums show the same things.
"""

import numpy as np

from camera.measurements.model import Measurements
from camera.measurements.pairs import read_sums
from camera.patterns.fourier import FourierPatterns, is_real


def from_steps(
    patterns: FourierPatterns, readings: np.ndarray, good: np.ndarray, repairs: bool
) -> Measurements:
    """`readings` and `good` have one entry for each frame."""
    steps, count, basis = patterns.steps, patterns.count, patterns.basis()
    spare = -count % steps
    good = np.pad(good, (0, spare)).reshape(-1, steps)
    readings = np.where(good, np.pad(readings, (0, spare)).reshape(-1, steps), np.nan)
    # A frequency with no sine, such as zero, reads alike in its second step and its last.
    twins = np.ix_(is_real(patterns.frequencies, patterns.shape), np.array([1, -1]))
    readings[twins] = np.where(np.isnan(readings[twins]), readings[twins][:, ::-1], readings[twins])
    good = np.isfinite(readings)
    whole = np.asarray(good.all(axis=1))
    scale = 8**0.5 / steps  # gives a sum the noise of a measurement
    cosines = step_values(patterns, readings.ravel())[::steps]
    sums = read_sums(basis, scale * readings.sum(axis=1), cosines, readings, whole)
    usable, spikes = whole, np.zeros(len(whole), bool)
    if sums and repairs and sums.are_spikes:
        spikes = sums.odd & (np.arange(len(whole)) > 0)
        # One lost reading, such as the all-on frame's, is what the others lack of the sum.
        lost = sums.course / scale - np.nansum(readings, axis=1)
        usable = (good.sum(axis=1) >= steps - 1) & ~spikes
        readings = np.where(good, readings, lost[:, None])

    def by_frame(values: np.ndarray) -> np.ndarray:
        return np.repeat(values, steps)[:count]

    stray = None
    if sums and sums.slope is not None:
        stray = step_values(patterns, np.outer(sums.slope / scale, np.arange(steps)).ravel())
    level = float(np.median(readings[whole].mean(axis=1))) if whole.any() else 0.0
    return Measurements(
        basis,
        step_values(patterns, readings.ravel()),
        by_frame(usable) & basis.is_measured,
        total_light=2 * level,
        noise_bound=sums.noise if sums else None,
        lamp=by_frame(sums.lamp) if sums and repairs and sums.lamp is not None else None,
        stray=stray,
        spikes=int(spikes.sum()),
    )


def step_values(patterns: FourierPatterns, readings: np.ndarray) -> np.ndarray:
    """Of (frames, ...): each frequency's two measurements, filled up with zeros to its steps."""
    table = np.full((len(patterns.frequencies) * patterns.steps, *readings.shape[1:]), np.nan)
    table[: len(readings)] = readings
    table = table.reshape(-1, patterns.steps, *readings.shape[1:])
    values = np.zeros(table.shape)
    values[:, :2] = np.einsum("kjp,kp...->kj...", patterns.mixture(), table)
    return values.reshape(-1, *readings.shape[1:])[: patterns.count]
