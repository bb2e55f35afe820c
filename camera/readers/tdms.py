"""National Instruments' TDMS files. A group is a table, and its channels are the columns."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from camera.errors import CameraError, warn
from camera.readers.limits import MAX_CELLS, MAX_VARIABLES, check_count
from camera.readers.sources import import_extra
from camera.readers.tables import Table
from camera.readers.variables import Variable, Variables

_LEAD_IN = 28  # bytes at the head of each segment
_BIG_ENDIAN = 1 << 6
_UNFILLED = 2**64 - 1  # stands for the length of a segment that is still being written


@contextmanager
def open_tdms(path: Path) -> Iterator[Variables]:
    """Each `group/channel`, and each `group` whose channels are of one length."""
    # Given a path, the library would trust an index file beside it.
    with path.open("rb") as file:
        _check_whole(file, path)
        variables: Variables = {}
        for group in import_extra("nptdms", "tdms").TdmsFile.open(file).groups():
            channels = [c for c in group.channels() if len(c) and c.dtype.kind in "biuf"]
            check_count(path, len(variables) + len(channels), MAX_VARIABLES, "channels")
            alike = len({len(channel) for channel in channels}) == 1
            if alike:
                shape = (len(channels[0]), len(channels))
                variables[group.name] = Variable(shape, partial(_load, group, channels, path))
            for channel in channels:
                load = partial(_load, group, [channel], path)
                key = f"{group.name}/{channel.name}"
                variables[key] = Variable((len(channel),), load, part=alike)
        yield variables


def _check_whole(file: BinaryIO, path: Path) -> None:
    """The last segment must end with the file. The library reads a cut one as far as it goes."""
    end, size = 0, path.stat().st_size
    while end < size:
        lead = file.read(_LEAD_IN).ljust(_LEAD_IN, b"\0")
        if not b"TDSm".startswith(lead[:4].rstrip(b"\0") or b"?"):
            raise ValueError("no segment")
        (length,) = struct.unpack(">Q" if lead[4] & _BIG_ENDIAN else "<Q", lead[12:20])
        if length == _UNFILLED:
            warn(f"{path} was not closed by its writer, and is read to its end. Check its length.")
            break
        end += _LEAD_IN + length
        file.seek(min(end, size))
    if end > size:
        raise CameraError(
            f"{path} is cut short. Close the program that writes it, and copy it again."
        )
    file.seek(0)


def _load(group: Any, channels: list[Any], path: Path) -> Table:
    check_count(path, sum(map(len, channels)), MAX_CELLS, "cells")
    names = [channel.name for channel in channels]
    notes = [f"The channels are those of the group {group.name!r}."]
    if others := [repr(c.name) for c in group.channels() if c.name not in names]:
        notes.append(f"Channels that are passed over: {', '.join(others[:8])}.")
    return Table([np.asarray(channel[:], np.float64) for channel in channels], names, notes)
