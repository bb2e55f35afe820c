"""A real rig: a modulator and a detector, kept in step in one of four modes."""

import atexit
import inspect
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from typing import Any, TypeVar, cast

import numpy as np

from hardware.board import Board
from hardware.delay import measure_delay
from hardware.devices import Detector, Modulator, SequenceModulator, StepLost
from hardware.rig import Batch, Readings, Rig, RigError
from hardware.roles import Conditioner, Roles
from hardware.support.cycles import Held
from hardware.support.signals import termination_as_interrupt
from hardware.units import stated_times

ATTEMPTS = 6  # at one batch, before the run stops

_BATCH_SECONDS = 2.0  # about the most work that a crash or a retake loses
_FIRST_BATCH = 4  # masks, while the rig's pace is unknown
_LARGEST_BATCH = 4096
_FASTEST_GROWTH = 16
_PIXELS_AT_ONCE = 1 << 26  # bounds the memory of unpacked frames

_Taken = TypeVar("_Taken")


def choose_mode(mode: str | None, modulator: type | None, detector: type[Detector]) -> str:
    """`mode` if these classes of device can work in it, or their usual mode if it is None."""
    board = issubclass(detector, Board)
    if modulator is None:
        if not board:
            raise RigError("Only the board drives a display itself. Add a [modulator] to the rig.")
        fitting = ["direct"]
    elif issubclass(modulator, SequenceModulator):
        follows = detector.follow is not Detector.follow
        fitting = ["follow"] * follows + ["lead"] * board + ["command"]
    else:
        fitting = ["command"]
    if mode is not None and mode not in fitting:
        raise RigError(
            f"The mode {mode!r} does not fit these devices. Choose from: {', '.join(fitting)} "
            "(follow needs a DMD and the board or a DAQ card, lead a DMD and the board, and direct "
            "the board alone)."
        )
    return mode or fitting[0]


