"""Signs of spikes, lamp drift and a wandering baseline, each with the repair that it suggests.

A sign only proposes, since a scene can give the same one. `camera.reconstruction.repair` decides.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from camera.measurements.baseline import Baseline
from camera.measurements.lag import LEAST_LAG, MOST_LAG, undone
from camera.measurements.model import Measurements, running_median

# How many standard deviations a bend must stand out by, from the most cautious repair down.
_BEND_LIMITS = (12.0, 7.0, 4.5, 3.0)
_LEAST_DRIFT = 1e-3  # of the lamp's power: less costs a picture under 60 dB nothing


@dataclass(frozen=True)
class Evidence:
    """Values for each mask, in one unit, without the baseline and zero where unusable."""

    detail: np.ndarray
    """The measurements, less those of the flat picture that fits best."""
    residual: np.ndarray
    """What a first picture leaves unexplained, scaled to what it would leave on unseen masks."""
    signal: np.ndarray
    """The measurements of that picture."""
    baseline: np.ndarray
    """What that picture leaves to the baseline, in detector units."""
    energy: np.ndarray | None
    """The mean square to expect of each mask, up to a factor. None if it is the same for all."""


def without_spikes(
    data: Measurements, values: np.ndarray, energy: np.ndarray | None
) -> Measurements | None:
    """Leave out the rows where `values` stand far outside those of masks like them."""
    if data.usable.sum() < 64:
        return None
    if data.wanders:
        values = values - running_median(values, data.usable, 15)
    if energy is None:  # sums of many pixels with random signs are normal
        # Not the median, which a scene of a few points can bring to zero.
        limit = 5.5 * np.quantile(np.abs(values[data.usable]), 0.8) / 1.28
        spiked = np.abs(values) > max(limit, 1e-4 * np.abs(values).max())
    else:  # a picture's spectrum has long tails of its own
        order = np.argsort(energy, kind="stable")
        size = np.abs(values) / typical_sizes(values, data.usable, energy) * data.usable
        spiked = size > np.where(energy < np.quantile(energy, 0.8), 9, 15)
        spiked[order[-16:]] = size[order[-16:]] > 25
    spiked &= data.usable
    spiked[0] = False  # it may be the only measure of the mean
    if not 0 < spiked.sum() <= 0.1 * data.usable.sum():
        return None
    return replace(data, usable=data.usable & ~spiked, spikes=data.spikes + int(spiked.sum()))


def typical_sizes(values: np.ndarray, usable: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """For each mask, the median size of the values of masks about as fine."""
    order = np.argsort(energy, kind="stable")
    typical = np.empty_like(values)
    typical[order] = running_median(np.abs(values[order]), usable[order], 63)
    return np.maximum(np.abs(typical), 1e-6 * np.abs(values).max())


def without_drift(data: Measurements, evidence: Evidence) -> Iterator[Measurements]:
    """Divide by the lamp's course: as the total light shows it, and as the residual does."""
    residual, signal = evidence.residual, evidence.signal
    power = np.mean(residual**2)
    lamp = data.lamp
    if data.wanders and evidence.baseline.min() > 0:
        lamp = evidence.baseline / evidence.baseline[0]
    if (
        lamp is not None
        and np.ptp(lamp) > _LEAST_DRIFT
        and np.mean(((lamp - 1) * evidence.detail) ** 2) > 0.02 * power
    ):
        yield divided(data, lamp)
    if not data.patterns.noise_like or data.usable.sum() < 200 or not power:
        return  # shrinkage grows along an ordered run, and would pass for drift

    # Fit residual = signal · (a cubic in time). Its constant term is the shrinkage.
    curves = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(signal)), 3)
    terms = curves * signal[:, None]
    terms[0] = 0
    gram = np.einsum("ij,ik->jk", terms, terms)
    factors = np.linalg.lstsq(gram, np.einsum("ij,i->j", terms, residual))[0]
    explained = factors[1:] @ gram[1:, 1:] @ factors[1:] / power
    if explained > max(25, 0.015 * len(signal)):
        course = 1 + curves[:, 1:] @ factors[1:]
        if course.min() > 0.2 and np.ptp(course) > 10 * _LEAST_DRIFT:
            yield divided(data, course / course[0])


