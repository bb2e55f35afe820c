"""The largest inputs that are read, checked before memory is taken for them."""

import math
import os
from collections.abc import Iterable

from camera.errors import CameraError

MAX_BYTES = 2**32  # of one array in memory, and of a text file
MAX_CELLS = 2**28
MAX_COLUMNS = 2**18
MAX_VARIABLES = 10_000
MAX_MEMBERS = 2**18  # files in a folder, and members of the cell and struct arrays in a file
MAX_LINE = 2**28  # characters
MAX_WORKBOOK_BYTES = 2**29  # unpacked


def check_bytes(what: str | os.PathLike[str], size: int, limit: int = MAX_BYTES) -> None:
    if size > limit:
        raise CameraError(
            f"{what} takes {size / 2**30:.3g} GiB, and the limit is {limit / 2**30:g} GiB. "
            "Save only the part that is needed."
        )


def check_shape(what: str, shape: Iterable[int], itemsize: int) -> None:
    check_bytes(what, math.prod(map(int, shape)) * itemsize)


def check_count(what: str | os.PathLike[str], count: int, limit: int, things: str) -> None:
    if count > limit:
        raise CameraError(
            f"{what} has more than {limit:,} {things}, which is the limit. "
            "Save only the part that is needed, or save it as .npy."
        )
