"""Signs of spikes, lamp drift and a wandering baseline, each with the repair that it suggests.

A sign only proposes, since a scene can give the same one. `camera.reconstruction.repair` decides.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from camera.measurements.baseline import Baseline
from camera.measurements.lag import LEAST_LAG, MOST_LAG
from camera.measurements.model import Measurements, running_median

# How many standard deviations a bend must stand out by, from the most cautious repair down.
_BEND_LIMITS = (12.0, 7.0, 4.5, 3.0)
_LEAST_DRIFT = 1e-3  # of the lamp's power: less costs a picture under 60 dB nothing
_WORTH_A_TRIAL = 0.02  # of the residual's power
_FEWEST_MASKS = 64  # to tell an outlier, a lag or a bend from chance


@dataclass(frozen=True)
class Evidence:
    """Values for each mask, in one unit, without the baseline and zero where unusable."""

    detail: np.ndarray
    """The measurements, less those of the flat picture that fits best."""
    residual: np.ndarray
    """What a first picture leaves unexplained, scaled to what it would leave on unseen masks."""
    signal: np.ndarray
    """The measurements of that picture."""
    flat: np.ndarray
    """Those of the flat picture, which `detail` and `signal` lack. Zero for the first mask."""
    baseline: np.ndarray
    """What that picture leaves to the baseline, in detector units."""
    energy: np.ndarray | None
    """The mean square to expect of each mask, up to a factor. None if it is the same for all."""
    unit: float
    """In detector units."""


def without_spikes(
    data: Measurements, values: np.ndarray, energy: np.ndarray | None
) -> Measurements | None:
    """Leave out the rows where `values` stand far outside those of masks like them."""
    if data.usable.sum() < _FEWEST_MASKS:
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
    residual, signal = evidence.residual, evidence.signal + evidence.flat
    power = np.mean(residual**2)
    lamp = data.lamp
    if data.wanders and evidence.baseline.min() > 0:
        lamp = evidence.baseline / evidence.baseline[0]
    if (
        lamp is not None
        and np.ptp(lamp) > _LEAST_DRIFT
        and np.mean(((lamp - 1) * (evidence.detail + evidence.flat)) ** 2) > _WORTH_A_TRIAL * power
    ):
        yield divided(data, lamp)
    # Where many values are lost, as by clipping, the rest are no fair sample.
    if not data.patterns.noise_like or data.usable.sum() < max(200, 0.8 * len(signal)) or not power:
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


def without_stray_light(data: Measurements, evidence: Evidence) -> Iterator[Measurements]:
    """A pair cancels stray light only as far as that stays the same from frame to frame."""
    if data.stray is None:
        return
    change = data.stray[data.usable] / evidence.unit
    if np.mean(change**2) > _WORTH_A_TRIAL * np.mean(evidence.residual**2):
        yield replace(data, values=data.values - data.stray, stray=None, is_levelled=True)


def closer_lag(pictures: list[tuple[Measurements, Evidence]], lag: float) -> float | None:
    """In a random order of masks no value owes anything to the one before, but by a lag.

    Sums need no picture to show that. Without them, a first guess comes from the values
    themselves, and a closer one from what the pictures leave unexplained.
    """
    data = pictures[0][0]
    is_shuffled = data.patterns.noise_like or data.patterns.scattered
    if not is_shuffled or data.noise_bound is not None:
        return None
    tables = []
    for each, evidence in pictures:
        whole = evidence.detail + evidence.flat
        table = np.array([evidence.detail[2:], evidence.residual[2:], whole[1:-1]])
        if evidence.energy is not None:
            table = table / np.sqrt(evidence.energy[2:])
        tables.append(table[:, each.usable[2:] & each.usable[1:-1]] * evidence.unit)
    detail, residual, before = np.concatenate(tables, axis=1)
    if len(before) < _FEWEST_MASKS or not before.any():
        return None
    limit = np.quantile(np.abs(before), 0.95)  # so that no coarse mask outvotes the rest
    instrument = np.clip(before, -limit, limit)
    energy = float(np.sum(before * instrument)) or np.inf
    trials = [(residual if lag else detail, LEAST_LAG / 3, 2 if lag else 3.5)]
    for now, least, standard_errors in [*trials, (residual, LEAST_LAG, 5)]:
        more = float(np.sum(now * instrument)) / energy
        chance = float(np.sqrt(np.sum(((now - more * before) * instrument) ** 2))) / energy
        if abs(more) > max(least, standard_errors * chance):
            closer = (lag + more) / (1 + lag * more)
            return closer if LEAST_LAG < closer < MOST_LAG else None
    return None


def divided(data: Measurements, gain: np.ndarray) -> Measurements:
    """The measurements with this course of the lamp taken out."""
    gain = gain / gain.mean() if data.in_series else gain
    values = data.values / gain
    if data.wanders:  # the baseline holds an offset, which dividing would bend: level it instead
        baseline = _baseline(data)
        values += baseline[0] - baseline / gain
    if data.noise_bound:
        variances = (data.noise_bound**2 if data.variances is None else data.variances) / gain**2
        data = replace(data, variances=variances, noise_bound=float(np.sqrt(variances.mean())))
    return replace(
        data,
        values=values,
        gain=data.gain * gain,
        lamp=None,
        stray=None if data.stray is None else data.stray / gain,
        total_light=data.total_light / gain[0],
    )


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
    if len(rows) < _FEWEST_MASKS:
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
    if data.bends and last == data.bends and len(last) <= len(rows) // 8:
        # A smooth wander leaves a little between all the bends, and none of it stands out.
        knots = np.array([0, *last, len(data.values) - 1])
        middles = ((knots[:-1] + knots[1:]) // 2)[np.diff(knots) > 8]
        yield replace(data, bends=tuple(sorted({*last, *middles.tolist()})))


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
