"""Commands and replies of the DLPC900 over USB HID (TI's programmer's guide, DLPU018)."""

import struct
from collections import deque
from enum import IntEnum

from hardware.rig import RigError
from hardware.support.requirements import import_extra

_VENDOR, _PRODUCT = 0x0451, 0xC900
_REPORT_BYTES = 64
_READ, _REPLY, _FAILED = 0x80, 0x40, 0x20
_TIMEOUT_MS = 10_000  # as in TI's library
_ERRORS = {
    1: "batch file checksum",
    2: "device fault",
    3: "unknown command",
    4: "controller and DMD do not match",
    5: "wrong mode for the command",
    6: "bad parameter",
    7: "missing item",
    8: "out of memory",
    9: "bad compression type",
    10: "bad bit position",
    11: "image not in flash",
    12: "bad dark time",
    13: "bad signal delay",
    14: "bad exposure",
    15: "bad pattern number",
    16: "bad pattern definition",
    17: "bad image address",
    255: "internal fault",
}
_REMEDIES = {12: "Raise dark_us.", 14: "Change exposure_us."}


class Command(IntEnum):
    ERROR_CODE = 0x0100
    STANDBY = 0x0200
    IDLE = 0x0201
    DMD_TYPE = 0x0206
    HARDWARE_STATUS = 0x1A0A
    MODE = 0x1A1B
    TRIGGER_OUT_1 = 0x1A1D
    TRIGGER_OUT_2 = 0x1A1E
    RUN = 0x1A24
    IMAGE_START = 0x1A2A
    IMAGE_DATA = 0x1A2B
    SECOND_IMAGE_START = 0x1A2C
    SECOND_IMAGE_DATA = 0x1A2D
    INVERT = 0x1A30
    SEQUENCE_LENGTH = 0x1A31
    SEQUENCE_ENTRY = 0x1A34
    TRIGGER_IN_1 = 0x1A35
    BLOCKS = 0x1A40


class Refused(RigError):
    """The controller heard a command, and would not carry it out."""


class Link:
    """The one DLPC900 on USB.

    Every write is acknowledged, image data too: the error code tells only of the last command,
    and a piece of an image refused in silence would show wrong frames.
    """

    def __init__(self) -> None:
        hid = import_extra("hid", "dlpc900")
        if not hasattr(hid, "device"):
            raise RigError("The package named hid hides hidapi. Uninstall hid; reinstall hidapi.")
        # Some systems report -1 for the interface.
        found = hid.enumerate(_VENDOR, _PRODUCT)
        paths = sorted({entry["path"] for entry in found if entry["interface_number"] <= 0})
        if not paths:
            raise RigError("No DLPC900 is on USB. Check its power and its cable.")
        if len(paths) > 1:
            raise RigError(f"{len(paths)} DLPC900 boards are on USB. Unplug all but one.")
        self._device = hid.device()
        try:
            self._device.open_path(paths[0])
        except OSError as error:
            raise RigError(
                "The DLPC900 cannot be opened. Close TI's GUI; on Linux, add the udev rule "
                "in docs/modulators.md."
            ) from error
        self._sequence = 0
        self._unsent: deque[bytes] = deque()
        self._reply_due = False
        self._unanswered: set[int] = set()  # the sequence numbers whose replies may yet come
        self._has_answered = self._is_shared = self._told_shared = False
        self.broken = False
        """Whether USB itself has failed."""

    def write(self, command: Command, data: bytes) -> None:
        self._request(_REPLY, command, data)

    def read(self, command: Command) -> bytes:
        """The answer to a query: at least one byte."""
        data = self._request(_READ | _REPLY, command, b"")
        if not data:
            raise self._failure("sent an empty answer")
        return data

    def read_byte(self, command: Command) -> int:
        return self.read(command)[0]

    def close(self) -> None:
        self._device.close()

    def _request(self, flags: int, command: Command, data: bytes) -> bytes:
        if self._reply_due:  # Ctrl-C cut a message short, and this one would pass for its rest
            self._finish(timeout_ms=200)  # its reply may have been taken already
        self._sequence = (self._sequence + 1) % 256
        message = struct.pack("<BBHH", flags, self._sequence, len(data) + 2, command) + data
        starts = range(0, len(message), _REPORT_BYTES)
        self._unsent = deque(message[start : start + _REPORT_BYTES] for start in starts)
        self._unanswered.add(self._sequence)
        self._reply_due = True
        reply = self._finish(_TIMEOUT_MS)
        if reply is None:
            raise self._failure("does not answer")
        if self._is_shared and not self._told_shared:
            self._told_shared = True  # once, so that the DMD can still be stopped
            raise RigError(
                "Another program is talking to the DLPC900, and may change its frames. "
                "Close TI's GUI."
            )
        if reply[0] & _FAILED:
            code = 255 if command == Command.ERROR_CODE else self.read_byte(Command.ERROR_CODE)
            raise Refused(
                f"The DLPC900 refused command 0x{command:04X} with error {code} "
                f"({_ERRORS.get(code, 'no known cause')}). "
                + _REMEDIES.get(code, "Close TI's GUI, and switch the board off and on.")
            )
        return reply[4 : 4 + int.from_bytes(reply[2:4], "little")]

    def _finish(self, timeout_ms: int) -> bytes | None:
        """Send what is left of the current message, and return its reply if one comes."""
        try:
            while self._unsent:
                # The leading 0 is the report ID, which the system's HID layer strips.
                report = b"\x00" + self._unsent.popleft().ljust(_REPORT_BYTES, b"\x00")
                # On Windows, hidapi 0.14 returns -1 for a write that succeeds at once. So only
                # the reply tells whether a message arrived.
                self._device.write(report)
            for _ in range(64):  # replies to an earlier program may still be queued
                reply = bytes(self._device.read(_REPORT_BYTES, timeout_ms))
                if len(reply) < 4:
                    break
                # Windows lets several programs open the board, and gives each of them every reply.
                self._is_shared |= self._has_answered and reply[1] not in self._unanswered
                if reply[1] == self._sequence:
                    self._reply_due, self._has_answered = False, True
                    self._unanswered.clear()
                    return reply
        except OSError as error:
            raise self._failure("was disconnected") from error
        return None

    def _failure(self, what: str) -> RigError:
        self.broken, self._reply_due = True, False
        return RigError(f"The DLPC900 {what}. Check its cable, and switch it off and on.")
