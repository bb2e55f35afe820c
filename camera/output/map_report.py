"""The report of a map, or of a complex field."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from camera.output.drawing import draw_map, draw_picture
from camera.output.map_display import map_colours, map_range, map_title
from camera.output.report import (
    add_captions,
    plot_convergence,
    plot_readings,
    plot_spectra,
    show_error,
)
from camera.recording.axis import channel_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from camera.pipeline.outcome import Reconstruction
    from camera.recording import Recording

_Panel = Callable[["Axes"], None]
_MOST_PHASORS = 5000  # dots, so that a .pdf stays small


def map_figure(recording: "Recording", result: "Reconstruction") -> "Figure":
    """The map or the field, above its histograms and readings. Of a series, the last picture."""
    from matplotlib.figure import Figure

    series = recording.repeats > 1
    last = -1 if series else ...
    panels = (_field_panels if recording.is_complex else _map_panels)(recording, result)
    if result.error_map is not None:
        panels.append(partial(_show_errors, result.error_map[last], result))
    if result.truth is not None and result.map is None:
        misses = np.abs(result.image - result.truth)[last]
        panels.append(lambda axes: show_error(axes, misses, "Error", result.unit, False))

    figure = Figure(figsize=(max(12, 4.6 * len(panels)), 7.5), layout="constrained")
    above, below = figure.subfigures(2, 1, squeeze=False, height_ratios=(4, 3)).flat
    pictures = list(above.subplots(1, len(panels), squeeze=False).flat)
    for axes, draw in zip(pictures, panels, strict=True):
        draw(axes)
    if series:
        above.suptitle(f"Picture {len(result.image)} of {recording.repeats}")
    *histograms, readings, convergence = below.subplots(1, 2 + (not recording.is_complex))
    if histograms:
        assert result.picture is not None
        cube = np.where(np.isfinite(result.image[last])[..., None], result.picture[last], np.nan)
        plot_spectra(histograms[0], pictures[0], cube, None, channel_axis(recording))
        histograms[0].set_ylabel("detector units")
    plot_readings(readings, recording, result.count)
    plot_convergence(convergence, result, "step of picture 1" if series else "step")
    add_captions(figure, recording, result)
    return figure


def _map_panels(recording: "Recording", result: "Reconstruction") -> list[_Panel]:
    assert result.map and result.signal is not None
    last = -1 if recording.repeats > 1 else ...
    name, values, signal = result.map, result.image[last], result.signal[last]

    def strength(axes: "Axes") -> None:
        draw_picture(axes, signal, unit="relative", pixel_size=recording.pixel_size)
        axes.set_title("Signal")

    signal = signal / (np.max(signal) or 1)
    panels: list[_Panel] = [
        partial(_show_map, recording, name, values, signal, result.unit),
        strength,
    ]
    if result.phasor is not None:
        panels.append(partial(_plot_phasors, result.phasor[last], values, signal))
    return panels


def _field_panels(recording: "Recording", result: "Reconstruction") -> list[_Panel]:
    last = -1 if recording.repeats > 1 else ...
    field = (result.image if result.picture is None else result.picture)[last]
    is_phase = result.map == "phase"
    phase = result.image[last] if is_phase else np.angle(field)
    signal = np.nan_to_num(np.abs(field)) if result.signal is None else result.signal[last]
    relative = "relative to the flat" if "flat" in result.options else "detector units"
    unit = relative if is_phase else result.unit
    panels: list[_Panel] = [
        partial(_show_map, recording, "amplitude", np.abs(field), signal, unit),
        partial(_show_map, recording, "phase", phase, signal, "rad"),
    ]
    return panels[::-1] if result.map == "amplitude" else panels  # The map is beside its errors.


def _show_map(
    recording: "Recording",
    name: str,
    values: np.ndarray,
    signal: np.ndarray,
    unit: str,
    axes: "Axes",
) -> None:
    draw_map(axes, name, values, signal, unit, recording.pixel_size)
    axes.set_title(map_title(name).capitalize())


def _show_errors(errors: np.ndarray, result: "Reconstruction", axes: "Axes") -> None:
    if result.map in (None, "amplitude"):
        show_error(axes, errors, "Standard error", result.unit, signed=False)
        return
    # A pixel on an edge may have either side's value, and its error would hide all the others.
    known = errors[np.isfinite(errors)]
    reach = float(2 * np.quantile(known, 0.8) if known.size else 0) or 1.0
    draw_map(axes, "error", errors, np.ones_like(errors), result.unit, limits=(0, reach))
    axes.set_title("Standard error")


def _plot_phasors(
    phasors: np.ndarray, lifetimes: np.ndarray, signal: np.ndarray, axes: "Axes"
) -> None:
    """A dot for each pixel, in its colour on the map. One exponential lies on the half circle."""
    turn = np.linspace(0, np.pi, 100)
    axes.plot((1 + np.cos(turn)) / 2, np.sin(turn) / 2, "k", linewidth=1)
    axes.set(title="Phasors", xlabel="g", ylabel="s", aspect="equal")
    axes.set(xlim=(-0.05, 1.05), ylim=(0, 0.8))
    known = np.flatnonzero(np.isfinite(lifetimes) & np.isfinite(phasors))
    if not len(known):
        return
    known = known[:: -(-len(known) // _MOST_PHASORS)]
    low, high = map_range("lifetime", lifetimes, signal)
    colours = map_colours("lifetime", ((lifetimes.flat[known] - low) / (high - low)).clip(0, 1))
    colours = np.column_stack([colours, 0.6 * signal.flat[known]])
    dots = phasors.flat[known]
    axes.scatter(dots.real, dots.imag, 6, colours, linewidths=0, rasterized=True)
