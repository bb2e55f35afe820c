"""Scenes with a depth, a lifetime or a phase, drawn at any (height, width).

A laser pulse leaves at time 0, and again every `PERIOD`. The channels span one period and begin a
little before the pulse. Times are in seconds, and depths in metres.
"""

import math
from collections.abc import Callable

import numpy as np

TIMED = ("depth", "dyes", "mirror")
NAMES = (*TIMED, "vortex")

SPEED_OF_LIGHT = 299_792_458.0
PERIOD = 12.5e-9
CHANNELS = 64
RESPONSE = 0.3e-9  # the full width at half maximum of the instrument's Gaussian response

_LEAD = 1 / 8  # of the period, before the pulse
_WIDTH_IN_SIGMAS = math.sqrt(8 * math.log(2))
_FORGOTTEN = 25  # lifetimes, after which nothing is left of a decay


def depth_scene(shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Reflectivity and depth: a box, a disc, a post and a small tile before a slanted wall."""
    x, y = _coordinates(shape)
    reflectivity, depth = np.full(shape, 0.5), 1.2 + 0.15 * x + 0.03 * y
    for inside, share, metres in (
        ((abs(x + 0.42) < 0.33) & (abs(y - 0.3) < 0.42), 0.8, 0.8),
        (np.hypot(x - 0.35, y + 0.3) < 0.4, 1.0, 0.55),
        ((abs(x - 0.55) < 0.11) & (y > 0.25), 0.65, 0.35),
        ((abs(x + 0.55) < 0.14) & (abs(y + 0.6) < 0.14), 0.9, 0.95),
    ):
        reflectivity[inside], depth[inside] = share, metres
    return reflectivity, depth


def dye_scene(shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Brightness and lifetime: cells of a 1 ns dye and a 3 ns dye. The dark has a NaN lifetime."""
    x, y = _coordinates(shape)
    brightness, lifetime = np.zeros(shape), np.full(shape, np.nan)
    for across, down, radius, peak, seconds in (
        (-0.38, -0.3, 0.52, 0.8, 1e-9),
        (-0.42, -0.34, 0.22, 1.0, 3e-9),
        (0.42, 0.38, 0.46, 0.9, 3e-9),
        (0.56, -0.54, 0.27, 1.0, 1e-9),
        (-0.5, 0.62, 0.23, 0.7, 3e-9),
    ):
        distance = np.hypot(x - across, y - down) / radius
        inside = distance < 1
        brightness[inside], lifetime[inside] = peak * (1 - 0.3 * distance[inside] ** 2), seconds
    return brightness, lifetime


def vortex(shape: tuple[int, int]) -> np.ndarray:
    """The complex field of a Laguerre-Gaussian beam of charge 1. Its ring has the amplitude 1."""
    x, y = _coordinates(shape)
    place = (x + 1j * y) / 0.4
    return np.asarray(place * np.exp((1 - abs(place) ** 2) / 2))


def channel_times(channels: int = CHANNELS) -> np.ndarray:
    """The centre of each channel."""
    return ((np.arange(channels) + 0.5) / channels - _LEAD) * PERIOD


def echo(depth: float, channels: int = CHANNELS, response: float = RESPONSE) -> np.ndarray:
    """The share of a surface's photons in each channel. At depth 0 it is the response itself."""
    from scipy.special import ndtr

    delay, sigma = 2 * depth / SPEED_OF_LIGHT % PERIOD, response / _WIDTH_IN_SIGMAS
    return _histogram(lambda t: ndtr((t - delay) / sigma), channels, PERIOD + 8 * sigma)


def decay(lifetime: float, channels: int = CHANNELS, response: float = RESPONSE) -> np.ndarray:
    """The share of a dye's photons in each channel, with the tails of all earlier pulses."""
    from scipy.special import log_ndtr, ndtr

    sigma = response / _WIDTH_IN_SIGMAS

    def arrived(t: np.ndarray) -> np.ndarray:
        ratio = sigma / lifetime
        excited = np.exp(ratio**2 / 2 - t / lifetime + log_ndtr(t / sigma - ratio))
        return np.asarray(ndtr(t / sigma) - excited)

    return _histogram(arrived, channels, _FORGOTTEN * lifetime + 8 * sigma)


def cube(
    name: str, shape: tuple[int, int], channels: int = CHANNELS, response: float = RESPONSE
) -> np.ndarray:
    """(height, width, channels) of a scene in `TIMED`. A white pixel's channels add up to 1."""
    if name == "mirror":
        brightness, values = np.ones(shape), np.zeros(shape)
    else:
        brightness, values = {"depth": depth_scene, "dyes": dye_scene}[name](shape)
    curve = decay if name == "dyes" else echo
    lit = brightness > 0
    distinct, which = np.unique(values[lit], return_inverse=True)
    curves = np.array([curve(value, channels, response) for value in distinct])
    light = np.zeros((*shape, channels))
    light[lit] = curves.reshape(-1, channels)[which]
    light *= brightness[..., None]
    return light


def _coordinates(shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """x and y of each pixel's centre. The longer side runs from -1 to 1."""
    y, x = ((2 * np.arange(side) + 1 - side) / max(shape) for side in shape)
    x, y = np.meshgrid(x, y)
    return x, y


def _histogram(
    arrived: Callable[[np.ndarray], np.ndarray], channels: int, duration: float
) -> np.ndarray:
    """Folds into one period the share that has `arrived` by each time, within `duration` of 0."""
    edges = (np.arange(channels + 1) / channels - _LEAD) * PERIOD
    reach = math.ceil(duration / PERIOD)
    pulses = np.arange(-reach, reach + 1)[:, None] * PERIOD
    return np.asarray(np.maximum(0, np.diff(arrived(edges + pulses)).sum(axis=0)))
