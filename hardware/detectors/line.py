"""A detector that answers a query with a line of text: a meter, or anyone's own sketch.

Such replies carry no sequence number, so step is kept by counting. One query is open at a time,
each must get exactly one line in the form seen at the start, and `confirm` listens for a reply too
many before a batch is stored.
"""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

from hardware.detectors.replies import NUMBER, answered, as_reading, excerpt, parse_reply
from hardware.devices import Detector, StepLost
from hardware.rig import Readings, RigError
from hardware.support.ports import open_port

_POLL = 0.005  # seconds
_LEAST_SILENCE = 0.03  # seconds; a USB adapter may hold bytes back for 16 ms
_SETUP_SECONDS = 0.1  # an allowance for a meter to act on a command, and perhaps to answer it
_TRIAL_QUERIES = 5
_LONGEST_WAIT_MS = 600_000


class LineDetector(Detector):
    """Sends `query` and `terminator`, and takes the numbers in the reply as they stand.

    The commands in `setup` are sent once before that, and their answers are passed over.

    A reply holds one number for each of the `channels`, whose `wavelengths` are in nanometres.
    `reset_ms` is the wait after opening, which restarts an Arduino. `timeout_ms` is the longest
    wait for a reply.
    """

    def __init__(
        self,
        port: str,
        *,
        baud: int = 9600,
        data_bits: Literal[7, 8] = 8,
        parity: Literal["none", "even", "odd"] = "none",
        stop_bits: Literal[1, 2] = 1,
        setup: str | tuple[str, ...] = (),
        channels: int = 1,
        wavelengths: tuple[float, ...] | None = None,
        times: tuple[float, ...] | tuple[str, ...] | str | None = None,
        query: str = "?",
        terminator: str = "\n",
        reset_ms: float = 2000,
        timeout_ms: float = 2000,
    ) -> None:
        self._set_channels(channels, wavelengths, times)
        if not query + terminator:
            raise RigError("The query and its terminator are both empty. Give one of them.")
        if not (0 <= reset_ms <= _LONGEST_WAIT_MS and 0 < timeout_ms <= _LONGEST_WAIT_MS):
            raise RigError(
                f"reset_ms must be from 0, and timeout_ms above 0, up to {_LONGEST_WAIT_MS:,}."
            )
        self._name, self._query, self._terminator = port, query, terminator
        self._timeout = timeout_ms / 1000
        self._line_end = re.compile(b"|".join([b"\r", b"\n", *_custom_ending(terminator)]))
        self._received = b""
        self._last_heard = ""
        self._slowest = 0.0  # reply since `confirm`, in seconds
        self._usual = 0.0  # time for a reply, from the trial queries
        self._doubt: str | None = None  # why the readings since `confirm` may be out of step
        self._unanswered = False
        self._setup = [setup] if isinstance(setup, str) else list(setup)
        self._port = open_port(
            port, baud, timeout=_POLL, data_bits=data_bits, parity=parity, stop_bits=stop_bits
        )
        try:
            time.sleep(reset_ms / 1000)
            for command in self._setup:
                self._send(command)
                time.sleep(_SETUP_SECONDS)
            self._example, self._form = self._learn_form()
        except BaseException:
            self.close()
            raise

    def settings(self) -> dict[str, Any]:
        # The rig fills in full_scale. Recordings hold the key even if it is unset.
        settings = {"type": "line", "query": self._query, "full_scale": None}
        return settings | self._channel_settings() | ({"setup": self._setup} if self._setup else {})

    def read(self) -> Readings:
        if self._unanswered:
            raise RigError(f"{self._name} may still answer an earlier query. Open the rig again.")
        self._receive(wait=False)
        if re.search(rb"\d", self._received):
            self._note_strays()
        line = self._ask()
        reply = parse_reply(line, self.channels)
        if reply is None or reply[1] != self._form:
            self._note_strays()
            raise StepLost(
                f"{answered(self._name, line, self.channels)}, unlike its first reply "
                f"{excerpt(self._example)}. Check its cable and power, and fix a meter's range so "
                "that its unit stays."
            )
        return as_reading(reply[0])

    def confirm(self) -> None:
        self._note_strays()
        doubt, self._doubt, self._slowest = self._doubt, None, 0.0
        if doubt is not None:
            raise StepLost(self._unasked(doubt))

    def close(self) -> None:
        self._port.close()

    def _learn_form(self) -> tuple[str, tuple[str, ...]]:
        """A reply and its form, once two queries in a row have had one each, alike."""
        self._await_silence()  # a banner
        previous = None
        for _ in range(_TRIAL_QUERIES):
            self._slowest = 0.0
            line = self._ask()
            strays, reply = self._await_silence(), parse_reply(line, self.channels)
            form = reply[1] if reply and not strays else None
            if form is not None and form == previous:
                self._usual = self._slowest
                return line, form
            previous = form
        if strays:
            raise RigError(self._unasked(strays[0]))
        raise RigError(
            f"{answered(self._name, line, self.channels)}. Check the baud rate and channels, and "
            "make each reply one number for each channel, with a point for decimals and the same "
            "words around them."
        )

    def _send(self, command: str) -> None:
        with self._using_port():
            self._port.write((command + self._terminator).encode())

    def _ask(self) -> str:
        """The first line with a digit that follows a query."""
        self._unanswered, self._last_heard = True, ""
        asked = time.perf_counter()
        self._send(self._query)
        while (line := self._next_line()) is None:
            if time.perf_counter() - asked > self._timeout:
                heard = _text(self._received) or self._last_heard
                raise RigError(
                    f"{self._name} gave no line with a number within {self._timeout:g} s of the "
                    f"query {self._query!r}{f' (it sent {heard[:60]!r})' if heard else ''}. "
                    "Check the baud, parity, query and terminator, or raise reset_ms or timeout_ms."
                )
            self._receive(wait=True)
        self._slowest = max(self._slowest, time.perf_counter() - asked)
        self._unanswered = False
        return line

    def _next_line(self) -> str | None:
        """The next whole line that holds a digit. Echoes, prompts and "OK" are passed over."""
        while end := self._line_end.search(self._received):
            line, self._received = _text(self._received[: end.start()]), self._received[end.end() :]
            self._last_heard = line or self._last_heard
            # A query that is itself a number cannot be told from a reading.
            if not NUMBER.fullmatch(self._query.strip()):
                line = line.lstrip("> ").removeprefix(self._query.strip())
            if re.search(r"\d", line):
                return line.strip()
        return None

    def _note_strays(self) -> None:
        if strays := self._await_silence():
            self._doubt = strays[0]

    def _await_silence(self) -> list[str]:
        """The lines with digits that come until none has for longer than a reply takes."""
        silence = _LEAST_SILENCE + 1.5 * max(self._slowest, self._usual)
        strays: list[str] = []
        began = heard = time.perf_counter()
        while True:
            if self._receive(wait=True):
                heard = time.perf_counter()
            strays += iter(self._next_line, None)
            if time.perf_counter() - heard > silence:
                break
            if heard - began > self._timeout + silence:
                raise RigError(self._unasked(strays[-1] if strays else _text(self._received)))
        self._received += b"\n"  # A line that was cut short must not join the next reply.
        return [*strays, *iter(self._next_line, None)]

    def _receive(self, *, wait: bool) -> bool:
        with self._using_port():
            data = self._port.read(max(self._port.in_waiting, int(wait)))
        self._received += data
        return bool(data)

    def _unasked(self, line: str) -> str:
        return (
            f"{self._name} sent {line[:60]!r} unasked, so readings cannot be matched to frames. "
            "Make it send one line for each query and no others, and check the baud rate."
        )

    @contextmanager
    def _using_port(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RigError(
                f"Lost the detector on {self._name} ({error}). Check its cable."
            ) from error


def _custom_ending(terminator: str) -> list[bytes]:
    """Replies may end as queries do, with a character such as ";"."""
    ending = terminator.strip()
    return [re.escape(ending.encode())] if ending else []


def _text(data: bytes) -> str:
    return data.decode(errors="replace").strip()
