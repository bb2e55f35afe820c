"""Rigs: whatever shows frames to a scene and returns readings."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hardware.devices import Detector, Modulator
    from hardware.rig import Batch, Readings, Rig, RigError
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
_HOMES = "rig", "devices", "rigs"  # of those names, from the quickest to load


def __getattr__(name: str) -> Any:
    """Each loads on first use: `spc --help` needs no NumPy, and a recording no simulator."""
    if name in _HOMES:
        return import_module(f"hardware.{name}")
    if name in __all__:
        for module in _HOMES:
            if found := getattr(import_module(f"hardware.{module}"), name, None):
                return found
    raise AttributeError(f"module 'hardware' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
