"""The wavelet prior for a video: a cosine transform along time, then the shrinkage of each band.

What stands still falls into one band, where every picture's masks add to it. What moves is left in
the others, which are sparse. The blocks of pictures start at another place at every step.
"""

from functools import cache, partial

import numpy as np

from camera.base.compiled import in_parallel, kernel
from camera.reconstruction import loop
from camera.reconstruction.method import Options, Schedule, Solution
from camera.reconstruction.priors.wavelet import WAVELETS, Shrinker, thresholds_at
from camera.reconstruction.problem import Problem

BLOCK = 8  # pictures
SHRINKAGE = 1.4  # times what the wavelet removes, as in the prior for one picture
SCHEDULE = Schedule(first=0.7, factor=0.9, momentum=0.82, finishing_steps=8)


def solve_video(stack: Problem, options: Options) -> Solution:
    shape = len(stack.parts), *stack.patterns.shape
    return loop.solve(stack, lambda _: TemporalPrior(shape), SCHEDULE, options)


class TemporalPrior:
    """A denoiser for (pictures, height, width)."""

    def __init__(self, shape: tuple[int, int, int]) -> None:
        self._shape, self._turn = shape, 0
        self._shrinkers = [[Shrinker(name, shape[1:]) for name in WAVELETS] for _ in range(2)]

    def __call__(self, stacked: np.ndarray, sigma: float) -> np.ndarray:
        pictures, length = stacked.reshape(self._shape), self._shape[0]
        self._turn += 1
        edges = sorted({0, length, *range(3 * self._turn % BLOCK, length, BLOCK)})
        blocks = [slice(a, b) for a, b in zip(edges, edges[1:], strict=False)]
        if length <= BLOCK and self._turn % 4 < 2:
            blocks = [slice(0, length)]
        result = pictures.copy()
        halves = blocks[::2], blocks[1::2]  # for two threads, each with work arrays of its own
        work = partial(self._denoise, sigma, result)
        in_parallel([partial(work, *each) for each in zip(halves, self._shrinkers, strict=True)])
        return result

    def _denoise(
        self,
        sigma: float,
        result: np.ndarray,
        blocks: list[slice],
        shrinkers: list[Shrinker],
    ) -> None:
        thresholds = thresholds_at(sigma)
        for block in blocks:
            flat = result[block].reshape(block.stop - block.start, -1)
            cosines, bands = _cosines(len(flat)), np.zeros_like(flat)
            _add_mixtures(cosines, flat, bands)
            for index, band in enumerate(bands):
                shrinker = shrinkers[(self._turn + index) % 2]
                band[:] = shrinker.removed(band.reshape(self._shape[1:]), thresholds).ravel()
            _add_mixtures(np.ascontiguousarray(-SHRINKAGE * cosines.T), bands, flat)


@cache
def _cosines(length: int) -> np.ndarray:
    """The orthonormal DCT-II."""
    matrix = np.cos(np.pi * np.outer(np.arange(length), np.arange(length) + 0.5) / length)
    return (matrix / np.linalg.norm(matrix, axis=1, keepdims=True)).astype(np.float32)


@kernel
def _add_mixtures(matrix: np.ndarray, rows: np.ndarray, totals: np.ndarray) -> None:
    """totals += matrix @ rows, without BLAS's threads."""
    for i in range(len(totals)):
        for j in range(len(rows)):
            factor = matrix[i, j]
            for k in range(rows.shape[1]):
                totals[i, k] += factor * rows[j, k]
