"""Whether any scene could have given the measurements. Light is never below zero.

This is evidence that a scene cannot forge, under masks of any kind: a grating's large values and a
gradient's trend come from light, and a spike's or a wandering baseline's do not.
"""

import numpy as np

from camera.patterns import generator
from camera.reconstruction.problem import Problem, dot

_STEPS = 60
_NEWTON_STEPS = 20
_CONSERVED = 1e-3  # of the mean
_LEEWAY = 0.25  # of the mean brightness, which often rests on a single reading


def misfit_of_light(problem: Problem) -> float:
    """min ‖Φ x - y‖² over pictures x ≥ 0, in detector units, by FISTA."""
    floor = np.float32(-(1 + _LEEWAY) * problem.level / problem.scale)
    values, rate = problem.values.astype(np.float32), np.float32(1 / _gain(problem))
    picture = ahead = np.zeros(problem.pixels, np.float32)
    whole = dot(values, values)
    for step in range(_STEPS):
        left = problem.masked(values - problem.forward(ahead))
        picture, last = np.maximum(ahead + rate * problem.adjoint(left), floor), picture
        if dot(left, left) < 1e-6 * whole:
            break
        ahead = picture + np.float32(step / (step + 3)) * (picture - last)
    left = problem.masked(values - problem.forward(picture))
    return dot(left, left) * problem.unit**2


def _gain(problem: Problem) -> float:
    """‖A‖², by the power method."""
    if problem.patterns.orthogonal:
        return 1.0
    if problem.patterns.population < np.inf:  # part of an orthogonal matrix of this order
        return problem.patterns.population / problem.pixels
    picture, gain = generator.signs(5, problem.pixels) + 0.1, 1.0
    for _ in range(12):
        picture = problem.adjoint(problem.masked(problem.forward(picture / gain)))
        gain = dot(picture, picture) ** 0.5 or 1.0
    return 1.1 * gain


def conserve_light(image: np.ndarray, means: np.ndarray, is_light: np.ndarray) -> None:
    """Move each channel that `is_light` to the nearest picture x ≥ 0 with the measured mean.

    Cutting noise off at zero adds light. This takes one level off all pixels before the cut, which
    Newton's method finds. `image` is (height, width, channels), and is changed in place.
    """
    pixels = image.reshape(-1, len(means))
    is_over = np.ones(len(pixels), np.float32) @ pixels > len(pixels) * means * (1 + _CONSERVED)
    for channel in np.flatnonzero(is_light & (is_over | (pixels.min(axis=0) < 0))):
        picture, mean = np.ascontiguousarray(image[..., channel]), max(0.0, means[channel])
        level = 0.0
        for _ in range(_NEWTON_STEPS):
            light = np.maximum(picture - np.float32(level), 0)
            excess = float(light.mean(dtype=np.float64)) - mean
            if excess <= _CONSERVED * mean:
                break
            level += excess * light.size / np.count_nonzero(light)
        image[..., channel] = light
