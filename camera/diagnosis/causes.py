"""The likeliest cause of a poor fit, in one grey picture.

The default fit already says how well it predicts measurements that it has not seen. Only if that
is poor are hypotheses ranked by cheap signs, and the likely ones confirmed by fits of their own.
"""

import math

import numpy as np

from camera.diagnosis import signs
from camera.diagnosis.hypothesis import Hypothesis, fit_of, slipped
from camera.diagnosis.layouts import evident_layout, scan_direction
from camera.diagnosis.ordered import falls_oddly, likelier_reading
from camera.diagnosis.ranking import Ranking, other_shapes
from camera.diagnosis.slips import located
from camera.diagnosis.steps import out_of_phase, wrong_phases, wrong_sign, wrong_steps
from camera.diagnosis.verdict import FEWEST_MASKS, SUSPECT, USELESS
from camera.errors import CameraError
from camera.reconstruction.fit import Fit
from camera.reconstruction.problem import dot
from camera.recording import Recording

_STEADY = 1e-3  # of the measurements' energy, as the variance of the pair sums
_SURE = 5  # standard errors


def cause_of(raw: Recording, run: Recording, fit: Fit) -> Hypothesis | None:
    """`raw` has the readings as they came, and `run` as they were calibrated for the `fit`."""
    problem = fit.problem
    if run.patterns.is_scan and run.patterns.generated:
        return scan_direction(run)
    if not fit.has_evidence or problem.count < FEWEST_MASKS:
        return wrong_phases(raw) if run.patterns.steps and not problem.blank else None
    if run.patterns.steps:
        found = wrong_steps(raw) or out_of_phase(raw, run)
        if not found or (found.slip and found.slip[1] % run.patterns.steps == 0):
            found = wrong_phases(raw) or found  # The sums are steady, so it may be the steps.
        return found or _negative(run, fit) or wrong_sign(run, fit.picture)
    # Under masks like noise, no wrong layout can be predicted well.
    is_proven = problem.patterns.noise_like and signs.unexplained(fit) < SUSPECT
    if not is_proven and (cause := evident_layout(raw)):
        return cause
    if cause := _searched(run, fit):
        return located(problem, cause) if cause.slip else cause
    return _undeclared_baseline(run, fit) or _negative(run, fit) or _lost_start(run)


def shows_a_fault(raw: Recording, run: Recording, fit: Fit) -> bool:
    """Signs that cost no further fit, and that a picture of a good series seldom has."""
    if not fit.has_evidence or fit.problem.count < FEWEST_MASKS:
        return False
    if _negative(run, fit):
        return True
    if run.patterns.steps:
        return bool(out_of_phase(raw, run))
    if is_out_of_step(run, fit) or (run.patterns.orders and falls_oddly(fit.problem)):
        return True
    return fit.problem.energy is None and signs.residual_jump(fit) is not None


def is_out_of_step(run: Recording, fit: Fit) -> bool:
    are_steady = not fit.data.spikes and (signs.noise_share(fit.problem) or 0) < _STEADY
    are_steady &= fit.data.noise_bound is not None
    if (
        run.scheme == "pairs"
        and not are_steady
        and signs.unpaired_readings(run.readings) is not None
    ):
        return True
    return bool(run.patterns.starts_all_on and signs.all_on_index(run.readings))


def _searched(run: Recording, fit: Fit) -> Hypothesis | None:
    """Readings that are plainly out of step are dealt with first: they spoil all other evidence."""
    out_of_step = is_out_of_step(run, fit)
    if out_of_step and (cause := _confirmed(run, fit)):
        return cause
    suspect = out_of_step or _is_suspect(run, fit)
    is_ordered = bool(run.patterns.orders)
    if is_ordered and (suspect or falls_oddly(fit.problem)) and (cause := likelier_reading(run)):
        return cause
    return _confirmed(run, fit) if suspect and not out_of_step else None


