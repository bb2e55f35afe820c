"""The resolution that an edge shows, in each picture and channel, or why it shows none."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from camera.diagnosis.finding import Finding
from camera.measuring import edge_fit
from camera.measuring.edge_fit import FREQUENCIES, PIXEL_VARIANCE, Model
from camera.measuring.field import Field, rms
from camera.measuring.shapes import Shape

# benchmarks/edges.py counts the true edges that these refuse, and the false ones that they pass.
LEAST_PIXELS = 10  # twice the model's numbers
LEAST_STEP = 8  # times a pixel's standard error
MOST_MISFIT = 0.04  # of the step, beyond the errors; a defocused lens's edge has under 0.02
MOST_SCATTER = 0.12  # of the step, whatever its cause
LEVEL_SHARE = 0.05  # of the box's pixels, on each of the two levels
WIDEST_GAP = 2  # spreads, between the pixels' distances from the edge

_SHOWN = FREQUENCIES <= 0.5
_NO_EDGE = "Choose a box with one straight edge between two even levels."


@dataclass(frozen=True)
class Edge:
    """The resolution at an edge, in pixels and cycles per pixel.

    Each figure is a number, or an array of ([pictures,] [channels]), and is NaN where the edge was
    not `found`. Each `_error` is one standard error. Those in metres need the pixel size.
    """

    at: tuple[float, ...]
    found: Any
    angle: Any
    """Of the direction from dark to bright, in degrees from +x towards +y."""
    width: Any
    """Of the rise from 10 to 90 %, with the pixel's own width."""
    width_error: Any
    sigma: Any
    """Of the Gaussian blur that fits best, without the pixel's own variance of 1/12."""
    sigma_error: Any
    mtf50: Any
    """The frequency at which the `mtf` falls to a half."""
    mtf50_error: Any
    frequency: np.ndarray
    """From 0 to 0.5."""
    mtf: np.ndarray
    """At each `frequency`, along a last axis. It is of the optics and the pixel together."""
    mtf_error: np.ndarray
    width_m: Any = None
    width_m_error: Any = None
    sigma_m: Any = None
    sigma_m_error: Any = None
    mtf50_per_m: Any = None
    mtf50_per_m_error: Any = None


def measure_edge(
    picture: Field, unshrunk: Field, shape: Shape, pixel_size: float | None
) -> tuple[Edge, Finding | None]:
    """The `picture` says whether there is an edge, but its prior widens one in noise.

    So the figures are taken from `unshrunk`.
    """
    inside = shape.inside(picture.values.shape[-2:])
    planes = picture.values.shape[:-2]
    figures, figure_errors = np.full((2, *planes, 4 + _SHOWN.sum()), np.nan)
    refusals = []
    for plane in np.ndindex(planes):
        known = inside & picture.known(plane) & unshrunk.known(plane)
        found = _one_edge(known, picture.part(plane, known), unshrunk.part(plane, known))
        if isinstance(found, str):
            refusals.append(found)
        else:
            figures[plane], figure_errors[plane] = found
    angle, width, variance, mtf50 = np.moveaxis(figures[..., :4], -1, 0)
    _, width_error, variance_error, mtf50_error = np.moveaxis(figure_errors[..., :4], -1, 0)
    sigma = np.sqrt(np.maximum(variance - PIXEL_VARIANCE, 0))
    # Near zero, the root's error is the root of the error.
    sigma_error = variance_error / np.maximum(2 * sigma, np.sqrt(variance_error) + 1e-30)
    named = {"width": width, "width_error": width_error, "sigma": sigma, "sigma_error": sigma_error}
    named |= {"mtf50": mtf50, "mtf50_error": mtf50_error}
    if pixel_size:
        for end in ("", "_error"):
            named[f"width_m{end}"] = named[f"width{end}"] * pixel_size
            named[f"sigma_m{end}"] = named[f"sigma{end}"] * pixel_size
            named[f"mtf50_per_m{end}"] = named[f"mtf50{end}"] / pixel_size
    edge = Edge(
        shape.at,
        np.isfinite(width) if planes else bool(np.isfinite(width)),
        angle,
        frequency=FREQUENCIES[_SHOWN],
        mtf=figures[..., 4:],
        mtf_error=figure_errors[..., 4:],
        **named,
    )
    if not refusals:
        return edge, None
    count = math.prod(planes)
    where = f" in {len(refusals):,} of its {count:,} pictures or channels" * (count > 1)
    reason = max(refusals, key=refusals.count)
    return edge, Finding("no_edge", f"The {shape} gives no width{where}: {reason}")


def _one_edge(
    known: np.ndarray, picture: Field, unshrunk: Field
) -> tuple[np.ndarray, np.ndarray] | str:
    """The figures and their errors, or the reason why there are none."""
    if known.sum() < LEAST_PIXELS:
        return "too few of its pixels have a value. Choose a larger box, in the light."
    y, x = (each - each.mean() for each in np.nonzero(known))
    level, scale = picture.values.mean(), picture.values.std()
    if scale <= 1e-6 * abs(level):
        return f"it is all one level. {_NO_EDGE}"
    values = (picture.values - level) / scale
    model = edge_fit.fit(x, y, values)
    if reason := _doubt(model, x, y, values, rms(picture.errors) / scale):
        return reason
    values = (unshrunk.values - level) / scale
    figures, *others = (
        _figures(edge_fit.fit(x, y, each, model), x, y, each)
        for each in (values, *(values + unshrunk.errors / scale))
    )
    return figures, rms(np.array(others) - figures)


def _figures(model: Model, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> np.ndarray:
    width, mtf = edge_fit.rise_width(model, x, y, values), edge_fit.mtf(model, x, y, values)
    angle = math.degrees(model.angle) % 360
    return np.r_[angle, width, model.spread**2, edge_fit.half_frequency(mtf), mtf[_SHOWN]]


def _doubt(
    model: Model, x: np.ndarray, y: np.ndarray, values: np.ndarray, error: np.ndarray
) -> str | None:
    if model.step < LEAST_STEP * rms(error):
        return f"no step in it stands clear of the errors. {_NO_EDGE} Or record more masks."
    distance, residual = model.distance(x, y), values - model.values(x, y)
    level = edge_fit.LEVEL_BEYOND * model.spread
    for part in (np.full(len(x), True), np.abs(distance) < max(level, 1)):
        if part.any():
            scatter, explained = rms(residual[part]), 1.5 * rms(error[part])
            allowed = min(np.hypot(explained, MOST_MISFIT * model.step), MOST_SCATTER * model.step)
            if scatter > allowed:
                return f"it holds more than one clean edge. {_NO_EDGE} --flat evens the light."
    if min(np.mean(distance < -level), np.mean(distance > level)) < LEVEL_SHARE:
        return "the rise does not level off on both sides. Centre the box, or make it larger."
    near = np.sort(np.clip(distance, -1.5, 1.5))
    if np.diff(near).max() > WIDEST_GAP * model.spread:
        return (
            "the edge is sharper than a pixel, and in line with the pixels. "
            "Tilt it by about 5 degrees, and choose a box that is long enough to show the tilt."
        )
    return None
