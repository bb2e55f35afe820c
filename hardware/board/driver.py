"""The board that runs this project's firmware: a detector that can also keep a modulator's step."""

import math
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any, Literal

import numpy as np

from hardware.board import protocol
from hardware.board.link import POLL_SECONDS, Link
from hardware.board.protocol import Kind, Reading, Setup, State
from hardware.board.session import Session
from hardware.devices import Detector, StepLost
from hardware.rig import Readings, RigError
from hardware.support.ports import open_port

_SETTLE_US = 1000
_DISPLAY_SETTLE_US = 5000  # five time constants of the filter that a display's amplifier needs
# Whole cycles of a lamp's ripple at 100 Hz. For a display, at least the three scans that the
# firmware's taper needs, even if its clock is 15 % slow.
_AVERAGE_US = {None: 20_000, "max7219": 10_000, "ssd1306": 40_000}
# A MAX7219 dims by shortening its pulses, which then beat with the ADC's samples.
_BRIGHTNESS = {None: 64, "max7219": 255, "ssd1306": 64}
_ARMING_SECONDS = 0.01  # for a DMD that has just been started to begin heeding pulses
_CLOCK_ERROR = 0.02  # an Uno's ceramic resonator is good to about 0.5 %
_LINE_BITS_PER_BYTE = 70 / 6  # of a reading, with its share of a packet's header and escapes
_SAMPLE_SPACING = 1.25  # conversion times from one channel's sample to the next
_DRAWING_SECONDS = 0.1  # more than any display takes over a frame
_MODE_BITS = {Kind.READ: 1, Kind.LEAD: 2, Kind.FOLLOW: 4, Kind.MASK: 8}


