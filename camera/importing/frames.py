"""The third step of an import: lay the readings out with a row for each frame, as shown."""

from dataclasses import dataclass

import numpy as np

from camera.errors import CameraError, warn
from camera.importing.inputs import Inputs
from camera.importing.layout import Taken
from camera.importing.options import Options
from camera.importing.readings import arranged, mended_order, with_length
from camera.recording.axis import ChannelAxis
from camera.recording.storage import MAX_CHANNELS

_MARKER_TOLERANCE = 1e-7  # A marker such as -999.9 is not quite itself after being a float32.
_MOST_LACKING = 0.5  # of the last picture's readings, for a mended series to stay whole


@dataclass(frozen=True)
class Frames:
    values: np.ndarray
    """(frames, channels), with NaN where a reading is missing."""
    places: np.ndarray
    """(frames, planes): the index of each reading among those taken, or -1 if there is none."""
    given: int
    """How many frames the readings filled before they were mended."""
    lamp: np.ndarray | None
    """(frames, planes): the reference channel."""
    axis: ChannelAxis | None
    is_complex: bool
    clipped: np.ndarray | None
    """For each reading among those taken, if the values no longer show it."""

    @property
    def added(self) -> int:
        return max(0, len(self.values) - self.given)


def lay_out_frames(taken: Taken, inputs: Inputs, options: Options) -> Frames:
    values = taken.values.reshape(len(taken.values), -1)
    if options.planes > 1 and values.shape[1] > 1:
        raise CameraError(
            "--planes is for one column of readings, and these have channels already."
        )
    if options.halves and taken.is_pair:
        raise CameraError("The two columns are pairs already. Leave out --pair-order.")
    axis = _axis(taken, inputs, options.planes * values.shape[1], options)
    marker = None if options.trace else options.missing  # A trace's marker is among its samples.
    quiet = inputs.earlier is not None or taken.is_padded or taken.clipped is not None
    values = mark_missing(values, marker, quiet)
    if taken.is_complex:
        values = np.where(np.isnan(values).any(axis=1, keepdims=True), np.nan, values)
    places = _places(len(values), inputs, options)
    lamp = None
    if taken.lamp is not None:
        lamp = np.repeat(taken.lamp, len(values) // len(taken.lamp))[places]
    laid_out = values[places].astype(float, copy=False)
    laid_out[places < 0] = np.nan
    return Frames(
        laid_out.reshape(len(places), -1),
        places,
        len(values) // options.planes,
        lamp,
        axis,
        taken.is_complex,
        taken.clipped,
    )


def _axis(taken: Taken, inputs: Inputs, channels: int, options: Options) -> ChannelAxis | None:
    given, axis = inputs.axis, taken.axis
    if given is not None:
        # A list for all of a table's channels has been cut down with them.
        is_cut = axis is not None and np.isin(axis.values, given.axis.values).all()
        if given.is_range and taken.alive is not None and taken.alive.sum() == channels:
            axis = given.for_channels(len(taken.alive)).pick(np.flatnonzero(taken.alive).tolist())
        elif given.is_range or not is_cut or (options.channels is None and taken.alive is None):
            axis = given.for_channels(channels)
    if axis is not None and axis.name == "time" and channels == 1:
        if given is not None and options.channels is None:
            raise CameraError("--times needs a column for each time, and the readings have one.")
        return None
    if channels > MAX_CHANNELS * options.rebin and options.time_range is None:
        remedy = "--rebin or --time-range" if axis and axis.name == "time" else "--channels"
        raise CameraError(
            f"The readings have {channels:,} channels, and the limit is {MAX_CHANNELS:,}. "
            f"Choose fewer with {remedy}, or give --count if these are the frames."
        )
    if axis is not None and axis.name == "time" and not (np.diff(axis.values) > 0).all():
        raise CameraError("The channels' times must rise from each to the next.")
    return axis


def is_nearly_whole(lacking: int, picture_length: int) -> bool:
    return lacking <= _MOST_LACKING * picture_length


def _places(count: int, inputs: Inputs, options: Options) -> np.ndarray:
    order = mended_order(count, options.shift, options.insert_at, options.drop_at)
    pictures, length = inputs.repeats, inputs.picture_length
    if length is not None:  # Mending neither begins a picture nor leaves a whole one short.
        pictures = -(-count // length)
        end = pictures * length
        stays_whole = count == end and is_nearly_whole(end - len(order), length)
        is_filled = stays_whole or options.halves or options.planes > 1
        order = with_length(order, end) if is_filled else order[:end]
    return arranged(order, pictures, options.planes, options.halves, options.swap_pairs)


def mark_missing(values: np.ndarray, marker: float | None, quiet: bool) -> np.ndarray:
    missing = blank = ~np.isfinite(values)
    if marker is not None:
        missing = blank | np.isclose(values, marker, rtol=_MARKER_TOLERANCE, atol=0)
    if missing.all():
        raise CameraError("Every reading is blank, NaN or missing. Check how they were saved.")
    if blank.any() and not quiet:
        frames = blank.any(axis=1)
        warn(
            f"Blank, unreadable or infinite readings are marked as missing: {blank.sum()} of "
            f"{values.size}, first at reading {frames.argmax() + 1}."
        )
    return np.where(missing, np.nan, values) if missing.any() else values
