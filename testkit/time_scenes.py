"""Scenes with a known depth, lifetime or field, made apart from the simulator."""

import numpy as np

import camera
from hardware import SimulatedRig

STEP = 0.2e-9  # seconds in a channel
PERIOD = 64 * STEP
_FINE = 8


def times(channels: int = 64) -> np.ndarray:
    return PERIOD * (np.arange(channels) + 0.5) / channels


def counted(cube, photons=5000, stray=0.0, family="multilevel", seed=0) -> camera.Recording:
    """A quarter of the masks in pairs. `stray` counts are that share of the signal's."""
    masks = camera.make_patterns(family, len(cube), ratio=0.25, seed=seed)
    planes = np.moveaxis(cube, 2, 0)
    values = np.stack([masks.forward(np.ascontiguousarray(each)) for each in planes], axis=1)
    total = planes.sum(axis=(1, 2))
    light = np.stack([total + values, total - values], axis=1).reshape(-1, len(planes)).clip(0)
    light = photons * (light / light.sum(axis=1).mean() + stray / len(planes))
    counts = np.random.default_rng(seed).poisson(light).astype(float)
    return camera.Recording(masks, "pairs", counts, channel_times=tuple(times(len(planes))))


def echoes(side=64, channels=64, seed=0) -> tuple[np.ndarray, np.ndarray]:
    """A cube of objects before a slanted wall, and each pixel's delay in seconds."""
    rng, (y, x) = np.random.default_rng(seed), np.indices((side, side)) / side
    delay = 0.68 + 0.2 * (x if seed % 2 else y)
    for depth in rng.uniform(0.1, 0.6, 3):
        (down, across), radius = rng.uniform(0.2, 0.8, 2), rng.uniform(0.12, 0.2)
        delay = np.where(
            np.hypot(y - down, x - across) < radius, depth + 0.05 * (x - across), delay
        )
    albedo = 0.3 + 0.7 * SimulatedRig(("coffee", "camera", "chelsea")[seed % 3]).scene((side, side))
    pulses = np.exp(-(((times(channels) - PERIOD * delay[..., None]) / (1.3 * STEP)) ** 2) / 2)
    return albedo[..., None] * pulses, PERIOD * delay


def dyes(width=0.0, seed=0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A cube of three discs, each pixel's lifetime or NaN, and the response on a finer grid.

    The response has this full `width` at half height, 1.5 ns after the start. Decays wrap round.
    """
    rng, (y, x) = np.random.default_rng(seed), np.indices((64, 64))
    fine = times(64 * _FINE)
    response = (
        np.exp(-4 * np.log(2) * ((fine - 1.5e-9) / width) ** 2)
        if width
        else 1.0 * (fine == fine[0])
    )
    cube, lifetimes = np.zeros((64, 64, 64)), np.full((64, 64), np.nan)
    for place, lifetime in zip(
        [(17, 17), (22, 46), (47, 30)], rng.permutation([1e-9, 2e-9, 3e-9]), strict=True
    ):
        disc = np.hypot(y - place[0], x - place[1]) < rng.uniform(9, 13)
        own = np.exp(-fine / lifetime)
        if width:
            own[0] /= 2  # The trapezoid rule, so that the decay begins at the pulse.
            own = np.fft.irfft(np.fft.rfft(own) * np.fft.rfft(response))
        decay = own.reshape(64, _FINE).sum(axis=1)
        cube[disc] = decay / decay.sum() * (0.6 + 0.4 * x[disc, None] / 64)
        lifetimes[disc] = lifetime
    return cube, lifetimes, response


def vortex(side=64, charge=1) -> np.ndarray:
    y, x = (np.indices((side, side)) - side * 0.49) / (side / 4)
    beam = (x + 1j * y) ** charge * np.exp(-(x**2 + y**2) / 2 + 0.3j * (x**2 + y))
    return beam / np.abs(beam).max()


def field_run(field, noise=0.3, family="multilevel", seed=0) -> camera.Recording:
    """`noise` is that of each part of a measurement. 0.3 is about `lab`'s, at 64x64."""
    masks, rng = camera.make_patterns(family, len(field), ratio=0.25), np.random.default_rng(seed)
    values = masks.forward(field.real.copy()) + 1j * masks.forward(field.imag.copy())
    return camera.Recording(
        masks, "signed", values + noise * rng.normal(size=(masks.count, 2)) @ [1, 1j]
    )
