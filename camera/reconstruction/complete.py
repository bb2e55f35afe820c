"""What a run with a mask for each pixel shows by plain inversion, before any prior has a say."""

import math
from dataclasses import replace

import numpy as np

from camera.measurements import Measurements
from camera.patterns import generator
from camera.reconstruction.problem import Problem, dot
from camera.reconstruction.projection import Projection

_STEPS = 100
_MOSTLY = 0.25  # of the picture's roughness


def inverted(problem: Problem, values: np.ndarray, tolerance: float = 1e-6) -> np.ndarray:
    """The shortest picture that explains these values on the active rows, as far as it is cheap."""
    return Projection(problem, tolerance=tolerance, most_steps=_STEPS)(problem.masked(values))


def checked_by_inversion(data: Measurements) -> Measurements:
    """Adds whether the masks span the picture, a limit on the noise, and the simplest baseline."""
    if data.usable.sum() < 0.9 * data.patterns.pixels:
        return data
    bare = Problem(replace(data, bends=None))
    data = replace(data, spans=_spans(bare))
    if data.direct and data.spans and not data.patterns.orthogonal:
        return _without_lattice(data, bare)
    if data.noise_bound is not None or data.direct:  # a scan's levels are its ADC's
        return data
    if data.wanders and data.spans:
        data = _simplest_baseline(data, bare)
    problem = Problem(data)
    if problem.blank:
        return data
    picture = inverted(problem, problem.values).reshape(problem.shape)
    limit = math.sqrt(most_noise(picture)) * problem.unit
    return replace(
        data, noise_limit=limit if data.noise_limit is None else min(limit, data.noise_limit)
    )


def _without_lattice(data: Measurements, bare: Problem) -> Measurements:
    """Under frames that light a few pixels each, stray light inverts to a lattice of dots.

    It is one unknown: the offset that leaves the smoothest picture, if that is far smoother.
    """

    def slopes(values: np.ndarray) -> np.ndarray:
        picture = inverted(bare, np.where(data.usable, values, 0) / bare.row_norm).reshape(
            bare.shape
        )
        return np.concatenate([np.diff(picture, axis=axis).ravel() for axis in (0, 1)])

    given, lattice = slopes(data.values), slopes(np.ones(len(data.values)))
    shared, energy = dot(given, lattice), dot(lattice, lattice)
    if energy < 1e-6 or shared**2 < _MOSTLY * energy * dot(given, given):
        return data
    return replace(data, values=data.values - shared / energy, offset=shared / energy)


def _spans(problem: Problem) -> bool:
    if problem.count < problem.pixels or problem.patterns.orthogonal:
        return problem.count >= problem.pixels
    picture = generator.signs(4, problem.pixels)
    lost = picture - inverted(problem, problem.forward(picture))
    return dot(lost, lost) < 0.5  # under half of one pixel


def _simplest_baseline(data: Measurements, bare: Problem) -> Measurements:
    """Each unknown of the baseline costs the picture a pixel or so.

    Under Hadamard masks an offset piles up in the corner, many times brighter than the scene. So
    if the picture keeps its range without an unknown, the readings do not need it.
    """

    def plain(trial: Measurements) -> np.ndarray:
        problem = Problem(trial)
        return problem.picture(inverted(problem, problem.values))

    free = plain(data)
    low, high = min(0.0, float(free.min())), float(free.max())

    def is_in_range(picture: np.ndarray) -> bool:
        slack = 0.05 * (high - low)
        return bool(low - slack <= picture.min() and picture.max() <= high + slack)

    steady = replace(data, tilts=False)
    if data.tilts and not is_in_range(plain(steady)):
        return data
    # With no offset the baseline is the scene's sum: T = Σ Φ⁺(y - T) = Σ Φ⁺y / (1 + Σ Φ⁺1).
    known = np.where(data.usable, data.values, 0)
    sums = [inverted(bare, v / bare.row_norm).sum() for v in (known, np.ones(len(known)))]
    total = sums[0] / (1 + sums[1] or math.inf)
    dark = replace(data, values=data.values - total, bends=None, wanders=False)
    picture = plain(dark)
    # That sum rests on a single reading, whose noise must not matter to one pixel.
    is_exact = most_noise(picture) * picture.size < (high - low) ** 2
    return dark if is_exact and is_in_range(picture) else steady


def most_noise(picture: np.ndarray) -> float:
    """The largest variance of white noise that the picture leaves room for.

    Noise fills every place, every frequency and every gap between grey levels. Scenes seldom fill
    all three.
    """
    from scipy.fft import dctn

    picture = picture.astype(np.float64)
    ranked = np.sort(picture, axis=None)[::16]
    if len(ranked) < 4:
        return float(picture.var())
    # The entropy power, from the spacings. Adding noise to a scene can only raise it.
    spacings = np.maximum(np.diff(ranked) * len(ranked), 1e-9 * np.ptp(ranked) + 1e-150)
    by_level = 1.3 * np.exp(2 * np.log(spacings).mean()) / (2 * np.pi * math.e)
    by_place = _quietest(np.diff(np.diff(picture, axis=0), axis=1) / 2) / 0.6
    by_frequency = _quietest(dctn(picture, norm="ortho")) / 0.7
    return float(min(by_level, by_place, by_frequency))


def _quietest(values: np.ndarray) -> float:
    """The mean square of the quietest tenth of 6x6 blocks: 0.6 to 0.7 of noise's variance."""
    down, across = (length // 6 for length in values.shape)
    if down * across < 4:
        return math.inf
    blocks = (values[: 6 * down, : 6 * across] ** 2).reshape(down, 6, across, 6).mean(axis=(1, 3))
    return float(np.quantile(blocks, 0.1))
