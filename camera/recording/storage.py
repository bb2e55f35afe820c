"""The SQLite database inside a .spc file. docs/recording.md specifies the format."""

import os
import secrets
import shutil
import sqlite3
import struct
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from camera.base.files import probe_folder
from camera.errors import CameraError

APPLICATION_ID = int.from_bytes(b"SPCR", "big")
VERSION = 4

MAX_CHANNELS = 16_384

_LOCK_SECONDS = 20.0
_MASK_BLOCK_BYTES = 1 << 22
_CHUNK_COLUMNS = """frames INTEGER NOT NULL, started REAL, finished REAL, readings BLOB NOT NULL,
    clipped BLOB NOT NULL, crc32 INTEGER NOT NULL, times_crc32 INTEGER NOT NULL"""
_PROBES_TABLE = f"CREATE TABLE probes (picture INTEGER PRIMARY KEY, {_CHUNK_COLUMNS})"
_SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE recording (
    patterns TEXT NOT NULL, fingerprint TEXT NOT NULL, scheme TEXT NOT NULL, rig TEXT NOT NULL,
    notes TEXT NOT NULL, created TEXT NOT NULL, channels INTEGER NOT NULL,
    repeats INTEGER NOT NULL, wavelengths TEXT NOT NULL, plan TEXT NOT NULL,
    facts TEXT NOT NULL, crc32 INTEGER NOT NULL);
CREATE TABLE chunks (first_frame INTEGER PRIMARY KEY, {_CHUNK_COLUMNS});
CREATE TABLE masks (first_mask INTEGER PRIMARY KEY, data BLOB NOT NULL, crc32 INTEGER NOT NULL);
{_PROBES_TABLE};
"""
_HEADER_COLUMNS = {1: 7, 2: 9, 3: 10, 4: 11}  # by version, without the checksum
# What takes each version to the next.
_UPGRADES = {
    1: (
        "ALTER TABLE recording ADD repeats INTEGER NOT NULL DEFAULT 1",
        "ALTER TABLE recording ADD wavelengths TEXT NOT NULL DEFAULT 'null'",
    ),
    2: (
        "ALTER TABLE recording ADD plan TEXT NOT NULL DEFAULT '{}'",
        "ALTER TABLE recording ADD crc32 INTEGER NOT NULL DEFAULT 0",
        "ALTER TABLE chunks ADD times_crc32 INTEGER NOT NULL DEFAULT 0",
        "UPDATE chunks SET times_crc32 = times_checksum(first_frame, started, finished)",
        _PROBES_TABLE,
    ),
    3: ("ALTER TABLE recording ADD facts TEXT NOT NULL DEFAULT '{}'",),
}


class Header(NamedTuple):
    """The row of the `recording` table."""

    patterns: str
    fingerprint: str
    scheme: str
    rig: str
    notes: str
    created: str
    channels: int
    repeats: int = 1  # Older versions lack the columns with defaults.
    wavelengths: str = "null"
    plan: str = "{}"
    facts: str = "{}"

    def checksum(self, version: int = VERSION) -> int:
        return zlib.crc32("\0".join(map(str, self[: _HEADER_COLUMNS[version]])).encode())


class Chunk(NamedTuple):
    """The readings of consecutive frames, with their times in Unix seconds if known."""

    first_frame: int
    """For probes, the number of their picture."""
    readings: np.ndarray
    clipped: np.ndarray
    started: float | None
    finished: float | None


class Contents(NamedTuple):
    header: Header
    chunks: list[Chunk]
    probes: list[Chunk]


def damaged(path: Path, fault: str) -> CameraError:
    return CameraError(f"{str(path)!r} is damaged: {fault}. Use another copy of the recording.")


def check_can_create(path: Path, force: bool) -> None:
    """Refuse now what `create` would refuse later."""
    with _writing(path):
        if path.exists() and not path.is_file():
            raise CameraError(f"{str(path)!r} is not a file. Give a name such as run.spc.")
        if path.exists() and not force:
            raise _exists(path)
        folder = _real(path).parent
        if not folder.is_dir():
            raise CameraError(f"There is no folder {str(folder)!r}. Create it, or choose another.")
        probe_folder(folder)


def create(path: Path, contents: Contents, mask_rows: np.ndarray | None, force: bool) -> None:
    """Write a draft beside `path` and rename it, so that no half-made recording is ever seen."""
    check_can_create(path, force)
    draft = _real(path).with_name(f".spc-{secrets.token_hex(8)}")
    with _writing(path):
        try:
            with closing(_connect(draft, "rwc")) as database:
                database.executescript(f"PRAGMA journal_mode = OFF; BEGIN; {_SCHEMA}")
                _write_header(database, contents.header)
                if mask_rows is not None:
                    _insert_masks(database, mask_rows)
                for table, chunks in [("chunks", contents.chunks), ("probes", contents.probes)]:
                    for chunk in chunks:
                        _insert_chunk(database, table, chunk)
                database.commit()
            _publish(draft, _real(path), force)
        except FileExistsError:
            raise _exists(path) from None
        finally:
            draft.unlink(missing_ok=True)


class Writer:
    """Adds to an existing file. Each addition is on the disk when its method returns.

    The first addition brings a file of an older version up to date.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        with _writing(path):
            self._database = _connect(path, "rw")

    def append(self, chunk: Chunk) -> None:
        with self._transaction() as database:
            last = database.execute(
                "SELECT first_frame + frames FROM chunks ORDER BY first_frame DESC LIMIT 1"
            ).fetchone()
            if (last[0] if last else 0) != chunk.first_frame:
                raise CameraError(
                    f"Another run is adding to {str(self._path)!r}, so this one has stopped. "
                    "Let the other finish."
                )
            _insert_chunk(database, "chunks", chunk)

    def replace(self, chunks: list[Chunk]) -> None:
        """Put chunks that were taken again in the place of those with the same frames."""
        with self._transaction() as database:
            for chunk in chunks:
                database.execute("DELETE FROM chunks WHERE first_frame = ?", (chunk.first_frame,))
                _insert_chunk(database, "chunks", chunk)

    def add_probes(self, probes: Chunk) -> None:
        with self._transaction() as database:
            _insert_chunk(database, "probes", probes)

    def set_header(self, header: Header) -> None:
        """For new notes, or a plan of more or fewer of the same masks or pictures."""
        with self._transaction() as database:
            _write_header(database, header)

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        kept = " and finish with --resume; the readings so far are kept"
        with _writing(self._path, kept), self._database as database:
            database.execute("BEGIN IMMEDIATE")
            version = database.execute("PRAGMA user_version").fetchone()[0]
            if version < VERSION:
                _upgrade(database, self._path, version)
            yield database


