"""Takes checked readings of masks and probes from a rig."""

import time
from collections.abc import Iterator

import numpy as np

from camera.acquisition.batches import MaskBatch, Products, batches
from camera.acquisition.monitoring import Monitor, warn_of_change
from camera.errors import CameraError
from camera.patterns.probes import probe_masks
from camera.recording import storage
from camera.recording.counts import check_counts
from camera.recording.model import (
    Recording,
)
from hardware.rig import Batch, Readings, Rig, RigError

_MASKS_TO_COMPARE = 16


def take_readings(rig: Rig, batch: Batch) -> Readings:
    """The rig's readings of a batch, checked to be one for each frame."""
    readings = rig.measure(batch)
    # Copies, because a rig may fill the same buffers again.
    values, clipped = np.array(readings.values, np.float64), np.array(readings.clipped, bool)
    frames = batch.count * (2 if batch.paired else 1)
    shape = (frames, rig.channels) if rig.channels > 1 else (frames,)
    if values.shape != shape or clipped.shape != (frames,):
        raise RigError(
            f"The rig returned {values.size // rig.channels:,} readings and {clipped.size:,} "
            f"clipped flags for {frames:,} frames, so the batch was not stored. Check the rig."
        )
    return Readings(values, clipped)


class Session:
    """Measures the masks that a recording lacks, counted over all its pictures."""

    def __init__(self, rig: Rig, recording: Recording) -> None:
        self._rig, self._recording = rig, recording
        patterns, paired = recording.patterns, recording.frames_per_mask == 2
        self._run = MaskBatch(patterns, 0, patterns.count, paired, Products(patterns))
        self._monitor = Monitor(
            recording.frames_per_mask, bool(recording.channel_times or recording.is_complex)
        )
        # The scene of a series is meant to change.
        self._compares = recording.measured > 0 and recording.repeats == 1

    def measure(self, start: int, stop: int) -> Iterator[storage.Chunk]:
        if self._compares and start < stop:
            self._compares = False
            _look_for_change(self._rig, self._recording, self._run, start)
        per_mask = self._recording.frames_per_mask
        for batch in batches(self._rig, self._run, start, stop):
            started, clock = time.time(), time.perf_counter()
            readings = take_readings(self._rig, batch)
            finished = started + (time.perf_counter() - clock)
            # A saved recording can end in the middle of a pair, whose first reading then stands.
            held = (
                len(self._recording.readings) % per_mask * (batch.shown == self._recording.measured)
            )
            values, clipped = readings.values[held:], readings.clipped[held:]
            first = batch.shown * per_mask + held
            _check_counts(self._recording, values, clipped, "Reading", first)
            yield storage.Chunk(first, values, clipped, started, finished)
            self._monitor.see(readings.values, readings.clipped)


def take_probes(rig: Rig, plan: Recording, count: int, picture: int) -> storage.Chunk:
    """Always in pairs: the differences have no baseline, and the sums show the noise."""
    masks = probe_masks(plan.patterns.shape, count, picture)
    run = MaskBatch(masks, 0, count, True, Products(masks))
    started = time.time()
    parts = batches(rig, run, picture * count, (picture + 1) * count)
    taken = [take_readings(rig, batch) for batch in parts]
    values = np.concatenate([each.values for each in taken])
    clipped = np.concatenate([each.clipped for each in taken])
    _check_counts(plan, values, clipped, "Probe reading", 0)
    return storage.Chunk(picture, values, clipped, started, time.time())


def _check_counts(
    plan: Recording, values: np.ndarray, clipped: np.ndarray, what: str, first: int
) -> None:
    """Before they are stored, since no picture could be made of them."""
    if plan.dead_time and plan.gate:
        if plan.channel_times:  # They share one counter.
            values = values.sum(axis=1)
        try:
            check_counts(values, clipped, plan.dead_time, plan.gate, what, first)
        except CameraError as error:
            raise RigError(str(error)) from error


def _total(values: np.ndarray) -> np.ndarray:
    """One number for each frame: the sum of its channels."""
    return values if values.ndim == 1 else values.sum(axis=1)


def _look_for_change(rig: Rig, recording: Recording, run: MaskBatch, sound: int) -> None:
    """Measure a few of the recording's first `sound` masks twice more, only to compare."""
    count = min(_MASKS_TO_COMPARE, sound)
    # The latest, since a lamp drifts; but ordered masks have their signal in the first.
    start = sound - count if recording.patterns.sequencies is None else 0

    def take() -> np.ndarray:
        again = batches(rig, run, start, start + count)
        return _total(np.concatenate([take_readings(rig, batch).values for batch in again]))

    per_mask = recording.frames_per_mask
    stored = recording.readings[start * per_mask : (start + count) * per_mask]
    warn_of_change(_total(stored), take(), take())
