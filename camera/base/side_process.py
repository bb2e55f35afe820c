"""Work in a process of low priority, which cannot get in the way of a run.

A thread would hold the interpreter's lock while it imports and compiles, and a rig that follows a
display's triggers cannot wait for that. Questions and answers are JSON and arrays, through pipes.
The process ends when its pipe does.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO, Any

import numpy as np

from camera.base.cores import child_environment
from camera.errors import CameraError, explain

Message = tuple[dict[str, Any], list[np.ndarray]]

_NICENESS = 10  # At the lowest priority, a busy computer would never answer.


class SideProcess:
    """Runs a module that calls `answer_forever`. Ctrl-C does not reach it."""

    def __init__(self, module: str) -> None:
        apart: dict[str, Any]
        if sys.platform == "win32":
            flags = subprocess.BELOW_NORMAL_PRIORITY_CLASS | subprocess.CREATE_NEW_PROCESS_GROUP
            apart = {"creationflags": flags}
        else:
            apart = {"process_group": 0}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],  # -P: no imports from the working folder
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=child_environment(),
            **apart,
        )
        if sys.platform != "win32":
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self._process.pid, _NICENESS)

    def ask(self, facts: dict[str, Any], arrays: Sequence[np.ndarray] = ()) -> Message:
        """Raises `CameraError` if the work failed, and `ChildProcessError` if the process did."""
        assert self._process.stdin and self._process.stdout
        try:
            _send(self._process.stdin, facts, arrays)
            answer = _receive(self._process.stdout)
        except (OSError, EOFError):
            raise ChildProcessError("its process has ended") from None
        if "error" in answer[0]:
            raise CameraError(answer[0]["error"])
        return answer

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def kill(self) -> None:
        """From any thread. A question in progress then fails."""
        self._process.kill()

    def close(self) -> None:
        with suppress(OSError), self._process:  # closes the pipes, and waits
            self._process.kill()


def answer_forever(answer: Callable[[dict[str, Any], list[np.ndarray]], Message]) -> None:
    with suppress(EOFError, BrokenPipeError):
        while True:
            question = _receive(sys.stdin.buffer)
            try:
                reply = answer(*question)
            except Exception as error:
                reply = {"error": explain(error) or f"{type(error).__name__}: {error}"}, []
            _send(sys.stdout.buffer, *reply)


def _send(pipe: IO[bytes], facts: dict[str, Any], arrays: Sequence[np.ndarray]) -> None:
    """A line of JSON, and then the bytes of the arrays."""
    layouts = [(array.dtype.str, array.shape, array.nbytes) for array in arrays]
    pipe.write(json.dumps([facts, layouts]).encode() + b"\n")
    for array in arrays:
        pipe.write(array.tobytes())
    pipe.flush()


def _receive(pipe: IO[bytes]) -> Message:
    line = pipe.readline()
    if not line.endswith(b"\n"):
        raise EOFError
    facts, layouts = json.loads(line)
    arrays = []
    for dtype, shape, size in layouts:
        data = bytearray(pipe.read(size))
        if len(data) < size:
            raise EOFError
        arrays.append(np.frombuffer(data, dtype).reshape(shape))
    return facts, arrays
