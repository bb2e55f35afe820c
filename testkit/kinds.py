"""Each kind of recording, and each fault. A new kind is a row here, and a new fault a column."""

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from scipy.ndimage import shift
from scipy.signal import lfilter

import camera
from hardware import SimulatedRig
from testkit.clips import Clip
from testkit.targets import targets

SIDE = 48
MOST_LOSS = 1.5  # dB


@dataclass(frozen=True)
class Kind:
    channels: int = 1
    pictures: int = 1
    masks: dict = field(default_factory=dict)
    how: dict = field(default_factory=dict)
    axis: dict = field(default_factory=dict)
    """What the recording says of its channels."""


KINDS = {
    "still": Kind(),
    "colour": Kind(3),
    "cube": Kind(20),
    "series": Kind(1, 4),
    "video": Kind(1, 4, {"fresh": True}),
    "colour video": Kind(3, 4, {"fresh": True}),
    "series of cubes": Kind(20, 3),
    "cut": Kind(masks={"ratio": 1}, how={"pictures": 3}),
    "times": Kind(16, axis={"channel_times": tuple(1e-9 * np.arange(16))}),
    "field": Kind(2, axis={"is_complex": True}),
    "fourier": Kind(masks={"name": "fourier"}),
}


def lag(y):
    return lfilter([0.7], [1, -0.3], y - y[0], axis=0) + y[0]


def wander(y):
    return y + 3 * np.multiply.outer(np.sin(np.arange(len(y)) / 60), y[2:].std(axis=0))


def spikes(y):
    rng, y = np.random.default_rng(0), y.copy()
    for place in rng.choice(np.arange(4, len(y)), len(y) // 100, replace=False):
        y[place] *= rng.uniform(1.5, 3)
    return y


def drift(y):
    return (y.T * np.linspace(1, 0.85, len(y))).T


def swapped_pairs(y):
    return y[np.arange(len(y)) ^ 1]


def shifted_start(y):
    return np.concatenate([y[2:], y[-2:]])


def lost(y):
    return np.concatenate([np.delete(y, len(y) * 5 // 8 | 1, axis=0), y[-1:]])


def doubled(y):
    place = len(y) * 3 // 8
    return np.insert(y, place, y[place - 1], axis=0)[:-1]


# Each fault, with the kinds of finding that may name it.
FAULTS = {
    lag: (),
    wander: (),
    spikes: (),
    drift: ("fading",),
    swapped_pairs: ("swapped_pairs",),
    shifted_start: ("shift",),
    lost: ("lost_reading",),
    doubled: ("doubled_reading",),
}


def makes_sense(name, scheme, fault):
    if name == "field" and fault == swapped_pairs:  # It only turns the phase, which is arbitrary.
        return False
    return scheme == "pairs" and name != "fourier" or scheme == "single" and fault != swapped_pairs


@cache
def clean(name, scheme, scene="coffee", family="random"):
    """The recording, its scene and its result."""
    kind = KINDS[name]
    if scene in (drawn := targets(SIDE)):
        tint = np.linspace([0.9, 0.6, 0.3], [0.4, 0.7, 0.9], SIDE)
        picture = drawn[scene][..., None] * tint if kind.channels > 1 else drawn[scene]
    else:
        picture = SimulatedRig(scene, color=True).scene((SIDE, SIDE))
        picture = np.atleast_3d(picture) * np.ones(3)
        picture = picture if kind.channels > 1 else picture.mean(axis=2)
    if name == "times":  # Each colour comes back at a time of its own.
        picture = picture @ np.exp(-(((np.arange(16) - [[3], [8], [11]]) / 1.2) ** 2))
    elif name == "field":  # A reference beam keeps both parts above zero.
        picture = picture[..., :2]
    elif kind.channels > 3:
        along = np.linspace(0, 1, kind.channels)
        picture = picture @ np.exp(-(((along - [[0.2], [0.5], [0.8]]) / 0.25) ** 2)) / 1.6
    moves = [(0, 0.3 * at, 0)[: picture.ndim] for at in range(kind.pictures)]
    clip = np.array([shift(picture, move, order=1, mode="nearest") for move in moves])
    masks = camera.make_patterns(size=SIDE, **{"name": family, "ratio": 0.3} | kind.masks)
    run = camera.acquire(Clip(clip, "lab"), masks, scheme=scheme, repeats=kind.pictures)
    run, truth = replace(run, probes=(), wavelengths=None), clip if kind.pictures > 1 else picture
    run, truth = replace(run, **kind.axis), truth @ [1, 1j] if name == "field" else truth
    return run, truth, camera.reconstruct(run, **kind.how)


CELLS = [
    (name, scheme, fault)
    for name in KINDS
    for scheme in ("pairs", "single")
    for fault in FAULTS
    if makes_sense(name, scheme, fault)
]
