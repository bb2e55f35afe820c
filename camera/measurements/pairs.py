"""Measurements from pairs of readings, and what the pairs' sums reveal.

A frame and its complement together let all the light through, so on a good rig every sum is the
same but for noise. Then the sums show the noise, the lamp's drift and spikes, and stand in for a
lost reading. On a rig whose efficiency depends on the mask they show none of that.
"""

from typing import NamedTuple

import numpy as np

from camera.measurements.model import Measurements, robust_deviation, running_median
from camera.patterns import Patterns

_FEWEST_PAIRS = 32
_UNSTEADY = 5.0  # standard deviations of a sum, which their course must span
_DRIFTS = 8.0  # standard errors of their slow course
_REACH = 7  # sums on either side, for their slope
_MANY = 0.02  # of the pairs
_ALIKE = 4.0  # standard deviations
_SPIKE = 6.0  # standard deviations: chance gives one in 500 million


class Sums(NamedTuple):
    """What the sums of frames that make up a flat one show."""

    course: np.ndarray
    """Their running median."""
    excess: np.ndarray
    odd: np.ndarray
    are_spikes: bool
    """Whether the odd ones are."""
    noise: float
    lamp: np.ndarray | None
    """The slow course of the light, 1 at the start."""
    start: float
    """The sum at the start."""
    slope: np.ndarray | None
    """How fast one frame's light changes, for each frame. None if it is about steady."""


def read_sums(
    patterns: Patterns,
    sums: np.ndarray,
    values: np.ndarray,
    readings: np.ndarray,
    whole: np.ndarray,
) -> Sums | None:
    """One row for each group of frames, with a measurement that has a sum's noise. None if few."""
    if whole.sum() < _FEWEST_PAIRS:
        return None
    course = running_median(sums, whole, 15)
    excess = np.where(whole, sums - course, 0.0)
    # A sum off by far less than the values' own spread does no harm, however odd it is.
    typical = robust_deviation(values[whole])
    rounding = (
        _rounding_noise(readings[whole]) if np.ptp(sums[whole]) > 1e-9 * abs(course[0]) else 0
    )
    scatter = max(robust_deviation(excess[whole]), rounding)
    slope = abs(course[-1] - course[0]) / len(course)  # by which a spike shifts the median
    limit = max(_SPIKE * scatter, 0.1 * typical, 1e-9 * abs(course[0]), 3 * slope)
    odd = np.abs(excess) > limit
    # Neighbours are subtracted to take out drift.
    noise = max(float(np.sqrt(np.mean(np.diff(sums[whole & ~odd]) ** 2) / 2)), rounding)
    slow, window = _light_course(sums, whole & ~odd)
    is_real = slow.min() > 0 and np.ptp(slow) > _DRIFTS * scatter / window**0.5
    lamp = slow / slow[0] if is_real else None
    rate = None
    if np.ptp(course) > _UNSTEADY * scatter + 1e-9 * abs(course[0]):
        rate = _derivative(np.where(whole & ~odd, sums, course)) / readings.shape[1] ** 2
    return Sums(course, excess, odd, _are_spikes(patterns, odd), noise, lamp, slow[0], rate)


