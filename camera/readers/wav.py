"""A sound card's record, with a column for each channel, in shares of the full scale."""

import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from camera.errors import CameraError
from camera.readers.limits import MAX_CELLS, check_count
from camera.readers.tables import Table
from camera.readers.variables import Variable, Variables


@contextmanager
def open_wav(path: Path) -> Iterator[Variables]:
    from scipy.io import wavfile

    check_count(path, _count_samples(path), MAX_CELLS, "samples")
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", wavfile.WavFileWarning)  # about an editor's own chunks
        rate, samples = wavfile.read(file)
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


def _count_samples(path: Path) -> int:
    """As the header declares. SciPy would read a file that is cut short as far as it goes."""
    with path.open("rb") as file:
        head = file.read(12)
        if head[8:] != b"WAVE":
            raise ValueError("no sound")
        order, bits, long_size = ">" if head.startswith(b"RIFX") else "<", 8, None
        for _ in range(1000):
            kind, size = struct.unpack(order + "4sI", file.read(8))
            start = file.tell()
            if kind == b"fmt ":
                (bits,) = struct.unpack(order + "14xH", file.read(16))
            elif kind == b"ds64":
                (long_size,) = struct.unpack("<8xQ", file.read(16))
            elif kind == b"data":
                size = long_size or size
                if start + size > path.stat().st_size:
                    raise CameraError(
                        f"{path} is cut short: it has {path.stat().st_size - start:,} of its "
                        f"{size:,} bytes of sound. Copy it again, or save it from a sound editor."
                    )
                return int(8 * size // bits)
            file.seek(start + size + size % 2)
    raise ValueError("no samples")
