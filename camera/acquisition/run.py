"""Runs patterns on a rig into a recording."""

import json
import time
from contextlib import closing
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from camera.acquisition.planning import new_plan, probe_count, resumed_plan, with_pixel_size
from camera.acquisition.run_file import RunFile
from camera.acquisition.session import Session, take_probes
from camera.acquisition.stopping import Target
from camera.base.arguments import checked
from camera.base.progress import Progress, progress_bar
from camera.errors import CameraError
from camera.measurements import failures_of
from camera.patterns import Patterns
from camera.recording import storage
from camera.recording.model import (
    Recording,
    encode_settings,
    extend,
)
from hardware.rig import Rig, RigError


@checked
def acquire(
    rig: Rig,
    patterns: Patterns | None = None,
    path: str | PathLike[str] | None = None,
    *,
    scheme: str | None = None,
    repeats: int | None = None,
    until: float | None = None,
    probes: int | None = None,
    pixel_size: str | float | None = None,
    notes: str = "",
    resume: bool = False,
    force: bool = False,
    progress: Progress | bool | None = None,
) -> Recording:
    """Show the patterns on the rig, and return the readings. The rig is left open.

    With a `path`, each batch is on the disk before the next begins, so a run that stops for any
    reason keeps what it has. `force` replaces an existing file, once the first batch is in hand.
    `resume` finishes the file's run, with its patterns and scheme, and adds to its notes. More of
    the same masks, or more `repeats`, extend it.

    `repeats` records a series of so many pictures. `until` ends the run once the picture's
    estimated PSNR reaches that many dB; the patterns are then the most to show. The
    recording keeps that target for `resume`.

    `probes` random masks, for each picture, are shown first and stored apart. They measure the
    picture's error. By default ordered and multilevel masks get up to 128, and others none.

    `pixel_size` is that of one pixel in the scene, in metres or as text such as "13.7um".

    `patterns` defaults to random masks at the rig's own size, and `scheme` to "pairs"; the other
    is "single". `progress` is True for a bar, or a function of (done, total) masks that is called
    at the start and after each batch.

    A `CameraWarning` tells at once of clipping or no signal, and on `resume` of a changed scene.
    """
    run = Run(
        rig,
        patterns,
        path,
        scheme=scheme,
        repeats=repeats,
        until=until,
        probes=probes,
        pixel_size=pixel_size,
        notes=notes,
        resume=resume,
        force=force,
    )
    with progress_bar("Measuring", progress) as report:
        return run.measure(report)


