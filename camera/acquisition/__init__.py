"""Runs masks on a rig, and watches over the run."""

from camera.acquisition.run import Run, acquire

__all__ = ["Run", "acquire"]
