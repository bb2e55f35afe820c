"""Masks that come from a file, and so are kept whole in the recording."""

from functools import cached_property

import numpy as np

from camera.base.arguments import checked
from camera.errors import CameraError
from camera.patterns.base import as_floats
from camera.patterns.bits import PackedPatterns
from camera.patterns.trial import Trial, try_masks


class StoredPatterns(PackedPatterns):
    """`rows` holds one mask a row: packed bits (uint8) if binary, otherwise float32 values."""

    generated = False

    def __init__(self, shape: tuple[int, int], rows: np.ndarray) -> None:
        self.binary = rows.dtype == np.uint8
        super().__init__(shape, len(rows), {"name": "stored", "binary": self.binary})
        width = (self.pixels + 7) // 8 if self.binary else self.pixels
        if rows.ndim != 2 or rows.shape[1] != width or not len(rows):
            raise CameraError(f"The stored masks do not fit a {shape[1]}x{shape[0]} picture.")
        self.rows = np.ascontiguousarray(rows, dtype=np.uint8 if self.binary else np.float32)

    @property
    def row_norm(self) -> None:
        return None

    @cached_property
    def local(self) -> bool:
        lit = (self.forward(np.ones(self.pixels)) + self.pixels) / 2
        return bool(np.median(lit) <= min(16, self.pixels / 16))

    @cached_property
    def _trial(self) -> Trial:
        return try_masks(self)

    @property
    def noise_like(self) -> bool:
        return super().noise_like and self._trial.noise_like

    @property
    def even_handed(self) -> bool:
        return self.noise_like and self._trial.sees_detail

    @cached_property
    def sequencies(self) -> np.ndarray | None:
        changes = []
        for block in self._blocks():
            masks = self.masks(block.start, block.stop)
            lit = masks > (0 if self.binary else masks.mean(axis=(1, 2), keepdims=True))
            down = np.count_nonzero(lit[:, 1:] != lit[:, :-1], axis=(1, 2)) / self.shape[1]
            across = np.count_nonzero(lit[..., 1:] != lit[..., :-1], axis=(1, 2)) / self.shape[0]
            changes.append(np.stack([down, across], axis=1))
        found = np.concatenate(changes)
        coarse, fine = np.quantile(np.prod(found + 1, axis=1), [0.1, 0.9])
        return found if fine > 3 * coarse else None

    def forward(self, picture: np.ndarray) -> np.ndarray:
        if self.binary:
            return super().forward(picture)
        picture = as_floats(picture, self.pixels)
        return np.concatenate([self.rows[block] @ picture for block in self._blocks()])

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        if self.binary:
            return super().adjoint(values)
        values = as_floats(values, self.count)
        parts = (values[block] @ self.rows[block] for block in self._blocks())
        return sum(parts, np.zeros(self.pixels, values.dtype))

    def _blocks(self) -> list[slice]:
        """Row ranges small enough that a float64 product never copies the whole matrix."""
        step = max(1, 2**22 // self.pixels)
        return [slice(at, at + step) for at in range(0, self.count, step)]

    @checked
    def first(self, count: int) -> "StoredPatterns":
        return StoredPatterns(self.shape, self.rows[:count])._share_matrix(self)

    @checked
    def packed(self, start: int, stop: int) -> np.ndarray:
        return self.rows[start:stop] if self.binary else super().packed(start, stop)

    @checked
    def masks(self, start: int, stop: int) -> np.ndarray:
        if self.binary:
            return super().masks(start, stop)
        return self.rows[start:stop].reshape(-1, *self.shape)

    def fingerprint(self) -> str:
        """SHA-256 of every mask: no generator vouches for those between the samples."""
        return self._digest([(block.start, block.stop) for block in self._blocks()])


def stored_patterns(masks: np.ndarray) -> StoredPatterns:
    """Patterns from an array (count, height, width) of masks: ±1, or grey."""
    count, height, width = masks.shape
    rows = masks.reshape(count, -1)
    lit = rows == 1
    if np.all(lit | (rows == -1)):
        return StoredPatterns((height, width), np.packbits(lit, axis=1))
    if not np.isfinite(rows).all():
        raise CameraError("The masks hold values that are not finite numbers.")
    return StoredPatterns((height, width), rows.astype(np.float32))
