"""Translation-invariant, reweighted ℓ1 in wavelets.

Each detail coefficient c of the periodic undecimated transform is multiplied by

    max(0, 1 - T σ² / e),    e = 0.4 c² + 0.6 · (the mean of c² over its 3x3 neighbourhood),

which is a soft threshold whose ℓ1 weight comes from the neighbourhood. The coarse band is left
alone. T falls with the scale, because pictures have more energy there and the error does not.
This file has the shrinkage in one wavelet, and `mixtures` puts the method together from it.
"""

import numpy as np

from camera.base.compiled import kernel

WAVELETS = ("db2", "haar")  # the slower first: the calling thread takes it, and starts at once
LEVELS = 3
THRESHOLD = 2.2  # T at the finest scale
PER_LEVEL = 0.5  # its factor for each coarser scale
DIAGONAL = 2.6  # its factor for the diagonal bands

_BY_LEVEL = THRESHOLD * PER_LEVEL ** np.arange(LEVELS)

Taps = tuple[np.float32, ...]  # a tuple's length is known when compiling, so loops over it unroll


def thresholds_at(sigma: float) -> np.ndarray:
    """T σ² for each level, finest first, for orthonormal coefficients."""
    return sigma**2 * _BY_LEVEL


def frame_filters(wavelet: str) -> tuple[Taps, Taps]:
    """Dividing by √2 makes the undecimated transform a Parseval frame: its adjoint inverts it."""
    root = np.sqrt(3)
    taps = {"haar": [4, 4], "db2": [1 + root, 3 + root, 3 - root, 1 - root]}[wavelet]
    low = tuple(np.float32(tap / 8) for tap in taps)
    return low, tuple(-tap if k % 2 else tap for k, tap in enumerate(reversed(low)))


def for_frame(thresholds: np.ndarray) -> np.ndarray:
    """A Parseval frame's coefficients are half the orthonormal ones for each level down."""
    scaled = [each / 4 ** (level + 1) for level, each in enumerate(thresholds.tolist())]
    return np.array([max(each, 1e-30) for each in scaled], np.float32)  # never 0 / 0 where flat


