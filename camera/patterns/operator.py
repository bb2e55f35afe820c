"""Masks given as a user's own matrix or SciPy `LinearOperator`."""

from functools import cached_property
from typing import Any

import numpy as np

from camera.base.arguments import checked
from camera.errors import CameraError
from camera.patterns.base import Patterns, as_floats, check_memory
from camera.patterns.stored import StoredPatterns


class OperatorPatterns(StoredPatterns):
    """The first `count` rows of an operator. They are written out only if a recording is saved."""

    binary = False
    local = False
    sequencies = None

    def __init__(self, operator: Any, shape: tuple[int, int], count: int | None = None) -> None:
        from scipy.sparse.linalg import aslinearoperator

        try:
            self._operator = aslinearoperator(operator)
        except (TypeError, ValueError):
            raise CameraError("Masks must be a name, a matrix or a SciPy LinearOperator.") from None
        rows, columns = self._operator.shape
        count = rows if count is None else min(count, rows)
        Patterns.__init__(self, shape, count, {"name": "stored", "binary": False})
        if columns != self.pixels or count < 1:
            raise CameraError(
                f"The operator is {rows:,} by {columns:,}. It needs a row for each mask, and a "
                f"column for each of the {self.pixels:,} pixels: check the size."
            )
        if np.issubdtype(self._operator.dtype, np.complexfloating):
            raise CameraError("The operator is complex. Stack its real and imaginary parts.")

    def forward(self, picture: np.ndarray) -> np.ndarray:
        picture = as_floats(picture, self.pixels)
        return np.array(self._operator.matvec(picture), picture.dtype).ravel()[: self.count]

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        values = as_floats(values, self.count)
        padded = np.pad(values, (0, self._operator.shape[0] - self.count))
        try:
            return np.array(self._operator.rmatvec(padded), values.dtype).ravel()
        except NotImplementedError:
            raise CameraError("The operator has no adjoint. Give it an rmatvec.") from None

    @checked
    def first(self, count: int) -> "OperatorPatterns":
        return OperatorPatterns(self._operator, self.shape, min(count, self.count))

    @cached_property
    def rows(self) -> np.ndarray:  # type: ignore[override]
        check_memory(self, bits_per_entry=32)
        rows = np.empty((self.count, self.pixels), np.float32)
        for index in range(self.count):
            rows[index] = self.adjoint(np.arange(self.count) == index)
        return rows
