"""TI's DLPC900 controller, as on the LightCrafter 6500 and 9000, in pattern-on-the-fly mode."""

import struct
import time
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from hardware.devices import SequenceModulator
from hardware.modulators.dlpc900_link import Command, Link, Refused
from hardware.modulators.dlpc900_rle import PLANES, encode_image
from hardware.modulators.grey import Dither
from hardware.modulators.layout import Layout
from hardware.rig import RigError
from hardware.support.requirements import require_whole


class _Dmd(NamedTuple):
    name: str
    shape: tuple[int, int]
    controllers: int  # that share the width
    blocks: int  # bands of rows, which other software may have switched off for speed


_DMDS = {  # by the type that the controller reports
    1: _Dmd("DLP6500", (1080, 1920), 1, 15),
    2: _Dmd("DLP9000", (1600, 2560), 2, 16),
    3: _Dmd("DLP670S", (1600, 2716), 2, 16),
    4: _Dmd("DLP500YX", (1200, 2048), 2, 16),
    5: _Dmd("DLP5500", (768, 1024), 1, 16),
}
_OFF, _ON = b"\x00", b"\x01"
_POLLS, _POLL_SECONDS = 100, 0.05  # an allowance for a setting to take hold, as on waking
_IMAGE_COMMANDS = [
    (Command.IMAGE_START, Command.IMAGE_DATA),
    (Command.SECOND_IMAGE_START, Command.SECOND_IMAGE_DATA),
]
_PIECE_BYTES = 504
_STOP, _START, _ON_THE_FLY = b"\x00", b"\x02", b"\x03"
_CLEAR_AFTER, _ALL_LEDS, _WAIT_FOR_TRIGGER = 0x01, 0x70, 0x80
_READY, _WRONG_DMD, _SEQUENCE_FAULTS = 0x01, 0x02, 0xC0
_SHORTEST_US, _LONGEST_US = 105, 2**24 - 1
_TRIGGER_DELAY_US = 105
_TRIGGER_GAP_US = 300  # the trigger delay, 105 us of black before the wait, and a margin
_HOLD_US = 100_000  # a frame shown until further notice repeats with this exposure
_START_SECONDS = 0.01  # an allowance: TI gives no time from the start command to the first frame


