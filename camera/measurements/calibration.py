"""Undo what the lamp and the detector did to the readings, in the order of time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from camera.errors import CameraError
from camera.measurements.dead_time import without_dead_time
from camera.measurements.failures import Failure, failures_in
from camera.measurements.gaps import dead_channels, fill_gaps
from camera.measurements.lag import evident_lag, without_lag
from camera.measurements.model import Measurements
from camera.measurements.probes import Probes, probes_of
from camera.measurements.schemes import linear_values, measurements_of
from camera.patterns import Patterns, generator
from camera.recording import Recording


@dataclass(frozen=True)
class Calibrated:
    """One picture's readings, with the gaps filled and the bad frames marked.

    Any mixture of channels is the reading of the same mixture of their pictures. So a mixture is
    measured as one grey picture is.
    """

    index: int
    """Of the picture in its series, from 0."""
    patterns: Patterns
    scheme: str
    readings: np.ndarray
    """(frames, channels). NaN where missing, and zero in a dead channel."""
    good: np.ndarray
    """(frames,): False where clipped or failed."""
    dead: np.ndarray
    """(channels,)"""
    failures: list[Failure]
    probes: Probes | None
    repairs: bool
    in_series: bool

    def measure(self, mixture: np.ndarray) -> Measurements:
        """The measurements of the channels, added with these weights."""
        if len(mixture) == 1:
            return self.total
        return self._measured(mixed(self.readings, mixture))

    @cached_property
    def total(self) -> Measurements:
        return self._measured(self.readings.sum(axis=1))

    @cached_property
    def values(self) -> np.ndarray:
        """(masks, channels): each channel's measurements, with none mended. NaN where unknown."""
        readings = np.where(self.good[:, None], self.readings, np.nan)
        return linear_values(self.patterns, self.scheme, readings)

    @cached_property
    def details(self) -> np.ndarray:
        """The rows of those that show the scene's detail, cut to a length.

        So no baseline, spike or coarse mask outvotes the rest where channels are compared.
        """
        has_baseline = self.patterns.local or (self.scheme == "single" and not self.patterns.steps)
        rows = np.diff(self.values[1:], axis=0) if has_baseline else self.values[1:]
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        rows, lengths = rows[lengths > 0], lengths[lengths > 0]  # not NaN, either
        limit = 3 * np.median(lengths) if len(rows) else 1.0
        return np.asarray(rows * (limit / np.maximum(lengths, limit))[:, None])

    @cached_property
    def noise(self) -> np.ndarray | None:
        """Rows with a measurement's noise and no scene: the changes in sums of frames, if any."""
        group = self.patterns.steps or len(self.good) // self.patterns.count
        if self.total.noise_bound is None:
            return None
        frames = len(self.good) // group * group
        sound = self.total.usable[:: self.patterns.steps or 1][: frames // group]
        sums = self.readings[:frames].reshape(-1, group, len(self.dead)).sum(axis=1)
        sums = sums[sound & self.good[:frames].reshape(-1, group).all(axis=1)][1:]
        changes = np.diff(sums[np.isfinite(sums).all(axis=1)], axis=0)
        signs = generator.signs(9, len(changes))[:, None]  # Neighbours share a sum.
        return changes * signs * (2 / group if self.patterns.steps else 0.5**0.5)

    def _measured(self, readings: np.ndarray) -> Measurements:
        good = self.good & np.isfinite(readings)
        data = measurements_of(self.patterns, self.scheme, readings, good, self.repairs)
        return replace(data, in_series=self.in_series)


def mixed(readings: np.ndarray, mixture: np.ndarray) -> np.ndarray:
    """readings @ mixture, in which a gap in a channel that has no part costs nothing."""
    used = np.flatnonzero(mixture)
    return readings @ mixture if len(used) == len(mixture) else readings[:, used] @ mixture[used]


def calibrate(recording: Recording, index: int, first: int | None, repairs: bool) -> Calibrated:
    """The whole masks of one picture that are recorded so far, or the `first` so many."""
    patterns, per_mask = recording.patterns.for_picture(index), recording.frames_per_mask
    start = index * patterns.count * per_mask
    count = min(patterns.count, recording.measured - index * patterns.count)
    if count <= 0:
        raise CameraError("The recording holds no measurements yet. Finish it with --resume.")
    if first is not None and not 1 <= first <= count:
        raise CameraError(f"Cannot use the first {first:,} masks: there are {count:,}.")
    if (count := first or count) < patterns.count:
        patterns = patterns.first(count)

    frames, table = slice(start, start + count * per_mask), _table(recording)
    dead = dead_channels(table[frames])
    readings = fill_gaps(np.where(dead, 0.0, table[frames]) if dead.any() else table[frames])
    scheme, clipped = recording.scheme, recording.clipped[frames]
    good, is_light = ~clipped, not recording.is_complex
    failures = failures_in(patterns, scheme, readings, clipped) if is_light and repairs else []
    for failure in failures:
        good[failure.start * per_mask : failure.stop * per_mask] = False
    probes, in_series = probes_of(recording, index), recording.repeats > 1
    return Calibrated(
        index, patterns, scheme, readings, good, dead, failures, probes, repairs, in_series
    )


def measure(recording: Recording, first: int | None = None) -> Measurements:
    """The measurements of the first picture, with its channels added."""
    recording = without_dead_time(recording)
    return calibrate(without_lag(recording, evident_lag(recording)), 0, first, repairs=True).total


def failures_of(recording: Recording, count: int) -> list[Failure]:
    """Among the first `count` masks of a still."""
    if recording.is_complex:
        return []
    readings = _table(recording)[: count * recording.frames_per_mask]
    return failures_in(recording.patterns, recording.scheme, readings, recording.clipped)


def _table(recording: Recording) -> np.ndarray:
    return recording.readings.reshape(-1, recording.channels)
