"""One picture's measurements, less the background, and what any scene would add to them."""

from dataclasses import replace

import numpy as np

from camera import pipeline
from camera.errors import CameraError
from camera.measurements import measure
from camera.pipeline.request import Request
from camera.reconstruction.problem import Problem
from camera.recording import Recording
from camera.recording.model import picture_of

FEWEST_MASKS = 8


def _grey(picture: Recording) -> Recording:
    readings = picture.readings.reshape(len(picture.clipped), -1).mean(axis=1)
    plain: dict = {"wavelengths": None, "channel_times": None, "is_complex": False}
    return replace(picture, readings=readings, probes=(), **plain)


class Background:
    def __init__(self, run: Recording) -> None:
        self._run = _grey(picture_of(run, 0))
        self.picture = pipeline.run(self._run, Request(diagnoses=False)).image.astype(np.float64)

    def values(self, picture: Recording, problem: Problem) -> np.ndarray:
        """Its measurements under the picture's masks: as read, if those are its own."""
        count, own = problem.patterns.count, self._run
        is_alike = own.scheme == picture.scheme and own.measured >= count
        if (
            is_alike
            and own.patterns.first(count).fingerprint()
            == picture.patterns.first(count).fingerprint()
        ):
            data = measure(own, count)
            return np.where(data.usable, data.values, np.nan)
        return problem.patterns.forward(self.picture)


class View:
    """The linear map from a scene to `values`, blind to an even glow and to the baseline."""

    def __init__(self, picture: Recording, empty: Background | None) -> None:
        picture = _grey(picture)
        data = measure(picture)
        if empty is not None:
            values = data.values - empty.values(picture, Problem(data))
            data = replace(data, values=values, usable=data.usable & np.isfinite(values))
        if data.usable.sum() < FEWEST_MASKS:
            raise CameraError(
                f"Locating needs at least {FEWEST_MASKS} sound masks in each picture."
            )
        self._problem = problem = Problem(replace(data, tilts=False))
        self._flat = problem.masked(problem.flat_response) * problem.sees_mean
        self.shape, self.rows = problem.shape, np.flatnonzero(problem.active)
        self.behind = None if empty is None else empty.picture
        self.values = self._seen(problem.values * problem.scale)
        self.freedom = problem.known - problem.sees_mean

    def _seen(self, values: np.ndarray) -> np.ndarray:
        values, flat = self._problem.masked(values), self._flat
        return np.asarray(values - flat * (flat @ values) / (flat @ flat or 1))

    def response(self, patch: np.ndarray, top: int, left: int, hides: bool = False) -> np.ndarray:
        """The values of a patch at a whole place, or of the background that it `hides` there."""
        scene = np.zeros(self.shape)
        inside = scene[max(0, top) : max(0, top + len(patch)), max(0, left) :]
        part = patch[max(0, -top) :, max(0, -left) :][: len(inside), : inside.shape[1]]
        inside[:, : part.shape[1]] = part
        if hides and self.behind is not None:
            scene *= self.behind
        return self._seen(self._problem.forward(scene))

    def back_projection(self, values: np.ndarray) -> np.ndarray:
        return self._problem.adjoint(self._seen(values)).reshape(self.shape)
