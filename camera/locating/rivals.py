"""Whether what lies at a place is the template's object, or could as well be something else.

Each account of the measurements is y = Φ (b · shape + misfit) + noise. The misfit is a random
picture with a photograph's spectrum, confined to the template's box. Its covariance under the masks
whitens the residual, so masks that see the same few coarse features count as few. Accounts are
compared by their restricted likelihood, with the brightness, the place and the noise left free.

The template with a small misfit has to beat the template with a large one, which stands for any
other object, and plain blobs with any misfit. `benchmarks.locate --seed 0` chose the thresholds.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, shift

from camera.locating.places import STEP, Place
from camera.locating.view import View

# Misfits, as shares of the object's root mean square.
_CLOSE, _LOOSE, _OTHER = 0.04, 0.15, 0.3
_SOFT = 0.45  # pixels, the blur of an object that is slightly out of focus
# Logarithms of odds.
_LOOSE_COST, _SOFT_COST = 4.0, 1.0
_OVER_OTHER, _OVER_BLOB = 2.0, 0.7
_SAME = 0.98  # a blob that shares so much of the template's energy is the template

_MODES = 10  # cosines along each side of the misfit
_RIM = 2  # pixels by which the misfit reaches beyond the template
_RATIOS = np.geomspace(1e-2, 1e5, 57)  # of the misfit's largest response to the noise
_PRECISION = 1e-3  # of the values' root mean square: the least noise that is believed
_VAGUE = 1e-3  # the prior precision of brightness and place, over that of the misfit
_FINE = 4  # samples across a pixel of a blob


def is_template(view: View, patch: np.ndarray, place: Place) -> bool:
    accounts = _Accounts(view, patch, place)
    shape = _padded(patch)
    sharp, soft = accounts.fit(shape), accounts.fit(gaussian_filter(shape, _SOFT))
    own = max(
        max(fit.evidence(most=_CLOSE), fit.evidence(most=_LOOSE) - _LOOSE_COST) - cost
        for fit, cost in ((sharp, 0.0), (soft, _SOFT_COST))
    )
    if own <= sharp.evidence(least=_OTHER) + _OVER_OTHER:
        return False
    blobs = _blobs(patch)
    rivals = [blob for blob in blobs if np.sum(_unit(blob) * _unit(shape)) ** 2 < _SAME]
    # A template that is itself a plain blob need only be the likeliest of them.
    lead = _OVER_BLOB if len(rivals) == len(blobs) else 0.0
    return all(own > accounts.fit(blob).evidence() + lead for blob in rivals)


def _unit(shape: np.ndarray) -> np.ndarray:
    return np.asarray(shape / np.linalg.norm(shape))


def _margin(patch: np.ndarray) -> int:
    """Room for a blob's skirt."""
    return int(max(patch.shape) // 2 + _RIM)


def _padded(patch: np.ndarray) -> np.ndarray:
    return np.pad(patch, _margin(patch))


def _blobs(patch: np.ndarray) -> list[np.ndarray]:
    """A blank of the template's box, and a box, an ellipse and a Gaussian spot with its moments.

    Coarse masks see little but the moments, so these are the blobs that they most easily mistake.
    """
    light = _padded(np.abs(patch))
    height, width = light.shape
    pixels = np.indices(light.shape).reshape(2, -1)
    middle = np.average(pixels, axis=1, weights=light.ravel())
    spread = np.cov(pixels, aweights=light.ravel(), bias=True) + np.eye(2) / 12
    samples = np.indices((height * _FINE, width * _FINE)).reshape(2, -1).T
    offsets = (samples + 0.5) / _FINE - 0.5 - middle
    squares = np.sum(offsets @ np.linalg.inv(spread) * offsets, axis=1)
    fine = (offsets**2 < 3 * spread.diagonal()).all(axis=1), squares < 4, np.exp(-squares / 2)
    blobs = [each.reshape(height, _FINE, width, _FINE).mean(axis=(1, 3)) for each in fine]
    return [_padded(np.ones(patch.shape)), *blobs]


@dataclass(frozen=True)
class _Fit:
    """Of one shape. The arrays have an entry for each of `_RATIOS`."""

    squares: np.ndarray
    """The energy of the whitened residual."""
    volumes: np.ndarray
    """The log determinant of the covariance, and of the fitted terms' information."""
    misfits: np.ndarray
    """The misfit that goes with a noise of 1."""
    spare: int
    least_noise: float

    def evidence(self, least: float = 0.0, most: float = np.inf) -> float:
        """The highest log likelihood with a misfit between these limits."""
        low, high = np.maximum(least / self.misfits, self.least_noise), most / self.misfits
        noise = np.maximum(low, np.minimum(np.sqrt(self.squares / self.spare), high))
        deviance = 2 * self.spare * np.log(noise) + self.volumes + self.squares / noise**2
        return -float(deviance.min(where=low <= high, initial=np.inf)) / 2


class _Accounts:
    """Fits shapes, padded as by `_padded`, at one place."""

    def __init__(self, view: View, patch: np.ndarray, place: Place) -> None:
        corner = np.array([place.top, place.left])
        self._view, self._fraction = view, corner % 1
        self._top, self._left = (np.floor(corner).astype(int) - _margin(patch)).tolist()
        self._size = place.brightness * float(np.linalg.norm(patch))
        self._hidden = []
        if view.behind is not None:
            self._hidden = [self._response(_padded(np.ones(patch.shape)), hides=True)]
        modes = _misfit_responses(view, patch, *np.rint(corner).astype(int).tolist())
        gains, turns = np.linalg.eigh(modes @ modes.T)
        self._gains, self._modes = np.maximum(gains, 0), turns.T @ modes
        self._ratios = _RATIOS / np.sqrt(self._gains.max() or 1)

    def _response(
        self, shape: np.ndarray, step: np.ndarray | float = 0.0, hides: bool = False
    ) -> np.ndarray:
        moved = shift(shape, self._fraction + step, order=1)
        return self._view.response(moved, self._top, self._left, hides)

    def fit(self, shape: np.ndarray) -> _Fit:
        shape, view, variances = _unit(shape), self._view, self._ratios[:, None] ** 2
        slopes = [
            (self._response(shape, step) - self._response(shape, -step)) / STEP
            for step in STEP / 2 * np.eye(2)
        ]
        terms = [self._response(shape), *slopes, *self._hidden]
        rows = np.array([*terms, view.values])
        # Products under the inverse of the covariance, by Woodbury's identity.
        along, shares = rows @ self._modes.T, 1 / (1 / variances + self._gains)
        gram = rows @ rows.T - (along * shares[:, None]) @ along.T
        information = gram[:, :-1, :-1] + _VAGUE / variances[..., None] * np.eye(len(terms))
        products = gram[:, :-1, -1:]
        explained = products * (np.linalg.pinv(information, hermitian=True) @ products)
        return _Fit(
            np.maximum(0, gram[:, -1, -1] - explained.sum(axis=(1, 2))),
            np.log1p(variances * self._gains).sum(axis=1) + np.linalg.slogdet(information)[1],
            self._ratios / self._size,
            max(1, view.freedom - len(terms)),
            _PRECISION * float(np.sqrt(view.values @ view.values / view.freedom)),
        )


def _misfit_responses(view: View, patch: np.ndarray, top: int, left: int) -> np.ndarray:
    """(modes, masks), of cosines whose amplitudes fall as 1 / f and whose energies add up to 1."""
    down, across = (_cosines(side + 2 * _RIM) for side in patch.shape)
    amplitudes = _unit(1 / np.hypot(1, np.hypot(*np.indices((len(down), len(across))))))
    return np.array(
        [
            amplitude * view.response(np.outer(down[i], across[j]), top - _RIM, left - _RIM)
            for (i, j), amplitude in np.ndenumerate(amplitudes)
        ]
    )


def _cosines(side: int) -> np.ndarray:
    """The first few of the cosine transform's rows, each of unit length."""
    rows = np.cos(np.pi * np.outer(np.arange(min(side, _MODES)), np.arange(side) + 0.5) / side)
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))
