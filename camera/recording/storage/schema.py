"""The tables of each version of the format, their rows and their checksums."""

import struct
import zlib
from typing import NamedTuple

import numpy as np

APPLICATION_ID = int.from_bytes(b"SPCR", "big")
VERSION = 4

MAX_CHANNELS = 16_384

_CHUNK_COLUMNS = """frames INTEGER NOT NULL, started REAL, finished REAL, readings BLOB NOT NULL,
    clipped BLOB NOT NULL, crc32 INTEGER NOT NULL, times_crc32 INTEGER NOT NULL"""
_PROBES_TABLE = f"CREATE TABLE probes (picture INTEGER PRIMARY KEY, {_CHUNK_COLUMNS})"
SCHEMA = f"""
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
HEADER_COLUMNS = {1: 7, 2: 9, 3: 10, 4: 11}  # by version, without the checksum
# What takes each version to the next.
UPGRADES = {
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
        return zlib.crc32("\0".join(map(str, self[: HEADER_COLUMNS[version]])).encode())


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


def times_checksum(first: int, started: float | None, finished: float | None) -> int:
    return zlib.crc32(struct.pack("<qdd", first, started or 0.0, finished or 0.0))
