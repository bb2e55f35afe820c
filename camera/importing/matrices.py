"""A sensing matrix from a file, with its values as they were saved."""

import numpy as np

from camera.errors import CameraError, warn
from camera.importing.mask_pictures import holds_pictures, read_pictures
from camera.importing.masks import as_stack
from camera.readers.arrays import read_source
from camera.readers.sources import split_source
from camera.readers.tables import Table


def load_matrix(
    source: str, shape: tuple[int, int] | None, pixel_order: str
) -> tuple[np.ndarray, tuple[int, int] | None]:
    """A matrix with a row for each measurement, and the picture's (height, width) if known.

    Given a `shape`, or a stack of pictures, the file is laid out as masks are.
    """
    path = split_source(source)[0]
    found = read_pictures(path, shape) if holds_pictures(path) else read_source(source, "matrix")
    array = _from_table(found) if isinstance(found, Table) else found
    if array.ndim <= 2 and shape is None:
        return np.atleast_2d(array), None
    stack = as_stack(array, shape, pixel_order, 0, matlab=path.suffix.lower() == ".mat")
    return stack.reshape(len(stack), -1), (stack.shape[1], stack.shape[2])


def _from_table(table: Table) -> np.ndarray:
    """A matrix's column may rise as an index does, so only a heading can make it one."""
    kept = table.data_columns()
    numeric = [i for i, column in enumerate(table.columns) if np.isfinite(column).any()]
    if not numeric or not all(np.isfinite(table.columns[i]).all() for i in numeric):
        raise CameraError("The matrix has cells that are blank or not numbers. Fill every cell.")
    if rising := sorted(set(numeric) - set(kept)):
        numbers = ", ".join(str(i + 1) for i in rising)
        if any(table.names):
            warn(f"Left out as an index: column {numbers}. To keep it, remove the headings.")
        else:
            warn(f"Kept in the matrix, though it rises like an index: column {numbers}.")
            kept = sorted([*kept, *rising])
    return np.stack([table.columns[i] for i in kept], axis=1)
