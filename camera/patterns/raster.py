"""The `raster` family: one pixel at a time, row by row or column by column."""

from copy import copy

import numpy as np

from camera.base.arguments import checked
from camera.errors import check_choice
from camera.patterns.base import PIXEL_ORDERS, Patterns, as_floats

SCAN_ORDERS = ("straight", "serpentine")


class RasterPatterns(Patterns):
    """Mask k is +1 at the k-th pixel and -1 elsewhere, so its frame lights that pixel alone.

    A `serpentine` scan runs backwards along every second line.
    """

    local = is_scan = True
    default_ratio = 1.0

    def __init__(
        self, shape: tuple[int, int], count: int, pixel_order: str = "row", order: str = "straight"
    ) -> None:
        check_choice("order", order, SCAN_ORDERS)
        check_choice("pixel order", pixel_order, PIXEL_ORDERS)
        description = {"name": "raster", "pixel_order": pixel_order}
        grid = np.arange(shape[0] * shape[1]).reshape(shape)
        lines = grid.T if pixel_order == "column" else grid
        if order == "serpentine":  # a straight scan's description names no order
            description["order"] = order
            lines[1::2] = lines[1::2, ::-1]
        super().__init__(shape, count, description)
        self._lit = lines.ravel()[:count]

    def forward(self, picture: np.ndarray) -> np.ndarray:
        picture = as_floats(picture, self.pixels)
        return 2 * picture[self._lit] - picture.sum()

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        values = as_floats(values, self.count)
        picture = np.full(self.pixels, -values.sum())
        picture[self._lit] += 2 * values
        return picture

    @checked
    def first(self, count: int) -> "RasterPatterns":
        prefix = copy(self)
        prefix._keep(slice(count))
        prefix.count = len(prefix._lit)
        return prefix

    def _keep(self, numbers: np.ndarray | slice) -> None:
        self._lit = self._lit[numbers]

    @checked
    def packed(self, start: int, stop: int) -> np.ndarray:
        lit = self._lit[start:stop]
        bits = np.zeros((len(lit), (self.pixels + 7) // 8), np.uint8)
        bits[np.arange(len(lit)), lit // 8] = 0x80 >> lit % 8
        return bits
