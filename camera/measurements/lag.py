"""A slow detector's carry-over: reading k is a · reading k-1 + (1 - a) · the light of frame k."""

from dataclasses import replace

import numpy as np

from camera.measurements.model import robust_deviation, running_median
from camera.recording import Recording

LEAST_LAG = 0.01
MOST_LAG = 0.95
_ENOUGH, _FEWEST = 4096, 32  # groups of frames
_SURE = 6  # standard errors


def without_lag(recording: Recording, lag: float) -> Recording:
    """The light of each frame, on through all pictures, and of the probes."""
    if not lag:
        return recording
    readings, clipped = _undone(recording.readings, recording.clipped, lag)
    probes = [
        chunk._replace(readings=values, clipped=np.append(True, flags[1:]))
        for chunk in recording.probes
        for values, flags in [_undone(chunk.readings, chunk.clipped, lag)]
    ]
    # What came before the first reading is unknown. Without sums, it is taken to have settled.
    if (group := recording.patterns.steps or recording.frames_per_mask) > 1:
        clipped[0] |= not clipped[1:group].any()
    return replace(recording, readings=readings, clipped=clipped, probes=tuple(probes))


def _undone(readings: np.ndarray, clipped: np.ndarray, lag: float) -> tuple[np.ndarray, np.ndarray]:
    readings = np.where(np.isfinite(readings), readings, np.nan)
    before = np.concatenate([readings[:1], readings[:-1]])
    return (readings - lag * before) / (1 - lag), clipped | np.append(False, clipped[:-1])


def evident_lag(recording: Recording) -> float:
    """The lag that sums show with no picture: those of pairs, Fourier steps, or else probes."""
    group = recording.patterns.steps or recording.frames_per_mask
    if recording.patterns.local or not (group > 1 or recording.probes):
        return 0.0
    chunks = [recording] if group > 1 else recording.probes[:_ENOUGH]
    readings = np.concatenate([chunk.readings[: 4 * _ENOUGH] for chunk in chunks])
    clipped = np.concatenate([chunk.clipped[: 4 * _ENOUGH] for chunk in chunks])
    return _lag_of_sums(readings.reshape(-1, recording.channels), clipped, max(2, group))


def _lag_of_sums(readings: np.ndarray, clipped: np.ndarray, group: int) -> float:
    """The a that makes the sums of each `group` of frames steady, or 0 if none does.

    The regression's instrument is how far the last reading of the group before stood out of that
    group. It holds none of this sum's noise, and no flicker.
    """
    frames = min(_ENOUGH, len(readings) // group) * group
    present = np.isfinite(readings[:frames])
    totals = np.where(present, readings[:frames], 0).sum(axis=1)
    is_whole = ~clipped[:frames] & (present.sum(axis=1) == present.any(axis=0).sum())
    table = np.where(is_whole, totals, np.nan).reshape(-1, group)
    sums = table[2:].sum(axis=1)
    carried = sums - table[2:, -1] + table[1:-1, -1]
    last = table[1:-1, -1] - table[1:-1].mean(axis=1)
    known = np.isfinite(sums + last)
    if known.sum() < _FEWEST:
        return 0.0
    # The light's own course comes off, and so do the groups at which it jumps, or has a spike.
    sums, carried = ((each - running_median(each, known, 63))[known] for each in (sums, carried))
    last = (last - running_median(last, known, 15))[known]
    limit = np.quantile(np.abs(last), 0.97)
    last = np.clip(last, -limit, limit) * (np.abs(sums) <= 8 * robust_deviation(sums) + 4 * limit)
    shared = float(np.sum(sums * last))
    lag = shared / float(np.sum(carried * last) or np.inf)
    chance = np.sqrt(np.sum(((sums - lag * carried) * last) ** 2))
    return lag if LEAST_LAG < lag < MOST_LAG and shared > _SURE * chance else 0.0
