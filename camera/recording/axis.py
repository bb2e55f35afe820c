"""What a recording's channels lie along: wavelengths or times."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from hardware.units import fitting_unit

AxisName = Literal["wavelength", "time"]


class HasChannels(Protocol):
    """A recording, or what is reconstructed from one."""

    @property
    def wavelengths(self) -> Sequence[float] | None: ...

    @property
    def channel_times(self) -> Sequence[float] | None: ...


@dataclass(frozen=True, eq=False)
class ChannelAxis:
    name: AxisName
    values: np.ndarray
    """Of each channel, as saved: nanometres, or seconds."""

    @property
    def unit(self) -> str:
        """The unit to show, such as nm or ns."""
        return self._unit[0]

    @property
    def scale(self) -> float:
        """The size of `unit` in that of the `values`."""
        return self._unit[1]

    @property
    def shown(self) -> np.ndarray:
        """The values in `unit`."""
        return self.values / self.scale

    @property
    def label(self) -> str:
        """As in "Time (ns)"."""
        return f"{self.name.capitalize()} ({self.unit})"

    @property
    def span(self) -> str:
        """As in "from 400 to 700 nm"."""
        low, high = self.shown.min(), self.shown.max()
        return f"at {low:g} {self.unit}" if low == high else f"from {low:g} to {high:g} {self.unit}"

    def pick(self, channels: Sequence[int] | slice) -> "ChannelAxis":
        return ChannelAxis(self.name, self.values[channels])

    @property
    def _unit(self) -> tuple[str, float]:
        if self.name == "wavelength":
            return "nm", 1.0
        return fitting_unit(float(np.abs(self.values).max()), "s")


def make_axis(
    wavelengths: Sequence[float] | None, times: Sequence[float] | None
) -> ChannelAxis | None:
    """From whichever is given, in nanometres or seconds."""
    if times is not None:
        return ChannelAxis("time", np.array(times, float))
    return None if wavelengths is None else ChannelAxis("wavelength", np.array(wavelengths, float))


def channel_axis(recording: HasChannels) -> ChannelAxis | None:
    """None for one channel, colours, a complex field, or channels that are only numbered."""
    return make_axis(recording.wavelengths, recording.channel_times)
