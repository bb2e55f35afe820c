"""What acquisition asks of every rig, simulated or real."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np


class RigError(Exception):
    """A rig cannot do what was asked. The message names the cause and the remedy."""


class RigWarning(UserWarning):
    """The run goes on, but the user should know this. The message is fit to show as it is."""


class Batch(Protocol):
    """Consecutive masks of a run. It builds only the form that a rig asks for.

    A mask m is shown as the frame (1 + m) / 2. If `paired`, the complement (1 - m) / 2 follows it.
    """

    @property
    def start(self) -> int:
        """The number, from 0, of the first mask within its run."""

    @property
    def picture(self) -> int:
        """The number, from 0, of the picture within its series."""

    @property
    def shown(self) -> int:
        """The number of masks before this batch, in this picture and all earlier ones."""

    @property
    def count(self) -> int:
        """The number of masks."""

    @property
    def shape(self) -> tuple[int, int]:
        """(height, width) of a mask."""

    @property
    def paired(self) -> bool:
        """Whether each mask is followed by its complement."""

    @property
    def binary(self) -> bool:
        """Whether the masks are ±1. If not they are grey, and have no `packed` form."""

    def grey(self, first: int = 0, stop: int | None = None) -> np.ndarray:
        """float32 (count, height, width): the masks, of any kind, from -1 to 1.

        A whole batch may not fit in memory, so `first` and `stop` take a slice of it.
        """

    def packed(self) -> np.ndarray:
        """uint8 (count, ceil(pixels / 8)): pixels by rows, top bit first, 1 for +1, padding 0.

        Grey masks have no such form, and raise an error that says so.
        """

    def inner_products(self, scene: np.ndarray) -> np.ndarray:
        """float64 (count,): the sum of mask times scene, for a scene of `shape`.

        Pass the same unchanged arrays for each batch of a run, so that one transform serves all.
        """

    def before(self, count: int) -> "Batch":
        """The `count` masks just before this batch, or fewer near the start of the run."""


@dataclass(frozen=True)
class Readings:
    """One entry for each frame of a batch, in the order shown."""

    values: np.ndarray
    """float64 (frames,) or (frames, channels), in detector units."""
    clipped: np.ndarray
    """bool (frames,): the detector, or one of its channels, was at an end of its range."""


class Rig(ABC):
    """A modulator and a detector. Use it in a `with` block, so that it is always closed."""

    batch_size: int = 256
    """The most masks to ask for at once. Each batch is stored before the next begins."""

    default_shape: tuple[int, int] | None = None
    """(height, width) to use when the user names no size, if the rig has a natural one."""

    channels: int = 1
    """The number of values in a reading."""

    wavelengths: tuple[float, ...] | None = None
    """Of each channel, in nanometres. Three channels without them are red, green and blue."""

    times: tuple[float, ...] | None = None
    """Of each channel's centre, in seconds, if the channels are a histogram or a waveform."""

    is_complex: bool = False
    """Whether its two channels are the real and imaginary parts of a field."""

    delay: float | None = None
    """Seconds that the rig waits for a display to show each frame, once they are known."""

    retakes: int = 0
    """How many times readings were taken again because the devices lost step."""

    has_both_arms: bool = False
    """Whether one frame gives a whole pair of readings, from a detector on each arm of a DMD."""

    shows_grey: bool = False
    """Whether it takes batches that are not `binary`. If not, it is never given one."""

    has_window: bool = False
    """Whether it shows frames in a window, which only the thread that opened it may use."""

    keys: frozenset[str] = frozenset()
    """The keys of a rig file that these devices take, so that advice names no others."""

    def timing(self) -> tuple[int, int] | None:
        """Microseconds of settling and of averaging, if `set_average` can change the latter."""
        return None

    def set_average(self, microseconds: int) -> None:
        raise RigError("This rig's averaging time cannot be changed.")

    def best_integration(self) -> int | None:
        """The `integration_us` that suits the last frame, if it has that key and one does."""
        return None

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """JSON values that shape the readings. A run resumes only if they are the same.

        A photon counter's has "counter": {"dead_time": seconds, "gate": seconds}.
        """

    @abstractmethod
    def measure(self, batch: Batch) -> Readings:
        """Show the batch, and return exactly one reading for each frame or raise `RigError`."""

    def close(self) -> None:  # noqa: B027 - a rig without devices has nothing to release
        """Leave the devices stopped and dark. Safe to call twice."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


SIMULATED = "sim"
"""The `kind` in the simulator's settings. Recordings hold it, so it never changes."""


def stated_white(settings: dict[str, Any]) -> float | None:
    """What a white pixel adds to a reading. Only the simulator's gain is known.

    It is 1, except for a photon counter, which reads counts. So does a photon timer, whose white
    is the sum of its channels, and depends on the scene if `frame_photons` sets the light.
    """
    if settings.get("kind") != SIMULATED or "frame_photons" in settings.get("optics", ()):
        return None
    is_counted = stated_counter(settings) or settings.get("timer")
    return float(settings["optics"]["photons"]) if is_counted else 1.0


def stated_counter(settings: dict[str, Any]) -> dict[str, Any]:
    """A photon counter's `dead_time` and `gate`, in seconds, as far as they are known."""
    counter = settings.get("counter")
    stated = counter if isinstance(counter, dict) else {}
    return {key: stated[key] for key in ("dead_time", "gate") if key in stated}


def states_both_arms(settings: dict[str, Any]) -> bool:
    """Whether each pair of readings came from one frame."""
    parts = (settings.get(part) for part in ("detector", "optics"))
    return any(isinstance(part, dict) and bool(part.get("complement")) for part in parts)
