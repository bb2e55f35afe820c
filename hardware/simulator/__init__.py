"""A rig that exists only in software: its scenes, optics and noise."""

from hardware.simulator.rig import SimulatedRig

__all__ = ["SimulatedRig"]
