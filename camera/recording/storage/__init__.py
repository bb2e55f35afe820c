"""The SQLite database inside a .spc file. docs/recording.md specifies the format."""

from camera.recording.storage.failures import damaged
from camera.recording.storage.reading import read
from camera.recording.storage.schema import MAX_CHANNELS, Chunk, Contents, Header
from camera.recording.storage.writing import Writer, check_can_create, create

__all__ = [
    "MAX_CHANNELS",
    "Chunk",
    "Contents",
    "Header",
    "Writer",
    "check_can_create",
    "create",
    "damaged",
    "read",
]
