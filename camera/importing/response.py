"""An instrument's response: one decay, from any file that is read."""

import os
from pathlib import Path

import numpy as np

from camera.base.files import holds_recording
from camera.errors import CameraError
from camera.importing.readings import load_columns
from camera.readers.arrays import ArraySource, load_table, split_source
from camera.readers.tables import Table
from camera.readers.times import in_seconds, names_times, time_headings
from camera.recording import Recording, load
from camera.recording.exports import read_export

_FEWEST_CHANNELS = 3


def read_response(source: ArraySource | Recording) -> tuple[np.ndarray | None, np.ndarray]:
    """The times in seconds, if the source has them, and the counts. Frames are added up."""
    where = os.fspath(source) if isinstance(source, str | os.PathLike) else "the response"
    if isinstance(source, str | os.PathLike):
        is_recording = holds_recording(split_source(source)[0])
        source = (load(source) if is_recording else read_export(Path(source))) or source
    times: np.ndarray | None
    if isinstance(source, Recording):
        if source.channel_times is None:
            raise CameraError(f"There is no axis of time in {where}. Import it with --times.")
        times, counts = np.array(source.channel_times), _summed(source.readings)
    else:
        is_folder = isinstance(source, str | os.PathLike) and split_source(source)[0].is_dir()
        times, counts = _decay(load_table(source, "readings" if is_folder else "counts"), where)
    if len(counts) < _FEWEST_CHANNELS or not np.isfinite(counts).all() or not np.ptp(counts):
        raise CameraError(
            f"There is no pulse in {where}. Give {_FEWEST_CHANNELS} counts or more, not all "
            "alike, and none of them blank."
        )
    if times is not None and not (np.diff(times) > 0).all():
        raise CameraError(f"The times in {where} must rise from each to the next.")
    return times, counts


def _decay(table: Table, where: str) -> tuple[np.ndarray | None, np.ndarray]:
    if headed := time_headings(table.names):
        frames = np.column_stack([table.columns[index] for index in headed])
        return np.array(list(headed.values())), _summed(frames)
    table = load_columns(table)
    filled = [k for k, column in enumerate(table.columns) if np.isfinite(column).any()]
    if len(filled) == 1:
        return None, table.columns[filled[0]]
    timed = [k for k in filled[:-1] if names_times(table.names[k])]
    counted = [k for k in table.data_columns() if k not in timed]
    if len(filled) > 2 and (len(timed) != 1 or len(counted) != 1):
        raise CameraError(
            f"There are {len(filled):,} columns in {where}, and no times head them. Give one "
            "column of counts, two of time and counts, or headings such as '0.4 ns'."
        )
    axis, counts = (timed[0], counted[0]) if len(filled) > 2 else filled
    if names_times(table.names[counts]) and not timed:
        axis, counts = counts, axis
    values, name = table.columns[axis], table.names[axis]
    if not (np.diff(values) > 0).all():
        raise CameraError(f"The times in {where}, in column {axis + 1}, must rise.")
    if not names_times(name) and values[0] in (0, 1) and (np.diff(values) == 1).all():
        return None, table.columns[counts]  # It numbers the channels.
    times = in_seconds(values, name, where)
    if times is None:
        raise CameraError(
            f"The times in {where} have no unit. Head their column with it, as in 'time (ps)'."
        )
    return times, table.columns[counts]


def _summed(frames: np.ndarray) -> np.ndarray:
    return np.asarray(frames[np.isfinite(frames).all(axis=1)].sum(axis=0))
