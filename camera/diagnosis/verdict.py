"""Whether the masks explain the readings, and if they do not, why.

The default fit already says how well it predicts measurements that it has not seen. Only if that
is poor are causes ranked by cheap signs, and the likely ones confirmed by fits of their own.
"""

import math

import numpy as np

from camera.diagnosis import signs
from camera.diagnosis.causes import Cause, Search, located, other_shapes, with_readings
from camera.diagnosis.layouts import evident_layout, scan_direction
from camera.diagnosis.motion import has_moved
from camera.diagnosis.ordered import falls_oddly, likelier_reading
from camera.diagnosis.steps import wrong_sign, wrong_steps
from camera.errors import CameraError
from camera.measurements import measure
from camera.measurements.lag import undone
from camera.reconstruction.method import Options
from camera.reconstruction.problem import dot
from camera.reconstruction.repair import Fit, repaired
from camera.recording import Recording

MISMATCH = "The masks do not explain the readings"
TOO_FEW = "There are too few masks for this scene"
TOO_NOISY = "There is too much noise"

_INVERTED = "the picture is negative, so the readings fall with the light", "--invert"
_FEWEST_MASKS = 64  # with fewer, chance explains as much as any cause
_SUSPECT = 0.25  # the unexplained share, beyond known noise, that starts a search
_USELESS = 0.85  # the unexplained share of a fit that predicts next to nothing


def diagnose(recording: Recording, fit: Fit) -> list[str]:
    """Sentences on why `fit`, the default fit of the recording, is poor. None for a good run."""
    problem = fit.problem
    count = problem.patterns.count
    frames = slice(count * recording.frames_per_mask)
    usable = np.isfinite(recording.readings[frames]) & ~recording.clipped[frames]
    readings = np.where(usable, recording.readings[frames], np.nan)
    if recording.patterns.is_scan and recording.patterns.generated:
        return _named(scan_direction(with_readings(recording, readings)))
    if problem.data.direct or problem.blank:
        return []
    if problem.count < _FEWEST_MASKS or not fit.solution.residuals:
        return [_too_few(fit)] if problem.count < problem.pixels / 4 else []

    if steps := recording.patterns.steps:
        found = wrong_steps(readings, steps)
        if not found and _is_negative(fit):
            found = _INVERTED
        found = found or wrong_sign(fit.solution.picture.reshape(problem.shape))
        if found:
            return [_advice(*found)]
        return (
            [_why_useless(fit)] if signs.unexplained(fit) > _USELESS and _match(fit) < 0.25 else []
        )

    run = with_readings(recording, readings, patterns=problem.patterns)
    # Under masks like noise, no wrong layout can be predicted well.
    is_proven = problem.patterns.noise_like and signs.unexplained(fit) < _SUSPECT
    if not is_proven and (cause := evident_layout(run)):
        return _named(cause)
    for failure in problem.data.failures:
        readings.reshape(count, -1)[failure.start : failure.stop] = np.nan
    if problem.data.lag:
        readings = undone(readings, problem.data.lag)
    if problem.data.lag or problem.data.failures:
        run = with_readings(recording, readings, patterns=problem.patterns)

    if cause := _cause(run, fit):
        return _named(located(run, problem, cause) if cause.slip else cause)
    if has_moved(fit):
        return [
            "The scene moved or changed during the run, which blurs the picture. "
            "Cut the run into several pictures, as with spc reconstruct --pictures 8."
        ]
    if _has_baseline(run, fit):
        return [_advice("they are those of 0/1 frames, not differences", "--scheme single")]
    if run.scheme == "pairs" and _is_negative(fit):
        fault = "the picture is negative, so each complement came first or the detector inverts"
        return [_advice(fault, "--swap-pairs") + " If the detector inverts, give --invert instead."]
    if _is_negative(fit):
        return [_advice(*_INVERTED)]
    if signs.unexplained(fit) <= _USELESS:
        return []
    # Ordered masks hold out only fine ones. These may be all noise under a sound coarse picture.
    return [] if _match(fit) > 0.25 else [_why_useless(fit)]


def _advice(fault: str, options: str) -> str:
    return f"{MISMATCH}: {fault}. Mend it with spc import {options}."


def _named(cause: Cause | None) -> list[str]:
    return [_advice(cause.fault, cause.options) + cause.remark] if cause else []


def _cause(run: Recording, fit: Fit) -> Cause | None:
    """Readings that are plainly out of step are dealt with first: they spoil all other evidence."""
    out_of_step = _is_out_of_step(run)
    if out_of_step and (cause := _confirmed_cause(run, fit)):
        return cause
    suspect = out_of_step or _is_suspect(run, fit)
    is_ordered = bool(run.patterns.orders)
    if is_ordered and (suspect or falls_oddly(fit.problem)) and (cause := likelier_reading(run)):
        return cause
    return _confirmed_cause(run, fit) if suspect and not out_of_step else None


