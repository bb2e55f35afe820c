"""Lets a program that is told to end close its devices first."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# `kill`, a closed terminal, and Ctrl-Break on Windows.
_ENDINGS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


@contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """Treat as Ctrl-C the signals that would end Python without running any clean-up.

    A signal that the program handles or ignores (as under `nohup`) is left alone.
    """
    taken = [n for n in _ENDINGS if _in_main_thread() and signal.getsignal(n) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            if _in_main_thread() and signal.getsignal(number) == signal.default_int_handler:
                signal.signal(number, signal.SIG_DFL)


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
