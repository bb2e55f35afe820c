"""A series of pictures, each started from the last unless all are solved as a video."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from camera.measurements import measure
from camera.pipeline.channels import recover_channels
from camera.pipeline.result import Result, combined
from camera.pipeline.still import Request, Still, describe, recover
from camera.pipeline.video import video_pictures
from camera.reconstruction.problem import Problem, dot
from camera.reconstruction.repair import without_plain_spikes
from camera.reconstruction.video import METHODS as VIDEO_METHODS
from camera.recording import Recording
from camera.recording.model import picture_of

_CUT = 0.6  # a change of this many standard deviations is another scene
_LONGEST_RUN = 32  # pictures, after which the level and the error are found afresh


def recover_series(recording: Recording, request: Request, can_follow: bool) -> Result:
    """`can_follow` says that the method can start from a picture."""
    count, warnings = max(1, recording.begun), []
    last = picture_of(recording, count - 1).measured
    if count > 1 and last < (request.first or 1):
        warnings.append(f"Picture {count:,} is left out: it has only {last:,} masks.")
        count -= 1
    if recording.patterns.is_fresh and request.method in VIDEO_METHODS and not request.independent:
        results = video_pictures(recording, count, request)
    else:
        follows = can_follow and recording.channels == 1 and not request.independent
        results = _one_by_one(recording, count, request, follows)
    channels = (recording.channels,) * (recording.channels > 1)
    image = np.empty((count, *recording.patterns.shape, *channels), np.float32)
    parts = []
    for index, result in enumerate(results):
        image[index] = result.image
        parts.append(replace(result, image=image, history={} if index else result.history))
    whole = combined(parts, image)
    return replace(whole, warnings=warnings + whole.warnings)


def _one_by_one(
    recording: Recording, count: int, request: Request, follows: bool
) -> Iterator[Result]:
    last: Still | None = None
    for index in range(count):
        picture, part = picture_of(recording, index), request.part(index, count)
        if follows:
            carried = _carried(last, picture, part) if last and index % _LONGEST_RUN else None
            last = carried or recover(picture, part)
        yield last.result if last else recover_channels(picture, part)


def _carried(last: Still, picture: Recording, request: Request) -> Still | None:
    """The next picture from the last, or None if it has to be found afresh."""
    before, data = last.pilot.problem, measure(picture, request.first, request.repairs)
    # A rig that wandered or drifted will again, and only a full fit finds how.
    unsteady = before.data.bends != data.bends or isinstance(before.data.gain, np.ndarray)
    unsteady |= before.data.lagging is not None
    if unsteady or before.blank or data.usable.sum() < 0.9 * before.count or last.solution.warnings:
        return None
    problem = Problem(replace(data, non_negative=before.data.non_negative, spans=before.data.spans))
    if request.repairs:
        problem = without_plain_spikes(problem)
    start = ((last.result.image.ravel() - problem.level) / problem.scale).astype(np.float32)
    change = problem.masked(problem.residual(start))
    if problem.blank or dot(change, change) > _CUT**2 * dot(problem.values, problem.values):
        return None
    previous = replace(last.solution, picture=start)
    options = replace(request.options, start=previous, previous=previous)
    solution = request.solve(problem, options)
    return Still(
        replace(last.pilot, problem=problem),
        solution,
        describe(picture, request, problem, solution),
    )
