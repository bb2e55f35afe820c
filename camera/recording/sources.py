"""Keeps outputs off the files that a recording was made from.

A recording holds the names of imported files without their folders, and a digest of a simulated
scene. So the first are known by name, and the second by content. A namesake may be replaced if it
is plainly an earlier output, and its digest shows that it is not the source.
"""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from camera.base.files import picture_files
from camera.errors import CameraError
from camera.readers.series import joins_series
from camera.recording.manifest import (
    PICTURE_INPUTS,
    export_description,
    manifest_path,
    pictures_in,
)
from camera.recording.model import Recording
from hardware.rig import SIMULATED, RigError

_QUICK_PIXELS = 2**24  # in a folder that is decoded on the chance that it is a still's scene
_DIGESTED = 2**20  # bytes at each end of a file

SOURCE_KEYS = ("other_sources", "source_digests")
"""What an import adds to a rig's description, though they are no settings of the rig."""


def with_digests(rig: dict[str, Any], sources: list[Path]) -> dict[str, Any]:
    digests = _listed(rig, "source_digests") + [_digest(path) for path in sources if path.is_file()]
    return rig | {"source_digests": list(dict.fromkeys(digests))} if digests else rig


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
    given = [rig.get("readings"), rig.get("masks"), *_listed(rig, "other_sources")]
    names = [name for name in given if name and isinstance(name, str)]
    if path.parent.is_dir() and (folder := _source_name(recording, names, path.parent)):
        if path.suffix.lower() in PICTURE_INPUTS:
            kind, joins = (
                "pictures",
                folder != rig.get("readings") and bool(pictures_in(path.parent)),
            )
        else:
            kind, joins = "files", joins_series(path)
        if joins:
            raise CameraError(
                f"The recording was imported from the {kind} in {folder}, and {path} would be "
                "one of them. Write it to another folder."
            )
    if not (path.is_file() and (name := _source_name(recording, names, path))):
        return
    if _digest(path) in _listed(rig, "source_digests"):
        is_namesake = False
    elif frames:
        is_namesake = manifest_path(path).exists()
    else:
        is_namesake = _is_export(recording, path) or _is_picture(recording, path)
    if not is_namesake:
        raise CameraError(
            f"The recording was imported from {name}, which this would replace. "
            "Choose another name for the output."
        )


def _listed(rig: dict[str, Any], key: str) -> list[str]:
    found = rig.get(key)
    return [each for each in found if isinstance(each, str)] if isinstance(found, list) else []


def _digest(path: Path) -> str:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_DIGESTED)
        file.seek(max(len(head), size - _DIGESTED))
        return hashlib.sha256(b"%d %b%b" % (size, head, file.read())).hexdigest()[:16]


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
    """Whether `spc export` wrote it from the same file of readings."""
    try:
        origin = json.loads(export_description(path))["rig"].get("readings")
        return bool(origin and origin == recording.rig.get("readings"))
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