def without_lag(data: Measurements, evidence: Evidence) -> Iterator[Measurements]:
    """Under masks like noise, each value owes nothing to the one before, unless the detector lags.

    Pairs need no picture to show that. A first guess comes from the values themselves, and then a
    closer one from what the picture leaves unexplained.
    """
    if not data.patterns.noise_like or data.noise_bound is not None or data.usable.sum() < 64:
        return
    rows = data.usable[2:] & data.usable[1:-1]
    own = evidence.residual if data.lag else evidence.detail
    now, before = own[2:][rows], evidence.detail[1:-1][rows]
    energy = float(np.sum(before**2)) or np.inf
    more = float(np.sum(now * before)) / energy
    if abs(more) < max(LEAST_LAG / 3, (2 if data.lag else 3.5) * (np.mean(now**2) / energy) ** 0.5):
        more = float(np.sum(evidence.residual[2:][rows] * before)) / energy
        if abs(more) < max(LEAST_LAG, 5 * (np.mean(evidence.residual**2) / energy) ** 0.5):
            return
    lag = (data.lag + more) / (1 + data.lag * more)
    if LEAST_LAG < lag < MOST_LAG:
        usable = data.usable & np.append(True, data.usable[:-1]) if not data.lag else data.usable
        raw = data.values if data.lagging is None else data.lagging
        values = undone(raw, lag)
        yield replace(
            data, values=values, usable=usable & np.isfinite(values), lag=lag, lagging=raw
        )


def divided(data: Measurements, gain: np.ndarray) -> Measurements:
    """The measurements with this course of the lamp taken out."""
    values = data.values / gain
    if data.wanders:  # the baseline holds an offset, which dividing would bend: level it instead
        baseline = _baseline(data)
        values += baseline[0] - baseline / gain
    bound = data.noise_bound and data.noise_bound * float(np.sqrt(np.mean(gain**-2.0)))
    return replace(data, values=values, gain=data.gain * gain, lamp=None, noise_bound=bound)


def _baseline(data: Measurements) -> np.ndarray:
    """Of single readings: the total light and the offset. The all-on frame stands apart from it."""
    rows = data.usable & (np.arange(len(data.values)) > 0)
    return Baseline(rows, data.bends or (), data.tilts).fit(np.where(rows, data.values, 0))


def with_freer_baseline(data: Measurements, evidence: Evidence) -> Iterator[Measurements]:
    """Baselines with more and more bends, placed where neighbours in time err to one side."""
    fine = data.usable.copy()
    if evidence.energy is not None:  # coarse masks differ from their neighbours by right
        fine &= evidence.energy <= np.quantile(evidence.energy, 0.85)
    rows = np.flatnonzero(fine)
    if len(rows) < 64:
        return
    # A first picture may have swallowed the wander, so the measurements are searched too.
    series = [evidence.detail[rows], evidence.residual[rows]]
    if not data.wanders:  # differences cancel stray light, and can have only a steady offset
        leaning = max(abs(np.sign(values).sum()) for values in series)
        if data.bends is None and leaning > 6 * np.sqrt(len(rows)):
            yield replace(data, bends=(), tilts=data.patterns.noise_like)
        return

    if not (data.tilts or data.bends or data.patterns.generated):
        yield replace(data, tilts=True)
    places, strengths = np.concatenate([_bends(values) for values in series], axis=1)
    if not (data.bends or (strengths > _BEND_LIMITS[-2]).any()):
        return
    last = data.bends or ()
    for limit in _BEND_LIMITS:
        bends = {*last, *rows[places[strengths > limit].astype(np.intp)].tolist()}
        if len(last) < len(bends) <= len(rows) // 4:
            last = tuple(sorted(bends))
            yield replace(data, bends=last)


def _bends(values: np.ndarray) -> np.ndarray:
    """Two rows: places, and how many standard deviations the series bends by near each.

    At each length, a stretch's median is set against those of its two neighbours.
    """
    steps = np.abs(np.diff(values, prepend=values[1]))
    local = running_median(steps, np.ones(len(values), bool), 127)
    deviation = np.maximum(local, np.median(steps) + 1e-6 * steps.max() + 1e-30) / 0.954
    found = []
    length = 3
    while (count := len(values) // length) >= 3:
        starts = np.arange(count) * length
        stretches = values[: count * length].reshape(count, length)
        middles = starts + length // 2
        error = 1.25 * deviation[middles[1:-1]] * np.sqrt(6 / length)
        strength = np.abs(np.diff(np.median(stretches, axis=1), 2)) / error
        found += [(middles[shift : count - 2 + shift], strength) for shift in range(3)]
        length *= 3  # so that the middles of long stretches are middles of short ones
    return np.concatenate(found, axis=1)
