"""A SCPI meter or a lock-in, through PyVISA.

Replies carry no sequence number, but an instrument answers in order. So `*IDN?` follows every
query, and its known answer is a fence: all that comes before it belongs to that query, and none of
it to the next. Resources are never listed, since PyVISA-py does that by broadcast.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from hardware.detectors.replies import answered, as_reading, excerpt, parse_reply
from hardware.devices import Detector, StepLost
from hardware.rig import Readings, RigError
from hardware.support.requirements import import_extra, require_whole

_GRACE_MS = 5000  # beyond the timeout, for a late reply to clear the way
_LONGEST_WAIT_MS = 600_000
_MOST_STRAYS = 100  # lines before a fence
_LONGEST_REPLY = 1 << 20  # bytes
_IDENTITY = re.compile(r"[a-z]{2}.*,", re.IGNORECASE)  # maker, model, serial number, version
_REFUSED = 0b110000  # the event status register's command and execution errors


class VisaDetector(Detector):
    """Sends `query` to the instrument at `resource`, and takes the reply's numbers as they stand.

    The commands in `setup` are sent before that. A reply holds one number for each of the
    `channels`, whose `wavelengths` are in nanometres. One that takes over `timeout_ms` is dropped.
    `library` is a VISA library's path, or "@py". Without it PyVISA chooses.
    """

    def __init__(
        self,
        resource: str,
        *,
        setup: str | tuple[str, ...] = (),
        query: str = "READ?",
        channels: int = 1,
        wavelengths: tuple[float, ...] | None = None,
        times: tuple[float, ...] | tuple[str, ...] | str | None = None,
        terminator: str = "\n",
        timeout_ms: int = 2000,
        baud: int | None = None,
        library: str = "",
    ) -> None:
        self._set_channels(channels, wavelengths, times)
        require_whole("timeout_ms", timeout_ms, 1, _LONGEST_WAIT_MS)
        self._setup = [setup] if isinstance(setup, str) else list(setup)
        if not terminator:
            raise RigError('The terminator is empty. Most instruments take "\\n".')
        for command in (query, *self._setup):
            if not (command.strip() and command.isascii() and command.isprintable()):
                raise RigError(f"The command {command!r} must be one line of ASCII text.")
        if baud is not None and not resource.upper().startswith("ASRL"):
            raise RigError("baud is for a serial resource, which starts with ASRL. Leave it out.")
        self._visa = import_extra("pyvisa", "visa")
        self._name, self._query, self._timeout_ms = resource, query, timeout_ms
        self._form: tuple[str, ...] | None = None
        self._is_fenced, self._set_timeout_ms = True, 0
        self._device: Any = None
        try:
            with self._using_device():
                # The manager is shared with the rest of the program, so it is left open.
                self._device = self._visa.ResourceManager(library).open_resource(resource)
                self._device.read_termination = self._device.write_termination = terminator
                if baud is not None:
                    self._device.baud_rate = baud
                self._identity = self._identify()
                self._send_setup()
        except BaseException:
            self.close()
            raise

    def settings(self) -> dict[str, Any]:
        settings = {"type": "visa", "query": self._query, "setup": self._setup}
        return settings | {"instrument": self._identity} | self._channel_settings()

    def read(self) -> Readings:
        with self._using_device():
            line = self._ask(self._query)
        reply = parse_reply(line, self.channels)
        if reply is None or self._form not in (None, reply[1]):
            raise StepLost(
                f"{answered(self._name, line, self.channels)}. Make each reply one number for each "
                "of the channels, and fix the range so that its unit stays."
            )
        self._form = reply[1]
        return as_reading(reply[0])

    def close(self) -> None:
        device, self._device = self._device, None
        if device is not None:
            with suppress(self._visa.Error, OSError):
                device.close()

    def _identify(self) -> str:
        """Some cannot answer before their setup: an SR830 does so only where OUTX tells it to."""
        if self._setup:
            with suppress(RigError):
                return self._fence(_IDENTITY.search)[-1]
            for command in self._setup:
                self._write(command)
        return self._fence(_IDENTITY.search)[-1]

    def _send_setup(self) -> None:
        """An instrument passes over a wrong command in silence, so ask it about each."""
        if self._setup:
            self._has_refused()  # Asking clears older errors.
        for command in self._setup:
            self._write(command)
            self._fence(self._identity.__eq__)
            if self._has_refused():
                raise RigError(
                    f"{self._name} refused the setup command {command!r}. Check it in the manual "
                    f"of {excerpt(self._identity)}."
                )

    def _has_refused(self) -> bool:
        with suppress(StepLost, ValueError):  # Not all have the register.
            return bool(int(self._ask("*ESR?")) & _REFUSED)
        return False

    def _ask(self, query: str) -> str:
        if not self._is_fenced:
            raise RigError(f"{self._name} may still answer an earlier query. Open the rig again.")
        self._is_fenced = False
        self._write(query, self._timeout_ms)
        line = self._line()
        *strays, _ = self._fence(self._identity.__eq__)
        self._is_fenced = True
        if line is None:
            raise StepLost(
                f"{self._name} did not answer {query!r} within {self._timeout_ms:,} ms. "
                "Check the query, or raise timeout_ms."
            )
        if strays:
            raise StepLost(
                f"{self._name} sent both {excerpt(line)} and {excerpt(strays[0])} for one "
                f"{query!r}. Make it send one line for each query and no others."
            )
        return line

    def _fence(self, is_identity: Callable[[str], object]) -> list[str]:
        """Ask who it is. Gives the lines that come, up to and with that answer."""
        self._write("*IDN?")
        lines: list[str] = []
        for _ in range(_MOST_STRAYS):
            if (line := self._line()) is None:
                break
            lines += [line] if line else []
            if is_identity(line):
                return lines
        heard = f" (it sent {excerpt(lines[-1])})" if lines else ""
        raise RigError(
            f"{self._name} did not answer *IDN?{heard}, so its replies cannot be matched to "
            "frames. Check its cable, the terminator and timeout_ms. An SR830 needs OUTX in setup. "
            'For a serial device that lacks the command, use type = "line".'
        )

    def _write(self, command: str, timeout_ms: int | None = None) -> None:
        """The timeout is for its reply. Setting it reconfigures a serial port, which may garble
        a command that is still going out.
        """
        timeout_ms = timeout_ms or self._timeout_ms + _GRACE_MS
        if timeout_ms != self._set_timeout_ms:
            self._device.timeout = self._set_timeout_ms = timeout_ms
        self._device.write(command)

    def _line(self) -> str | None:
        try:
            data = self._device.read_bytes(_LONGEST_REPLY, break_on_termchar=True)
        except self._visa.VisaIOError as error:
            if error.error_code == self._visa.constants.StatusCode.error_timeout:
                return None
            raise
        return str(
            data.decode(errors="replace").removesuffix(self._device.read_termination).strip()
        )

    @contextmanager
    def _using_device(self) -> Iterator[None]:
        try:
            yield
        except RigError:
            raise
        except Exception as error:  # PyVISA-py raises even the plain Exception.
            raise RigError(
                f"Cannot reach {self._name} ({' '.join(str(error).split())}). Check the resource, "
                "the cable, and that the visa extra or the maker's VISA library is installed."
            ) from error
