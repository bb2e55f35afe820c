"""Scenes of 64x64 that hold one edge in `BOX`, and scenes that only look as if they might."""

from collections.abc import Callable

import numpy as np

import camera
from hardware import SimulatedRig

SIZE = 64
BOX = (22, 22, 20, 20)
_FINE = 8  # samples across a pixel

Drawing = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Brightness in 0..1, from the distances across and along an edge, in pixels."""

NOT_EDGES: dict[str, Drawing] = {
    "even": lambda across, along: 0.5 + 0 * across,
    "ramp": lambda across, along: np.clip(0.5 + across / 40, 0, 1),
    "bar": lambda across, along: abs(across) < 3,
    "corner": lambda across, along: (across > 0) & (along > 0),
    "two steps": lambda across, along: 0.5 * (across > -4) + 0.5 * (across > 4),
    "grating": lambda across, along: across % 8 < 4,
}


def drawn(drawing: Drawing, degrees: float, offset: float = 0) -> np.ndarray:
    """Averaged over each pixel, and scaled into 0.1..0.9."""
    y, x = (np.indices((SIZE * _FINE,) * 2) + 0.5) / _FINE - SIZE / 2
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    fine = drawing(x * cos + y * sin - offset, y * cos - x * sin)
    return 0.1 + 0.8 * fine.reshape(SIZE, _FINE, SIZE, _FINE).mean(axis=(1, 3))


def edge_scene(seed: int, ground: str | None = None) -> np.ndarray:
    """An edge at any angle. The bundled scene `ground` fills all but the middle."""
    random = np.random.default_rng(seed)
    scene = drawn(lambda across, _: across > 0, random.uniform(0, 360), random.uniform(-1, 1))
    if ground is None:
        return scene
    around = SimulatedRig(ground).scene((SIZE, SIZE)).copy()
    around[16:48, 16:48] = scene[16:48, 16:48]
    return around


def not_an_edge(kind: str, seed: int) -> np.ndarray:
    return drawn(NOT_EDGES[kind], np.random.default_rng(seed).uniform(0, 360))


def recorded(scene: np.ndarray, family: str, noise: str, seed: int = 0) -> camera.Recording:
    patterns = camera.make_patterns(family, SIZE, ratio=0.25, seed=seed)
    return camera.acquire(SimulatedRig(scene, noise, seed), patterns)
