"""The wavelet prior for several channels at once.

The channels of a scene have their edges in the same places, and along one edge they change in the
same proportions. So each vector c of the channels' detail coefficients loses

    t (E + 0.1 t I)⁻¹ c,    E = 0.4 c cᵀ + 0.6 · (the mean of c cᵀ over its 3x3 neighbourhood),

cut to the length of c if it is longer. This is the default prior with a matrix for its energy, and
t = T σ² is that prior's threshold.
"""

from functools import partial

import numpy as np

from camera.base.compiled import in_parallel, kernel
from camera.reconstruction import loop
from camera.reconstruction.method import Options, Schedule, Solution
from camera.reconstruction.priors import wavelet
from camera.reconstruction.priors.tv import TotalVariationStep
from camera.reconstruction.priors.wavelet import DIAGONAL, LEVELS, WAVELETS, Taps, U
from camera.reconstruction.problem import Problem

RIDGE = 0.1
VARIATION = 0.12  # the level of the total variation that comes first, as a share of σ
_BLOCK = 256  # coefficients whose matrices are solved together, within the fastest cache
SCHEDULE = Schedule(first=1.2, usual=0.07, finishing_steps=10)


def solve_components(stack: Problem) -> Solution:
    shape = len(stack.parts), *stack.patterns.shape
    return loop.solve(stack, lambda _: SharedEdgesPrior(shape), SCHEDULE, Options())


class SharedEdgesPrior:
    """A denoiser for pictures of (channels, height, width)."""

    def __init__(self, shape: tuple[int, int, int]) -> None:
        self._shape = shape
        self._shrinkers = [VectorShrinker(name, shape) for name in WAVELETS]
        self._flatten = [TotalVariationStep(shape[1:], steps=1) for _ in range(shape[0])]

    def __call__(self, pictures: np.ndarray, sigma: float) -> np.ndarray:
        steps = zip(self._flatten, pictures.reshape(self._shape), strict=True)
        pictures = np.stack([step(picture, VARIATION * sigma) for step, picture in steps])
        thresholds = wavelet.thresholds_at(sigma)
        first, second = in_parallel(
            [partial(shrinker.removed, pictures, thresholds) for shrinker in self._shrinkers]
        )
        first += second
        first *= 0.5
        return pictures - first


