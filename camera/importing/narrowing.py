"""Fewer channels of time: `--time-range` crops them, and then `--rebin` adds neighbours."""

from dataclasses import dataclass, replace

import numpy as np

from camera.errors import CameraError, warn
from camera.importing.detector import clipped_rows
from camera.importing.frames import Frames
from camera.importing.options import Options
from camera.recording import Recording
from camera.recording.axis import ChannelAxis

_ROUNDING = 1e-6  # of a channel, by which a centre may lie outside the range


@dataclass(frozen=True)
class Bins:
    kept: slice
    size: int

    def added(self, values: np.ndarray) -> np.ndarray:
        """Along the last axis."""
        kept = values[..., self.kept]
        return np.asarray(kept.reshape(*kept.shape[:-1], -1, self.size).sum(axis=-1))


def choose_bins(axis: ChannelAxis | None, options: Options) -> Bins | None:
    if not options.narrows:
        return None
    if axis is None or axis.name != "time":
        raise CameraError("--rebin and --time-range are for channels of time. Give --times.")
    times = axis.values
    first, end = 0, len(times)
    if options.time_range is not None:
        slack = _ROUNDING * np.ptp(times) / len(times)
        first, end = np.searchsorted(times, np.add(options.time_range, (-slack, slack))).tolist()
    count = (end - first) // options.rebin
    if count < 2:
        raise CameraError(
            f"Fewer than two channels are left of the {len(times):,} {axis.span}. "
            "Give a wider --time-range, or a smaller --rebin."
        )
    if spare := (end - first) % options.rebin:
        warn(f"The last channels do not fill a bin of {options.rebin}, and are left out: {spare}.")
    return Bins(slice(first, end - spare), options.rebin)


def narrowed(frames: Frames, bins: Bins, earlier: Recording | None, options: Options) -> Frames:
    """A sum hides a clipped channel, so those are found first."""
    assert frames.axis is not None
    kept, clipped = frames.values[:, bins.kept], frames.clipped
    if bins.size > 1 and (earlier is None or options.full_scale is not None):
        places = frames.places[clipped_rows(kept, options)]
        clipped = np.isin(np.arange(frames.places.max() + 1), places)
    is_counter = "dead_time" in options.facts or (earlier is not None and earlier.dead_time)
    if is_counter and options.time_range is not None and kept.shape != frames.values.shape:
        raise CameraError(
            "The dead time is corrected from all the channels of the laser's period. "
            "Leave out --time-range or --dead-time."
        )
    lamp = frames.lamp
    if lamp is not None and lamp.shape[1] > 1:
        lamp = bins.added(lamp) / bins.size
    axis = ChannelAxis("time", bins.added(frames.axis.values) / bins.size)
    return replace(frames, values=bins.added(frames.values), axis=axis, lamp=lamp, clipped=clipped)
