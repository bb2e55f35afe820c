"""One search for causes, on every kind of recording.

A hypothesis is tried on one grey picture: the strongest mixture of the channels, in the picture at
which the trouble begins. The pictures and channels beside it then show how far the fault reaches.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from camera.diagnosis import signs
from camera.diagnosis.causes import cause_of, is_out_of_step, shows_a_fault
from camera.diagnosis.fading import Fading
from camera.diagnosis.finding import Change, Finding, changed, option_words, with_remedy
from camera.diagnosis.hypothesis import Hypothesis, fit_of, slipped
from camera.diagnosis.motion import has_moved
from camera.diagnosis.verdict import MISMATCH, SUSPECT, USELESS, unconfirmed, verdict
from camera.errors import CameraError
from camera.measurements.calibration import Calibrated, calibrate, mixed
from camera.measurements.lag import without_lag
from camera.reconstruction.fit import Fit
from camera.recording import Recording

_MOST_SUSPECTS = 2  # pictures after the first, each with the one before it
_LOCAL = {"shift", "lost_reading", "doubled_reading", "swapped_pairs", "inverted"}
"""The faults that one picture or one channel can have by itself."""
_OF_LIGHT = {"swapped_pairs", "inverted"}
_SLIGHT = 0.05  # of the largest weight
_REACH = 8  # masks, either way
_PICTURES = 8  # that a moving scene is cut into


@dataclass
class _View:
    """One picture in one mixture of its channels."""

    recording: Recording
    picture: Calibrated
    mixture: np.ndarray
    known_fit: Fit | None = None

    @cached_property
    def start(self) -> int:
        """The index of its first reading in the recording."""
        return self.picture.index * self.recording.patterns.count * self.recording.frames_per_mask

    @cached_property
    def raw(self) -> Recording:
        frames = slice(self.start, self.start + len(self.picture.good))
        readings = self.recording.readings[frames].reshape(-1, self.recording.channels)
        known = np.where(np.isfinite(readings), readings, self.picture.readings)
        return self._grey(known, ~self.recording.clipped[frames])

    @cached_property
    def run(self) -> Recording:
        return self._grey(self.picture.readings, self.picture.good)

    @cached_property
    def fit(self) -> Fit:
        return self.known_fit or fit_of(self.run)

    @cached_property
    def cause(self) -> Hypothesis | None:
        try:
            return cause_of(self.raw, self.run, self.fit)
        except CameraError:  # This mixture has no usable measurement.
            return None

    @cached_property
    def starts_all_on(self) -> bool:
        return self.run.patterns.starts_all_on and signs.all_on_index(self.raw.readings) == 0

    @cached_property
    def offset(self) -> int | None:
        """How many places after the picture's start its all-on frame was read, if it stands out."""
        if self.starts_all_on or not (self.start and self.run.patterns.starts_all_on):
            return 0 if self.starts_all_on else None
        reach = min(_REACH * self.recording.frames_per_mask, len(self.picture.good) // 2)
        near = self.recording.readings[self.start - reach : self.start + 4 * reach]
        near = mixed(np.nan_to_num(near.reshape(len(near), -1)), self.mixture)
        peak = signs.all_on_index(near)
        return peak - reach if peak and peak <= 2 * reach else None

    @cached_property
    def shift(self) -> int | None:
        """The `offset`, or where a coarse mask is as bright as all on, the one that fits."""
        if self.offset is not None or not self.run.patterns.starts_all_on:
            return self.offset
        place, extra = (self.cause and self.cause.slip) or (None, None)
        return extra if place == 0 else None

    @cached_property
    def odd_channel(self) -> int | None:
        is_one_detector = self.recording.is_complex or self.recording.channel_times
        return None if is_one_detector else signs.odd_channel(self.picture)

    @property
    def is_sound(self) -> bool:
        run = self.run
        if run.patterns.starts_all_on and not self.starts_all_on:
            return False
        if self.cause or is_out_of_step(run, self.fit):
            return False
        return not self.fit.has_evidence or signs.unexplained(self.fit) < USELESS

    def _grey(self, readings: np.ndarray, good: np.ndarray) -> Recording:
        values = np.where(good, mixed(readings, self.mixture), np.nan)
        return Recording(self.picture.patterns, self.picture.scheme, values, rig=self.recording.rig)


class Diagnosis:
    """Takes the fits in order and notes cheap signs. Only `findings` makes further fits.

    A run that `is_cut` into pictures is examined whole, as it was recorded.
    """

    def __init__(self, recording: Recording, first: int | None, is_cut: bool) -> None:
        self._recording, self._first, self._is_cut = recording, first, is_cut
        self._suspects: list[_View] = []
        self._unexplained: list[float] = []
        self._verdicts: list[Finding] = []
        self._fading = Fading()
        self._is_first_sound = False

    def add(self, pictures: list[Calibrated], own: range, mixture: np.ndarray, fit: Fit) -> None:
        """`fit` is the default fit of that mixture. Of the pictures, those at `own` are new."""
        is_alone = len(pictures) == 1
        found = _motion(self._recording, fit) if is_alone and not self._is_cut else None
        found = found or verdict(fit)
        if not (found or self._suspects) and self._recording.rig.get("kind") == "import":
            self._verdicts += filter(None, [unconfirmed(fit)])
        # The signs hold for light. A mixture that subtracts channels is looked at without them.
        is_light = mixture.min() >= -_SLIGHT * mixture.max() or self._recording.is_complex
        mixture = mixture if is_light else np.maximum(mixture, 0)
        for place in own:
            picture, part = pictures[place], fit.parts[place]
            view = _View(self._recording, picture, mixture, part if is_alone and is_light else None)
            if not (self._suspects or is_alone or self._is_cut):
                self._is_first_sound = _starts_well(view, fit)
            if not self._suspects or self._has_turned(view, part):
                self._suspects.append(view)
            self._unexplained.append(signs.unexplained(part) if part.has_evidence else 0.0)
            self._verdicts += [replace(found, picture=picture.index)] if found else []
            self._fading.add(picture)

    def findings(self, lag: float, images: np.ndarray, rmse: float | None) -> list[Finding]:
        if not self._suspects:
            return []
        recording, (first, *later) = self._recording, self._suspects
        steady = without_lag(recording, lag) if self._is_cut or len(images) > 1 else None

        def view_of(index: int, mixture: np.ndarray) -> _View | None:
            if steady is None or not 0 <= index < (1 if self._is_cut else len(images)):
                return None
            picture = calibrate(steady, index, None if self._is_cut else self._first, True)
            return _View(recording, picture, mixture)

        views = {0: view_of(0, first.mixture) if self._is_cut else first}
        views = {} if self._is_first_sound else views
        for view in later:
            index = view.picture.index
            views.setdefault(index - 1, view_of(index - 1, view.mixture))
            views[index] = view
        for each in filter(None, views.values()):
            view, channel = _at_fault(each)
            after = view_of(view.picture.index + 1, view.mixture)
            cause = _cause(view, after)
            if cause and not (cause.kind in _OF_LIGHT and _has_both_signs(recording, images)):
                return [_finding(cause, view, channel, after)]
        return self._verdicts + self._fading.findings(recording, images, rmse)

    def _has_turned(self, view: _View, fit: Fit) -> bool:
        """Whether this picture shows what the first did not."""
        if self._is_cut or len(self._suspects) > _MOST_SUSPECTS or not fit.has_evidence:
            return False
        first = self._suspects[0]
        if first.starts_all_on and not view.starts_all_on:
            return True
        if view.odd_channel not in (None, first.odd_channel):
            return True
        usual = float(np.median(self._unexplained[-16:]))
        is_worse = signs.unexplained(fit) > max(SUSPECT, min(USELESS, 2.5 * usual))
        return (is_worse and usual < USELESS) or shows_a_fault(view.raw, view.run, fit)


def _starts_well(first: _View, video: Fit) -> bool:
    """A video that predicts its readings and shows no fault needs no picture fitted alone."""
    limit = SUSPECT if video.problem.energy is None else USELESS
    if not (video.has_evidence and signs.unexplained(video) < limit and first.starts_all_on):
        return False
    return first.odd_channel is None and not shows_a_fault(first.raw, first.run, video.parts[0])


def _has_both_signs(recording: Recording, images: np.ndarray) -> bool:
    """As a field has, and a terahertz pulse. Neither is wrong for being negative."""
    means = images.mean(axis=(0, 1, 2))
    is_pulse = recording.channel_times and min(means.max(), -means.min()) > 0.1 * np.ptp(means)
    return bool(recording.is_complex or is_pulse)


def _at_fault(view: _View) -> tuple[_View, int | None]:
    """The view of one channel, if it has a fault that the others lack."""
    if (channel := view.odd_channel) is not None:
        alone = 1.0 * (np.arange(len(view.mixture)) == channel)
        own, rest = (_View(view.recording, view.picture, each) for each in (alone, 1 - alone))
        if own.cause and own.cause.kind in _LOCAL and not rest.cause:
            return own, channel
    return view, None


def _cause(view: _View, after: _View | None) -> Hypothesis | None:
    """Each picture of a series starts all on, which shows a shift better than any fit can."""
    offset = view.offset if view.start or view.starts_all_on else after and after.shift
    if offset and (view.start or offset < 0):
        shift = slipped(view.run, 0, offset)
        if signs.loss(fit_of(shift.mended)) < 0.95 * signs.loss(view.fit):  # Or it is a spike.
            return shift
    return view.cause


def _finding(cause: Hypothesis, view: _View, channel: int | None, after: _View | None) -> Finding:
    """The cause in the recording's own places, with the remedy if the importer takes it."""
    recording, index, start = view.recording, view.picture.index, view.start
    is_confined = recording.repeats > 1 and cause.kind in _LOCAL
    is_confined &= (index > 0 and not cause.slip) or bool(after and after.is_sound)
    remark = cause.remark
    if cause.span:
        remark += " The place may be any from {} to {}.".format(*(start + 1 + np.array(cause.span)))
    if cause.slip and start and (cause.slip[0] or not is_confined):
        place, extra = cause.slip
        if place == 0 > extra == view.offset:
            place = extra  # The all-on frame was read before the picture's place.
        cause = slipped(cause.run, start + place, extra)
    change = cause.change | ({"only_picture": index + 1} if is_confined else {})
    change |= {} if channel is None else {"only_channel": channel + 1}
    is_placed = is_confined or bool(cause.slip and cause.slip[0])
    picture = index if is_placed and recording.repeats > 1 else None

    parts = [] if channel is None else [f" of channel {channel + 1}"]
    parts += [f" of picture {index + 1}"] * (picture is not None)
    words = " ".join(option_words(change))
    works = not cause.needs_original and _takes(recording, change)
    advice = f" Mend it with spc import {words}{'' if works else ', from the original file'}."
    message = f"{MISMATCH}{''.join(parts)}: {cause.fault}.{advice if change else ''}{remark}"
    found = Finding(cause.kind, message, picture, channel, bounds_estimate=True)
    return with_remedy(found, recording, change) if works else found


def _takes(recording: Recording, change: Change) -> bool:
    try:
        changed(recording, change)
    except CameraError:
        return False
    return True


def _motion(recording: Recording, fit: Fit) -> Finding | None:
    if not (fit.has_evidence and has_moved(fit)):
        return None
    message = "The scene moved or changed during the run, which blurs the picture. "
    if recording.repeats > 1:
        return Finding("motion", f"{message}Take fewer masks for each, with --fresh-masks.")
    message += f"Cut the run into several pictures, as with spc reconstruct --pictures {_PICTURES}."
    return with_remedy(Finding("motion", message), recording, {"pictures": _PICTURES})
