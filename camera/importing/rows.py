"""A lab's own list of which masks of a family it showed."""

import numpy as np

from camera.errors import CameraError, warn
from camera.readers.arrays import ArraySource, load_table


def read_rows(source: ArraySource) -> np.ndarray:
    """One row or column of numbers, beside which a table may have an index."""
    table = load_table(source, "rows")
    columns = [k for k, column in enumerate(table.columns) if np.isfinite(column).any()]
    if len(columns) > 1:
        columns = table.data_columns()
    if len(columns) != 1:
        raise CameraError("--rows takes one row or column of numbers, one for each mask shown.")
    return table.columns[columns[0]]


def warn_if_counted_from_one(rows: np.ndarray) -> None:
    if rows.min() == 1:
        warn(
            "The rows have a 1 and no 0, so they look counted from 1. They are taken as counted "
            "from 0. If 1 is the first mask, as in MATLAB, subtract 1 from each."
        )
