"""A meter or a home-made sketch behind a pty, answering each query with a line."""

import os
import select
import threading
import time

import numpy as np
import pytest


class FakeMeter:
    """`reply(number, light)` gives the answer to each query, counted from 0: bytes, or a list of
    bytes and pauses in seconds. The light is sampled as the query arrives.
    """

    def __init__(self, light, reply=None, terminator=b"\n"):
        tty = pytest.importorskip("tty", reason="needs a pty")
        self.light, self.terminator, self.queries = light, terminator, []
        self.reply = reply or (lambda number, light: b"%r\r\n" % (light,))
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.port = os.ttyname(self._far)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def send(self, data):
        os.write(self._near, data)

    def close(self):
        """Also what unplugging looks like."""
        if not self._stop.is_set():
            self._stop.set()
            self._thread.join()
            os.close(self._near)
            os.close(self._far)

    def _serve(self):
        received = b""
        while not self._stop.is_set():
            if select.select([self._near], [], [], 0.01)[0]:
                *queries, received = (received + os.read(self._near, 4096)).split(self.terminator)
                for query in queries:
                    self._answer(query)

    def _answer(self, query):
        answer = self.reply(len(self.queries), np.asarray(self.light(), float).tolist())
        self.queries.append(query)
        for part in answer if isinstance(answer, list) else [answer]:
            if isinstance(part, bytes):
                self.send(part)
            else:
                time.sleep(part)