def _upgrade(database: sqlite3.Connection, path: Path, version: int) -> None:
    header = _read_header(database, path, version)
    database.create_function("times_checksum", 3, _times_checksum)
    for older in range(version, VERSION):
        for statement in _UPGRADES[older]:
            database.execute(statement)
    _write_header(database, header)
    database.execute(f"PRAGMA user_version = {VERSION}")


def read(path: Path) -> tuple[Contents, bytearray]:
    """The contents and the bytes of any stored masks, all checked."""
    try:
        if not path.is_file():
            raise CameraError(f"There is no file {str(path)!r}. Give the path of a .spc recording.")
        try:
            return _read(path, path)
        except sqlite3.OperationalError as error:
            if _code(error) == sqlite3.SQLITE_BUSY or not _journal(path).exists():
                raise
        # A crash left a journal that cannot be rolled back here, as in a read-only folder.
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "copy.spc")
            shutil.copyfile(path, copy)
            shutil.copyfile(_journal(path), _journal(copy))
            return _read(copy, path)
    except sqlite3.Error as error:
        raise _explain_unreadable(path, error) from error
    except UnicodeDecodeError as error:  # SQLite's own message quotes the damaged bytes
        raise damaged(path, "its tables are broken") from error
    except OSError as error:
        raise _cannot_read(path, error.strerror) from error


def _read(source: Path, path: Path) -> tuple[Contents, bytearray]:
    """Read `source`, which messages call `path`. Memory follows real bytes, never stated sizes."""
    # Mode rw lets SQLite undo a commit that a crash cut short. It falls back to read-only.
    with closing(_connect(source, "rw")) as database:
        database.execute("BEGIN")  # one consistent view, while a writer may be adding chunks
        application, version, pages, page_size = (
            database.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "page_count", "page_size")
        )
        if application != APPLICATION_ID or version < 1:
            raise _foreign(path)
        if version > VERSION:
            raise CameraError(
                f"{str(path)!r} has format version {version}, newer than the {VERSION} that this "
                "program reads. Upgrade single-pixel-camera."
            )
        if source.stat().st_size < pages * page_size:
            raise _truncated(path)
        tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        names = {name for (name,) in tables}
        if not {"recording", "chunks", "masks"} <= names or ("probes" in names) != (version > 2):
            raise damaged(path, "a table is missing, or does not suit its version")
        header = _read_header(database, path, version)
        chunks = _read_chunks(database, path, "chunks", header.channels, version)
        ends = [0, *(chunk.first_frame + len(chunk.clipped) for chunk in chunks)]
        for chunk, expected in zip(chunks, ends, strict=False):
            if chunk.first_frame != expected:
                raise damaged(path, f"its readings break off at frame {expected:,}")
        probes = []
        if version > 2:
            probes = _read_chunks(database, path, "probes", header.channels, version)
        return Contents(header, chunks, probes), _read_masks(database, path)


