"""Block matching: for each reference patch, the patches nearby that are most like it."""

import numpy as np

from camera.base.compiled import kernel
from camera.reconstruction.priors.lanes import LANES, load, spread, store

REACH = LANES - 1  # pixels each way, so that a row of candidates is two vectors
_FAR = np.float32(1e6)  # stands beyond the picture's edge, where no patch can be chosen


def bordered(picture: np.ndarray) -> np.ndarray:
    """The picture within a border. It is made finite, as `match` must never choose the border."""
    tame = np.fmin(np.fmax(picture, -_FAR / 1000), _FAR / 1000)
    return np.pad(tame, (REACH, REACH + 1), constant_values=_FAR)


@kernel
def match(padded: np.ndarray, references: np.ndarray, side: int, groups: np.ndarray) -> None:
    """Fill each row of `groups` with the flat top-left corners of its reference's nearest patches.

    `padded` is the `bordered` picture, and `references` are (y, x) corners. Nearness is the sum of
    squared differences. The picture must offer every reference enough candidates.
    """
    pitch = padded.shape[1]
    width = pitch - 2 * REACH - 1
    wanted = groups.shape[1]
    window = 2 * LANES
    distances = np.empty((2 * REACH + 1) * window, np.float32)
    # Among equals, as in a flat region, the nearer in the picture wins.
    tie_break = np.empty_like(distances)
    for at in range(len(distances)):
        tie_break[at] = 1e-9 * ((at // window - REACH) ** 2 + (at % window - REACH + 0.1) ** 2)
    keys = distances.view(np.int32)  # floats that are not negative sort as their bits do

    for group in range(len(references)):
        y, x = references[group]
        for down in range(2 * REACH + 1):
            left, right = load(tie_break, down * window), load(tie_break, down * window + LANES)
            for row in range(side):
                start = (y + down + row) * pitch + x
                for column in range(side):
                    own = spread(padded[np.uintp(y + REACH + row), np.uintp(x + REACH + column)])
                    a = load(padded, start + column) - own
                    b = load(padded, start + column + LANES) - own
                    left += a * a
                    right += b * b
            store(distances, down * window, left)
            store(distances, down * window + LANES, right)
        keys[REACH * window + REACH] = 0  # the reference is always in its own group

        cut = _kth_smallest(keys, wanted)
        found = 0
        for at in range(len(keys)):
            if keys[at] < cut:
                groups[group, found] = (y + at // window - REACH) * width + x + at % window - REACH
                found += 1
        at = 0
        while found < wanted:
            if keys[at] == cut:
                groups[group, found] = (y + at // window - REACH) * width + x + at % window - REACH
                found += 1
            at += 1


@kernel
def _kth_smallest(keys: np.ndarray, wanted: int) -> int:
    """A cut with at most `wanted` keys below it, and at least so many up to it, by bisection."""
    low, high = 0, 2**31 - 1
    while high - low > 1:
        middle = np.int32((low + high) // 2)
        below = np.int32(0)
        for at in range(len(keys)):
            below = np.int32(below + np.int32(keys[at] < middle))
        if below == wanted:
            return int(middle)
        if below < wanted:
            low = int(middle)
        else:
            high = int(middle)
    return low
