"""A simulated photon timer: from the photons that each channel expects to a histogram."""

import numpy as np

from hardware.rig import Readings, RigError

_MOST_EVENTS = 200_000  # in a frame, when each photon is followed
_MOST_PHOTONS = 1e15


def histograms(
    photons: np.ndarray,
    *,
    first_frame: int,
    seed: int,
    period: float,
    gate: float,
    dead_time: float,
) -> Readings:
    """Whole counts for the mean `photons` (frames, channels). Each frame's number fixes its noise.

    The channels span the laser's `period`. With a `dead_time`, they share one counter.
    """
    most, brightest = _MOST_EVENTS if dead_time else _MOST_PHOTONS, photons.sum(axis=1).max()
    if brightest > most:
        raise RigError(
            f"A frame has {brightest:,.0f} photons, and this simulated timer takes {most:,.0f}. "
            "Dim the light, as with the noise setting frame_photons=5000."
        )
    counts = np.empty_like(photons)
    for frame, mean in enumerate(photons):
        sequence = np.random.SeedSequence(seed, spawn_key=(first_frame + frame,))
        generator = np.random.default_rng(sequence)
        arrived = generator.poisson(mean)
        if dead_time:
            arrived = _piled_up(arrived, round(gate / period), dead_time / period, generator)
        counts[frame] = arrived
    return Readings(counts, counts.sum(axis=1) * dead_time >= gate)


def _piled_up(
    arrived: np.ndarray, pulses: int, dead: float, generator: np.random.Generator
) -> np.ndarray:
    """Those of the photons that find the counter ready. `dead` is in laser periods."""
    channels = np.repeat(np.arange(len(arrived)), arrived)
    within = (channels + generator.random(len(channels))) / len(arrived)
    times = generator.integers(max(1, pulses), size=len(channels)) + within
    order = np.argsort(times)
    following = np.searchsorted(times[order], times[order] + dead, side="right").tolist()
    counted, photon = [], 0
    while photon < len(following):
        counted.append(photon)
        photon = following[photon]
    return np.bincount(channels[order[counted]], minlength=len(arrived))
