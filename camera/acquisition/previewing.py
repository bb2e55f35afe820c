"""Pictures of a run in progress.

A reader of the .spc file would hold up the writer's commit for as long as it was kept off the
processor. So the side process gets its readings through the pipe, and opens no file of the user's.
"""

import json
import time
from contextlib import closing, suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from camera.base.side_process import Message, SideProcess, answer_forever
from camera.errors import CameraError
from camera.patterns import Patterns, StoredPatterns, make_patterns, restore_patterns
from camera.recording import Recording
from camera.recording.model import FACTS, picture_of
from camera.recording.storage import Chunk

if TYPE_CHECKING:
    from camera.pipeline.tracking import Tracker

_MOST_TRACKED = 16  # pictures for one look. Older ones would add little.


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


def can_track(series: Recording) -> bool:
    """Whether the viewfinder's tracker suits it: only fresh masks test the last picture.

    It would show other channels as their total, where a preview has their colours.
    """
    from camera.pipeline.tracking import is_colour

    patterns, is_shown_whole = series.patterns, series.channels == 1 or is_colour(series)
    is_multilevel = patterns.is_fresh and patterns.sequencies is not None
    return series.repeats > 1 and is_multilevel and series.scheme == "pairs" and is_shown_whole


def pictures_to_track(series: Recording, first: int) -> list[Recording]:
    """The whole pictures from `first` on, or the latest few. Empty if they cannot be tracked."""
    whole = series.measured // series.patterns.count if can_track(series) else 0
    return [picture_of(series, at) for at in range(max(first, whole - _MOST_TRACKED), whole)]


def track(tracker: "Tracker", picture: Recording, hurried: bool = False) -> Look | None:
    """Take in a series' next picture. A `hurried` one gives no look."""
    from camera.output.pictures import as_png

    tracked = tracker.take(picture, hurried)
    return None if hurried else Look(as_png(picture, tracked.image), tracked.estimated_psnr, False)


def last_tracked(recording: Recording) -> Look | None:
    """At the end of a series, tracked in this process. None if it cannot be."""
    from camera.pipeline.tracking import Tracker

    pictures = pictures_to_track(recording, 0)
    tracker = Tracker()
    return [track(tracker, picture) for picture in pictures][-1] if pictures else None


class Previewer(SideProcess):
    def __init__(self) -> None:
        super().__init__(__name__)

    def look_at(self, recording: Recording) -> tuple[Look | None, float]:
        """The look, and the seconds of processor time that it took."""
        return self._ask_about(recording, {})

    def track(self, pictures: list[Recording]) -> tuple[Look | None, float]:
        """The same for the last of these pictures, which follow those of the call before."""
        answers = [
            self._ask_about(each, {"hurried": each is not pictures[-1]}) for each in pictures
        ]
        return answers[-1][0], sum(seconds for _, seconds in answers)

    def _ask_about(
        self, recording: Recording, tracking: dict[str, bool]
    ) -> tuple[Look | None, float]:
        patterns = recording.patterns
        kept = ("scheme", "rig", "wavelengths", *FACTS)
        facts = {
            "patterns": patterns.describe(),
            "recording": {name: getattr(recording, name) for name in kept},
            "tracking": tracking,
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


@lru_cache(maxsize=1)
def _tracker() -> "Tracker":
    """The side process serves one run."""
    from camera.pipeline.tracking import Tracker

    return Tracker()


def _answer(facts: dict[str, Any], arrays: list[np.ndarray]) -> Message:
    readings, clipped, *rows = arrays
    probes = tuple(Chunk(at, rows.pop(0), rows.pop(0), None, None) for at in facts["probed"])
    started, described = time.process_time(), facts["patterns"]
    patterns = restore_patterns(described, *rows) if rows else _generated(json.dumps(described))
    run = Recording(
        patterns, readings=readings, clipped=clipped, probes=probes, **facts["recording"]
    )
    look = track(_tracker(), run, **facts["tracking"]) if facts["tracking"] else look_at(run)
    answer = {"seconds": time.process_time() - started, "estimate": look and look[1:]}
    return answer, [np.frombuffer(look.png, np.uint8)] if look else []


if __name__ == "__main__":
    answer_forever(_answer)
