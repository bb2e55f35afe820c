"""The last stage: the pictures in the detector's units, their error, and the findings."""

import math

import numpy as np

from camera.diagnosis.finding import Finding, said_once
from camera.diagnosis.search import Diagnosis
from camera.measurements.calibration import Calibrated
from camera.patterns.probes import FEWEST_PROBES
from camera.pipeline.arrange import pictures_to_make
from camera.pipeline.notes import Notes
from camera.pipeline.outcome import Reconstruction
from camera.pipeline.request import Request
from camera.pipeline.solve import Candidate, Solved
from camera.reconstruction.estimate import best_share, beyond_noise
from camera.reconstruction.fit import Fit
from camera.recording import Recording
from camera.recording.cutting import cut_into

_PROBED = 0.9  # the share of a series' pictures that must have probes
_MOSTLY_NOISE = 0.5  # of a picture's variance
_SPARES_THE_PICTURE = {"motion", "fading", "unexplained"}  # findings that do not say that already


class Assessment:
    """Takes the solved windows in order, and keeps only their pictures and a few numbers."""

    def __init__(self, recording: Recording, request: Request) -> None:
        self._recording, self._request = recording, request
        self._diagnosis = Diagnosis(recording, request.first, is_cut=(request.pictures or 1) > 1)
        self._notes = Notes(recording, request)
        self._images = np.zeros(0, np.float32)
        self._squares: list[float] = []  # each picture's mean square error
        self._probe_squares: list[float] = []
        self._probe_variances: list[float] = []
        self._steps, self._is_bound, self._converged = 0, False, True

    def add(self, solved: Solved) -> None:
        window, main = solved.window, solved.candidates[0]
        if not len(self._images):
            count = pictures_to_make(window.series, self._request)
            shape = count, *window.series.patterns.shape, window.series.channels
            self._images, self._first = np.empty(shape, np.float32), main.pictures[0][0]
        self._window = window
        for place in window.own:
            picture, strongest = window.pictures[place], solved.strongest.parts[place]
            image = self._images[picture.index]
            self._blend(image, solved, place)
            self._check_on_probes(image, picture, strongest)
            self._notes.add(picture, window.strongest, strongest, main.pictures[place])
        for fit in main.fits:
            self._steps += fit.solution.steps
            self._converged &= fit.solution.converged is not False
        self._is_bound |= not all(part.sees_all for parts in main.pictures for part in parts)
        if self._request.diagnoses:
            self._diagnosis.add(window.pictures, window.own, window.strongest, solved.strongest)

    def outcome(self) -> Reconstruction:
        series, images, first = self._window.series, self._images, self._first
        rmse = math.sqrt(np.mean(self._squares)) if self._squares else None
        is_bound = self._is_bound
        if (error := self._error_on_probes()) is not None:
            # The probes' noise may hide an error that the run's own masks show.
            rmse, is_bound = max(math.sqrt(error), (rmse or 0.0) * is_bound), False

        diagnosed = self._diagnosis.findings(self._window.lag, images, rmse)
        findings = self._notes.on_recording(len(images))
        findings += diagnosed + self._notes.on_pictures(self._window.lag)
        if _is_mostly_noise(images, rmse) and not any(
            each.kind not in _SPARES_THE_PICTURE for each in diagnosed
        ):
            message = (
                "The picture is mostly noise or guesswork: its estimated error is about as large "
                "as its detail. Add light or masks, or choose a smaller size."
            )
            findings.append(Finding("mostly_noise", message))
        findings = said_once(findings, is_series=series.repeats > 1)
        # Wrong masks can fit as well as the right ones, and the figure takes them for right.
        is_bound |= any(each.bounds_estimate for each in findings)

        images = images if series.repeats > 1 else images[0]
        return Reconstruction(
            image=images if series.channels > 1 else images[..., 0],
            method=self._request.method.name,
            count=first.problem.patterns.count,
            weight=first.solution.weight,
            converged=None if first.solution.converged is None else self._converged,
            steps=self._steps,
            seconds=0.0,
            estimated_rmse=rmse,
            estimate_is_bound=is_bound and rmse is not None,
            noise=first.solution.noise * first.problem.unit * (not first.problem.blank),
            history=first.solution.history,
            findings=findings,
            repairs=[each.message for each in findings if each.is_repair],
            warnings=[each.message for each in findings if not each.is_repair],
            recording=cut_into(self._recording, self._request.pictures),
        )

    def _blend(self, image: np.ndarray, solved: Solved, place: int) -> None:
        """Fill `image` with the mixture of the candidates that the held-out rows favour."""
        picture, (main, *rivals) = solved.window.pictures[place], solved.candidates
        strongest = solved.strongest.parts[place]
        image[:], square = _in_channels(main, place)
        for rival in rivals:
            own, other = (_unseen(each, place) for each in (main, rival))
            held = np.isfinite(own + other)
            if square is None or not held.any():
                continue
            own, other = own[held], other[held]
            share = best_share(own, other)
            theirs, their_square = _in_channels(rival, place)
            image += share * (theirs - image)
            nearer, square = (own, square) if share < 0.5 else (other, their_square or square)
            square *= float(np.sum((own + share * (other - own)) ** 2) / (np.sum(nearer**2) or 1))
        if len(main.components) < len(picture.dead):
            image += _even_glow(picture, strongest, main)
        image[..., picture.dead] = 0
        if image.shape[-1] > 1 and self._request.method.iterates and not self._request.independent:
            _keep_non_negative(image, strongest, square, self._request.non_negative)
        if square is not None:
            self._squares.append(square)

    def _check_on_probes(self, image: np.ndarray, picture: Calibrated, strongest: Fit) -> None:
        if (probes := picture.probes) is None:
            return
        gain = np.ravel(strongest.data.gain)[0]  # They were shown just before the picture's masks.
        predicted = [probes.masks.forward(x.astype(float)) for x in np.moveaxis(image, -1, 0)]
        left = probes.values / gain - np.stack(predicted, axis=1)
        self._probe_squares += [np.nanmean(row**2) for row in left if np.isfinite(row).any()]
        self._probe_variances.append(probes.noise_variance / gain**2)

    def _error_on_probes(self) -> float | None:
        """The mean square error of a pixel, over all channels and pictures, if probes tell it."""
        count, pictures = len(self._probe_squares), len(self._probe_variances)
        if count < FEWEST_PROBES or pictures < _PROBED * len(self._images):
            return None
        square, variance = float(np.mean(self._probe_squares)), np.mean(self._probe_variances)
        pixels = self._recording.patterns.pixels
        return beyond_noise(square, float(variance), count, count - pictures) / pixels


