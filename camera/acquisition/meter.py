"""The light on the detector from moment to moment, for aligning the optics."""

import time
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from camera.acquisition.session import take_readings
from hardware.rig import Rig
from hardware.support.cycles import Held

_SHORTEST_PERIOD = 0.05  # seconds


class Signal(NamedTuple):
    level: float
    """The mean reading, in detector units."""
    clipped: float
    """The share of the readings that are clipped."""

    @classmethod
    def of(cls, readings: np.ndarray, clipped: np.ndarray) -> "Signal":
        known = readings[np.isfinite(readings)]
        return cls(float(known.mean()) if known.size else float("nan"), float(clipped.mean()))

    @property
    def level_text(self) -> str:
        if not np.isfinite(self.level):
            return "unknown"
        return f"{self.level:,.0f}" if abs(self.level) >= 1000 else f"{self.level:.4g}"


def meter(rig: Rig, frame: np.ndarray) -> Iterator[Signal]:
    """Hold a boolean frame of (height, width), and read up to 20 times a second, without end."""
    flat, (height, width) = frame.reshape(1, -1), frame.shape
    for number in count():
        due = time.monotonic() + _SHORTEST_PERIOD
        readings = take_readings(rig, Held(flat, (height, width), number, 1))
        yield Signal.of(readings.values, readings.clipped)
        time.sleep(max(0, due - time.monotonic()))
