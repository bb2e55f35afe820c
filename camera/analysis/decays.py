"""Fluorescence decays: a background, and exponentials that follow the instrument's response."""

from dataclasses import dataclass, replace

import numpy as np

from camera.analysis.timing import Response, edges_of

_MOST_POINTS = 96  # of a response
_TABLE = 160  # lifetimes
_SECOND = 16.0  # the fall in χ² that a second exponential must bring
_GAUSSIAN = np.linspace(-3.5, 3.5, 29)


@dataclass(frozen=True)
class Decay:
    """The fit of one or two exponentials."""

    lifetimes: list[float]
    """Seconds, rising."""
    errors: list[float]
    """The standard error of each."""
    shares: list[float]
    """Of the light of each."""
    background: float
    """In each channel."""
    reduced_chi_square: float
    fitted: np.ndarray
    """In each channel. NaN in empty ones, which are left out."""
    response: Response
    """The one that was given, or else the Gaussian that fits."""


def exponentials(
    lifetimes: np.ndarray, times: np.ndarray, response: Response, period: float | None
) -> np.ndarray:
    """(lifetimes, channels): the share of the light in each, with what earlier pulses left."""
    weights, starts = _few_points(response)
    since = edges_of(times)[:, None] - starts
    turns, since = np.divmod(since, period) if period else (0, np.maximum(since, 0))
    rows = []
    for lifetime in lifetimes:
        whole = -np.expm1(-period / lifetime) if period else 1.0
        rows.append(np.diff((turns - np.expm1(-since / lifetime) / whole) @ weights))
    return np.array(rows)


