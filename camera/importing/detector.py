"""The last step of an import: the detector's saturation and polarity, and the lamp's noise."""

import numpy as np

from camera.errors import CameraError, warn
from camera.importing.frames import Frames
from camera.importing.matching import Matched
from camera.importing.options import Options
from camera.recording import Recording
from hardware.roles import saturated

# Readings pile up at the top level if it holds this many, and this many times as many as any other
# of the highest levels.
_SMALLEST_PILE, _PILE_RATIO, _HIGHEST_LEVELS = 8, 5, 20
_DIMMEST_LAMP = 0.05  # of its median, below which a reference counts as unlit
_OFFSET_REGULARISATION = 1e-6  # for each reading. A steady lamp cannot show an offset.


def find_clipped(
    matched: Matched, frames: Frames, earlier: Recording | None, options: Options
) -> np.ndarray:
    """For each frame. A recording knows its own, and differences do not show it."""
    values = matched.values
    clipped = np.zeros(len(values), bool)
    if options.full_scale is not None or (earlier is None and matched.scheme != "signed"):
        clipped = _at_ceiling(values, options.full_scale, options.invert, matched.patterns.local)
    if earlier is not None:
        kept = frames.places[: len(values)]
        clipped[: len(kept)] |= (earlier.clipped[kept] & (kept >= 0)).any(axis=1)
    return clipped


def as_light(matched: Matched, frames: Frames, invert: bool) -> np.ndarray:
    """The readings, rising with the light and as under a steady lamp."""
    values = _inverted(matched.values, matched.scheme) if invert else matched.values
    if frames.lamp is None:
        return values
    # Matching may have added the last mask's complement.
    lamp = np.pad(frames.lamp, ((0, 1), (0, 0)), "edge")[: len(values)]
    return _divided_by_lamp(values, lamp, matched.scheme)


def _at_ceiling(
    values: np.ndarray, full_scale: float | None, invert: bool, is_scan: bool
) -> np.ndarray:
    """For each row of (frames, channels). Without `full_scale`, a pile at the very end tells."""
    if full_scale is not None:
        clipped = saturated(values, full_scale, invert, float(np.nanmax(values))).any(axis=1)
        if clipped.all():
            raise CameraError(
                f"Every reading is beyond --full-scale {full_scale:g}. Give it in the file's units."
            )
        return np.asarray(clipped)
    light = -values if invert else values
    levels, counts = np.unique(light[np.isfinite(light)], return_counts=True)
    if len(levels) < _HIGHEST_LEVELS:
        return np.zeros(len(values), bool)
    if counts[-1] < max(_SMALLEST_PILE, _PILE_RATIO * counts[-_HIGHEST_LEVELS:-1].max()):
        return np.zeros(len(values), bool)
    top = float(-levels[-1] if invert else levels[-1])
    is_last_code = top > 0 and (top + 1).is_integer() and int(top + 1).bit_count() == 1
    if is_scan and not is_last_code:  # a white ground is such a pile too
        return np.zeros(len(values), bool)
    clipped = (light == levels[-1]).any(axis=1)
    warn(
        f"{clipped.sum():,} of {len(clipped):,} readings stand at exactly {top:g}, so they are "
        "left out as clipped. Dim the light next time. If they are sound, give a --full-scale "
        "beyond that."
    )
    return np.asarray(clipped)


def _inverted(values: np.ndarray, scheme: str) -> np.ndarray:
    """Rising with the light, from the darkest reading."""
    return -values if scheme == "signed" else np.ma.masked_invalid(values).max(axis=0).data - values


def _divided_by_lamp(values: np.ndarray, lamp: np.ndarray, scheme: str) -> np.ndarray:
    """(frames, channels), as under a steady lamp. `lamp` has one column, or one for each.

    An offset a does not follow the lamp L. Pair sums show it, as the slope of r/L against 1/L.
    """
    power = lamp / (np.nanmedian(lamp) or np.nan) if np.isfinite(lamp).any() else lamp
    is_lit = power > _DIMMEST_LAMP
    if is_lit.mean() < 0.5:
        raise CameraError("The --reference column is mostly blank or zero. Choose the lamp's.")
    inverse = np.where(is_lit, 1 / np.maximum(power, _DIMMEST_LAMP), np.nan)
    if scheme != "pairs":
        return values * inverse
    even = len(values) // 2 * 2
    sums, steps = (
        np.diff(each[0:even:2] + each[1:even:2], axis=0) for each in (values * inverse, inverse)
    )
    known = np.isfinite(sums).all(axis=1)
    spread = np.sum(steps[known] ** 2, 0) + _OFFSET_REGULARISATION * even
    offset = np.sum(steps[known] * sums[known], 0) / spread
    return (values - offset) * inverse + offset
