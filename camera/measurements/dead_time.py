"""Gives back the photons that a counter missed during its dead time."""

from dataclasses import replace

import numpy as np

from camera.recording import Recording
from camera.recording.counts import as_photons, check_recorded_counts


def without_dead_time(recording: Recording) -> Recording:
    """The photons in each frame and probe. Each channel is a counter of its own.

    The result states no dead time, so nothing is corrected twice.
    """
    if not (recording.dead_time and recording.gate):
        return recording
    check_recorded_counts(recording)
    times = recording.dead_time, recording.gate
    probes = (
        each._replace(readings=as_photons(each.readings, *times)) for each in recording.probes
    )
    readings = as_photons(recording.readings, *times)
    return replace(recording, readings=readings, probes=tuple(probes), dead_time=None)


def lost_shares(recording: Recording) -> tuple[float, float]:
    """The share of the photons that was missed: in all sound readings, and in the highest."""
    assert recording.dead_time and recording.gate
    counts = recording.readings[~recording.clipped]
    counts = counts[np.isfinite(counts) & (counts > 0)]
    if not len(counts):
        return 0.0, 0.0
    photons = as_photons(counts, recording.dead_time, recording.gate)
    return float(1 - counts.sum() / photons.sum()), float(1 - counts.max() / photons.max())
