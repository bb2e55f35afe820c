"""Makes a recording's file, and adds to it."""

import os
import secrets
import sqlite3
import stat
import zlib
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from camera.base.files import discard, probe_folder
from camera.base.patience import patiently
from camera.errors import CameraError
from camera.recording.storage.connection import connect, journal, real
from camera.recording.storage.failures import explaining_unwritten, may_pass
from camera.recording.storage.reading import ask, read_header
from camera.recording.storage.schema import (
    SCHEMA,
    UPGRADES,
    VERSION,
    Chunk,
    Contents,
    Header,
    times_checksum,
)

_MASK_BLOCK_BYTES = 1 << 22


class _State(NamedTuple):
    """Enough of a recording to tell whether anyone has added to it."""

    header: Header
    last_chunk: tuple[object, ...] | None
    last_probes: tuple[object, ...] | None


def _state_of(database: sqlite3.Connection, path: Path, version: int = VERSION) -> _State:
    last = "SELECT rowid, started, finished, crc32 FROM {} ORDER BY rowid DESC LIMIT 1"
    return _State(
        read_header(database, path, version),
        database.execute(last.format("chunks")).fetchone(),
        database.execute(last.format("probes")).fetchone() if version > 2 else None,
    )


class Writer:
    """Adds to a file, unless another run has changed it since this was made.

    Each addition is on the disk when its method returns. The first opens the file, and brings one
    of an older version up to date.
    """

    def __init__(self, path: Path, state: _State | None = None) -> None:
        self._path = path
        self._state = state or ask(path, _state_of)
        self._database: sqlite3.Connection | None = None

    def append(self, chunk: Chunk) -> None:
        self._commit(lambda database: _insert_chunk(database, "chunks", chunk))

    def replace(self, chunks: list[Chunk]) -> None:
        """Put chunks that were taken again in the place of those with the same frames."""

        def change(database: sqlite3.Connection) -> None:
            for chunk in chunks:
                database.execute("DELETE FROM chunks WHERE first_frame = ?", (chunk.first_frame,))
                _insert_chunk(database, "chunks", chunk)

        self._commit(change)

    def add_probes(self, probes: Chunk) -> None:
        self._commit(lambda database: _insert_chunk(database, "probes", probes))

    def set_header(self, header: Header) -> None:
        """For new notes, or a plan of more or fewer of the same masks or pictures."""
        self._commit(lambda database: _write_header(database, header))

    def close(self) -> None:
        if self._database:
            self._database.close()
            self._database = None

    def _commit(self, change: Callable[[sqlite3.Connection], None]) -> None:
        """A commit that fails may have reached the disk all the same. The next attempt looks."""
        intended: _State | None = None

        def attempt() -> _State:
            nonlocal intended
            try:
                database = self._begin()
                found = _state_of(database, self._path)
                if found == self._state:
                    change(database)
                    intended = _state_of(database, self._path)
                elif found != intended:
                    raise CameraError(
                        f"Another run is adding to {str(self._path)!r}, or has replaced it, so "
                        "this one has stopped. Let the other finish."
                    )
                database.commit()
            except BaseException:
                self.close()  # which rolls back. A held file may also have opened as read-only.
                raise
            assert intended
            return intended

        kept = "Then finish with --resume; the readings so far are kept."
        with explaining_unwritten(self._path, kept):
            self._state = patiently(attempt, lambda error: may_pass(error) and self._may_write())

    def _begin(self) -> sqlite3.Connection:
        database = self._database = self._database or connect(self._path, "rw")
        database.execute("BEGIN IMMEDIATE")
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if version < VERSION:
            _upgrade(database, self._path, version)
        return database

    def _may_write(self) -> bool:
        """No wait helps a file that is marked read-only. One that is gone may be on a network."""
        with suppress(OSError):
            return bool(self._path.stat().st_mode & stat.S_IWUSR)
        return True


