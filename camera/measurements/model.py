"""The linear problem that a recording poses: y = Φ x + baseline + noise."""

from dataclasses import dataclass

import numpy as np

from camera.patterns import Patterns


@dataclass(frozen=True)
class Measurements:
    """One value for each mask, in detector units. A repair makes a changed copy."""

    patterns: Patterns
    """The operator Φ, from the picture to the values."""
    values: np.ndarray
    """float64. NaN where a reading is missing."""
    usable: np.ndarray
    """False where a reading is missing, clipped or a spike."""
    bends: tuple[int, ...] | None = None
    """The values sit on an unknown line in time that bends at these rows. None: on no line."""
    tilts: bool = True
    """Whether that line may slope. If not, it is one unknown offset."""
    wanders: bool = False
    """Whether each value is one reading, so that changes in stray light do not cancel."""
    direct: bool = False
    """Whether each value is a pixel or a few. Nothing then tells a defect from the scene."""
    non_negative: bool = False
    """Whether the scene is taken to be light, which is never below zero."""
    total_light: float = 0.0
    """The sum of the scene if the detector has no offset, for masks that do not measure it."""
    noise_bound: float | None = None
    """An upper bound on the standard deviation of a value's noise, from pair sums."""
    noise_limit: float | None = None
    """Without pair sums: the most noise that other evidence leaves room for."""
    lamp: np.ndarray | None = None
    """The slow course of the total light, 1 at the start, if pair sums show it."""
    stray: np.ndarray | None = None
    """What the light's change between the frames of one sum adds to each value, if they show it."""
    variances: np.ndarray | None = None
    """Of each value's noise, if they are known to differ. The solver weighs the values by them."""
    in_series: bool = False
    """A still shows the scene in the light of its start. A picture of a series shows the mean."""
    spans: bool = False
    """Whether the usable masks see every part of any picture."""
    spikes: int = 0
    """How many values were found to be spikes, and were mended or left out."""
    offset: float = 0.0
    """Stray light that has been taken off every value."""
    is_levelled: bool = False
    """Whether `stray` has been taken off."""
    gain: np.ndarray | float = 1.0
    """What the values have been divided by, to undo drift of the lamp."""


def robust_deviation(values: np.ndarray) -> float:
    """The standard deviation of zero-mean normal values, whatever a minority of others do."""
    return float(np.median(np.abs(values))) / 0.6745 if len(values) else 0.0


def running_median(values: np.ndarray, usable: np.ndarray, window: int) -> np.ndarray:
    """At every row, from the medians of consecutive stretches of `window` usable values."""
    rows = np.flatnonzero(usable)
    window = min(window, len(rows))
    starts = np.unique(np.append(np.arange(0, len(rows) - window, window), len(rows) - window))
    stretches = rows[starts[:, None] + np.arange(window)]
    ranked = np.sort(values[stretches], axis=1)  # several times quicker than np.median
    places = stretches.mean(axis=1)
    medians = (ranked[:, (window - 1) // 2] + ranked[:, window // 2]) / 2
    if len(starts) >= 3:
        # Carry the end slopes outward: a lamp that fades does so from the first reading.
        first = (medians[1] - medians[0]) / (places[1] - places[0]) * (1 + places[0])
        last = (medians[-1] - medians[-3]) / (places[-1] - places[-3]) * (len(values) - places[-1])
        medians = np.concatenate([[medians[0] - first], medians, [medians[-1] + last]])
        places = np.concatenate([[-1], places, [len(values)]])
    return np.interp(np.arange(len(values)), places, medians)
