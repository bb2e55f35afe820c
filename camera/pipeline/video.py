"""A series with fresh masks. Its pictures are solved together, in a window that moves along it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from camera.measurements import measure
from camera.measurements.spectra import fill_gaps, principal_components
from camera.pipeline.channels import recover_channels
from camera.pipeline.result import Result
from camera.pipeline.still import Request, describe
from camera.reconstruction.problem import Problem
from camera.reconstruction.repair import unfitted
from camera.reconstruction.video import solve_video
from camera.recording import Recording
from camera.recording.model import picture_of

_WINDOW = 24  # pictures
_MARGIN = 3  # at each end of a window, which the next window makes again with more neighbours
_SAME_SCENE = 0.45  # the least correlation of two pictures' coarse shapes


def video_pictures(recording: Recording, count: int, request: Request) -> Iterator[Result]:
    """The result for each of the first `count` pictures, in order."""
    done, lead = 0, 0
    while done < count:
        first = done - lead
        pictures = [picture_of(recording, at) for at in range(first, min(count, first + _WINDOW))]
        length = _shot_length(pictures, request, lead)
        goes_on = length == _WINDOW and first + length < count
        stop = length - _MARGIN * goes_on
        part = request.span(done, first + stop, count)
        if length == 1:
            yield recover_channels(pictures[0], part)
        else:
            yield from islice(_together(pictures[:length], part), lead, stop)
        done, lead = first + stop, _MARGIN * goes_on


def _total(picture: Recording) -> Recording:
    if picture.channels == 1:
        return picture
    return replace(picture, readings=np.nansum(picture.readings, 1), wavelengths=None, probes=())


def _shot_length(pictures: list[Recording], request: Request, known: int) -> int:
    """How many pictures come before a cut. The first `known` have none, nor the one after them."""
    last = None
    for index in range(known, len(pictures)):
        data = measure(_total(pictures[index]), request.first, request.repairs)
        shapes = _coarse_shapes(Problem(data)) if data.usable.sum() >= 16 else None
        if shapes is None or (last is not None and _likeness(last, shapes) < _SAME_SCENE):
            return max(1, index)
        last = shapes
    return len(pictures)


def _coarse_shapes(problem: Problem) -> tuple[np.ndarray, float] | None:
    """The back-projection in a few blocks, and the energy that chance alone would give them."""
    if problem.blank:
        return None
    picture = problem.adjoint(problem.masked(problem.values)).reshape(problem.shape)
    if problem.energy is not None:  # These masks have all the coarse shapes, and no such noise.
        side, chance = 16, 0.0
    else:
        side, chance = max(2, min(8, int(problem.count**0.5 / 4))), float(picture.var())
    edges = [np.unique(np.arange(side) * length // side) for length in problem.shape]
    sums, sizes = (
        np.add.reduceat(np.add.reduceat(each, edges[0], 0), edges[1], 1)
        for each in (picture - picture.mean(), np.ones(problem.shape))
    )
    return (sums / np.sqrt(sizes)).ravel(), chance * sums.size


def _likeness(one: tuple[np.ndarray, float], other: tuple[np.ndarray, float]) -> float:
    """The correlation, less the noise. Where there is mostly noise, no cut can be claimed."""
    energies = [float(shapes @ shapes) - chance for shapes, chance in (one, other)]
    if min(energies) <= 0.7 * max(one[1], other[1]):
        return 1.0
    return float(one[0] @ other[0]) / float(np.sqrt(np.prod(energies)))


def _together(pictures: list[Recording], request: Request) -> list[Result]:
    """Each principal component of the channels is a video of its own."""
    if pictures[0].channels == 1:
        return _grey(pictures, request)
    readings = [fill_gaps(picture.readings) for picture in pictures]
    alive = np.isfinite(np.concatenate(readings)).mean(axis=0) > 0.25
    readings = [each[:, alive] for each in readings]
    skip = pictures[0].frames_per_mask  # Only the first picture's all-on mask is expected.
    whole = [each[skip * bool(at) : len(each) // skip * skip] for at, each in enumerate(readings)]
    components = principal_components(np.concatenate(whole), pictures[0].scheme)
    synthesis = np.zeros((len(components.energies), len(alive)), np.float32)
    synthesis[:, alive] = components.synthesis
    videos = []
    for index, mixture in enumerate(components.analysis.T):
        grey = [
            replace(picture, readings=each @ mixture, wavelengths=None, probes=())
            for picture, each in zip(pictures, readings, strict=True)
        ]
        part = request.part(index, len(synthesis))
        videos.append(_grey(grey, replace(part, non_negative=False) if index else part))
    results = []
    for parts in zip(*videos, strict=True):
        errors = np.array([part.estimated_rmse or 0.0 for part in parts])
        rmse = parts[0].estimated_rmse and float(np.sqrt(np.mean(errors**2 @ synthesis**2)))
        image = np.stack([part.image for part in parts], axis=-1) @ synthesis
        results.append(replace(parts[0], image=image, estimated_rmse=rmse))
    return results


def _grey(pictures: list[Recording], request: Request) -> list[Result]:
    problems = [
        unfitted(
            measure(each, request.first, request.repairs), request.non_negative, request.repairs
        )
        for each in pictures
    ]
    solved = solve_video(problems, request.method, request.options)
    return [describe(each, request, *found) for each, found in zip(pictures, solved, strict=True)]
