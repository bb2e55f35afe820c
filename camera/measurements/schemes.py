"""How each scheme makes measurements of readings.

A frame is (1 + mask) / 2. So the difference of a pair is Φ x, and twice a single reading is Φ x
plus a baseline: the scene's sum and twice the detector's offset.
"""

import numpy as np

from camera.measurements.model import Measurements, robust_deviation
from camera.measurements.pairs import from_pairs
from camera.measurements.steps import from_steps, step_values
from camera.patterns import Patterns
from camera.patterns.fourier import FourierPatterns
from camera.patterns.frames import Frames


def measurements_of(
    patterns: Patterns, scheme: str, readings: np.ndarray, good: np.ndarray, repairs: bool
) -> Measurements:
    """`readings` and `good` have one entry for each frame. Without `repairs`, sums mend nothing."""
    if isinstance(patterns, FourierPatterns):
        return from_steps(patterns, readings, good, repairs)
    readings, good = readings.reshape(patterns.count, -1), good.reshape(patterns.count, -1)
    values, usable = readings[:, 0], good[:, 0]
    if _is_direct(patterns, scheme):
        return _from_scan(patterns, readings, good)
    if scheme == "pairs":
        return from_pairs(patterns, readings, good, repairs)
    if scheme == "signed" or not usable.any():
        return Measurements(patterns, values, usable)
    values = 2 * values
    total = float(np.median(values[usable]))
    # Under unknown masks, such as cyclic shifts, a steady trend can be the scene's own.
    tilts = patterns.generated or patterns.noise_like
    return Measurements(
        patterns, values, usable, bends=(), tilts=tilts, wanders=True, total_light=total
    )


def linear_values(patterns: Patterns, scheme: str, readings: np.ndarray) -> np.ndarray:
    """The same for (frames, channels), with nothing mended: (masks, channels)."""
    if isinstance(patterns, FourierPatterns):
        return step_values(patterns, readings)
    if _is_direct(patterns, scheme):
        return readings[:: len(readings) // patterns.count]
    if scheme == "pairs":
        return readings[0::2] - readings[1::2]
    return 2 * readings if scheme == "single" else readings


def _is_direct(patterns: Patterns, scheme: str) -> bool:
    return patterns.local and (scheme != "signed" or patterns.is_scan)


def _from_scan(patterns: Patterns, readings: np.ndarray, good: np.ndarray) -> Measurements:
    """From the lit frames alone."""
    (count, frames), values, usable = readings.shape, readings[:, 0], good[:, 0]
    if frames == 2 and patterns.is_scan and count == patterns.pixels > 2 and good.all():
        # The lit frames add up to the scene and N offsets, and a pair to the scene and two.
        values = values - (values.sum() - readings.sum(axis=1).mean()) / (count - 2)
    # Neighbours differ by their noise at least, and so do pair sums.
    steps = np.diff(values[usable])
    # Stretches of one exact value are padding or darkness, and say nothing of the noise elsewhere.
    is_live = np.convolve(steps != 0, np.ones(3), "same") == 3 if len(steps) > 3 else steps != 0
    limit = robust_deviation(steps[is_live] if is_live.mean() > 0.1 else steps) / np.sqrt(2)
    if frames == 2 and (whole := good.all(axis=1)).sum() > 8:
        limit = min(limit, float(np.std(np.diff(readings[whole].sum(axis=1)))) / np.sqrt(2))
    return Measurements(Frames(patterns), values, usable, direct=True, noise_limit=limit)
