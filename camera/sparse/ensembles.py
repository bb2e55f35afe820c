"""Sensing matrices, written out."""

import math

import numpy as np

from camera.base.arguments import checked
from camera.errors import CameraError, check_choice
from camera.patterns import FAMILIES, make_patterns

ENSEMBLES = (*FAMILIES, "sphere")
_MOST_ENTRIES = 2**27


@checked
def sensing_matrix(ensemble: str, rows: int, columns: int, seed: int = 0) -> np.ndarray:
    """A float64 matrix whose columns have about unit length.

    `ensemble` is a family of masks, whose first `rows` masks it holds, or `sphere`, whose columns
    are uniform on the unit sphere. Masks are square if `columns` is a square, and else one line.
    """
    check_choice("ensemble", ensemble, ENSEMBLES)
    if not 1 <= rows <= columns or rows * columns > _MOST_ENTRIES:
        raise CameraError(
            f"A sensing matrix cannot be {rows:,} by {columns:,}. It needs at least one row, no "
            f"more rows than columns, and at most {_MOST_ENTRIES:,} entries."
        )
    if ensemble == "sphere":
        if seed < 0:
            raise CameraError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
        matrix = np.random.default_rng(seed).standard_normal((rows, columns))
        return matrix / np.linalg.norm(matrix, axis=0)
    side = math.isqrt(columns)
    size = (side, side) if side**2 == columns else (columns, 1)
    patterns = make_patterns(ensemble, size, count=rows, seed=seed)
    matrix = patterns.masks(0, rows).reshape(rows, columns).astype(np.float64)
    return matrix * (math.sqrt(columns / rows) / (patterns.row_norm or 1.0))
