"""A result for a screen that one can point at: its colours, its values, and their colour bar."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from camera.errors import CameraError
from camera.output.display import display_range, fit_view
from camera.output.map_display import (
    field_picture,
    map_colours,
    map_picture,
    map_range,
    map_title,
    shown_unit,
    total_over_time,
)
from camera.output.pictures import default_balance
from camera.recording import Recording
from camera.recording.axis import channel_axis

if TYPE_CHECKING:
    from camera.pipeline.outcome import Reconstruction

_BAR_STEPS = 33
_RGB = ("red", "green", "blue")


@dataclass(frozen=True)
class Bar:
    title: str
    unit: str
    low: float
    high: float
    colours: np.ndarray
    """uint8 (steps, 3), from low to high."""


@dataclass(frozen=True)
class Layer:
    shown: np.ndarray
    """uint8 (pictures, height, width, 3)"""
    values: np.ndarray
    """(pictures, height, width, quantities), in the units of the `quantities`."""
    quantities: list[tuple[str, str]]
    """The name and the unit of each."""
    bar: Bar | None
    """None for a picture in colour, which has no one scale."""


def channel_names(recording: Recording) -> list[str]:
    if axis := channel_axis(recording):
        return [f"{place:.5g} {axis.unit}" for place in axis.shown]
    numbered = [f"channel {number + 1}" for number in range(recording.channels)]
    return list(_RGB) if recording.channels == 3 else numbered


def as_stack(image: np.ndarray, recording: Recording) -> np.ndarray:
    """(pictures, height, width, channels)"""
    pictures = len(image) if recording.repeats > 1 else 1
    return image.reshape(pictures, *recording.patterns.shape, -1)


def layer_of(result: "Reconstruction", channel: int | None = None) -> Layer:
    """Its error map if it has one, else its image: one `channel` from 0, or all of them."""
    recording, is_error = result.recording, result.error_map is not None
    assert recording
    stack = as_stack(result.image if result.error_map is None else result.error_map, recording)
    title = map_title(result.map) if result.map else "value"
    if stack.shape[-1] > 1:
        if channel is None and is_error:  # Errors do not add up as light does.
            light = np.nansum(np.abs(as_stack(result.image, recording)), axis=(0, 1, 2))
            channel = int(light.argmax())
        if channel is None:
            return _all_channels(stack, recording, result.unit)
        if not 0 <= channel < stack.shape[-1]:
            raise CameraError(f"There are only {stack.shape[-1]:,} channels. Choose one of them.")
        stack, title = stack[..., [channel]], channel_names(recording)[channel]
    values = stack[..., 0]
    if np.iscomplexobj(values):
        quantities = [("amplitude", result.unit), ("phase", "rad")]
        parts = np.stack([np.abs(values), np.angle(values)], axis=-1)
        return Layer(
            field_picture(values), parts, quantities, _map_bar("phase", "rad", -np.pi, np.pi)
        )
    unit, size = shown_unit(result.unit, result.image)
    if is_error:
        return _in_grey(values / size, f"standard error of {title}", unit)
    if result.map is None or result.map == "amplitude" or result.signal is None:
        return _in_grey(values, title, unit)
    signal = result.signal.reshape(values.shape)
    low, high = map_range(result.map, values, signal)
    shown = map_picture(result.map, values, signal, (low, high))
    bar = _map_bar(result.map, unit, low / size, high / size)
    return Layer(shown, stack / size, [(title, unit)], bar)


def _all_channels(stack: np.ndarray, recording: Recording, unit: str) -> Layer:
    if recording.channel_times:
        return _in_grey(total_over_time(stack), "total over time", unit)
    view = fit_view(stack, recording.wavelengths, default_balance(recording))
    shown = np.array([view(picture) for picture in stack])
    if stack.shape[-1] <= len(_RGB):
        return Layer(shown, stack, [(name, unit) for name in channel_names(recording)], None)
    means = np.ma.masked_invalid(stack).mean(axis=-1, keepdims=True).filled(np.nan)
    return Layer(shown, means, [("mean of the channels", unit)], None)


def _in_grey(values: np.ndarray, title: str, unit: str) -> Layer:
    view = fit_view(values, None, "none")
    shown = np.array([np.atleast_3d(view(picture)) * np.ones(3, np.uint8) for picture in values])
    bar = Bar(title, unit, *display_range(values), np.array([[0] * 3, [255] * 3], np.uint8))
    return Layer(shown, values[..., None], [(title, unit)], bar)


def _map_bar(name: str, unit: str, low: float, high: float) -> Bar:
    colours = np.rint(255 * map_colours(name, np.linspace(0, 1, _BAR_STEPS))).astype(np.uint8)
    return Bar(map_title(name), unit, low, high, colours)
