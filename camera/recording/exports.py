"""Reads back what `spc export` wrote. docs/export.md specifies the contents."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from camera.errors import CameraError
from camera.readers.arrays import load_table, read_array, read_source
from camera.recording.manifest import export_description, exported_patterns
from camera.recording.model import Recording, with_facts
from camera.recording.storage import MAX_CHANNELS
from hardware.units import format_quantity

EXPORT_SUFFIXES = (".npz", ".mat", ".csv", ".h5", ".hdf5")

PLAIN = {"channels": 1, "repeats": 1, "wavelengths": None}  # what a description leaves unsaid


def read_export(path: Path) -> Recording | None:
    """The recording that `export` wrote, without its batches' times. None for any other file."""
    run = exported_patterns(path) if path.suffix.lower() in EXPORT_SUFFIXES else None
    if run is None:
        return None
    facts = PLAIN | json.loads(export_description(path))
    try:
        readings, clipped = _read_readings(path, facts["channels"], facts.get("facts", {}))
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
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise CameraError(
            f"{path} does not hold the channels that it describes. Export the recording again."
        ) from error


def _read_readings(
    path: Path, channels: int, facts: dict[str, Any]
) -> tuple[np.ndarray, np.ndarray]:
    """The readings as (frames, channels), and the clipped flags."""
    if not 1 <= channels <= MAX_CHANNELS:
        raise ValueError("no such number of channels")
    if path.suffix.lower() == ".csv":
        table = load_table(path)
        # Not `column`, which refuses a channel whose readings are all missing.
        places = {name: index for index, name in enumerate(table.names)}
        columns = [
            table.columns[places[name]] for name in column_names("readings", channels, facts)
        ]
        return np.stack(columns, axis=1), table.column("clipped")
    clipped = read_array(f"{path}:clipped", "clipped")
    if facts.get("is_complex"):
        field = np.asarray(read_source(f"{path}:readings", "readings", allow_complex=True)).ravel()
        return np.column_stack([field.real, field.imag]), clipped.ravel()
    readings = read_array(f"{path}:readings", "readings")
    if channels > 1 and readings.shape[-1:] != (channels,):
        raise ValueError("another number of channels")
    return readings.reshape(-1, channels), clipped.ravel()


def column_names(quantity: str, channels: int, facts: dict[str, Any]) -> list[str]:
    """A table's columns for one quantity."""
    if facts.get("is_complex"):
        return [f"{quantity}_real", f"{quantity}_imag"]
    if times := facts.get("channel_times"):
        shown = (format_quantity(time, "s", 6).replace("\N{MICRO SIGN}", "u") for time in times)
        return [f"{quantity}_{n} ({time})" for n, time in enumerate(shown, 1)]
    return [f"{quantity}_{n + 1}" for n in range(channels)] if channels > 1 else [quantity]
