"""Mending that concerns one picture of a series, or one channel, and leaves the rest alone."""

from dataclasses import dataclass, replace

import numpy as np

from camera.errors import CameraError
from camera.importing.frames import Frames
from camera.importing.matching import Matched
from camera.importing.options import Options
from camera.importing.readings import mended_order, swapped, with_length


@dataclass(frozen=True)
class Part:
    """The rows and columns of the readings that the mending options apply to."""

    frames: slice
    channels: slice


def choose_part(matched: Matched, options: Options) -> Part:
    """All of the readings, unless `only_picture` or `only_channel` is given."""
    (frames, channels), size = matched.values.shape, matched.frames_per_picture
    rows, columns = slice(0, frames), slice(0, channels)
    if options.only_picture is not None:
        start = size * _index("picture", options.only_picture, -(-frames // size))
        rows = slice(start, min(start + size, frames))
    if options.only_channel is not None:
        channel = _index("channel", options.only_channel, channels)
        columns = slice(channel, channel + 1)
    return Part(rows, columns)


def _index(what: str, number: int, count: int) -> int:
    if not 1 <= number <= count:
        raise CameraError(f"--only-{what} takes a {what} from 1 to {count:,}, not {number:,}.")
    return int(number) - 1


def mend_part(
    matched: Matched, frames: Frames, part: Part, options: Options
) -> tuple[Matched, Frames]:
    """The part keeps its length: what falls off its end is lost, and what it lacks is missing."""
    start, count = part.frames.start, part.frames.stop - part.frames.start
    order = mended_order(count, options.shift, options.insert_at, options.drop_at, before=start)
    order = with_length(swapped(order) if options.swap_pairs else order, count)

    def moved(array: np.ndarray, blank: float, columns: slice = slice(None)) -> np.ndarray:
        array = array.copy()
        taken = array[part.frames, columns][order]
        taken[order < 0] = blank
        array[part.frames, columns] = taken
        return array

    matched = replace(matched, values=moved(matched.values, np.nan, part.channels))
    places = with_length(frames.places, len(matched.values))
    if part.channels.stop - part.channels.start < matched.values.shape[1]:
        # A frame now has readings from two places, and is clipped if either was.
        return matched, replace(frames, places=np.hstack([places, moved(places, -1)]))
    lamp = frames.lamp
    if lamp is not None:
        lamp = moved(with_length(lamp, len(places), np.nan), np.nan)
    return matched, replace(frames, places=moved(places, -1), lamp=lamp)
