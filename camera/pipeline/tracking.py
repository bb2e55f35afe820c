"""Follows a changing scene: each picture starts from the last, and takes a few steps of the loop.

The masks are fresh, so their residual on the last picture is a held-out one. It sets the levels,
gives the estimate, and tells a cut. The thresholds come from `benchmarks/viewfinder.py`.
"""

from dataclasses import dataclass

import numpy as np

from camera.measurements import Measurements
from camera.measurements.calibration import calibrate
from camera.measurements.dead_time import without_dead_time
from camera.reconstruction.loop import Path
from camera.reconstruction.method import Denoiser
from camera.reconstruction.priors.strips import ParallelShrinker
from camera.reconstruction.priors.tv import TotalVariationStep
from camera.reconstruction.priors.wavelet import WAVELETS, thresholds_at
from camera.reconstruction.problem import Problem, dot, spectrum
from camera.recording import Recording

_STEPS = 8
_HURRIED_STEPS = 2
_MOMENTUM = 0.72
_FIRST_LEVEL, _LAST_LEVEL = 0.4, 0.05  # of the held-out residual
_CHANGE_LEVEL = 2.0  # of the picture's level
_VARIATION = 0.1  # the same, for the total variation that clears ringing
_LEAST_RESIDUAL = 0.01  # of the picture's standard deviation
_AFRESH_STEPS = 16
_AFRESH_FIRST_LEVEL, _AFRESH_LAST_LEVEL = 0.7, 0.06
_AFRESH_NOISE_LEVEL = 0.2  # of the noise: the lowest level
_UNRELATED = 0.5  # of the scene's variance: a last picture that is off by more is no help
_JUMP = 4.0  # of the usual mean square of the held-out residual
_LEAST_JUMP = 0.02  # of the scene's variance
_NEWEST = 0.3  # the latest picture's share in a running mean
_SHARPNESS_SCALE = 100

_OPPONENTS = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]], float)


@dataclass(frozen=True)
class Tracked:
    image: np.ndarray
    """float32 (height, width), or (height, width, 3) in colour, in detector units per pixel."""
    sharpness: float
    estimated_psnr: float | None
    is_afresh: bool
    """Whether it owes nothing to earlier pictures, as after a cut."""


def is_colour(recording: Recording) -> bool:
    return recording.channels == 3 and not (recording.wavelengths or recording.channel_times)


class Tracker:
    """Give it the pictures of one series in turn. Their masks are fresh `multilevel` ones.

    Colour is solved as three fixed mixtures. Other channels are added up, and a field gives its
    amplitude.
    """

    def __init__(self) -> None:
        self._tracks: list[_Track] = []

    def take(self, picture: Recording, hurried: bool = False) -> Tracked:
        """`hurried` takes the readings in with fewer steps, for a picture that nobody will see."""
        mixtures = _mixtures(picture)
        self._tracks = self._tracks or [_Track(picture.patterns.shape) for _ in mixtures]
        calibrated = calibrate(without_dead_time(picture), 0, None, repairs=False)
        for track, mixture in zip(self._tracks, mixtures, strict=True):
            track.take(calibrated.measure(mixture), hurried)

        parts = np.dstack([track.picture for track in self._tracks])
        if picture.is_complex:
            image, judged = np.hypot(parts[..., 0], parts[..., 1]), self._tracks
        elif is_colour(picture):
            image, judged = parts @ np.linalg.inv(mixtures).T.astype(np.float32), self._tracks[:1]
        else:
            image, judged = parts[..., 0], self._tracks
        detail = max(0.0, sum(track.detail for track in judged))
        variance = sum(track.variance for track in judged)
        error = sum(track.error for track in judged)
        peak = float(np.abs(parts[..., : len(judged)]).max())
        if picture.white and picture.channels == 1 and peak < 2 * picture.white:
            peak = picture.white
        return Tracked(
            image,
            _SHARPNESS_SCALE * (detail / variance) ** 0.5 if variance else 0.0,
            float(10 * np.log10(peak**2 / error)) if error and peak else None,
            all(track.is_afresh for track in judged),
        )


def _mixtures(picture: Recording) -> np.ndarray:
    if picture.is_complex:
        return np.eye(2)
    return _OPPONENTS if is_colour(picture) else np.ones((1, picture.channels))


