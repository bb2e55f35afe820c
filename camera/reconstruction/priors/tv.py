"""The `tv` method: isotropic total variation, the sum over pixels of the gradient's length."""

import numpy as np

from camera.base.compiled import in_parallel, kernel
from camera.reconstruction import loop
from camera.reconstruction.method import Options, Schedule, Solution
from camera.reconstruction.problem import Problem

STRENGTH = 0.5  # λ = STRENGTH · σ
INNER_STEPS = 4
SCHEDULE = Schedule(factor=0.93, usual=0.01, momentum=0.9, finishing_steps=10)


def solve_tv(problem: Problem, _: Solution, options: Options) -> Solution:
    return loop.solve(problem, TotalVariationPrior, SCHEDULE, options)


class TotalVariationPrior:
    """The mean of the step on the picture and on its mirror image, one on each core.

    Forward differences blur edges along one diagonal more than along the other.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        self._plain, self._mirrored = TotalVariationStep(shape), TotalVariationStep(shape)

    def __call__(self, picture: np.ndarray, sigma: float) -> np.ndarray:
        mirrored, plain = in_parallel(
            [
                lambda: self._mirrored(np.ascontiguousarray(picture[:, ::-1]), sigma)[:, ::-1],
                lambda: self._plain(picture, sigma),
            ]
        )
        plain += mirrored
        plain *= 0.5
        return plain


class TotalVariationStep:
    """argmin ½‖x - picture‖² + λ TV(x), which is picture + λ div p for a field with |p| ≤ 1.

    Each call takes a few projected gradient steps on p, from where the last call left it.
    """

    def __init__(self, shape: tuple[int, int], steps: int = INNER_STEPS) -> None:
        self._steps = steps
        # A row and a column of zeros stand before the field, so the divergence needs no branch.
        self._down, self._across = np.zeros((2, shape[0] + 1, shape[1] + 1), np.float32)
        self._slope = np.zeros(shape[1], np.float32)  # Its last stays 0: nothing lies beyond.

    def __call__(self, picture: np.ndarray, sigma: float) -> np.ndarray:
        result, strength = np.empty_like(picture), np.float32(STRENGTH * sigma)
        _denoise(picture, strength, self._down, self._across, self._steps, self._slope, result)
        return result


@kernel
def _denoise(
    picture: np.ndarray,
    strength: np.float32,
    down: np.ndarray,
    across: np.ndarray,
    steps: int,
    slope: np.ndarray,
    result: np.ndarray,
) -> None:
    """Each step follows a row behind the one before, so that its rows are still in the cache."""
    height, width = picture.shape
    rate = np.float32(0.24) / strength  # the steps are stable below 1/4
    for front in range(height + steps):
        for step in range(max(0, front - height + 1), min(front, steps) + 1):
            new = front - step
            for x in range(width):
                outflow = down[new + 1, x + 1] - down[new, x + 1] + across[new + 1, x + 1]
                result[new, x] = picture[new, x] + strength * (outflow - across[new + 1, x])
            if step == steps:
                break
            for y in range(max(0, new - 1), height if new == height - 1 else new):
                row, below = result[y], result[y + 1 if y + 1 < height else y]
                for x in range(width - 1):
                    slope[x] = row[x + 1] - row[x]
                for x in range(width):
                    a = down[y + 1, x + 1] + rate * (below[x] - row[x])
                    b = across[y + 1, x + 1] + rate * slope[x]
                    square = a * a + b * b
                    shrink = np.float32(1) / np.sqrt(square if square > 1 else np.float32(1))
                    down[y + 1, x + 1], across[y + 1, x + 1] = a * shrink, b * shrink
