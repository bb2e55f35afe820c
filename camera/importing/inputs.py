"""The first step of an import: read the table, the grid or the recording that was given."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from camera.base.files import holds_recording
from camera.errors import CameraError
from camera.importing.axes import GivenAxis, given_axis
from camera.importing.fourier import from_grid
from camera.importing.layout import Taken
from camera.importing.options import Options, check_together
from camera.importing.readings import load_columns
from camera.patterns import Patterns
from camera.readers.arrays import (
    ArraySource,
    load_named_lists,
    load_table_or_stack,
    read_source,
    split_source,
)
from camera.readers.tables import Table
from camera.recording import Recording, load
from camera.recording.exports import read_export


@dataclass(frozen=True)
class Inputs:
    """What was read. The readings are in exactly one of `earlier`, `table`, `stack` and `grid`."""

    repeats: int
    """The number of pictures, as asked for or as the file has it."""
    axis: GivenAxis | None
    """The wavelengths or times that the user gave."""
    earlier: Recording | None = None
    table: Table | None = None
    stack: np.ndarray | None = None
    """An array with three axes or more, until the masks tell how it makes a table."""
    grid: tuple[Taken, Patterns] | None = None
    """A grid of Fourier steps, which says what its masks were."""

    @property
    def picture_length(self) -> int | None:
        """The readings of each picture, if they come from a series that is to stay as it is."""
        earlier = self.earlier
        if earlier is None or not 1 < earlier.repeats == self.repeats:
            return None
        return earlier.patterns.count * earlier.frames_per_mask


def read_inputs(options: Options) -> Inputs:
    readings = _as_recording(options) or options.readings
    check_together(options, isinstance(readings, Recording))
    axis = given_axis(options.wavelengths, options.times)
    if isinstance(readings, Recording):
        return Inputs(options.repeats or readings.repeats, axis, earlier=readings)
    source: ArraySource | Table = load_named_lists(readings, options.column_names) or readings
    if options.patterns == "fourier" and not isinstance(source, Table):
        source = read_source(readings, "readings", allow_complex=True)
        if isinstance(source, np.ndarray) and np.squeeze(source).ndim == 3:
            if np.iscomplexobj(source) or options.makes_a_field:
                raise CameraError(
                    "A grid holds real steps. For a complex field, save a table with a row for "
                    "each frame and give its --frequencies."
                )
            if options.reference is not None:
                raise CameraError(
                    "A grid has no column for the lamp. Leave out --reference, or save a table "
                    "with a row for each frame and give its --frequencies."
                )
            steps = options.shown_steps
            grid = from_grid(np.squeeze(source), options.shape, steps, options.missing)
            return Inputs(options.repeats or 1, axis, grid=grid)
    if not isinstance(source, Table) and not options.trace:
        source = load_table_or_stack(source, "readings", allow_complex=True)
        if isinstance(source, np.ndarray):
            return Inputs(options.repeats or 1, axis, stack=source)
    table = load_columns(source, allow_complex=not options.trace)
    return Inputs(options.repeats or table.runs, axis, table=table)


def _as_recording(options: Options) -> Recording | None:
    """The readings, if they are a recording, its file, or what `spc export` made of one."""
    source = options.readings
    if isinstance(source, str | os.PathLike):
        if not holds_recording(split_source(source)[0]):
            return None if options.trace or options.column else read_export(Path(source))
        source = load(source)
    if not isinstance(source, Recording):
        return None
    if not len(source.readings):
        raise CameraError("The recording holds no readings yet. Finish it with --resume.")
    return source
