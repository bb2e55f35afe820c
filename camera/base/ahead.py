"""Compiling one large kernel in a second process, while this one compiles the others.

numba compiles on one core. The kernel comes back through the cache, so if the second process
fails, this one compiles the kernel as usual.
"""

import atexit
import subprocess
import sys
from contextlib import suppress
from threading import Lock

from camera.base.cores import child_environment

_lock = Lock()
_planned: str | None = None
_started: dict[str, subprocess.Popen[bytes]] = {}


def plan(kernel: str) -> None:
    """Choose the kernel, by its full name. Its module's `rehearse()` must call it."""
    global _planned
    _planned = kernel


def start() -> None:
    """Another kernel was not in the cache, so the planned one is unlikely to be."""
    global _planned
    with _lock, suppress(OSError):
        kernel, _planned = _planned, None
        if kernel is None:
            return
        script = f"from {kernel.rpartition('.')[0]} import rehearse; rehearse()"
        _started[kernel] = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import gc; gc.disable(); {script}; gc.freeze()"],
            env=child_environment(),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(_stop, _started[kernel])


def wait_for(kernel: str) -> None:
    """Call this before a kernel's first use: two processes must not write its cache at once."""
    global _planned
    with _lock:
        if _planned == kernel:
            _planned = None
    if kernel in _started:
        _started[kernel].wait()


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
