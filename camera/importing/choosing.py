"""The second step of an import: choose the readings from a table, or cut them from a trace."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from camera.errors import CameraError, warn
from camera.importing.channels import Bands, pick_bands
from camera.importing.fourier import from_list
from camera.importing.inputs import Inputs
from camera.importing.layout import Choices, Taken, take_readings
from camera.importing.options import Options
from camera.importing.plan import Plan
from camera.importing.wavelengths import in_nanometres
from camera.patterns.fourier import STEPS
from camera.readers.arrays import ArraySource, wavelengths_beside
from camera.readers.tables import Table
from camera.recording import Recording
from camera.recording.axis import channel_axis

if TYPE_CHECKING:
    from camera.importing.trace import Cut

_MOST_LABEL_COLUMNS = 2  # such as an index and a time, beside a column for each wavelength


def choose_readings(inputs: Inputs, plan: Plan, options: Options) -> tuple[Taken, "Cut | None"]:
    """The readings in the file's order, and how they were cut if the file is a trace."""
    if inputs.grid is not None:
        return inputs.grid[0], None
    if inputs.earlier is not None:
        return _from_recording(inputs.earlier, options), None
    assert inputs.table is not None
    if options.trace:
        return _from_trace(inputs.table, plan, options)
    return _from_table(inputs.table, inputs, plan, options), None


def with_frequencies(taken: Taken, plan: Plan, options: Options) -> tuple[Taken, Plan]:
    """Fourier steps take their masks from a list of frequencies, if there is one."""
    if options.frequencies is not None:
        taken, patterns = from_list(taken, plan.shape, options)
        return taken, replace(plan, patterns=patterns, open_ended=False)
    if taken.steps and taken.steps != plan.steps:
        remedy = "as many --step-phases" if options.step_phases else f"--steps {taken.steps}"
        raise CameraError(f"The table has {taken.steps} steps a row. Give {remedy}.")
    return taken, plan


def _from_recording(earlier: Recording, options: Options) -> Taken:
    readings, lamp = earlier.readings.reshape(-1, earlier.channels), None
    axis, kept = channel_axis(earlier), list(range(earlier.channels))
    if options.interference is not None and (earlier.channels == 1 or earlier.is_complex):
        raise CameraError("The recording has no channel for each step. Import the original file.")
    if options.reference is not None:
        index = Table(list(readings.T), [""] * earlier.channels).index(options.reference)
        if earlier.channels == 1:
            raise CameraError("The recording has one channel, so none is left for a --reference.")
        lamp, readings = readings[:, kept.pop(index)], np.delete(readings, index, axis=1)
    values, found, _ = pick_bands(
        Bands(readings, axis and axis.pick(kept)), options.chosen_channels
    )
    is_complex = earlier.is_complex and values.shape[1] == 2
    if earlier.is_complex and not is_complex:
        warn("Only one part of the complex field is kept, as real readings.")
    if options.complex is not None:
        if values.shape[1] != 2:
            raise CameraError("--complex takes two channels, the real and the imaginary, as 1,2.")
        found, is_complex = None, True
    if earlier.dead_time and earlier.channel_times and values.shape[1] < earlier.channels:
        warn("The channels left out blinded the counter too, so dead time is corrected too little.")
    return Taken(values, "a recording", axis=found, lamp=lamp, is_complex=is_complex)


def _from_trace(table: Table, plan: Plan, options: Options) -> tuple[Taken, "Cut"]:
    from camera.importing.trace import cut_table

    patterns = plan.patterns
    cut = cut_table(
        table,
        options.column,
        options.trigger,
        period=options.period,
        start=options.start,
        missing=options.missing,
        expected=[frames * (options.interference or 1) for frames in plan.likely_frames(0)],
        lit_first=patterns is not None and bool(patterns.orders) and not patterns.is_scan,
    )
    where = f"a trace of {len(cut.samples):,} samples"
    return Taken(cut.readings, where, notes=[*table.notes, *cut.notes]), cut


def _from_table(table: Table, inputs: Inputs, plan: Plan, options: Options) -> Taken:
    given, saved = inputs.axis, None
    is_told = given is not None or options.column is not None or options.makes_a_field
    if not is_told and not isinstance(options.readings, Recording):
        saved = _saved_wavelengths(options.readings, table)
    patterns = plan.patterns
    shape = plan.shape if patterns is None else patterns.shape
    order = patterns.describe()["order"] if patterns is not None and patterns.orders else None
    choices = Choices(
        options.column,
        options.channels,
        options.reference,
        inputs.repeats,
        grid=None if plan.steps else shape,
        steps=(*STEPS, plan.steps) if plan.steps else (),
        runs=plan.passes,
        is_scan=patterns is not None and patterns.is_scan,
        is_open_ended=plan.open_ended,
        corner=order == "sequency",
        axis_name=given.axis.name if given else None if saved is None else "wavelength",
        axis_values=given.axis.values if given and not given.is_range else saved,
        complex=options.complex,
        interference=options.interference,
        frames=plan.likely_frames,
    )
    taken = take_readings(table, choices)
    if taken.axis is None and saved is not None:
        warn("The saved wavelengths are not one for each channel, and are not used.")
    return taken


def _saved_wavelengths(source: ArraySource, table: Table) -> np.ndarray | None:
    """Those of a variable beside the readings, if the readings are a table."""
    saved = wavelengths_beside(source) if len(table.columns) > 1 else None
    if saved is None:
        return None
    values, name = saved
    found = in_nanometres(values, name)
    other_columns = len(table.columns) - len(values)
    fits = len(values) == len(table.columns[0]) or 0 <= other_columns <= _MOST_LABEL_COLUMNS
    if found is None or not fits:
        problem = "does not hold wavelengths in nm or µm" if fits else "fits neither side of them"
        warn(f"The variable {name!r} beside the readings {problem}, and is not used.")
        return None
    return found
