"""From the frame on show to the ADC's code, through the simulator's optics."""

import random
from collections import deque

import numpy as np

from hardware.emulator.core import ADC_BITS
from hardware.emulator.parts import Amplifier, Parts
from hardware.simulator.optics import Noise, detect
from hardware.simulator.scenes import fit_scene

_TOP = 2**ADC_BITS - 1
_HEADROOM = 1.25  # times a white scene's light, where the noise sets no full scale
_BIAS = 256  # codes; as in a real amplifier, it keeps darkness off the bottom of the range


class Photodiode:
    """`Noise` is defined for a frame, so the samples of one reading share one draw of it."""

    def __init__(
        self, scene: np.ndarray, noise: Noise, seed: int, channel: int, parts: Parts | None
    ) -> None:
        self._parts = parts = parts or Parts(dark=_BIAS / _TOP)
        self.amplifier = Amplifier(parts.time_constant)
        self._random = random.Random(f"{seed} {channel}")
        self._range = (noise.full_scale or _HEADROOM) * scene.size
        self._scene, self._noise, self._seed, self._channel = scene, noise, seed, channel
        self._fitted = scene
        self._earlier: deque[float] = deque(maxlen=noise.memory)
        self._frames = 0
        self._sampled = -1.0, -1
        self._value = 0.0

    def light_under(self, frame: np.ndarray | None) -> float:
        """The light of the scene under a frame of any size, which is stretched over it."""
        if frame is None:
            return 0.0
        if self._fitted.shape != frame.shape:
            self._fitted = fit_scene(self._scene, frame.shape) * (self._scene.size / frame.size)
        return float(np.vdot(frame, self._fitted))

    def sample(self, light: float, reading: int, ripple: float = 0.0) -> int:
        """The code within the reading of that number. `ripple` adds to the frame's mean light."""
        if (light, reading) != self._sampled:
            self._value = self._read(light)
        self._sampled = light, reading
        parts = self._parts
        share = parts.dark + parts.gain * (1 - parts.dark) * (self._value + ripple) / self._range
        if parts.sample_noise:
            share += self._random.gauss(0, parts.sample_noise)
        return round(_TOP * max(0.0, min(share, parts.ceiling, 1.0)))

    def _read(self, light: float) -> float:
        (value,) = detect(
            np.array([light]),
            self._noise,
            earlier=np.array(self._earlier),
            first_frame=self._frames,
            scene_light=float(self._scene.sum()),
            pixels=self._scene.size,
            seed=self._seed,
            channel=self._channel,
        ).values
        self._frames += 1
        self._earlier.append(light)
        return float(value)