class Board(Detector):
    """The board on a serial port or pyserial URL. Readings are mean ADC codes.

    Each frame is left to settle for `settle_us`, then sampled for `average_us`. Left out, they fill
    a DMD's exposure; otherwise they are 5 + 10 ms for a MAX7219, 5 + 40 ms for an SSD1306, and
    1 + 20 ms for the rest. Both are attributes too, and a change holds from the next reading.

    `channels` photodiodes, on A0 upwards, are sampled in turn throughout that time. `wavelengths`
    gives each its own, in nanometres.

    `display`, `modules_across`, `modules_down` and `wiring` default to what the sketch reports,
    and `brightness` runs from 0 to 255: see CONFIGURE in docs/protocol.md.

    With `verify`, `lead` needs the DMD's trigger output wired back to the board. Without it, a
    missed pulse goes unnoticed. `follow` allows triggers to stray by `jitter_us` + 2 % of a period.

    Each way of measuring returns exactly its readings, or raises `RigError`. After `StepLost` the
    board is idle and ready for the batch to be taken again.
    """

    def __init__(
        self,
        port: str,
        *,
        baud: int = protocol.BAUD,
        channels: int = 1,
        wavelengths: tuple[float, ...] | None = None,
        times: tuple[float, ...] | tuple[str, ...] | str | None = None,
        settle_us: int | None = None,
        average_us: int | None = None,
        display: Literal["max7219", "ssd1306"] | None = None,
        modules_across: int | None = None,
        modules_down: int | None = None,
        wiring: int | None = None,
        brightness: int | None = None,
        verify: bool = True,
        jitter_us: int = 25,
    ) -> None:
        self._set_channels(channels, wavelengths, times)
        self.settle_us, self.average_us = settle_us, average_us
        self._chosen_times()
        _check_range("modules_across", modules_across, 1, 16)
        _check_range("modules_down", modules_down, 1, 8)
        _check_range("wiring", wiring, 0, 31)
        _check_range("brightness", brightness, 0, 255)
        _check_range("jitter_us", jitter_us, 0, protocol.LONGEST_PERIOD_US)
        if display is not None and display not in protocol.DISPLAYS:
            choices = ", ".join(protocol.DISPLAYS)
            raise RigError(f"Unknown display {display!r}. Choose from: {choices}.")
        self._baud, self._brightness = baud, brightness
        self._verify, self._jitter_us = verify, jitter_us
        self._session = Session(self._connect(port, baud))
        self._closed = False
        self._info = info = self._session.info
        if channels > info.channels:
            self.close()
            raise RigError(
                f"The rig asks for {channels} channels, and the board on {port!r} has "
                f"{info.channels}. Lower channels, or raise CHANNELS in the sketch that "
                "`spc firmware` writes and upload it. The emulator needs --color."
            )
        fitted = "ssd1306" if info.display == protocol.DISPLAYS["ssd1306"] else "max7219"
        self._display = display or fitted
        self._across = modules_across or info.across or 4
        self._down = modules_down or info.down or 4
        self._wiring = info.wiring if wiring is None else wiring

    @property
    def full_scale(self) -> float:
        """The largest reading."""
        return 2**self._info.adc_bits - 1

    @property
    def default_shape(self) -> tuple[int, int]:
        """(height, width) of the finest masks that `direct` can show, at the display's height."""
        height, width = protocol.panel_shape(self._display, self._across, self._down)
        return height, min(width, 8 * self._info.mask_bytes // height)

    def steady_times(self, direct: bool) -> tuple[int, int]:
        """The (settle, average) microseconds in force for `direct`, or else for `read`."""
        settle_us, average_us = self._chosen_times()
        if settle_us is None:
            settle_us = _DISPLAY_SETTLE_US if direct else _SETTLE_US
        if average_us is None:
            average_us = _AVERAGE_US[self._display if direct else None]
        return settle_us, average_us

    def settings(self, direct: bool = False) -> dict[str, Any]:
        """The display's own brightness shapes the readings only if they are `direct`."""
        return {
            "type": "board",
            "adc_bits": self._info.adc_bits,
            "settle_us": self.settle_us,
            "average_us": self.average_us,
            "display": self._display,
            "modules": [self._across, self._down],
            "wiring": self._wiring,
            "brightness": self._brightness_for(direct),
            **self._channel_settings(),
        }

    def read(self) -> Readings:
        setup = Setup(*self.steady_times(direct=False), channels=self.channels)
        with self._run(Kind.READ, setup) as session:
            one = [struct.pack("<I", 1)]
            return _as_readings(session.measure_each(setup, Kind.READ, one, 1, setup.seconds))

    def direct(self, packed: np.ndarray, shape: tuple[int, int], paired: bool) -> Readings:
        """Show `Batch.packed()` rows on the display, each then its complement if `paired`."""
        setup = self._display_setup(shape)
        frames = 2 if paired else 1
        payloads = [bytes([paired]) + row.tobytes() for row in packed]
        seconds = frames * (setup.seconds + _DRAWING_SECONDS) + 40 * packed.shape[1] / self._baud
        with self._run(Kind.MASK, setup) as session:
            return _as_readings(session.measure_each(setup, Kind.MASK, payloads, frames, seconds))

    def lead(self, count: int, *, period: float, exposure: float | None = None) -> Readings:
        """Step a started DMD through its `count` frames, at least `period` seconds apart.

        Each is lit for `exposure` seconds, by default the whole period.
        """
        setup = self._fleeting_setup(period, exposure)
        # A pulse that comes early, by the board's fast clock, would be ignored.
        period_us = min(math.ceil(1e6 * period * (1 + _CLOCK_ERROR)), protocol.LONGEST_PERIOD_US)
        with self._run(Kind.LEAD, setup) as session:
            session.wait(_ARMING_SECONDS)
            answer = session.begin(Kind.LEAD, struct.pack("<IIB", count, period_us, self._verify))
            readings = session.collect(answer, count, period)
            session.confirm(answer.sequence, count if self._verify else None, after=period)
            if self._verify:
                self._check_played_out(period)
        return _as_readings(readings)

    def follow(
        self, count: int, start: Callable[[], None], *, period: float, exposure: float | None = None
    ) -> Readings:
        """Arm, call `start`, and read on each of a DMD's `count` triggers, `period` s apart."""
        setup = self._fleeting_setup(period, exposure)
        bits = round(_LINE_BITS_PER_BYTE * protocol.reading_layout(self.channels).size)
        if period < (least := bits / self._baud):
            raise RigError(
                f"At {self._baud:,} baud a reading takes {least * 1e6:.0f} us to send, and frames "
                f"come every {period * 1e6:.0f} us. Lengthen the exposure, or use the lead mode."
            )
        slack_us = self._jitter_us + 1e6 * period * _CLOCK_ERROR
        gaps = np.clip(
            1e6 * period + np.array([-slack_us, slack_us]), 0, protocol.LONGEST_PERIOD_US
        )
        with self._run(Kind.FOLLOW, setup) as session:
            answer = session.begin(Kind.FOLLOW, struct.pack("<III", count, *map(round, gaps)))
            start()
            readings = session.collect(answer, count, period)
            # After a spurious edge the DMD would still have a frame to play, and a pulse to send.
            session.confirm(answer.sequence, count, after=2 * period)
        return _as_readings(readings)

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._session.close()

    def _connect(self, port: str, baud: int) -> Link:
        return Link(open_port(port, baud, timeout=POLL_SECONDS), port)

    @contextmanager
    def _run(self, kind: Kind, setup: Setup) -> Iterator[Session]:
        if self._closed:
            raise RigError("The board is closed. Open it again.")
        if not self._info.modes & _MODE_BITS[kind]:
            raise RigError(f"This board's firmware lacks {kind.name}. Choose another mode.")
        self._session.configure(setup)
        try:
            yield self._session
        except StepLost:
            # Once this is answered, nothing sent earlier can still pulse a rewound DMD.
            self._session.configure(setup, again=True)
            raise
        except BaseException:
            self._session.distrust()
            raise

    def _check_played_out(self, period: float) -> None:
        """One more pulse must go unanswered.

        A missed pulse and a spurious edge in the same frame cancel in the count, but they leave
        the DMD with a frame in hand.
        """
        answer = self._session.begin(Kind.LEAD, struct.pack("<IIB", 1, 0, True))
        status = self._session.query(after=period)
        if (status.run, status.state, status.triggers) != (answer.sequence, State.NOT_STEPPED, 0):
            raise StepLost(
                "The DMD had not finished its frames when the board had. "
                "Check both trigger wires and their ground."
            )

    def _chosen_times(self) -> tuple[int | None, int | None]:
        """Checked at each use, since they can be set at any time."""
        _check_range("settle_us", self.settle_us, 0, protocol.LONGEST_SETTLE_US)
        _check_range("average_us", self.average_us, 0, protocol.LONGEST_AVERAGE_US)
        return self.settle_us, self.average_us

    def _brightness_for(self, direct: bool) -> int:
        usual = _BRIGHTNESS[self._display if direct else None]
        return usual if self._brightness is None else self._brightness

    def _fleeting_setup(self, period: float, exposure: float | None) -> Setup:
        """For a frame that goes dark on its own: the last sample must fall within it."""
        if not 0 < 1e6 * period <= protocol.LONGEST_PERIOD_US:
            raise RigError(f"The board cannot time frames of {period:g} s. Choose up to 60 s.")
        lit_us = round(1e6 * (period if exposure is None else exposure))
        usable_us = int(lit_us * (1 - _CLOCK_ERROR)) - self._overhang_us() - self._jitter_us
        settle_us, average_us = self._chosen_times()
        if settle_us is None:
            settle_us = max(0, min(lit_us // 4, _SETTLE_US, usable_us - (average_us or 0)))
        if average_us is None:
            # The board also needs a moment between its last sample and the next frame.
            spare_us = max(0, self._info.conversion_us // 2 - (round(1e6 * period) - lit_us))
            average_us = max(0, min(usable_us - settle_us - spare_us, protocol.LONGEST_AVERAGE_US))
        if (excess_us := settle_us + average_us - usable_us) > 0:
            raise RigError(
                f"A reading needs {lit_us + excess_us:,} us of light, and each frame is lit for "
                f"{lit_us:,} us. Lengthen exposure_us, or shorten settle_us and average_us."
            )
        return Setup(settle_us, average_us, channels=self.channels)

    def _overhang_us(self) -> int:
        """For how long after settle + average the frame must stay lit.

        A round of the channels may begin at the last moment, or later still if the board was busy
        sending a longer reading. Its last channel would then be the one to see darkness.
        """
        if self.channels == 1:
            return self._info.conversion_us
        round_us = math.ceil(self.channels * _SAMPLE_SPACING * self._info.conversion_us)
        return protocol.LATEST_START_US + round_us

    def _display_setup(self, shape: tuple[int, int]) -> Setup:
        """Masks are enlarged by the largest whole number that fits."""
        height, width = shape
        kind = protocol.DISPLAYS[self._display]
        if not self._info.displays & kind:
            raise RigError(f"This board's firmware cannot drive a {self._display}. Choose another.")
        rows, columns = protocol.panel_shape(self._display, self._across, self._down)
        scale = min(rows // height, columns // width)
        if not scale or height * width > 8 * self._info.mask_bytes:
            raise RigError(
                f"Masks of {width}x{height} do not fit the board, which has a {self._display} "
                f"display of {columns}x{rows} and holds {8 * self._info.mask_bytes:,} pixels. "
                "Choose --size {1}x{0} or less.".format(*self.default_shape)
            )
        panel = self._brightness_for(direct=True), self._across, self._down, self._wiring
        times = self.steady_times(direct=True)
        return Setup(*times, kind, width, height, scale, *panel, self.channels)


def _check_range(name: str, value: int | None, least: int, most: int) -> None:
    if value is not None and not (isinstance(value, Integral) and least <= value <= most):
        raise RigError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")


def _as_readings(readings: list[Reading]) -> Readings:
    values = np.array([value for value, _ in readings], np.float64)
    return Readings(values, np.array([clipped for _, clipped in readings], bool))
