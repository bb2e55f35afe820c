"""Whether the light of a series changes as smoothly across its pictures as within them.

A lamp that drifts does that, and so does a sample that bleaches. The readings cannot tell which,
so this is said and not undone.
"""

import numpy as np

from camera.diagnosis.finding import Finding, with_remedy
from camera.measurements.calibration import Calibrated
from camera.recording import Recording

_HARMFUL = 0.35  # of the estimated error: half a decibel
_LEAST = 0.02  # of the light
_FEWEST_GROUPS = 16  # of frames


class Fading:
    def __init__(self) -> None:
        self._halves: list[list[float]] = []  # the level of the frames in each half of a picture

    def add(self, picture: Calibrated) -> None:
        if not picture.in_series or picture.scheme == "signed" or picture.patterns.local:
            return
        group = picture.patterns.steps or len(picture.good) // picture.patterns.count
        totals = np.where(picture.good, picture.readings.sum(axis=1), np.nan)
        levels = totals[: len(totals) // group * group].reshape(-1, group).mean(axis=1)[1:]
        levels = levels[np.isfinite(levels)]
        if len(levels) >= _FEWEST_GROUPS:
            self._halves.append([float(np.median(half)) for half in np.array_split(levels, 2)])

    def findings(
        self, recording: Recording, images: np.ndarray, rmse: float | None
    ) -> list[Finding]:
        if not rmse or not 1 < len(self._halves) == len(images):
            return []
        early, late = np.array(self._halves).T
        across, within = np.diff(early + late) / 2, (late - early)[1:] + (late - early)[:-1]
        means = images.reshape(len(images), -1).mean(axis=1, dtype=np.float64)
        is_smooth = 0.6 < within @ across / (across @ across or np.inf) < 1.6
        if not (is_smooth and means.min() > 0 and np.diff(means) @ across > 0):
            return []
        light = min(means / means[0], (early + late) / (early + late)[0], key=np.ptp)
        brightness = float(np.sqrt(np.mean(images[0].astype(np.float64) ** 2)))
        harm = np.sqrt(np.mean((light - 1) ** 2)) * brightness
        if harm < _HARMFUL * rmse or np.ptp(light) < _LEAST:
            return []
        message = (
            f"The total light changes smoothly by {np.ptp(light):.1%} over the pictures, and they "
            "show that. If it is the lamp and not the scene, mend it with "
            "spc import --steady-light."
        )
        return [with_remedy(Finding("fading", message), recording, {"steady_light": True})]
