"""The fast Walsh-Hadamard transform, between chosen rows and columns."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from camera.base.compiled import in_parallel, kernel

_BLOCK = 2**14  # values transformed together, so that they stay in the processor's cache
_WORTH_THREADS = 2**18


def hadamard_product(
    values: np.ndarray, places: np.ndarray, picks: np.ndarray, length: int
) -> np.ndarray:
    """H[picks][:, places] @ values. H is symmetric, so this serves both directions.

    H is the Kronecker product of two smaller ones: one within blocks, and one across them.
    """
    share_out = _in_parts if length >= _WORTH_THREADS else _whole
    work = (np.empty if len(places) == length else np.zeros)(length, values.dtype)
    blocks = work.reshape(-1, min(length, _BLOCK))
    result = np.empty(len(picks), values.dtype)
    share_out(_scatter, len(places), values, places, work)
    share_out(_transform_blocks, len(blocks), blocks)
    if len(blocks) > 1:
        share_out(_across_blocks, blocks.shape[1], blocks)
    share_out(_gather, len(picks), work, picks, result)
    return result


def _whole(function: Callable[..., None], size: int, *arguments: Any) -> None:
    function(*arguments, 0, size)


def _in_parts(function: Callable[..., None], size: int, *arguments: Any) -> None:
    in_parallel(
        [partial(function, *arguments, size * i // 4, size * (i + 1) // 4) for i in range(4)]
    )


@kernel
def _scatter(values: np.ndarray, places: np.ndarray, work: np.ndarray, a: int, b: int) -> None:
    for i in range(np.uintp(a), np.uintp(b)):
        work[places[i]] = values[i]


@kernel
def _gather(work: np.ndarray, picks: np.ndarray, result: np.ndarray, a: int, b: int) -> None:
    for i in range(np.uintp(a), np.uintp(b)):
        result[i] = work[picks[i]]


def _transform_blocks(blocks: np.ndarray, start: int, stop: int) -> None:
    _within_blocks(blocks, np.empty((2, blocks.shape[1]), blocks.dtype), start, stop)


@kernel
def _within_blocks(blocks: np.ndarray, spare: np.ndarray, start: int, stop: int) -> None:
    """Pease's form of the transform: every pass is the same long loop, which vectorises."""
    size = blocks.shape[1]
    for block in range(start, stop):
        source, remaining, turn = blocks[block], size, 0
        while remaining > 1:
            target = blocks[block] if remaining <= 4 and turn else spare[turn % 2]
            if remaining >= 4:
                _radix4_pass(source, target)
            else:
                _radix2_pass(source, target)
            source, remaining, turn = target, remaining // 4, turn + 1
        if turn == 1:
            for i in range(size):
                blocks[block, i] = source[i]


@kernel
def _across_blocks(blocks: np.ndarray, start: int, stop: int) -> None:
    """Butterflies between whole blocks, a strip of columns at a time."""
    for left in range(start, stop, 1024):
        right = min(left + 1024, stop)
        gap = 1
        while gap < len(blocks):
            for block in range(len(blocks)):
                if not block & gap:
                    upper, lower = blocks[block, left:right], blocks[block + gap, left:right]
                    for i in range(right - left):
                        upper[i], lower[i] = upper[i] + lower[i], upper[i] - lower[i]
            gap *= 2


@kernel
def _radix2_pass(source: np.ndarray, target: np.ndarray) -> None:
    half = len(source) // 2
    sums, differences = target[:half], target[half:]
    for i in range(half):
        a, b = source[2 * i], source[2 * i + 1]
        sums[i] = a + b
        differences[i] = a - b


@kernel
def _radix4_pass(source: np.ndarray, target: np.ndarray) -> None:
    n = len(source) // 4
    out0, out1, out2, out3 = target[:n], target[n : 2 * n], target[2 * n : 3 * n], target[3 * n :]
    for i in range(n):
        a, b, c, d = source[4 * i], source[4 * i + 1], source[4 * i + 2], source[4 * i + 3]
        out0[i] = (a + b) + (c + d)
        out1[i] = (a - b) + (c - d)
        out2[i] = (a + b) - (c + d)
        out3[i] = (a - b) - (c - d)
