"""Rigs: whatever shows frames to a scene and returns readings."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hardware.devices import Detector, Modulator
from hardware.rig import Batch, Readings, Rig, RigError

if TYPE_CHECKING:
    from hardware.rigs import open_rig
    from hardware.simulator import SimulatedRig
    from hardware.simulator.optics import Noise

__all__ = [
    "Batch",
    "Detector",
    "Modulator",
    "Noise",
    "Readings",
    "Rig",
    "RigError",
    "SimulatedRig",
    "open_rig",
]


def __getattr__(name: str) -> Any:
    """The simulator loads on first use, so that reading a recording does not wait for it."""
    if name not in __all__:
        raise AttributeError(f"module 'hardware' has no attribute {name!r}")
    return getattr(import_module("hardware.rigs"), name)


def __dir__() -> list[str]:
    return __all__
