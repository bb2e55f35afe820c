"""A slow detector's carry-over: reading k is a · reading k-1 + (1 - a) · the light of frame k."""

import numpy as np

from camera.measurements.model import running_median

LEAST_LAG = 0.01
MOST_LAG = 0.95
_ENOUGH = 4096  # pairs


def undone(readings: np.ndarray, lag: float) -> np.ndarray:
    """The light of each frame, in the readings' shape. The first is taken to have settled."""
    flat = readings.ravel()
    before = np.append(flat[0], flat[:-1])
    return ((flat - lag * before) / (1 - lag)).reshape(readings.shape)


def lag_of_pairs(readings: np.ndarray) -> float:
    """The a that makes the sums of (count, 2) readings steady, or 0 if none does.

    The regression's instrument is the difference of the pair before. It holds none of this sum's
    noise, and no flicker.
    """
    readings = readings[:_ENOUGH]
    sums, carried = readings[2:, 0] + readings[2:, 1], readings[1:-1, 1] + readings[2:, 0]
    last = readings[1:-1, 1] - readings[1:-1, 0]
    known = np.isfinite(sums + last)
    if known.sum() < 32:
        return 0.0
    sums, carried = ((each - running_median(each, known, 63))[known] for each in (sums, carried))
    limit = np.quantile(np.abs(last[known]), 0.97)  # spikes
    last = np.clip(last[known], -limit, limit)
    shared = float(np.sum(sums * last))
    lag = shared / float(np.sum(carried * last) or np.inf)
    chance = np.sqrt(np.sum(((sums - lag * carried) * last) ** 2))
    return lag if LEAST_LAG < lag < MOST_LAG and shared > 6 * chance else 0.0
