"""A sound card's record, with a column for each channel, in shares of the full scale."""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from camera.errors import CameraError, warn
from camera.readers.limits import MAX_CELLS, check_count
from camera.readers.tables import Table
from camera.readers.variables import Variable, Variables

# A writer that cannot know the length declares 0, or about 2 or 4 GiB.
_UNFILLED = 0x7FFF0000
_CHUNK_OR_TAG = re.compile(rb"\0*(?:$|[\w ]{4}|ID3|TAG)")


@contextmanager
def open_wav(path: Path) -> Iterator[Variables]:
    from scipy.io import wavfile

    rate, samples = wavfile.read(_plain_sound(path))
    if not samples.size:
        raise CameraError(f"{path} holds no samples. Check that the record was saved.")
    values = samples.reshape(len(samples), -1).T.astype(np.float64)
    if samples.dtype.kind in "iu":
        values /= 2.0 ** (8 * samples.itemsize - 1)
        values -= samples.dtype.kind == "u"
    names = ["left", "right"] if len(values) == 2 else [""] * len(values)
    notes = [f"The sound has {rate:,} samples a second, read as shares of the full scale."]
    if len(values) == 2 and np.array_equal(*values):
        values, names = values[:1], names[:1]
        notes.append("Its two channels are the same, and are taken as one.")
    table = Table(list(values), names, notes)
    yield {"": Variable(values.shape[::-1], lambda: table)}


def _plain_sound(path: Path) -> io.BytesIO:
    """Only the format and the samples, under true lengths. SciPy trusts those that it finds."""
    with path.open("rb") as file:
        head = file.read(12)
        if head[8:] != b"WAVE":
            raise ValueError("no sound")
        riff, order = (b"RIFX", ">") if head.startswith(b"RIFX") else (b"RIFF", "<")
        form, long_size = b"", None
        for _ in range(1000):
            kind, size = struct.unpack(order + "4sI", file.read(8))
            start = file.tell()
            if kind == b"data":
                break
            if kind == b"fmt ":
                form = file.read(min(size, 40) // 2 * 2)
            elif kind == b"ds64":
                (long_size,) = struct.unpack("<8xQ", file.read(16))
            file.seek(start + size + size % 2)
        else:
            raise ValueError("no samples")
        block, bits = struct.unpack(order + "12xHH", form[:16])
        size, left = long_size or size, path.stat().st_size - start
        if left < size < _UNFILLED:
            raise CameraError(
                f"{path} is cut short: it has {left:,} of its {size:,} bytes of sound. Copy it "
                "again, or save it from a sound editor."
            )
        file.seek(start + min(size, left))
        if size > left or (size == 0 < left) or not _CHUNK_OR_TAG.match(file.read(8)):
            warn(f"{path} was not closed by its writer, and is read to its end. Check its length.")
            size = left
        size -= size % block
        check_count(path, 8 * size // bits, MAX_CELLS, "samples")
        file.seek(start)
        chunks = b"WAVE", b"fmt ", len(form), form, b"data", size
        header = struct.pack(f"{order}4s4sI{len(form)}s4sI", *chunks)
        total = struct.pack(order + "I", len(header) + size)
        return io.BytesIO(riff + total + header + file.read(size))
