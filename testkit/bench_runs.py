"""Runs with no fault, drawn at random: any scene, masks, noise, channels and kind."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import affine_transform, gaussian_filter

import camera
from camera.base.quality import psnr
from hardware import SimulatedRig
from testkit.clips import Clip
from testkit.targets import targets

CAP = 40  # dB
_FINE = 2  # samples across a pixel
_BLAMES = {"motion", "fading", "light_failed", "saturated", "mismatch"}


@dataclass(frozen=True)
class Score:
    label: str
    true: float
    estimate: float
    plain: float
    """The PSNR of the plain inverse."""
    is_bound: bool
    blame: str | None

    @property
    def overestimates(self) -> bool:
        return not self.is_bound and self.estimate > self.true + 3

    @property
    def is_below_plain(self) -> bool:
        return self.true < self.plain - 1


def on_a_bench(rng: np.random.Generator, side: int, pictures: int) -> tuple[str, np.ndarray]:
    """A scene off the grid, turned, slightly soft and under an uneven beam. It may move."""
    fine = side * _FINE
    scenes = targets(fine, int(rng.integers(100)))
    scenes |= {
        name: SimulatedRig(name).scene((fine, fine)) for name in ("camera", "coffee", "chelsea")
    }
    name = str(rng.choice([*scenes, *["camera", "coffee", "chelsea"] * 2]))
    turn, place = rng.normal(0, 0.1), rng.uniform(-2, 2, 2)
    softness, speed = rng.uniform(0.1, 0.8) * _FINE, rng.uniform(-0.6, 0.6, 2)
    rotation = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    middle = np.full(2, fine / 2)
    y, x = np.indices((side, side)) / side - rng.uniform(0.35, 0.65, (2, 1, 1))
    beam = np.exp(-rng.uniform(0, 2) * (x**2 + y**2))
    clip = []
    for at in range(pictures):
        offset = middle - rotation @ middle + place + at * speed
        moved = affine_transform(scenes[name], rotation, offset, order=1, mode="nearest")
        soft = gaussian_filter(moved, softness).reshape(side, _FINE, side, _FINE)
        clip.append(beam * soft.mean(axis=(1, 3)))
    return name, np.array(clip)


def in_channels(rng: np.random.Generator, clip: np.ndarray, channels: int) -> np.ndarray:
    """Three smooth spectra: one of the scene, one that tints a side, and one of a small patch."""
    if channels == 1:
        return clip
    side = clip.shape[-1]
    along = np.linspace(0, 1, channels)
    spectra = 0.15 + 0.8 * np.exp(
        -(((along - rng.random((3, 1))) / rng.uniform(0.1, 0.6, (3, 1))) ** 2)
    )
    y, x = np.indices((side, side)) / side
    patch = 1.0 * (np.hypot(y - rng.uniform(0.2, 0.8), x - rng.uniform(0.2, 0.8)) < 0.1)
    shares = np.stack([(1 - patch) * (1 - x / 2), (1 - patch) * x / 2, patch], axis=-1)
    return np.asarray(clip[..., None] * (shares @ spectra))


def drawn(seed: int) -> tuple[str, camera.Recording, np.ndarray, dict]:
    """A label, the recording, its scene, and the arguments of `reconstruct`."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    kind = pick("still", "still", "still", "still", "still", "series", "video", "cut")
    families = {"video": ("random", "multilevel"), "cut": ("random",)}
    usual = "random", "multilevel", "hadamard"
    family = pick(*families.get(kind, (*usual, *usual, "fourier", "bernoulli", "raster")))
    side, channels = pick(24, 32, 32, 32, 48), pick(1, 1, 1, 1, 1, 3, 8)
    ratio = 1 if family == "raster" or kind == "cut" else pick(0.1, 0.25, 0.25, 0.5, 1)
    scheme = "single" if family == "fourier" else pick("pairs", "pairs", "single")
    noise, pictures = pick("ideal", "lab", "lab", "noisy"), 3 if kind in ("series", "video") else 1
    name, clip = on_a_bench(rng, side, pictures)
    clip = in_channels(rng, clip, channels)
    masks = camera.make_patterns(family, side, ratio=ratio, seed=seed, fresh=kind == "video")
    run = camera.acquire(Clip(clip, noise, seed), masks, scheme=scheme, repeats=pictures)
    if channels == 8 and seed % 2:
        run = replace(run, channel_times=tuple(1e-9 * np.arange(8)))
        channels = "times"
    elif channels == 3 and seed % 2 and scheme == "pairs" and family != "raster":
        turn = np.exp(2j * np.pi * np.arange(3) / 3)  # A field, whose phase goes with the hue.
        parts = np.column_stack([turn.real, turn.imag])
        probes = tuple(each._replace(readings=each.readings @ parts) for each in run.probes)
        run = replace(run, readings=run.readings @ parts, probes=probes, is_complex=True)
        clip, channels = clip @ turn, "field"
    label = f"{seed}: {name} {side} {family} {ratio:g} {scheme} {noise} {channels} {kind}"
    return label, run, clip if pictures > 1 else clip[0], {"pictures": 3} if kind == "cut" else {}


def scored(seed: int) -> Score:
    label, run, truth, how = drawn(seed)
    result, plain = (camera.reconstruct(run, m, warn=False, **how) for m in ("wavelet", "linear"))
    error, best = result.image - truth, plain.image - truth
    if run.patterns.is_scan:  # It stands on the stray light, which it cannot know.
        error, best = error - error.mean(), best - best.mean()
    true, linear = (min(CAP, psnr(np.abs(each), 0 * each.real)) for each in (error, best))
    estimate = min(CAP, -20 * np.log10(max(result.estimated_rmse or 1, 1e-9)))
    said = [w for w in result.warnings if "do not explain" in w or "scene moved" in w]
    said += [f.message for f in getattr(result, "findings", ()) if f.remedy or f.kind in _BLAMES]
    return Score(label, true, estimate, linear, result.estimate_is_bound, next(iter(said), None))
