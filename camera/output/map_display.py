"""Maps and fields for looking at: a colour for the value, and a brightness for the signal."""

import numpy as np

from camera.output.display import display_range
from hardware.units import fitting_unit

_STRONG = 0.95  # the quantile of the signal that is shown at full brightness
_OUTLIERS = 2  # per cent of the signal at each end of a map's colours


def map_colours(name: str, levels: np.ndarray) -> np.ndarray:
    """Red, green and blue in 0..1, for levels in 0..1. None is dark, as that means no signal."""
    if name == "phase":  # Red at 0, and round the circle of hues.
        return np.asarray(np.cos(np.pi * (levels[..., None] - 0.5 - np.arange(3) / 3)) ** 2)
    from matplotlib import colormaps

    return np.asarray(colormaps["turbo"](0.1 + 0.8 * levels)[..., :3])


def map_range(name: str, values: np.ndarray, signal: np.ndarray) -> tuple[float, float]:
    """The ends of the colours. The wild values of a few faint pixels lie beyond them."""
    known = np.isfinite(values)
    if name == "phase" or not known.any():
        return (-np.pi, np.pi) if name == "phase" else (0.0, 1.0)
    order = np.argsort(values[known])
    rising, shares = values[known][order], np.cumsum(signal[known][order], dtype=float)
    low, high = np.interp(np.array([_OUTLIERS, 100 - _OUTLIERS]) / 100 * shares[-1], shares, rising)
    # A small patch of its own depth counts, if it is bright.
    sure = display_range(values[known & (signal >= np.median(signal[known]))])
    if sure[1] - sure[0] > np.ptp(rising):  # flat
        return sure
    return float(min(low, sure[0])), float(max(high, sure[1]))


def map_picture(
    name: str, values: np.ndarray, signal: np.ndarray, limits: tuple[float, float] | None = None
) -> np.ndarray:
    """uint8 (..., 3), dimmed where the `signal` is weak, and black where the value is NaN."""
    low, high = limits or map_range(name, values, signal)
    levels = np.nan_to_num((values.astype(float) - low) / (high - low)).clip(0, 1)
    known = np.isfinite(values)
    strong = np.quantile(signal[known], _STRONG) if known.any() else 0
    brightness = np.sqrt(np.where(known, signal / (strong or 1), 0).clip(0, 1))
    return _bytes(map_colours(name, levels) * brightness[..., None])


def field_picture(field: np.ndarray, brightest: float | None = None) -> np.ndarray:
    """uint8 (..., 3), with the phase as hue and the amplitude as brightness."""
    field = np.nan_to_num(field)
    brightness = (np.abs(field) / (brightest or display_range(np.abs(field))[1])).clip(0, 1)
    colours = map_colours("phase", np.angle(field) / (2 * np.pi) + 0.5)
    return _bytes(colours * brightness[..., None])


def total_over_time(cube: np.ndarray) -> np.ndarray:
    """The sum of the channels; or of their magnitudes, if they have both signs."""
    values = np.nan_to_num(cube)
    course = values.reshape(-1, cube.shape[-1]).sum(axis=0, dtype=float)
    has_both_signs = course.min() < -0.1 * course.max() or values.min() < -0.5 * values.max()
    total = (np.abs(values) if has_both_signs else values).sum(axis=-1)
    return np.where(np.isnan(cube).all(axis=-1), np.nan, total)


def shown_unit(unit: str, values: np.ndarray | tuple[float, ...]) -> tuple[str, float]:
    """The unit that suits these values of a map, such as mm or ns, and its size."""
    sizes = np.abs(np.asarray(values, float))
    largest = float(sizes[np.isfinite(sizes)].max(initial=0))
    if unit in ("m", "s"):
        return fitting_unit(largest, "m" if unit == "m" else "s")
    return unit, 1.0


def map_title(name: str) -> str:
    return "phase lifetime" if name == "lifetime" else name


def _bytes(colours: np.ndarray) -> np.ndarray:
    return np.asarray(np.rint(255 * colours), np.uint8)
