"""Output files: checked before the work, and written whole or not at all."""

import errno
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from camera.base.patience import is_refusal, patiently
from camera.errors import CameraError

ENVI_SUFFIXES = (".hdr", ".img")

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def probe_folder(folder: Path, room: range = range(0)) -> None:
    """Raise OSError unless a file can be made in it, which permission bits do not always tell.

    `room` is a stretch of its bytes that must reach the disk too.

    Not with `tempfile`, which on Windows tries 2**31 names in a folder that refuses them all.
    """
    probe = folder / f".spc-{os.urandom(6).hex()}.probe"
    descriptor = os.open(probe, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    try:
        with open(descriptor, "wb") as file:
            if room:
                file.seek(room.start)
                file.write(bytes(len(room)))
                file.flush()
                os.fsync(file)
    finally:
        discard(probe)


def discard(path: Path) -> None:
    """Remove a temporary file. One that stays held is left, since the work does not need it."""
    with suppress(OSError):
        patiently(path.unlink)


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
    with patiently(
        lambda: path.open("rb"), lambda error: is_refusal(error) and os.access(path, os.R_OK)
    ) as file:
        return file.read(16) == b"SQLite format 3\0"


@contextmanager
def replacing(path: Path, skip_if_held: bool = False) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only when it has been written without error.

    It waits while another program holds `path`, unless a later file will do as well.
    """
    partial = path.with_name(f".spc-{os.urandom(6).hex()}.part")

    def rename() -> None:
        try:
            partial.replace(path)
        except OSError as error:
            if not (skip_if_held and is_refusal(error)):
                raise

    try:
        with partial.open("x+b") as file:
            yield file
        patiently(rename)
    except OSError as error:
        raise CameraError(f"Cannot write {path} {explain_unwritten(error, path)}") from error
    finally:
        discard(partial)


def explain_unwritten(error: OSError, path: Path) -> str:
    """What follows "Cannot write `path`": the system's words, their meaning and the remedy."""
    if error.errno in _NO_ROOM:
        advice = "The disk is full, or a limit on size is reached. Free some space."
    elif is_refusal(error):
        name = Path(error.filename2 or error.filename or path).name
        what = "Its folder" if name.startswith(".spc-") else "It" if name == path.name else name
        advice = (
            f"{what} is read-only, or another program holds it. Check its permissions, close "
            "that program, or keep virus scanners and sync clients out of the folder."
        )
    else:
        advice = "Check the path and the drive."
    return f"({error.strerror or error}). {advice}"
