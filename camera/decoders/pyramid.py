"""The periodic decimated wavelet transform, with the coefficients that PyWavelets gives.

A split turns a line's even and odd samples into its coarse and detail bands. In polyphase form,
    (coarse, detail)[i] = Σⱼ taps[j] @ (line[2(i + j) - lag], line[2(i + j) + 1 - lag]),
with 2 x 2 matrices `taps` and lag = len(taps) - 1. The inverse is the same filter with the taps
reversed and transposed. So both directions, along either axis, are one loop that vectorises.
"""

from typing import NamedTuple

import numpy as np
import pywt

from camera.base.compiled import kernel

_STRIP = 128  # columns filtered together, so that their copy stays in the processor's cache


class _Split(NamedTuple):
    """A filter along one axis of the block at the top left, from and to these places on it."""

    axis: int
    lines: int
    taps: np.ndarray
    sources: np.ndarray  # (2, pairs + lag), already wrapped around
    targets: np.ndarray  # (2, pairs)
    spare: tuple[int, int]  # where the last sample of an odd length is, and where it goes


class Pyramid:
    """The transform in place, with the coarse band at the top left.

    Each axis is split as often as the filter fits, and at least once. Where a length is odd, the
    last sample joins the coarse band unchanged: padding would make the transform redundant.
    """

    def __init__(self, wavelet: pywt.Wavelet, shape: tuple[int, int]) -> None:
        taps = np.array([wavelet.rec_lo, wavelet.rec_hi]).reshape(2, -1, 2).swapaxes(0, 1).copy()
        self._splits: list[_Split] = []
        self._merges: list[_Split] = []
        levels = [max(1, pywt.dwt_max_level(length, wavelet)) for length in shape]
        block = list(shape)
        for level in range(max(levels)):
            for axis in (0, 1):
                if level < levels[axis] and block[axis] > 1:
                    self._add(axis, block[axis], block[1 - axis], taps)
            block = [
                (n + 1) // 2 if level < top else n for n, top in zip(block, levels, strict=True)
            ]

    def _add(self, axis: int, length: int, lines: int, taps: np.ndarray) -> None:
        half, odd = divmod(length, 2)
        lag, pair = len(taps) - 1, np.arange(half)
        samples = ((2 * pair + np.array([[0], [1]]) - lag) % (2 * half)).astype(np.uint32)
        bands = (pair + np.array([[0], [half + odd]])).astype(np.uint32)
        ahead, behind = np.arange(half + lag) % half, np.arange(-lag, half) % half
        spare = (length - 1, half) if odd else (0, 0)
        back = taps[::-1].swapaxes(1, 2).copy()
        self._splits.append(_Split(axis, lines, taps, samples.take(ahead, 1), bands, spare))
        self._merges.append(_Split(axis, lines, back, bands.take(behind, 1), samples, spare[::-1]))

    def analyse(self, array: np.ndarray) -> np.ndarray:
        return _apply(self._splits, array)

    def synthesise(self, array: np.ndarray) -> np.ndarray:
        return _apply(self._merges[::-1], array)


def _apply(splits: list[_Split], array: np.ndarray) -> np.ndarray:
    for axis, lines, taps, sources, targets, (source, target) in splits:
        block = array.swapaxes(0, axis)[:, :lines]
        spare = block[source].copy() if source != target else None
        (_along_rows if axis else _along_columns)(
            array, lines, taps.astype(array.dtype), sources, targets
        )
        if spare is not None:
            block[target] = spare
    return array


@kernel
def _along_rows(
    array: np.ndarray, lines: int, taps: np.ndarray, sources: np.ndarray, targets: np.ndarray
) -> None:
    old, new = np.empty(sources.shape, array.dtype), np.empty(targets.shape, array.dtype)
    for line in range(lines):
        for side in range(2):
            for i in range(sources.shape[1]):
                old[side, i] = array[line, sources[side, i]]
        _filter(taps, old, 0, 1, new)
        for side in range(2):
            for i in range(targets.shape[1]):
                array[line, targets[side, i]] = new[side, i]


@kernel
def _along_columns(
    array: np.ndarray, lines: int, taps: np.ndarray, sources: np.ndarray, targets: np.ndarray
) -> None:
    for left in range(0, lines, _STRIP):
        width = min(_STRIP, lines - left)
        old = np.empty((2, sources.shape[1] * width), array.dtype)
        new = np.empty((2, width), array.dtype)
        first, columns = np.uintp(left), np.uintp(width)
        for side in range(2):
            for i in range(np.uintp(sources.shape[1])):
                row = sources[side, i]
                for column in range(columns):
                    old[side, i * columns + column] = array[row, first + column]
        for pair in range(targets.shape[1]):
            _filter(taps, old, pair * width, width, new)
            for side in range(2):
                row = targets[side, pair]
                for column in range(columns):
                    array[row, first + column] = new[side, column]


@kernel
def _filter(taps: np.ndarray, old: np.ndarray, start: int, stride: int, new: np.ndarray) -> None:
    """new[:, i] = Σⱼ taps[j] @ old[:, start + j · stride + i]."""
    for side in range(2):
        for i in range(new.shape[1]):
            new[side, i] = 0
    for j in range(len(taps)):
        a, b, c, d = taps[j, 0, 0], taps[j, 0, 1], taps[j, 1, 0], taps[j, 1, 1]
        at = np.uintp(start + j * stride)
        for i in range(np.uintp(new.shape[1])):
            first, second = old[0, at + i], old[1, at + i]
            new[0, i] += a * first + b * second
            new[1, i] += c * first + d * second
