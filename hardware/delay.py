"""Measures how long a screen takes to show a frame, from steps between black and white."""

import time

import numpy as np

from hardware.devices import Detector, Modulator
from hardware.rig import RigError

LONGEST_DELAY = 1.0  # seconds

_STEPS = 6
_LEVEL_READINGS = 8
_STEADY_READINGS = 3
_TOLERANCE = 0.01  # of the step
_REFRESH = 1 / 60  # seconds: a frame may just miss a refresh that all the trial steps caught


def measure_delay(modulator: Modulator, detector: Detector, shape: tuple[int, int]) -> float:
    """Seconds to wait after `show`: the slowest of several steps, with a margin.

    The two levels are taken first, after a long wait. A slow screen then cannot pass off the
    frame before as the one just shown. Every channel that sees the step has to settle.
    """
    frames = np.zeros(shape, bool), np.ones(shape, bool)
    levels, noise = [], np.zeros(detector.channels)
    for frame in frames:
        modulator.show(frame)
        modulator.keep_showing(LONGEST_DELAY)
        values = [_read(detector) for _ in range(_LEVEL_READINGS)]
        levels.append(np.mean(values, axis=0))
        noise = np.maximum(noise, np.std(values, axis=0, ddof=1))
    step = abs(levels[1] - levels[0])
    sees_step = step > 10 * noise
    if not sees_step.any():
        best = np.argmax(step)
        what = "the detector" if detector.channels == 1 else f"even channel {best + 1}"
        raise RigError(
            f"Cannot measure the screen's delay: {what} reads {levels[0][best]:.6g} for black and "
            f"{levels[1][best]:.6g} for white, with noise of {noise[best]:.2g}. Check that the "
            "frames light the scene and that the detector faces it, or give delay_ms."
        )
    # Among many channels, one or another would always stray by 4 times its estimated noise.
    sigmas = 4 + np.log2(sees_step.sum())
    tolerance = np.where(sees_step, np.maximum(_TOLERANCE * step, sigmas * noise), np.inf)
    slowest = 0.0
    for index in range(_STEPS):
        modulator.show(frames[index % 2])
        slowest = max(slowest, _time_to_reach(modulator, detector, levels[index % 2], tolerance))
    return 1.2 * slowest + _REFRESH


def _time_to_reach(
    modulator: Modulator, detector: Detector, level: np.ndarray, tolerance: np.ndarray
) -> float:
    """Seconds from now to the start of the first of several readings in a row at the level."""
    shown = time.perf_counter()
    steady: list[float] = []
    while len(steady) < _STEADY_READINGS:
        modulator.keep_showing(0)
        begun = time.perf_counter() - shown
        if np.all((abs(_read(detector) - level) <= tolerance) | np.isinf(tolerance)):
            steady.append(begun)
        elif begun > 2 * LONGEST_DELAY:
            raise RigError(
                "Cannot measure the screen's delay: the light does not return to the same level. "
                "Turn off dynamic contrast, let the lamp warm up, or give delay_ms."
            )
        else:
            steady.clear()
    return steady[0]


def _read(detector: Detector) -> np.ndarray:
    return detector.read().values.ravel()
