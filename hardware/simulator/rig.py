"""A rig that exists only in software."""

import hashlib
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np

from hardware.rig import SIMULATED, Batch, Readings, Rig, RigError
from hardware.roles import Conditioner, Roles
from hardware.simulator.optics import PRESETS, Noise, beam_profile, detect, parse_noise, under_lamp
from hardware.simulator.scenes import (
    as_scene,
    check_size,
    drawn_name,
    fit_scene,
    load_series,
    natural_shape,
)
from hardware.simulator.timer import histograms
from hardware.units import Times, parse_times
from sample_images import drawn

_DEFAULT_SCENE = "camera"
_DEFAULT_COLOR_SCENE = "coffee"
_DRAWN_SHAPE = (64, 64)

_Beam = tuple[np.ndarray, np.ndarray, float]


class SimulatedRig(Rig):
    """Shows frames to a picture. The gain is 1: a perfect reading is the sum under the frame.

    `scene` is a picture file, a bundled sample's name, or an array or .npy file of (height, width)
    or (height, width, channels). An animation or a folder of pictures plays as a series, in a loop.
    `color` gives red, green and blue in place of grey. `noise` is "ideal", "lab", "noisy", one of
    those with changes, as in "lab,blur=1", or a `Noise`. The same `seed` gives the same readings,
    however a run is interrupted.

    `times` makes the channels an axis of time: seconds for each, or a range such as "0.1:12.7ns".
    With shot noise, a photon timer then gives whole counts. A complex scene is a field, and so is
    one in time that goes below zero. Each channel of a field is read by a balanced interferometer.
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
    _drawn: str | None
    _is_field: bool
    _is_timer: bool
    _series: list[np.ndarray]

    def __init__(
        self,
        scene: str | PathLike[str] | np.ndarray | None = None,
        noise: str | Noise = "ideal",
        seed: int = 0,
        color: bool = False,
        times: Times | None = None,
    ) -> None:
        self._noise = noise if isinstance(noise, Noise) else parse_noise(noise)
        if not (isinstance(seed, Real) and seed >= 0 and seed % 1 == 0):
            raise RigError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
        if scene is None:
            scene = _DEFAULT_COLOR_SCENE if color else _DEFAULT_SCENE
        self._seed = int(seed)
        self._color = bool(color)
        self._drawn = drawn_name(scene)
        if self._drawn:
            if color or times is not None:
                raise RigError(f"The scene {scene} has its own channels. Give no --color or times.")
            self._series = [self._draw(self._drawn, _DRAWN_SHAPE)]
            if self._drawn in drawn.TIMED:
                times = drawn.channel_times(self._series[0].shape[2])
        elif isinstance(scene, str | PathLike):
            self._series = load_series(scene, color)
        else:
            self._series = [as_scene(scene, color)]
        self.is_complex = np.iscomplexobj(self._series[0])
        self._on_show: tuple[tuple[int, ...], int] | None = None
        self._fitted: list[np.ndarray] = []
        self.pictures = len(self._series)
        self.channels = _as_cube(self._series[0]).shape[2]
        self.times = None if times is None else parse_times(times, self.channels)
        self._is_field = self.is_complex or bool(self.times and self._series[0].min() < 0)
        self._is_timer = bool(self.times) and not self._is_field
        self._check_noise()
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

    def _check_noise(self) -> None:
        """Refuse the settings that this kind of scene would pass over."""
        unfit: list[str] = []
        if self._drawn not in drawn.TIMED:
            unfit += ["response_time", "channels"]
        if not self._is_timer:
            unfit += ["frame_photons", "stray", "background"]
        if self._is_timer or self._is_field:
            unfit += ["reference", "complement"]
            unfit += ["coupling_time", "inverted"] if self._is_timer else ["dead_time"]
        if given := [name for name in unfit if getattr(self._noise, name)]:
            kind = "a scene in time" if self._is_timer else "a scene without times"
            raise RigError(
                f"The noise setting {given[0]} does not apply to this scene, which is "
                f"{'a field' if self._is_field else kind}. Leave it out."
            )
        if self.is_complex and self.times:
            raise RigError("A complex scene has no channels of time. Leave out times.")

    def _draw(self, name: str, shape: tuple[int, int]) -> np.ndarray:
        if name not in drawn.TIMED:
            return drawn.vortex(shape)
        channels = int(self._noise.channels or drawn.CHANNELS)
        return drawn.cube(name, shape, channels, self._noise.response_time or drawn.RESPONSE)

    def scene(self, shape: tuple[int, int], picture: int = 0) -> np.ndarray:
        """The float64 truth at (height, width), which a perfect reconstruction would equal.

        Channels add a last axis. `picture` counts from 0 within a series. It shows an uneven beam,
        and for a photon counter or timer it is in photons. A complex field has no last axis.
        """
        channels = self._sharp(shape, picture)
        if self.is_complex:
            return np.asarray(channels[0] + 1j * channels[1])
        return (self._photons(shape) or 1.0) * _joined(channels)

    def _photons(self, shape: tuple[int, int]) -> float | None:
        """From a white pixel in a frame, if the readings are counts."""
        if self._noise.frame_photons:
            return self._noise.frame_photons / (self._half_light(shape) or 1.0)
        return self._noise.photons if self._is_timer or self._noise.dead_time else None

    def _half_light(self, shape: tuple[int, int]) -> float:
        """The first picture's timed light, in all channels, with half of the mirrors on."""
        whole = sum(float(channel.sum()) for channel in self._channels(shape, 0))
        return whole / (1 + self._noise.background) / 2

    def settings(self) -> dict[str, Any]:
        preset = next((name for name, noise in PRESETS.items() if noise == self._noise), "custom")
        # The scene is known by its content, so that a run resumes after the file has moved.
        digest = hashlib.sha256()
        for picture in self._series:
            digest.update(np.array(picture.shape, "<i8").tobytes())
            digest.update(np.ascontiguousarray(picture, "<c16" if self.is_complex else "<f8").data)
        counter = {"dead_time": float(self._noise.dead_time), "gate": self._noise.gate}
        optional: dict[str, Any] = {"color": True} if self._color else {}
        optional |= {"counter": counter} if self._noise.dead_time else {}
        optional |= {"times": list(self.times)} if self.times else {}
        optional |= {"timer": True} if self._is_timer and self._noise.photons else {}
        return {
            "kind": SIMULATED,
            "noise": preset,
            "seed": self._seed,
            "scene": self._drawn or digest.hexdigest()[:16],
            "optics": self._noise.settings(),
        } | optional

    def measure(self, batch: Batch) -> Readings:
        pixels = batch.shape[0] * batch.shape[1]
        return self._conditioner.measure(batch, lamp=(1 + self._noise.ambient) * pixels)

    def _measure_raw(self, batch: Batch) -> Readings:
        if self._is_timer:
            return self._time_photons(batch)
        noise, pixels = self._noise, batch.shape[0] * batch.shape[1]
        parts_of_run = batch, batch.before(noise.memory)
        # For each detector: the light of these frames, of those before, and of the whole scene.
        beams: list[_Beam] = []
        for channel in range(self.channels):
            (now, whole), (before, whole_before) = (self._lit(b, channel) for b in parts_of_run)
            beams.append((now, before, float(np.mean(whole))))
        if self._is_field:
            beams = self._interfered(beams, batch)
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
        values = _joined([part.values for part in parts])
        return Readings(values[:, ::2] - values[:, 1::2] if self._is_field else values, clipped)

    def _interfered(self, beams: list[_Beam], batch: Batch) -> list[_Beam]:
        """The two outputs, (r + z) / 2 and (r - z) / 2, for each channel z of a field.

        The reference beam r is white, or as bright as it must be to keep both above zero.
        """
        scenes = self._channels(batch.shape, batch.picture)
        level = max(scenes[0].size, *(float(np.abs(scene).sum()) for scene in scenes))
        return [
            ((level + sign * now) / 2, (level + sign * before) / 2, sign * whole / 2)
            for now, before, whole in beams
            for sign in (1, -1)
        ]

    def _time_photons(self, batch: Batch) -> Readings:
        """A timer has no amplifier or ADC. Its stray light is spread evenly over the channels."""
        assert self.times
        noise, first_frame = self._noise, batch.shown * (2 if batch.paired else 1)
        lit = (self._lit(batch, channel) for channel in range(self.channels))
        light = np.array([now + noise.leakage * whole for now, whole in lit])
        stray = noise.ambient * batch.shape[0] * batch.shape[1]
        stray += noise.stray and noise.stray * self._half_light(batch.shape)
        light = under_lamp(light, noise, first_frame, self._seed).T + stray / self.channels
        if (photons := self._photons(batch.shape)) is None:
            return Readings(light, np.zeros(len(light), bool))
        return histograms(
            photons * np.maximum(light, 0),
            first_frame=first_frame,
            seed=self._seed,
            period=(self.times[-1] - self.times[0]) * self.channels / (self.channels - 1),
            gate=noise.gate,
            dead_time=noise.dead_time,
        )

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
    def frame_rate(self) -> float:
        """Of the simulated modulator. `measure` does not wait for it."""
        return self._noise.frame_rate

    @property
    def moves_meanwhile(self) -> bool:
        return bool(self._noise.dwell)

    def _sharp(self, shape: tuple[int, int], picture: int) -> list[np.ndarray]:
        check_size((*shape, self.channels))
        scene = self._series[picture % self.pictures]
        cube = _as_cube(self._draw(self._drawn, shape) if self._drawn else scene)
        if self._noise.background:
            cube = cube + self._noise.background * cube.mean(axis=2, keepdims=True)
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


def _as_cube(scene: np.ndarray) -> np.ndarray:
    """Real (height, width, channels). A complex field's two parts are its channels."""
    return np.dstack([scene.real, scene.imag]) if np.iscomplexobj(scene) else np.atleast_3d(scene)


def _joined(channels: list[np.ndarray]) -> np.ndarray:
    """A copy with the channels along a last axis, which a single channel goes without."""
    return np.stack(channels, axis=-1) if len(channels) > 1 else channels[0].copy()


def _light(batch: Batch, scene: np.ndarray) -> np.ndarray:
    """The sum of the scene under each frame: ⟨(1 ± m) / 2, x⟩ = (Σx ± ⟨m, x⟩) / 2."""
    products = batch.inner_products(scene)
    if batch.paired:
        products = np.column_stack([products, -products]).ravel()
    return (scene.sum() + products) / 2
