"""One edge in one grey picture: where it lies, and its edge-spread function.

The model is low + step * Phi(d / spread), where d is a pixel's distance from a straight line. The
edge-spread function is that model plus the pixels' mean departure from it at each d. So it follows
a blur of any form, and needs no interpolation across the rise where pixels are few.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares
from scipy.special import ndtr

PIXEL_VARIANCE = 1 / 12  # of a square pixel, seen from any direction
FREQUENCIES = np.linspace(0, 1, 101)  # cycles per pixel
LEVEL_BEYOND = 2.5  # spreads from the edge, where a Gaussian's rise is within 0.6 % of its level
_LEAST_SPREAD = 0.1  # pixels; under a pixel's own 0.29, so that it only keeps the fit finite
_GRID = 1 / 16  # pixels between samples of the edge-spread function, for a spread up to 1
_WIDTH_SMOOTHING = 0.4  # spreads. Noise moves a crossing much more than it moves the MTF.
_MTF_SMOOTHING = 0.1
_FIRST_ANGLES = 24


class Model(NamedTuple):
    angle: float
    """Of the direction from dark to bright, in radians from +x towards +y."""
    offset: float
    spread: float
    low: float
    step: float

    def distance(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return x * np.cos(self.angle) + y * np.sin(self.angle) - self.offset

    def values(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self.low + self.step * ndtr(self.distance(x, y) / self.spread)


def rise_width(model: Model, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> float:
    """From 10 to 90 %, at the crossings that are nearest to the edge."""
    distance, rise = edge_spread(model, x, y, values, _WIDTH_SMOOTHING)
    middle = len(rise) // 2
    ends = [
        np.interp(0.9, np.maximum.accumulate(half), distance[middle:])
        for half in (rise[middle:], 1 - rise[middle::-1])
    ]
    return float(sum(ends))


def mtf(model: Model, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> np.ndarray:
    """At `FREQUENCIES`. The outer half of the line-spread function, mostly noise, is faded."""
    distance, rise = edge_spread(model, x, y, values, _MTF_SMOOTHING)
    middles = (distance[1:] + distance[:-1]) / 2
    fade = np.clip(2 * np.abs(middles) / distance[-1] - 1, 0, 1)
    line = np.diff(rise) * np.cos(np.pi / 2 * fade) ** 2
    transfer = np.abs(np.exp(-2j * np.pi * np.outer(FREQUENCIES, middles)) @ line)
    return transfer / transfer[0]


def half_frequency(mtf: np.ndarray) -> float:
    """Where the MTF first falls to a half, or NaN."""
    at = int(np.argmax(mtf < 0.5))
    return float(np.interp(0.5, mtf[[at, at - 1]], FREQUENCIES[[at, at - 1]])) if at else np.nan


def fit(x: np.ndarray, y: np.ndarray, values: np.ndarray, start: Model | None = None) -> Model:
    """Least squares. x and y are from the box's centre, and the values are of about unit size."""
    lowest = Model(-np.inf, -np.inf, _LEAST_SPREAD, -np.inf, 0)
    found = least_squares(
        lambda numbers: Model(*numbers).values(x, y) - values,
        start or _best_step(x, y, values),
        bounds=(lowest, np.inf),
        x_scale="jac",
        ftol=1e-6,
        max_nfev=50,
    )
    return Model(*found.x)


def _best_step(x: np.ndarray, y: np.ndarray, values: np.ndarray) -> Model:
    """The straight, sharp step that explains most, of all places and a few angles."""
    angles = np.linspace(0, 2 * np.pi, _FIRST_ANGLES, endpoint=False)
    across = np.outer(np.cos(angles), x) + np.outer(np.sin(angles), y)
    order = np.argsort(across, axis=1)
    dark = np.arange(1, len(values))
    lack = -np.cumsum(values[order] - values.mean(), axis=1)[:, :-1]
    score = lack / np.sqrt(dark * dark[::-1])
    turn, last = np.unravel_index(score.argmax(), score.shape)
    low, high = (values[part].mean() for part in np.split(order[turn], [last + 1]))
    offset = across[turn, order[turn, last]]
    return Model(float(angles[turn]), offset, 1, low, max(high - low, 0.0))


def edge_spread(
    model: Model, x: np.ndarray, y: np.ndarray, values: np.ndarray, smoothing: float
) -> tuple[np.ndarray, np.ndarray]:
    """Distances on a fine grid, and the rise from 0 to 1 at each.

    Only the departure from the model is smoothed, over so many spreads, so the edge gets no wider.
    """
    spacing = _GRID * max(model.spread, 1)
    reach = round((6 * model.spread + 1) / spacing)
    grid = spacing * np.arange(-reach, reach + 1)
    bins = np.round(model.distance(x, y) / spacing).astype(int) + reach
    near = (bins >= 0) & (bins < len(grid))
    departure = (values - model.values(x, y))[near] / model.step
    sums, counts = (
        gaussian_filter1d(
            np.bincount(bins[near], each, len(grid)),
            smoothing * model.spread / spacing,
            mode="constant",
        )
        for each in (departure, np.ones_like(departure))
    )
    filled = counts > 0.25 * np.median(counts)
    means = np.interp(grid, grid[filled], sums[filled] / counts[filled])
    return grid, ndtr(grid / model.spread) + means
