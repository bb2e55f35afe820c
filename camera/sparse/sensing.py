"""The matrix that is certified, Φ Ψᵀ: written out where it is small, and probed where it is not."""

import math
from typing import Any

import numpy as np
from scipy.sparse import issparse
from scipy.sparse.linalg import aslinearoperator

from camera.decoders.bases import make_basis
from camera.errors import CameraError
from camera.patterns import Patterns, Size, parse_size

MAX_DENSE_ENTRIES = 2**23
MAX_DENSE_COLUMNS = 2**14
MAX_COLUMNS = 2**21
MAX_SLOW_ENTRIES = 2**28  # of masks that have no fast transform


class Sensing:
    """An array, sparse matrix, `LinearOperator` or `Patterns`, acting on a basis' coefficients."""

    def __init__(self, matrix: Any, basis: str, size: Size | None) -> None:
        self._patterns = matrix if isinstance(matrix, Patterns) else None
        self._array = None
        if self._patterns is not None:
            matrix = self._patterns.as_operator()
        elif not (issparse(matrix) or hasattr(matrix, "matvec")):
            matrix = self._array = _as_array(matrix)
        self._sparse = matrix if issparse(matrix) else None
        self._operator = aslinearoperator(matrix)
        if np.issubdtype(self._operator.dtype, np.complexfloating):
            raise CameraError("The matrix is complex. Stack its real and imaginary parts.")
        self.rows, self.columns = map(int, self._operator.shape)
        if self.rows < 1 or self.columns < 2:
            raise CameraError(
                f"The matrix is {self.rows:,} by {self.columns:,}, and needs at least one row and "
                "two columns. Check that it holds the masks, and not the readings."
            )
        self._basis = make_basis(basis, self._picture_shape(basis, size))
        self.small = (
            self.rows * self.columns <= MAX_DENSE_ENTRIES and self.columns <= MAX_DENSE_COLUMNS
        )
        # Masks drawn from an orthogonal set have a fast transform, whatever the picture's size.
        fast = math.isfinite(self._patterns.population) if self._patterns else self._array is None
        entries = 0 if fast else self.rows * self.columns
        if self.columns > MAX_COLUMNS or entries > MAX_SLOW_ENTRIES:
            raise CameraError(
                f"A {self.rows:,} by {self.columns:,} matrix is too large to analyze. The limits "
                f"are {MAX_COLUMNS:,} columns and, without a fast transform, "
                f"{MAX_SLOW_ENTRIES:,} entries: choose a smaller size, such as 128."
            )
        self._products = int(np.clip(2**24 // max(self.columns, entries // 64), 8, 256))

    def dense(self) -> np.ndarray:
        array = self._array if self._sparse is None else self._sparse.toarray()
        if array is not None and self._basis.name == "pixel":
            return _finite(array.astype(np.float64))
        if array is not None:
            matrix = np.stack([self._basis.analyse(row) for row in array])
        elif self.rows < self.columns:
            matrix = np.stack([self._adjoint(_unit(self.rows, i)) for i in range(self.rows)])
        else:
            matrix = np.stack([self._column(j) for j in range(self.columns)], axis=1)
        return _without_dust(matrix)

    def some_columns(self) -> np.ndarray:
        """Random columns, and for each those that have the largest products with it."""
        random = np.random.default_rng(0)
        found: dict[int, np.ndarray] = {}
        for start in random.choice(self.columns, min(self.columns, self._products // 4), False):
            found[start] = self._column(start)
            for near in np.argsort(-np.abs(self._adjoint(found[start])))[:3]:
                if near not in found:
                    found[near] = self._column(near)
        return _without_dust(np.stack(list(found.values()), axis=1))

    def known_frame_bound(self) -> float | None:
        """The one eigenvalue of Φ Φᵀ, for masks that are orthogonal by construction."""
        if self._patterns and self._patterns.orthogonal and self._patterns.row_norm:
            return self._patterns.row_norm**2
        return None

    def frame_search(self) -> tuple[float, float]:
        """Two values between the extreme squared singular values, from a Krylov space."""
        wide = self.rows <= self.columns
        there, back = self._operator.rmatvec, self._operator.matvec
        if not wide:
            there, back = back, there
        vector = np.random.default_rng(0).standard_normal(min(self.rows, self.columns))
        vectors, images = np.empty((0, len(vector))), []
        for _ in range(min(self._products // 2, 30)):
            length = np.linalg.norm(vector)
            for _ in range(2):  # Once leaves too much rounding.
                vector = vector - (vectors @ vector) @ vectors
            if np.linalg.norm(vector) <= 1e-8 * length:
                break
            vectors = np.vstack([vectors, vector / np.linalg.norm(vector)])
            vector = _finite(back(there(vectors[-1])))
            images.append(vector)
        values = np.linalg.eigvalsh(vectors @ np.transpose(images))
        return max(0.0, float(values[0])), float(values[-1])

    def _column(self, index: int) -> np.ndarray:
        return self._operator.matvec(self._basis.synthesise(_unit(self.columns, index)))

    def _adjoint(self, values: np.ndarray) -> np.ndarray:
        try:
            return self._basis.analyse(self._operator.rmatvec(values))
        except NotImplementedError:
            raise CameraError("The operator has no adjoint. Give it an rmatvec.") from None

    def _picture_shape(self, basis: str, size: Size | None) -> tuple[int, int]:
        if size is not None:
            height, width = parse_size(size)
            if height * width != self.columns:
                raise CameraError(
                    f"A {width}x{height} picture does not have one pixel for each of the "
                    f"{self.columns:,} columns. Check the size."
                )
            return height, width
        if self._patterns is not None:
            return self._patterns.shape
        if basis.lower() != "pixel":
            raise CameraError(
                "A basis needs the picture's size, which a matrix does not tell. Give it as width "
                f"x height, or as {self.columns}x1 for a signal."
            )
        return 1, self.columns


def _as_array(matrix: Any) -> np.ndarray:
    try:
        array = np.asarray(matrix)
    except ValueError:
        array = np.zeros(0)
    if array.ndim != 2 or array.dtype.kind not in "buifc":
        raise CameraError("Give a 2-D matrix of numbers, with a row for each measurement.")
    return array


def _unit(length: int, index: int) -> np.ndarray:
    return np.eye(1, length, index)[0]


def _finite(values: np.ndarray) -> np.ndarray:
    if not np.abs(values).max() < 1e100:
        raise CameraError("The matrix holds NaN, infinite or huge values. Check how it was saved.")
    return values


def _without_dust(matrix: np.ndarray) -> np.ndarray:
    """Columns that hold only a transform's rounding become zero, and are not scaled up."""
    lengths = np.linalg.norm(_finite(matrix), axis=0)
    return np.where(lengths > 1e-9 * lengths.max(), matrix, 0.0).astype(np.float64, copy=False)
