"""From a recording to its pictures, in four stages: calibrate, arrange, solve and assess.

Every kind of recording goes through them, in windows of one picture or more.
"""

from collections.abc import Iterator
from dataclasses import replace

from camera.errors import CameraError
from camera.measurements.dead_time import without_dead_time
from camera.measurements.defects import closer_lag
from camera.measurements.lag import evident_lag, without_lag
from camera.pipeline.arrange import Window, arrange, pictures_to_make
from camera.pipeline.assess import Assessment
from camera.pipeline.notes import on_dead_time
from camera.pipeline.outcome import Reconstruction
from camera.pipeline.request import Request
from camera.pipeline.solve import Solved, first_fit, solve, solve_from_last
from camera.reconstruction.fit import Fit
from camera.reconstruction.methods import METHODS as METHODS
from camera.reconstruction.repair import BETTER, ROUNDS, held_out_share
from camera.recording import Recording
from camera.recording.cutting import cut_into as cut_into
from camera.recording.model import picture_of


def run(recording: Recording, request: Request) -> Reconstruction:
    if recording.dead_time:
        return _run_on_photons(recording, request)
    if recording.is_complex:  # A field has no floor, and any phase.
        if request.non_negative:
            raise CameraError("A complex field has both signs. Leave out --non-negative.")
        request = replace(request, non_negative=False)
    assessment = Assessment(recording, request)
    for solved in _solved_windows(recording, request):
        assessment.add(solved)
    return assessment.outcome()


def _run_on_photons(counts: Recording, request: Request) -> Reconstruction:
    """The user stated the dead time, so it needs no evidence. The result keeps the raw counts."""
    found, note = run(without_dead_time(counts), request), on_dead_time(counts)
    return replace(
        found,
        recording=cut_into(counts, request.pictures),
        findings=[*found.findings, note],
        repairs=[*found.repairs, note.message],
    )


def preview(recording: Recording) -> Reconstruction:
    """The default picture of a run in progress, or its latest picture, with no diagnosis."""
    return run(picture_of(recording, max(0, recording.begun - 1)), Request(diagnoses=False))


def _solved_windows(recording: Recording, request: Request) -> Iterator[Solved]:
    lag = evident_lag(recording) if request.repairs else 0.0
    series = cut_into(without_lag(recording, lag), request.pictures)
    count, last = pictures_to_make(series, request), None
    while (done := last.window.stop if last else 0) < count:
        window = arrange(
            series, lag, range(done, count), last.window.overlap if last else 0, request
        )
        part = request.part(done / count, window.stop / count)
        solved = last and solve_from_last(last, window, part)
        if not solved:
            fit = first_fit(window, part)
            if request.repairs and not (lag and done):
                window, fit = _with_closer_lag(recording, window, fit, request)
                series, lag = window.series, window.lag
            solved = solve(window, fit, part)
        part.options.progress(1, 1)
        yield (last := solved)


def _with_closer_lag(
    recording: Recording, window: Window, fit: Fit, request: Request
) -> tuple[Window, Fit]:
    """A lag that only a picture shows. It comes before other repairs, and would pass for wander."""
    quiet = replace(request, options=replace(request.options, progress=lambda done, total: None))
    for _ in range(ROUNDS):
        pictures = [(part.data, part.evidence) for part in fit.parts if part.has_evidence]
        if not pictures or (lag := closer_lag(pictures, window.lag)) is None:
            break
        other = window.again(cut_into(without_lag(recording, lag), request.pictures), lag, request)
        trial = first_fit(other, quiet)
        if not held_out_share(trial.parts, fit.parts) < BETTER:
            break
        window, fit = other, trial
    return window, fit
