"""The picture's profile along a line."""

import math
from dataclasses import dataclass

import numpy as np

from camera.measuring.field import Field, rms
from camera.measuring.shapes import Shape


@dataclass(frozen=True)
class Line:
    """A profile, sampled about once a pixel. It is of the picture, as the prior smoothed it."""

    at: tuple[float, ...]
    distance: np.ndarray
    """(samples,), in pixels from the first end."""
    distance_m: np.ndarray | None
    """The same in metres, if the pixel size is known."""
    value: np.ndarray
    """([pictures,] [channels,] samples), and NaN beside a pixel that has no value."""
    error: np.ndarray
    """One standard error for each value."""


def measure_line(field: Field, shape: Shape, pixel_size: float | None) -> Line:
    start, end = shape.at[:2], shape.at[2:]
    length = math.dist(start, end)
    samples = max(round(length), 1) + 1
    x, y = np.linspace(start, end, samples).T
    value = _bilinear(field.values, x, y)
    if field.is_phase:
        value = np.arctan2(*(_bilinear(part(field.values), x, y) for part in (np.sin, np.cos)))
    error = np.where(np.isnan(value), np.nan, rms(_bilinear(field.errors, x, y)))
    distance = np.linspace(0, length, samples)
    return Line(shape.at, distance, distance * pixel_size if pixel_size else None, value, error)


def _bilinear(planes: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A point on a pixel's centre takes nothing from its neighbours, not even a NaN."""
    x = np.clip(x.round(9), 0, planes.shape[-1] - 1)
    y = np.clip(y.round(9), 0, planes.shape[-2] - 1)
    total = np.zeros((*planes.shape[:-2], len(x)))
    for row, row_share in ((np.floor(y), 1 - y % 1), (np.ceil(y), y % 1)):
        for column, share in ((np.floor(x), 1 - x % 1), (np.ceil(x), x % 1)):
            total += row_share * share * planes[..., row.astype(int), column.astype(int)]
    return total
