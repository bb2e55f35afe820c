"""Rigs: whatever shows frames to a scene and returns readings."""

from hardware.rig import Rig, RigError
from hardware.rigs import open_rig
from hardware.simulator import SimulatedRig
from hardware.simulator.optics import Noise

__all__ = ["Noise", "Rig", "RigError", "SimulatedRig", "open_rig"]
