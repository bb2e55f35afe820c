"""A rig that exists only in software."""

import hashlib
from dataclasses import asdict
from numbers import Integral
from os import PathLike
from typing import Any

import numpy as np

from hardware.rig import SIMULATED, Batch, Readings, Rig, RigError
from hardware.simulator.optics import PRESETS, Noise, detect
from hardware.simulator.scenes import as_scene, check_size, fit_scene, load_series, natural_shape

_DEFAULT_SCENE = "camera"
_DEFAULT_COLOR_SCENE = "coffee"


class SimulatedRig(Rig):
    """Shows frames to a picture. The gain is 1: a perfect reading is the sum under the frame.

    `scene` is a picture file, a bundled sample's name, or an array or .npy file of (height, width)
    or (height, width, channels). An animation or a folder of pictures plays as a series, in a loop.
    `color` gives red, green and blue in place of grey. `noise` is "ideal", "lab", "noisy" or a
    `Noise`. The same `seed` gives the same readings, however a run is interrupted.
    """

    batch_size = 4096
    default_shape: tuple[int, int]
    pictures: int
    """The number of pictures in the scene: 1 if it is still."""
    _noise: Noise
    _seed: int
    _color: bool
    _series: list[np.ndarray]

    def __init__(
        self,
        scene: str | PathLike[str] | np.ndarray | None = None,
        noise: str | Noise = "ideal",
        seed: int = 0,
        color: bool = False,
    ) -> None:
        if not isinstance(noise, Noise) and noise not in list(PRESETS):
            raise RigError(f"Unknown noise {noise!r}. Choose from: {', '.join(PRESETS)}.")
        if not isinstance(seed, Integral) or seed < 0:
            raise RigError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
        if scene is None:
            scene = _DEFAULT_COLOR_SCENE if color else _DEFAULT_SCENE
        self._noise = noise if isinstance(noise, Noise) else PRESETS[noise]
        self._seed = int(seed)
        self._color = bool(color)
        self._series = (
            load_series(scene, color)
            if isinstance(scene, str | PathLike)
            else [as_scene(scene, color)]
        )
        self._on_show: tuple[tuple[int, ...], int] | None = None
        self._fitted: list[np.ndarray] = []
        self.pictures = len(self._series)
        self.channels = np.atleast_3d(self._series[0]).shape[2]
        self.default_shape = natural_shape(self._series[0])

    def scene(self, shape: tuple[int, int], picture: int = 0) -> np.ndarray:
        """The float64 truth at (height, width), which a perfect reconstruction would equal.

        Channels add a last axis. `picture` counts from 0 within a series.
        """
        return _joined(self._channels(shape, picture))

    def settings(self) -> dict[str, Any]:
        preset = next((name for name, noise in PRESETS.items() if noise == self._noise), "custom")
        optics = asdict(self._noise)
        # The scene is known by its content, so that a run resumes after the file has moved.
        digest = hashlib.sha256()
        for picture in self._series:
            digest.update(np.array(picture.shape, "<i8").tobytes())
            digest.update(np.ascontiguousarray(picture, "<f8").data)
        return {
            "kind": SIMULATED,
            "noise": preset,
            "seed": self._seed,
            "scene": digest.hexdigest()[:16],
            "optics": {name: float(value) for name, value in optics.items() if value is not None},
        } | ({"color": True} if self._color else {})

    def measure(self, batch: Batch) -> Readings:
        scenes = self._channels(batch.shape, batch.picture)
        parts = [self._detect(batch, scene, channel) for channel, scene in enumerate(scenes)]
        clipped = np.logical_or.reduce([part.clipped for part in parts])
        return Readings(_joined([part.values for part in parts]), clipped)

    def _detect(self, batch: Batch, scene: np.ndarray, channel: int) -> Readings:
        scene_light = float(scene.sum())
        return detect(
            _light(batch, scene, scene_light),
            self._noise,
            earlier=_light(batch.before(self._noise.memory), scene, scene_light),
            first_frame=batch.shown * (2 if batch.paired else 1),
            scene_light=scene_light,
            pixels=scene.size,
            seed=self._seed,
            channel=channel,
        )

    def _channels(self, shape: tuple[int, int], picture: int) -> list[np.ndarray]:
        """The same arrays for every batch of a picture, as `Batch.inner_products` asks."""
        picture %= self.pictures
        if self._on_show != (tuple(shape), picture):
            check_size((*shape, self.channels))
            cube = np.atleast_3d(self._series[picture])
            self._fitted = [fit_scene(cube[..., k], shape) for k in range(self.channels)]
            self._on_show = tuple(shape), picture
        return self._fitted


def _joined(channels: list[np.ndarray]) -> np.ndarray:
    """A copy with the channels along a last axis, which a single channel goes without."""
    return np.stack(channels, axis=-1) if len(channels) > 1 else channels[0].copy()


def _light(batch: Batch, scene: np.ndarray, scene_light: float) -> np.ndarray:
    """The sum of the scene under each frame: ⟨(1 ± m) / 2, x⟩ = (Σx ± ⟨m, x⟩) / 2."""
    products = batch.inner_products(scene)
    if batch.paired:
        products = np.column_stack([products, -products]).ravel()
    return (scene_light + products) / 2
