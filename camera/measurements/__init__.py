"""From raw readings to a linear problem: y = Φ x + baseline + noise."""

from dataclasses import replace

import numpy as np

from camera.errors import CameraError
from camera.measurements.failures import Failure, find_failures
from camera.measurements.lag import lag_of_pairs, undone
from camera.measurements.model import Measurements as Measurements
from camera.measurements.model import robust_deviation
from camera.measurements.pairs import from_pairs
from camera.measurements.steps import from_steps
from camera.patterns import Patterns
from camera.patterns.fourier import FourierPatterns
from camera.patterns.frames import Frames
from camera.recording import Recording


def measure(recording: Recording, first: int | None = None, repairs: bool = True) -> Measurements:
    """The measurements of the whole masks recorded so far, or of the first so many.

    A frame is (1 + mask) / 2. So the difference of a pair is Φ x, and twice a single reading is
    Φ x plus a baseline: the scene's sum and twice the detector's offset. Without `repairs`, pair
    sums mend nothing.
    """
    count = recording.measured
    if count == 0:
        raise CameraError("The recording holds no measurements yet. Finish it with --resume.")
    if first is not None:
        if not 1 <= first <= count:
            raise CameraError(f"Cannot use the first {first:,} masks: there are {count:,}.")
        count = first
    patterns = recording.patterns
    if count < patterns.count:
        patterns = patterns.first(count)

    frames = recording.frames_per_mask
    readings = recording.readings[: frames * count].reshape(count, frames)
    good = np.isfinite(readings) & ~recording.clipped[: frames * count].reshape(count, frames)
    readings = np.where(np.isfinite(readings), readings, np.nan)
    failures = tuple(failures_of(recording, count)) if repairs else ()
    for failure in failures:
        good[failure.start : failure.stop] = False
    lag = 0.0
    if repairs and frames == 2 and not patterns.local:
        lag = lag_of_pairs(np.where(good, readings, np.nan))
    if lag:
        readings = undone(readings, lag)
        good &= np.isfinite(readings) & np.append(True, good.ravel()[:-1]).reshape(good.shape)
        good[0, 0] &= not good[0, 1]  # What came before it is unknown, so the sums stand in.
    data = _from_readings(patterns, recording.scheme, readings, good, repairs)
    return replace(data, lag=lag, failures=failures)


def failures_of(recording: Recording, count: int) -> list[Failure]:
    """Among the first `count` masks of a still, by the sum of its channels."""
    if recording.scheme == "signed":
        return []
    steps = recording.patterns.steps or 1
    groups, frames = count // steps, steps * recording.frames_per_mask
    readings = recording.readings[: groups * frames].reshape(groups, frames, recording.channels)
    readings = np.where(np.isfinite(readings), readings, np.nan).sum(axis=2)
    clipped = recording.clipped[: groups * frames].reshape(groups, frames)
    found = find_failures(recording.patterns, readings, clipped)
    return [Failure(steps * start, steps * stop, is_dark) for start, stop, is_dark in found]


def _from_readings(
    patterns: Patterns, scheme: str, readings: np.ndarray, good: np.ndarray, repairs: bool
) -> Measurements:
    count, frames = readings.shape
    values, usable = readings[:, 0], good[:, 0]
    if isinstance(patterns, FourierPatterns):
        return from_steps(patterns, values, usable, repairs)
    if patterns.local and (scheme != "signed" or patterns.is_scan):
        if frames == 2 and patterns.is_scan and count == patterns.pixels > 2 and good.all():
            # The lit frames add up to the scene and N offsets, and a pair to the scene and two.
            values = values - (values.sum() - readings.sum(axis=1).mean()) / (count - 2)
        # The lit frames alone. Neighbours differ by their noise at least.
        limit = robust_deviation(np.diff(values[usable])) / np.sqrt(2)
        if frames == 2 and (whole := good.all(axis=1)).sum() > 8:  # and so do pair sums
            limit = min(limit, float(np.std(np.diff(readings[whole].sum(axis=1)))) / np.sqrt(2))
        return Measurements(Frames(patterns), values, usable, direct=True, noise_limit=limit)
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
