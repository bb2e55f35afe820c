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
