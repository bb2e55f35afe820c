"""What the detector did to imported readings: saturation, polarity, and the lamp's own noise."""

import numpy as np

from camera.errors import CameraError, warn
from hardware.roles import saturated


def clipped_readings(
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
    if len(levels) < 20 or counts[-1] < max(8, 5 * counts[-20:-1].max()):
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


def inverted(values: np.ndarray, scheme: str) -> np.ndarray:
    """Rising with the light, from the darkest reading."""
    return -values if scheme == "signed" else np.ma.masked_invalid(values).max(axis=0).data - values


def divided_by_lamp(values: np.ndarray, lamp: np.ndarray, scheme: str) -> np.ndarray:
    """(frames, channels), as under a steady lamp. `lamp` has one column, or one for each.

    An offset a does not follow the lamp L. Pair sums show it, as the slope of r/L against 1/L.
    """
    power = lamp / (np.nanmedian(lamp) or np.nan) if np.isfinite(lamp).any() else lamp
    is_lit = power > 0.05
    if is_lit.mean() < 0.5:
        raise CameraError("The --reference column is mostly blank or zero. Choose the lamp's.")
    inverse = np.where(is_lit, 1 / np.maximum(power, 0.05), np.nan)
    if scheme != "pairs":
        return values * inverse
    even = len(values) // 2 * 2
    sums, steps = (
        np.diff(each[0:even:2] + each[1:even:2], axis=0) for each in (values * inverse, inverse)
    )
    known = np.isfinite(sums).all(axis=1)
    offset = np.sum(steps[known] * sums[known], 0) / (np.sum(steps[known] ** 2, 0) + 1e-6 * even)
    return (values - offset) * inverse + offset
