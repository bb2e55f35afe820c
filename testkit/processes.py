"""Starts the `spc` commands that keep running."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def running(*arguments: object) -> Iterator[tuple[subprocess.Popen, str]]:
    """`spc serve` or `spc emulate`, with the address or the port that it prints first."""
    command = [sys.executable, "-m", "camera", *map(str, arguments)]
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen(command, **quiet) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.terminate()
