"""Orthonormal bases in which a picture may be sparse: wavelets, cosines and pixels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pywt

from camera.decoders.pyramid import Pyramid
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
    keeps_float32: bool = False
    """Whether a float32 argument gives a float32 result. All other results are float64."""

    def analyse(self, picture: np.ndarray) -> np.ndarray:
        """Ψ x: flat coefficients, one for each pixel."""
        return self._analyse(self._copy(picture)).ravel()

    def synthesise(self, coefficients: np.ndarray) -> np.ndarray:
        """Ψᵀ c: the flat picture."""
        return self._synthesise(self._copy(coefficients)).ravel()

    def _copy(self, values: np.ndarray) -> np.ndarray:
        precision = np.float32 if self.keeps_float32 and values.dtype == np.float32 else np.float64
        # The transforms work in place.
        return np.array(values, dtype=precision, order="C").reshape(self.shape)


def make_basis(name: str, shape: _Shape) -> Basis:
    """The basis `dct`, `pixel` or an orthogonal PyWavelets name, for a (height, width) picture."""
    name = name.lower()
    if name == "pixel":
        return Basis(name, shape, np.asarray, np.asarray)
    if name == "dct":
        from scipy.fft import dctn, idctn

        return Basis(name, shape, lambda x: dctn(x, norm="ortho"), lambda c: idctn(c, norm="ortho"))
    pyramid = Pyramid(_orthogonal_wavelet(name), shape)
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
