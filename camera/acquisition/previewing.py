"""Pictures of a run in progress.

A reader of the .spc file would hold up the writer's commit for as long as it was kept off the
processor. So the side process gets its readings through the pipe, and opens no file of the user's.
"""

import json
import time
from contextlib import closing, suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from camera.base.side_process import Message, SideProcess, answer_forever
from camera.errors import CameraError
from camera.patterns import Patterns, StoredPatterns, make_patterns, restore_patterns
from camera.recording import Recording
from camera.recording.model import FACTS, picture_of
from camera.recording.storage import Chunk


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


def look_at(recording: Recording) -> Look | None:
    """Reconstruct in this process. None while there is no usable measurement."""
    from camera.output.pictures import as_png
    from camera.pipeline import preview

    try:
        result = preview(recording)
    except CameraError:
        return None
    png = as_png(picture_of(recording, 0), result.image)
    return Look(png, result.estimated_psnr, result.estimate_is_bound)


class Previewer(SideProcess):
    def __init__(self) -> None:
        super().__init__(__name__)

    def look_at(self, recording: Recording) -> tuple[Look | None, float]:
        """The look, and the seconds of processor time that it took."""
        patterns = recording.patterns
        kept = ("scheme", "rig", "wavelengths", *FACTS)
        facts = {
            "patterns": patterns.describe(),
            "recording": {name: getattr(recording, name) for name in kept},
            "probed": [chunk.first_frame for chunk in recording.probes],
        }
        arrays = [recording.readings, recording.clipped]
        arrays += [array for part in recording.probes for array in (part.readings, part.clipped)]
        rows = [patterns.rows] if isinstance(patterns, StoredPatterns) else []
        answer, arrays = self.ask(facts, arrays + rows)
        look = Look(arrays[0].tobytes(), *answer["estimate"]) if arrays else None
        return look, answer["seconds"]


def rehearse() -> None:
    """Have the kernels compiled, so that a short first run is not over before its first picture."""
    patterns = make_patterns("multilevel", 32)
    noise = np.random.default_rng(0).random(2 * patterns.count)
    with suppress(OSError, CameraError), closing(Previewer()) as previewer:
        previewer.look_at(Recording(patterns, "pairs", noise))


@lru_cache(maxsize=1)
def _generated(description: str) -> Patterns:
    return restore_patterns(json.loads(description))


def _answer(facts: dict[str, Any], arrays: list[np.ndarray]) -> Message:
    readings, clipped, *rows = arrays
    probes = tuple(Chunk(at, rows.pop(0), rows.pop(0), None, None) for at in facts["probed"])
    started, described = time.process_time(), facts["patterns"]
    patterns = restore_patterns(described, *rows) if rows else _generated(json.dumps(described))
    look = look_at(
        Recording(patterns, readings=readings, clipped=clipped, probes=probes, **facts["recording"])
    )
    answer = {"seconds": time.process_time() - started, "estimate": look and look[1:]}
    return answer, [np.frombuffer(look.png, np.uint8)] if look else []


if __name__ == "__main__":
    answer_forever(_answer)
