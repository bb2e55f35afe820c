"""Pictures of a run in progress, made in a process that cannot get in the run's way.

A thread would hold the interpreter's lock while it imports and compiles, and a rig that follows a
display's triggers cannot wait for that. A reader of the .spc file would hold up the writer's commit
for as long as it was kept off the processor. So the process gets its readings through a pipe, and
opens no file of the user's. It ends when the pipe does.
"""

import io
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from typing import IO, Any, NamedTuple

import numpy as np

from camera.base.cores import child_environment
from camera.errors import CameraError
from camera.patterns import StoredPatterns, restore_patterns
from camera.recording import Recording
from camera.recording.model import picture_of
from camera.recording.storage import Chunk

_NICENESS = 10  # At the lowest priority, a busy computer would show no picture at all.


class Look(NamedTuple):
    """A picture of the run so far."""

    png: bytes
    estimated_psnr: float | None
    estimate_is_bound: bool


def masks_in_view(done: int, per_picture: int) -> range:
    """The first picture as it forms, and from then on the latest whole one of a series."""
    stop = done if done < per_picture else done - done % per_picture
    return range(max(0, stop - per_picture), stop)


def in_view(recording: Recording) -> Recording:
    count = recording.patterns.count
    masks = masks_in_view(recording.measured, count)
    return picture_of(recording, masks.start // count)


def signal_level(readings: np.ndarray, clipped: np.ndarray) -> tuple[float, float]:
    """The mean reading in detector units, and the share of the readings that are clipped."""
    known = readings[np.isfinite(readings)]
    return float(known.mean()) if known.size else float("nan"), float(clipped.mean())


def look_at(recording: Recording) -> Look | None:
    """Reconstruct in this process. None while there is no usable measurement."""
    from PIL import Image

    from camera.output.pictures import default_balance, for_display
    from camera.pipeline import preview

    try:
        result = preview(recording)
    except CameraError:
        return None
    picture = for_display(
        result.image, wavelengths=recording.wavelengths, white_balance=default_balance(recording)
    )
    png = io.BytesIO()
    Image.fromarray(picture).save(png, "PNG")
    return Look(png.getvalue(), result.estimated_psnr, result.estimate_is_bound)


class Previewer:
    """`look_at` in a process of low priority, which Ctrl-C does not reach."""

    def __init__(self) -> None:
        apart: dict[str, Any]
        if sys.platform == "win32":
            flags = subprocess.BELOW_NORMAL_PRIORITY_CLASS | subprocess.CREATE_NEW_PROCESS_GROUP
            apart = {"creationflags": flags}
        else:
            apart = {"process_group": 0}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],  # -P: no imports from the working folder
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=child_environment(),
            **apart,
        )
        if sys.platform != "win32":
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self._process.pid, _NICENESS)

    def look_at(self, recording: Recording) -> tuple[Look | None, float]:
        """The look, and the seconds of processor time that it took."""
        assert self._process.stdin and self._process.stdout
        patterns = recording.patterns
        kept = ("scheme", "rig", "wavelengths")
        facts = {
            "patterns": patterns.describe(),
            "recording": {name: getattr(recording, name) for name in kept},
            "probed": [chunk.first_frame for chunk in recording.probes],
        }
        arrays = [recording.readings, recording.clipped]
        arrays += [array for part in recording.probes for array in (part.readings, part.clipped)]
        rows = [patterns.rows] if isinstance(patterns, StoredPatterns) else []
        try:
            _send(self._process.stdin, facts, arrays + rows)
            answer, arrays = _receive(self._process.stdout)
        except (OSError, EOFError):
            raise RuntimeError("its process has ended") from None
        if "error" in answer:
            raise RuntimeError(answer["error"])
        if not arrays:
            return None, answer["seconds"]
        look = Look(arrays[0].tobytes(), *answer["estimate"])
        return look, answer["seconds"]

    def kill(self) -> None:
        """From any thread. A look in progress then fails."""
        self._process.kill()

    def close(self) -> None:
        with suppress(OSError), self._process:  # closes the pipes, and waits
            self._process.kill()


def _send(pipe: IO[bytes], facts: dict[str, Any], arrays: list[np.ndarray]) -> None:
    """A line of JSON, and then the bytes of the arrays."""
    layouts = [(array.dtype.str, array.shape, array.nbytes) for array in arrays]
    pipe.write(json.dumps([facts, layouts]).encode() + b"\n")
    for array in arrays:
        pipe.write(array.tobytes())
    pipe.flush()


def _receive(pipe: IO[bytes]) -> tuple[dict[str, Any], list[np.ndarray]]:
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


def _serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    description = patterns = None
    while True:
        facts, (readings, clipped, *rows) = _receive(requests)
        probes = tuple(Chunk(at, rows.pop(0), rows.pop(0), None, None) for at in facts["probed"])
        started = time.process_time()
        if patterns is None or facts["patterns"] != description:
            description = facts["patterns"]
            patterns = restore_patterns(description, *rows)
        recording = Recording(
            patterns, readings=readings, clipped=clipped, probes=probes, **facts["recording"]
        )
        look = look_at(recording)
        answer: dict[str, Any] = {"seconds": time.process_time() - started}
        if look:
            answer["estimate"] = look[1:]
        _send(answers, answer, [np.frombuffer(look.png, np.uint8)] if look else [])


if __name__ == "__main__":
    try:
        _serve(sys.stdin.buffer, sys.stdout.buffer)
    except Exception as error:
        _send(sys.stdout.buffer, {"error": str(error) or type(error).__name__}, [])
