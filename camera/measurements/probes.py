"""The measurements of a picture's probes, and their noise."""

from typing import NamedTuple

import numpy as np

from camera.measurements.model import robust_deviation
from camera.patterns import Patterns
from camera.patterns.probes import probe_masks
from camera.recording import Recording


class Probes(NamedTuple):
    masks: Patterns
    values: np.ndarray
    """(probes, channels): the pairs' differences. NaN for a pair that is missing or spoiled."""
    noise_variance: float
    """Of a value, as the mean over the channels."""


def probes_of(recording: Recording, picture: int) -> Probes | None:
    """Those that were shown just before this picture. None if fewer than two pairs are sound."""
    own = (c for c in recording.probes if c.first_frame == picture or recording.repeats == 1)
    if (chunk := next(own, None)) is None:
        return None
    readings = chunk.readings.reshape(len(chunk.clipped), -1)
    readings = np.where(np.isfinite(readings) & ~chunk.clipped[:, None], readings, np.nan)
    pairs = readings.reshape(len(readings) // 2, 2, -1)
    sums = pairs.sum(axis=1)
    alive = np.isfinite(sums).any(axis=0)
    totals = sums[:, alive].sum(axis=1)
    sound = np.isfinite(totals) & alive.any()
    if sound.sum() >= 16:
        excess = totals - np.median(totals[sound])
        sound &= np.abs(excess) <= 6 * robust_deviation(excess[sound]) + 1e-3 * np.abs(totals)
    if sound.sum() < 2:
        return None
    # The sums have the noise of the differences, and no signal. Neighbours take out drift.
    variance = float(np.mean(np.diff(sums[sound][:, alive], axis=0) ** 2) / 2)
    masks = probe_masks(recording.patterns.shape, len(pairs), chunk.first_frame)
    return Probes(masks, np.where(sound[:, None], pairs[:, 0] - pairs[:, 1], np.nan), variance)
