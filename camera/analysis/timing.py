"""When each pixel's pulse came: the peak of its correlation with the pulse's own shape."""

from typing import NamedTuple

import numpy as np

_BRIGHTEST = 0.05  # the share of the pixels that show the pulse's shape, if nothing else does
_SURE = 5.0  # times the scatter of a pixel's other channels


class Response(NamedTuple):
    """The instrument's response to a pulse with no delay, on a grid of its own."""

    times: np.ndarray
    """Seconds."""
    values: np.ndarray
    """Without their background."""

    @property
    def peak(self) -> float:
        size = np.abs(self.values)[None]
        return float(np.interp(peak_places(size)[0], np.arange(size.size), self.times))

    def in_channels(self, edges: np.ndarray) -> np.ndarray:
        totals = np.append(0, np.cumsum(self.values))
        return np.diff(np.interp(edges, edges_of(self.times), totals))


def edges_of(centres: np.ndarray) -> np.ndarray:
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def peak_places(rows: np.ndarray) -> np.ndarray:
    """Of each row, to a fraction of a place, by a Gaussian through the three highest values."""
    best = rows.argmax(axis=1).clip(1, rows.shape[1] - 2)
    three = np.take_along_axis(rows, best[:, None] + (-1, 0, 1), axis=1).astype(np.float64)
    is_positive = three.min(axis=1, keepdims=True) > 0
    before, at, after = np.where(is_positive, np.log(np.where(is_positive, three, 1)), three).T
    bend = np.minimum(before - 2 * at + after, -1e-300)
    return np.asarray(best + np.clip((before - after) / 2, bend, -bend) / bend)


class Arrivals:
    """Is made from a cube, and then times any cube like it."""

    def __init__(self, rows: np.ndarray, times: np.ndarray, response: Response | None) -> None:
        """`rows` are (pixels, channels). Times count from the response's peak, if there is one."""
        self._times, reach = times, len(times) // 2
        if response is None:
            self._pulse = _usual_pulse(_without_background(rows), reach)
            self._zero = (
                -(peak_places(np.abs(self._pulse)[None])[0] - reach) * np.diff(times).mean()
            )
        else:
            edges = response.peak + (np.arange(-reach, reach + 2) - 0.5) * np.diff(times).mean()
            self._pulse, self._zero = response.in_channels(edges), response.peak
        self._pulse = (self._pulse / (np.linalg.norm(self._pulse) or 1)).astype(np.float32)

    def __call__(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pixel's delay in seconds, and its signal: 0 where no pulse stands out."""
        from scipy.signal import fftconvolve

        delays, signals = [], []
        for part in np.array_split(rows, 1 + rows.size // 2**21):
            matched = fftconvolve(_without_background(part), self._pulse[None, ::-1], "same", 1)
            places = peak_places(matched)
            heights = matched.max(axis=1)
            scatter = np.quantile(np.abs(matched), 0.25, axis=1) / 0.32
            delays.append(np.interp(places, np.arange(len(self._times)), self._times) - self._zero)
            signals.append(np.where(heights > _SURE * scatter, heights, 0))
        return np.concatenate(delays), np.concatenate(signals)


def _without_background(rows: np.ndarray) -> np.ndarray:
    return np.asarray(rows - np.median(rows, axis=1, keepdims=True))


def _usual_pulse(rows: np.ndarray, reach: int) -> np.ndarray:
    """The median of the brightest pixels, each moved to have its peak in the middle."""
    sizes = np.abs(rows).max(axis=1)
    bright = rows[np.argsort(sizes)[-max(1, round(_BRIGHTEST * len(rows))) :]]
    # A pulse with two lobes must be lined up by the same one everywhere.
    sign = 1 if np.median(bright.max(axis=1) + bright.min(axis=1)) >= 0 else -1
    places = (sign * bright).argmax(axis=1)[:, None] + np.arange(2 * reach + 1)
    return np.asarray(
        np.median(np.take_along_axis(np.pad(bright, [(0, 0), (reach, reach)]), places, 1), 0)
    )
