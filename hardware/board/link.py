"""Packets over a serial line, as docs/protocol.md frames them. It gives them no meaning."""

import secrets
import struct
import time
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple, Protocol

from hardware.rig import RigError

POLL_SECONDS = 0.005
"""The read timeout to give a link's port. Deadlines are kept to within it."""

_HEADER = struct.Struct("<BI")
_CRC_BYTES = 4
_LONGEST = 4096  # bytes; more than any packet, even with every byte escaped


class Packet(NamedTuple):
    kind: int
    sequence: int
    payload: bytes = b""


class Port(Protocol):
    """The part of pyserial that a link uses. Failures are `OSError`."""

    @property
    def in_waiting(self) -> int: ...
    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> int | None: ...
    def close(self) -> None: ...


def encode(packet: Packet) -> bytes:
    body = _HEADER.pack(packet.kind, packet.sequence) + packet.payload
    body += zlib.crc32(body).to_bytes(_CRC_BYTES, "little")
    return b"\x7e" + body.replace(b"\x7d", b"\x7d\x5d").replace(b"\x7e", b"\x7d\x5e") + b"\x7e"


class Decoder:
    """Finds the intact packets in a stream of bytes, however it is cut up."""

    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> list[Packet]:
        *pieces, unfinished = (self._unfinished + data).split(b"\x7e")
        self._unfinished = unfinished[:_LONGEST]
        packets = []
        for piece in pieces:
            body = piece.replace(b"\x7d\x5e", b"\x7e").replace(b"\x7d\x5d", b"\x7d")
            body, crc = body[:-_CRC_BYTES], int.from_bytes(body[-_CRC_BYTES:], "little")
            if len(body) >= _HEADER.size and zlib.crc32(body) == crc:
                kind, sequence = _HEADER.unpack_from(body)
                packets.append(Packet(kind, sequence, body[_HEADER.size :]))
        return packets


class Link:
    """Owns a port, numbers the requests, and keeps deadlines in seconds of `clock`."""

    def __init__(self, port: Port, name: str, clock: Callable[[], float] = time.monotonic) -> None:
        self.name = name
        self.clock = clock
        self.bytes_received = 0
        self._port = port
        self._decoder = Decoder()
        self._packets: deque[Packet] = deque()
        self.renumber()

    def renumber(self) -> None:
        """Go on from a random number, so that no answer to an earlier client can match."""
        self._sequence = secrets.randbits(32)

    def request(self, kind: int, payload: bytes = b"") -> Packet:
        """A packet with a new number. Sending it twice is safe: the board acts on it once."""
        self._sequence = (self._sequence + 1) % 2**32 or 1  # 0 marks what the board says unasked
        return Packet(kind, self._sequence, payload)

    def send(self, packet: Packet) -> None:
        try:
            self._port.write(encode(packet))
        except OSError as error:
            raise self._gone() from error

    def _receive(self, deadline: float) -> Packet | None:
        """The next intact packet, or None if there is none by the deadline."""
        while not self._packets:
            # One more look after the deadline, in case it was this computer that stalled.
            overdue = self.clock() >= deadline
            try:
                waiting = self._port.in_waiting
                data = self._port.read(waiting or 1) if waiting or not overdue else b""
            except OSError as error:
                raise self._gone() from error
            self.bytes_received += len(data)
            self._packets.extend(self._decoder.feed(data))
            if overdue:
                break
        return self._packets.popleft() if self._packets else None

    def packets(self, seconds: float) -> Iterator[Packet]:
        """The packets of the next `seconds`. It ends even if they never stop coming."""
        deadline = self.clock() + seconds
        while packet := self._receive(deadline):
            yield packet
            if self.clock() >= deadline and not self._packets:
                return

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()

    def _gone(self) -> RigError:
        return RigError(
            f"The connection to the board on {self.name!r} is lost. Check its USB cable."
        )
