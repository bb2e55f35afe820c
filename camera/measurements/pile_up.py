"""The pile-up of a photon timer: one counter for all channels, which favours early photons.

The counter is blind at a time t of the laser's period if it counted within the dead time before t.
At most one count fits there, so the chance of that is the sum of the counts per pulse over that
stretch, which wraps round the period. Counts divided by the chance of being ready are photons.
If the dead time outlasts the decay and ends before the next pulse, this is Coates's correction.
"""

from collections.abc import Sequence

import numpy as np

_VALUES_AT_ONCE = 1 << 18


def without_pile_up(
    counts: np.ndarray, times: Sequence[float], dead_time: float, gate: float
) -> np.ndarray:
    """The photons for `counts` (frames, channels), whose channels span the laser's period.

    A frame that lacks a count, or that no light would give, is NaN throughout.
    """
    centres = np.asarray(times)
    outer = 1.5 * centres[[0, -1]] - 0.5 * centres[[1, -2]]
    edges = np.r_[outer[0], (centres[1:] + centres[:-1]) / 2, outer[1]] - outer[0]
    period = edges[-1]
    # Between these knots the chance of being ready is linear in time.
    knots = np.union1d(edges, (edges + dead_time) % period)
    firsts = np.searchsorted(knots, edges[:-1])
    photons = np.empty(counts.shape)
    step = max(1, _VALUES_AT_ONCE // len(knots))
    for start in range(0, len(counts), step):
        sums = np.pad(np.cumsum(counts[start : start + step], axis=1), ((0, 0), (1, 0)))
        counted = _counted_by(knots, edges, sums)
        ready = 1 - (counted - _counted_by(knots - dead_time, edges, sums)) * period / gate
        ready[~(ready > 0).all(axis=1)] = np.nan
        pieces = np.diff(counted) / _logarithmic_mean(ready[:, :-1], ready[:, 1:])
        photons[start : start + step] = np.add.reduceat(pieces, firsts, axis=1)
    return photons


def _counted_by(times: np.ndarray, edges: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """The counts from 0 to each time, in any period, from their `sums` up to each edge."""
    periods, within = np.divmod(times, edges[-1])
    channel = np.minimum(np.searchsorted(edges, within, side="right"), len(edges) - 1) - 1
    share = (within - edges[channel]) / np.diff(edges)[channel]
    before, after = sums[:, channel], sums[:, channel + 1]
    return np.asarray(periods * sums[:, -1:] + before + share * (after - before))


def _logarithmic_mean(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """1 over the mean of 1 / x, as x goes evenly from a to b."""
    change = b / a - 1
    ratio = np.divide(change, np.log1p(change), out=np.ones_like(a), where=change != 0)
    return np.asarray(a * ratio)
