"""The `multilevel` family: Walsh functions drawn at random, more densely at coarse scales."""

import numpy as np

from camera.patterns import generator
from camera.patterns.hadamard import walsh_functions, walsh_rows
from camera.patterns.walsh import WalshPatterns

# Added to each function's 24-bit random number: 0.12 of its range. It keeps the finest scales out
# of a short run, where they would be wasted. Chosen on photographs, clean and noisy, at 2 to 25 %.
_HANDICAP = 2_013_266
# 0.06, since the pictures of a series share what each sees of the detail.
_FRESH_HANDICAP = 1_006_633
_TURN = 10_368_889  # the golden ratio's share of 2²⁴, which spreads a function's turns evenly


def multilevel(shape: tuple[int, int], count: int, seed: int, fresh: bool = False) -> WalshPatterns:
    """Function (i, j) has the key (u + 0.12) · (i / height + j / width), with u uniform in 0..1.

    The run takes them by rising key. So every prefix has all of the coarsest functions, and a
    share of the rest that falls as one over the sequency. Whole numbers keep the order exact.

    With `fresh`, 0.06 takes the place of 0.12, and u moves on by 0.618 from picture to picture.
    """
    height, width = shape
    i, j = np.divmod(np.arange(height * width), width)
    chance = (generator.words(seed, generator.LEVEL_STREAM, 0, len(i)) >> np.uint64(40)).astype(int)

    def drawn(picture: int, count: int) -> np.ndarray:
        moved = (chance + picture * _TURN) % 2**24 + (_FRESH_HANDICAP if fresh else _HANDICAP)
        keys = moved * (i * width + j * height)
        few = np.flatnonzero(keys <= np.partition(keys, count - 1)[count - 1])
        return few[np.argsort(keys[few], kind="stable")[:count]]

    def later(first: WalshPatterns, picture: int) -> WalshPatterns:
        rows, sequencies = walsh_rows(shape, drawn(picture, first.count))
        return first.with_rows(rows, picture, sequencies)

    description = {"name": "multilevel", "seed": seed} | ({"fresh": True} if fresh else {})
    patterns = walsh_functions(shape, drawn(0, count), description)
    patterns.scattered = True
    patterns.later_pictures = later if fresh else None
    return patterns