class _Track:
    """One component. What it keeps is in detector units, since each problem has its own scale."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.picture = np.zeros(shape, np.float32)
        self.is_afresh = True
        self.detail = 0.0
        """The mean square of the finer half of the measurements, less their noise."""
        self.variance = 0.0
        self.error = 0.0
        """The mean square error of the last picture, as one of the present scene. 0: unknown."""
        self._usual: float | None = None  # the running mean square of the held-out residual
        self._has_picture = False
        self._shrinkers = [ParallelShrinker(name, shape) for name in WAVELETS]
        self._flatten = TotalVariationStep(shape, steps=1)
        self._turn = 0
        self._spectrum = spectrum(*np.indices(shape).reshape(2, -1))

    def take(self, data: Measurements, hurried: bool) -> None:
        if not data.usable.any():  # All is clipped: the picture stands.
            self.detail = self.error = 0.0
            return
        problem = Problem(data)
        last = (self.picture.ravel() - np.float32(self.picture.mean())) / np.float32(problem.scale)
        left = problem.residual(last) * problem.active
        held, noise = dot(left, left * problem.fitted_weights), problem.noise_bound or 0.0
        self.is_afresh = self._is_cut(problem, left, held, noise)
        self._measure(problem, left, held, noise)

        if self.is_afresh:
            start = np.zeros_like(last)
            levels = np.geomspace(_AFRESH_FIRST_LEVEL, _AFRESH_LAST_LEVEL, _AFRESH_STEPS)
            levels = np.maximum(levels, _AFRESH_NOISE_LEVEL * noise)
        else:
            start, steps = last, _HURRIED_STEPS if hurried else _STEPS
            levels = np.geomspace(_FIRST_LEVEL, _LAST_LEVEL, steps)
            levels *= max(held**0.5, _LEAST_RESIDUAL)
        denoise = self._denoiser(None if self.is_afresh else last.reshape(problem.shape))
        path = Path(problem, lambda shape: denoise, _MOMENTUM)
        state = path.at_rest(start)
        for sigma in levels.tolist():
            state = path.step(state, sigma)
        self.picture, self._has_picture = problem.picture(state.picture), not problem.blank

    def _is_cut(self, problem: Problem, left: np.ndarray, held: float, noise: float) -> bool:
        """Whether the last picture explains little, or suddenly much less than it did."""
        if problem.blank or not self._has_picture:
            return True
        unexplained = (dot(left, left) - 2 * problem.count * noise**2) / problem.pixels
        jumps = self._usual is not None and held * problem.scale**2 > _JUMP * self._usual
        return unexplained > (_LEAST_JUMP if jumps else _UNRELATED)

    def _measure(self, problem: Problem, left: np.ndarray, held: float, noise: float) -> None:
        """The figures come from the readings, so that no prior and no noise can flatter them."""
        assert problem.energy is not None
        unit = 0.0 if problem.blank else problem.scale**2
        typical = np.median(problem.energy[problem.active])
        fine = problem.active & (problem.energy <= typical)
        doubt = noise**2 * (1 + 2 / np.sqrt(fine.sum()))  # a standard error more than the noise
        detail = unit * (float(np.mean(problem.values[fine] ** 2)) - doubt) * fine.sum()
        share = 1.0 if self.is_afresh else _NEWEST
        self.detail += share * (float(detail) / problem.pixels - self.detail)
        self.variance += share * (unit - self.variance)
        if self.is_afresh:
            self._usual, self.error = None, 0.0
            return
        usual = unit * held if self._usual is None else self._usual
        self._usual = usual + _NEWEST * (unit * held - usual)
        # The error of the masks that were not shown is taken to fall as a photograph's energy does.
        ratio = max(0.0, float(np.mean(left[fine] ** 2)) - noise**2) / problem.energy[fine].mean()
        errors = ratio * np.minimum(self._spectrum, typical)
        beyond = self._spectrum < problem.energy.min()  # No picture's masks are so fine.
        whole = max(0.0, self.detail) * problem.pixels / problem.energy[fine].sum()
        unseen = whole * self._spectrum[beyond].sum() + unit * errors[~beyond].sum()
        self.error = float(unseen + unit * noise**2 * problem.count) / problem.pixels

    def _denoiser(self, last: np.ndarray | None) -> Denoiser:
        """The mean of shrinking the picture and shrinking its change. The wavelets take turns."""

        def denoise(picture: np.ndarray, sigma: float) -> np.ndarray:
            self._turn ^= 1
            own, other = self._shrinkers[self._turn], self._shrinkers[1 - self._turn]
            picture = self._flatten(picture, _VARIATION * sigma)
            result = picture.copy()
            own.subtract(picture, thresholds_at(sigma), 1.0 if last is None else 0.5, result)
            if last is not None:
                other.subtract(picture - last, thresholds_at(_CHANGE_LEVEL * sigma), 0.5, result)
            return result

        return denoise
