"""Cuts a run of random masks into a series afterwards. Any stretch of such masks is a run."""

from copy import copy
from dataclasses import replace

import numpy as np

from camera.errors import CameraError
from camera.patterns import Patterns, StoredPatterns, stored_patterns
from camera.patterns.walsh import WalshPatterns
from camera.recording import Recording

_FEWEST_MASKS = 8
_START = 32  # frames


def cut_into(recording: Recording, pictures: int | None) -> Recording:
    """A series in memory, whose pictures have as many masks. Any that are left over go unused."""
    patterns, frames = recording.patterns, recording.frames_per_mask
    if pictures is None or pictures == 1:
        return recording
    if recording.repeats > 1:
        raise CameraError("The recording is a series already. Leave out --pictures.")
    if not patterns.noise_like:
        raise CameraError(
            "Only masks like noise, such as random, can be cut into pictures. "
            "Record others as a series, with --repeat and --fresh-masks."
        )
    # The all-on mask, which every picture needs.
    lead = int(isinstance(patterns, WalshPatterns) and patterns.starts_all_on)
    most = (recording.measured - lead) // _FEWEST_MASKS
    if not 1 <= pictures <= most:
        raise CameraError(f"These masks make from 1 to {most:,} pictures, not {pictures:,}.")
    size = (recording.measured - lead) // pictures

    def masks(_: Patterns | None, picture: int) -> Patterns:
        start, stop = lead + picture * size, lead + (picture + 1) * size
        if lead and isinstance(patterns, WalshPatterns):
            return patterns.with_rows(np.append(0, patterns.rows[start:stop]), picture)
        if patterns.binary:
            return StoredPatterns(patterns.shape, patterns.packed(start, stop))
        return stored_patterns(patterns.masks(start, stop))

    used = lead * frames + np.arange(pictures * size * frames).reshape(pictures, -1)
    readings, clipped = recording.readings[used], recording.clipped[used]
    if lead:
        readings = np.concatenate([_all_on(recording, readings), readings], axis=1)
        clipped = np.hstack([np.tile(recording.clipped[:frames], (pictures, 1)), clipped])
    first = copy(masks(None, 0))
    first.later_pictures = masks
    return replace(
        recording,
        patterns=first,
        readings=readings.reshape(-1, *readings.shape[2:]),
        clipped=clipped.ravel(),
        repeats=pictures,
        times=(),
        probes=(),
    )


def _all_on(recording: Recording, readings: np.ndarray) -> np.ndarray:
    """What each picture's all-on mask would have read. Its other frames hold half of that light."""
    first = np.repeat(recording.readings[None, : recording.frames_per_mask], len(readings), axis=0)
    if recording.scheme != "signed":
        levels = np.ma.masked_invalid(readings).mean(axis=1).filled(np.nan)
        starts = levels
        if recording.scheme == "single":  # Stray light at its start lifts the reading as well.
            starts = _level_at_start(readings, levels)
        first[:, 0] += levels - levels[0] + starts - starts[0]
    return first


def _level_at_start(readings: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Of each picture: its mean, unless a line through its first frames is plainly elsewhere."""
    first = np.where(np.isfinite(readings[:, :_START]), readings[:, :_START], levels[:, None])
    weights = np.linalg.pinv(np.vander(np.arange(first.shape[1]), 2))[-1]
    starts = np.einsum("t,pt...->p...", weights, first)
    error = np.diff(first, axis=1).std(axis=1) * np.sqrt(weights @ weights / 2)
    return np.asarray(np.where(np.abs(starts - levels) > 3 * error, starts, levels))
