"""The fifth step of an import: the detector's saturation and polarity, and the lamp's course."""

from dataclasses import replace

import numpy as np

from camera.errors import CameraError, warn
from camera.importing.frames import Frames
from camera.importing.matching import Matched
from camera.importing.options import Options
from camera.importing.parts import Part
from camera.recording import Recording
from camera.recording.storage import Chunk
from hardware.roles import saturated

# Readings pile up at the top level if it holds this many, and this many times as many as any other
# of the highest levels.
_SMALLEST_PILE, _PILE_RATIO, _HIGHEST_LEVELS = 8, 5, 20
_DIMMEST_LAMP = 0.05  # of its median, below which a reference counts as unlit
_OFFSET_REGULARISATION = 1e-6  # for each reading. A steady lamp cannot show an offset.


def find_clipped(
    matched: Matched, frames: Frames, part: Part, earlier: Recording | None, options: Options
) -> np.ndarray:
    """For each frame. A recording knows its own, and differences do not show it."""
    values = matched.values
    clipped = np.zeros(len(values), bool)
    shows_it = options.full_scale is not None or (earlier is None and matched.scheme != "signed")
    if frames.clipped is None and shows_it:
        falls = np.zeros(values.shape, bool)
        falls[part.frames, part.channels] = options.invert
        for invert in False, True:
            alike = np.where(falls == invert, values, np.nan)
            if np.isfinite(alike).any():
                clipped |= _at_ceiling(alike, options.full_scale, invert, matched.patterns.local)
    kept = frames.places[: len(values)]
    for known in frames.clipped, None if earlier is None else earlier.clipped:
        if known is not None:
            clipped[: len(kept)] |= (known[kept] & (kept >= 0)).any(axis=1)
    return clipped


def clipped_rows(values: np.ndarray, options: Options) -> np.ndarray:
    """For each row of raw readings that are about to be combined. Its extremes tell."""
    ends = np.column_stack([np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)])
    if options.full_scale is None:
        ends = ends[:, :1] if options.invert else ends[:, 1:]
    return _at_ceiling(ends, options.full_scale, options.invert, options.patterns == "raster")


def as_light(
    matched: Matched, frames: Frames, probes: list[Chunk], part: Part, options: Options
) -> tuple[Matched, list[Chunk]]:
    """The readings and the probes, rising with the light and divided by any reference."""
    values = matched.values
    if options.invert:
        values, probes = _inverted(matched, probes, part, frames.is_complex)
    if frames.lamp is not None:
        # Matching may have added frames that have no reading.
        lacking = max(0, len(values) - len(frames.lamp))
        lamp = np.pad(frames.lamp, ((0, lacking), (0, 0)), "edge")[: len(values)]
        values = divided_by_reference(values, lamp, matched.scheme)
    return replace(matched, values=values), probes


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


def _start_of(probes: Chunk, matched: Matched) -> int:
    """The first frame of their picture, just before which they were shown."""
    return probes.first_frame * matched.frames_per_picture if matched.repeats > 1 else 0


def _inverted(
    matched: Matched, probes: list[Chunk], part: Part, is_complex: bool
) -> tuple[np.ndarray, list[Chunk]]:
    """The part rising with the light, from its darkest reading."""
    own = matched.values[part.frames, part.channels]
    has_sign = is_complex or matched.scheme == "signed"
    top = 0 if has_sign else np.ma.masked_invalid(own).max(axis=0).filled(0)

    def turned(values: np.ndarray, frames: slice = slice(None)) -> np.ndarray:
        values = values.astype(float)
        values[frames, part.channels] = top - values[frames, part.channels]
        return values

    return turned(matched.values, part.frames), [
        chunk._replace(readings=turned(chunk.readings))
        if part.frames.start <= _start_of(chunk, matched) < part.frames.stop
        else chunk
        for chunk in probes
    ]


def without_drift(
    matched: Matched, probes: list[Chunk], clipped: np.ndarray
) -> tuple[Matched, list[Chunk]]:
    from camera.importing.drift import lamp_drift

    if matched.scheme == "signed" or matched.patterns.local:
        kind = "Differences do" if matched.scheme == "signed" else "A scan does"
        raise CameraError(f"{kind} not show the scene's total light. Leave out --steady-light.")
    power, offset = lamp_drift(matched, clipped)
    inverse = _inverse_power(power[:, None])
    gains = (inverse[min(_start_of(chunk, matched), len(power) - 1)] for chunk in probes)
    return replace(matched, values=_scaled(matched.values, inverse, offset)), [
        chunk._replace(readings=_scaled(chunk.readings, gain, offset))
        for chunk, gain in zip(probes, gains, strict=True)
    ]


def _inverse_power(power: np.ndarray) -> np.ndarray:
    """NaN where the lamp is unlit."""
    return np.where(power > _DIMMEST_LAMP, 1 / np.maximum(power, _DIMMEST_LAMP), np.nan)


def _scaled(values: np.ndarray, gain: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """The detector's offset does not follow the lamp."""
    return np.asarray((values - offset) * gain + offset)


def divided_by_reference(values: np.ndarray, lamp: np.ndarray, scheme: str) -> np.ndarray:
    """(frames, channels), as under a steady lamp. `lamp` has one column, or one for each.

    An offset a does not follow the lamp L. Pair sums show it, as the slope of r/L against 1/L.
    """
    power = lamp / (np.nanmedian(lamp) or np.nan) if np.isfinite(lamp).any() else lamp
    inverse = _inverse_power(power)
    if np.isfinite(inverse).mean() < 0.5:
        raise CameraError("The --reference column is mostly blank or zero. Choose the lamp's.")
    if scheme != "pairs":
        return values * inverse
    even = len(values) // 2 * 2
    sums, steps = (
        np.diff(each[0:even:2] + each[1:even:2], axis=0) for each in (values * inverse, inverse)
    )
    known = np.isfinite(sums).all(axis=1)
    spread = np.sum(steps[known] ** 2, 0) + _OFFSET_REGULARISATION * even
    offset = np.sum(steps[known] * sums[known], 0) / spread
    return _scaled(values, inverse, offset)
