"""When the frames of a raw trace change: from a trigger, or from the edges in the light itself.

The light can only change when the frame does. So its edges, however uneven in height, make a line
in the spectrum at the frame rate, and the phase of that line is the frame clock.
"""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from camera.errors import CameraError
from camera.importing.interference import coarsen
from hardware.support.traces import trigger_edges, two_levels

SHORTEST_PERIOD = 2.5
HINT_RANGE = 1.25
"""The period is sought within this factor of a hint."""

_NO_CLOCK = (
    "No regular frames show in the trace. Check the --column, and give --trigger COLUMN, "
    "or --period in samples; an exact --period with --start needs no edges."
)


def is_pulse_train(signal: np.ndarray) -> bool:
    """Whether a column has two levels, and evenly spaced pulses of one of them."""
    low, high = two_levels(signal)
    margin = 0.15 * (high - low)
    at_high, at_low = np.abs(signal - high) < margin, np.abs(signal - low) < margin
    if (at_high | at_low).mean() < 0.8:
        return False
    steps = np.diff(trigger_edges(signal)[0])
    if len(steps) < 8:
        return False
    return bool(np.mean(np.abs(steps - np.median(steps)) <= 1 + 0.2 * np.median(steps)) > 0.9)


def impurity(signal: np.ndarray) -> float:
    """How far a pulse train strays from its two levels, on average, as a share of their gap."""
    low, high = two_levels(signal)
    return float(np.nanmean(np.minimum(np.abs(signal - low), np.abs(signal - high))) / (high - low))


def find_clock(light: np.ndarray, hint: float | None) -> tuple[np.ndarray, np.ndarray]:
    """One time in each cycle of the frame clock, in samples, and whether edges vouch for it."""
    period = _find_period(light, hint)
    step = max(1, int(period / 6))
    coarse = coarsen(light, step)
    period /= step
    tracks = [_track(_edges(coarse, period, rising), period) for rising in (True, False)]
    _, ticks, sure = max(tracks, key=lambda track: track[0])
    if sure.sum() < 4:
        raise CameraError(_NO_CLOCK)
    return (ticks + 1) * step, sure


def _edges(light: np.ndarray, period: float, rising: bool) -> np.ndarray:
    """The height of each step, capped so that a few large ones do not drown the rest.

    With blanks between frames only the rising steps count, since the falling ones can cancel them.
    """
    steps = np.diff(light)
    sizes = np.abs(steps)
    rank = min(len(sizes), max(1, int(len(sizes) / period / 8)))
    cap = max(np.partition(sizes, -rank)[-rank], 6 * np.median(sizes)) or np.inf
    return np.clip(steps if rising else sizes, 0, cap)


