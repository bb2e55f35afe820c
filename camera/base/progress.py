"""A progress bar of plain text, which a terminal and a notebook both redraw in place."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

Progress = Callable[[int, int], None]
"""Is called with the work that is done, and the total."""

_WIDTH = 20  # characters
_PAUSE = 0.1  # seconds between drawings

_drawn = 0  # characters on the line


@contextmanager
def progress_bar(label: str, wanted: Progress | bool | None) -> Iterator[Progress]:
    """A bar on stderr if `wanted` is True. A function is passed on as it is."""
    if wanted is not True:
        yield wanted or (lambda done, total: None)
        return
    first: tuple[float, int] | None = None
    due = 0.0

    def draw(done: int, total: int) -> None:
        nonlocal first, due
        now = time.monotonic()
        began, done_then = first = first or (now, done)
        if now < due and done < total:
            return
        due, filled = now + _PAUSE, _WIDTH * done // max(1, total)
        text = f"{label} [{'#' * filled:<{_WIDTH}}] {done:,}/{total:,}"
        if done > done_then:
            text += f" {time_left(now - began, done - done_then, total - done)} remaining"
        redraw(text)

    try:
        yield draw
    finally:
        clear_bar()


def time_left(seconds: float, steps: int, steps_left: int) -> timedelta:
    """At the pace of so many `steps` in so many `seconds`."""
    return timedelta(seconds=round(seconds * steps_left / steps))


def clear_bar() -> None:
    """Make way for a line of text. The bar comes back with its next step."""
    if _drawn:
        redraw("")


def redraw(text: str) -> None:
    global _drawn
    with suppress(OSError):  # Nobody is watching, which is no reason to end the work.
        print(f"\r{text:<{_drawn}}", end="" if text else "\r", file=sys.stderr, flush=True)
    _drawn = len(text)
