"""The random numbers behind every mask. Recordings depend on them: they must never change.

SplitMix64 with state s has the outputs mix(s + k·γ), k = 1, 2, ..., modulo 2⁶⁴. Stream number t
of a seed is the SplitMix64 whose state is output t (from 0) of the SplitMix64 with state `seed`.
Any word can be computed without those before it, so any mask can.
"""

import numpy as np

_GAMMA = np.uint64(0x9E3779B97F4A7C15)

# One stream for each use, so that no two uses share a number.
PIXEL_STREAM, ROW_STREAM, BIT_STREAM, LEVEL_STREAM, GREY_STREAM = range(5)


def splitmix64(state: int, start: int, count: int) -> np.ndarray:
    """Outputs start..start + count, from 0, of SplitMix64."""
    z = np.arange(start + 1, start + count + 1, dtype=np.uint64)
    z *= _GAMMA
    z += np.uint64(state)
    z ^= z >> np.uint64(30)
    z *= np.uint64(0xBF58476D1CE4E5B9)
    z ^= z >> np.uint64(27)
    z *= np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    return z


def words(seed: int, stream: int, start: int, count: int) -> np.ndarray:
    """Words start..start + count of a stream, as uint64."""
    return splitmix64(int(splitmix64(seed, stream, 1)[0]), start, count)


def permutation(seed: int, stream: int, length: int) -> np.ndarray:
    """0..length-1 in the order of their words. mix is a bijection, so there are no ties."""
    return np.argsort(words(seed, stream, 0, length)).astype(np.uint32)


def signs(state: int, count: int) -> np.ndarray:
    """Fair ±1 as float64, for trials that must come out the same everywhere."""
    return 2.0 * (splitmix64(state, 0, count) >> np.uint64(63)) - 1
