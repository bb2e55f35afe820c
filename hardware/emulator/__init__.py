"""The emulated bench: the real firmware core, compiled for this computer, in simulated light."""

from hardware.emulator.bench import EmulatedBench
from hardware.emulator.dmd import EmulatedDmd
from hardware.emulator.faults import Faults
from hardware.emulator.parts import PARTS, Parts
from hardware.emulator.server import PtyServer

__all__ = ["PARTS", "EmulatedBench", "EmulatedDmd", "Faults", "Parts", "PtyServer"]