def check_can_create(path: Path, force: bool) -> None:
    """Refuse now what `create` would refuse later."""
    with explaining_unwritten(path):
        if path.exists() and not path.is_file():
            raise CameraError(f"{str(path)!r} is not a file. Give a name such as run.spc.")
        if path.exists() and not force:
            raise _exists(path)
        folder = real(path).parent
        if not folder.is_dir():
            raise CameraError(f"There is no folder {str(folder)!r}. Create it, or choose another.")
        probe_folder(folder)


def create(path: Path, contents: Contents, mask_rows: np.ndarray | None, force: bool) -> Writer:
    """Write a draft beside `path` and rename it, so that no half-made recording is ever seen."""
    check_can_create(path, force)
    draft = real(path).with_name(f".spc-{secrets.token_hex(8)}")
    with explaining_unwritten(path):
        try:
            with closing(connect(draft, "rwc")) as database:
                database.executescript(f"PRAGMA journal_mode = OFF; BEGIN; {SCHEMA}")
                _write_header(database, contents.header)
                if mask_rows is not None:
                    _insert_masks(database, mask_rows)
                for table, chunks in [("chunks", contents.chunks), ("probes", contents.probes)]:
                    for chunk in chunks:
                        _insert_chunk(database, table, chunk)
                state = _state_of(database, path)
                database.commit()
            patiently(lambda: _publish(draft, real(path), force))
        except FileExistsError:
            raise _exists(path) from None
        finally:
            discard(draft)
    return Writer(path, state)


def _upgrade(database: sqlite3.Connection, path: Path, version: int) -> None:
    header = read_header(database, path, version)
    database.create_function("times_checksum", 3, times_checksum)
    for older in range(version, VERSION):
        for statement in UPGRADES[older]:
            database.execute(statement)
    _write_header(database, header)
    database.execute(f"PRAGMA user_version = {VERSION}")


def _write_header(database: sqlite3.Connection, header: Header) -> None:
    header = header._replace(notes=_text(header.notes))
    names = [*Header._fields, "crc32"]
    values = [*header, header.checksum()]
    # An update keeps any columns that other software has added.
    if not database.execute(f"UPDATE recording SET {' = ?, '.join(names)} = ?", values).rowcount:
        database.execute(f"INSERT INTO recording VALUES ({', '.join('?' * len(names))})", values)


def _insert_chunk(database: sqlite3.Connection, table: str, chunk: Chunk) -> None:
    readings = chunk.readings.astype("<f8").tobytes()
    clipped = chunk.clipped.astype(np.uint8).tobytes()
    place, times = chunk.first_frame, (chunk.started, chunk.finished)
    checksums = zlib.crc32(readings + clipped), times_checksum(place, *times)
    database.execute(
        f"INSERT INTO {table} VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (place, len(clipped), *times, readings, clipped, *checksums),
    )


def _insert_masks(database: sqlite3.Connection, rows: np.ndarray) -> None:
    step = max(1, _MASK_BLOCK_BYTES // rows[0].nbytes)
    for first in range(0, len(rows), step):
        data = rows[first : first + step].astype(rows.dtype.newbyteorder("<")).tobytes()
        database.execute("INSERT INTO masks VALUES (?, ?, ?)", (first, data, zlib.crc32(data)))


def _publish(draft: Path, path: Path, force: bool) -> None:
    if not force and path.exists():
        raise FileExistsError(path)
    # SQLite would play an earlier file's journal into the new one.
    journal(path).unlink(missing_ok=True)
    if force:
        draft.replace(path)
    else:
        try:
            os.link(draft, path)  # unlike a rename, it fails if another run got there first
        except FileExistsError:
            raise
        except OSError:  # FAT and some network drives have no links
            draft.rename(path)
    with suppress(OSError):  # makes the new name survive a power cut; Windows has no such call
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _text(text: str) -> str:
    """Text fit for UTF-8: a command line in another encoding leaves lone surrogates."""
    return text.encode(errors="backslashreplace").decode()


def _exists(path: Path) -> CameraError:
    return CameraError(
        f"{str(path)!r} already exists. Choose another name, or use --force to replace it."
    )
