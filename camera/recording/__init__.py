"""A run's raw readings, in memory and in the .spc file."""

from camera.recording.model import SCHEMES, Recording, load

__all__ = ["SCHEMES", "Recording", "load"]
