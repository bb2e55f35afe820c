"""The viewfinder: fresh masks without end, and a picture of each set from the past alone."""

import threading
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import count as count_from
from typing import NamedTuple

import numpy as np

from camera.acquisition.batches import MaskBatch, Products, batches
from camera.acquisition.choosing import choose_shape
from camera.acquisition.meter import Signal
from camera.acquisition.planning import new_plan
from camera.acquisition.session import take_readings
from camera.base.arguments import checked
from camera.errors import CameraError
from camera.patterns import Size, make_patterns, parse_size
from camera.pipeline.tracking import Tracker
from camera.recording import Recording
from hardware import SimulatedRig
from hardware.rig import Rig

DEFAULT_RATIO = 0.05
_FEWEST_MASKS = 32  # by default, so that a small display shows something
_MOST_WAITING = 32  # pictures. Older ones would add nothing that these do not.
_RATE_OVER = 20  # pictures
_WAKE_SECONDS = 0.1  # On Windows, Ctrl-C does not end a wait.


@dataclass(frozen=True)
class View:
    """One picture of the viewfinder."""

    image: np.ndarray = field(repr=False)
    """float32 (height, width), or (height, width, 3) in colour, in detector units per pixel."""
    index: int
    """Among the pictures that the rig has measured, from 0."""
    rate: float
    """Pictures made in a second, of late."""
    signal: float
    """The mean reading, in detector units."""
    clipping: float
    """The share of the readings that are clipped."""
    sharpness: float
    """The root mean square of the finer masks' detail, in per cent of the scene's contrast."""
    estimated_psnr: float | None
    is_afresh: bool
    """Whether it owes nothing to earlier pictures: the first, or one after a cut or a bump."""
    delay: float
    """Seconds from its last reading until it was made."""
    measured_at: float
    """The `time.perf_counter()` of its last reading."""


@checked
def view(
    rig: Rig,
    size: Size | None = None,
    *,
    ratio: float | None = None,
    count: int | None = None,
    seed: int = 0,
    repeat: int | None = None,
    every: bool = False,
) -> Generator[View, None, None]:
    """Pictures of what the rig sees, without end or until it has measured `repeat` of them.

    Each has `count` fresh multilevel masks, or `ratio` for each pixel (0.05 by default), in pairs.
    A cube or an axis of time shows its total, and a field its amplitude.

    The rig runs in a thread of its own, and never waits: a slow caller gets the latest picture.
    Only a screen's window stays in the caller's thread, and so pauses between pictures.
    With `every`, each of the `repeat` pictures is made, and a simulator is not held to its frame
    rate. Close the iterator before the rig, as with `contextlib.closing`. The rig is left open.
    """
    if repeat is not None and repeat < 1:
        raise CameraError(f"A series has 1 picture or more, not {repeat!r}.")
    if every and repeat is None:
        raise CameraError("Making every picture needs an end. Give repeat as well.")
    height, width = choose_shape(rig) if size is None else parse_size(size)
    if ratio is None and count is None:
        count = min(height * width, max(_FEWEST_MASKS, round(DEFAULT_RATIO * height * width)))
    masks = make_patterns(
        "multilevel", (width, height), ratio=ratio, count=count, seed=seed, fresh=True
    )
    return _views(rig, new_plan(rig, masks, "pairs", rig.settings(), ""), repeat, every)


def _views(
    rig: Rig, plan: Recording, repeat: int | None, every: bool
) -> Generator[View, None, None]:
    _rehearse(plan)
    tracker, made = Tracker(), deque([time.perf_counter()], _RATE_OVER + 1)
    with closing(_Feed(rig, plan, repeat, every)) as feed:
        for waiting in feed.turns():
            is_afresh = False
            for shot in waiting:
                tracked = tracker.take(shot.picture, hurried=shot is not waiting[-1])
                is_afresh |= tracked.is_afresh
            signal = Signal.of(shot.picture.readings, shot.picture.clipped)
            made.append(now := time.perf_counter())
            yield View(
                image=tracked.image,
                index=shot.number,
                rate=(len(made) - 1) / (now - made[0]),
                signal=signal.level,
                clipping=signal.clipped,
                sharpness=tracked.sharpness,
                estimated_psnr=tracked.estimated_psnr,
                is_afresh=is_afresh,
                delay=now - shot.measured_at,
                measured_at=shot.measured_at,
            )