class VectorShrinker:
    """The shrinkage in one wavelet, with the interface of `wavelet.Shrinker`."""

    def __init__(self, name: str, shape: tuple[int, int, int]) -> None:
        self._filters = wavelet.frame_filters(name)
        channels, height, width = shape
        self._kept = np.empty((LEVELS, 3, channels * height * width), np.float32)
        self._spare = np.empty_like(self._kept[0])
        self._padded = np.empty((channels, (height + 2) * width + 2 * _BLOCK), np.float32)

    def removed(self, pictures: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
        channels, height, width = pictures.shape
        half, lying, diagonal = self._spare
        coarse, passes = pictures.ravel(), []
        for level, threshold in enumerate(wavelet.for_frame(thresholds)):
            down = height * width, (1 << level) % height * width, *self._filters
            across = width, (1 << level) % width, *self._filters
            source, (coarse, upright, high_half) = coarse, self._kept[level]
            _split(source, *down, half, high_half)
            _split(half, *across, coarse, upright)
            _split(high_half, *across, lying, diagonal)
            for band, factor in ((upright, 1), (lying, 1), (diagonal, DIAGONAL)):
                _shrink(band.reshape(channels, -1), width, factor * threshold, self._padded)
            _merge(lying, diagonal, *across, high_half)
            passes.append((upright, high_half, down, across))

        coarse[:] = 0  # the coarse band loses nothing
        for upright, high_half, down, across in reversed(passes):
            _merge(coarse, upright, *across, half)
            _merge(half, high_half, *down, coarse)
        return coarse.reshape(pictures.shape)


@kernel
def _wrap(source: np.ndarray, start: int, length: int, lead: int, line: np.ndarray) -> None:
    """Fill `line` with a periodic stretch of `source`, beginning `lead` places before it."""
    for x in range(U(length)):
        line[U(lead) + x] = source[U(start) + x]
    for x in range(lead - 1, -1, -1):
        line[U(x)] = line[U(x + length)]
    for x in range(U(lead + length), U(len(line))):
        line[x] = line[x - U(length)]


@kernel
def _split(
    source: np.ndarray,
    length: int,
    step: int,
    low: Taps,
    high: Taps,
    lows: np.ndarray,
    highs: np.ndarray,
) -> None:
    """Low- and high-pass each periodic stretch of `length` values, with the taps `step` apart."""
    line = np.empty(length + (len(low) - 1) * step, np.float32)
    for start in range(0, len(source), length):
        _wrap(source, start, length, 0, line)
        for x in range(U(length)):
            a = b = np.float32(0)
            for k in range(len(low)):
                a += low[k] * line[x + U(k * step)]
                b += high[k] * line[x + U(k * step)]
            lows[U(start) + x], highs[U(start) + x] = a, b


@kernel
def _merge(
    lows: np.ndarray,
    highs: np.ndarray,
    length: int,
    step: int,
    low: Taps,
    high: Taps,
    target: np.ndarray,
) -> None:
    """The adjoint of `_split`."""
    reach = (len(low) - 1) * step
    low_line, high_line = np.empty(length + reach, np.float32), np.empty(length + reach, np.float32)
    for start in range(0, len(target), length):
        _wrap(lows, start, length, reach, low_line)
        _wrap(highs, start, length, reach, high_line)
        for x in range(U(length)):
            total = np.float32(0)
            for k in range(len(low)):
                at = x + U(reach - k * step)
                total += low[k] * low_line[at] + high[k] * high_line[at]
            target[U(start) + x] = total


@kernel
def _shrink(band: np.ndarray, width: int, threshold: float, padded: np.ndarray) -> None:
    """Replace the coefficients, (channels, pixels), with what they lose.

    Rows lie end to end, so the neighbourhood at a row's end runs on into the next row.
    """
    count, pixels = band.shape
    row, one, two, size = U(width), U(1), U(2), U(_BLOCK)
    for i in range(count):
        _wrap(band[i], 0, pixels, width + 1, padded[i])
    columns = np.empty(_BLOCK + 16, np.float32)
    energy = np.empty((count, count, _BLOCK), np.float32)
    lost = np.empty((count, _BLOCK), np.float32)
    room, length = np.empty(_BLOCK, np.float32), np.empty(_BLOCK, np.float32)
    own, around = np.float32(0.4 / threshold), np.float32(0.6 / 9 / threshold)

    for start in range(0, pixels, _BLOCK):
        above = U(start)
        centre = above + row + one
        for i in range(count):
            for j in range(i + 1):
                for x in range(size + U(16)):
                    at = above + x
                    columns[x] = (
                        padded[i, at] * padded[j, at]
                        + padded[i, at + row] * padded[j, at + row]
                        + padded[i, at + two * row] * padded[j, at + two * row]
                    )
                for x in range(size):
                    near = columns[x] + columns[x + one] + columns[x + two]
                    here = padded[i, centre + x] * padded[j, centre + x]
                    energy[i, j, x] = own * here + around * near
            for x in range(size):
                # The second term stays above rounding where one channel copies another.
                energy[i, i, x] = np.float32(RIDGE) + np.float32(1.0001) * energy[i, i, x]
                lost[i, x] = padded[i, centre + x]
        _solve(energy, lost)

        room[:], length[:] = 1e-30, 0
        for i in range(count):
            for x in range(size):
                room[x] += padded[i, centre + x] * padded[i, centre + x]
                length[x] += lost[i, x] * lost[i, x]
        for x in range(size):
            room[x] = np.sqrt(room[x] / (length[x] if length[x] > room[x] else room[x]))
        for i in range(count):
            for x in range(U(min(_BLOCK, pixels - start))):
                band[i, above + x] = lost[i, x] * room[x]


@kernel
def _solve(matrix: np.ndarray, vector: np.ndarray) -> None:
    """matrix⁻¹ vector in place, for each x on the last axis, by LDLᵀ of the lower triangle."""
    count, size = len(vector), U(_BLOCK)
    factor = np.empty(_BLOCK, np.float32)
    for k in range(count):
        for x in range(size):
            matrix[k, k, x] = np.float32(1) / matrix[k, k, x]
        for i in range(k + 1, count):
            for x in range(size):
                factor[x] = matrix[i, k, x] * matrix[k, k, x]
                vector[i, x] -= factor[x] * vector[k, x]
            for j in range(k + 1, i + 1):
                for x in range(size):
                    matrix[i, j, x] -= factor[x] * matrix[j, k, x]
    for k in range(count - 1, -1, -1):
        for x in range(size):
            factor[x] = vector[k, x]
        for i in range(k + 1, count):
            for x in range(size):
                factor[x] -= matrix[i, k, x] * vector[i, x]
        for x in range(size):
            vector[k, x] = factor[x] * matrix[k, k, x]
