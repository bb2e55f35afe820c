"""Where to measure: boxes, circles and lines, checked against the picture's size.

Pixels count from 0, with x from the left and y from the top. A pixel's centre is a whole number.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from camera.errors import CameraError

Places = Sequence[float] | Sequence[Sequence[float]] | np.ndarray
"""The numbers of one shape, or a list of such."""

_FORMS = {
    "region": ("X,Y,W,H", "10,20,8,8"),
    "circle": ("X,Y,R", "32,32,5"),
    "line": ("X,Y,X,Y", "0,32,63,32"),
    "edge": ("X,Y,W,H", "20,20,24,24"),
}
SMALLEST_EDGE_BOX = 6  # pixels along its longer side: two for the rise, and two for each level


@dataclass(frozen=True)
class Shape:
    """One `region`, `circle`, `line` or `edge`, with its numbers as they were given."""

    kind: str
    at: tuple[float, ...]

    def __str__(self) -> str:
        return f"{self.kind} {','.join(f'{each:g}' for each in self.at)}"

    def inside(self, size: tuple[int, int]) -> np.ndarray:
        """bool (height, width): the pixels whose centres are in the box or the circle."""
        y, x = np.indices(size)
        if self.kind == "circle":
            return np.hypot(x - self.at[0], y - self.at[1]) <= self.at[2]
        left, top, width, height = self.at
        return (x >= left) & (x < left + width) & (y >= top) & (y < top + height)


def shapes_in(kind: str, texts: list[str]) -> list[list[float]]:
    """The numbers of shapes, as they are typed on the command line."""
    shapes = []
    for text in texts:
        try:
            shapes.append([float(word) for word in text.split(",")])
        except ValueError:
            raise _malformed(kind, text) from None
        if len(shapes[-1]) != _count(kind):
            raise _malformed(kind, text)
    return shapes


def shapes_of(kind: str, given: Places | None, size: tuple[int, int]) -> list[Shape]:
    """Refuses any that is malformed, or not wholly in a picture of (height, width)."""
    try:
        table = np.array([] if given is None else given, float)
    except (TypeError, ValueError):
        raise _malformed(kind, given) from None
    if table.shape == (0,):
        return []
    if table.ndim not in (1, 2) or table.shape[-1] != _count(kind) or not np.isfinite(table).all():
        raise _malformed(kind, given)
    shapes = [Shape(kind, tuple(row)) for row in np.atleast_2d(table).tolist()]
    for shape in shapes:
        {"circle": _check_circle, "line": _check_line}.get(kind, _check_box)(shape, size)
    return shapes


def _count(kind: str) -> int:
    return len(_FORMS[kind][0].split(","))


def _malformed(kind: str, given: object) -> CameraError:
    form, example = _FORMS[kind]
    return CameraError(
        f"Each {kind} needs the numbers {form}, in pixels, such as {example}. "
        f"Got {repr(given)[:60]}."
    )


def _check_box(shape: Shape, size: tuple[int, int]) -> None:
    left, top, width, height = shape.at
    if min(width, height) <= 0:
        raise CameraError(f"The {shape} needs a width and a height above zero. Give X,Y,W,H.")
    if any(each % 1 for each in shape.at):
        raise CameraError(f"The {shape} cuts through pixels. Give whole numbers.")
    _check_within(shape, size, [left, left + width - 1], [top, top + height - 1])
    if shape.kind == "edge" and max(width, height) < SMALLEST_EDGE_BOX:
        raise CameraError(
            f"The {shape} is too small to hold an edge. "
            f"Give a box of at least {SMALLEST_EDGE_BOX} pixels across it."
        )


def _check_circle(shape: Shape, size: tuple[int, int]) -> None:
    x, y, radius = shape.at
    if radius <= 0:
        raise CameraError(f"The {shape} needs a radius above zero. Give X,Y,R.")
    _check_within(shape, size, [x - radius, x + radius], [y - radius, y + radius])
    if not shape.inside(size).any():
        raise CameraError(f"The {shape} holds no pixel's centre. Give a larger radius.")


def _check_line(shape: Shape, size: tuple[int, int]) -> None:
    _check_within(shape, size, shape.at[::2], shape.at[1::2])
    if not math.dist(shape.at[:2], shape.at[2:]):
        raise CameraError(f"The {shape} has no length. Give two different ends.")


def _check_within(
    shape: Shape, size: tuple[int, int], xs: Sequence[float], ys: Sequence[float]
) -> None:
    height, width = size
    if min(*xs, *ys) < -0.5 or max(xs) > width - 0.5 or max(ys) > height - 0.5:
        raise CameraError(
            f"The {shape} reaches outside the picture. Keep x within 0 to {width - 1} from the "
            f"left, and y within 0 to {height - 1} from the top."
        )
