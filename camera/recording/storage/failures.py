"""Which failures to read or write a recording may pass, and what to say of those that do not."""

import errno
import os
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from camera.base.files import explain_unwritten, probe_folder
from camera.base.patience import is_refusal
from camera.errors import CameraError
from camera.recording.storage.connection import journal, real
from camera.recording.storage.schema import APPLICATION_ID

# What SQLite makes of a file or a journal that another program holds. It opens one that it may
# not write as read-only, and says so only at the first write.
_HELD = (
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_READONLY,
)
_ROOM_TO_PROBE = 1 << 20  # bytes


def may_pass(error: Exception) -> bool:
    return is_refusal(error) or (_code(error) in _HELD and not _has_moved(error))


def is_locked(error: Exception) -> bool:
    return _code(error) == sqlite3.SQLITE_BUSY


@contextmanager
def explaining_unwritten(path: Path, afterwards: str = "Then try again.") -> Iterator[None]:
    """Turn a failure to write into its cause and remedy."""
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise CameraError(
            f"Cannot write {str(path)!r} {_why_unwritten(path, error)} {afterwards}"
        ) from error


def _why_unwritten(path: Path, error: sqlite3.Error | OSError) -> str:
    if is_locked(error):
        return "(it is locked). Another program holds it. Close that program."
    if _has_moved(error):
        return "(it was moved or replaced during the run). Put it back."
    if cause := error if isinstance(error, OSError) else _system_error(path, error):
        return explain_unwritten(cause, path)
    return (
        f"({error}, {getattr(error, 'sqlite_errorname', 'in SQLite')}). "
        "Check the drive, and that no other program is using the file."
    )


def _system_error(path: Path, error: sqlite3.Error) -> OSError | None:
    """SQLite has one message for a held file, a quota and a bad drive. So ask the system."""
    if _code(error) == sqlite3.SQLITE_FULL:
        return OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    size = 0
    try:
        for file in journal(path), path:
            with suppress(FileNotFoundError), file.open("r+b") as opened:
                size = opened.seek(0, os.SEEK_END)
        probe_folder(real(path).parent, range(size, size + _ROOM_TO_PROBE))
    except OSError as found:
        return found
    if getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_IOERR_DELETE:
        return OSError(errno.EBUSY, "its journal cannot be deleted", str(journal(path)))
    return None


def explain_unreadable(path: Path, error: sqlite3.Error) -> CameraError:
    if is_locked(error):
        return CameraError(f"Another program has locked {str(path)!r}. Close it and try again.")
    try:
        with path.open("rb") as file:
            start = file.read(100)
        size = path.stat().st_size
    except OSError as failure:
        return cannot_read(path, failure.strerror)
    if may_pass(error):
        return cannot_read(path, str(error))
    if not start.startswith(b"SQLite format 3\0"):
        return foreign(path)
    if len(start) < 100:
        return truncated(path)
    page_size, pages, application = struct.unpack_from(">16xH10xI36xI", start)
    if application != APPLICATION_ID:
        return foreign(path)
    if size < pages * page_size:
        return truncated(path)
    return damaged(path, "its tables are broken")


def _code(error: Exception) -> int:
    """SQLite's primary result code, or 0 for any other error."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _has_moved(error: Exception) -> bool:
    return getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_READONLY_DBMOVED


def damaged(path: Path, fault: str) -> CameraError:
    return CameraError(f"{str(path)!r} is damaged: {fault}. Use another copy of the recording.")


def foreign(path: Path) -> CameraError:
    return CameraError(
        f"{str(path)!r} is {'not a recording' if path.stat().st_size else 'empty'}. "
        "Give a .spc file made by spc acquire, or bring in other readings with spc import."
    )


def truncated(path: Path) -> CameraError:
    return CameraError(f"{str(path)!r} is truncated. Copy it again from the original.")


def cannot_read(path: Path, reason: str | None) -> CameraError:
    return CameraError(
        f"Cannot read {str(path)!r}: {reason}. "
        "Check its permissions, and that no other program holds it or its journal."
    )