class Shrinker:
    """The shrinkage in one wavelet."""

    def __init__(self, wavelet: str, shape: tuple[int, int]) -> None:
        self._low, self._high = frame_filters(wavelet)
        pitch = (shape[0] * shape[1] + 31) // 16 * 16
        self._planes = _aligned((LEVELS + 2) * pitch).reshape(-1, pitch)
        self._lines = _line_buffers(shape[1], len(self._low))

    def removed(self, picture: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
        """What the shrinkage takes from the picture, valid until the next call."""
        scaled = for_frame(thresholds)
        height, width = picture.shape
        _shrink(
            picture.ravel(),
            height,
            width,
            self._low,
            self._high,
            scaled,
            DIAGONAL,
            self._planes,
            self._lines,
        )
        return self._planes[0, : picture.size].reshape(picture.shape)


# The kernels work row by row in small line buffers, so that the detail bands never exist whole.
# They index flat arrays with unsigned offsets: slices and signed indices stop the vectoriser.
U = np.uintp


def rehearse() -> None:
    """Compile `_shrink` for the default method. `camera.base.ahead` calls this."""
    for wavelet in WAVELETS:
        Shrinker(wavelet, (16, 16)).removed(np.zeros((16, 16), np.float32), thresholds_at(1.0))


def _aligned(size: int) -> np.ndarray:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    room = np.empty(size + 16, np.float32)
    skip = -(room.ctypes.data // 4) % 16
    return room[skip : skip + size]


def _line_buffers(width: int, taps: int) -> np.ndarray:
    """Scratch for `_shrink`: 16 rows, with room to wrap round at the coarsest level."""
    reach = (taps - 1) << (LEVELS - 1)
    return _aligned(16 * ((width + reach + 17) // 16 * 16)).reshape(16, -1)


@kernel
def _wrapped(offset: np.uintp, end: np.uintp) -> np.uintp:
    return offset - end if offset >= end else offset


@kernel
def _shrink(
    picture: np.ndarray,
    height: int,
    width: int,
    low: Taps,
    high: Taps,
    thresholds: np.ndarray,
    diagonal: float,
    planes: np.ndarray,
    lines: np.ndarray,
) -> None:
    """Leave the removed part in planes[0].

    Going down, planes[j] becomes the approximation that level j splits. Coming up, level j
    replaces it with what that level and all coarser ones removed. The last plane is scratch.
    """
    levels = len(thresholds)
    for level in range(1, levels):
        source = picture if level == 1 else planes[level - 1]
        _smooth(source, height, width, 1 << (level - 1), low, lines[0], planes[level])
    for x in range(U(height * width)):
        planes[levels, x] = 0
    for level in range(levels - 1, -1, -1):
        source = picture if level == 0 else planes[level]
        edge, gap = thresholds[level], 1 << level
        limits = (edge, edge, np.float32(edge * diagonal))
        low_half, high_half = planes[level + 1], planes[-1]
        _shrink_rows(source, height, width, gap, low, high, limits, lines, low_half, high_half)
        _merge_columns(low_half, high_half, height, width, gap, low, high, planes[level])


@kernel
def _smooth(
    source: np.ndarray,
    height: int,
    width: int,
    gap: int,
    low: Taps,
    line: np.ndarray,
    target: np.ndarray,
) -> None:
    """Low-pass along both axes, with the taps `gap` apart."""
    reach = (len(low) - 1) * gap
    down, end = U(gap % height * width), U(height * width)
    for y in range(height):
        for x in range(U(width)):
            total, start = np.float32(0), U(y * width)
            for k in range(len(low)):
                total += low[k] * source[start + x]
                start = _wrapped(start + down, end)
            line[x] = total
        for x in range(U(reach)):
            line[U(width) + x] = line[x]
        for x in range(U(width)):
            total = np.float32(0)
            for k in range(len(low)):
                total += low[k] * line[x + U(k * gap)]
            target[U(y * width) + x] = total


@kernel
def _shrink_rows(
    source: np.ndarray,
    height: int,
    width: int,
    gap: int,
    low: Taps,
    high: Taps,
    limits: tuple[np.float32, np.float32, np.float32],
    lines: np.ndarray,
    low_half: np.ndarray,
    high_half: np.ndarray,
) -> None:
    """Split `source` into details, and merge what their shrinkage removes along the rows.

    `low_half` comes in as the part removed from the coarse band. The two halves go out still to
    be merged along the columns.
    """
    reach = (len(low) - 1) * gap
    pitch = U(lines.shape[1])
    size, lead = U(width), U(reach)
    # Each buffer runs on into the rows of `lines` that follow it.
    split = lines[0]  # one row, low- and high-passed down the columns
    details = lines[2]  # the last three rows of the three bands
    energy = lines[11]
    removed = lines[12]  # one row of the three bands and the coarse one
    down, end = U(gap % height * width), U(height * width)
    one, two, three = U(1), U(2), U(3)

    for ahead in range(height + 2):
        first = U((ahead - 1) % height * width)
        for x in range(size):
            a = b = np.float32(0)
            start = first
            for k in range(len(low)):
                value = source[start + x]
                start = _wrapped(start + down, end)
                a += low[k] * value
                b += high[k] * value
            split[x] = a
            split[pitch + x] = b
        for x in range(lead):
            split[size + x] = split[x]
            split[pitch + size + x] = split[pitch + x]

        newest = U(ahead % 3) * pitch
        for x in range(size):
            a = b = c = np.float32(0)
            for k in range(len(low)):
                at = x + U(k * gap)
                a += high[k] * split[at]
                b += low[k] * split[pitch + at]
                c += high[k] * split[pitch + at]
            details[newest + x] = a
            details[three * pitch + newest + x] = b
            details[U(6) * pitch + newest + x] = c
        if ahead < 2:
            continue

        for band in range(3):
            rows = U(3 * band) * pitch
            for x in range(size):
                a, b, c = (
                    details[rows + x],
                    details[rows + pitch + x],
                    details[rows + two * pitch + x],
                )
                energy[x + one] = a * a + b * b + c * c
            energy[0], energy[size + one] = energy[size], energy[1]
            middle, target = rows + U((ahead - 1) % 3) * pitch, U(band) * pitch + lead
            limit = limits[band]
            for x in range(size):
                c = details[middle + x]
                around = energy[x] + energy[x + one] + energy[x + two]
                e = np.float32(0.4) * c * c + np.float32(0.6 / 9) * around
                removed[target + x] = c * (limit / (e if e > limit else limit))
        row = U((ahead - 2) * width)
        for x in range(size):
            removed[three * pitch + lead + x] = low_half[row + x]
        for x in range(reach - 1, -1, -1):
            for band in range(4):
                removed[U(band) * pitch + U(x)] = removed[U(band) * pitch + U(x) + size]

        for x in range(size):
            a = np.float32(0)
            for k in range(len(low)):
                at = x + U(reach - k * gap)
                a += low[k] * removed[three * pitch + at] + high[k] * removed[at]
            low_half[row + x] = a
        for x in range(size):
            b = np.float32(0)
            for k in range(len(low)):
                at = x + U(reach - k * gap)
                b += low[k] * removed[pitch + at] + high[k] * removed[two * pitch + at]
            high_half[row + x] = b


@kernel
def _merge_columns(
    low_half: np.ndarray,
    high_half: np.ndarray,
    height: int,
    width: int,
    gap: int,
    low: Taps,
    high: Taps,
    target: np.ndarray,
) -> None:
    """The adjoint of the split down the columns."""
    up, end = U(-gap % height * width), U(height * width)
    for y in range(height):
        for x in range(U(width)):
            total, start = np.float32(0), U(y * width)
            for k in range(len(low)):
                total += low[k] * low_half[start + x] + high[k] * high_half[start + x]
                start = _wrapped(start + up, end)
            target[U(y * width) + x] = total
