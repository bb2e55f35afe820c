"""Faults of ordered Hadamard masks, which a fit cannot show.

Any values make some picture under these masks, and a wrong one can predict its held-out masks as
well as the right one. So another way to read the run needs two other witnesses: its measurements
shrink more regularly as the masks get finer, and its plain inverse is smoother. Each is a score of
one reading alone, so no advice can lead back to a reading that it has left.
"""

import math
from collections.abc import Iterator

import numpy as np

from camera.diagnosis import signs
from camera.diagnosis.hypothesis import Hypothesis, slipped
from camera.diagnosis.ranking import is_strip, other_shapes, resized
from camera.patterns import MAX_PIXELS, generator
from camera.reconstruction.problem import Problem, dot
from camera.recording import Recording

_LIKELIER = 10.0  # nats
_SMOOTHER = 0.05  # the logarithm of a ratio of total variations
_SHARPER = 0.12  # the same, against random signs


def falls_oddly(problem: Problem) -> bool:
    """A quick sign that a search is worth its time: the sizes do not follow the sequencies."""
    sequencies = problem.patterns.sequencies
    assert sequencies is not None and problem.energy is not None
    rows = np.arange(1, len(problem.values), len(problem.values) // 4096 | 1)
    size = np.log(np.abs(problem.values[rows]) + 1e-3)
    size -= size.mean()
    chance = math.sqrt(dot(size, size))
    for along, side in zip(sequencies[rows].T, problem.shape, strict=True):
        is_fine = along >= side // 2
        if is_fine.mean() > 0.25 and -size[is_fine].sum() < 2 * chance:
            return True
        if abs(size[along % 2 == 1].sum()) > 2.5 * chance:
            return True
    # After a slip, the sizes follow those of the masks beside their own.
    heights, expected = np.abs(problem.values[2:-1]), np.log(problem.energy[1:])
    clear = heights > 3 * np.median(heights[::7])
    gains = ((other - expected[1:-1])[clear] for other in (expected[:-2], expected[2:]))
    return any(np.cumsum(gain[np.abs(gain) > 1][::-1]).max(initial=0) > 3 for gain in gains)


def _costs(squares: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Minus the log-likelihood under Student's t with 3 degrees of freedom."""
    return np.asarray(0.5 * np.log(variance) + 2 * np.log1p(squares / (3 * variance)))


class _Reading:
    """One way to read a run, with variance = noise + size / (i j (i + j)) fitted to it.

    i and j are a mask's sequencies plus one. `cost` is minus the mean log-likelihood.
    """

    def __init__(self, run: Recording) -> None:
        assert run.patterns.sequencies is not None
        self.run = run
        self._values = signs.details(run.readings, run.scheme)
        self._present = self._values != 0
        down, across = (run.patterns.sequencies[: len(self._values)] + 1.0).T
        falls = 1 / (down * across * (down + across))
        # The floor keeps a target's exact zeros from outvoting its detail.
        self._squares = self._values**2 + 1e-4 * np.quantile(self._values[self._present] ** 2, 0.99)
        squares, fall = self._squares[self._present], falls[self._present]
        noise, size = np.median(squares) / 2, np.median(squares / fall) / 2
        for _ in range(12):
            variance = noise + size * fall
            excess = 4 * squares / (3 * variance + squares)
            share = size * fall / variance
            size *= (dot(share, excess) / share.sum()) ** 1.5
            noise *= (dot(1 - share, excess) / (1 - share).sum()) ** 1.5
        self._variance = noise + size * falls
        self._whitening = np.sqrt(size * falls) / self._variance
        self.cost = float(_costs(squares, noise + size * fall).mean())

    def slips(self) -> Iterator[Hypothesis]:
        """The likeliest place of a lost mask, and of a doubled one."""
        frames = self.run.frames_per_mask
        in_place = _costs(self._squares, self._variance)
        padded = np.pad(self._variance, 1, "edge")
        for extra, moved in [(-1, padded[2:]), (1, padded[:-2])]:
            gains = (in_place - _costs(self._squares, moved)) * self._present
            place = 1 + int(np.cumsum(gains[:0:-1])[::-1].argmax())
            # A copy of the all-on measurement would be as large as it is.
            if extra < 0 or place > 1 or self._values[1] > 0.5 * self._values[0]:
                yield slipped(self.run, place * frames, extra * frames)

    def roughness(self) -> float:
        """The logarithm of the plain inverse's total variation."""
        return self._variation(self._values)

    def disorder(self) -> float:
        """The same less that with random signs, which does not favour coarse masks."""
        values = self._values * self._whitening
        return self._variation(values) - self._variation(values * generator.signs(2, len(values)))

    def _variation(self, values: np.ndarray) -> float:
        patterns = self.run.patterns
        padded = np.pad(values[1:], (1, patterns.count - len(values)))
        return math.log(signs.variation(patterns.adjoint(padded).reshape(patterns.shape)) or 1e-300)


def likelier_reading(run: Recording) -> Hypothesis | None:
    """The order, size, late start or slip that both witnesses prefer, if there is one."""
    if np.count_nonzero(signs.details(run.readings, run.scheme)) < 32:
        return None
    given = _Reading(run)
    roughness, disorder = given.roughness(), given.disorder()
    best, most = None, 0.0
    for cause in (*_other_masks(run), *_late_starts(run), *given.slips()):
        rival = _Reading(cause.mended)
        likelier = given.cost - rival.cost
        if likelier * run.measured < _LIKELIER:
            continue
        smoother = roughness - rival.roughness()
        is_whole = run.measured >= 0.99 * max(run.patterns.pixels, cause.mended.patterns.pixels)
        if smoother < _SMOOTHER or not (is_whole or disorder - rival.disorder() > _SHARPER):
            continue
        if likelier + smoother > most:
            best, most = cause, likelier + smoother
    return best


def _late_starts(run: Recording) -> Iterator[Hypothesis]:
    if signs.all_on_index(run.readings) != 0 or not signs.is_surely_all_on(
        run.readings, run.scheme
    ):
        yield from (slipped(run, 0, -masks * run.frames_per_mask) for masks in range(1, 9))


def _other_masks(run: Recording) -> Iterator[Hypothesis]:
    """Another order or another size: one mistake at a time."""
    patterns = run.patterns
    for order in patterns.orders:
        if order != patterns.describe()["order"]:
            yield Hypothesis(
                run, "order", f"the masks were shown in {order} order", {"order": order}
            )
    most = min(4 * patterns.pixels, MAX_PIXELS)
    squares = [(2**n, 2**n) for n in range(3, 13) if run.measured <= 4**n <= most]
    for height, width in sorted({*squares, *other_shapes(patterns.shape)} - {patterns.shape}):
        if is_strip((height, width)) and run.measured < height * width:
            continue
        yield resized(run, (height, width))
