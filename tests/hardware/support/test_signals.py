"""Closing a Windows console, with a stand-in for the system's call."""

import ctypes
import signal
from types import SimpleNamespace

from hardware.support import signals

CTRL_C, CLOSE = 0, 2


def test_a_closed_console_interrupts_and_holds_the_program_open(monkeypatch):
    handlers, done = [], []
    system = SimpleNamespace(SetConsoleCtrlHandler=lambda handler, add: handlers.append(handler))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=system), raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    monkeypatch.setattr(signals, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(signals, "time", SimpleNamespace(sleep=lambda _: done.append("wait")))
    monkeypatch.setattr(signals, "_watch_console", signals._watch_console.__wrapped__)
    monkeypatch.setattr(signal, "raise_signal", done.append)
    # Rigs that other tests left open must not count as guarding this one.
    monkeypatch.setattr(signals, "_ENDINGS", [signal.SIGTERM])
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        with signals.termination_as_interrupt(), signals.termination_as_interrupt():
            (handler,) = handlers
            assert not handler(CTRL_C) and not done
            assert handler(CLOSE) and done == [signal.SIGINT, "wait"]
        assert not handler(CLOSE) and len(done) == 2
    finally:
        signal.signal(signal.SIGTERM, before)
