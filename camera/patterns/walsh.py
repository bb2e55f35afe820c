"""Masks that are rows of a Hadamard matrix, with products in O(N log N)."""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from camera.base.arguments import checked
from camera.patterns import generator
from camera.patterns.base import Patterns, as_floats
from camera.patterns.transform import hadamard_product


def next_power_of_two(number: int) -> int:
    return 1 << (number - 1).bit_length()


class WalshPatterns(Patterns):
    """Φ[k, p] = H[rows[k], columns[p]], where H[r, c] = (-1)^popcount(r & c) is Sylvester's.

    A family is a choice of `rows` and `columns`. Both are free of repeats, and H is of order
    `length`. Columns that no pixel has stand for pixels held at zero.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        rows: np.ndarray,
        columns: np.ndarray,
        length: int,
        description: dict[str, Any],
        sequencies: np.ndarray | None = None,
    ) -> None:
        super().__init__(shape, len(rows), description)
        self.rows = np.ascontiguousarray(rows, dtype=np.uint32)
        self.columns = np.ascontiguousarray(columns, dtype=np.uint32)
        self.length = self.population = length
        self.orthogonal = length == self.pixels
        self._sequencies = sequencies

    @property
    def sequencies(self) -> np.ndarray | None:
        return self._sequencies

    @property
    def starts_all_on(self) -> bool:
        return not self.rows[0]

    def forward(self, picture: np.ndarray) -> np.ndarray:
        return hadamard_product(
            as_floats(picture, self.pixels), self.columns, self.rows, self.length
        )

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        return hadamard_product(as_floats(values, self.count), self.rows, self.columns, self.length)

    @checked
    def first(self, count: int) -> "WalshPatterns":
        prefix = copy(self)
        prefix._keep(slice(count))
        prefix.count = len(prefix.rows)
        return prefix

    def _keep(self, numbers: np.ndarray | slice) -> None:
        self.rows = self.rows[numbers]
        self._sequencies = None if self._sequencies is None else self._sequencies[numbers]

    def with_rows(
        self, rows: np.ndarray, picture: int, sequencies: np.ndarray | None = None
    ) -> "WalshPatterns":
        """One picture's masks, which share the pixels' columns with these."""
        other = copy(self)
        other.rows, other.count, other._sequencies = rows.astype(np.uint32), len(rows), sequencies
        other._description = self._description | {"picture": picture}
        other.later_pictures = None
        return other

    @checked
    def packed(self, start: int, stop: int) -> np.ndarray:
        rows = self.rows[start:stop]
        # A parity is the exclusive or of its bits, so whole packed planes combine into a mask.
        bits = np.tile(np.packbits(np.ones(self.pixels, bool)), (len(rows), 1))
        for bit, plane in enumerate(self._planes):
            bits[(rows >> bit) & 1 == 1] ^= plane
        return bits

    @cached_property
    def _planes(self) -> list[np.ndarray]:
        """For each bit of the pixels' columns, that bit packed."""
        bits = range((self.length - 1).bit_length())
        return [np.packbits((self.columns >> bit) & 1 == 1) for bit in bits]


def scrambled_hadamard(
    shape: tuple[int, int], count: int, seed: int, fresh: bool = False
) -> WalshPatterns:
    """The `random` family: shuffled pixels, the all-ones row, then the other rows shuffled.

    With `fresh`, each picture has the all-ones row and then goes on where the last one stopped.
    """
    pixels = shape[0] * shape[1]
    length = next_power_of_two(pixels)
    columns = generator.permutation(seed, generator.PIXEL_STREAM, length)[:pixels]
    others = 1 + generator.permutation(seed, generator.ROW_STREAM, length - 1)
    description = {"name": "random", "seed": seed} | ({"fresh": True} if fresh else {})
    patterns = WalshPatterns(shape, np.append(0, others[: count - 1]), columns, length, description)

    def later(first: WalshPatterns, picture: int) -> WalshPatterns:
        places = picture * (first.count - 1) + np.arange(first.count - 1)
        return first.with_rows(np.append(0, others[places % max(1, length - 1)]), picture)

    patterns.later_pictures = later if fresh else None
    return patterns