class Run:
    """`acquire` in two steps: its arguments are checked, and then `measure` is called once.

    Meanwhile another thread may read `plan`, `done`, `latest` and `so_far()`. None takes a lock.
    """

    def __init__(
        self,
        rig: Rig,
        patterns: Patterns | None = None,
        path: str | PathLike[str] | None = None,
        *,
        scheme: str | None = None,
        repeats: int | None = None,
        until: float | None = None,
        probes: int | None = None,
        pixel_size: str | float | None = None,
        notes: str = "",
        resume: bool = False,
        force: bool = False,
    ) -> None:
        file = None if path is None else Path(path)
        settings = json.loads(encode_settings(rig.settings()))
        self._file, earlier = RunFile(file, force), None
        if not resume:
            plan = new_plan(rig, patterns, scheme, settings, notes)
            plan = replace(plan, path=file, repeats=1 if repeats is None else repeats)
            if file:
                storage.check_can_create(file, force)
        elif file is None:
            raise CameraError("There is nothing to resume. Give the path of the recording.")
        elif force:
            raise CameraError(
                "--resume finishes a recording and --force replaces it. Give only one."
            )
        else:
            earlier = self._file.resume()
            plan = resumed_plan(earlier, rig, patterns, scheme, settings, notes, repeats)
            if until is None and plan.planned == earlier.planned and not earlier.complete:
                until = earlier.target

        plan = with_pixel_size(plan, pixel_size)
        if not (plan.patterns.binary or rig.shows_grey):
            raise CameraError(
                f"The {plan.patterns.name} masks are grey, and this rig shows only on and off. Use "
                "hadamard or random patterns, or a DMD or a screen. A rig or modulator of your own "
                "offers grey with shows_grey = True."
            )
        if until is not None or not plan.complete:
            plan = replace(plan, target=None if until is None else float(until))
        self.plan = plan  # with the readings that it had at the start
        self.done = plan.measured
        self.target = None if until is None else Target(plan)
        self._probes = probe_count(plan, probes, is_new=earlier is None)
        self._rig, self._earlier = rig, earlier
        self._chunks: list[storage.Chunk] = []
        self._next_watch = 0.0

    @property
    def latest(self) -> storage.Chunk | None:
        return self._chunks[-1] if self._chunks else None

    def so_far(self) -> Recording:
        return extend(self.plan, self._chunks[:])

    def measure(self, progress: Progress) -> Recording:
        target, count = self.target, self.plan.patterns.count
        progress(self.done, self.plan.planned)
        with closing(self._file) as file:
            if self._earlier:  # An extension waits for its first mask: the target may be met.
                file.describe(
                    replace(self._earlier, notes=self.plan.notes, pixel_size=self.plan.pixel_size)
                )
            session = Session(self._rig, self.plan)
            if self._earlier and self.plan.repeats == 1:
                self.plan = _retaken(self.plan, session, file)
            while True:
                picture = min(self.done // count, self.plan.repeats - 1)
                stop = target.next_look if target else (picture + 1) * count
                if self._probes and not any(p.first_frame == picture for p in self.plan.probes):
                    probes = take_probes(self._rig, self.plan, self._probes, picture)
                    file.add_probes(probes)
                    self.plan = replace(self.plan, probes=(*self.plan.probes, probes))
                if stop > self.done:
                    file.describe(self.plan)
                for chunk in session.measure(self.done, stop):
                    file.append(self.plan, chunk)
                    self._chunks.append(chunk)
                    frames = chunk.first_frame + len(chunk.readings)
                    self.done = frames // self.plan.frames_per_mask
                    progress(self.done, self.plan.planned)
                    self._watch()
                if target and target.judge(self.so_far()):
                    self.plan = replace(self.plan, patterns=self.plan.patterns.first(self.done))
                    if self._chunks or not (self._earlier and self._earlier.complete):
                        file.describe(self.plan)
                if self.done == self.plan.planned:
                    return self.so_far()

    def _watch(self) -> None:
        """Stop if the light has failed. The scene of a series may go dark by itself."""
        is_due = time.monotonic() > self._next_watch or self.done == self.plan.planned
        if self.plan.repeats == 1 and (is_due or len(self._chunks) < 64):
            began = time.monotonic()
            _check_light(self.so_far())
            self._next_watch = began + 50 * (time.monotonic() - began)  # 2 % of the run's time


def _check_light(recording: Recording) -> None:
    for failure in failures_of(recording, recording.measured):
        remedy = "Check the lamp, the display and the wires" if failure.is_dark else "Dim the light"
        raise RigError(
            f"{failure.describe(recording.frames_per_mask)}, so the run has stopped. {remedy}. "
            "--resume then takes that stretch again."
        )


def _retaken(plan: Recording, session: Session, file: RunFile) -> Recording:
    """With new readings where the light had failed. The old ones stay unless those are sound."""
    failures = failures_of(plan, plan.measured)
    if not failures:
        return plan
    mended = replace(plan, readings=plan.readings.copy(), clipped=plan.clipped.copy())
    changed = np.zeros(len(plan.clipped), bool)
    for failure in failures:
        for chunk in session.measure(failure.start, failure.stop):
            frames = slice(chunk.first_frame, chunk.first_frame + len(chunk.clipped))
            mended.readings[frames], mended.clipped[frames] = chunk.readings, chunk.clipped
            changed[frames] = True
    _check_light(mended)
    file.replace(mended, changed)
    return mended
