"""Runs patterns on a rig into a recording."""

import json
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from camera.acquisition.batches import MaskBatch, Products, batches
from camera.acquisition.monitoring import Monitor, warn_of_change
from camera.acquisition.stopping import Target
from camera.base.arguments import checked
from camera.base.progress import Progress, progress_bar
from camera.errors import CameraError, check_choice
from camera.measurements import failures_of
from camera.patterns import Patterns, make_patterns
from camera.patterns.probes import FEWEST_PROBES, MOST_PROBES, probe_masks, usual_probes
from camera.recording import storage
from camera.recording.counts import check_counts
from camera.recording.model import (
    Recording,
    encode_settings,
    extend,
    header_of,
    load,
    parse_quantities,
)
from hardware.rig import Batch, Readings, Rig, RigError, stated_counter
from hardware.units import format_quantity, stated_times

_MASKS_TO_COMPARE = 16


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
        earlier = None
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
            earlier = load(file)
            plan = _extended(earlier, patterns, repeats)
            _check_same_run(plan, patterns, scheme, settings)
            if rig.channels != plan.channels:
                raise CameraError(
                    f"Cannot resume {str(file)!r}: it has {plan.channels} channels, and the rig "
                    f"has {rig.channels}. Use the settings that it began with."
                )
            _check_same_channels(plan, rig)
            if notes and f"\n{notes}\n" not in f"\n{plan.notes}\n":
                plan = replace(plan, notes=f"{plan.notes}\n{notes}".lstrip("\n"))

            if until is None and plan.planned == earlier.planned and not earlier.complete:
                until = earlier.target

        plan = _with_pixel_size(plan, pixel_size)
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
        self._probes = _probe_count(plan, probes, is_new=earlier is None)
        self._rig, self._earlier, self._force = rig, earlier, force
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
        with closing(_File(self.plan.path, self._earlier, self._force)) as file:
            if self._earlier:  # An extension waits for its first mask: the target may be met.
                file.describe(
                    replace(self._earlier, notes=self.plan.notes, pixel_size=self.plan.pixel_size)
                )
            session = _Session(self._rig, self.plan)
            if self._earlier and self.plan.repeats == 1:
                self.plan = _retaken(self.plan, session, file)
            while True:
                picture = min(self.done // count, self.plan.repeats - 1)
                stop = target.next_look if target else (picture + 1) * count
                if self._probes and not any(p.first_frame == picture for p in self.plan.probes):
                    probes = _take_probes(self._rig, self.plan, self._probes, picture)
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


def _retaken(plan: Recording, session: "_Session", file: "_File") -> Recording:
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


class _File:
    """The run's recording on the disk, if it has one. A new one is made with its first chunk."""

    def __init__(self, path: Path | None, earlier: Recording | None, force: bool) -> None:
        self._path, self._force = path, force
        self._writer = storage.Writer(path) if path and earlier else None
        self._described = earlier

    def describe(self, plan: Recording) -> None:
        def facts(run: Recording | None) -> object:
            return run and (run.notes, run.target, run.repeats, run.patterns.count, run.pixel_size)

        if self._writer and facts(plan) != facts(self._described):
            self._writer.set_header(header_of(plan))
            self._described = plan

    def replace(self, recording: Recording, changed: np.ndarray) -> None:
        assert self._writer and self._path
        parts = [
            (chunk, slice(chunk.first_frame, chunk.first_frame + len(chunk.clipped)))
            for chunk in storage.read(self._path)[0].chunks
        ]
        self._writer.replace(
            [
                chunk._replace(readings=recording.readings[at], clipped=recording.clipped[at])
                for chunk, at in parts
                if changed[at].any()
            ]
        )

    def add_probes(self, probes: storage.Chunk) -> None:
        if self._writer:
            self._writer.add_probes(probes)

    def append(self, plan: Recording, chunk: storage.Chunk) -> None:
        if self._writer:
            self._writer.append(chunk)
        elif self._path:
            extend(plan, [chunk]).save(self._path, self._force)
            self._writer, self._described = storage.Writer(self._path), plan

    def close(self) -> None:
        if self._writer:
            self._writer.close()


def _probe_count(plan: Recording, asked: int | None, is_new: bool) -> int:
    """For each picture. A run that began without probes gets them only if it needs them."""
    usual = usual_probes(plan.patterns, plan.repeats)
    if asked is None:
        if plan.probes:
            return len(plan.probes[-1].clipped) // 2
        return usual if is_new or plan.target else 0
    if not isinstance(asked, Integral) or not 0 <= asked <= MOST_PROBES:
        raise CameraError(f"The number of probes must be from 0 to {MOST_PROBES:,}, not {asked}.")
    if asked and plan.patterns.local:
        raise CameraError("Probes light half of the field, and do not suit a scan. Leave them out.")
    if plan.probes and 2 * asked != len(plan.probes[-1].clipped):
        raise CameraError("The recording has its probes already. Leave out --probes.")
    if plan.target and usual and asked < FEWEST_PROBES:
        raise CameraError(
            f"These masks need at least {FEWEST_PROBES} probes to know when to stop. "
            "Leave out --probes or --until."
        )
    return int(asked)


def _take_probes(rig: Rig, plan: Recording, count: int, picture: int) -> storage.Chunk:
    """Always in pairs: the differences have no baseline, and the sums show the noise."""
    masks = probe_masks(plan.patterns.shape, count, picture)
    run = MaskBatch(masks, 0, count, True, Products(masks))
    started = time.time()
    parts = batches(rig, run, picture * count, (picture + 1) * count)
    taken = [take_readings(rig, batch) for batch in parts]
    values = np.concatenate([each.values for each in taken])
    clipped = np.concatenate([each.clipped for each in taken])
    _check_counts(plan, values, clipped, "Probe reading", 0)
    return storage.Chunk(picture, values, clipped, started, time.time())


def _check_counts(
    plan: Recording, values: np.ndarray, clipped: np.ndarray, what: str, first: int
) -> None:
    """Before they are stored, since no picture could be made of them."""
    if plan.dead_time and plan.gate:
        if plan.channel_times:  # They share one counter.
            values = values.sum(axis=1)
        try:
            check_counts(values, clipped, plan.dead_time, plan.gate, what, first)
        except CameraError as error:
            raise RigError(str(error)) from error


def _with_pixel_size(plan: Recording, given: str | float | None) -> Recording:
    """A resumed run may gain one, but does not change it."""
    size = parse_quantities(pixel_size=given).get("pixel_size", plan.pixel_size)
    if plan.pixel_size is not None and size != plan.pixel_size:
        raise CameraError(
            f"Cannot resume {str(plan.path)!r}: its pixel size is "
            f"{format_quantity(plan.pixel_size, 'm', 12)}. Leave out --pixel-size, and correct it "
            "afterwards with spc import."
        )
    return replace(plan, pixel_size=size)


def _extended(recording: Recording, patterns: Patterns | None, repeats: int | None) -> Recording:
    """The recording planned for more pictures, or for more masks if its own begin them."""
    if repeats is not None:
        if repeats < recording.repeats:
            raise CameraError(f"The series has {recording.repeats} pictures, and cannot be cut.")
        recording = replace(recording, repeats=repeats)
    old = recording.patterns
    if patterns is None or patterns.count <= old.count or not old.generated:
        return recording
    if recording.repeats > 1:
        raise CameraError("Every picture of a series has as many masks. Leave the ratio as it is.")
    is_longer = patterns.first(old.count).describe() == old.describe()
    return replace(recording, patterns=patterns) if is_longer else recording


def new_plan(
    rig: Rig, patterns: Patterns | None, scheme: str | None, settings: dict[str, Any], notes: str
) -> Recording:
    """A new recording with no readings yet."""
    scheme = "pairs" if scheme is None else scheme
    check_choice("scheme for a rig", scheme, ("pairs", "single"))
    if patterns is None:
        if rig.default_shape is None:
            raise CameraError("This rig has no size of its own. Give patterns, or --size.")
        height, width = rig.default_shape
        patterns = make_patterns(size=(width, height))
    if patterns.steps:  # They take the place of pairs.
        scheme = "single"
    elif rig.has_both_arms:  # Pairs cost no more frames.
        scheme = "pairs"
    none = np.zeros((0, rig.channels))
    plan = Recording(patterns, scheme, none, rig=settings, notes=notes, **channel_facts(rig))
    return replace(plan, **stated_counter(settings))


def channel_facts(rig: Rig) -> dict[str, Any]:
    """What the rig's channels are, as arguments of `Recording`."""
    times = stated_times(rig.times, rig.channels)
    return {"wavelengths": rig.wavelengths, "channel_times": times, "is_complex": rig.is_complex}


def _check_same_run(
    recording: Recording, patterns: Patterns | None, scheme: str | None, settings: dict[str, Any]
) -> None:
    if recording.scheme == "signed" or recording.rig.get("kind") != settings.get("kind"):
        raise CameraError(
            f"Cannot resume {str(recording.path)!r}: its readings were imported, or came from "
            "another kind of rig. Start a new recording."
        )
    changes = _changes("the rig's", recording.rig, settings)
    if scheme is not None and not (recording.has_both_arms or recording.patterns.steps):
        changes += _changes("the", {"scheme": recording.scheme}, {"scheme": scheme})
    if patterns is not None:
        changes += _changes("the patterns'", recording.patterns.describe(), patterns.describe())
        if not changes and patterns.fingerprint() != recording.patterns.fingerprint():
            changes.append("the masks are not the same")
    if changes:
        raise CameraError(
            f"Cannot resume {str(recording.path)!r}: {'; '.join(changes)}. "
            "Use the settings that it began with, or start a new recording."
        )


def _check_same_channels(recording: Recording, rig: Rig) -> None:
    """A user's own device may leave these out of its settings. Older recordings have no times."""
    now = channel_facts(rig)
    for fact in ("channel_times", "is_complex"):
        if (before := getattr(recording, fact)) and before != now[fact]:
            raise CameraError(
                f"Cannot resume {str(recording.path)!r}: the rig's channels are not the times, or "
                "the field, that it holds. Use the settings that it began with."
            )


def _changes(owner: str, old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """A phrase for each setting that differs, and for the first that does in each group."""
    phrases = []
    for key in old | new:
        before, now = old.get(key), new.get(key)
        if isinstance(before, dict) and isinstance(now, dict):
            phrases += _changes(f"{owner} {key}", before, now)[:1]
        elif before != now and key == "scene":  # a digest, which would tell the user nothing
            phrases.append("the scene is not the same")
        elif before != now and key == "times":  # up to thousands of numbers
            phrases.append("the channels' times are not the same")
        elif before != now:
            phrases.append(f"{owner} {key!r} was {before!r} and is now {now!r}")
    return phrases


def take_readings(rig: Rig, batch: Batch) -> Readings:
    """The rig's readings of a batch, checked to be one for each frame."""
    readings = rig.measure(batch)
    # Copies, because a rig may fill the same buffers again.
    values, clipped = np.array(readings.values, np.float64), np.array(readings.clipped, bool)
    frames = batch.count * (2 if batch.paired else 1)
    shape = (frames, rig.channels) if rig.channels > 1 else (frames,)
    if values.shape != shape or clipped.shape != (frames,):
        raise RigError(
            f"The rig returned {values.size // rig.channels:,} readings and {clipped.size:,} "
            f"clipped flags for {frames:,} frames, so the batch was not stored. Check the rig."
        )
    return Readings(values, clipped)


class _Session:
    """Measures the masks that a recording lacks, counted over all its pictures."""

    def __init__(self, rig: Rig, recording: Recording) -> None:
        self._rig, self._recording = rig, recording
        patterns, paired = recording.patterns, recording.frames_per_mask == 2
        self._run = MaskBatch(patterns, 0, patterns.count, paired, Products(patterns))
        self._monitor = Monitor(
            recording.frames_per_mask, bool(recording.channel_times or recording.is_complex)
        )
        # The scene of a series is meant to change.
        self._compares = recording.measured > 0 and recording.repeats == 1

    def measure(self, start: int, stop: int) -> Iterator[storage.Chunk]:
        if self._compares and start < stop:
            self._compares = False
            _look_for_change(self._rig, self._recording, self._run, start)
        per_mask = self._recording.frames_per_mask
        for batch in batches(self._rig, self._run, start, stop):
            started, clock = time.time(), time.perf_counter()
            readings = take_readings(self._rig, batch)
            finished = started + (time.perf_counter() - clock)
            # A saved recording can end in the middle of a pair, whose first reading then stands.
            held = (
                len(self._recording.readings) % per_mask * (batch.shown == self._recording.measured)
            )
            values, clipped = readings.values[held:], readings.clipped[held:]
            first = batch.shown * per_mask + held
            _check_counts(self._recording, values, clipped, "Reading", first)
            yield storage.Chunk(first, values, clipped, started, finished)
            self._monitor.see(readings.values, readings.clipped)


def _total(values: np.ndarray) -> np.ndarray:
    """One number for each frame: the sum of its channels."""
    return values if values.ndim == 1 else values.sum(axis=1)


def _look_for_change(rig: Rig, recording: Recording, run: MaskBatch, sound: int) -> None:
    """Measure a few of the recording's first `sound` masks twice more, only to compare."""
    count = min(_MASKS_TO_COMPARE, sound)
    # The latest, since a lamp drifts; but ordered masks have their signal in the first.
    start = sound - count if recording.patterns.sequencies is None else 0

    def take() -> np.ndarray:
        again = batches(rig, run, start, start + count)
        return _total(np.concatenate([take_readings(rig, batch).values for batch in again]))

    per_mask = recording.frames_per_mask
    stored = recording.readings[start * per_mask : (start + count) * per_mask]
    warn_of_change(_total(stored), take(), take())
