"""The place at which a template fits best, and how far off the others lie that fit about as well.

Whole places are ranked by correlation, and the best of them are refined between pixels. The error
comes from the likelihood at all of these, so a plateau or an alias of the masks widens it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.fft import irfft2, next_fast_len, rfft2
from scipy.special import betainc

from camera.locating.view import View

STEP = 0.05  # pixels, between the places that are tried

_PROBES = 48  # enough to know a place's energy to a fifth
_CANDIDATES = 12
_TIE = 0.999  # of the highest score
_ODDS = 1000.0  # by which the best place must beat another to rule it out
_REACH = 3.0  # errors, within which lie all places that are not ruled out
_TOLERANCE = 1e-4  # of the energy: fits that differ by less may do so by the optics or by STEP
_MISFIT = 2e-3  # of the energy: the most that the optics may add to the residual at the true place
_MISFIT_TIMES = 2.0  # the same, in residuals at the best place
_LEAST_ERROR = 0.015  # pixels, the rounding to STEP
_TINY = 1e-12  # of the largest energy, below which the masks see nothing
_UNSEEN = 1e-12  # the energy of a response that is only rounding, for a template of peak 1

_FINE = np.linspace(-1, 1, round(2 / STEP) + 1)
_OFFSETS = np.stack(np.meshgrid(_FINE, _FINE, indexing="ij"), axis=-1).reshape(-1, 2)
# Between pixels, the measurements are those of the nine whole places around, mixed linearly.
_TENTS = np.maximum(0, 1 - np.abs(_FINE[:, None] - (-1, 0, 1)))
_MIXTURES = np.kron(_TENTS, _TENTS)
_PAIRS = (_MIXTURES[:, :, None] * _MIXTURES[:, None]).reshape(len(_MIXTURES), -1)


@dataclass(frozen=True)
class Place:
    top: float
    left: float
    error: float
    brightness: float
    match: float
    chance: float


def best_place(view: View, patch: np.ndarray) -> Place:
    places, explained, brightness = _fits(view, patch)
    best = int(explained.argmax())
    terms = 1 if view.behind is None else 2
    spare = max(1, view.freedom - terms - 2)
    energy = float(view.values @ view.values) or 1.0
    match = min(1.0, float(explained[best]) / energy)
    # Every pixel is a place at which noise could have matched, and so are those between.
    chance = 2 * np.prod(view.shape) * betainc(spare / 2, terms / 2, 1 - match)
    distances = np.hypot(*(places - places[best]).T)
    error = _error(distances, np.maximum(_TINY, 1 - explained / energy), spare)
    top, left = places[best].tolist()
    return Place(top, left, error, float(brightness[best]), match, min(1.0, float(chance)))


def _error(distances: np.ndarray, residuals: np.ndarray, spare: int) -> float:
    """Each place has a distance from the best, and leaves a share of the energy unexplained."""
    least = residuals.min()
    likelihood = (least / residuals) ** (spare / 2)
    spread = np.sqrt(likelihood @ distances**2 / likelihood.sum() / 2)
    is_possible = residuals <= least * _ODDS ** (2 / spare) + _TOLERANCE
    # Part of the residual may be the optics' doing, which does not average out as noise does.
    is_possible |= (distances > 1) & (residuals <= least + min(_MISFIT_TIMES * least, _MISFIT))
    return float(np.hypot(max(spread, distances[is_possible].max() / _REACH), _LEAST_ERROR))


def _fits(view: View, patch: np.ndarray) -> tuple[np.ndarray, ...]:
    """The (top, left), explained energy and brightness of every place around the candidates."""

    @cache
    def responses(top: int, left: int) -> list[np.ndarray]:
        own = view.response(patch, top, left)
        if view.behind is None:
            return [own]
        return [own, view.response(np.ones(patch.shape), top, left, hides=True)]

    def around(top: int, left: int) -> tuple[np.ndarray, ...]:
        table = np.array([responses(top + y - 1, left + x - 1) for y, x in np.ndindex(3, 3)])
        return _OFFSETS + (top, left), *_between_pixels(table, view.values)

    fits = {place: around(*place) for place in _candidates(view, patch)}
    for _ in range(_CANDIDATES):  # the best may lie beyond the edge of its candidate's square
        places, explained, _ = max(fits.values(), key=lambda fit: fit[1].max())
        top, left = np.rint(places[explained.argmax()]).astype(int).tolist()
        if (top, left) in fits:
            break
        fits[top, left] = around(top, left)
    return tuple(np.concatenate(each) for each in zip(*fits.values(), strict=True))


def _between_pixels(table: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The explained energy and the brightness at each offset, from responses (9, terms, masks)."""
    terms, rows = table.shape[1], table.reshape(-1, len(values))
    whole = (rows @ rows.T).reshape(9, terms, 9, terms).transpose(0, 2, 1, 3)
    gram = (_PAIRS @ whole.reshape(81, -1)).T.reshape(terms, terms, -1)
    return _fitted(gram, (_MIXTURES @ (table @ values)).T)


