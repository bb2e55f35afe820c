"""Seeded trials for `locate`: a template, and runs of scenes with and without its object."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, shift
from scipy.signal import fftconvolve

import camera
from camera.locating import Sighting
from camera.patterns import Patterns, stored_patterns
from camera.patterns.hadamard import ORDERS
from hardware import SimulatedRig
from hardware.rig import RigError

FAMILIES = (
    *("random", "bernoulli", "gaussian", "multilevel"),
    *(f"hadamard {order}" for order in ORDERS),
    *("fourier", "raster", "stored"),
)
SIDES = (3, 5, 8, 12, 16, 24)
COUNTS = (16, 32, 64, 128, 256)
SHAPES = ("square", "disc", "cross", "ring", "corner", "triangle")
BLOBS = ("square", "disc", "spot")

_ALIKE = 0.9  # what shares more of its energy with the template is no other object
_SAME = 0.97  # the same, for a photograph against another or against a blank
_SOFT = 0.4  # pixels, the blur of a scene that is slightly out of focus
_FINE = 4  # samples across a pixel


@dataclass(frozen=True)
class Trial:
    label: str
    template: np.ndarray
    place: np.ndarray
    """The (top, left) of the object."""
    runs: dict[str, camera.Recording]
    """Of the scenes "present", "empty", "other" and "blob", and for some photographs "similar".

    A run that `acquire` stopped is left out.
    """

    def miss(self, seen: Sighting) -> float:
        """In pixels."""
        return float(np.hypot(*(self.place - (seen.top, seen.left))))

    def is_misplaced(self, seen: Sighting) -> bool:
        return seen.found and self.miss(seen) > max(1, 3 * seen.error)


def drawn(shape: str, side: int) -> np.ndarray:
    y, x = (np.indices((side * _FINE,) * 2) + 0.5) / (side * _FINE / 2) - 1
    radius = np.hypot(y, x)
    fine = {
        "square": radius < 2,
        "disc": radius < 1,
        "spot": np.exp(-3 * radius**2),
        "cross": np.minimum(abs(y), abs(x)) < 1 / 3,
        "ring": (radius < 1) & (radius > 0.6),
        "corner": (y > 1 / 3) | (x < -1 / 3),
        "triangle": y > x,
    }[shape]
    return np.asarray(fine.reshape(side, _FINE, side, _FINE).mean(axis=(1, 3)))


def trials(
    family: str, count: int, seed: int, photographs: Sequence[np.ndarray]
) -> Iterator[Trial]:
    """Half of the templates are cut from the `photographs`, and half are plain shapes."""
    for number in range(count):
        random = np.random.default_rng([seed, FAMILIES.index(family), number])
        size, side, masks = (int(random.choice(each)) for each in ((48, 64), SIDES, COUNTS))
        noise = str(random.choice(["ideal", "lab", "noisy"]))
        scheme, blur = str(random.choice(["pairs", "single"])), random.choice([0, 0, _SOFT])
        name, template = _object(random, side, photographs)
        shown = {"present": template, "empty": 0 * template}
        while "other" not in shown or _is_alike(shown["other"], template):
            shown["other"] = _object(random, side, photographs)[1]
        while "blob" not in shown or _is_alike(shown["blob"], template):
            width = round(side * random.uniform(0.7, 1.4))
            shown["blob"] = drawn(str(random.choice(BLOBS)), width)
        patterns = _patterns(family, size, masks, random)
        scheme = "single" if patterns.steps else scheme
        place, brightness = random.uniform(0, size - side - 1, 2), random.uniform(0.5, 1)
        if name == "photograph":
            extra = np.random.default_rng([seed, number, side])
            similar = _cut(extra, side, photographs) if number % 2 else drawn("square", side)
            if not _is_alike(similar, template, _SAME):
                shown["similar"] = similar
        runs = {}
        for kind, patch in shown.items():
            corner = place + (side - len(patch)) / 2
            scene = shift(
                np.pad(patch, (0, size - len(patch))), corner, order=1, mode="grid-constant"
            )
            scene = brightness * gaussian_filter(scene, blur)
            rig = SimulatedRig(scene, noise, int(random.integers(2**31)))
            with suppress(RigError):  # a small object can be taken for a lamp that failed
                runs[kind] = camera.acquire(rig, patterns, scheme=scheme)
        label = (
            f"{name} of {side} in {size}, {patterns.count} masks, {scheme}, {noise}, blur {blur}"
        )
        yield Trial(label, template, place, runs)


def _object(
    random: np.random.Generator, side: int, photographs: Sequence[np.ndarray]
) -> tuple[str, np.ndarray]:
    if random.random() < 0.5:
        shape = str(random.choice(SHAPES))
        return shape, drawn(shape, side)
    return "photograph", _cut(random, side, photographs)


def _cut(random: np.random.Generator, side: int, photographs: Sequence[np.ndarray]) -> np.ndarray:
    photograph = photographs[int(random.integers(len(photographs)))]
    top, left = random.integers(0, np.array(photograph.shape) - side)
    patch = photograph[top : top + side, left : left + side] + 0.01
    return np.asarray(patch / patch.max())


def _is_alike(patch: np.ndarray, template: np.ndarray, share: float = _ALIKE) -> bool:
    product = fftconvolve(patch, template[::-1, ::-1]).max()
    return bool(product**2 > share * np.sum(patch**2) * np.sum(template**2))


def _patterns(family: str, size: int, count: int, random: np.random.Generator) -> Patterns:
    name, _, order = family.partition(" ")
    if name == "stored":  # speckle, with a grain of a pixel or of several
        grain = random.choice([0.5, 1.5, 3])
        field = gaussian_filter(random.normal(size=(count, size, size)), (0, grain, grain))
        return stored_patterns(np.clip(field / (2 * field.std()), -1, 1))
    if name == "raster":  # a scan of a few dozen pixels sees next to nothing
        count = int(random.choice([256, size * size // 2, size * size]))
    seed = int(random.integers(2**31))
    return camera.make_patterns(name, size, count=count, seed=seed, order=order or None)