def _is_suspect(run: Recording, fit: Fit) -> bool:
    problem = fit.problem
    is_lit = run.scheme == "pairs" and problem.patterns.starts_all_on
    if is_lit and not (signs.starts_with_pair(run.readings) or signs.look_paired(run.readings)):
        return True
    share = signs.unexplained(fit)
    # Pair sums that vary as much as the differences may be no pairs at all.
    if share > USELESS or share - (signs.noise_share(problem) or 0) > SUSPECT:
        return True
    if problem.energy is None:
        if signs.residual_jump(fit) is not None:
            return True
    elif signs.unexplained(fit, slice(-run.measured // 8, None)) > max(0.5, 2 * share):
        return True
    if run.patterns.seeded:
        return False
    picture, shapes = fit.solution.picture.reshape(problem.shape), other_shapes(problem.shape)
    return any(signs.smoother_layout(picture, shapes, order)[0] < 0.9 for order in "CF")


def _confirmed(run: Recording, fit: Fit) -> Hypothesis | None:
    """The likely one whose mended recording predicts its own held-out measurements best."""
    assert fit.solution.residuals
    held = int(np.isfinite(fit.solution.residuals.unseen).sum())
    ordered = fit.problem.energy is not None
    # Ordered masks' measurements have long tails, so chance moves their mean squares further.
    needed = math.exp(-(0.3 if ordered else 0.1) - 3 / math.sqrt(held))
    before = signs.loss(fit)
    best, least = None, math.inf
    for cause in Ranking(run, fit).likely():
        if cause.certain:
            return best or cause
        if ordered and cause.slip and best:
            continue  # the ranking tells such alignments apart better than a fit does
        try:
            # Without the floor at zero, which lets a wrong reading of a dark scene predict well.
            trial = fit_of(cause.mended, non_negative=False)
        except CameraError:  # mended so, no usable measurement is left
            continue
        loss = signs.loss(trial)
        if not (cause.slip or cause.witnessed) and signs.match(trial) < signs.match(fit) - 0.05:
            continue  # it holds out other masks, and has only been given easier ones
        if cause.witnessed:
            bound = 0.95 * before
        else:  # nearly perfect fits differ by large factors that mean nothing
            bound = before * (0.4 if cause.doubtful else needed) - 1e-3
        if loss < min(least, bound):
            best, least = cause, loss
            if cause.witnessed:
                break
    return best


def _undeclared_baseline(run: Recording, fit: Fit) -> Hypothesis | None:
    """Values that are said to be differences all sit on one level, far above their own spread."""
    if run.scheme != "signed" or np.isfinite(run.readings[1:64]).sum() < 32:
        return None
    low, middle, high = np.nanquantile(run.readings[1:1024], [0.1, 0.5, 0.9])
    if fit.problem.patterns.starts_all_on and not middle < run.readings[0] < 2.5 * middle:
        return None
    fault = "they are those of 0/1 frames, not differences"
    cause = Hypothesis(run, "scheme", fault, {"scheme": "single"})
    return cause if middle > 2 * (high - low) > 0 else None


def _lost_start(run: Recording) -> Hypothesis | None:
    """Light is never negative, so no pair differs by more than the all-on one."""
    if run.scheme != "pairs" or not run.patterns.starts_all_on:
        return None
    first, second = run.readings[0:512:2], run.readings[1:512:2]
    gaps = np.abs(first - second)
    if not (
        3 * gaps[0] < np.nanmax(gaps, initial=0) < first[0] and signs.look_paired(run.readings)
    ):
        return None
    off = abs(np.nanmedian(first + second) - (first + second)[np.nanargmax(gaps)])
    is_spike = off > 0.2 * np.nanmax(gaps)
    return None if is_spike else slipped(run, 0, -2, remark=" It may be more than one pair.")


def _negative(run: Recording, fit: Fit) -> Hypothesis | None:
    """The picture's mean is below zero by far more than chance."""
    problem = fit.problem
    if not problem.sees_mean or problem.level >= 0:
        return None
    flat = problem.masked(problem.flat_response)
    spread = problem.scale * math.sqrt(dot(problem.values, problem.values) / problem.count)
    if problem.level * math.sqrt(dot(flat, flat)) >= -_SURE * spread:
        return None
    if run.scheme != "pairs":
        fault = "the picture is negative, so the readings fall with the light"
        return Hypothesis(run, "inverted", fault, {"invert": True})
    fault = "the picture is negative, so each complement came first or the detector inverts"
    remark = " If the detector inverts, give --invert instead."
    return Hypothesis(run, "swapped_pairs", fault, {"swap_pairs": True}, remark)