def _is_out_of_step(run: Recording) -> bool:
    if run.scheme == "pairs" and signs.unpaired_readings(run.readings) is not None:
        return True
    return bool(run.patterns.starts_all_on and signs.all_on_index(run.readings))


def _is_suspect(run: Recording, fit: Fit) -> bool:
    problem = fit.problem
    is_lit = run.scheme == "pairs" and problem.patterns.starts_all_on
    if is_lit and not (signs.starts_with_pair(run.readings) or signs.look_paired(run.readings)):
        return True
    share = signs.unexplained(fit)
    # Pair sums that vary as much as the differences may be no pairs at all.
    if share > _USELESS or share - (signs.noise_share(problem) or 0) > _SUSPECT:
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


def _loss(fit: Fit) -> float:
    """The unexplained share, where rows set aside as spikes count as wholly unexplained."""
    if fit.problem.blank or not fit.solution.residuals:
        return math.inf
    data = fit.problem.data
    return signs.unexplained(fit) + data.spikes / len(data.values)


def _match(fit: Fit) -> float:
    """How well the measurements' sizes follow their masks' coarseness. 0 for unordered masks."""
    sequencies = fit.problem.patterns.sequencies
    return 0.0 if sequencies is None else signs.spectrum_match(fit.problem.values, sequencies)


def _confirmed_cause(run: Recording, fit: Fit) -> Cause | None:
    """The likely cause whose mended recording predicts its own held-out measurements best."""
    assert fit.solution.residuals
    held = int(np.isfinite(fit.solution.residuals.unseen).sum())
    ordered = fit.problem.energy is not None
    # Ordered masks' measurements have long tails, so chance moves their mean squares further.
    needed = math.exp(-(0.3 if ordered else 0.1) - 3 / math.sqrt(held))
    before = _loss(fit)
    best, least = None, math.inf
    for cause in Search(run, fit).likely():
        if cause.certain:
            return best or cause
        if ordered and cause.slip and best:
            continue  # the ranking tells such alignments apart better than a fit does
        try:
            # Without the floor at zero, which lets a wrong reading of a dark scene predict well.
            trial = repaired(measure(cause.mended), Options(), non_negative=False)
        except CameraError:  # mended so, no usable measurement is left
            continue
        loss = _loss(trial)
        if not (cause.slip or cause.witnessed) and _match(trial) < _match(fit) - 0.05:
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


def _has_baseline(run: Recording, fit: Fit) -> bool:
    """Whether values said to be differences all sit on one level, far above their own spread."""
    if run.scheme != "signed" or np.isfinite(run.readings[1:64]).sum() < 32:
        return False
    low, middle, high = np.nanquantile(run.readings[1:1024], [0.1, 0.5, 0.9])
    if fit.problem.patterns.starts_all_on and not middle < run.readings[0] < 2.5 * middle:
        return False
    return bool(middle > 2 * (high - low) > 0)


def _is_negative(fit: Fit) -> bool:
    """Whether the picture's mean is below zero by far more than chance."""
    problem = fit.problem
    flat = problem.masked(problem.flat_response)
    spread = problem.scale * math.sqrt(dot(problem.values, problem.values) / problem.count)
    return problem.sees_mean and problem.level * math.sqrt(dot(flat, flat)) < -5 * spread


def _too_few(fit: Fit) -> str:
    problem = fit.problem
    return (
        f"{TOO_FEW}: {problem.count:,} for {problem.pixels:,} pixels. "
        "Measure more, or choose a smaller size."
    )


def _why_useless(fit: Fit) -> str:
    """For a fit that predicts nothing, when no cause helps."""
    problem = fit.problem
    noise = signs.noise_share(problem)
    if noise is not None and noise > 0.4:
        return (
            f"{TOO_NOISY}: the pair sums vary about as much as the measurements. "
            "Give more light or a longer exposure, and check that the scene is not blank."
        )
    plenty = problem.count >= max(400, problem.pixels / 5)
    if problem.energy is None and not plenty:
        return _too_few(fit) + " If more do not help, check the noise and which masks were shown."
    # A scene has about this contrast. Noise on a blank one has far less, and on a dark one more.
    scene_like = 0.3 < problem.scale / (abs(problem.level) or math.nan) < 3
    if problem.energy is None and scene_like and (noise is not None or problem.count >= 1000):
        return (
            f"{MISMATCH}, and none of the usual causes fits. Check that these are the masks "
            "that were shown, with the same --seed, --size and order."
        )
    return (
        "The picture predicts few of the readings that were held out. There is too much noise or "
        "too little detail in the scene, unless these are not the masks that were shown."
    )
