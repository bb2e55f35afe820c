"""Reads a recording's tables, and refuses any that are damaged."""

import os
import shutil
import sqlite3
import tempfile
import zlib
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TypeVar

import numpy as np

from camera.base.patience import patiently
from camera.errors import CameraError
from camera.recording.storage.connection import connect, journal
from camera.recording.storage.failures import (
    cannot_read,
    damaged,
    explain_unreadable,
    foreign,
    is_locked,
    may_pass,
    truncated,
)
from camera.recording.storage.schema import (
    APPLICATION_ID,
    HEADER_COLUMNS,
    MAX_CHANNELS,
    VERSION,
    Chunk,
    Contents,
    Header,
    times_checksum,
)

_Found = TypeVar("_Found")
_Query = Callable[[sqlite3.Connection, Path, int], _Found]
"""Takes the database, its name for messages, and its version."""


def read(path: Path) -> tuple[Contents, bytearray]:
    """The contents and the bytes of any stored masks, all checked."""
    return ask(path, _read_contents)


def ask(path: Path, query: _Query[_Found]) -> _Found:
    """Put a query to the recording as its last finished commit left it."""
    try:
        if not path.is_file():
            raise CameraError(f"There is no file {str(path)!r}. Give the path of a .spc recording.")
        return patiently(
            lambda: _ask_it_or_a_copy(path, query),
            lambda error: may_pass(error) and os.access(path, os.R_OK),
        )
    except sqlite3.Error as error:
        raise explain_unreadable(path, error) from error
    except UnicodeDecodeError as error:  # SQLite's own message quotes the damaged bytes
        raise damaged(path, "its tables are broken") from error
    except OSError as error:
        raise cannot_read(path, error.strerror) from error


def _ask_it_or_a_copy(path: Path, query: _Query[_Found]) -> _Found:
    try:
        return _ask(path, path, query)
    except sqlite3.OperationalError as error:
        if is_locked(error) or not journal(path).exists():
            raise
        # A crash left a journal that cannot be rolled back here, as in a read-only folder.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            copy = Path(folder, "copy.spc")
            try:
                shutil.copyfile(path, copy)
                shutil.copyfile(journal(path), journal(copy))
            except FileNotFoundError:  # The journal was only held, and has been dealt with since.
                raise error from None
            return _ask(copy, path, query)


def _ask(source: Path, path: Path, query: _Query[_Found]) -> _Found:
    """Open `source`, which messages call `path`."""
    # Mode rw lets SQLite undo a commit that a crash cut short. It falls back to read-only.
    with closing(connect(source, "rw")) as database:
        database.execute("BEGIN")  # one consistent view, while a writer may be adding chunks
        application, version, pages, page_size = (
            database.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "page_count", "page_size")
        )
        if application != APPLICATION_ID or version < 1:
            raise foreign(path)
        if version > VERSION:
            raise CameraError(
                f"{str(path)!r} has format version {version}, newer than the {VERSION} that this "
                "program reads. Upgrade single-pixel-camera."
            )
        if source.stat().st_size < pages * page_size:
            raise truncated(path)
        tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        names = {name for (name,) in tables}
        if not {"recording", "chunks", "masks"} <= names or ("probes" in names) != (version > 2):
            raise damaged(path, "a table is missing, or does not suit its version")
        return query(database, path, version)


def _read_contents(
    database: sqlite3.Connection, path: Path, version: int
) -> tuple[Contents, bytearray]:
    """Memory follows real bytes, never stated sizes."""
    header = read_header(database, path, version)
    chunks = _read_chunks(database, path, "chunks", header.channels, version)
    ends = [0, *(chunk.first_frame + len(chunk.clipped) for chunk in chunks)]
    for chunk, expected in zip(chunks, ends, strict=False):
        if chunk.first_frame != expected:
            raise damaged(path, f"its readings break off at frame {expected:,}")
    probes = []
    if version > 2:
        probes = _read_chunks(database, path, "probes", header.channels, version)
    masks = _read_masks(database, path)
    # No checksum speaks for a row that is gone, and a run may end anywhere. But a lost row leaves
    # bytes or pages that nothing owns, which SQLite can find.
    if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
        raise damaged(path, "its tables are broken, and readings may be missing")
    return Contents(header, chunks, probes), masks


def read_header(database: sqlite3.Connection, path: Path, version: int) -> Header:
    names = Header._fields[: HEADER_COLUMNS[version]]
    rows = database.execute(f"SELECT {', '.join(names)} FROM recording LIMIT 2").fetchall()
    kinds = [Header.__annotations__[name] for name in names]
    if len(rows) != 1 or [*map(type, rows[0])] != kinds:
        raise damaged(path, "its description of the run is not valid")
    header = Header(*rows[0])
    if not 1 <= header.channels <= MAX_CHANNELS:
        raise damaged(path, f"it claims {header.channels:,} channels")
    if version > 2 and database.execute("SELECT crc32 FROM recording").fetchall() != [
        (header.checksum(version),)
    ]:
        raise damaged(path, "its description of the run fails its checksum")
    return header


def _read_masks(database: sqlite3.Connection, path: Path) -> bytearray:
    masks = bytearray()
    for data, crc in database.execute("SELECT data, crc32 FROM masks ORDER BY first_mask"):
        if not isinstance(data, bytes) or zlib.crc32(data) != crc:
            raise damaged(path, "its stored masks fail their checksum")
        masks += data
    return masks


def _read_chunks(
    database: sqlite3.Connection, path: Path, table: str, channels: int, version: int
) -> list[Chunk]:
    chunks = []
    for first, frames, readings, clipped, crc, times_crc, *times in database.execute(
        f"SELECT rowid, frames, readings, clipped, crc32, {'times_crc32' if version > 2 else 0}, "
        f"started, finished FROM {table} ORDER BY rowid"
    ):
        if not (
            isinstance(readings, bytes)
            and isinstance(clipped, bytes)
            and len(readings) / (8 * channels) == len(clipped) == frames
            and zlib.crc32(readings + clipped) == crc
            and all(isinstance(time, float | None) for time in times)
            and (version < 3 or times_checksum(first, *times) == times_crc)
        ):
            what = "probes" if table == "probes" else f"readings from frame {first:,}"
            raise damaged(path, f"the {what} fail their checksum")
        flags = np.frombuffer(clipped, np.uint8) != 0
        values = np.frombuffer(readings, "<f8").reshape((-1, channels) if channels > 1 else -1)
        chunks.append(Chunk(first, values, flags, *times))
    return chunks
