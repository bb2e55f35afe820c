"""Output files: checked before the work, and written whole or not at all."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from camera.errors import CameraError

ENVI_SUFFIXES = (".hdr", ".img")


def probe_folder(folder: Path) -> None:
    """Raise OSError unless a file can be made in it, which permission bits do not always tell.

    Not with `tempfile`, which on Windows tries 2**31 names in a folder that refuses them all.
    """
    probe = folder / f".spc-{os.urandom(6).hex()}.probe"
    os.close(os.open(probe, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600))
    with suppress(OSError):  # A virus scanner may hold it, and the question is answered.
        probe.unlink()


def check_writable(path: Path) -> None:
    """Refuse a path at which no file can be made."""
    if path.is_dir():
        raise CameraError(f"{path} is a folder. Give the name of a file.")
    if not path.parent.is_dir():
        raise CameraError(f"There is no folder {path.parent} for {path.name}. Create it first.")
    try:
        probe_folder(path.parent)
    except OSError as error:
        raise CameraError(
            f"Cannot write in the folder {path.parent} ({error.strerror}). Choose another."
        ) from error


def check_output(path: Path, suffixes: Collection[str]) -> None:
    """Refuse an unknown format, a path that cannot be written, and a recording's path."""
    if path.suffix.lower() not in suffixes:
        raise CameraError(
            f"Cannot write {path} in that format. End its name with one of: {', '.join(suffixes)}."
        )
    check_writable(path)
    if holds_recording(path):
        raise CameraError(f"{path} holds a recording. Choose another name for the output.")


def picture_files(path: Path) -> list[Path]:
    """Every file that writing to `path` makes. ENVI has a header and a data file, given either."""
    suffix = path.suffix.lower()
    if suffix not in ENVI_SUFFIXES:
        return [path]
    return [path if suffix == end else path.with_suffix(end) for end in ENVI_SUFFIXES]


def holds_recording(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only when it has been written without error."""
    partial = path.with_name(f".spc-{os.urandom(6).hex()}.part")
    try:
        with partial.open("x+b") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        raise CameraError(
            f"Cannot write {path} ({error.strerror or error}). "
            "Check the free space, and that no other program has it open."
        ) from error
    finally:
        partial.unlink(missing_ok=True)
