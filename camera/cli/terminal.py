"""Keeps a picture and a status drawn on stderr, from a thread that alone waits for the terminal."""

import math
import os
import sys
import threading
import time
from collections.abc import Callable

from camera.cli.characters import Canvas

_TICK_SECONDS = 0.25
_LOG_SECONDS = 10.0
_PATIENCE_SECONDS = 2.0
_ROWS_BELOW = 3  # two of status, and the cursor's


def choose_palette(encoding: str) -> str:
    """The best `Canvas.palette` that stderr can show."""
    from rich.console import Console

    terminal = Console(stderr=True)
    has_blocks = not terminal.no_color and "▀".encode(encoding, "ignore")
    colours = terminal.color_system if has_blocks else None
    return colours if colours in ("truecolor", "256") else "plain"


class Terminal:
    """Draws what `content` returns: the lines of a picture, and of a status.

    What is not a terminal gets the status now and then, as one line. The cursor is never hidden,
    and rests below the drawing, so there is nothing to put back however the program ends.
    """

    def __init__(
        self, content: Callable[[Canvas], tuple[list[str], list[str]]], tick: float = _TICK_SECONDS
    ) -> None:
        from rich.console import Console

        # Unbuffered, and apart from sys.stderr: a stalled write must hold no lock that others need.
        self._file = open(sys.stderr.fileno(), "wb", buffering=0, closefd=False)  # noqa: SIM115
        self._encoding = sys.stderr.encoding
        terminal = Console(stderr=True)
        self._redraws = self._file.isatty() and not (
            terminal.is_dumb_terminal or terminal.legacy_windows
        )
        self._palette = choose_palette(self._encoding)
        self._content, self._tick = content, tick
        self._sentences: list[str] = []
        self._printed = 0
        self._drawn: list[str] = []
        self._drawn_on = self._size()
        self._logged = time.monotonic()
        self._closing = threading.Event()
        self._is_finished = False
        self.error: Exception | None = None
        """What ended the drawing."""
        self._thread = threading.Thread(target=self._keep_drawn, name="terminal", daemon=True)
        self._thread.start()

    def canvas(self) -> Canvas:
        """The room for a picture. The last column stays free, since some terminals wrap there."""
        if not self._redraws:
            return Canvas(0, 0, "plain")
        columns, rows = self._size()
        # The picture makes way for warnings, or it would push them off the top unread.
        above = sum(math.ceil(len(sentence) / columns) for sentence in self._sentences[:])
        return Canvas(columns - 1, rows - _ROWS_BELOW - min(above, rows // 2), self._palette)

    def say(self, sentence: str) -> None:
        """Print above the drawing, soon. This never waits."""
        self._sentences.append(sentence)

    def close(self, is_finished: bool) -> None:
        """Draw a finished run once more. For that a terminal is awaited, as after Ctrl-S."""
        self._is_finished = is_finished
        self._closing.set()
        self._thread.join(None if is_finished and self._redraws else _PATIENCE_SECONDS)

    def _size(self) -> tuple[int, int]:
        try:
            columns, rows = os.get_terminal_size(self._file.fileno())
        except OSError:
            columns = rows = 0
        return columns or 80, rows or 24  # A serial console reports none.

    def _keep_drawn(self) -> None:
        while not self._closing.wait(self._tick):
            self._update(draws=True, is_last=False)
        self._update(draws=self._is_finished, is_last=True)

    def _update(self, draws: bool, is_last: bool) -> None:
        new = self._sentences[self._printed :]
        self._printed += len(new)
        said = "".join(f"{sentence}\n" for sentence in new)
        try:
            if draws and self.error is None:
                self._write(self._redrawn(said) if self._redraws else said + self._log(is_last))
                return
        except Exception as error:
            self.error = error
        try:
            # Ctrl-C drops what the terminal had yet to show, maybe in the middle of a colour.
            self._write("\x1b[0m\r\x1b[J" * (self._redraws and is_last) + said)
        except OSError as error:
            self.error = self.error or error

    def _redrawn(self, said: str) -> str:
        """The text that turns what is drawn into what should be."""
        size, canvas = self._size(), self.canvas()
        picture, status = self._content(canvas)
        lines = [*picture, *(line[: canvas.columns] for line in status)]
        lines = lines[-max(1, size[1] - 1) :]
        old, self._drawn = self._drawn, lines
        was_on, self._drawn_on = self._drawn_on, size
        kept = 0
        if size != was_on:  # Resizing may have wrapped the old lines, so their place is lost.
            start = "\x1b[H"
            said = "".join(f"{sentence}\n" for sentence in self._sentences[: self._printed])
        else:
            while not said and kept < min(len(old), len(lines)) and old[kept] == lines[kept]:
                kept += 1
            if not said and old == lines:
                return ""
            start = f"\r\x1b[{len(old) - kept}A" if len(old) > kept else "\r"
        if said:
            start += f"\x1b[J{said}"
        return start + "".join(f"{line}\x1b[K\n" for line in lines[kept:]) + "\x1b[J"

    def _log(self, is_last: bool) -> str:
        if not is_last and time.monotonic() < self._logged + _LOG_SECONDS:
            return ""
        self._logged = time.monotonic()
        return "; ".join(self._content(self.canvas())[1]) + "\n"

    def _write(self, text: str) -> None:
        data = text.encode(self._encoding, "backslashreplace")
        while data:
            count = self._file.write(data)
            if count is None:  # Another program has made the terminal non-blocking.
                time.sleep(0.01)
            data = data[count or 0 :]
