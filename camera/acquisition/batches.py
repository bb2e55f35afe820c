"""A run's masks, cut into the batches that a rig takes."""

import weakref
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from camera.errors import CameraError
from camera.patterns import Patterns
from hardware.rig import Rig


def batches(rig: Rig, run: "MaskBatch", start: int, stop: int) -> Iterator["MaskBatch"]:
    own = replace(run, picture=0)
    while start < stop:
        picture, first = divmod(start, run.patterns.count)
        # A rig may change its batch size as it goes.
        count = min(rig.batch_size, stop - start, run.patterns.count - first)
        if run.patterns.is_fresh and picture != own.picture:
            masks = run.patterns.for_picture(picture)
            own = replace(run, patterns=masks, products=Products(masks), picture=picture)
        yield replace(own, start=first, count=count, picture=picture)
        start += count


class Products:
    """Φx for a whole run, kept for as long as the rig keeps the scene x: one for each channel."""

    def __init__(self, patterns: Patterns) -> None:
        self._patterns = patterns
        self._kept: dict[int, tuple[weakref.ref[np.ndarray], np.ndarray]] = {}

    def of(self, scene: np.ndarray) -> np.ndarray:
        key, kept = id(scene), self._kept
        if key not in kept:
            values = self._patterns.forward(np.asarray(scene, np.float64))
            kept[key] = weakref.ref(scene, lambda _: kept.pop(key)), values
        return kept[key][1]


@dataclass(frozen=True)
class MaskBatch:
    """A `hardware.rig.Batch`."""

    patterns: Patterns
    start: int
    count: int
    paired: bool
    products: Products
    picture: int = 0

    @property
    def shown(self) -> int:
        return self.picture * self.patterns.count + self.start

    @property
    def shape(self) -> tuple[int, int]:
        return self.patterns.shape

    @property
    def binary(self) -> bool:
        return self.patterns.binary

    def grey(self, first: int = 0, stop: int | None = None) -> np.ndarray:
        part = range(self.start, self.start + self.count)[first:stop]
        masks = np.asarray(self.patterns.masks(part.start, part.stop), np.float32)
        if np.abs(masks).max(initial=0) > 1 + 1e-6:
            raise CameraError("A modulator shows masks from -1 to 1. Scale these into that range.")
        return masks

    def packed(self) -> np.ndarray:
        return self.patterns.packed(self.start, self.start + self.count)

    def inner_products(self, scene: np.ndarray) -> np.ndarray:
        return self.products.of(scene)[self.start : self.start + self.count].copy()

    def before(self, count: int) -> "MaskBatch":
        count = min(count, self.start)
        return replace(self, start=self.start - count, count=count)
