"""The edges of a recorded trigger, and the light between them: for DAQ cards and for imports."""

from collections.abc import Sequence

import numpy as np


class Samples:
    """Means over any stretches of a trace, in time that does not grow with their lengths."""

    def __init__(self, light: np.ndarray) -> None:
        known = np.isfinite(light)
        self._level = light[known.argmax()]  # keeps the running sum small, and so exact
        self._sums = np.r_[0, np.cumsum(np.where(known, light - self._level, 0))]
        self._counts = np.r_[0, np.cumsum(known)]

    def means(self, ticks: np.ndarray, lengths: np.ndarray, part: Sequence[float]) -> np.ndarray:
        """One for each cycle, of at least one sample. NaN where the trace has none."""
        first, last = (np.rint(ticks + phase * lengths).astype(int) for phase in part)
        middle = np.floor(ticks + np.mean(part) * lengths).astype(int)
        ends = np.where(last > first, [first, last], [middle, middle + 1])
        first, last = ends.clip(0, len(self._sums) - 1)
        counts = self._counts[last] - self._counts[first]
        sums = self._sums[last] - self._sums[first]
        return self._level + sums / np.where(counts, counts, np.nan)


def trigger_edges(signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The samples at which pulses leave the idle level, and those at which they return to it."""
    low, high = two_levels(signal)
    # Two thresholds, so that noise on a slow edge makes one pulse.
    above, below = signal > low + 0.6 * (high - low), signal < low + 0.4 * (high - low)
    decided = np.flatnonzero(above | below)
    if not len(decided):
        return decided, decided
    states = above[decided]
    edges = decided[1:][states[1:] != states[:-1]]
    spans = np.diff(np.r_[0, edges, len(signal)])
    if len(edges) > 4 and spans[0] <= 1.1 * np.median(spans[2:-1:2]) + 1:
        # No idle lead-in. If the first level is the brief one, the record opens with a pulse.
        first, second = np.median(spans[2:-1:2]), np.median(spans[1:-1:2])
        if first < second or (first == second and states[0]):
            edges = np.r_[0, edges]
    return edges[0::2], edges[1::2]


def two_levels(signal: np.ndarray) -> tuple[float, float]:
    finite = signal[np.isfinite(signal)]
    if not len(finite):
        return 0.0, 0.0
    rank = min(4, len(finite) // 4)  # past a few glitches
    bottom, top = np.partition(finite, [rank, -1 - rank])[[rank, -1 - rank]]
    if bottom == top:
        return float(bottom), float(top)
    high = finite > (bottom + top) / 2
    return float(np.median(finite[~high])), float(np.median(finite[high]))