def _fitted(gram: np.ndarray, products: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Least squares at many places, for the template and perhaps the light that it hides."""
    floor = _TINY * gram.max() + np.finfo(float).tiny
    own, energy, hidden = products[0], gram[0, 0], 0.0
    if len(products) > 1:
        share = gram[0, 1] / (gram[1, 1] + floor)
        own, energy = own - share * products[1], energy - share * gram[0, 1]
        hidden = products[1] ** 2 / (gram[1, 1] + floor)
    brightness = np.maximum(own, 0) / (np.abs(energy) + floor) * (gram[0, 0] > _UNSEEN)
    return (brightness * own + hidden) * (brightness > 0), brightness


def _candidates(view: View, patch: np.ndarray) -> Iterator[tuple[int, int]]:
    """The (top, left) of the highest peaks. The template's middle lies within the picture."""
    height, width = view.shape
    size = [next_fast_len(a + b, True) for a, b in zip(view.shape, patch.shape, strict=True)]
    spectra = rfft2(np.stack([patch, np.ones(patch.shape)]), size).conj()
    half = np.array(patch.shape) // 2

    def correlated(values: np.ndarray) -> np.ndarray:
        """The product of these values with each term's response at every place."""
        picture = view.back_projection(values)
        pictures = [picture] if view.behind is None else [picture, picture * view.behind]
        maps = irfft2(rfft2(np.array(pictures), size) * spectra[: len(pictures)], size)
        return np.roll(maps, half, (1, 2))[:, :height, :width]

    direction = view.values / (np.linalg.norm(view.values) or 1)
    products = correlated(direction)
    gram = products[:, None] * products
    for probe in _probes(view):
        maps = correlated(probe - direction * (direction @ probe))
        gram += maps[:, None] * maps
    scores = _fitted(gram, products)[0]
    # Aliases can outnumber the candidates, and the farthest of them decides the error.
    ties = np.argwhere(scores >= _TIE * scores.max())
    peak = np.unravel_index(scores.argmax(), scores.shape)
    farthest = ties[np.hypot(*(ties - peak).T).argmax()] - half
    for _ in range(_CANDIDATES):
        y, x = divmod(int(scores.argmax()), width)
        scores[max(0, y - 1) : y + 2, max(0, x - 1) : x + 2] = -1
        yield y - int(half[0]), x - int(half[1])
    yield int(farthest[0]), int(farthest[1])


def _probes(view: View) -> Iterator[np.ndarray]:
    """Vectors whose squared products with a response add up to its energy.

    A short run has one for each mask, and the sum is exact. In a long one masks share a probe,
    with random signs, and the sum is right on average.
    """
    random = np.random.default_rng(0)
    for rows in np.array_split(random.permutation(view.rows), min(_PROBES, len(view.rows))):
        probe = np.zeros(len(view.values))
        probe[rows] = random.choice([-1, 1], len(rows))
        yield probe
