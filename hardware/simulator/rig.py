"""A rig that exists only in software."""

import hashlib
from numbers import Integral
from os import PathLike
from typing import Any

import numpy as np

from hardware.rig import SIMULATED, Batch, Readings, Rig, RigError
from hardware.roles import Conditioner, Roles
from hardware.simulator.optics import PRESETS, Noise, beam_profile, detect, parse_noise
from hardware.simulator.scenes import as_scene, check_size, fit_scene, load_series, natural_shape

_DEFAULT_SCENE = "camera"
_DEFAULT_COLOR_SCENE = "coffee"


class SimulatedRig(Rig):
    """Shows frames to a picture. The gain is 1: a perfect reading is the sum under the frame.

    `scene` is a picture file, a bundled sample's name, or an array or .npy file of (height, width)
    or (height, width, channels). An animation or a folder of pictures plays as a series, in a loop.
    `color` gives red, green and blue in place of grey. `noise` is "ideal", "lab", "noisy", one of
    those with changes, as in "lab,blur=1", or a `Noise`. The same `seed` gives the same readings,
    however a run is interrupted.
    """

    batch_size = 4096
    shows_grey = True
    default_shape: tuple[int, int]
    pictures: int
    """The number of pictures in the scene: 1 if it is still."""
    _noise: Noise
    _seed: int
    _conditioner: Conditioner
    _color: bool
    _series: list[np.ndarray]

    def __init__(
        self,
        scene: str | PathLike[str] | np.ndarray | None = None,
        noise: str | Noise = "ideal",
        seed: int = 0,
        color: bool = False,
    ) -> None:
        self._noise = noise if isinstance(noise, Noise) else parse_noise(noise)
        if not isinstance(seed, Integral) or seed < 0:
            raise RigError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
        if scene is None:
            scene = _DEFAULT_COLOR_SCENE if color else _DEFAULT_SCENE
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
        self.has_both_arms = bool(self._noise.complement)
        raw = self.channels + self.has_both_arms + bool(self._noise.reference)
        roles = Roles(
            complement=self.channels + 1 if self.has_both_arms else None,
            reference=raw if self._noise.reference else None,
        )
        if self.has_both_arms and self.channels > 1:
            raise RigError("The second arm goes with one grey detector. Leave out --color.")
        self._conditioner = Conditioner(roles, raw, self._measure_raw)

    def scene(self, shape: tuple[int, int], picture: int = 0) -> np.ndarray:
        """The float64 truth at (height, width), which a perfect reconstruction would equal.

        Channels add a last axis. `picture` counts from 0 within a series. It shows an uneven beam,
        and for a photon counter it is in photons.
        """
        white = (self._noise.dead_time and self._noise.photons) or 1.0
        return white * _joined(self._sharp(shape, picture))

    def settings(self) -> dict[str, Any]:
        preset = next((name for name, noise in PRESETS.items() if noise == self._noise), "custom")
        # The scene is known by its content, so that a run resumes after the file has moved.
        digest = hashlib.sha256()
        for picture in self._series:
            digest.update(np.array(picture.shape, "<i8").tobytes())
            digest.update(np.ascontiguousarray(picture, "<f8").data)
        counter = {"dead_time": float(self._noise.dead_time), "gate": self._noise.gate}
        optional: dict[str, Any] = {"color": True} if self._color else {}
        optional |= {"counter": counter} if self._noise.dead_time else {}
        return {
            "kind": SIMULATED,
            "noise": preset,
            "seed": self._seed,
            "scene": digest.hexdigest()[:16],
            "optics": self._noise.settings(),
        } | optional

    def measure(self, batch: Batch) -> Readings:
        pixels = batch.shape[0] * batch.shape[1]
        return self._conditioner.measure(batch, lamp=(1 + self._noise.ambient) * pixels)

    def _measure_raw(self, batch: Batch) -> Readings:
        noise, pixels = self._noise, batch.shape[0] * batch.shape[1]
        parts_of_run = batch, batch.before(noise.memory)
        # For each detector: the light of these frames, of those before, and of the whole scene.
        beams = []
        for channel in range(self.channels):
            (now, whole), (before, whole_before) = (self._lit(b, channel) for b in parts_of_run)
            beams.append((now, before, float(np.mean(whole))))
        if gain := noise.complement:
            other = gain * (whole - now), gain * (whole_before - before)
            beams.append((*other, gain * float(np.mean(whole))))
        if noise.reference:
            beams.append((np.full(len(now), pixels), np.full(len(before), pixels), 0.0))
        parts = [
            detect(
                now,
                noise,
                earlier=before,
                first_frame=batch.shown * (2 if batch.paired else 1),
                scene_light=whole,
                pixels=pixels,
                seed=self._seed,
                channel=channel,
            )
            for channel, (now, before, whole) in enumerate(beams)
        ]
        clipped = np.logical_or.reduce([part.clipped for part in parts])
        return Readings(_joined([part.values for part in parts]), clipped)

    def _lit(self, batch: Batch, channel: int) -> tuple[np.ndarray, np.ndarray | float]:
        """The scene's sum under each frame, and its whole sum at that time."""
        if not (self._noise.dwell and self.pictures > 1):
            scene = self._channels(batch.shape, batch.picture)[channel]
            return _light(batch, scene), float(scene.sum())
        times = (
            np.repeat(batch.shown + np.arange(batch.count), 1 + batch.paired) / self._noise.dwell
        )
        light, whole = np.zeros((2, len(times)))
        for picture in np.unique([np.floor(times), np.ceil(times)]).astype(int).tolist():
            scene = self._channels(batch.shape, picture)[channel]
            share = np.maximum(0, 1 - np.abs(times - picture))
            light += share * _light(batch, scene)
            whole += share * scene.sum()
        return light, whole

    def scene_during(self, shape: tuple[int, int], picture: int, masks: int) -> np.ndarray:
        """The truth in the middle of a picture of so many `masks`, if the scene moves meanwhile."""
        if not self._noise.dwell:
            return self.scene(shape, picture)
        before, share = divmod((picture + 0.5) * masks / self._noise.dwell, 1)
        first, second = (self.scene(shape, int(before) + step) for step in (0, 1))
        return first + share * (second - first)

    @property
    def moves_meanwhile(self) -> bool:
        return bool(self._noise.dwell)

    def _sharp(self, shape: tuple[int, int], picture: int) -> list[np.ndarray]:
        check_size((*shape, self.channels))
        cube = np.atleast_3d(self._series[picture % self.pictures])
        beam = 1.0 if self._noise.beam is None else beam_profile(shape, self._noise.beam)
        return [beam * fit_scene(cube[..., k], shape) for k in range(self.channels)]

    def _channels(self, shape: tuple[int, int], picture: int) -> list[np.ndarray]:
        """The same arrays for every batch of a picture, as `Batch.inner_products` asks."""
        picture %= self.pictures
        if self._on_show != (tuple(shape), picture):
            self._fitted = self._sharp(shape, picture)
            if self._noise.blur:
                from scipy.ndimage import gaussian_filter

                blur = min(self._noise.blur, max(shape))
                self._fitted = [gaussian_filter(scene, blur) for scene in self._fitted]
            self._on_show = tuple(shape), picture
        return self._fitted


def _joined(channels: list[np.ndarray]) -> np.ndarray:
    """A copy with the channels along a last axis, which a single channel goes without."""
    return np.stack(channels, axis=-1) if len(channels) > 1 else channels[0].copy()


def _light(batch: Batch, scene: np.ndarray) -> np.ndarray:
    """The sum of the scene under each frame: ⟨(1 ± m) / 2, x⟩ = (Σx ± ⟨m, x⟩) / 2."""
    products = batch.inner_products(scene)
    if batch.paired:
        products = np.column_stack([products, -products]).ravel()
    return (scene.sum() + products) / 2
