"""The firmware, as a folder that the Arduino IDE opens."""

import re
from pathlib import Path

from camera.base.files import replacing
from camera.errors import CameraError
from firmware import SKETCH

_ARDUINO_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,62}")


def write_sketch(folder: Path, force: bool = False) -> Path:
    """Copy the sketch into `folder`, and return its main file, which bears the folder's name."""
    name = folder.resolve().name
    if not _ARDUINO_NAME.fullmatch(name):
        raise CameraError(
            f"The Arduino IDE cannot open a sketch named '{name}'. "
            "Name the folder with up to 63 plain letters, digits and underscores."
        )
    if folder.exists() and not folder.is_dir():
        raise CameraError(f"{folder} is a file. Name a folder for the sketch.")
    main = folder / f"{name}.ino"
    files = {folder / source.name: source.read_bytes() for source in SKETCH.glob("spc_*.[ch]")}
    files[main] = (SKETCH / f"{SKETCH.name}.ino").read_bytes()
    if others := sorted(set(folder.glob("*.ino")) - {main}):
        raise CameraError(
            f"{others[0]} is another sketch, which the IDE would compile into this one. "
            "Name a new folder."
        )
    for path, content in files.items():
        if not force and path.exists() and path.read_bytes() != content:
            raise CameraError(f"{path} exists and differs. Name a new folder, or add --force.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        with replacing(path) as file:
            file.write(content)
    return main
