"""The simplest devices, for testing what puts them together."""

import time

import numpy as np

from hardware.devices import Detector, Modulator, SequenceModulator
from hardware.rig import Readings


class Lamp(Modulator):
    """Its light is the sum of the scene under the frame, from `lag` seconds after it is shown."""

    def __init__(self, scene, lag=0.0, delay=0.0):
        self.scene, self.lag, self.delay = scene, lag, delay
        self.shown, self.closed = [(-np.inf, np.zeros(np.shape(scene)[2:]))], False

    def light(self):
        now = time.perf_counter()
        return next(light for when, light in reversed(self.shown) if when + self.lag <= now)

    def show(self, frame):
        self.shown.append((time.perf_counter(), self.scene[frame].sum(axis=0)))

    def settings(self):
        return {"type": "lamp"}

    def close(self):
        self.closed = True


class Eye(Detector):
    def __init__(self, light, channels=1):
        self.light, self.channels, self.closed = light, channels, False

    def read(self):
        return Readings(np.array([self.light()]), np.array([False]))

    def settings(self):
        return {"type": "eye"}

    def close(self):
        self.closed = True


class Player(Lamp, SequenceModulator):
    """A DMD that hands the light of its frames to `on_start`."""

    capacity = 4096

    def __init__(self, scene, on_start, period, exposure):
        super().__init__(scene)
        self.on_start, self.period, self.exposure = on_start, period, exposure

    def load(self, frames, *, triggered):
        self._lights = frames.reshape(len(frames), -1) @ self.scene.ravel()

    def start(self):
        self.on_start(self._lights)

    def stop(self):
        pass
