"""Orthonormal bases in which a picture may be sparse: wavelets, cosines and pixels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pywt

from camera.errors import CameraError

DEFAULT_BASIS = "db4"

_Shape = tuple[int, int]
_CHOICES = "Choose dct, pixel or an orthogonal wavelet: haar, db1-db38, sym2-sym20 or coif1-coif17."


@dataclass(frozen=True)
class Basis:
    """A square matrix Ψ with Ψᵀ Ψ = I, so that `synthesise` is both inverse and adjoint."""

    name: str
    shape: _Shape
    _analyse: Callable[[np.ndarray], np.ndarray]
    _synthesise: Callable[[np.ndarray], np.ndarray]

    def analyse(self, picture: np.ndarray) -> np.ndarray:
        """Ψ x: flat float64 coefficients, one for each pixel."""
        return self._analyse(self._copy(picture)).ravel()

    def synthesise(self, coefficients: np.ndarray) -> np.ndarray:
        """Ψᵀ c: the flat float64 picture."""
        return self._synthesise(self._copy(coefficients)).ravel()

    def _copy(self, values: np.ndarray) -> np.ndarray:
        # The transforms work in place.
        return np.array(values, dtype=np.float64, order="C").reshape(self.shape)


def make_basis(name: str, shape: _Shape) -> Basis:
    """The basis `dct`, `pixel` or an orthogonal PyWavelets name, for a (height, width) picture."""
    name = name.lower()
    if name == "pixel":
        return Basis(name, shape, np.asarray, np.asarray)
    if name == "dct":
        from scipy.fft import dctn, idctn

        return Basis(name, shape, lambda x: dctn(x, norm="ortho"), lambda c: idctn(c, norm="ortho"))
    pyramid = _Pyramid(_orthogonal_wavelet(name), shape)
    return Basis(name, shape, pyramid.analyse, pyramid.synthesise)


def _orthogonal_wavelet(name: str) -> pywt.Wavelet:
    if name not in pywt.wavelist(kind="discrete"):
        raise CameraError(f"Unknown basis {name!r}. {_CHOICES}")
    wavelet = pywt.Wavelet(name)
    if not wavelet.orthogonal:
        raise CameraError(f"The wavelet {name} is biorthogonal, not orthogonal. {_CHOICES}")
    if name == "dmey":  # PyWavelets lists it as orthogonal, but its filter is cut short.
        raise CameraError(f"The wavelet dmey is only roughly orthogonal. {_CHOICES}")
    return wavelet


class _Pyramid:
    """The periodic decimated wavelet transform in place, with the coarse band at the top left.

    Each axis is split as often as the filter fits, and at least once. Where a length is odd, the
    last sample joins the coarse band unchanged: padding would make the transform redundant.
    """

    def __init__(self, wavelet: pywt.Wavelet, shape: _Shape) -> None:
        self._wavelet = wavelet
        self._splits: list[tuple[int, int, int]] = []  # axis, and the block's height and width
        levels = [max(1, pywt.dwt_max_level(length, wavelet)) for length in shape]
        block = list(shape)
        for level in range(max(levels)):
            for axis in (0, 1):
                if level < levels[axis] and block[axis] > 1:
                    self._splits.append((axis, block[0], block[1]))
            block = [
                (n + 1) // 2 if level < top else n for n, top in zip(block, levels, strict=True)
            ]

    def analyse(self, array: np.ndarray) -> np.ndarray:
        for axis, height, width in self._splits:
            lines = array[:height, :width].swapaxes(axis, 1)
            half, odd = divmod(lines.shape[1], 2)
            coarse, detail = pywt.dwt(lines[:, : 2 * half], self._wavelet, "periodization")
            if odd:
                lines[:, half] = lines[:, -1]
            lines[:, :half] = coarse
            lines[:, half + odd :] = detail
        return array

    def synthesise(self, array: np.ndarray) -> np.ndarray:
        for axis, height, width in reversed(self._splits):
            lines = array[:height, :width].swapaxes(axis, 1)
            half, odd = divmod(lines.shape[1], 2)
            even = pywt.idwt(
                lines[:, :half], lines[:, half + odd :], self._wavelet, "periodization"
            )
            if odd:
                lines[:, -1] = lines[:, half]
            lines[:, : 2 * half] = even
        return array
