"""Stretches of a run in which the light failed, or the detector stayed saturated."""

from typing import NamedTuple

import numpy as np

from camera.measurements.model import robust_deviation
from camera.patterns import Patterns

_START = 24  # masks that show how a sound rig reads
_SHORTEST = 8  # masks: fewer are spikes
_LOST = 0.7  # of the light


class Failure(NamedTuple):
    start: int
    stop: int
    """Masks, counted from 0."""
    is_dark: bool

    def describe(self, frames_per_mask: int, masks_before: int = 0) -> str:
        what = "The light failed" if self.is_dark else "The detector saturated"
        start, stop = ((masks_before + at) * frames_per_mask for at in (self.start, self.stop))
        return f"{what} from frame {start + 1} to frame {stop}"


def failures_in(
    patterns: Patterns, scheme: str, readings: np.ndarray, clipped: np.ndarray
) -> list[Failure]:
    """Of one picture's (frames, channels), by the sum of its channels.

    A scan's own scene can be dark for long, and so can the frames of unknown masks.
    """
    steps = patterns.steps or 1
    size = steps * (2 if scheme == "pairs" else 1)
    frames = len(readings) // size * size
    if scheme == "signed" or patterns.local or frames < size * (_START + _SHORTEST):
        return []
    totals = np.where(np.isfinite(readings), readings, np.nan).sum(axis=1)
    readings = totals[:frames].reshape(-1, size)
    stuck = np.asarray(clipped[:frames].reshape(-1, size).any(axis=1))
    dark = np.zeros(len(readings), bool)
    if patterns.generated or patterns.noise_like:
        dark = _is_dark(patterns, readings)
    found = [Failure(a, b, True) for a, b in _stretches(dark)]
    if stuck[1:_START].mean() < 0.2:  # otherwise the rig was too bright from the start
        found += [Failure(a, b, False) for a, b in _stretches(stuck & ~dark) if b - a >= _START]
    return [Failure(steps * start, steps * stop, is_dark) for start, stop, is_dark in sorted(found)]


def _is_dark(patterns: Patterns, readings: np.ndarray) -> np.ndarray:
    """Half of the scene's light reaches the detector on average. Here the level has lost that."""
    levels = readings.mean(axis=1)
    known, none = np.isfinite(levels), np.zeros(len(levels), bool)
    first = levels[1:_START][known[1:_START]]
    if len(first) < _START // 2:
        return none
    usual, scatter = np.median(first), robust_deviation(np.diff(first))
    fall = np.where(known, usual - levels, 0)
    deepest = np.partition(fall, -_SHORTEST)[-_SHORTEST]
    light = readings[0, 0] - usual if known[0] and patterns.starts_all_on else deepest
    if not (light > 4 * scatter and deepest > _LOST * light):
        return none
    dark = fall > _LOST * light
    if not patterns.noise_like:  # more than all of the light is a change of stray light
        is_stray = np.median(fall[dark]) >= 1.3 * light or _still_swings(readings, dark)
        # A small scene that some frames light wholly is also missed wholly, by frames in a row.
        is_small = np.sum(-fall[1:] > _LOST * light) > 1 or np.ptp(first) > 1.2 * light
        return none if is_stray or (is_small and readings.shape[1] == 1) else dark
    # Stray light and offsets move the level too, but leave the differences between masks.
    steps = np.abs(np.diff(readings[:, 0], append=np.nan))
    lit = np.nan_to_num(steps[1:_START])
    return dark if np.median(np.nan_to_num(steps[dark])) < 0.5 * np.median(lit) else none


def _still_swings(readings: np.ndarray, dark: np.ndarray) -> bool:
    """Whether frames differ from their complements as before, and by more than their noise."""
    swings, start = np.nan_to_num(np.ptp(readings, axis=1)), int(dark.argmax())
    before = np.median(swings[max(0, start - 64) : start + 1])
    noise = robust_deviation(np.diff(readings[dark].mean(axis=1)))
    return bool(np.median(swings[dark]) > max(0.6 * before, 4 * noise))


def _stretches(flags: np.ndarray) -> list[tuple[int, int]]:
    """Long runs of True, with the mask on either side, which may be half spoiled."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    long = edges[np.diff(edges)[:, 0] >= _SHORTEST].tolist()
    return [(max(1, a - 1), min(len(flags), b + 1)) for a, b in long]
