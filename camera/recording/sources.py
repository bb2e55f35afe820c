"""Keeps outputs off the files that a recording was made from.

A recording holds the names of imported files without their folders, and a digest of a simulated
scene. So the first are known by name, and the second by content.
"""

import json
import os
from pathlib import Path

import numpy as np

from camera.base.files import picture_files
from camera.errors import CameraError
from camera.recording.manifest import (
    PICTURE_INPUTS,
    export_description,
    manifest_path,
    pictures_in,
)
from camera.recording.model import Recording
from hardware.rig import SIMULATED, RigError

_QUICK_PIXELS = 2**24  # in a folder that is decoded on the chance that it is a still's scene


def protect_sources(recording: Recording, *outputs: Path | None, frames: bool = False) -> None:
    """Refuse outputs, and their side files, that would replace the recording's sources or scene.

    `frames` says that the outputs are frames, which may take the place of earlier frames.
    """
    for output in filter(None, outputs):
        for path in picture_files(output):
            _protect_imports(recording, path, frames)
            protect_scene(recording, path)


def protect_scene(recording: Recording, path: Path) -> None:
    """The part of `protect_sources` that knows a file by its content."""
    if recording.rig.get("kind") != SIMULATED:
        return
    if path.is_file() and _is_scene(recording, path):
        raise CameraError(
            f"{path} holds the scene that the recording was simulated from, which this would "
            "replace. Choose another name for the output."
        )
    if _may_be_in_scene(recording, path) and _is_scene(recording, path.parent):
        raise CameraError(f"{path} would be part of the scene. Write it to another folder.")


def _protect_imports(recording: Recording, path: Path, frames: bool) -> None:
    rig = recording.rig
    others = rig.get("other_sources")
    given = [rig.get("readings"), rig.get("masks"), *(others if isinstance(others, list) else ())]
    names = [name for name in given if name and isinstance(name, str)]
    if path.suffix.lower() in PICTURE_INPUTS and path.parent.is_dir():
        folder = _source_name(recording, names, path.parent)
        if folder and pictures_in(path.parent):
            raise CameraError(
                f"The recording was imported from the pictures in {folder}, and {path} would be "
                "one of them. Write it to another folder."
            )
    if not (path.is_file() and (name := _source_name(recording, names, path))):
        return
    if frames:
        is_namesake = manifest_path(path).exists()
    else:
        is_namesake = _is_export(recording, path) or _is_picture(recording, path)
    if not is_namesake:
        raise CameraError(
            f"The recording was imported from {name}, which this would replace. "
            "Choose another name for the output."
        )


def _source_name(recording: Recording, names: list[str], path: Path) -> str | None:
    """The name that `path` has among the sources. One beside the recording may be a link to it."""
    own = {Path(find(path)).name.casefold() for find in (os.path.abspath, os.path.realpath)}
    beside = recording.path.parent if recording.path else Path()
    for name in names:
        if name.casefold() in own or (
            os.path.exists(beside / name) and path.samefile(beside / name)
        ):
            return name
    return None


def _is_export(recording: Recording, path: Path) -> bool:
    """Whether `spc export` wrote it from the same file of readings, or with equal readings."""
    from camera.recording.exports import read_export  # late: it loads every reader

    try:
        origin = json.loads(export_description(path))["rig"].get("readings")
        if origin and origin == recording.rig.get("readings"):
            return True
        earlier = read_export(path)
        return earlier is not None and np.array_equal(
            earlier.readings, recording.readings, equal_nan=True
        )
    except Exception:  # Each format's reader fails in its own way on another program's file.
        return False


def _is_picture(recording: Recording, path: Path) -> bool:
    """Whether it is an earlier reconstruction, as out/y.npy may be of the readings in y.npy."""
    patterns = recording.patterns
    shape = [recording.repeats] * (recording.repeats > 1) + [*patterns.shape]
    shape += [recording.channels] * (recording.channels > 1)
    try:
        if path.suffix.lower() == ".npy":
            values = np.load(path, mmap_mode="r")
        else:
            import tifffile

            values = tifffile.memmap(path, mode="r")
        if values.dtype != np.float32 or list(values.shape) != shape:
            return False
    except Exception:  # as above
        return False
    # A stack of masks, or readings that were saved as a grid, can have a picture's shape too.
    if values.size >= patterns.count * patterns.pixels:
        return False
    readings = recording.readings[np.isfinite(recording.readings)]
    return bool(np.isin(readings, values).mean() < 0.5)


def _is_scene(recording: Recording, path: Path) -> bool:
    from hardware import SimulatedRig

    try:
        # Absolute, so that a folder is not taken for the bundled sample of the same name.
        with SimulatedRig(path.absolute(), color=bool(recording.rig.get("color"))) as rig:
            return bool(rig.settings()["scene"] == recording.rig.get("scene"))
    except RigError:
        return False


def _may_be_in_scene(recording: Recording, path: Path) -> bool:
    """Whether its folder is worth decoding: a still seldom comes from a folder of photographs."""
    from hardware.simulator.scene_files import extent, folder_pictures, is_picture_name

    if not is_picture_name(path):
        return False
    total = 0
    try:
        files = folder_pictures(path.parent)
        if len(files) == 1:  # The digest is that of the file, whose neighbours are free.
            return False
        for file in files if recording.repeats == 1 else ():
            count, pixels = extent(file)
            total += count * pixels
            if total > _QUICK_PIXELS:
                return False
    except RigError:
        return False
    return True
