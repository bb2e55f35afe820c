"""Gives back the photons that a counter missed during its dead time."""

from dataclasses import replace

import numpy as np

from camera.measurements.pile_up import without_pile_up
from camera.recording import Recording
from camera.recording.counts import as_photons, check_counts, check_recorded_counts


def without_dead_time(recording: Recording) -> Recording:
    """The photons in each frame and probe.

    Each channel is a counter of its own, except that channels of time share one.
    The result states no dead time, so nothing is corrected twice.
    """
    if not (recording.dead_time and recording.gate):
        return recording
    check_recorded_counts(recording)
    if recording.channel_times:
        totals, what = recording.readings.sum(axis=1), "The sum of the channels of reading"
        check_counts(totals, recording.clipped, recording.dead_time, recording.gate, what)
    probes = (
        each._replace(readings=_photons(each.readings, recording)) for each in recording.probes
    )
    readings = _photons(recording.readings, recording)
    return replace(recording, readings=readings, probes=tuple(probes), dead_time=None)


def _photons(counts: np.ndarray, recording: Recording) -> np.ndarray:
    assert recording.dead_time and recording.gate
    if recording.channel_times:
        return without_pile_up(counts, recording.channel_times, recording.dead_time, recording.gate)
    return as_photons(counts, recording.dead_time, recording.gate)


def lost_shares(recording: Recording) -> tuple[float, float]:
    """The share of the photons that was missed: in all sound readings, and in the highest."""
    counts = recording.readings[~recording.clipped]
    photons = _photons(counts, recording)
    if recording.channel_times:
        counts, photons = counts.sum(axis=1), photons.sum(axis=1)
    is_sound = np.isfinite(photons) & (counts > 0)
    if not is_sound.any():
        return 0.0, 0.0
    counts, photons = counts[is_sound], photons[is_sound]
    return float(1 - counts.sum() / photons.sum()), float(1 - counts.max() / photons.max())
