"""Takes mains hum and the droop of AC coupling out of a raw trace. It needs no frame clock.

The light stands still between its edges. So whatever moves in the calm steps from one sample to
the next was added on the way: a sine is hum, and a pull towards zero is a coupling capacitor.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len, rfft

_MOST_LINES = 12
_FEWEST_SAMPLES = 256
_FEWEST_CYCLES = 4
_TRIAL = 2**19  # samples
_BAND = 64  # bins of the spectrum that share one floor
_CLEAR = 24  # times the floor's median power; noise gets there once in 2^24 bins


@dataclass(frozen=True)
class Cleaned:
    light: np.ndarray
    hum: list[tuple[float, float]]
    """The period in samples and the amplitude of each sine that was taken out."""
    decay: float | None
    """The time constant, in samples, of the coupling that was undone."""


@dataclass
class _Line:
    frequency: float  # in cycles a sample
    times: np.ndarray
    amplitudes: np.ndarray  # complex, at those times, since the mains wander

    def wave(self, time: np.ndarray) -> np.ndarray:
        envelope = np.interp(time, self.times, self.amplitudes)
        return (envelope * _turn(self.frequency, time)).real


def clean(light: np.ndarray) -> Cleaned:
    """A trace with no gaps, without hum or droop. It is untouched if it shows neither."""
    quiet, hum = _without_hum(light)
    droop = _droop(quiet)
    if droop is None:
        return Cleaned(quiet, hum, None)
    rate, rest = droop
    # A first-order high-pass gives y' = x' - rate · y, and this is its inverse.
    restored, more = _without_hum(quiet + rate * (np.cumsum(quiet - rest) - (quiet - rest) / 2))
    return Cleaned(restored, hum + more, 1 / rate)


def coarsen(light: np.ndarray, step: int) -> np.ndarray:
    return light if step == 1 else light[: len(light) // step * step].reshape(-1, step).mean(axis=1)


def _turn(frequency: float, time: np.ndarray) -> np.ndarray:
    angle = (2 * np.pi * (frequency * time % 1)).astype(np.float32)  # several times as quick
    return np.cos(angle) + 1j * np.sin(angle)


def _scatter(steps: np.ndarray) -> float:
    """The deviation of the calm steps, which are taken to be at least a third of all."""
    some = steps[:: 2 * (len(steps) // 200_000) + 1]
    return float(np.quantile(np.abs(some), 0.33) / 0.426)


def _calm(steps: np.ndarray) -> np.ndarray:
    """Which steps are neither an edge nor beside one, where the detector still settles."""
    sizes = np.abs(steps)
    moved = sizes[sizes > 0]
    # The noise of whole counts may be under one count.
    edge = sizes > 4 * max(_scatter(steps), 0.4 * moved.min() if len(moved) else 0)
    return ~(edge | np.r_[False, edge[:-1]])


def _is_quieter(light: np.ndarray, step: int) -> bool:
    """Whether means of four times as many samples still lose noise, and so lie within frames."""
    if len(light) < 4 * step * _FEWEST_SAMPLES:
        return False
    fine, coarse = (_scatter(np.diff(coarsen(light, by))) for by in (step, 4 * step))
    return coarse < 0.7 * fine


def _without_hum(light: np.ndarray) -> tuple[np.ndarray, list[tuple[float, float]]]:
    """Fast hum shows from sample to sample, and slow hum between the means of several."""
    found, step = [], 1
    while len(light) >= _FEWEST_SAMPLES:
        coarse = coarsen(light, step)
        # Most long traces have no hum, and their middle shows that at a fraction of the cost.
        worth = len(coarse) < 2 * _TRIAL or _find_lines(coarse[len(coarse) // 2 :][:_TRIAL])
        for line in _find_lines(coarse) if worth else ():
            gain = np.sinc(line.frequency) / np.sinc(line.frequency / step)
            light = light - line.wave((np.arange(len(light)) - (step - 1) / 2) / step) / gain
            found.append(
                (float(step / line.frequency), float(np.abs(line.amplitudes).mean() / gain))
            )
        if not _is_quieter(light, step):
            break
        step *= 4
    return light, found


def _spectrum(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Complex amplitudes at twice the resolution, and the median power around each."""
    window = np.hanning(len(values))
    size = 2 * next_fast_len(len(values), real=True)
    amplitudes = rfft((values - values.mean()) * window, size) * (2 / window.sum())
    band = max(_BAND, len(amplitudes) // 2000)
    power = np.abs(amplitudes[: len(amplitudes) // band * band]) ** 2
    floors = np.median(power.reshape(-1, band), axis=1)
    places = (np.arange(len(floors)) + 0.5) * band
    return amplitudes, np.interp(np.arange(len(amplitudes)), places, floors) + 1e-300


def _find_lines(light: np.ndarray) -> list[_Line]:
    """Sines that are as strong in the calm steps as in the whole trace.

    The light has lines of its own, at the frame rate or in a Hadamard order's rhythms. Those are
    made by its edges, and all but vanish from the calm steps.
    """
    time = np.arange(len(light), dtype=np.float64)
    whole, whole_floor = _spectrum(light)
    size = 2 * (len(whole) - 1)
    frequencies = np.arange(len(whole)) / size
    slope = np.exp(2j * np.pi * frequencies) - 1  # what taking steps does to a sine
    slope[0] = 1
    lines: dict[int, _Line] = {}
    rest, tried = light, frequencies * len(light) < _FEWEST_CYCLES
    tried[-8:] = True
    for _ in range(_MOST_LINES):
        steps = np.diff(rest)
        calm = _calm(steps)
        if calm.mean() < 0.2:
            break
        seen, floor = _spectrum(np.r_[steps * calm, 0] / calm.mean())
        power = np.abs(seen) ** 2
        own = seen / slope
        # Generous, since hum not yet taken out spoils the choice of calm steps.
        agrees = np.abs(own - whole) < 0.7 * np.abs(whole) + 3 * np.sqrt(whole_floor)
        peaks = np.r_[False, (power[1:-1] >= power[2:]) & (power[1:-1] > power[:-2]), False]
        matters = np.abs(own) > max(0.05 * _scatter(steps), 1e-4 * light.std())
        power = np.where(peaks & agrees & matters & ~tried & (power > _CLEAR * floor), power, 0)
        if not power.any():
            break
        peak = int(power.argmax())
        tried[max(0, peak - 4) : peak + 5] = True
        sharper = (
            whole if abs(whole[peak]) ** 2 / whole_floor[peak] > power[peak] / floor[peak] else seen
        )
        below, top, above = np.log(np.abs(sharper[peak - 1 : peak + 2]) + 1e-300)
        shift = np.clip((above - below) / (2 * max(2 * top - below - above, 1e-9)), -1, 1)
        lines[peak] = _Line((peak + shift) / size, time[:1], np.zeros(1, complex))
        for _ in range(2):
            rest = _refit(rest, list(lines.values()), time)
    if not lines:
        return []
    rest = _refit(rest, list(lines.values()), time)
    steps = np.diff(rest)
    if np.count_nonzero(np.abs(steps) > 6 * _scatter(steps)) < 16:
        return []  # With no edges in sight, the light's own lines would pass for calm.
    left, left_floor = _spectrum(rest)
    calm = _calm(steps)
    _, floor = _spectrum(np.r_[steps * calm, 0] / calm.mean())
    kept, plain = [], False
    for peak, line in lines.items():
        amplitude, doubt = np.abs(line.amplitudes).mean(), floor[peak] / abs(slope[peak]) ** 2
        if abs(left[peak]) < 0.3 * amplitude + 3 * np.sqrt(left_floor[peak] + doubt) and (
            amplitude**2 > _CLEAR / 2 * doubt
            and abs(left[peak]) < 0.7 * abs(whole[peak]) + 2 * np.sqrt(left_floor[peak])
        ):
            # Slow hum barely moves within a frame, and the whole trace may know it better.
            share = doubt / (doubt + left_floor[peak])
            line.amplitudes += (
                share
                * 2
                * np.mean(
                    (rest - rest.mean()) * np.hanning(len(rest)) * 2 * _turn(-line.frequency, time)
                )
            )
            kept.append(line)
            plain |= amplitude > _scatter(steps) or amplitude**2 > _CLEAR * whole_floor[peak]
    # What stands out from neither the noise nor the light does no harm, and may be faint edges.
    return kept if plain else []


def _refit(rest: np.ndarray, lines: list[_Line], time: np.ndarray) -> np.ndarray:
    """Fit each line again to the calm steps, and give what then remains of the trace."""
    calm = _calm(np.diff(rest))
    for line in lines:
        noise = max(_scatter(np.diff(rest)), 1e-9 * float(np.ptp(rest)), 1e-100)
        rest = rest + line.wave(time)
        turn = np.diff(_turn(line.frequency, time)) * calm
        steps = np.diff(rest)
        # As many stretches as leave each some cycles, and a small error beside the noise's.
        certainty = np.abs(steps @ turn) ** 2 / (calm.sum() * noise**2) / np.abs(turn).max() ** 2
        slowness = min(1.0, line.frequency * len(time) / (1 + np.count_nonzero(~calm) / 2))
        count = int(max(1, min(line.frequency * len(time) / 12, certainty * slowness / 400)))
        starts = np.linspace(0, len(steps), count + 1).astype(int)
        basis = np.array([turn.real, -turn.imag], np.float64)
        normal = np.add.reduceat(basis[:, None] * basis, starts[:-1], axis=2).T
        right = np.add.reduceat(basis * steps, starts[:-1], axis=1).T
        fits = (np.linalg.pinv(normal) @ right[:, :, None])[:, :, 0]
        line.times, line.amplitudes = (starts[1:] + starts[:-1]) / 2, fits @ [1, 1j]
        rest = rest - line.wave(time)
    return rest


def _droop(light: np.ndarray) -> tuple[float, float] | None:
    """The rate at which calm samples sink to a level near zero, and that level.

    Within a calm stretch, y = constant - rate · (the running sum of y - level · time).
    """
    if len(light) < _FEWEST_SAMPLES or not light.min() < 0 < light.max():
        return None  # A capacitor passes no mean.
    step = 1
    while _is_quieter(light, 2 * step):
        step *= 2
    coarse = coarsen(light, step)
    time = np.arange(len(coarse), dtype=np.float64)
    sums = np.cumsum(coarse) - coarse / 2
    rate = tilt = 0.0
    for _ in range(4):
        calm = np.r_[False, _calm(np.diff(coarse + rate * sums - tilt * time))]
        stretch = np.cumsum(~calm) - 1
        since = time - np.flatnonzero(~calm)[stretch]
        used = since >= np.bincount(stretch)[stretch] // 3  # past the detector's settling
        stretch = stretch[used]
        sizes = np.bincount(stretch)
        y, *terms = (
            values[used] - (np.bincount(stretch, values[used]) / sizes)[stretch]
            for values in (coarse, -sums, time)
        )
        basis = np.column_stack(terms)
        inverse = np.linalg.pinv(basis.T @ basis)
        rate, tilt = inverse @ (basis.T @ y)
    left = y - basis @ [rate, tilt]
    doubt = left.std() * np.sqrt(inverse[0, 0])
    if rate <= 8 * doubt or rate * len(coarse) < 1 or abs(tilt / rate) > 0.3 * light.std():
        return None
    return float(rate / step), float(tilt / rate)
