"""The board's messages, field by field as docs/protocol.md lists them."""

import struct
from enum import IntEnum
from typing import NamedTuple

from hardware.rig import RigError

VERSION = 1
BAUD = 250_000
DISPLAYS = {"max7219": 1, "ssd1306": 2}
LONGEST_SETTLE_US = 10_000_000
LONGEST_AVERAGE_US = 1_000_000
LONGEST_PERIOD_US = 60_000_000
LATEST_START_US = 200  # of sampling, after the end of settle + average
READING = struct.Struct("<IH")  # of one channel

_INFO = struct.Struct("<6B3H4B")
_STATUS = struct.Struct("<2B3I")
_INDEX = struct.Struct("<I")
_SAMPLES, _SAW_ZERO, _SAW_FULL_SCALE = 0x3FFF, 0x4000, 0x8000
# Noise, or the gap between a display's lines, takes single samples to 0 and loses nothing.
# A mean below this many codes has most of its samples there.
_FLOOR = 0.5

Reading = tuple[float | list[float], bool]
"""The mean ADC code, or one for each of several channels, and whether any is clipped."""


class Kind(IntEnum):
    HELLO = 1
    QUERY = 2
    CONFIGURE = 3
    STOP = 4
    READ = 5
    LEAD = 6
    FOLLOW = 7
    MASK = 8
    INFO = 0x81
    STATUS = 0x82
    READINGS = 0x83


class Code(IntEnum):
    ACCEPTED = 0
    REPEATED = 1
    UNCONFIGURED = 2
    BAD_VALUE = 3
    UNKNOWN = 4
    BUSY = 5
    WRONG_VERSION = 6
    JUST_RESET = 7


class State(IntEnum):
    UNCONFIGURED = 0
    COMPLETE = 1
    RUNNING = 2
    STOPPED = 3
    OVERRUN = 4
    MISTIMED = 5
    NOT_STEPPED = 6


class Info(NamedTuple):
    version: int
    configured: int
    modes: int
    displays: int
    adc_bits: int
    channels: int
    conversion_us: int
    mask_bytes: int
    receive_bytes: int
    display: int
    across: int
    down: int
    wiring: int


class Status(NamedTuple):
    code: int
    state: int
    run: int
    taken: int
    triggers: int


class Setup(NamedTuple):
    """CONFIGURE's fields."""

    settle_us: int
    average_us: int
    display: int = 0
    width: int = 0
    height: int = 0
    scale: int = 0
    brightness: int = 0
    across: int = 0
    down: int = 0
    wiring: int = 0
    channels: int = 1

    def pack(self) -> bytes:
        settle_us, average_us, *display, channels = self
        return struct.pack("<BII9B", VERSION, settle_us, average_us, channels, *display)

    @property
    def seconds(self) -> float:
        """The time that one reading takes."""
        return (self.settle_us + self.average_us) / 1e6


def parse_info(payload: bytes) -> Info:
    if payload and payload[0] != VERSION:
        raise RigError(
            f"The board speaks protocol version {payload[0]}, and this program version {VERSION}. "
            "Upload the sketch that `spc firmware` writes."
        )
    _expect(len(payload) >= _INFO.size)
    return Info(*_INFO.unpack_from(payload))


def parse_status(payload: bytes) -> Status:
    _expect(len(payload) >= _STATUS.size)
    return Status(*_STATUS.unpack_from(payload))


def reading_layout(channels: int) -> struct.Struct:
    """A sum for each channel, then the number of samples with the flags."""
    return READING if channels == 1 else struct.Struct(f"<{channels}IH")


def parse_readings(payload: bytes, channels: int = 1) -> tuple[int, list[Reading]]:
    """The index of the first reading within its run, and the readings."""
    layout = reading_layout(channels)
    _expect(len(payload) > _INDEX.size and (len(payload) - _INDEX.size) % layout.size == 0)
    fields = list(layout.iter_unpack(payload[_INDEX.size :]))
    _expect(all(field[-1] & _SAMPLES for field in fields))
    readings: list[Reading]
    if channels == 1:
        readings = [
            (total / (samples & _SAMPLES), samples > _SAMPLES and _is_clipped(total, samples))
            for total, samples in fields
        ]
    else:
        readings = [
            ([total / (samples & _SAMPLES) for total in totals], _is_clipped(min(totals), samples))
            for *totals, samples in fields
        ]
    return _INDEX.unpack_from(payload)[0], readings


def panel_shape(display: str, across: int, down: int) -> tuple[int, int]:
    """(height, width) of a display, in its own pixels."""
    return (8 * down, 8 * across) if display == "max7219" else (64, 128)


def _is_clipped(lowest_sum: int, samples: int) -> bool:
    on_floor = samples & _SAW_ZERO and lowest_sum < _FLOOR * (samples & _SAMPLES)
    return bool(samples & _SAW_FULL_SCALE or on_floor)


def _expect(condition: bool) -> None:
    if not condition:
        raise RigError(
            "The board sent an intact packet that breaks the protocol. "
            "Upload the sketch that `spc firmware` writes."
        )
