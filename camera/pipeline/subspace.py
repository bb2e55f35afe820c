"""The mixtures of channels in which something stands out of the noise.

A small patch adds little to any one measurement, so it is looked for where it stands out: in the
back-projection, smoothed at several scales. A cube of noise alone goes through the same steps, and
sets the limit at each.
"""

from typing import NamedTuple

import numpy as np

from camera.measurements.calibration import Calibrated
from camera.patterns import generator
from camera.reconstruction.problem import Problem

_CLEAR = 1.12  # times the most that noise alone gives
_STRONG = 4.0  # the same, from which the measurements themselves show a spectrum well
_SMOOTHING = 1.3  # the standard deviation of a spot, in places of the finer scale
_COARSEST = 8  # places across
_NULL_CHANNELS = 32
_AT_ONCE = 16  # directions
_MANY = 16  # channels, from which most mixtures can be taken for noise
_ROUNDING = 1e-10  # of the energy, in float32
_QUIETEST = 0.05  # of the noisiest channel's noise


def channel_noise(pictures: list[Calibrated]) -> np.ndarray | None:
    """The standard deviation of a measurement in each channel, if anything shows it."""
    rows = np.concatenate([picture.details for picture in pictures])
    sums = [picture.noise for picture in pictures if picture.noise is not None]
    if sums:
        noise = _without_strongest(np.concatenate(sums), 1)  # The lamp's flicker is no channel's.
    elif min(rows.shape) >= _MANY:
        noise = _without_strongest(rows, min(rows.shape) // 4 if rows.shape[1] < 64 else _AT_ONCE)
    else:
        return None
    least = max(_QUIETEST * noise.max(), 1e-6 * np.abs(rows).max(initial=0), 1e-150)
    return np.asarray(np.maximum(noise, least))


def _without_strongest(rows: np.ndarray, count: int) -> np.ndarray:
    """Each column's root mean square once so many principal components are taken out."""
    sizes = np.sqrt(np.mean(rows**2, axis=0)) + 1e-150
    scaled = (rows / sizes).astype(np.float32)
    basis = _strongest(scaled, np.zeros((len(sizes), 0), np.float32))[1][:, :count]
    left = np.mean((scaled - scaled @ basis @ basis.T) ** 2, axis=0)
    room = np.maximum(1 - np.sum(basis**2, axis=1), 0.1) * max(0.1, 1 - count / len(rows))
    return np.asarray(sizes * np.sqrt(left / room))


def signal_directions(pictures: list[Calibrated], noise: np.ndarray) -> np.ndarray:
    """Orthonormal columns, in channels that are divided by their `noise`."""
    problems = [Problem(picture.total) for picture in pictures]
    signal, null = zip(*map(_cubes, pictures, problems, [noise] * len(pictures)), strict=True)
    values, blanks = np.concatenate(signal), np.concatenate(null)
    none = np.zeros((len(noise), 0), np.float32)
    found = _with_spread(none, values, _Limits.of(blanks), _STRONG)
    images, noises = (
        np.stack([_back_projected(*each) for each in zip(problems, cube, strict=True)], axis=1)
        for cube in (signal, null)
    )
    for rows, nothing in zip(_scales(images), _scales(noises), strict=True):
        limits = _Limits.of(nothing)
        if len(rows) < images[0].size:
            found = _with_spread(found, rows, limits, _CLEAR)
        else:  # Unsmoothed, the measurements are fewer and tell as much.
            found = _with_spread(found, values, _Limits.of(blanks), _CLEAR)
        found = _with_outliers(found, rows, limits)
    return found if found.size else _strongest(values, none)[1][:, :1]


class _Limits(NamedTuple):
    """The most that noise alone gives, from a few `channels` of it."""

    channels: int
    energy: float
    """Of one channel."""
    eigenvalue: float
    rows: int
    longest: float
    """The square of a row's length."""

    @staticmethod
    def of(null: np.ndarray) -> "_Limits":
        eigenvalue = np.linalg.eigvalsh((null.T @ null).astype(np.float64))[-1]
        lengths, channels = _squares(null), null.shape[1]
        return _Limits(channels, lengths.sum() / channels, eigenvalue, len(null), lengths.max())

    def eigenvalue_in(self, channels: int) -> float:
        """The edge of a Marchenko-Pastur law is (a + b √channels)²."""
        spread = (self.eigenvalue**0.5 - self.energy**0.5) * (channels / self.channels) ** 0.5
        return float((self.energy**0.5 + spread) ** 2)

    def longest_in(self, channels: int) -> float:
        """A sum of squares has a mean that grows as their number, and a tail as its root."""
        each = self.energy / self.rows
        tail = (self.longest - each * self.channels) * max(1, channels / self.channels) ** 0.5
        return float(each * channels + tail)


def _cubes(picture: Calibrated, problem: Problem, noise: np.ndarray) -> tuple[np.ndarray, ...]:
    """(masks, channels) of the scene's detail, and the same of noise alone."""
    used = problem.active & np.isfinite(picture.values).all(axis=1)
    values = np.where(used[:, None], picture.values, 0) / noise
    if problem.data.bends is not None:
        values = np.column_stack([problem.without_baseline(each) for each in values.T])
    flat = problem.masked(problem.flat_response) * used
    if problem.sees_mean and flat.any():
        values -= np.outer(flat, flat @ values / (flat @ flat))
    few = np.linspace(0, len(noise) - 1, min(len(noise), _NULL_CHANNELS)).astype(int)
    null = generator.signs(6 + picture.index, len(values) * len(few)).reshape(len(values), -1)
    if picture.noise is not None:  # Its tails are those of the real noise.
        rows = generator.permutation(6, 0, len(values)) % len(picture.noise)
        real = picture.noise[:, few] / noise[few]
        null = null * real[rows] / np.maximum(real.std(axis=0), 1)
    return tuple((each * used[:, None]).astype(np.float32) for each in (values, null))


def _back_projected(problem: Problem, values: np.ndarray) -> np.ndarray:
    """(channels, height, width)"""
    images = [problem.adjoint(each) for each in np.ascontiguousarray(values.T)]
    return np.reshape(images, (-1, *problem.shape))


def _scales(images: np.ndarray) -> list[np.ndarray]:
    """(places, channels) at each scale of (channels, pictures, height, width), coarsest first.

    Each is the last under Gaussian spots that overlap, at half as many places each way.
    """
    scales = [images]
    while max(images.shape[2:]) > _COARSEST:
        spots = []
        for side in images.shape[2:]:
            centres = np.linspace(0, side - 1, (side + 1) // 2)
            weights = np.exp(-(((np.arange(side) - centres[:, None]) / _SMOOTHING) ** 2) / 2)
            spots.append((weights / np.linalg.norm(weights, axis=1)[:, None]).astype(np.float32))
        across = images.reshape(-1, images.shape[3]) @ spots[1].T
        scales.append(images := spots[0] @ across.reshape(*images.shape[:3], -1))
    return [each.reshape(len(each), -1).T for each in reversed(scales)]


def _with_spread(found: np.ndarray, rows: np.ndarray, limits: _Limits, margin: float) -> np.ndarray:
    """With the directions in which all rows together stand out of the noise."""
    rounding = _ROUNDING * _squares(rows).sum()
    while (room := len(found) - found.shape[1]) > 0:
        energies, vectors = _strongest(rows, found)
        new = vectors[:, energies > max(margin * limits.eigenvalue_in(room), rounding)][:, :room]
        found = np.linalg.qr(np.hstack([found, new]))[0] if new.size else found
        if new.shape[1] < _AT_ONCE:
            break
    return found


def _with_outliers(found: np.ndarray, rows: np.ndarray, limits: _Limits) -> np.ndarray:
    """With the spectrum of each row that stands out by itself."""
    lengths = _squares(rows)
    limit = max(_CLEAR * limits.longest_in(len(found) - found.shape[1]), _ROUNDING * lengths.sum())
    suspects = rows[lengths - _squares(rows @ found) > limit]
    while len(suspects) and found.shape[1] < len(found):
        suspects = suspects - suspects @ found @ found.T
        if len(suspects := suspects[_squares(suspects) > limit]):
            longest = suspects[_squares(suspects).argmax(), :, None]
            found = np.linalg.qr(np.hstack([found, longest]))[0]
    return found


def _squares(rows: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))


def _strongest(rows: np.ndarray, found: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The largest eigenvalues of rowsᵀ rows beyond those `found`, and their vectors.

    Subspace iteration takes time in proportion to the channels, and not to their cube.
    """
    channels = rows.shape[1]
    is_few = channels <= 4 * _AT_ONCE
    basis = np.eye(channels) if is_few else generator.signs(8, channels * 24).reshape(-1, 24)
    basis = basis.astype(np.float32)
    for _ in range(0 if is_few else 2):
        basis = rows.T @ (rows @ (basis - found @ (found.T @ basis)))
        basis = np.linalg.qr(basis - found @ (found.T @ basis))[0]
    basis = basis - found @ (found.T @ basis)
    mixed = (rows @ basis).astype(np.float64)
    energies, turned = np.linalg.eigh(mixed.T @ mixed)
    return energies[::-1][:_AT_ONCE], basis @ turned[:, ::-1][:, :_AT_ONCE].astype(np.float32)
