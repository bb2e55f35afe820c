"""Reads back what `spc export` wrote. docs/export.md specifies the contents."""

import json
from pathlib import Path

import numpy as np

from camera.errors import CameraError
from camera.readers.arrays import load_table, read_array
from camera.recording.manifest import export_description, exported_patterns
from camera.recording.model import Recording, with_facts
from camera.recording.storage import MAX_CHANNELS

EXPORT_SUFFIXES = (".npz", ".mat", ".csv", ".h5", ".hdf5")

PLAIN = {"channels": 1, "repeats": 1, "wavelengths": None}  # what a description leaves unsaid


def read_export(path: Path) -> Recording | None:
    """The recording that `export` wrote, without its batches' times. None for any other file."""
    run = exported_patterns(path) if path.suffix.lower() in EXPORT_SUFFIXES else None
    if run is None:
        return None
    facts = PLAIN | json.loads(export_description(path))
    try:
        readings, clipped = _read_readings(path, facts["channels"])
        recording = Recording(
            *run,
            readings,
            clipped == 1,
            rig={"kind": "import", "readings": path.name, "masks": path.name},
            notes=str(facts.get("notes", "")),
            repeats=facts["repeats"],
            wavelengths=facts["wavelengths"],
        )
        return with_facts(recording, facts.get("facts", {}))
    except (TypeError, ValueError, OverflowError) as error:
        raise CameraError(
            f"{path} does not hold the channels that it describes. Export the recording again."
        ) from error


def _read_readings(path: Path, channels: int) -> tuple[np.ndarray, np.ndarray]:
    """The readings as (frames, channels), and the clipped flags."""
    if not 1 <= channels <= MAX_CHANNELS:
        raise ValueError("no such number of channels")
    if path.suffix.lower() == ".csv":
        table = load_table(path)
        # Not `column`, which refuses a channel whose readings are all missing.
        columns = [
            table.columns[table.names.index(name)] for name in column_names("readings", channels)
        ]
        return np.stack(columns, axis=1), table.column("clipped")
    readings, clipped = (read_array(f"{path}:{name}", name) for name in ("readings", "clipped"))
    if channels > 1 and readings.shape[-1:] != (channels,):
        raise ValueError("another number of channels")
    return readings.reshape(-1, channels), clipped.ravel()


def column_names(quantity: str, channels: int) -> list[str]:
    """A table's columns for one quantity."""
    return [f"{quantity}_{n + 1}" for n in range(channels)] if channels > 1 else [quantity]
