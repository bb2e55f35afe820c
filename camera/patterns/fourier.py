"""The `fourier` family: phase-shifted sinusoids from coarse to fine, with products by FFT."""

import hashlib
from collections.abc import Container
from copy import copy
from typing import Any

import numpy as np

from camera.base.arguments import checked
from camera.errors import CameraError
from camera.patterns.base import Patterns, as_floats

STEPS = (3, 4)
DEFAULT_STEPS = 3


def coarse_to_fine(shape: tuple[int, int]) -> np.ndarray:
    """(v, u), in cycles down and across the picture, for one of each two conjugate frequencies."""
    height, width = shape
    v, u = np.divmod(np.arange(height * width), width)
    is_kept = v * width + u <= -v % height * width + -u % width
    v, u = v[is_kept], u[is_kept]
    u = np.where(u > width // 2, u - width, u)
    # By cycles per pixel, in whole numbers, so that the order is the same everywhere.
    order = np.argsort((v * width) ** 2 + (u * height) ** 2, kind="stable")
    return np.column_stack([v, u])[order]


def is_real(frequencies: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Whether each is its own conjugate, and so has no sine."""
    return np.asarray((2 * frequencies % shape == 0).all(axis=1))


class _Sinusoids(Patterns):
    """Mask steps · k + p is Re(w[k, p] · exp(2πi (v y / height + u x / width))), of frequency k."""

    binary = False

    def __init__(
        self,
        shape: tuple[int, int],
        count: int,
        description: dict[str, Any],
        frequencies: np.ndarray,
        weights: np.ndarray,
    ) -> None:
        super().__init__(shape, count, description)
        self.frequencies, self._weights = frequencies, weights
        self.steps = weights.shape[1]
        # A real picture's spectrum is kept for u ≥ 0 alone. The rest is its mirror image.
        height, width = shape
        self._is_mirrored = frequencies[:, 1] % width > width // 2
        v, u = (np.where(self._is_mirrored[:, None], -frequencies, frequencies) % shape).T
        self._places = v * (width // 2 + 1) + u
        self._twins = np.where(2 * u % width == 0, -v % height * (width // 2 + 1) + u, -1)
        self._seen = np.where(self._is_mirrored[:, None], weights, weights.conj())

    @property
    def row_norm(self) -> float:
        return float(np.sqrt(self.pixels / 2))

    @property
    def sequencies(self) -> np.ndarray:
        return np.repeat(2 * np.abs(self.frequencies), self.steps, axis=0)[: self.count]

    def forward(self, picture: np.ndarray) -> np.ndarray:
        from scipy.fft import rfft2

        picture = as_floats(picture, self.pixels)
        spectrum = rfft2(picture.reshape(self.shape)).ravel()[self._places]
        values = (self._seen * spectrum[:, None]).real.ravel()
        return np.asarray(values[: self.count], picture.dtype)

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        from scipy.fft import irfft2

        values = as_floats(values, self.count)
        padded = np.pad(values, (0, self._seen.size - self.count)).reshape(self._seen.shape)
        sums = np.einsum("kp,kp->k", self._seen, padded).conj() * (self.pixels / 2)
        kind = np.result_type(values.dtype, np.complex64)
        spectrum = np.zeros(self.shape[0] * (self.shape[1] // 2 + 1), kind)
        spectrum[self._places] = sums
        has_twin = self._twins >= 0
        spectrum[self._twins[has_twin]] += sums[has_twin].conj()
        return np.asarray(irfft2(spectrum.reshape(self.shape[0], -1), self.shape).ravel())

    @checked
    def masks(self, start: int, stop: int) -> np.ndarray:
        which, step = np.divmod(np.arange(start, min(stop, self.count)), self.steps)
        down, across = (
            np.exp(2j * np.pi * (np.outer(cycles, np.arange(side)) % side) / side)
            for cycles, side in zip(self.frequencies[which].T, self.shape, strict=True)
        )
        down = (down * self._weights[which, step, None]).astype(np.complex64)[:, :, None]
        across = across.astype(np.complex64)[:, None]
        return np.clip(down.real * across.real - down.imag * across.imag, -1, 1)

    @checked
    def first(self, count: int) -> "_Sinusoids":
        prefix = copy(self)
        prefix.count = min(count, self.count)
        for name in ("frequencies", "_weights", "_is_mirrored", "_places", "_twins", "_seen"):
            setattr(prefix, name, getattr(self, name)[: -(-prefix.count // self.steps)])
        return prefix


class FourierPatterns(_Sinusoids):
    """Each frequency has `steps` masks, cos(2π (v y / height + u x / width) + 2π p / steps).

    They are shown as single frames, since their sum is flat as a pair's is. `frequencies` are
    (v, u) in the order shown, none twice and none with its conjugate. By default they are all.
    `conjugate_shares` is how much of each one's readings came from its conjugate, in an import.
    """

    _possible_steps: Container[int] = STEPS

    def __init__(
        self,
        shape: tuple[int, int],
        count: int,
        steps: int = DEFAULT_STEPS,
        frequencies: Any = None,
        conjugate_shares: Any = 0,
    ) -> None:
        if steps not in self._possible_steps:
            raise CameraError(f"Fourier patterns have 3 or 4 steps, not {steps}.")
        self.generated = frequencies is None
        every = coarse_to_fine(shape) if self.generated else np.array(frequencies, int)
        self._most = steps * len(every)
        if every.ndim != 2 or every.shape[1] != 2 or not 1 <= count <= self._most:
            raise CameraError(
                f"The count of masks must be from 1 to {self._most:,}, not {count:,}."
            )
        self._shares = np.broadcast_to(np.array(conjugate_shares, float), len(every))
        chosen = every[: -(-count // steps)]
        phases = np.tile(np.exp(2j * np.pi * np.arange(steps) / steps), (len(chosen), 1))
        super().__init__(shape, count, {"name": "fourier", "steps": int(steps)}, chosen, phases)

    @staticmethod
    def count_for(shape: tuple[int, int], coefficients: int, steps: int = DEFAULT_STEPS) -> int:
        """The masks that measure so many real coefficients: two of each frequency, or one."""
        totals = np.cumsum(2 - is_real(coarse_to_fine(shape), shape))
        return steps * (int(np.searchsorted(totals, coefficients)) + 1)

    @property
    def most_masks(self) -> int:
        return self._most

    @property
    def conjugate_shares(self) -> np.ndarray:
        return self._shares[: len(self.frequencies)]

    def share(self, masks: int) -> float:
        known = self.frequencies[: masks // self.steps]
        return float(np.sum(2 - is_real(known, self.shape))) / self.pixels

    def describe(self) -> dict[str, Any]:
        listed = {} if self.generated else {"frequencies": self.frequencies.tolist()}
        if self.conjugate_shares.any():
            listed["conjugate_shares"] = self.conjugate_shares.tolist()
        return super().describe() | listed

    def fingerprint(self) -> str:
        """Of whole numbers, since a cosine's last bit differs between computers."""
        numbers = np.append([*self.shape, self.steps, self.count], self.frequencies)
        return hashlib.sha256(numbers.astype("<i8").tobytes()).hexdigest()

    def mixture(self) -> np.ndarray:
        """(frequencies, 2, steps): what makes a frequency's readings into its two measurements."""
        phases = 2 * np.pi * np.arange(self.steps) / self.steps
        parts = 4 / self.steps * np.array([np.cos(phases), np.sin(phases)])
        return np.where(is_real(self.frequencies, self.shape)[:, None, None], 0.5**0.5, 1) * parts

    def basis(self) -> "FourierBasis":
        weights = np.zeros((len(self.frequencies), self.steps), complex)
        real = is_real(self.frequencies, self.shape)[:, None]
        weights[:, :2] = np.where(real, [0.5**0.5, 0], [1, 1j])
        return FourierBasis(self.shape, self.count, self._description, self.frequencies, weights)


class FourierBasis(_Sinusoids):
    """What solvers are given: each frequency's cosine and minus its sine, all of one length.

    Rows of zeros fill it up, so that its rows keep the numbers of the frames.
    """

    orthogonal = True

    @property
    def is_measured(self) -> np.ndarray:
        return np.asarray(self._weights != 0).ravel()[: self.count]
