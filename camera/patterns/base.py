"""What every family of masks provides."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from camera.base.arguments import checked
from camera.errors import CameraError

MAX_MATRIX_BYTES = 2**32
PIXEL_ORDERS = ("row", "column")


class Patterns(ABC):
    """A sequence of masks: the rows of a matrix Φ of `count` by `pixels`, never built whole.

    Pictures are flattened by rows. Products keep the precision of their argument, float32 or
    float64, and return a new array.
    """

    binary = True
    """Whether every entry is +1 or -1."""

    orthogonal = False
    """Whether Φ Φᵀ = row_norm² · I, which makes projection onto the data a single product."""

    scattered = False
    """Whether masks with `sequencies` are a random draw, with the unused ones among them."""

    population: float = math.inf
    """The size of the orthogonal set that the masks are drawn from, if there is one."""

    is_scan = False
    """Whether each frame lights one pixel, and no two the same."""

    generated = True
    """Whether the description makes the masks again, and more of them.

    If not, they are stored, or are a lab's own list of a family's masks.
    """

    steps = 0
    """If not 0, so many masks in a row add up to nothing, as a mask and its complement do."""

    later_pictures: "Callable[[Any, int], Patterns] | None" = None
    """Makes a picture's masks from these."""

    orders: tuple[str, ...] = ()
    """The orders in which labs show these masks, if there are several."""

    numbers: np.ndarray | None = None
    """For a lab's own list, the number that each mask has in its family. They are its `rows`."""

    def __init__(self, shape: tuple[int, int], count: int, description: dict[str, Any]) -> None:
        self.shape = shape
        self.count = count
        self._description = description

    @property
    def pixels(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def is_fresh(self) -> bool:
        """Whether each picture of a series has masks of its own. These are the first picture's."""
        return self.later_pictures is not None

    def for_picture(self, picture: int) -> "Patterns":
        """The masks of one picture of a series, counted from 0."""
        return self.later_pictures(self, picture) if self.later_pictures else self

    @property
    def most_masks(self) -> int:
        """Of a complete run of this family."""
        return self.pixels

    def share(self, masks: int) -> float:
        """The ratio of a run of so many masks: what they measure, over the pixels."""
        return masks / self.pixels

    @property
    def name(self) -> str:
        return str(self._description["name"])

    @property
    def seeded(self) -> bool:
        """Whether a seed of ours drew the masks, so that no other software has laid them out."""
        return "seed" in self._description

    @property
    def row_norm(self) -> float | None:
        """The length of every mask, if they have one length and about no mean."""
        return math.sqrt(self.pixels)

    @property
    def sequencies(self) -> np.ndarray | None:
        """Sign changes (down, across) of each mask, as (count, 2). None if all are like noise."""
        return None

    @property
    def noise_like(self) -> bool:
        """Whether any scene gives values that are about normal, and unrelated to their order.

        Only then can a value be too large, or too like its neighbours, to be the scene's.
        """
        return self.sequencies is None and not self.local

    @property
    def even_handed(self) -> bool:
        """Whether the masks are like noise, and see fine detail as well as coarse.

        Only then does the error on some of them measure the error of the whole picture.
        """
        return self.noise_like

    @property
    def starts_all_on(self) -> bool:
        """Whether the first frame lets all of the light through."""
        return bool(self.masks(0, 1).min() > 0.999)

    @property
    def local(self) -> bool:
        """Whether each frame lights only a few pixels, as in a scan."""
        return False

    def as_operator(self) -> Any:
        """Φ as a SciPy `LinearOperator`, for other solvers."""
        from scipy.sparse.linalg import LinearOperator

        def apply(product: Callable[[np.ndarray], np.ndarray], vector: np.ndarray) -> np.ndarray:
            if np.iscomplexobj(vector):
                return product(vector.real) + 1j * product(vector.imag)
            return product(vector)

        forward, adjoint = partial(apply, self.forward), partial(apply, self.adjoint)
        return LinearOperator((self.count, self.pixels), forward, adjoint, dtype=np.float64)

    def describe(self) -> dict[str, Any]:
        """JSON values from which `restore_patterns` makes the same masks again."""
        height, width = self.shape
        listed = {} if self.numbers is None else {"rows": self.numbers[: self.count].tolist()}
        return {
            **self._description,
            **listed,
            "width": width,
            "height": height,
            "count": self.count,
        }

    def listed(self, numbers: np.ndarray) -> "Patterns":
        """These masks of a whole family, in turn, with its fast products. None may repeat."""
        other = copy(self)
        other.numbers, other.count = numbers, len(numbers)
        other.generated, other.scattered, other.orders = False, False, ()
        other._keep(numbers)
        return other

    def _keep(self, numbers: np.ndarray) -> None:
        raise NotImplementedError

    @abstractmethod
    def forward(self, picture: np.ndarray) -> np.ndarray:
        """Φ x: one value for each mask, from a picture that is flat or has `shape`."""

    @abstractmethod
    def adjoint(self, values: np.ndarray) -> np.ndarray:
        """Φᵀ y: the flat sum of the masks, each weighted by its value."""

    @abstractmethod
    def first(self, count: int) -> "Patterns":
        """The first `count` masks, as patterns of their own."""

    def packed(self, start: int, stop: int) -> np.ndarray:
        """Masks start..stop as uint8 rows of bits: top bit first, 1 for +1, padding 0."""
        raise CameraError(
            f"The {self.name} masks are grey, and this modulator shows only on and off. "
            "Choose binary patterns, such as random."
        )

    @checked
    def masks(self, start: int, stop: int) -> np.ndarray:
        """Masks start..stop as (n, height, width): int8 if binary, otherwise float32."""
        bits = np.unpackbits(self.packed(start, stop), axis=1, count=self.pixels)
        return (2 * bits.view(np.int8) - 1).reshape(-1, *self.shape)

    def fingerprint(self) -> str:
        """SHA-256 of the masks numbered 0, 1, 2, 4, 8 and so on, and of the last."""
        powers = (1 << power for power in range((self.count - 1).bit_length()))
        return self._digest([(k, k + 1) for k in sorted({0, self.count - 1, *powers})])

    def _digest(self, ranges: list[tuple[int, int]]) -> str:
        digest = hashlib.sha256()
        for start, stop in ranges:
            if self.binary:
                digest.update(self.packed(start, stop).tobytes())
            else:
                digest.update(self.masks(start, stop).astype("<f4").tobytes())
        return digest.hexdigest()


def as_floats(values: np.ndarray, length: int) -> np.ndarray:
    """A flat, contiguous float32 or float64 array. Kernels do not check lengths, so this does."""
    values = np.asarray(values)
    if values.size != length:
        raise CameraError(f"These patterns need {length} values here, and got {values.size}.")
    precision = np.float32 if values.dtype == np.float32 else np.float64
    return np.ascontiguousarray(values, dtype=precision).reshape(-1)


def check_memory(patterns: Patterns, bits_per_entry: int) -> None:
    """Refuse a family that has no fast transform where its matrix would be too large to hold."""
    needed = patterns.count * patterns.pixels * bits_per_entry // 8
    if needed > MAX_MATRIX_BYTES:
        raise CameraError(
            f"These {patterns.name} masks need {needed / 2**30:.1f} GiB, and the limit is "
            f"{MAX_MATRIX_BYTES // 2**30} GiB. Use random patterns, which need no matrix."
        )
