"""Where a frame's cells fall on a device's pixels."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hardware.modulators.placing import Placing
from hardware.rig import RigError


@dataclass(frozen=True)
class Layout(Placing):
    """Flip a frame, turn it, enlarge it by the largest whole number that fits, and centre it.

    Pixels outside the frame are dark. Shapes are (height, width), as in NumPy.
    """

    def __post_init__(self) -> None:
        if type(self.rotate) is not int or self.rotate not in (0, 90, 180, 270):
            raise RigError(f"rotate is {self.rotate!r}. Use 0, 90, 180 or 270.")
        if not isinstance(self.flip_x, bool) or not isinstance(self.flip_y, bool):
            raise RigError("flip_x and flip_y must each be true or false.")
        stretch = tuple(self.stretch) if isinstance(self.stretch, list | tuple) else ()
        if len(stretch) != 2 or not all(type(number) is int and number > 0 for number in stretch):
            raise RigError(
                f"stretch is {self.stretch!r}. Use two whole numbers from 1, [across, down]."
            )
        object.__setattr__(self, "stretch", stretch)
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
        """The fields as JSON values. Recordings made with square pixels hold no `stretch`."""
        settings = vars(self) | {"region": list(self.region) if self.region else None}
        del settings["stretch"]
        return settings | ({} if self.stretch == (1, 1) else {"stretch": list(self.stretch)})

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

    def least_shape(self, shape: tuple[int, int]) -> tuple[int, int]:
        """Of the smallest device that shows frames of this shape."""
        rows, columns = shape[::-1] if self.rotate % 180 else shape
        across, down = self.stretch
        return rows * down, columns * across

    def orient(self, frames: np.ndarray) -> np.ndarray:
        """Frames (..., height, width), flipped and turned."""
        flipped = frames[..., :: -1 if self.flip_y else 1, :: -1 if self.flip_x else 1]
        return np.rot90(flipped, -self.rotate // 90, axes=(-2, -1))

    def place(
        self, frames: np.ndarray, device_shape: tuple[int, int]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Frames (..., height, width) as (cells, row_edges, column_edges), not yet enlarged.

        cells[..., i, j] covers the device's rows from row_edges[i] up to row_edges[i + 1], and
        its columns likewise. The outermost cells are the dark margins, which may cover nothing.
        """
        turned = self.orient(frames)
        rows, columns = turned.shape[-2:]
        x, y, width, height = self.area(device_shape)
        across, down = self.stretch
        scale = min(width // (columns * across), height // (rows * down))
        if scale == 0:
            raise RigError(
                f"Masks that need {columns * across}x{rows * down} pixels do not fit in the "
                f"{width}x{height} available. Use a smaller size or a larger region."
            )

        def edges(start: int, room: int, count: int, cell: int, end: int) -> np.ndarray:
            first = start + (room - count * cell) // 2
            return np.concatenate([[0], first + cell * np.arange(count + 1), [end]])

        cells = np.pad(turned, [(0, 0)] * (turned.ndim - 2) + [(1, 1), (1, 1)])
        row_edges = edges(y, height, rows, scale * down, device_shape[0])
        return cells, row_edges, edges(x, width, columns, scale * across, device_shape[1])

    def render(self, frames: np.ndarray, device_shape: tuple[int, int]) -> np.ndarray:
        """Frames (..., height, width) as the device shows them: (..., *device_shape), same type."""
        cells, row_edges, column_edges = self.place(frames, device_shape)
        return cells.repeat(np.diff(column_edges), axis=-1).repeat(np.diff(row_edges), axis=-2)
