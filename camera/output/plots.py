"""Curves of a pixel or of what was measured, as plain values for the page to draw.

A plot has a `title`, the labels `across` and `up`, the `places` across, and `curves`. A curve has
a `name`, and `values` and `errors` with one row, or with a row for each picture of a series.
"""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from camera.errors import CameraError
from camera.output.facts import Facts
from camera.output.layers import as_stack, channel_names
from camera.output.map_display import map_title, shown_unit
from camera.output.measured_rows import in_shown_units
from camera.recording.axis import channel_axis
from hardware.units import fitting_unit

if TYPE_CHECKING:
    from camera.pipeline.outcome import Reconstruction

_MOST_CURVES = 3  # channels in one plot
_TITLES = {"Wavelength": "Spectrum", "Time": "Over the pulse's time", "Channel": "Channels"}


def pixel_plots(result: "Reconstruction", at: Sequence[float], channel: int | None) -> list[Facts]:
    recording, (x, y) = result.recording, map(int, at)
    assert recording
    height, width = recording.patterns.shape
    if not (0 <= x < width and 0 <= y < height):
        raise CameraError(f"There is no pixel at {x}, {y} in {width}x{height}.")
    unit, size = shown_unit(result.unit, result.image.real)
    values = as_stack(result.image, recording)[:, y, x] / size
    quantity = map_title(result.map) if result.map else "value"
    if np.iscomplexobj(values):
        values, quantity = np.abs(values), "amplitude"
    axis = channel_axis(recording)
    across = (axis.label, axis.shown) if axis else ("Channel", np.arange(values.shape[1]) + 1)
    up = f"{quantity.capitalize()} ({unit})"
    plots = _of_means(values, None, across, channel_names(recording), channel, up)
    if min(values.shape) > 1:
        means = np.ma.masked_invalid(values).mean(axis=1).filled(np.nan)
        plots[-1]["curves"].insert(0, _curve("brightness", means))
    return plots


def measured_plots(facts: Facts, channel: int | None) -> list[Facts]:
    """From the facts of `spc measure`. Of many channels, the one chosen or a few are drawn."""
    saved, facts = facts, in_shown_units(facts)
    axes = {axis["name"]: axis for axis in facts["axes"]}
    pictures = len(axes.pop("picture", {"values": [1]})["values"])
    axis: Facts = next(iter(axes.values()), {"name": "channel", "unit": None, "values": [1]})
    label = axis["name"].capitalize() + (f" ({axis['unit']})" if axis["unit"] else "")
    names = [f"{v:.5g} {axis['unit']}" if axis["unit"] else f"channel {v}" for v in axis["values"]]
    if len(names) == 3 and not axis["unit"]:
        names = ["red", "green", "blue"]
    up = f"{(map_title(facts['map']) if facts['map'] else 'value').capitalize()} ({facts['unit']})"

    def stacked(values: object) -> np.ndarray:
        return np.reshape(np.asarray(values, float), (pictures, len(names), -1))

    def by_channel(values: object, errors: object) -> list[Facts]:
        chosen = _chosen(len(names), channel)
        return [
            _curve(names[k] * (len(names) > 1), stacked(values)[:, k], stacked(errors)[:, k])
            for k in chosen
        ]

    plots = []
    for region in facts["regions"]:
        means, errors = (stacked(region[key])[..., 0] for key in ("mean", "error"))
        plots += _of_means(means, errors, (label, axis["values"]), names, channel, up)
        plots += [_of_decays(region["decays"])] if region["decays"] else []
    for line in facts["lines"]:
        across, places = "Distance (pixels)", line["distance"]
        if saved["pixel_size"]:
            unit, size = fitting_unit(float(line["distance_m"][-1]), "m")
            across, places = f"Distance ({unit})", line["distance_m"] / size
        plots.append(_plot("Profile", across, places, up, by_channel(line["value"], line["error"])))
    for edge in facts["edges"]:
        if np.any(edge["found"]):
            curves = by_channel(edge["mtf"], edge["mtf_error"])
            plots.append(_plot("MTF", "Frequency (cycles/pixel)", edge["frequency"], "MTF", curves))
    return plots


def write_plots(plots: list[Facts], path: Path) -> None:
    """As CSV: the first plot, which of a pixel has every value."""
    if not plots:
        raise CameraError("A pixel of this picture has one value, and no curve to save.")
    plot = plots[0]
    rows = plot["curves"][0]["values"]
    names = [f"{plot['up']}, picture {k + 1}" for k in range(len(rows))] if len(rows) > 1 else None
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow([plot["across"], *(names or [plot["up"]])])
        for row in np.column_stack([plot["places"], *rows]):
            table.writerow(f"{each:.7g}" if np.isfinite(each) else "" for each in row)


def _of_means(
    means: np.ndarray,
    errors: np.ndarray | None,
    channels: tuple[str, Sequence[float] | np.ndarray],
    names: list[str],
    channel: int | None,
    up: str,
) -> list[Facts]:
    """`means` is (pictures, channels)."""
    (pictures, count), plots = means.shape, []
    if count > 1:
        title = _TITLES[channels[0].split()[0]]
        plots.append(_plot(title, *channels, up, [_curve("", means, errors)]))
    if pictures > 1:
        curves = [
            _curve(names[k] * (count > 1), means[:, k], None if errors is None else errors[:, k])
            for k in _chosen(count, channel)
        ]
        plots.append(_plot("Over time", "Picture", np.arange(pictures) + 1, up, curves))
    return plots


def _of_decays(decays: list[Facts]) -> Facts:
    unit, size = shown_unit("s", decays[0]["times"])
    curves = [
        _curve(name, np.array([each[key] for each in decays]))
        for name, key in (("measured", "curve"), ("fitted", "fitted"))
    ]
    places = decays[0]["times"] / size
    return _plot("Decay", f"Time ({unit})", places, "Value (detector units)", curves)


def _chosen(count: int, channel: int | None) -> list[int]:
    if channel is not None and channel < count:
        return [channel]
    shown = min(count, _MOST_CURVES)
    return [int((k + 0.5) * count / shown) for k in range(shown)]


def _curve(name: str, values: np.ndarray, errors: np.ndarray | None = None) -> Facts:
    rows = None if errors is None else np.atleast_2d(errors)
    return {"name": name, "values": np.atleast_2d(values), "errors": rows}


def _plot(
    title: str, across: str, places: Sequence[float] | np.ndarray, up: str, curves: list[Facts]
) -> Facts:
    return {"title": title, "across": across, "places": places, "up": up, "curves": curves}
