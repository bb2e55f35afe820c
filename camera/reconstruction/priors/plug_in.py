"""A user's own denoiser as the prior."""

import numpy as np

from camera.errors import CameraError
from camera.reconstruction import loop
from camera.reconstruction.method import Denoiser, Options, Schedule, Solution
from camera.reconstruction.problem import Problem

SCHEDULE = Schedule(factor=0.92, momentum=0.7)


def solve_with_denoiser(
    denoise: Denoiser, problem: Problem, start: Solution, options: Options
) -> Solution:
    """Denoisers are made for pictures in 0..1, so the wavelet picture's range is mapped to that."""
    low = float(start.picture.min())
    span = float(start.picture.max()) - low or 1.0

    def in_our_units(picture: np.ndarray, sigma: float) -> np.ndarray:
        answer = np.asarray(denoise((picture - low) / span, sigma / span), np.float32)
        if answer.shape != picture.shape or not np.isfinite(answer).all():
            raise CameraError(f"The denoiser must return finite values of shape {picture.shape}.")
        return np.ascontiguousarray(low + span * answer)

    return loop.solve(problem, lambda shape: in_our_units, SCHEDULE, options)
