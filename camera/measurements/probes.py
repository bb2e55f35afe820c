"""The measurements of a picture's probes, and their noise."""

from typing import NamedTuple

import numpy as np

from camera.measurements.model import robust_deviation
from camera.patterns.probes import FEWEST_PROBES
from camera.recording.storage import Chunk


class ProbeValues(NamedTuple):
    values: np.ndarray
    """(probes, channels): the pairs' differences. NaN for a pair that is missing or spoiled."""
    noise_variance: float
    """Of a value, as the mean over the channels."""


def probe_values(chunk: Chunk, fewest: int = FEWEST_PROBES) -> ProbeValues | None:
    """None if fewer than `fewest` pairs are sound."""
    pairs = chunk.readings.reshape(len(chunk.clipped) // 2, 2, -1)
    pairs = np.where(np.isfinite(pairs) & ~chunk.clipped.reshape(-1, 2, 1), pairs, np.nan)
    sums = pairs.sum(axis=1)
    alive = np.isfinite(sums).any(axis=0)
    totals = sums[:, alive].sum(axis=1)
    sound = np.isfinite(totals) & alive.any()
    if sound.sum() >= 16:
        excess = totals - np.median(totals[sound])
        sound &= np.abs(excess) <= 6 * robust_deviation(excess[sound]) + 1e-3 * np.abs(totals)
    if sound.sum() < max(2, fewest):
        return None
    # The sums have the noise of the differences, and no signal. Neighbours take out drift.
    variance = float(np.mean(np.diff(sums[sound][:, alive], axis=0) ** 2) / 2)
    return ProbeValues(np.where(sound[:, None], pairs[:, 0] - pairs[:, 1], np.nan), variance)
