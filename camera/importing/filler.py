"""Notices the value, such as 0, with which other software filled the frames that it never took.

An exact simulation of a black ground has long stretches of one value too, and so have photon
counts in dim light. So this only warns, and only where the scene can hardly have made them.
"""

import numpy as np

from camera.errors import warn
from camera.importing.matching import Matched
from camera.patterns import Patterns, StoredPatterns

_SHORTEST_STRETCH = 8  # readings
_LEAST_SHARE = 0.1  # of the readings, in such stretches
_FEWEST_OTHERS = 16
_SMALL_COUNT = 10  # steps of the detector's scale, within which chance makes stretches
# Of readings that lie above both neighbours or below both. White noise has 2/3, the rows of a
# photograph about 0.4, and a smooth scene next to none.
_NOISY_TURNS = 0.55
_EACH_SIDE = 0.05  # of the other readings, for them to lie on both sides of the value
_FAR = 5  # deviations of the other readings


def warn_of_filler(matched: Matched, clipped: np.ndarray) -> None:
    values = matched.values
    is_known = np.isfinite(values).all(axis=1) & ~clipped
    levels = np.where(is_known & (values == values[:, :1]).all(axis=1), values[:, 0], np.nan)
    starts = np.flatnonzero(np.append(True, levels[1:] != levels[:-1]))
    lengths = np.diff(starts, append=len(levels))
    value = levels[starts[lengths.argmax()]] + 0.0  # never -0
    is_stretch = (levels[starts] == value) & (lengths >= _SHORTEST_STRETCH)
    starts, lengths = starts[is_stretch], lengths[is_stretch]
    others = values[is_known & (levels != value)].mean(axis=1) - value
    if lengths.sum() < _LEAST_SHARE * len(values) or not _are_analogue(others):
        return
    is_end = len(starts) == 1 and starts[0] + lengths[0] == len(values)
    if matched.repeats > 1:  # Its scene may go dark for some pictures.
        is_filler = is_end and starts[0] % matched.frames_per_picture > 0
    elif matched.patterns.local:
        # A scan that stopped early may have been saved by columns, so that its lines end alike.
        lines_end_alike = starts[0] > 0 and levels[-1] == value and len(set(lengths[:-1])) <= 2
        is_cut = is_end or (lines_end_alike and (others % 1).any())
        is_filler = _turns(others) > _NOISY_TURNS and (is_cut or _surround_zero(others))
    else:
        is_filler = is_end or _rule_out_stretches(matched.patterns, others)
    if is_filler:
        warn(
            f"{lengths.sum():,} of {len(values):,} readings are exactly {value:.10g}, in long "
            f"stretches from reading {starts[0] + 1:,}. If those frames were never measured, as "
            f"when a run is stopped early, give --missing {value:.10g}."
        )


def _are_analogue(others: np.ndarray) -> bool:
    """Whether they have many levels, unlike small counts or a scene of a few greys."""
    levels = np.unique(others)
    if len(levels) < _FEWEST_OTHERS:
        return False
    return bool(np.median(np.abs(others)) > _SMALL_COUNT * np.diff(levels).min())


def _turns(others: np.ndarray) -> float:
    slopes = np.sign(np.diff(others))
    return float(np.mean(slopes[1:] * slopes[:-1] < 0))


def _surround_zero(others: np.ndarray) -> bool:
    """A black ground lies below all other readings, unless it has noise of its own."""
    return bool(_EACH_SIDE < np.mean(others < 0) < 1 - _EACH_SIDE)


def _rule_out_stretches(patterns: Patterns, others: np.ndarray) -> bool:
    """A plain scene gives stretches under ordered masks, but only amid their other readings."""
    if patterns.noise_like:
        return True
    if isinstance(patterns, StoredPatterns):  # They may light only the black ground.
        return False
    low, middle, high = np.quantile(others, [0.16, 0.5, 0.84])
    return bool(abs(middle) > _FAR * (high - low) / 2)