class Dlpc900(SequenceModulator):
    """Each frame of a sequence is lit for `exposure_us`, and `dark_us` of darkness follows.

    With `idle_on_exit`, closing leaves the mirrors flipping evenly, which spares their hinges but
    passes half the light. Without it they stay on a black frame.
    """

    capacity = 400
    group = PLANES
    shows_grey = True
    delay = _START_SECONDS

    def __init__(
        self,
        layout: Layout | None = None,
        exposure_us: int = 2000,
        dark_us: int = 300,
        idle_on_exit: bool = True,
    ) -> None:
        require_whole("exposure_us", exposure_us, _SHORTEST_US, _LONGEST_US)
        require_whole("dark_us", dark_us, 0, _LONGEST_US)
        self._layout, self._dither = layout or Layout(), Dither()
        self._exposure_us, self._dark_us = exposure_us, dark_us
        self.exposure = exposure_us / 1e6
        self._set_period(triggered=True)
        self._shape: tuple[int, int] | None = None
        self._loaded = self._started = self._closed = False
        self._idle_on_exit = idle_on_exit
        self._link = Link()
        try:
            self._prepare()
        except BaseException:
            with suppress(RigError):  # the first failure is the one to report
                self.close()
            raise

    def settings(self) -> dict[str, Any]:
        timing = {"exposure_us": self._exposure_us, "dark_us": self._dark_us}
        pixels = list(self._size()[::-1])
        return {"type": "dlpc900", "pixels": pixels} | timing | self._layout.settings()

    def show(self, frame: np.ndarray) -> None:
        self._hold(frame, self._layout)

    def load(self, frames: np.ndarray, *, triggered: bool) -> None:
        if not 1 <= len(frames) <= self.capacity:
            raise RigError(f"The DLPC900 holds 1 to {self.capacity} frames, not {len(frames)}.")
        options = _CLEAR_AFTER | (_WAIT_FOR_TRIGGER if triggered else 0)
        # The wait for a trigger is dark already, and a dark time would only make it deaf.
        dark_us = 0 if triggered else self._dark_us
        self._store(frames, self._layout, self._exposure_us, dark_us, options, total=len(frames))
        self._set_period(triggered)
        self._loaded = True

    def start(self) -> None:
        if not self._loaded:
            raise RigError("The DLPC900 has no sequence. Load one before starting.")
        if self._started:
            self._halt()  # rewinds
        self._started = True
        self._link.write(Command.RUN, _START)

    def stop(self) -> None:
        # Faults are read first, in case stopping clears them.
        status = self._link.read_byte(Command.HARDWARE_STATUS) if self._started else 0
        self._halt()
        if status & _SEQUENCE_FAULTS:
            raise RigError(
                f"The DLPC900 aborted its sequence (status 0x{status:02X}). "
                "Check the trigger wiring and its voltage, or raise exposure_us."
            )

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        already_broken = self._link.broken
        try:
            self._halt()
            if self._shape:
                self._darken()
                if self._idle_on_exit:
                    with suppress(Refused):  # by firmware that has no idle mode
                        self._link.write(Command.IDLE, _ON)
        except RigError:
            if not already_broken:  # else it would hide the error that led here
                raise
        finally:
            self._link.close()

    def _prepare(self) -> None:
        self._restore(Command.STANDBY, _OFF)
        self._restore(Command.IDLE, _OFF)
        with suppress(Refused):  # video mode may refuse; changing mode while running can hang
            self._halt()
        self._link.write(Command.MODE, _ON_THE_FLY)
        self._halt()
        kind = self._link.read_byte(Command.DMD_TYPE)
        if kind not in _DMDS:
            names = ", ".join(dmd.name for dmd in _DMDS.values())
            raise RigError(f"This DLPC900 has DMD type {kind}. Use one of: {names}.")
        dmd = _DMDS[kind]
        self._shape, self._controllers = dmd.shape, dmd.controllers
        status = self._link.read_byte(Command.HARDWARE_STATUS)
        if not status & _READY or status & _WRONG_DMD:
            raise RigError(
                f"The DLPC900 did not start properly (status 0x{status:02X}). "
                "Check the DMD's flex cable, and that the firmware is for this DMD."
            )
        self._restore(Command.INVERT, _OFF)
        self._restore(Command.BLOCKS, bytes([0, dmd.blocks]))  # the first, and how many
        self._layout.area(self._shape)
        # Polarity, then the delays of the two edges in us. OUT 2 falls late, so that it is a pulse
        # whether that delay counts from its rise or from the end of its usual 20 us.
        self._link.write(Command.TRIGGER_OUT_1, struct.pack("<Bhh", 0, 0, 0))
        self._link.write(Command.TRIGGER_OUT_2, struct.pack("<Bhh", 0, 0, 20))
        self._link.write(Command.TRIGGER_IN_1, struct.pack("<HB", _TRIGGER_DELAY_US, 0))
        self._darken()

    def _restore(self, command: Command, value: bytes) -> None:
        """Undo a setting that an earlier program has left, and wait until that has taken hold."""
        try:
            if self._link.read(command).startswith(value):
                return
        except Refused:  # Firmware that lacks the setting cannot have it wrong.
            return
        self._link.write(command, value)
        for _ in range(_POLLS):
            if self._link.read(command).startswith(value):
                return
            time.sleep(_POLL_SECONDS)
        raise RigError(
            f"The DLPC900 keeps another program's {command.name.lower()} setting. "
            "Switch it off and on."
        )

    def _size(self) -> tuple[int, int]:
        assert self._shape is not None
        return self._shape

    def _set_period(self, triggered: bool) -> None:
        gap_us = max(self._dark_us, _TRIGGER_GAP_US) if triggered else self._dark_us
        self.period = (self._exposure_us + gap_us) / 1e6

    def _halt(self) -> None:
        self._link.write(Command.RUN, _STOP)
        self._started = False

    def _hold(self, frame: np.ndarray, layout: Layout) -> None:
        self._store(frame[np.newaxis], layout, _HOLD_US, 0, 0, total=0)
        self._started = True
        self._link.write(Command.RUN, _START)

    def _darken(self) -> None:
        """Stop on a black frame, since stopping alone may leave the mirrors as they are."""
        self._hold(np.zeros((1, 1), bool), Layout())
        time.sleep(_START_SECONDS)
        self._halt()

    def _store(
        self,
        frames: np.ndarray,
        layout: Layout,
        exposure_us: int,
        dark_us: int,
        options: int,
        total: int,
    ) -> None:
        """Define and upload a sequence that ends after `total` frames, or never if that is 0."""
        layout.place(frames[0], self._size())  # refuses what does not fit
        self._loaded = False
        self._halt()
        timing = exposure_us.to_bytes(3, "little") + bytes([options | _ALL_LEDS])
        timing += dark_us.to_bytes(3, "little")
        for position in range(len(frames)):
            image, plane = divmod(position, PLANES)
            source = struct.pack("<BH", 0, plane << 11 | image)  # the 0 leaves OUT 2 on
            self._link.write(Command.SEQUENCE_ENTRY, struct.pack("<H", position) + timing + source)
        self._link.write(Command.SEQUENCE_LENGTH, struct.pack("<HI", len(frames), total))

        share = self._size()[1] // self._controllers
        for first in reversed(range(0, len(frames), PLANES)):  # the controller wants the last first
            planes = frames[first : first + PLANES]
            cells, row_edges, column_edges = self._dither.place(layout, planes, self._size())
            for controller in range(self._controllers):
                edges = column_edges.clip(controller * share, (controller + 1) * share)
                data = encode_image(cells, row_edges, edges)
                self._upload(controller, first // PLANES, data)

    def _upload(self, controller: int, index: int, data: bytes) -> None:
        begin, more = _IMAGE_COMMANDS[controller]
        self._link.write(begin, struct.pack("<HI", index, len(data)))
        for start in range(0, len(data), _PIECE_BYTES):
            piece = data[start : start + _PIECE_BYTES]
            self._link.write(more, struct.pack("<H", len(piece)) + piece)
