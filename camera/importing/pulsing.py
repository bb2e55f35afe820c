"""Light that pulses several times within each frame, as behind a projector's colour wheel.

The mean over one turn of the wheel does not pulse, and still changes with the frame.
"""

import numpy as np

from camera.errors import CameraError
from camera.importing.frame_clock import find_clock
from hardware.support.traces import trigger_edges

_SHORTEST_TURN = 4  # samples
_FEWEST_TURNS = 32  # in a trace
_SHORTEST_FRAME = 1.8  # turns
_DIP = 0.75  # of the largest difference at any shorter delay
_FLAT = 0.2  # of the change between frames, for the change within them


def find_turn(light: np.ndarray) -> float | None:
    """The shortest delay, in samples, after which the light is as it was. None if there is none."""
    longest = len(light) // _FEWEST_TURNS
    if longest <= _SHORTEST_TURN:
        return None
    delays = np.unique(np.geomspace(1, longest, 1000).astype(int))
    times = np.random.default_rng(0).integers(len(light) - longest, size=2000)
    # The root keeps the few samples with a change of frame between them from ruling the mean.
    gaps = np.array([np.sqrt(np.abs(light[times + by] - light[times])).mean() for by in delays])
    is_dip = (gaps < _DIP * np.maximum.accumulate(gaps)) & (delays >= _SHORTEST_TURN)
    if not is_dip.any():
        return None
    # Like sectors of a wheel make shallower dips before that of the whole turn.
    near = is_dip & (delays <= 4 * delays[is_dip][0])
    first = delays[near & (gaps <= 1.1 * gaps[near].min())][0]
    rough = delays[np.where(near & (delays < 1.3 * first), gaps, np.inf).argmin()]
    return _sharpened(light, rough)


def _sharpened(light: np.ndarray, rough: int) -> float:
    """From the strongest line near one of the first harmonics."""
    size = 2 ** int(np.log2(len(light)) + 2)
    spectrum = np.abs(np.fft.rfft(light - light.mean(), size))
    slack, lines = 0.02 + 0.6 / rough, []
    for harmonic in range(1, min(4, rough // 3) + 1):
        low, high = (int(size * harmonic / rough * (1 + way * slack)) for way in (-1, 1))
        peak = low + int(spectrum[low : high + 1].argmax())
        lines.append((spectrum[peak], size * harmonic / peak))
    return float(max(lines)[1])


def _over_one_turn(light: np.ndarray, turn: float) -> np.ndarray:
    """The mean about each sample."""
    sums, bounds = np.r_[0, np.cumsum(light - light[0])], np.arange(len(light) + 1)
    starts = np.clip(bounds[:-1] + (1 - turn) / 2, 0, len(light) - turn)
    ends = np.interp([starts, starts + turn], bounds, sums)
    return np.asarray(light[0] + (ends[1] - ends[0]) / turn)


def noise_of_turns(steady: np.ndarray, turn: float) -> float:
    """The usual difference between the means over two turns of the same light.

    One step of the mean swaps one sample in `turn`, and two whole turns differ in all of them.
    """
    return float(np.median(np.abs(np.diff(steady))) * np.sqrt(turn))


def without_pulses(
    light: np.ndarray, turn: float, trigger: np.ndarray | None, period: float | None
) -> np.ndarray | None:
    """The mean over each turn. None if the pulses are the frames, with blanks between them."""
    if period is not None and period < _SHORTEST_FRAME * turn:
        return None
    steady = _over_one_turn(light, turn)
    try:
        ticks = find_clock(steady, period)[0] if trigger is None else trigger_edges(trigger)[0]
    except CameraError:
        return None
    length = float(np.median(np.diff(ticks))) if len(ticks) > 2 else 0
    if length < _SHORTEST_FRAME * turn:
        return None
    # Were each pulse a frame, the light would change as much between two ticks as across one.
    margin = 0.5 * turn + 0.1 * (length - turn)
    early, late = (
        np.interp(ticks + by, np.arange(len(steady)), steady) for by in (margin, length - margin)
    )
    is_flat = np.abs(late - early).mean() < _FLAT * np.abs(early[1:] - late[:-1]).mean()
    return steady if is_flat or trigger is not None or period is not None else None