def _in_channels(candidate: Candidate, place: int) -> tuple[np.ndarray, float | None]:
    """A picture as (height, width, channels), and its mean square error."""
    parts, synthesis = candidate.pictures[place], candidate.components.synthesis
    image = np.stack([part.picture for part in parts], axis=-1)
    if synthesis.size > 1:
        image = image @ synthesis.astype(np.float32)
    errors = np.array([part.rmse() for part in parts], float)  # None becomes NaN
    square = float(np.mean(np.nan_to_num(errors) ** 2 @ synthesis**2))
    return image, None if np.isnan(errors).all() else square


def _unseen(candidate: Candidate, place: int) -> np.ndarray:
    """The held-out residuals, as (masks, channels)."""
    unseen = np.stack([part.unseen() for part in candidate.pictures[place]], axis=1)
    return np.asarray(unseen @ candidate.components.synthesis)


def _even_glow(picture: Calibrated, strongest: Fit, candidate: Candidate) -> np.ndarray:
    """It has no detail, so no component holds it. Each channel's mean does."""
    problem, components = strongest.problem, candidate.components
    known = np.isfinite(picture.values).all(axis=1)
    flat = problem.masked(problem.flat_response) * known
    if not problem.sees_mean or flat @ flat < 1e-3 * problem.count:
        return np.zeros(len(picture.dead), np.float32)
    means = flat[known] @ picture.values[known] / (problem.row_norm * (flat @ flat))
    return np.asarray(means - means @ components.analysis @ components.synthesis, np.float32)


def _keep_non_negative(
    image: np.ndarray, strongest: Fit, square: float | None, is_asked: bool | None
) -> None:
    """Channels are light if their strongest mixture is, unless they go well below their error."""
    if strongest.data.non_negative and (
        is_asked or square is None or np.mean(np.minimum(image, 0) ** 2) < 2 * square
    ):
        np.maximum(image, 0, out=image)


def _is_mostly_noise(images: np.ndarray, rmse: float | None) -> bool:
    variance = np.mean([each.var(axis=(0, 1), dtype=np.float64) for each in images])
    rounding = 1e-5 * float(max(images.max(), -images.min()))
    return (rmse or 0) > max(math.sqrt(_MOSTLY_NOISE * variance), rounding)
