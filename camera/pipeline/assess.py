"""The last stage: the pictures in the detector's units, their error, and the findings."""

import math

import numpy as np

from camera.diagnosis.finding import Finding, said_once
from camera.diagnosis.search import Diagnosis
from camera.pipeline.arrange import pictures_to_make
from camera.pipeline.notes import Notes
from camera.pipeline.outcome import Reconstruction
from camera.pipeline.probing import Probing, drop_false_detail
from camera.pipeline.request import Request
from camera.pipeline.solve import Candidate, Solved
from camera.reconstruction.coverage import finest_frequency, least_unresolved, unlit_pixels
from camera.reconstruction.debias import back_projections, shrinkage
from camera.reconstruction.estimate import best_share
from camera.reconstruction.fit import Fit
from camera.reconstruction.light import conserve_light
from camera.recording import Recording
from camera.recording.cutting import cut_into

_CONFIRMED = 0.6  # of a picture's variance, as its error on the probes
_MOSTLY_NOISE = 0.5  # of a picture's variance
# Findings that do not say that already.
_SPARES_THE_PICTURE = {"motion", "fading", "unexplained", "unconfirmed"}


class Assessment:
    """Takes the solved windows in order, and keeps only their pictures and a few numbers."""

    def __init__(self, recording: Recording, request: Request) -> None:
        self._recording, self._request = recording, request
        self._diagnosis = Diagnosis(recording, request.first, is_cut=(request.pictures or 1) > 1)
        self._notes = Notes(recording, request)
        self._images = np.zeros(0, np.float32)
        self._squares: list[float] = []  # each picture's mean square error
        self._shrinkages: list[np.ndarray] = []
        self._probing = Probing()
        self._components = 0
        self._steps, self._is_bound, self._converged = 0, False, True

    def add(self, solved: Solved) -> None:
        window, main = solved.window, solved.candidates[0]
        if not len(self._images):
            count = pictures_to_make(window.series, self._request)
            shape = count, *window.series.patterns.shape, window.series.channels
            self._images, self._first = np.empty(shape, np.float32), main.pictures[0][0]
            data = self._first.data
            self._unlit = unlit_pixels(data)
            self._finest = None if self._first.sees_all else finest_frequency(data)
        self._components = max(self._components, len(main.components))
        self._window = window
        for place in window.own:
            picture, strongest = window.pictures[place], solved.strongest.parts[place]
            image = self._images[picture.index]
            self._fill(image, solved, place)
            if self._request.debiases:
                self._shrinkages.append(_unshrunk(solved, place) - image)
            if picture.probes:
                self._probing.add(image, picture.probes, strongest, self._request.blur)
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
        if (error := self._probing.mean_square_error(images)) is not None:
            # The probes' noise may hide an error that the run's own masks show.
            rmse, is_bound = max(math.sqrt(error), (rmse or 0.0) * is_bound), False
        is_bound |= self._request.blur is not None  # The masks saw only the blurred picture.

        diagnosed = self._diagnosis.findings(self._window.lag, images, rmse)
        # The seam that suggests the other sign can be the scene's own. Probes know better.
        if error is not None and error < _CONFIRMED * images[..., 0].var():
            diagnosed = [each for each in diagnosed if each.kind != "phase_sign"]
        lit = images if self._unlit is None else images[:, ~self._unlit][:, None]
        findings = self._notes.on_clipping()
        if any(each.bounds_estimate for each in findings):  # It would be blamed on all else too.
            diagnosed = findings[:1]
        findings += self._notes.on_recording(len(images)) + diagnosed
        findings += self._notes.on_masks(self._unlit, self._finest)
        findings += self._notes.on_pictures(self._window.lag)
        if _is_mostly_noise(lit, rmse) and not any(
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
        image = images if series.channels > 1 else images[..., 0]
        return Reconstruction(
            image=image,
            shrinkage=np.reshape(self._shrinkages, image.shape) if self._shrinkages else None,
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
            components=self._components,
            unlit=self._unlit,
            repairs=[each.message for each in findings if each.is_repair],
            warnings=[each.message for each in findings if not each.is_repair],
            recording=cut_into(self._recording, self._request.pictures),
        )

    def _fill(self, image: np.ndarray, solved: Solved, place: int) -> None:
        picture, main = solved.window.pictures[place], solved.candidates[0]
        strongest, request = solved.strongest.parts[place], self._request
        image[:], square = _blended(solved, place)
        if request.method.iterates:
            if picture.probes and not (request.weight or request.blur):
                drop_false_detail(image, picture.probes, strongest)
            is_light = _light_channels(image, main, strongest, place, square, request)
            means = [part.mean() for part in main.pictures[place]] @ main.components.synthesis
            conserve_light(
                image, means + main.components.even_glow(picture, strongest.problem), is_light
            )
        image[..., picture.dead] = 0
        if self._unlit is not None:
            image[self._unlit] = 0
        if square is not None:
            planes = np.moveaxis(image, -1, 0) if self._finest else ()
            beyond = sum(least_unresolved(x, self._finest or 0) for x in planes) / image.shape[-1]
            self._squares.append(square + beyond)


def _blended(solved: Solved, place: int) -> tuple[np.ndarray, float | None]:
    """The mixture of the candidates that the held-out rows favour, and its mean square error."""
    main, *rivals = solved.candidates
    image, square = _in_channels(solved, main, place)
    unseen = _unseen(solved, main, place) if rivals else np.zeros(0)
    for rival in rivals:
        other = _unseen(solved, rival, place)
        held = np.isfinite(unseen + other)
        if square is None or not held.any():
            continue
        share = best_share(unseen[held], other[held])
        theirs, their_square = _in_channels(solved, rival, place)
        nearer, square = (unseen, square) if share < 0.5 else (other, their_square or square)
        theirs -= image
        image += np.float32(share) * theirs
        unseen = unseen + share * (other - unseen)
        square *= float(np.sum(unseen[held] ** 2) / (np.sum(nearer[held] ** 2) or 1))
    return image, square


def _in_channels(
    solved: Solved, candidate: Candidate, place: int
) -> tuple[np.ndarray, float | None]:
    """A picture as (height, width, channels), and its mean square error."""
    parts, synthesis = candidate.pictures[place], candidate.components.synthesis
    image = np.stack([part.picture for part in parts], axis=-1)
    if synthesis.size > 1:
        flat = image.reshape(-1, len(parts)) @ synthesis.astype(np.float32)
        flat += candidate.components.even_glow(solved.window.pictures[place], parts[0].problem)
        image = flat.reshape(*image.shape[:2], -1)
    errors = np.array([part.rmse() for part in parts], float)  # None becomes NaN
    square = float(np.mean(np.nan_to_num(errors) ** 2 @ synthesis**2))
    return image, None if np.isnan(errors).all() else square


def _unshrunk(solved: Solved, place: int) -> np.ndarray:
    """The picture with all put back that priors took, and the components that were dropped."""
    main, picture = solved.candidates[0], solved.window.pictures[place]
    components, parts = main.components, main.pictures[place]
    image = _in_channels(solved, main, place)[0]
    image = image + np.stack(list(map(shrinkage, parts)), axis=-1) @ components.synthesis
    if len(components) < len(picture.dead):
        rest = picture.values - picture.values @ components.analysis @ components.synthesis
        image += back_projections(parts[0].problem, rest)
    return np.asarray(image, np.float32)


def _unseen(solved: Solved, candidate: Candidate, place: int) -> np.ndarray:
    """The held-out residuals, as (masks, channels). What no component holds is all unexplained."""
    components, strongest = candidate.components, solved.strongest.parts[place].problem
    unseen = np.stack([part.unseen() for part in candidate.pictures[place]], axis=1)
    unseen = unseen @ components.synthesis
    if any(len(each.components) > len(components) for each in solved.candidates):
        picture = solved.window.pictures[place]
        rest = picture.values - picture.values @ components.analysis @ components.synthesis
        glow = components.even_glow(picture, strongest)
        rest -= np.outer(strongest.flat_response * strongest.row_norm, glow)
        unseen += rest - np.nanmedian(rest, axis=0) * strongest.data.wanders
    return np.asarray(unseen)


def _light_channels(
    image: np.ndarray,
    main: Candidate,
    strongest: Fit,
    place: int,
    square: float | None,
    request: Request,
) -> np.ndarray:
    """Channels are light unless their strongest mixture is not, or they go well below zero."""
    if request.independent:
        flags = [part.data.non_negative for part in main.pictures[place]]
        return np.asarray(flags @ main.components.synthesis > 0)
    is_sure = request.non_negative or square is None or image.shape[-1] == 1
    is_light = is_sure or np.mean(np.minimum(image[::2, ::2], 0) ** 2) < 2 * (square or 0)
    is_mixed = main.components.analysis[:, 0].min() < 0 and request.non_negative is None
    return np.full(image.shape[-1], (strongest.data.non_negative or is_mixed) and is_light)


def _is_mostly_noise(images: np.ndarray, rmse: float | None) -> bool:
    images = images[..., :: 1 + images.shape[-1] // 32]
    variance = np.mean([each.var(axis=(0, 1), dtype=np.float64) for each in images])
    rounding = 1e-5 * float(max(images.max(), -images.min()))
    return (rmse or 0) > max(math.sqrt(_MOSTLY_NOISE * variance), rounding)
