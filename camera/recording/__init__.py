"""A run's raw readings, in memory, in the .spc file, and exported for other software."""

from camera.recording.model import SCHEMES, Recording, load

__all__ = ["SCHEMES", "Recording", "load"]
