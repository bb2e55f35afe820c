"""A SCPI instrument on a loopback socket."""

import socket
import threading
from contextlib import suppress

import numpy as np

IDENTITY = b"Fake Instruments,DMM 1,0042,1.0"


def scpi(light):
    return b",".join(b"%+.16E" % each for each in np.atleast_1d(light)) + b"\n"


class FakeInstrument:
    """`reply(number, light)` answers each measuring query, counted from 0, with bytes or with a
    pair (now, late). The late part is held until the next command, and so outlasts any timeout.
    """

    def __init__(self, light, reply=None):
        self.light, self.reply = light, reply or (lambda number, light: scpi(light))
        self.commands, self.measured, self.identity = [], 0, IDENTITY + b"\n"
        self.held, self.status = b"", 0
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.settimeout(0.01)
        self.address = self._server.getsockname()
        self.resource = "TCPIP::{}::{}::SOCKET".format(*self.address)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self):
        self._stop.set()
        self._thread.join(2)
        self._server.close()
        assert not self._thread.is_alive(), "the driver left its connection open"

    def _serve(self):
        while not self._stop.is_set():
            with suppress(OSError), self._server.accept()[0] as peer, peer.makefile("rb") as lines:
                peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                for line in lines:
                    if hasattr(socket, "TCP_QUICKACK"):  # or an unanswered command costs 40 ms
                        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
                    late, self.held = self.held, b""
                    peer.sendall(late + self._answer(line.strip().decode()))

    def _answer(self, command):
        self.commands.append(command)
        if command == "*IDN?":
            return self.identity
        if command == "*ESR?":
            status, self.status = self.status, 0
            return b"%+d\n" % status
        if "?" not in command:
            self.status |= 32 * command.startswith("WRONG")
            return b""
        answer = self.reply(self.measured, self.light())
        self.measured += 1
        if isinstance(answer, tuple):
            answer, self.held = answer
        return answer


class FakeLockIn(FakeInstrument):
    """An SR830 on GPIB that is set to answer on RS-232, or an SR860. `light()` is X, and Y is 0."""

    def __init__(self, light, model):
        super().__init__(light)
        self.model, self.answers_here, self.time_constant = model, model != "SR830", None
        self.identity = f"Stanford_Research_Systems,{model},s/n00111,ver1.07\n".encode()

    def _answer(self, command):
        name, number = command[:4], command[4:].strip("? ")
        is_old = self.model == "SR830"
        if name == "OUTX" and is_old:
            self.answers_here = number == "1"
        elif name == "OFLT":
            decade, is_triple = divmod(int(number), 2)
            self.time_constant = (1e-5 if is_old else 1e-6) * 10**decade * (3 if is_triple else 1)
        answer = super()._answer(command)
        if name == "OUTP" and int(number) != (1 if is_old else 0):
            answer = scpi(0)
        return answer if self.answers_here else b""


class FakePowerMeter(FakeInstrument):
    """A PM100 that was left in dBm. `light()` is in watts."""

    def __init__(self, light):
        self.unit = "DBM"
        super().__init__(light, lambda _, watts: scpi(self._in_unit(watts)))

    def _in_unit(self, watts):
        return watts if self.unit == "W" else 10 * np.log10(watts / 1e-3)

    def _answer(self, command):
        if command.startswith("SENS:POW:UNIT "):
            self.unit = command.split()[1]
        return super()._answer(command)
