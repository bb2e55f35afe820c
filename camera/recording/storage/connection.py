"""Opens a recording's database."""

import os
import sqlite3
from pathlib import Path

# SQLite keeps a writer's place in the queue while it waits for a lock, but is deaf to Ctrl-C.
# So it waits briefly, and `patiently` does the rest.
_LOCK_SECONDS = 0.5
# On macOS, only fullfsync takes a commit past the drive's cache. Other systems ignore it.
_SETTINGS = "PRAGMA trusted_schema = OFF; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;"


def connect(path: Path, mode: str) -> sqlite3.Connection:
    # An empty authority keeps a Windows network path, //server/share, valid for SQLite.
    uri = real(path).as_uri()
    if not uri.startswith("file:///"):
        uri = uri.replace("file://", "file:////", 1)
    database = sqlite3.connect(
        f"{uri}?mode={mode}", uri=True, timeout=_LOCK_SECONDS, isolation_level=None
    )
    try:
        database.executescript(_SETTINGS)
    except BaseException:
        database.close()
        raise
    return database


def real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def journal(path: Path) -> Path:
    return Path(f"{real(path)}-journal")
