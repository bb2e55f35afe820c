"""A DLPC900 at the level of HID reports, stricter than the real one."""

import sys
from collections import deque
from types import SimpleNamespace

import numpy as np

from .display import FakeDmd
from .dlpc900_image import Refused, bit_plane, decode_image, number, require

SHORTEST_EXPOSURE_US = [105, 304, 394, 823, 1215, 1487, 1998, 4046]
# By type: the shape, the controllers, and the blocks of rows.
DMDS = {
    1: ((1080, 1920), 1, 15),
    2: ((1600, 2560), 2, 16),
    3: ((1600, 2716), 2, 16),
    4: ((1200, 2048), 2, 16),
    5: ((768, 1024), 1, 16),
}


class FakeDlpc900(FakeDmd):
    """Stands in for the `hid` module. `refusals` lists the reason for each command refused.

    Faults: set `plugged` or `answers` to False, `status` to other bits, or `refuse[command]` to
    an error code. Other software may have left `standby`, `idle`, `inverted` or `blocks`. As on
    Windows, `written` may be -1 for a good write, and `overhear` brings another program's reply.
    """

    def __init__(self, monkeypatch, dmd_type=1):
        shape, self.controllers, self._all_blocks = DMDS[dmd_type]
        super().__init__(shape)
        self.dmd_type, self.written = dmd_type, 65
        self.standby = self.idle = self.inverted = False
        self.blocks = 0, self._all_blocks
        self._waking = 0  # queries that still find it in standby
        self._overheard = deque()
        self.plugged = self.answers = True
        self.status, self.refuse, self.refusals = 0x01, {}, []
        self.mode = self.error = self.reports = self.position = 0
        self.running = self.is_open = False
        self.entries, self.images, self.triggers, self.configuration = {}, {}, {}, None
        self._loads, self._lowest_image = {}, {}
        self._message, self._replies = b"", deque()
        module = SimpleNamespace(enumerate=self._enumerate, device=lambda: self)
        monkeypatch.setitem(sys.modules, "hid", module)

    def _enumerate(self, vendor, product):
        present = self.plugged and (vendor, product) == (0x0451, 0xC900)
        return [{"path": b"%d" % n, "interface_number": n} for n in (1, 0) if present]

    def open_path(self, path):
        if self.is_open or path != b"0":
            raise OSError("open failed")
        self.is_open = True

    def close(self):
        self.is_open = False

    def read(self, size, timeout_ms):
        assert self.is_open and size == 64 and timeout_ms > 0
        if not self.plugged:
            raise OSError("read error")
        queue = self._overheard or self._replies
        return list(queue.popleft()) if queue else []

    def overhear(self, sequence):
        self._overheard.append(bytes([0xC0, sequence, 1, 0, 1]).ljust(64, b"\0"))

    def write(self, report):
        assert self.is_open and len(report) == 65 and report[0] == 0
        if not self.plugged:
            return -1
        assert not self._replies, "the last reply was not collected"
        self.reports += 1
        self._message += bytes(report[1:])
        size = 4 + number(self._message[2:4])
        if len(self._message) >= size:
            message, self._message = self._message[:size], b""
            self._receive(message)
        return self.written

    def _receive(self, message):
        flags, command, answer = message[0], number(message[4:6]), b""
        try:
            require(len(message) <= 512, 6, "message over 512 bytes")
            require(not flags & 0x3F, 6, "reserved flags")
            require(command not in self.refuse, self.refuse.get(command), "injected fault")
            if flags & 0x80:
                answer = self._query(command, message[6:])
            else:
                self._execute(command, message[6:])
            self.error = 0
        except Refused as refusal:
            self.error, flags = refusal.code, flags | 0x20
            self.refusals.append(str(refusal))
        if flags & 0x40 and self.answers:
            reply = bytes([flags, message[1], len(answer), 0]) + answer
            self._replies.append(reply.ljust(64, b"\xa5"))  # stale bytes follow

    def _query(self, command, data):
        if command == 0x0200 and self._waking:
            self._waking -= 1
            self.standby = self._waking > 0
        answers = {
            0x0200: bytes([self.standby]),
            0x0201: bytes([self.idle]),
            0x1A30: bytes([self.inverted]),
            0x1A40: bytes(self.blocks),
            0x0100: bytes([self.error]),
            0x0206: bytes([self.dmd_type]) + b"fake\0",
            0x1A0A: bytes([self.status]),
            0x1A0C: bytes([self.running << 1]),
            0x1A1B: bytes([self.mode]),
        }
        require(command in answers, 3, "unknown command")
        require(not data, 6, "wrong data length")
        return answers[command]

    def _execute(self, command, data):
        lengths = {0x1A1B: 1, 0x1A24: 1, 0x1A1D: 5, 0x1A1E: 5, 0x1A35: 3, 0x1A36: 1}
        lengths |= {0x1A34: 12, 0x1A31: 6, 0x1A2A: 6, 0x1A2B: 2 + number(data[:2])}
        lengths |= {0x0200: 1, 0x0201: 1, 0x1A30: 1, 0x1A40: 2}
        if self.controllers == 2:
            lengths |= {0x1A2C: 6, 0x1A2D: 2 + number(data[:2])}
        require(command in lengths, 3, "unknown command")
        require(len(data) == lengths[command], 6, "wrong data length")
        if command == 0x0200:
            self.standby, self._waking = True, 0 if data[0] else 2
            return
        require(not self.standby, 5, "not in standby")
        if command == 0x0201:
            require(not (self.running and data[0]), 5, "not while running")
            self.idle = bool(data[0])
            return
        require(not self.idle, 5, "not while idle")
        if command == 0x1A24:
            self._run(data[0])
            return
        require(not self.running, 5, "not while running")
        if command == 0x1A1B:
            require(data[0] <= 3, 6, "unknown mode")
            self.mode = data[0]
            return
        require(self.mode == 3, 5, "not in on-the-fly mode")
        if command == 0x1A34:
            self._define(data)
        elif command == 0x1A30:
            self.inverted = bool(data[0])
        elif command == 0x1A40:
            require(data[1] and sum(data) <= self._all_blocks, 6, "blocks beyond the DMD")
            self.blocks = tuple(data)
        elif command == 0x1A31:
            require(1 <= number(data[:2]) <= 400, 15, "entries outside 1..400")
            self.configuration = number(data[:2]), number(data[2:])
            self.images, self._loads, self._lowest_image = {}, {}, {}
        elif command in (0x1A2A, 0x1A2C):
            self._begin_image(int(command == 0x1A2C), number(data[:2]), number(data[2:]))
        elif command in (0x1A2B, 0x1A2D):
            self._extend_image(int(command == 0x1A2D), data[2:])
        else:
            require(command != 0x1A35 or number(data[:2]) >= 105, 13, "trigger delay too short")
            self.triggers[command] = data

    def _define(self, data):
        entry = SimpleNamespace(
            exposure_us=number(data[2:5]),
            depth=(data[5] >> 1 & 7) + 1,
            waits=bool(data[5] & 0x80),
            dark_us=number(data[6:9]),
            pulses=not data[9] & 1,
            image=number(data[10:]) % 2048,
            plane=data[11] >> 3,
        )
        require(number(data[:2]) < 400, 15, "entries outside 1..400")
        require(entry.exposure_us >= SHORTEST_EXPOSURE_US[entry.depth - 1], 14, "short exposure")
        require(entry.plane + entry.depth <= 24, 10, "plane and depth over 24")
        require(entry.image <= 17, 17, "image index over 17")
        self.entries[number(data[:2])] = entry
        self.configuration = None

    def _begin_image(self, controller, index, size):
        require(index <= 17, 17, "image index over 17")
        require(index < self._lowest_image.get(controller, 18), 17, "ascending load order")
        self._lowest_image[controller] = index
        self._loads[controller] = index, size, bytearray()

    def _extend_image(self, controller, piece):
        require(controller in self._loads, 6, "data with no init")
        index, size, data = self._loads[controller]
        require(len(data) + len(piece) <= size, 6, "data beyond the declared size")
        data += piece
        if len(data) == size:
            del self._loads[controller]
            shape = self.shape[0], self.shape[1] // self.controllers
            self.images[controller, index] = decode_image(bytes(data), shape)

    def _run(self, action):
        require(action <= 2, 6, "unknown run control")
        if action < 2:
            self.running = False
            self.position *= action  # a stop rewinds; a pause does not
            return
        require(self.mode == 3 and not self.running, 5, "cannot start now")
        require(self.configuration, 16, "no configuration after the last entry")
        for position in range(self.configuration[0]):
            require(position in self.entries, 16, "undefined entry")
            for controller in range(self.controllers):
                require((controller, self.entries[position].image) in self.images, 16, "no image")
        self.running = True
        self._started(endless=self.configuration[1] == 0)

    def _advance(self, by_trigger):
        if not self.running:
            return False
        count, total = self.configuration
        entry = self.entries[self.position % count]
        if entry.waits != by_trigger or 0 < total <= self.position:
            return False
        self.position += 1
        halves = [self.images[controller, entry.image] for controller in range(self.controllers)]
        block = np.arange(self.shape[0])[:, None] * self._all_blocks // self.shape[0]
        active, inverted = (block >= self.blocks[0]) & (block < sum(self.blocks)), self.inverted
        self._light(
            lambda: (
                (np.hstack([bit_plane(rows, entry.plane) for rows in halves]) ^ inverted) & active
            )
        )
        if entry.pulses:
            self._pulse()
        return True
