"""What a set of masks can see at all: which pixels, and how fine a detail."""

import numpy as np

from camera.measurements import Measurements
from camera.patterns import generator

_DRAWS = 4
_FAINT = 0.01  # of the masks' typical power, below which a frequency is not resolved
_FINE = 0.4  # cycles for each pixel. Masks that reach this resolve about all.


def _random_sums(data: Measurements) -> np.ndarray:
    """(draws, height, width): the masks, added with random weights that no baseline can follow."""
    count = data.patterns.count
    weights = generator.splitmix64(10, 0, _DRAWS * count).reshape(_DRAWS, count) / 2.0**64 - 0.5
    if data.wanders:
        weights -= weights.mean(axis=1, keepdims=True)
    return np.reshape([data.patterns.adjoint(row) for row in weights], (-1, *data.patterns.shape))


def unlit_pixels(data: Measurements) -> np.ndarray | None:
    """(height, width): True where no mask tells a pixel's light. None if there is no such pixel."""
    patterns = data.patterns
    if (patterns.name != "stored" and not patterns.local) or patterns.count < 2:
        return None
    sizes = np.abs(_random_sums(data)).max(axis=0)
    unlit = sizes < 1e-5 * sizes.max()
    return unlit if unlit.any() else None


def finest_frequency(data: Measurements) -> float | None:
    """In cycles for each pixel, of stored masks that have no power beyond it, such as speckle."""
    if data.patterns.name != "stored" or data.patterns.local or min(data.patterns.shape) < 16:
        return None
    sums = _random_sums(data)
    taper = np.outer(*(np.hanning(side) for side in sums.shape[1:]))
    power = np.mean(np.abs(np.fft.fft2((sums - sums.mean()) * taper)) ** 2, axis=0)
    radius = frequencies(data.patterns.shape).ravel()
    order = np.argsort(radius)
    beyond = np.cumsum(power.ravel()[order][::-1])[::-1]
    finest = float(radius[order][np.argmax(beyond < _FAINT * beyond[0])])
    return finest if 0 < finest < _FINE else None


def frequencies(shape: tuple[int, int]) -> np.ndarray:
    return np.asarray(np.hypot(*np.ix_(*map(np.fft.fftfreq, shape))))


def least_unresolved(picture: np.ndarray, finest: float) -> float:
    """The mean square that a scene has at least beyond the `finest` frequency.

    A scene with edges has as much there as in the octave below. This takes a tenth of it.
    """
    from scipy.fft import dctn

    radius = np.hypot(*np.ix_(*(np.arange(side) / (2 * side) for side in picture.shape)))
    octave = dctn(picture, norm="ortho")[(finest / 2 < radius) & (radius <= finest)]
    return 0.1 * float(np.sum(octave.astype(np.float64) ** 2)) / picture.size