def _rehearse(plan: Recording) -> None:
    """Load the kernels before the rig starts, or the first pictures would be late."""
    masks = make_patterns("multilevel", 16, fresh=True)
    Tracker().take(Recording(masks, plan.scheme, np.arange(2.0 * masks.count) % 7))


class _Shot(NamedTuple):
    number: int
    picture: Recording
    measured_at: float


class _Feed:
    """Runs the rig in a thread, and holds the pictures' readings until they are taken."""

    def __init__(self, rig: Rig, plan: Recording, repeat: int | None, every: bool) -> None:
        self._rig, self._plan, self._repeat, self._every = rig, plan, repeat, every
        self._waiting: deque[_Shot] = deque(maxlen=None if every else _MOST_WAITING)
        self._changed = threading.Condition()
        self._is_closing = self._has_ended = False
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="viewfinder", daemon=True)

    def turns(self) -> Iterator[list[_Shot]]:
        """The pictures that have come since the turn before. A window keeps to this thread."""
        if not self._rig.has_window:
            self._thread.start()
            yield from iter(self.take, [])
            return
        for number in self._numbers():
            if (picture := self._measure(number)) is not None:
                yield [_Shot(number, picture, time.perf_counter())]

    def _numbers(self) -> Iterable[int]:
        return count_from() if self._repeat is None else range(self._repeat)

    def take(self) -> list[_Shot]:
        """All that wait, or the oldest if every one is wanted. Empty at the end."""
        with self._changed:
            while not (self._waiting or self._has_ended):
                self._changed.wait(_WAKE_SECONDS)
            if self._error and not self._waiting:
                raise self._error
            wanted = min(1, len(self._waiting)) if self._every else len(self._waiting)
            self._changed.notify_all()
            return [self._waiting.popleft() for _ in range(wanted)]

    def close(self) -> None:
        """Waits for the batch in progress, so that the rig can be closed in safety."""
        with self._changed:
            self._is_closing = True
            self._changed.notify_all()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        try:
            due = time.perf_counter()
            for number in self._numbers():
                if (picture := self._measure(number)) is None:
                    return
                with self._changed:
                    if isinstance(self._rig, SimulatedRig):
                        due = self._pace(due + len(picture.readings) / self._rig.frame_rate)
                    self._waiting.append(_Shot(number, picture, time.perf_counter()))
                    self._changed.notify_all()
        except Exception as error:
            self._error = error
        finally:
            with self._changed:
                self._has_ended = True
                self._changed.notify_all()

    def _pace(self, due: float) -> float:
        """Hold a simulator until `due`, or until its pictures are wanted. Gives its own time."""
        if self._every:
            self._changed.wait_for(lambda: self._is_closing or not self._waiting)
            return due
        now = time.perf_counter()
        self._changed.wait_for(lambda: self._is_closing, due - now)
        return max(due, now)

    def _measure(self, number: int) -> Recording | None:
        """None if the feed was closed meanwhile."""
        masks, taken = self._plan.patterns.for_picture(number), []
        run = MaskBatch(masks, 0, masks.count, True, Products(masks))
        for batch in batches(self._rig, run, number * masks.count, (number + 1) * masks.count):
            if self._is_closing:
                return None
            taken.append(take_readings(self._rig, batch))
        readings = np.concatenate([each.values for each in taken])
        clipped = np.concatenate([each.clipped for each in taken])
        return replace(self._plan, patterns=masks, readings=readings, clipped=clipped)
