"""The test card's pictures, and the settings that follow from how they look."""

from dataclasses import replace

import numpy as np

from hardware.modulators.layout import Layout
from hardware.rig import RigError

TILE = 8
"""The side of a MAX7219 module."""
FROM_RIGHT, SNAKE = 8, 16
"""The bits of `wiring` that describe the chain. The three below them describe a module."""

_LETTER = np.array(
    [[mark == "#" for mark in row] for row in ("####", "#...", "###.", "#...", "#...")]
)


def make_card(shape: tuple[int, int]) -> np.ndarray:
    """A border, an F, and a slanting line that breaks wherever a tile is turned or misplaced."""
    height, width = shape
    if min(shape) < TILE:
        raise RigError(f"The card needs a size of at least {TILE}x{TILE}. Give a larger --size.")
    line = max(1, min(shape) // 32)
    card = np.ones(shape, bool)
    card[line:-line, line:-line] = False
    top, left = max(2, height // 10), max(2, width // 10)
    rows, columns = max(5, height * 5 // 8) - (height == TILE), max(4, width * 3 // 8)
    letter = _LETTER[np.arange(rows) * 5 // rows][:, np.arange(columns) * 4 // columns]
    card[top : top + rows, left : left + columns] = letter
    if min(shape) >= 2 * TILE:  # On a smaller card it would run into the F.
        along = np.linspace(0, 1, 2 * max(shape))
        y = np.rint((height - line) * (1 - 0.85 * along)).astype(int)
        x = np.rint((width - line) * (0.3 + 0.7 * along)).astype(int)
        for thickness in range(line):
            card[y, x + thickness] = True
    return card


def letter_tile() -> np.ndarray:
    """An F that fills one module."""
    return np.pad(_LETTER, [(1, 2), (2, 2)])


def first_row(shape: tuple[int, int]) -> np.ndarray:
    """An F in the first module, and a dot in each of the others in its row."""
    picture = np.zeros(shape, bool)
    picture[:TILE] = np.tile(np.pad(np.ones((2, 2), bool), 3), shape[1] // TILE)
    picture[:TILE, :TILE] = letter_tile()
    return picture


def all_letters(shape: tuple[int, int]) -> np.ndarray:
    """An F in every module."""
    return np.tile(letter_tile(), (shape[0] // TILE, shape[1] // TILE))


def as_seen(picture: np.ndarray, look: int) -> np.ndarray:
    """One of a picture's eight looks, from 0.

    They are numbered so that a module whose `wiring` is `look` shows this when driven as wiring 0.
    """
    picture = picture.T if look & 1 else picture
    return picture[:: -1 if look & 4 else 1, :: -1 if look & 2 else 1]


def upright(layout: Layout, look: int) -> Layout:
    """The layout that shows a frame upright, if `layout` gives it this look."""
    # The optics turn layout.orient(frame) into as_seen(frame), whatever the frame.
    frame = np.arange(6).reshape(2, 3)
    choices = (
        replace(layout, flip_x=flip_x, flip_y=flip_y, rotate=rotate)
        for rotate in (0, 90)
        for flip_y in (False, True)
        for flip_x in (False, True)
    )
    wanted = layout.orient(frame)
    return next(
        each for each in choices if np.array_equal(each.orient(as_seen(frame, look)), wanted)
    )


def nudged(
    layout: Layout,
    shape: tuple[int, int],
    device_shape: tuple[int, int],
    right: int = 0,
    down: int = 0,
    grow: int = 0,
) -> Layout:
    """Move a frame by whole cells along its own axes, and grow each cell by `grow` steps.

    The new region holds the frame exactly, and stops at the device's edges.
    """
    _, row_edges, column_edges = layout.place(np.zeros(shape, bool), device_shape)
    corner = np.array([column_edges[1], row_edges[1]])
    size = np.array([column_edges[-2], row_edges[-2]]) - corner
    cells = np.array([len(column_edges), len(row_edges)]) - 3
    room, step = np.array(device_shape[::-1]), cells * layout.stretch
    new_size = step * np.clip(size[0] // step[0] + grow, 1, (room // step).min())
    # Where the frame's own right and down point on the device.
    y, x = np.mgrid[:2, :2]
    slope = layout.orient(right * x + down * y)
    move = np.array([slope[0, 1], slope[1, 0]]) - slope[0, 0]
    corner = np.clip(corner + (size - new_size) // 2 + move * size // cells, 0, room - new_size)
    return replace(
        layout, region=(int(corner[0]), int(corner[1]), int(new_size[0]), int(new_size[1]))
    )
