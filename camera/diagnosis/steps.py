"""The two mistakes that are peculiar to Fourier runs. Each gives a fault and its options."""

import numpy as np

from camera.patterns.fourier import STEPS


def wrong_steps(readings: np.ndarray, steps: int) -> tuple[str, str] | None:
    """Only groups of the true number of frames have a steady sum."""

    def unrest(size: int) -> float:
        first = readings[: min(len(readings), 1200) // size * size].reshape(-1, size)
        changes = np.abs(np.diff(first.sum(axis=1)))
        return float(np.nansum(changes)) / size**0.5 / max(1, len(changes))

    (other,) = set(STEPS) - {steps}
    if len(readings) >= 48 and unrest(other) < 0.6 * unrest(steps):
        return f"each frequency has {other} steps", f"--steps {other}"
    return None


def wrong_sign(picture: np.ndarray) -> tuple[str, str] | None:
    """The other sign of phase turns the picture half round about its first pixel.

    A scene's opposite edges differ. That seam then lies after the first row and the first column,
    and no longer before them. A scene on a plain ground has no seam, and cannot tell.
    """
    if min(picture.shape) < 8:
        return None
    before, after, others = np.zeros(3)
    for lines in (picture, picture.T):
        jumps = np.mean((lines - np.roll(lines, 1, axis=0)).astype(float) ** 2, axis=1)
        before, after, others = before + jumps[0], after + jumps[1], others + np.mean(jumps[3:-1])
    if after > 1.15 * before and after > 2 * others:
        return "the picture is upside down, so the phase had the other sign", "--reverse-phase"
    return None
