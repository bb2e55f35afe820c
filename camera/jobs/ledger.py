"""A folder's record of which picture was made from what, so that finished work is skipped."""

import hashlib
import json
import os
import time
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from camera.base.files import replacing
from camera.errors import CameraError

LEDGER_NAME = ".spc-batch.json"


class Entry(NamedTuple):
    recording: str
    """Its path from the folder, so that the two can be moved together."""
    digest: str
    """Of the recording, taken before it was read: a change after that brings a new picture."""
    settings: dict
    files: dict
    """The digest of each file that was written, by name, also those of earlier options."""
    facts: dict
    warnings: list


class Ledger:
    """Entries by their picture's name. A file that none vouches for is never replaced."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._unsaved: dict[str, Entry] = {}
        self._next_save = 0.0
        self.entries = self._read()

    def locate(self, recording: str) -> str:
        """A recording's path as entries hold it."""
        real = os.path.realpath(recording)
        try:
            return Path(os.path.relpath(real, os.path.realpath(self._folder))).as_posix()
        except ValueError:  # It is on another Windows drive.
            return real

    def follow_moves(self, digests: dict[str, str]) -> None:
        """Find recordings that have gone among these new places, by their name and digest."""
        known = {entry.recording for entry in self.entries.values()}
        new = {(Path(at).name, digest): at for at, digest in digests.items() if at not in known}
        moves = {}
        for entry in self.entries.values():
            identity = Path(entry.recording).name, entry.digest
            if identity in new and not os.path.exists(self._folder / entry.recording):
                moves[entry.recording] = new.pop(identity)
        for picture, entry in self.entries.items():
            if place := moves.get(entry.recording):
                self.entries[picture] = self._unsaved[picture] = entry._replace(recording=place)

    def is_intact(self, entry: Entry, names: Collection[str] | None = None) -> bool:
        """Whether its files, or those with these `names`, are as they were written."""
        try:
            return all(
                (self._folder / name).is_file()
                and file_digest(self._folder / name) == entry.files.get(name)
                for name in names or entry.files
            )
        except OSError:
            return False

    def maker(self, name: str) -> Entry | None:
        """The entry that wrote this file, if it has not been changed since."""
        if (self._folder / name).is_symlink():
            return None
        # A report is listed with its picture, perhaps with one of another format.
        entries = [self.entries[name]] if name in self.entries else self.entries.values()
        return next((e for e in entries if name in e.files and self.is_intact(e, [name])), None)

    def add(self, picture: str, entry: Entry) -> None:
        """Saves at once, unless the ledger is so long that this would take over 5 % of the time."""
        self.entries[picture] = self._unsaved[picture] = entry
        started = time.monotonic()
        if started >= self._next_save:
            self.save()
            self._next_save = started + 20 * (time.monotonic() - started)

    def save(self) -> None:
        if not self._unsaved:
            return
        entries = self._read() | self._unsaved  # Another run may share the folder.
        text = json.dumps({name: entry._asdict() for name, entry in entries.items()}, indent=1)
        with replacing(self._folder / LEDGER_NAME) as file:
            file.write(text.encode())
        self._unsaved.clear()

    def _read(self) -> dict[str, Entry]:
        try:
            stored = json.loads((self._folder / LEDGER_NAME).read_bytes())
            return {name: Entry(**item) for name, item in stored.items() if _is_entry(name, item)}
        except (OSError, ValueError, AttributeError, RecursionError):
            return {}


def _is_entry(name: str, item: Any) -> bool:
    return (
        isinstance(item, dict)
        and {key: type(value) for key, value in item.items()} == Entry.__annotations__
        and name in item["files"]
    )


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def recording_digest(recording: str) -> str:
    """Covers a journal too, since that changes what the file holds."""
    if not os.path.isfile(recording):
        raise CameraError(f"There is no file {recording!r}. Give the path of a .spc recording.")
    try:
        digest = file_digest(Path(recording))
    except OSError as error:
        raise CameraError(f"Cannot read it: {error.strerror}. Check its permissions.") from error
    try:
        return digest + file_digest(Path(f"{os.path.realpath(recording)}-journal"))
    except OSError:
        return digest
