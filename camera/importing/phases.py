"""The phases of another lab's Fourier steps, and the linear map from them to the usual ones.

A step of phase p reads a + c cos p + s sin p. The usual steps have p = 360° k / steps.
"""

import re
from collections.abc import Sequence

import numpy as np

from camera.errors import CameraError
from camera.patterns.fourier import STEPS

MOST_PHASES = 64
_UNKNOWNS = 3  # a, c and s
# Phases within about 25 degrees of their middle pass this, as radians taken for degrees do.
_MOST_NOISE_GAIN = 30
_ROUNDING = 1e-9


def parse_phases(given: str | Sequence[float]) -> tuple[float, ...]:
    """In degrees. Refuses phases that do not determine a sinusoid."""
    try:
        words = re.split(r"[\s,]+", given.strip()) if isinstance(given, str) else given
        phases = tuple(float(word) for word in words)
    except (TypeError, ValueError):
        phases = ()
    if not 0 < len(phases) <= MOST_PHASES or not np.isfinite(phases).all():
        raise CameraError(
            f"--step-phases takes up to {MOST_PHASES} numbers, the phase of each step in degrees, "
            f"as in 0,180,270,90, not {given!r}."
        )
    if to_usual_steps(np.array(phases)) is None:
        raise CameraError(
            f"Steps at {list_phases(phases)} degrees do not determine a sinusoid and its offset. "
            "That takes three phases or more, well apart. Give them in degrees, as in 0,120,240."
        )
    return phases


def list_phases(phases: Sequence[float]) -> str:
    return ", ".join(f"{phase:g}" for phase in phases)


def usual_steps(shown: int) -> int:
    """The steps that a recording keeps of a frequency that was shown in so many."""
    return min(shown, max(STEPS))


def usual_phases(steps: int) -> np.ndarray:
    return 360 * np.arange(steps) / steps


def conjugate_order(steps: int) -> np.ndarray:
    """A frequency's usual frames are its conjugate's, in this order."""
    return -np.arange(steps) % steps


def to_usual_steps(phases: np.ndarray, conjugate_share: float = 0) -> np.ndarray | None:
    """The matrix (usual steps, phases), or None if the readings do not determine the sinusoid.

    `conjugate_share` of each reading was averaged in from the conjugate frequency, as though its
    steps had been the usual ones.
    """
    conjugate = _design(-phases[conjugate_order(len(phases))])
    shown = (1 - conjugate_share) * _design(phases) + conjugate_share * conjugate
    usual = _design(usual_phases(usual_steps(len(phases))))
    is_same = np.abs(usual[:, None] - shown).max(axis=2) < _ROUNDING
    if len(phases) in STEPS and is_same.any(axis=1).all():
        return np.asarray(is_same, float)
    directions, gains, _ = np.linalg.svd(shown)
    if len(gains) < _UNKNOWNS or gains[-1] * _MOST_NOISE_GAIN < 1:
        return None
    matrix = usual @ np.linalg.pinv(shown)
    if len(usual) > _UNKNOWNS:
        # What no sinusoid explains stays so, since it shows the noise and the run's faults.
        misfit = directions[:, _UNKNOWNS]
        misfit = misfit * np.sign(misfit[np.abs(misfit) > _ROUNDING][0])
        matrix += np.outer([1, -1, 1, -1], misfit) / np.sqrt(len(phases))
    return np.where(np.abs(matrix) < _ROUNDING, 0, matrix)


def _design(phases: np.ndarray) -> np.ndarray:
    angles = np.radians(phases % 360)
    return np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