def _lines(edges: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Frequencies, the share of the variance in a line at each, and how far that stands out."""
    length = min(length, len(edges))
    pieces = np.lib.stride_tricks.sliding_window_view(edges, length)
    pieces = pieces[:: max(length // 2, len(edges) // 256)]
    pieces = (pieces - pieces.mean(axis=1, keepdims=True)) * np.hanning(length)
    power = (np.abs(np.fft.rfft(pieces, 2 * length)) ** 2).sum(axis=0)
    total = power.sum() or 1.0
    power = 5 * uniform_filter1d(power, 5) / total
    floor = median_filter(power, 61, mode="mirror")
    # Fewer pieces leave a rougher floor, and so need a taller line.
    needed = 1.3 + 5 / np.sqrt(len(pieces))
    return np.fft.rfftfreq(2 * length), power - floor, power > needed * floor + 1e-9


def _find_period(light: np.ndarray, hint: float | None) -> float:
    if hint is None:
        hint = _guess_period(light)
    step = max(1, int(hint / 6))
    coarse, period = coarsen(light, step), hint / step
    best, found = 0.0, None
    for rising in (True, False):
        frequency, share, clear = _lines(_edges(coarse, period, rising), int(128 * period))
        near = (frequency * period > 1 / HINT_RANGE) & (frequency * period < HINT_RANGE)
        share = np.where(near & clear, share, 0)
        if share.max() > best:
            best, found = share.max(), step / frequency[share.argmax()]
    if found is None:
        raise CameraError(_NO_CLOCK)
    return float(found)


def _guess_period(light: np.ndarray) -> float:
    """The strongest line, at whichever halving of the sample rate shows it best."""
    best, found, step, coarse = 0.0, None, 1, light
    while len(coarse) >= 64 and best < 0.4:  # past a plain line there are only its aliases
        for rising in (True, False):
            frequency, share, clear = _lines(_edges(coarse, 8, rising), 1024)
            shortest = SHORTEST_PERIOD if step == 1 else 4
            share = np.where(clear & (frequency > 1 / 12) & (frequency < 1 / shortest), share, 0)
            if share.max() > best:
                best, found = share.max(), step / frequency[share.argmax()]
        step, coarse = 2 * step, coarsen(coarse, 2)
    if found is None:
        raise CameraError(_NO_CLOCK)
    # That may be a harmonic, an alias, or a rhythm of several frames. Among the rising edges,
    # harmonics are no stronger than the frames' own line, and the others are weaker.
    for samples in (32, 12):
        step = max(1, int(found / samples))
        period = found / step
        edges = _edges(coarsen(light, step), period, True)
        frequency, share, clear = _lines(edges, int(256 * period))
        share[~clear | (frequency * period < 1 / 24) | (frequency > 1 / SHORTEST_PERIOD)] = 0
        if share.any():
            found = step / frequency[np.argmax(share >= 0.6 * share.max())]
    return float(found)


def _track(edges: np.ndarray, period: float) -> tuple[float, np.ndarray, np.ndarray]:
    """Follow the line's phase: its coherence, the clock's ticks, and where they are sure."""
    time = np.arange(len(edges))
    for _ in range(2):  # the first pass makes the period exact
        cycle = (time / period).astype(int)
        cycles = np.arange(cycle[-1] + 1)
        level = np.bincount(cycle, edges) / np.bincount(cycle)
        centred, angle = edges - level[cycle], time * (2 * np.pi / period)
        line = np.bincount(cycle, centred * np.cos(angle)).astype(complex)
        line -= 1j * np.bincount(cycle, centred * np.sin(angle))
        coherence, smooth, sure = max(
            (_smooth(line, width) for width in (11, 21, 61, 201, 601, 2001)), key=lambda s: s[0]
        )
        if sure.sum() < 4:
            return 0.0, cycles, np.zeros(len(cycles), bool)
        # Where the edges are lost in noise, the clock coasts.
        lag = np.unwrap(np.angle(smooth[sure])) / (-2 * np.pi)
        ticks = (cycles + np.interp(cycles, cycles[sure], lag)) * period
        period *= 1 + np.polyfit(cycles[sure], lag, 1, w=np.abs(smooth[sure]))[0]
    before, after = int(max(0, ticks[0]) / period) + 1, int(max(0, time[-1] - ticks[-1]) / period)
    lead, tail = np.arange(-before, 0) * period, np.arange(1, after + 2) * period
    ticks = np.r_[ticks[0] + lead, ticks, ticks[-1] + tail]
    return coherence, ticks, np.pad(sure, (len(lead), len(tail)))


def _smooth(line: np.ndarray, width: int) -> tuple[float, np.ndarray, np.ndarray]:
    """A triangular average, scored by how well it foretells each cycle without that cycle."""

    def average(values: np.ndarray) -> np.ndarray:
        once = uniform_filter1d(np.pad(values, width), width, mode="constant")
        return uniform_filter1d(once, width, mode="constant")[width:-width]

    smooth, size = average(line), np.abs(line)
    others = smooth - line / width
    agreement = (line * np.exp(-1j * np.angle(others))).real.sum() / (size.sum() or 1)
    chance = np.sqrt(np.abs(average(size**2)) * 2 / (3 * width))
    sure = np.abs(smooth) > 2.5 * chance + 1e-6 * size.max()
    return float(agreement), smooth, sure
