"""The wavelengths or times of the channels: from headings, as the user gives them, or narrowed."""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from camera.errors import CameraError
from camera.importing.wavelengths import from_headings, given_wavelengths
from camera.readers.arrays import ArraySource, load_table, split_source
from camera.readers.times import in_seconds, names_times, time_headings
from camera.recording.axis import AxisName, ChannelAxis
from hardware.units import parse_quantity

TimeRange = str | Sequence[float]
"""As in `2:10ns`, or two numbers of seconds."""


class GivenAxis(NamedTuple):
    axis: ChannelAxis
    is_range: bool
    """Whether it holds only the first and the last."""

    def for_channels(self, channels: int) -> ChannelAxis:
        """One value for each channel. A range is filled in evenly."""
        name, values = self.axis.name, self.axis.values
        if self.is_range:
            values = np.linspace(values[0], values[1], channels)
        if len(values) != channels:
            raise CameraError(
                f"There are {len(values):,} {name}s for {channels:,} channels. Give one for each, "
                "or choose the columns with --channels."
            )
        return ChannelAxis(name, values)


def axis_headings(names: Sequence[str]) -> tuple[AxisName, dict[int, float]]:
    """What the headings are, and the value of each column that has one."""
    times = time_headings(names)
    return ("time", times) if times else ("wavelength", from_headings(names))


def given_axis(wavelengths: ArraySource | None, times: ArraySource | None) -> GivenAxis | None:
    if times is not None:
        return _given_times(times)
    if wavelengths is None:
        return None
    given = given_wavelengths(wavelengths)
    return GivenAxis(ChannelAxis("wavelength", np.array(given)), isinstance(given, tuple))


def parse_time_range(given: TimeRange) -> tuple[float, float]:
    if isinstance(given, str):
        ends = _listed_times(given, "--time-range") if given.count(":") == 1 else []
    else:
        ends = [parse_quantity(end, "s", "An end of --time-range", CameraError) for end in given]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise CameraError(f"--time-range takes a start and a later end, as 2:10ns, not {given!r}.")
    return ends[0], ends[1]


def _given_times(source: ArraySource) -> GivenAxis:
    is_range = False
    if isinstance(source, str) and not os.path.isfile(split_source(source)[0]):
        is_range = source.count(":") == 1 and "," not in source
        if not re.fullmatch(r"\W*\d.*[:,].*", source) or (":" in source and not is_range):
            raise CameraError(
                f"--times {source!r} is neither a file nor times. Give a file, the first and last "
                "as 0.1:12.7ns, or all of them as 1,2,4ns."
            )
        values = np.array(_listed_times(source, "--times"))
    else:
        values = _saved_times(source)
    if len(values) < 2 or not np.isfinite(values).all() or not (np.diff(values) > 0).all():
        raise CameraError("--times must rise from each to the next, and none may be blank.")
    return GivenAxis(ChannelAxis("time", values), is_range)


def _listed_times(text: str, option: str) -> list[float]:
    """The last one's unit serves those that have none."""
    parts = [part.strip() for part in re.split("[:,]", text)]
    what = f"In {option}, the time"
    parse_quantity(parts[-1], "s", what, CameraError)
    unit = re.split(r"[\d.]", parts[-1])[-1]
    return [
        parse_quantity(part if part[-1:].isalpha() else part + unit, "s", what, CameraError)
        for part in parts
    ]


def _saved_times(source: ArraySource) -> np.ndarray:
    table = load_table(source, "times")
    if headed := time_headings(table.names):
        return np.array(list(headed.values()))
    named = [k for k, name in enumerate(table.names) if names_times(name)]
    index = named[0] if named else 0
    if not named and len(table.columns) > 1:
        raise CameraError("--times has several columns. Give one, or head one as 'time (ns)'.")
    values = table.columns[index]
    if not isinstance(source, str | os.PathLike) or not np.isfinite(values).all():
        return values
    times = in_seconds(values, table.names[index], os.fspath(source))
    if times is None:
        raise CameraError(
            f"The times in {source} have no unit. Save seconds, or head them as 'time (ps)'."
        )
    return times
