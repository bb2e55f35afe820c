"""The exact place of a lost or doubled reading."""

import numpy as np

from camera.diagnosis import signs
from camera.diagnosis.hypothesis import Hypothesis, slipped, with_readings
from camera.measurements import measure
from camera.measurements.model import running_median
from camera.reconstruction.fit import Fit
from camera.reconstruction.problem import Problem
from camera.recording import Recording


def located(problem: Problem, cause: Hypothesis) -> Hypothesis:
    """The slip at its exact place, judged by a picture that has not seen the readings near it."""
    assert cause.slip
    run, (place, extra), frames = cause.run, cause.slip, cause.run.frames_per_mask
    ordered = problem.energy is not None
    half_pair = abs(extra) < frames
    all_on = problem.patterns.starts_all_on
    if abs(extra) > frames or (place == 0 and (all_on or half_pair)):
        return cause
    if ordered and place < 16 * frames:  # nothing predicts the coarsest masks
        return cause
    if half_pair and cause.span:  # the pair sums have said all that can be said
        return cause
    reach = 1 if half_pair else frames * (32 if ordered else max(12, run.measured // 24))
    earliest = frames * all_on

    for _ in range(4):
        low = max(earliest, place - reach * (not half_pair))
        high = min(len(run.readings) - 2, max(low, place) + reach * (extra < 0 or not half_pair))
        places, costs = _slip_costs(run, low, high, extra)
        place = signs.likeliest(places, costs)
        near_edge = min(place - low if low > earliest else reach, high - place) < reach // 4
        if not near_edge or high == len(run.readings) - 2:
            break
    close = places[costs < costs.min() + 6]
    span = (int(close[0]), int(close[-1])) if len(close) > 1 and place else None
    return slipped(run, place, extra, span=span)


def _slip_costs(run: Recording, low: int, high: int, extra: int) -> tuple[np.ndarray, np.ndarray]:
    """Places from `low` to `high`, and χ² of the readings there if the slip is at each."""
    frames = run.frames_per_mask
    readings = slipped(run, low, extra).mended.readings.copy()
    start, stop = low - low % frames, min(len(readings), high + 4)
    readings[start:stop] = np.nan
    fit = Fit.of([Problem(measure(with_readings(run, readings)))])
    predicted = _predicted_readings(fit, readings, run.scheme)

    places = np.arange(low, high + 1, abs(extra))
    indices = np.arange(start, min(len(run.readings), high + 1 + max(0, extra)))
    seen = run.readings[indices]
    in_step = np.nan_to_num((seen - predicted.take(indices, mode="clip")) ** 2)
    after = np.nan_to_num((seen - predicted.take(indices - extra, mode="clip")) ** 2)
    head, tail = (np.append(0, np.cumsum(errors)) for errors in (in_step, after))
    resumes = np.minimum(places + max(0, extra) - start, len(indices))
    costs = head[places - start] + tail[-1] - tail[resumes]
    # Copies are equal, which no prediction can better.
    if extra > 0:
        copies = run.readings[places] == run.readings[np.maximum(places - extra, 0)]
        if np.mean(np.diff(run.readings) == 0) < 1e-3 + 2 / len(run.readings):
            costs = np.where(copies & (places >= extra), 0.0, costs)
    unit = fit.problem.unit / (1 if run.scheme == "signed" else 2)
    held = fit.solution.residuals.held if fit.solution.residuals else 1.0
    return places, costs / (frames * max(held, 1e-9) * unit**2)


def _predicted_readings(fit: Fit, readings: np.ndarray, scheme: str) -> np.ndarray:
    products = fit.problem.patterns.forward(fit.picture).astype(np.float64)
    if scheme == "pairs":
        products = np.column_stack([products, -products]).ravel()
    light = products if scheme == "signed" else products / 2
    return light + running_median(readings - light, np.isfinite(readings), 64)
