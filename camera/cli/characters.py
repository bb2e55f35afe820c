"""A picture as lines of text for a terminal, whose cells are twice as tall as they are wide."""

from typing import NamedTuple

import numpy as np
from PIL import Image

_RAMP = " .:-=+*#%@"  # from dark to light, on a dark background
_CUBE = np.array([0, 95, 135, 175, 215, 255])  # the levels of colours 16 to 231; greys follow


class Canvas(NamedTuple):
    """The cells that a picture may take."""

    columns: int
    rows: int
    palette: str
    """`truecolor` or `256` for half blocks, which show two pixels each, or `plain`."""


def as_characters(picture: np.ndarray, canvas: Canvas) -> list[str]:
    """A uint8 (height, width[, 3]) picture, as large as fits in its own proportions."""
    if min(canvas.columns, canvas.rows) < 1:
        return []
    image = Image.fromarray(picture)
    scale = min(canvas.columns / image.width, 2 * canvas.rows / image.height)
    if scale > 1:
        scale = int(scale)  # so that all pixels have one size
    width, height = (max(1, round(scale * side)) for side in image.size)
    rows = (height + 1) // 2
    if canvas.palette == "plain":
        levels = np.asarray(image.convert("L").resize((width, rows), Image.Resampling.BOX), int)
        return ["".join(_RAMP[i] for i in row) for row in levels * len(_RAMP) // 256]
    pixels = np.asarray(image.convert("RGB").resize((width, height), Image.Resampling.BOX), int)
    if canvas.palette == "256":
        colours = [[f"5;{number}" for number in row] for row in _nearest_of_256(pixels).tolist()]
    else:
        colours = [[f"2;{r};{g};{b}" for r, g, b in row] for row in pixels.tolist()]
    return [_half_blocks(*colours[2 * row : 2 * row + 2]) for row in range(rows)]


def _half_blocks(upper: list[str], lower: list[str] | None = None) -> str:
    codes = [f"38;{colour}" for colour in upper]
    if lower:
        codes = [f"{code};48;{colour}" for code, colour in zip(codes, lower, strict=True)]
    cells = (
        "▀" if code == before else f"\x1b[{code}m▀"
        for code, before in zip(codes, ["", *codes], strict=False)
    )
    return "".join(cells) + "\x1b[0m"


def _nearest_of_256(pixels: np.ndarray) -> np.ndarray:
    """Colours 0 to 15 are left out, because every theme changes them."""
    steps = np.abs(pixels[..., None] - _CUBE).argmin(axis=-1)
    grey = np.rint((pixels.mean(axis=-1) - 8) / 10).clip(0, 23).astype(int)
    cube_error = ((pixels - _CUBE[steps]) ** 2).sum(axis=-1)
    grey_error = ((pixels - (8 + 10 * grey[..., None])) ** 2).sum(axis=-1)
    return np.where(grey_error < cube_error, 232 + grey, 16 + steps @ [36, 6, 1])