def _few_points(response: Response) -> tuple[np.ndarray, np.ndarray]:
    """Weights that add up to 1, and their times. Neighbours are merged at their centre of mass."""
    kept = np.flatnonzero(response.values > 1e-4 * response.values.max())
    starts = np.arange(0, len(kept), -(-len(kept) // _MOST_POINTS))
    values, times = response.values[kept], response.times[kept]
    weights = np.add.reduceat(values, starts)
    return weights / weights.sum(), np.add.reduceat(values * times, starts) / weights


def live_channels(decay: np.ndarray) -> np.ndarray:
    """A timer leaves its first and last channels empty, though there is light at all times."""
    lit = np.flatnonzero(decay > 1e-3 * decay.max())
    floor = np.quantile(decay[lit[0] : lit[-1] + 1], 0.1) if len(lit) else 0.0
    above = np.flatnonzero(decay >= 0.1 * floor)
    live = np.zeros(len(decay), bool)
    live[above[0] : above[-1] + 1] = True
    # Zeros up to the pulse itself are no empty channels, but darkness.
    live[: above[0]] |= np.median(decay[above[0] :][:5]) > 3 * floor
    return live


def fit_decay(
    decay: np.ndarray,
    errors: np.ndarray,
    times: np.ndarray,
    response: Response | None,
    period: float | None,
) -> Decay:
    """With two exponentials, if they fit clearly better than one.

    With no `period`, the channels may span one or the decay may end. The better fit is taken, and
    its errors reach to the other unless that is clearly worse.
    """
    if period is not None:
        return _one_or_two(decay, errors, times, response, period)
    periods = None, float(np.ptp(edges_of(times)))
    fits = (_one_or_two(decay, errors, times, response, each) for each in periods)
    best, other = sorted(fits, key=lambda fit: (len(fit.lifetimes), fit.reduced_chi_square))
    worse = (other.reduced_chi_square - best.reduced_chi_square) * len(decay)
    if worse > _SECOND * max(1.0, best.reduced_chi_square) or len(other.shares) > len(best.shares):
        return best
    gaps = np.subtract(best.lifetimes, other.lifetimes)
    return replace(best, errors=np.hypot(best.errors, gaps / 2).tolist())


def _one_or_two(
    decay: np.ndarray,
    errors: np.ndarray,
    times: np.ndarray,
    response: Response | None,
    period: float | None,
) -> Decay:
    one, two = (_fitted(decay, errors, times, response, period, count) for count in (1, 2))
    gain = (one.reduced_chi_square / max(1.0, two.reduced_chi_square)) - min(
        1.0, two.reduced_chi_square
    )
    is_distinct = min(two.shares) > 0.01 and two.lifetimes[1] > 1.2 * two.lifetimes[0]
    return two if gain * len(decay) > _SECOND and is_distinct else one


def _fitted(
    decay: np.ndarray,
    errors: np.ndarray,
    times: np.ndarray,
    response: Response | None,
    period: float | None,
    count: int,
) -> Decay:
    """The amounts are linear. The search is over the logarithms of the lifetimes, and the pulse."""
    from scipy.optimize import least_squares, nnls

    live, span, step = live_channels(decay), np.ptp(times), float(np.diff(times).mean())
    weights = live / np.maximum(errors, 1e-3 * np.max(errors) + 1e-9 * np.abs(decay).max() + 1e-300)
    peak = int(decay.argmax())
    if response is None and peak == live.argmax():  # The pulse came before the first channel.
        response = Response(edges_of(times)[peak : peak + 1], np.ones(1))

    def pulse(found: np.ndarray) -> Response:
        if response is not None:
            return response
        return Response(
            times[peak] + step * (found[-2] + found[-1] * _GAUSSIAN), np.exp(-(_GAUSSIAN**2) / 2)
        )

    def parts(found: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        terms = exponentials(span * np.exp(found[:count]), times, pulse(found), period)
        terms = np.vstack([terms, np.full(len(times), 1 / len(times))])
        return terms, nnls((terms * weights).T, decay * weights, maxiter=200)[0]

    def misfit(found: np.ndarray) -> np.ndarray:
        terms, amounts = parts(found)
        return np.asarray((amounts @ terms - decay) * weights)

    rise = 1 + peak - np.argmax(decay > (decay.max() + np.median(decay[live])) / 2)
    # Without the response, a decay shorter than a channel is the same as an earlier pulse.
    shortest = step / (10 if response else 1)
    guesses = [0.15] if count == 1 else [0.05, 0.3]
    start = [*np.log(np.maximum(guesses, 1.1 * shortest / span)), -rise / 2, rise / 3]
    bounds = np.array(
        [*[(np.log(shortest / span), 1.5)] * count, (-len(times), 2), (0.01, len(times))]
    )
    size = count + 2 * (response is None)
    best = least_squares(misfit, start[:size], bounds=bounds[:size].T, diff_step=1e-3)
    terms, amounts = parts(best.x)
    reduced = 2 * best.cost / max(1, live.sum() - size - count - 1)
    variances = np.diag(np.linalg.pinv(best.jac.T @ best.jac))[:count] * max(1.0, reduced)
    order, lifetimes = np.argsort(best.x[:count]), span * np.exp(best.x[:count])
    return Decay(
        lifetimes[order].tolist(),
        np.where(variances > 0, lifetimes * np.sqrt(np.abs(variances)), np.inf)[order].tolist(),
        (amounts[:count] / (amounts[:count].sum() or 1))[order].tolist(),
        float(amounts[-1] / len(times)),
        float(reduced),
        np.where(live, amounts @ terms, np.nan),
        pulse(best.x),
    )


class Lifetimes:
    """The phase lifetime: that of the one exponential whose phasor has the pixel's phase.

    Over a whole period it is tan φ / ω. A table of exponentials, seen through the same response in
    the same channels, makes it hold for part of a period too. A steady background has no phasor.
    """

    def __init__(
        self, rows: np.ndarray, times: np.ndarray, response: Response | None, period: float | None
    ) -> None:
        total = np.asarray(rows.sum(axis=0, dtype=np.float64))
        if response is None:
            errors = np.sqrt(np.maximum(total, 0) + 0.01 * total.max() + 1e-300)
            response = _one_or_two(total, errors, times, None, period).response
        live, length = live_channels(total), period or np.ptp(edges_of(times))
        self.frequency = 2 * np.pi / length
        self._wave = np.exp(1j * self.frequency * times) * live
        self._wave -= self._wave[live].mean() * live
        self._table = np.geomspace(np.diff(times).mean() / 10, 3 * length, _TABLE)
        self._phasors = exponentials(self._table, times, response, period) @ self._wave
        self._middle = self._phasors[np.searchsorted(self._table, 1 / self.frequency)]
        self._middle /= abs(self._middle)
        self._phases = np.maximum.accumulate(np.angle(self._phasors / self._middle))
        self._live = live

    def __call__(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pixel's lifetime in seconds, and its signal: 0 if no decay has its phase."""
        phasors = self._transformed(rows)
        phases = np.angle(phasors / self._middle)
        lifetimes = np.exp(np.interp(phases, self._phases, np.log(self._table)))
        is_known = (self._phases[0] < phases) & (phases < self._phases[-1])
        return lifetimes, is_known * np.abs(phasors) / np.linalg.norm(self._wave)

    def phasors(self, rows: np.ndarray) -> np.ndarray:
        """g + i s of each pixel. One exponential lies on the half circle, and mixtures within."""
        lifetimes = self(rows)[0]
        own = np.interp(lifetimes, self._table, np.abs(self._phasors))
        totals = rows @ self._live.astype(np.float32)
        modulation = np.abs(self._transformed(rows)) / own / np.where(totals > 0, totals, np.nan)
        return np.asarray(modulation / (1 - 1j * self.frequency * lifetimes))

    def _transformed(self, rows: np.ndarray) -> np.ndarray:
        wave = self._wave.astype(np.complex64)
        return np.asarray(rows @ wave.real + 1j * (rows @ wave.imag))