def _read_header(database: sqlite3.Connection, path: Path, version: int) -> Header:
    names = Header._fields[: _HEADER_COLUMNS[version]]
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
            and (version < 3 or _times_checksum(first, *times) == times_crc)
        ):
            what = "probes" if table == "probes" else f"readings from frame {first:,}"
            raise damaged(path, f"the {what} fail their checksum")
        flags = np.frombuffer(clipped, np.uint8) != 0
        values = np.frombuffer(readings, "<f8").reshape((-1, channels) if channels > 1 else -1)
        chunks.append(Chunk(first, values, flags, *times))
    return chunks


def _times_checksum(first: int, started: float | None, finished: float | None) -> int:
    return zlib.crc32(struct.pack("<qdd", first, started or 0.0, finished or 0.0))


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    # An empty authority keeps a Windows network path, //server/share, valid for SQLite.
    uri = _real(path).as_uri()
    if not uri.startswith("file:///"):
        uri = uri.replace("file://", "file:////", 1)
    database = sqlite3.connect(
        f"{uri}?mode={mode}", uri=True, timeout=_LOCK_SECONDS, isolation_level=None
    )
    try:
        database.executescript("PRAGMA trusted_schema = OFF; PRAGMA synchronous = FULL;")
    except BaseException:
        database.close()
        raise
    return database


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
    checksums = zlib.crc32(readings + clipped), _times_checksum(place, *times)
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
    _journal(path).unlink(missing_ok=True)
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


@contextmanager
def _writing(path: Path, afterwards: str = " and try again") -> Iterator[None]:
    """Turn a failure to write into its cause and remedy."""
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        reason = getattr(error, "strerror", None) or error
        if getattr(error, "sqlite_errorname", "") == "SQLITE_IOERR_DELETE_NOENT":
            # The journal has gone in mid-commit, which is what `_publish` does to it.
            reason = "another run has replaced it, or removed its journal"
            remedy, afterwards = "Give each run a file of its own", ""
        elif _code(error) in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            reason, remedy = "the disk is full or failing", "Free some space"
        elif _code(error) == sqlite3.SQLITE_BUSY:
            remedy = "Close the other program that has it open"
        elif getattr(error, "sqlite_errorname", "") == "SQLITE_READONLY_DBMOVED":
            reason, remedy = "it was moved or replaced during the run", "Put it back"
        else:
            remedy = "Check that the file and its folder can be written,"
        raise CameraError(f"Cannot write {str(path)!r}: {reason}. {remedy}{afterwards}.") from error


def _explain_unreadable(path: Path, error: sqlite3.Error) -> CameraError:
    if _code(error) == sqlite3.SQLITE_BUSY:
        return CameraError(f"Another program has locked {str(path)!r}. Close it and try again.")
    try:
        with path.open("rb") as file:
            start = file.read(100)
        size = path.stat().st_size
    except OSError as failure:
        return _cannot_read(path, failure.strerror)
    if not start.startswith(b"SQLite format 3\0"):
        return _foreign(path)
    if len(start) < 100:
        return _truncated(path)
    page_size, pages, application = struct.unpack_from(">16xH10xI36xI", start)
    if application != APPLICATION_ID:
        return _foreign(path)
    if size < pages * page_size:
        return _truncated(path)
    return damaged(path, "its tables are broken")


def _code(error: Exception) -> int:
    """SQLite's primary result code, or 0 for any other error."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _journal(path: Path) -> Path:
    return Path(f"{_real(path)}-journal")


def _text(text: str) -> str:
    """Text fit for UTF-8: a command line in another encoding leaves lone surrogates."""
    return text.encode(errors="backslashreplace").decode()


def _exists(path: Path) -> CameraError:
    return CameraError(
        f"{str(path)!r} already exists. Choose another name, or use --force to replace it."
    )


def _foreign(path: Path) -> CameraError:
    return CameraError(
        f"{str(path)!r} is {'not a recording' if path.stat().st_size else 'empty'}. "
        "Give a .spc file made by spc acquire, or bring in other readings with spc import."
    )


def _truncated(path: Path) -> CameraError:
    return CameraError(f"{str(path)!r} is truncated. Copy it again from the original.")


def _cannot_read(path: Path, reason: str | None) -> CameraError:
    return CameraError(f"Cannot read {str(path)!r}: {reason}. Check the path and its permissions.")
