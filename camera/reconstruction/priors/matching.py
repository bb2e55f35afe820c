"""Block matching: for each reference patch, the patches nearby that are most like it."""

import numpy as np

from camera.base.compiled import kernel
from camera.reconstruction.priors.lanes import LANES, load, spread, store

REACH = LANES - 1  # pixels each way, so that a row of candidates is two vectors
_FAR = np.float32(1e6)  # stands beyond the picture's edge, where no patch can be chosen
_PICTURES_EACH_WAY = 3
_ROWS_EACH_WAY = 4  # in a video, where there are other pictures to look in


class Search:
    """Where candidates are looked for: in runs of `LANES` patches side by side."""

    def __init__(self, shape: tuple[int, int], pictures: int) -> None:
        height, width = self._shape = shape
        self._lead = lead = _PICTURES_EACH_WAY if pictures > 1 else 0
        if pictures == 1:
            rows = range(-REACH, REACH + 1)
            runs = np.array([(0, down, left) for down in rows for left in (-REACH, 1)])
        else:
            rows, times = range(-_ROWS_EACH_WAY, _ROWS_EACH_WAY + 1), range(-lead, lead + 1)
            half = LANES // 2
            runs = np.array([(t, down, -half) for t in times for down in rows] + [(0, 5, -half)])
        self._padded = np.full(
            (pictures + 2 * lead, height + 2 * REACH, width + 2 * REACH + 1), _FAR, np.float32
        )
        self._strides = np.array(self._padded.strides) // 4
        self._runs = runs @ self._strides
        places = (runs[:, None] + np.outer(np.arange(LANES), (0, 0, 1))).reshape(-1, 3)
        self._places = (places @ (height * width, width, 1)).astype(np.int32)
        # Among equals, as in a flat region, the nearer wins. The reference itself is the nearest.
        self._tie_break = (1e-9 * ((places + (0, 0, 0.1)) ** 2).sum(axis=1)).astype(np.float32)
        self._own = int(self._tie_break.argmin())

    def bordered(self, picture: np.ndarray) -> np.ndarray:
        """The pictures within borders. They are made finite, so that no border is ever chosen."""
        height, width = self._shape
        inner = self._padded[self._lead : len(self._padded) - self._lead]
        tame = np.fmin(np.fmax(picture, -_FAR / 1000), _FAR / 1000)
        inner[:, REACH : REACH + height, REACH : REACH + width] = tame.reshape(-1, height, width)
        return self._padded.reshape(-1)

    def match(
        self, padded: np.ndarray, references: np.ndarray, side: int, members: int
    ) -> np.ndarray:
        """For each (picture, y, x), the flat top-left corners of its nearest patches.

        Nearness is the sum of squared differences. There must be enough candidates.
        """
        height, width = self._shape
        starts = (references + (self._lead, REACH, REACH)) @ self._strides
        chosen = np.empty((len(references), members), np.int32)
        _match(
            padded, self._strides[1], starts, self._runs, self._tie_break, self._own, side, chosen
        )
        corners = (references @ (height * width, width, 1)).astype(np.int32)
        return corners[:, None] + self._places[chosen]


@kernel
def _match(
    padded: np.ndarray,
    pitch: int,
    starts: np.ndarray,
    runs: np.ndarray,
    tie_break: np.ndarray,
    own: int,
    side: int,
    groups: np.ndarray,
) -> None:
    """Fill each row of `groups` with the numbers of its nearest candidates."""
    wanted = groups.shape[1]
    distances = np.empty_like(tie_break)
    keys = distances.view(np.int32)  # floats that are not negative sort as their bits do

    for group in range(len(starts)):
        for run in range(0, len(runs), 2):  # two at once, which keeps the processor busy
            left, right = load(tie_break, run * LANES), load(tie_break, (run + 1) * LANES)
            for row in range(side):
                for column in range(side):
                    at = starts[group] + row * pitch + column
                    pixel = spread(padded[np.uintp(at)])
                    a = load(padded, at + runs[run]) - pixel
                    b = load(padded, at + runs[run + 1]) - pixel
                    left += a * a
                    right += b * b
            store(distances, run * LANES, left)
            store(distances, (run + 1) * LANES, right)
        keys[own] = 0

        cut = _kth_smallest(keys, wanted)
        found = 0
        for at in range(len(keys)):
            if keys[at] < cut:
                groups[group, found] = at
                found += 1
        at = 0
        while found < wanted:
            if keys[at] == cut:
                groups[group, found] = at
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