def from_pairs(
    patterns: Patterns, readings: np.ndarray, good: np.ndarray, repairs: bool
) -> Measurements:
    """`readings` and `good` are (count, 2)."""
    values, totals = readings[:, 0] - readings[:, 1], readings[:, 0] + readings[:, 1]
    whole = good[:, 0] & good[:, 1]
    sums = read_sums(patterns, totals, values, readings, whole)
    if sums is None:
        total = float(np.median(totals[whole])) if whole.any() else 0.0
        return Measurements(patterns, values, whole, total_light=total)
    course, excess, odd, noise = sums.course, sums.excess, sums.odd, sums.noise
    if not (repairs and sums.are_spikes):
        return Measurements(patterns, values, whole, total_light=course[0], noise_bound=noise)

    # The all-on frame is the first to show a detector's curvature, and is too dear to lose.
    odd[0] &= abs(excess[0]) > 0.25 * abs(course[0])
    from_first, from_second = 2 * readings[:, 0] - course, course - 2 * readings[:, 1]
    usable = whole & ~odd
    # Among unordered masks, one more or less is nothing. The others are mended from the sum.
    # So are many: clipping takes the largest measurements, and the rest are no fair sample.
    is_half = good[:, 0] != good[:, 1]
    dear = np.full(len(values), patterns.sequencies is not None or is_half.mean() > _MANY)
    dear[0] = True
    # Of photon counts, the dark frame has the least noise, and the sums together next to none.
    are_counts = whole[0] and (abs(readings[0, 1]) < noise / 4 or not np.any(totals[whole] % 1))
    if are_counts and patterns.starts_all_on:
        total = np.mean(totals[whole & ~odd]) - 2 * readings[0, 1]
        if abs(total - values[0]) < _ALIKE * noise and np.ptp(course) < _UNSTEADY * noise:
            values[0] = total
    halved = dear & is_half
    values = np.where(halved, np.where(good[:, 0], from_first, from_second), values)
    if patterns.sequencies is not None:
        # Which reading is the spike is unknown. Most measurements are small: take the smaller.
        smaller = np.where(np.abs(from_first) < np.abs(from_second), from_first, from_second)
        values[1:] = np.where(odd, smaller, values)[1:]
        # If that is not small either, both may be spikes: risk it only for the coarsest masks.
        coarsest = np.prod(patterns.sequencies + 1, axis=1) <= np.sqrt(len(values))
        usable[1:] |= (odd & (coarsest | (np.abs(smaller) < 0.25 * np.abs(excess))))[1:]

    return Measurements(
        patterns,
        values,
        usable | halved,
        total_light=sums.start,
        noise_bound=noise,
        lamp=sums.lamp,
        stray=None if sums.slope is None else -sums.slope,
        spikes=int(odd.sum() - odd[1]),  # the second pair follows a dark frame, and shows the lag
    )


def _derivative(sums: np.ndarray) -> np.ndarray:
    """Of the cubic that fits the neighbours of each, as in Savitzky and Golay's filter."""
    weights = np.linalg.pinv(np.vander(np.arange(-_REACH, _REACH + 1), 4))[-2]
    return np.correlate(np.pad(sums, _REACH, "reflect", reflect_type="odd"), weights)


def _rounding_noise(readings: np.ndarray) -> float:
    """Of a pair's difference, if the readings fall on a few levels, as from a coarse ADC.

    The sums miss it: one reading of a pair is rounded up about as far as the other is down, which
    also makes the difference's error twice that of one reading.
    """
    levels = np.unique(readings[:2048])
    if not 2 < len(levels) < readings[:2048].size / 8:
        return 0.0
    return float(np.diff(levels).min() / np.sqrt(3))


def _are_spikes(patterns: Patterns, odd: np.ndarray) -> bool:
    """Spikes are few, and strike any mask. Odd sums that favour coarse masks are the optics'."""
    if odd.mean() > 0.15:
        return False
    if patterns.sequencies is None or odd.sum() < 4:
        return True
    fineness = np.prod(patterns.sequencies[:: patterns.steps or 1] + 1, axis=1)
    coarse = fineness <= np.quantile(fineness, 0.2)
    chance = coarse.mean()
    return bool(coarse[odd].mean() < chance + 3 * np.sqrt(chance * (1 - chance) / odd.sum()))


def _light_course(totals: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, int]:
    """The slow course of the total light, and the window that makes it good to about 0.03 %."""
    seen = totals[usable]
    scatter = robust_deviation(np.diff(seen)) / (abs(float(np.median(seen))) or 1.0)
    window = min(max(15, (scatter / 3e-4) ** 2), max(15, len(seen) // 8))
    return running_median(totals, usable, int(window)), int(window)
