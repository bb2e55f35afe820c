"""The two halves of a real rig: what shows the frames, and what reads the light.

`frames` are bool arrays (count, height, width) at the masks' own size, True for light to the
detector. A modulator that `shows_grey` may also get float32 ones: the share of the light, 0 to 1.
Each modulator enlarges and places them itself. Every failure is a `RigError`.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from hardware.rig import Readings, RigError
from hardware.support.requirements import require_whole
from hardware.units import Times, parse_times

_MOST_CHANNELS = 4096


class StepLost(RigError):
    """Readings cannot be matched to frames for certain. Rewind, and take the batch again."""


class Device(ABC):
    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """JSON values that shape the readings. Not the port, which may change between runs."""

    @abstractmethod
    def close(self) -> None:
        """Leave the device stopped and dark, and release it. Safe to call twice."""


class Modulator(Device):
    @abstractmethod
    def show(self, frame: np.ndarray) -> None:
        """Show one frame (height, width) until further notice. Return once it is sent."""

    delay: float | None = 0.0
    """Seconds from the return of `show` until the light is steady. None: measure it."""

    shows_grey: bool = False
    """Whether it takes float32 frames too. If not, it is never given one."""

    needs_repeats: bool = False
    """Whether a frame that is held has to be shown again and again, as in a window."""

    def keep_showing(self, seconds: float) -> None:
        """Wait, with the last frame up. A window takes its events meanwhile."""
        time.sleep(seconds)


class SequenceModulator(Modulator):
    """A DMD that plays frames from its own memory, in step with trigger pulses."""

    capacity: int
    """The most frames that `load` takes."""

    group: int = 1
    """The frames that are uploaded as one, so that fewer take nearly as long."""

    exposure: float
    """Seconds for which each frame is lit."""

    period: float
    """The least seconds from one frame's start to the next."""

    @abstractmethod
    def load(self, frames: np.ndarray, *, triggered: bool) -> None:
        """Stop, and store a sequence.

        If `triggered`, each frame waits for a pulse on the trigger input. Otherwise the frames
        follow each other at `period`. Either way, the trigger output pulses as each frame starts.
        """

    @abstractmethod
    def start(self) -> None:
        """Play the stored sequence once, from its first frame. Return at once."""

    @abstractmethod
    def stop(self) -> None:
        """Halt, keeping the sequence for another `start`. Raise if the device reports a fault."""


class Detector(Device):
    channels: int = 1
    """The number of values in a reading. They share one range."""

    wavelengths: tuple[float, ...] | None = None
    """Of each channel, in nanometres."""

    times: tuple[float, ...] | None = None
    """Of each channel's centre, in seconds, if the channels are a histogram or a waveform."""

    is_complex: bool = False
    """Whether its two channels are the real and imaginary parts of a field."""

    dead_time: float | None = None
    """Of a photon counter, in seconds. Its readings are then raw counts, to be corrected later."""

    gate: float | None = None
    """Seconds for which it counts in each reading. It is needed with a `dead_time`."""

    @abstractmethod
    def read(self) -> Readings:
        """One reading of the light, begun after this call: never an older one.

        Its values are (1,), or (1, channels) if there are several.
        """

    def follow(
        self, count: int, start: Callable[[], None], *, period: float, exposure: float
    ) -> Readings:
        """Arm, call `start`, and read once for each of a DMD's `count` triggers.

        They come `period` seconds apart, and each frame is lit for `exposure` seconds. Raise
        `StepLost` unless every trigger is accounted for. A detector that overrides this is
        offered the `follow` mode.
        """
        raise RigError('This detector cannot follow a DMD. Set mode = "command".')

    def confirm(self) -> None:  # noqa: B027 - numbered replies need no second look
        """Raise `StepLost` if a reading since the last call may belong to another frame."""

    def best_integration(self) -> int | None:
        """The `integration_us` that suits the present light, if it has that key and one does."""
        return None

    def _set_channels(
        self, channels: int, wavelengths: tuple[float, ...] | None, times: Times | None = None
    ) -> None:
        require_whole("channels", channels, 1, _MOST_CHANNELS)
        if wavelengths is not None:
            if len(wavelengths) != channels:
                raise RigError(
                    f"There are {len(wavelengths):,} wavelengths, and channels is {channels}. "
                    "Set channels, and give one wavelength for each."
                )
            if not all(0 < each < np.inf for each in wavelengths):
                raise RigError("A wavelength is not above 0. Give each in nanometres.")
            self.wavelengths = tuple(map(float, wavelengths))
        if times is not None:
            if wavelengths is not None:
                raise RigError("The channels have wavelengths or times. Give only one of them.")
            self.times = parse_times(times, channels)
        self.channels = channels

    def _channel_settings(self) -> dict[str, Any]:
        """Only what differs from one plain channel, whose recordings hold none of the keys."""
        settings: dict[str, Any] = {"channels": self.channels} if self.channels > 1 else {}
        settings |= {"times": list(self.times)} if self.times else {}
        return settings | ({"wavelengths": list(self.wavelengths)} if self.wavelengths else {})
