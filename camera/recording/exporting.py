"""A recording as a file that other software reads. docs/export.md specifies the contents."""

import csv
import io
import json
from os import PathLike
from pathlib import Path

import numpy as np

from camera.base.arguments import checked
from camera.base.files import check_output, replacing
from camera.errors import CameraError, warn
from camera.patterns import StoredPatterns
from camera.recording.exports import EXPORT_SUFFIXES, PLAIN, column_names
from camera.recording.manifest import describe_run
from camera.recording.model import Recording, facts_of
from camera.recording.sources import protect_sources
from camera.recording.stacks import Stack, each_frame, write_arrays


@checked
def export(recording: Recording, path: str | PathLike[str]) -> None:
    """Write the file, wholly or not at all."""
    path = Path(path)
    check_output(path, EXPORT_SUFFIXES)
    protect_sources(recording, path)
    if not recording.measured:
        raise CameraError("The recording holds no measurements yet. Finish it with --resume.")
    patterns = recording.patterns
    facts: dict[str, object] = {"rig": recording.rig, "notes": recording.notes}
    facts["created"] = recording.created
    for name, plain in PLAIN.items():
        if getattr(recording, name) != plain:
            facts[name] = getattr(recording, name)
    if optional := facts_of(recording):
        facts["facts"] = optional
    description = json.dumps(describe_run(patterns, recording.scheme) | facts)
    if path.suffix.lower() == ".csv":
        _write_table(path, recording, description)
        if isinstance(patterns, StoredPatterns):
            warn("A table cannot hold this recording's masks. Write them with spc patterns.")
        return
    masks = None
    if isinstance(patterns, StoredPatterns):
        dtype = np.dtype("i1" if patterns.binary else "f4")
        shape = (patterns.count, *patterns.shape)
        masks = Stack("masks", shape, dtype, each_frame(patterns, "signed"))
    variables: dict[str, np.ndarray | str] = {
        "readings": _as_saved(recording.readings, recording),
        "measurements": _as_saved(_raw_measurements(recording), recording),
        "clipped": recording.clipped,
        "description": description,
    }
    if recording.wavelengths is not None:
        variables["wavelengths"] = np.array(recording.wavelengths)
    if recording.channel_times is not None:
        variables |= {"channel_times": np.array(recording.channel_times), "time_unit": "s"}
    write_arrays(path, variables, masks)


def _as_saved(values: np.ndarray, recording: Recording) -> np.ndarray:
    return values[:, 0] + 1j * values[:, 1] if recording.is_complex else values


def _raw_measurements(recording: Recording) -> np.ndarray:
    """Not `measure`, which rescales and mends: these are the numbers that the rig gave."""
    if recording.scheme != "pairs":
        return recording.readings
    pairs = recording.readings[: 2 * recording.measured]
    return pairs[0::2] - pairs[1::2]


def _write_table(path: Path, recording: Recording, description: str) -> None:
    """A row for each frame. A mask's measurement stands in the row of its first frame."""
    channels = recording.channels
    measurements = _raw_measurements(recording).reshape(-1, channels)
    # JSON escapes tabs and line breaks, so no note can start a cell and become a formula. That
    # leaves the semicolon, at which many locales' spreadsheets split. The # hides the commas
    # from numpy.genfromtxt, which knows no quotes.
    description = "#" + description.replace(";", r"\u003b")
    with replacing(path) as file, io.TextIOWrapper(file, "ascii", newline="") as text:
        table = csv.writer(text)
        names = [
            name
            for quantity in ("readings", "measurements")
            for name in column_names(quantity, channels, facts_of(recording))
        ]
        table.writerow(["frame", *names, "clipped", "description"])
        for frame, reading in enumerate(recording.readings.reshape(-1, channels)):
            mask, complement = divmod(frame, recording.frames_per_mask)
            blank = complement or mask == len(measurements)
            values = [""] * channels if blank else measurements[mask].tolist()
            clipped = int(recording.clipped[frame])
            table.writerow(
                [frame, *reading.tolist(), *values, clipped, "" if frame else description]
            )
