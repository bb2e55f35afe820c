"""Lets a program that is told to end close its devices first."""

import ctypes
import functools
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# `kill`, a closed terminal, and Ctrl-Break on Windows.
_ENDINGS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]
_CONSOLE_CLOSED = 2  # Windows's CTRL_CLOSE_EVENT
_GRACE_SECONDS = 5.0  # what Windows allows after it


@contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """Treat as Ctrl-C the signals that would end Python without running any clean-up.

    A signal that the program handles or ignores (as under `nohup`) is left alone.
    """
    taken = [n for n in _ENDINGS if _in_main_thread() and signal.getsignal(n) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    if taken:
        _watch_console()
    try:
        yield
    finally:
        for number in taken:
            if _in_main_thread() and signal.getsignal(number) == signal.default_int_handler:
                signal.signal(number, signal.SIG_DFL)


@functools.cache
def _watch_console() -> object:
    """Returns the callback, which the cache keeps alive.

    It is never removed, because removing it could wait for the very call that waits for us.
    """
    callback = None
    if sys.platform == "win32":
        callback = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(_on_console_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(callback, True)
    return callback


def _on_console_event(event: int) -> bool:
    """Windows calls this in a new thread, and after a closing ends the program once it returns."""
    is_guarded = any(signal.getsignal(n) == signal.default_int_handler for n in _ENDINGS)
    if event != _CONSOLE_CLOSED or not is_guarded:
        return False
    signal.raise_signal(signal.SIGINT)
    time.sleep(_GRACE_SECONDS)  # The main thread closes the devices meanwhile, and exits.
    return True


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
