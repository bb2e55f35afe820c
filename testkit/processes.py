"""Starts the `spc` commands that keep running, and stops processes as a user does."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# Arguments of Popen. Ctrl-C goes to all the processes of a console, so these get their own.
if sys.platform == "win32":
    OWN_CONSOLE = {"creationflags": subprocess.CREATE_NO_WINDOW}
else:
    OWN_CONSOLE = {"process_group": 0}

# Only a process on the same console can send it, and the tests must not leave theirs.
_WINDOWS_CTRL_C = """
import ctypes, sys
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
assert kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)
"""


def press_ctrl_c(process: subprocess.Popen) -> None:
    """In the console of a process that was started with `OWN_CONSOLE`."""
    if sys.platform == "win32":
        subprocess.run([sys.executable, "-S", "-c", _WINDOWS_CTRL_C, str(process.pid)], check=True)
    else:
        os.killpg(process.pid, signal.SIGINT)


@contextmanager
def running(*arguments: object) -> Iterator[tuple[subprocess.Popen, str]]:
    """`spc serve` or `spc emulate`, with the address or the port that it prints first."""
    command = [sys.executable, "-m", "camera", *map(str, arguments)]
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen(command, **quiet, **OWN_CONSOLE) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.terminate()
