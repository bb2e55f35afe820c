"""The lamp's slow drift, from the readings of a scene whose total light is constant."""

import numpy as np
from scipy.interpolate import BSpline
from scipy.sparse import csr_array

from camera.errors import CameraError
from camera.importing.matching import Matched

_FEWEST_LEVELS = 8
_LEVELS_PER_SEGMENT, _MOST_SEGMENTS = 16, 32  # of the spline
_STIFFNESSES = 10.0 ** np.arange(-5, 7)  # penalties on bending, against the weight of a segment
_COST_OF_FREEDOM = 3  # a little over Akaike's 2, which lets a spline follow noise
_ROUNDS = 6  # of reweighting
_CAUCHY_WIDTH = 3.5  # median absolute residuals: 95 % efficient under normal noise
_LEAST_SCATTER = 1e-6  # of the level, so that readings without noise have a finite weight
_MOST_COMPARED = 32  # pictures, of which every two are compared to find the offset
_MOST_STRAY = 0.5  # of the lamp's light on the detector, that may have missed the masks


def lamp_drift(matched: Matched, clipped: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The light in each frame, as a share of that in the first, and each channel's offset."""
    values = np.where(clipped[:, None], np.nan, matched.values)
    alive = np.isfinite(values).mean(axis=0) > 0.5
    values = values[:, alive]
    times, levels, octaves = _levels(matched, values)
    if not alive.any() or len(times) < _FEWEST_LEVELS:
        raise CameraError(
            "Too few readings are sound to follow the lamp. Leave out --steady-light."
        )
    segments = int(np.clip(len(times) // _LEVELS_PER_SEGMENT, 1, _MOST_SEGMENTS))
    knots = np.arange(-3, segments + 4) * len(values) / segments
    coefficients = _fit_spline(BSpline.design_matrix(times, knots, 3), levels, octaves)

    offsets = np.zeros(len(alive))
    if matched.patterns.starts_all_on:
        starts = np.arange(0, len(values) - 1, matched.frames_per_picture)
        level = BSpline(knots, coefficients, 3)(starts)
        offsets[alive] = _offsets(_dark_levels(matched, values, starts, level), level)
    light = BSpline(knots, coefficients.sum(axis=1), 3)(np.arange(len(values))) - offsets.sum()
    if light.min() <= 0:
        raise CameraError(
            "The readings' mean level is not above the dark level, so it does not show the lamp. "
            "Leave out --steady-light, or add --invert if they fall as the light rises."
        )
    return light / light[0], offsets


def _levels(matched: Matched, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The time, the mean reading and the octave of each sound pair, set of steps or single frame.

    Ordered masks move a single frame further from the mean level the coarser they are. The
    octave is that of the mask's sequency, and 0 where it does not matter.
    """
    patterns, size = matched.patterns, matched.frames_per_picture
    group = patterns.steps or size // patterns.count
    firsts = np.arange(group * patterns.starts_all_on, size - group + 1, group)
    pictures = range(-(-len(values) // size))
    starts = np.concatenate([picture * size + firsts for picture in pictures])
    octaves = np.zeros(len(starts), int)
    if group == 1 and patterns.sequencies is not None:
        each = (np.asarray(patterns.for_picture(k).sequencies)[firsts] for k in pictures)
        octaves = np.log2(np.prod(np.concatenate(list(each)) + 1.0, axis=1)).astype(int)
    taken = starts + group <= len(values)
    starts, octaves = starts[taken], octaves[taken]
    levels = values[starts[:, None] + np.arange(group)].mean(axis=1)
    sound = np.isfinite(levels).all(axis=1)
    return starts[sound] + (group - 1) / 2, levels[sound], octaves[sound]


def _fit_spline(basis: csr_array, levels: np.ndarray, octaves: np.ndarray) -> np.ndarray:
    """The coefficients, for each channel, of a robust penalised spline.

    The channels' sum gives the weights, and the stiffness by an information criterion.
    """
    total = levels.sum(axis=1)
    floor = _LEAST_SCATTER * (np.abs(total).mean() or 1)
    total = total - np.median(total)
    bends = np.diff(np.eye(basis.shape[1]), 2, axis=0)
    residuals = total
    for _ in range(_ROUNDS):
        scatter = np.maximum(_scatter(residuals, octaves), floor)
        weights = 1 / (scatter**2 + (residuals / _CAUCHY_WIDTH) ** 2)
        weighted = basis.T.multiply(weights).tocsr()
        gram, moments = (weighted @ basis).toarray(), weighted @ total
        penalty = gram.diagonal().mean() * bends.T @ bends
        inverses = np.linalg.inv(gram + _STIFFNESSES[:, None, None] * penalty)
        misfits = np.array([weights @ (total - basis @ fit) ** 2 for fit in inverses @ moments])
        freedoms = np.trace(inverses @ gram, axis1=1, axis2=2)
        criteria = len(total) * np.log(misfits + 1) + _COST_OF_FREEDOM * freedoms
        inverse = inverses[criteria.argmin()]
        residuals = total - basis @ (inverse @ moments)
    middle = np.median(levels, axis=0)
    return np.asarray(middle + inverse @ (weighted @ (levels - middle)))


def _scatter(residuals: np.ndarray, octaves: np.ndarray) -> np.ndarray:
    """The median size of the residuals in each one's octave, or in a finer one if that is more."""
    found, index = np.unique(octaves, return_inverse=True)
    sizes = [np.median(np.abs(residuals[octaves == octave])) for octave in found]
    return np.maximum.accumulate(sizes[::-1])[::-1][index]


def _dark_levels(
    matched: Matched, values: np.ndarray, starts: np.ndarray, level: np.ndarray
) -> np.ndarray:
    """(pictures, channels): what an all-off frame reads, or NaN if the all-on mask cannot tell."""
    patterns, lit = matched.patterns, 0.5
    if matched.scheme == "single" and not (patterns.generated or patterns.steps):
        lit += np.median(patterns.forward(np.ones(patterns.pixels))) / patterns.pixels / 2
    dark = (level - lit * values[starts]) / (1 - lit) if lit < 1 else level
    if matched.scheme == "pairs":
        dark = np.where(np.isfinite(values[starts + 1]), values[starts + 1], dark)
    return np.where(dark < level, dark, np.nan)


def _offsets(dark: np.ndarray, level: np.ndarray) -> np.ndarray:
    """The part of each channel's dark level that does not follow the lamp. 0 if it is unknown.

    Stray light from the lamp is the rest. A series shows its share, as the slope of the dark level
    against the mean level, which Siegel's repeated median finds in spite of a spike.
    """
    some = slice(None, None, -(-len(dark) // _MOST_COMPARED))
    dark, level = np.ma.masked_invalid(dark[some]), level[some]
    slopes = (dark - dark[:, None]) / (level - level[:, None])
    stray = np.ma.median(np.ma.median(slopes, axis=1), axis=0).filled(0).clip(0, _MOST_STRAY)
    return np.asarray(np.ma.median((dark - stray * level) / (1 - stray), axis=0).filled(0))
