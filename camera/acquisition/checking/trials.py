"""The frames that a check shows, and the readings that they give."""

import time

import numpy as np

from camera.acquisition.session import take_readings
from hardware.rig import Rig
from hardware.support.cycles import Cycles

DARK, FULL, HALF, OTHER_HALF, QUARTER, OTHER_QUARTER = range(6)

_REPEATS = 3
_CYCLE = 6 * _REPEATS  # frames
_FEWEST_CYCLES, _MOST_CYCLES = 6, 256
_AVERAGES_US = (16_667, 20_000, 25_000, 33_333, 40_000, 50_000, 100_000, 200_000, 400_000)
_STEPS, _HELD = 5, 12  # between dark and full, and the readings after each
_FOCUS_FRAMES, _FOCUS_ROUNDS, _FOCUS_SECONDS = 16, 100, 15
_BLURRED = 0.12  # Sharp photographs give 0.17 to 6, and with a blur of one pixel about 0.05.


def _levels(shape: tuple[int, int]) -> np.ndarray:
    """The six frames. The quarters make up the first half."""
    part = np.random.default_rng(0).permutation(shape[0] * shape[1]) % 4
    return np.array([part < 0, part >= 0, part % 2 == 0, part % 2 == 1, part == 0, part == 2])


def run_cycles(
    rig: Rig, shape: tuple[int, int], seconds: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Readings as (cycle, frame, repeat, channel), each one's clipped flag, and their seconds."""
    frames = _levels(shape)
    # Not timed: a rig may first have to measure its delay.
    take_readings(rig, Cycles(frames, shape, 0, 1))
    parts, cycles, elapsed = [], 0, 0.0
    while cycles < _MOST_CYCLES and (cycles < _FEWEST_CYCLES or elapsed < seconds):
        # Whole cycles, so that no pause between batches lets a step settle.
        affordable = int(cycles * (seconds / elapsed - 1)) if elapsed else 1
        count = max(1, min(rig.batch_size // _CYCLE, affordable, _MOST_CYCLES - cycles))
        began = time.perf_counter()
        batch = Cycles(frames, shape, cycles * _CYCLE, count * _CYCLE, _REPEATS)
        parts.append(take_readings(rig, batch))
        elapsed += time.perf_counter() - began
        cycles += count
    values = np.concatenate([part.values for part in parts]).reshape(cycles, 6, _REPEATS, -1)
    clipped = np.concatenate([part.clipped for part in parts]).reshape(values.shape[:3])
    return values, clipped, elapsed


def _totals(rig: Rig, frames: np.ndarray, shape: tuple[int, int], count: int) -> np.ndarray:
    starts = range(0, count, rig.batch_size)
    batches = [Cycles(frames, shape, at, min(rig.batch_size, count - at)) for at in starts]
    values = np.concatenate([take_readings(rig, batch).values for batch in batches])
    return np.asarray(values.reshape(count, -1).sum(axis=1))


def quiet_average(rig: Rig, shape: tuple[int, int], enough: float) -> tuple[int, float] | None:
    """The shortest averaging time that brings a reading's scatter to `enough`, or else the best.

    Whole periods of the mains, a refresh and a colour wheel are tried. Gives the microseconds and
    the scatter, or None if the rig cannot change its time.
    """
    if (timing := rig.timing()) is None:
        return None
    tried = []
    try:
        for microseconds in sorted(set(_AVERAGES_US) - {timing[1]}):
            rig.set_average(microseconds)
            halves = _totals(rig, _levels(shape)[HALF : OTHER_HALF + 1], shape, 18)[2:]
            scatter = float(np.sqrt(halves.reshape(-1, 2).var(axis=0, ddof=1).mean()))
            tried.append((microseconds, scatter))
            if scatter <= enough:
                break
    finally:
        rig.set_average(timing[1])
    return min(tried, key=lambda each: each[1])


def late_readings(rig: Rig, shape: tuple[int, int], share: float) -> int:
    """How many readings after a step between dark and full still miss over `share` of it."""
    frames = np.repeat(_levels(shape)[:HALF], _HELD, axis=0)
    held = _totals(rig, frames, shape, (_STEPS + 1) * _HELD).reshape(-1, _HELD)
    steps = np.diff(held[:, -1])
    noise = np.sqrt(np.mean((held[:, -1] - held[:, -2]) ** 2))  # of a difference
    if not (abs(steps) > 5 * noise).all():
        return 0
    misses = ((held[1:, -1:] - held[1:]) / steps[:, None]).mean(axis=0)
    return int(np.argmin(misses > max(share, 3 * noise / abs(steps).mean())))


def best_integration(rig: Rig, shape: tuple[int, int]) -> int | None:
    """In microseconds, under a full frame, since no other is brighter."""
    _totals(rig, _levels(shape)[FULL:HALF], shape, 1)
    return rig.best_integration()


def is_blurred(rig: Rig, shape: tuple[int, int], signal: float) -> bool:
    """Whether the scene has far less diagonal detail at one pixel than at four.

    A frame of tiny chequers with random signs measures the energy of that detail. Defocus cannot be
    told from a scene that is soft, but one with next to no detail at either scale is let pass.
    """
    if min(shape) < 24:
        return False
    random, began = np.random.default_rng(0), time.perf_counter()
    pairs: list[list[np.ndarray]] = [[], []]
    for _ in range(_FOCUS_ROUNDS):
        for cell, found in zip((1, 4), pairs, strict=True):
            frames = np.repeat(_chequers(shape, cell, random), 2, axis=0)
            found += [*_totals(rig, frames, shape, len(frames)).reshape(-1, 2) / cell]
        # Two takes of a frame share its signal, and not their noise.
        (fine_noisy, fine), (coarse_noisy, coarse) = (np.cov(np.transpose(p))[0] for p in pairs)
        spread = np.sqrt(2 / len(pairs[0]))
        contrast = np.sqrt(max(coarse + 2 * spread * coarse_noisy, 0) * shape[0] * shape[1])
        if contrast < 0.008 * abs(signal):
            return False
        doubt = spread * np.hypot(fine_noisy, _BLURRED * coarse_noisy)
        lack = (_BLURRED * coarse - fine) / doubt  # in standard errors
        if not -2 < lack < 3 or time.perf_counter() - began > _FOCUS_SECONDS:
            break
    return bool(lack > 1.5)


def _chequers(shape: tuple[int, int], cell: int, random: np.random.Generator) -> np.ndarray:
    """Flat frames of 2x2 chequers, each `cell` pixels to a square. A margin stays dark.

    Their grid lies one pixel off the picture's, so that it cuts the edges of a block pattern.
    """
    down, across = ((side - 1) // (2 * cell) for side in shape)
    signs = random.choice([-1, 1], (_FOCUS_FRAMES, down, across))
    lit = np.kron(signs, np.kron([[1, -1], [-1, 1]], np.ones((cell, cell)))) > 0
    frames = np.zeros((_FOCUS_FRAMES, *shape), bool)
    frames[:, 1 : 1 + lit.shape[1], 1 : 1 + lit.shape[2]] = lit
    return frames.reshape(_FOCUS_FRAMES, -1)