class DeviceRig(Rig):
    """Owns its devices, and closes them however the program ends.

    `mode` is "command" (show a frame, then ask for a reading), "lead" (the board triggers the
    DMD), "follow" (the DMD triggers the detector) or "direct" (the board drives a display, and
    there is no `modulator`). `settle_us` is an added wait before each reading, for a detector that
    has none of its own.
    """

    def __init__(
        self,
        modulator: Modulator | None,
        detector: Detector,
        mode: str | None = None,
        roles: Roles | None = None,
        settle_us: int = 0,
    ) -> None:
        with ExitStack() as stack:
            stack.enter_context(termination_as_interrupt())
            stack.callback(detector.close)
            if modulator is not None:
                stack.callback(modulator.close)
            self.mode = choose_mode(mode, type(modulator) if modulator else None, type(detector))
            self._modulator, self._detector = modulator, detector
            self._roles, self._settle_us = roles or Roles(), settle_us
            self._counter = self._roles.counter(detector.dead_time, detector.gate)
            self._conditioner = Conditioner(self._roles, detector.channels, self._measure_raw)
            times = stated_times(detector.times, detector.channels)
            self._cleanup = stack.pop_all()
        atexit.register(self.close)
        self._closed = False
        self._held: np.ndarray | None = None
        signals, lengths = self._conditioner.signals, detector.wavelengths
        self.channels, self.has_both_arms = len(signals), bool(self._roles.complement)
        self.wavelengths = lengths and tuple(lengths[index] for index in signals)
        self.times = times and tuple(times[index] for index in signals)
        self.is_complex = detector.is_complex
        self.keys = frozenset({"settle_us"}).union(
            *(inspect.signature(type(each)).parameters for each in (modulator, detector) if each),
            inspect.signature(Roles).parameters,
        )
        if self.mode == "direct":
            self.default_shape = cast(Board, detector).default_shape
        self.shows_grey = bool(modulator and modulator.shows_grey)
        is_played = self.mode in ("lead", "follow")
        self._group = cast(SequenceModulator, modulator).group if is_played else 1
        self._paced_size = _FIRST_BATCH
        self.has_window = bool(modulator and modulator.needs_repeats)
        self._fixed_size: int | None = None
        self.delay = modulator.delay if modulator and self.mode == "command" else None

    @property
    def batch_size(self) -> int:
        """Follows the rig's pace, so that a batch takes a few seconds, unless it has been set."""
        return self._fixed_size or self._paced_size

    @batch_size.setter
    def batch_size(self, masks: int) -> None:
        self._fixed_size = masks

    def settings(self) -> dict[str, Any]:
        # Not the measured delay, which differs a little each time and would forbid resuming.
        is_direct = self.mode == "direct"
        own = cast(Board, self._detector).settings(True) if is_direct else self._detector.settings()
        return {
            "kind": "bench",
            "mode": self.mode,
            "modulator": self._modulator.settings() if self._modulator else None,
            "detector": own
            | self._roles.settings()
            | ({"settle_us": self._settle_us} if self._settle_us else {}),
        } | ({"counter": self._counter} if self._counter else {})

    def timing(self) -> tuple[int, int] | None:
        if not (isinstance(self._detector, Board) and self.mode in ("command", "direct")):
            return None
        return self._detector.steady_times(self.mode == "direct")

    def set_average(self, microseconds: int) -> None:
        cast(Board, self._detector).average_us = microseconds

    def best_integration(self) -> int | None:
        return self._detector.best_integration()

    def measure(self, batch: Batch) -> Readings:
        return self._conditioner.measure(batch)

    def _measure_raw(self, batch: Batch) -> Readings:
        if self._closed:
            raise RigError("The rig is closed. Open it again.")
        if not (batch.binary or self.shows_grey):
            raise RigError("These masks are grey, and this rig shows only on and off.")
        if self._modulator and isinstance(batch, Held):
            return self._read_held(self._modulator, batch)
        self._held = None
        if self._modulator and self.mode == "command" and self.delay is None:
            self.delay = measure_delay(self._modulator, self._detector, batch.shape)
        started = time.perf_counter()
        if self.mode == "direct":
            board, packed = cast(Board, self._detector), batch.packed()
            parts = [self._in_step(lambda: board.direct(packed, batch.shape, batch.paired))]
        elif self.mode == "command":
            parts = self._in_step(lambda: self._show_each(batch))
        else:
            capacity = cast(SequenceModulator, self._modulator).capacity
            parts = [self._play(frames) for frames in _frames(batch, capacity)]
        self._set_pace(batch.count, time.perf_counter() - started)
        return Readings(
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.clipped for part in parts]),
        )

    def close(self) -> None:
        self._closed = True
        atexit.unregister(self.close)
        self._cleanup.close()

    def _read_held(self, modulator: Modulator, batch: Held) -> Readings:
        if self._held is not batch.frames or modulator.needs_repeats:
            modulator.show(batch.frames.reshape(batch.shape))
            self._held = batch.frames
        return self._in_step(self._detector.read)

    def _show_each(self, batch: Batch) -> list[Readings]:
        modulator, readings = cast(Modulator, self._modulator), []
        for (frame,) in _frames(batch, 1):
            modulator.show(frame)
            if wait := (self.delay or 0) + self._settle_us / 1e6:
                modulator.keep_showing(wait)
            readings.append(self._in_step(self._detector.read))
        self._detector.confirm()
        return readings

    def _play(self, frames: np.ndarray) -> Readings:
        dmd = cast(SequenceModulator, self._modulator)
        dmd.load(frames, triggered=self.mode == "lead")
        timing = {"period": dmd.period, "exposure": dmd.exposure}

        def play_once() -> Readings:
            try:
                if self.mode == "lead":
                    dmd.start()
                    readings = cast(Board, self._detector).lead(len(frames), **timing)
                else:
                    readings = self._detector.follow(len(frames), dmd.start, **timing)
            except StepLost:
                dmd.stop()  # A fault that it reports explains the loss, and ends the run.
                raise
            except BaseException:
                with suppress(RigError):
                    dmd.stop()
                raise
            dmd.stop()
            return readings

        return self._in_step(play_once)

    def _in_step(self, take: Callable[[], _Taken]) -> _Taken:
        """The readings of the first attempt that keeps step. Nothing is kept from the others."""
        for _ in range(ATTEMPTS - 1):
            try:
                return take()
            except StepLost:
                self.retakes += 1
        try:
            return take()
        except StepLost as error:
            raise RigError(f"The rig lost step {ATTEMPTS} times in a row. {error}") from error

    def _set_pace(self, masks: int, seconds: float) -> None:
        fitting = int(masks * _BATCH_SECONDS / max(seconds, 1e-6))
        if masks >= self._paced_size or seconds > _BATCH_SECONDS:  # A short batch says little.
            size = min(fitting, _FASTEST_GROWTH * masks, _LARGEST_BATCH)
            self._paced_size = max(1, size // self._group) * self._group


def _frames(batch: Batch, most: int) -> Iterator[np.ndarray]:
    """The batch's frames in order, bool or grey, as (count, height, width) of at most `most`."""
    height, width = batch.shape
    per_mask = 2 if batch.paired else 1
    total = batch.count * per_mask
    packed = batch.packed() if batch.binary else None
    step = max(1, min(most, _PIXELS_AT_ONCE // (height * width)))
    for first in range(0, total, step):
        masks, complement = np.divmod(np.arange(first, min(first + step, total)), per_mask)
        if packed is None:
            frames = np.empty((len(masks), height, width), np.float32)
            for frame, mask, sign in zip(frames, masks.tolist(), 1 - 2 * complement, strict=True):
                frame[:] = np.clip((1 + int(sign) * batch.grey(mask, mask + 1)[0]) / 2, 0, 1)
            yield frames
            continue
        rows = packed[masks]
        rows[complement == 1] ^= 0xFF
        yield np.unpackbits(rows, axis=1, count=height * width).view(bool).reshape(-1, *batch.shape)
