"""What is measured: values over the picture, with their simulated errors and their other axes."""

from dataclasses import dataclass

import numpy as np

from camera.analysis import Analysis
from camera.pipeline.outcome import Reconstruction


@dataclass(frozen=True)
class Axis:
    """What a measured value varies along: the pictures of a series, or the channels."""

    name: str
    unit: str | None
    values: tuple[float, ...]


@dataclass(frozen=True)
class Field:
    """A picture, or any map made from one."""

    values: np.ndarray
    """(*axes, height, width), and NaN where nothing is known."""
    errors: np.ndarray
    """(draws, *axes, height, width). The rms over draws of a linear function is its error."""
    is_phase: bool = False
    """The values go round: π is next to -π."""

    def part(self, plane: tuple[int, ...], inside: np.ndarray) -> "Field":
        """Some pixels of one picture and channel, in a row."""
        values = self.values[plane][inside].astype(float)
        if self.is_phase:  # About their mean, so that the turn from π to -π is no edge.
            turns = np.exp(1j * values)
            values = np.angle(turns * np.conj(np.nansum(turns)))
        return Field(values, self._draws(plane)[:, inside])

    def known(self, plane: tuple[int, ...]) -> np.ndarray:
        return np.isfinite(self.values[plane]) & np.isfinite(self._draws(plane)).all(axis=0)

    def _draws(self, plane: tuple[int, ...]) -> np.ndarray:
        return np.moveaxis(self.errors, 0, -3)[plane]


def axes_of(result: Reconstruction) -> list[Axis]:
    """The axes besides height and width, in order, of its picture or map."""
    recording, shape, axes = result.recording, result.image.shape, []
    assert recording
    if len(shape) - (recording.channels > 1 and not result.map) > 2:
        axes.append(Axis("picture", None, tuple(range(1, shape[0] + 1))))
    if result.map or recording.channels == 1:
        return axes
    if recording.wavelengths:
        axes.append(Axis("wavelength", "nm", tuple(recording.wavelengths)))
    elif recording.channel_times:
        axes.append(Axis("time", "s", recording.channel_times))
    else:
        axes.append(Axis("channel", None, tuple(range(1, recording.channels + 1))))
    return axes


def picture_field(analysed: Analysis) -> Field:
    return _field(analysed, analysed.result.image, analysed.errors)


def unshrunk_field(analysed: Analysis) -> Field:
    """With what the prior took put back. It is noisy, but a fit to it has little bias."""
    return _field(analysed, *analysed.unshrunk())


def _field(analysed: Analysis, image: np.ndarray, errors: np.ndarray) -> Field:
    unlit, recording = analysed.result.unlit, analysed.result.recording
    if recording and recording.channels > 1 and not analysed.result.map:
        image, errors = np.moveaxis(image, -1, -3), np.moveaxis(errors, -1, -3)
    image = image if unlit is None else np.where(unlit, np.nan, image)
    return Field(image, errors, analysed.result.map == "phase")


def rms(draws: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(np.square(draws, dtype=float), axis=0))
