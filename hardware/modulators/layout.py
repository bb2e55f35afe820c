"""Where a frame's cells fall on a device's pixels."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hardware.rig import RigError


@dataclass(frozen=True)
class Layout:
    """Flip a frame, turn it, enlarge it by the largest whole number that fits, and centre it.

    Pixels outside the frame are dark. Shapes are (height, width), as in NumPy.
    """

    region: tuple[int, int, int, int] | None = None
    """(x, y, width, height) in device pixels from the top left. None is the whole device."""
    flip_x: bool = False
    """Swap the frame's left and right."""
    flip_y: bool = False
    """Swap the frame's top and bottom."""
    rotate: int = 0
    """Degrees clockwise, after the flips: 0, 90, 180 or 270."""

    def __post_init__(self) -> None:
        if type(self.rotate) is not int or self.rotate not in (0, 90, 180, 270):
            raise RigError(f"rotate is {self.rotate!r}. Use 0, 90, 180 or 270.")
        if not isinstance(self.flip_x, bool) or not isinstance(self.flip_y, bool):
            raise RigError("flip_x and flip_y must each be true or false.")
        if self.region is None:
            return
        region = tuple(self.region) if isinstance(self.region, list | tuple) else ()
        whole = len(region) == 4 and all(type(number) is int for number in region)
        if not whole or min(region[:2]) < 0 or min(region[2:]) < 1:
            raise RigError(
                f"region is {self.region!r}. Use four whole numbers, [x, y, width, height], "
                "with x and y from 0 and a size of at least 1."
            )
        object.__setattr__(self, "region", region)

    def settings(self) -> dict[str, Any]:
        """The fields as JSON values."""
        return vars(self) | {"region": list(self.region) if self.region else None}

    def area(self, device_shape: tuple[int, int]) -> tuple[int, int, int, int]:
        """The region (x, y, width, height) on this device, which it must lie within."""
        rows, columns = device_shape
        x, y, width, height = self.region or (0, 0, columns, rows)
        if x + width > columns or y + height > rows:
            raise RigError(
                f"The region {[x, y, width, height]} reaches outside the device's "
                f"{columns}x{rows} pixels. Move it or make it smaller."
            )
        return x, y, width, height

    def place(
        self, frames: np.ndarray, device_shape: tuple[int, int]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Frames (..., height, width) as (cells, row_edges, column_edges), not yet enlarged.

        cells[..., i, j] covers the device's rows from row_edges[i] up to row_edges[i + 1], and
        its columns likewise. The outermost cells are the dark margins, which may cover nothing.
        """
        flipped = frames[..., :: -1 if self.flip_y else 1, :: -1 if self.flip_x else 1]
        turned = np.rot90(flipped, -self.rotate // 90, axes=(-2, -1))
        rows, columns = turned.shape[-2:]
        x, y, width, height = self.area(device_shape)
        scale = min(width // columns, height // rows)
        if scale == 0:
            raise RigError(
                f"Masks that need {columns}x{rows} pixels do not fit in the {width}x{height} "
                "available. Use a smaller size or a larger region."
            )

        def edges(start: int, room: int, count: int, end: int) -> np.ndarray:
            first = start + (room - count * scale) // 2
            return np.concatenate([[0], first + scale * np.arange(count + 1), [end]])

        cells = np.pad(turned, [(0, 0)] * (turned.ndim - 2) + [(1, 1), (1, 1)])
        row_edges = edges(y, height, rows, device_shape[0])
        return cells, row_edges, edges(x, width, columns, device_shape[1])

    def render(self, frames: np.ndarray, device_shape: tuple[int, int]) -> np.ndarray:
        """Frames (..., height, width) as the device shows them: (..., *device_shape), same type."""
        cells, row_edges, column_edges = self.place(frames, device_shape)
        return cells.repeat(np.diff(column_edges), axis=-1).repeat(np.diff(row_edges), axis=-2)
