"""Tests a rig in a few seconds, and says what to change.

The rig shows a cycle of six frames, three times each: dark, full, a random half, the other half,
and the first half's two quarters. The third reading of each has settled. Then
- the first full reading, against the third, shows a detector that lags, or one that droops;
- the parts add up to the whole if the detector is linear, whatever the scene;
- one frame's readings differ by noise, which may or may not grow with the frame's light.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from camera.acquisition.checking import advice, trials
from camera.acquisition.checking.trials import DARK, FULL, HALF, OTHER_HALF, QUARTER
from camera.acquisition.monitoring import clipped_ends, name_channels
from hardware.rig import Rig

_FALSE_ALARMS = 1e-4  # the chance that noise alone passes for a fault

# What is worth a complaint. All but the first two are shares of the signal, full minus dark.
_LEAST_SIGNAL_TO_NOISE = 10.0
_AMPLE_SIGNAL_TO_NOISE = 40.0  # Flicker, which a setting mends, is named below half of this.
_MOST_DARK = 1.0
_MOST_CARRY_OVER = 0.02
_MOST_NONLINEARITY = 0.02
_MOST_DRIFT = 0.005
_MOST_FLICKER = 0.005


@dataclass(frozen=True)
class RigCheck:
    """Levels are in detector units, and shares are of full minus dark. NaN: cannot be told.

    With several channels, the figures are those of their sum, and the problems those of any.
    A spectrometer's problems are those of the sum.
    """

    frames: int
    seconds: float
    dark: float
    full: float
    clipped: float
    """The share of the readings of lit frames that were clipped."""
    noise: float
    """The standard deviation of one reading of a half-lit frame."""
    problems: dict[str, str]
    """For each fault, by a short name: what is wrong and what to change."""
    signal_to_noise: float = np.nan
    """The mean pixel over its noise, in a picture from as many pairs as pixels."""
    carry_over: float = np.nan
    """The share of a step that the first reading after it misses."""
    nonlinearity: float = np.nan
    """How far half the light reads above the middle of dark and full, as a share."""
    drift: float = np.nan
    """The change of level from the start of the check to its end, as a share."""
    flicker: float = np.nan
    """The standard deviation of the level beyond noise and drift, as a share."""
    integration_us: int | None = None
    """For a spectrometer, the time at which a full frame fills most of its range."""
    by_channel: tuple["RigCheck", ...] = ()
    """The check of each channel alone, if there are several."""


def check_rig(rig: Rig, shape: tuple[int, int], seconds: float = 3.0) -> RigCheck:
    """Test the rig with frames of (height, width), for about `seconds` unless it is very slow."""
    values, clipped, elapsed = trials.run_cycles(rig, shape, seconds)
    # A dark frame may rightly sit at the bottom of the range.
    lit = values[:, FULL:].reshape(-1, rig.channels)
    top, bottom = clipped_ends(lit, clipped[:, FULL:].ravel())
    judge = _Judge(rig, shape, elapsed)
    checks = tuple(judge(values[..., k], top[:, k], bottom[:, k]) for k in range(rig.channels))
    check = checks[0]
    is_spectrometer = {"integration_us", "discard"} <= rig.keys
    if rig.channels > 1:
        total = judge(values.sum(axis=-1), top.max(axis=1), bottom.max(axis=1))
        # A spectrum's bands share one sensor, and some are rightly dark.
        problems = total.problems if is_spectrometer else _name_problems(checks)
        check = replace(total, problems=problems, by_channel=checks)
    if is_spectrometer:
        check = _check_spectrometer(rig, shape, check)
    if not check.problems and trials.is_blurred(rig, shape, check.full - check.dark):
        return replace(check, problems={"focus": advice.focus(shape)})
    return check


def _check_spectrometer(rig: Rig, shape: tuple[int, int], check: RigCheck) -> RigCheck:
    """Stale spectra pass for almost any fault, so they are ruled out before another is named."""
    problems = dict(check.problems)
    may_be_stale = problems and "clipping" not in problems
    if may_be_stale and (late := trials.late_readings(rig, shape, _MOST_CARRY_OVER)):
        return replace(check, problems={"stale": advice.stale(rig, late)})
    best = trials.best_integration(rig, shape)
    bands = np.nan_to_num([each.signal_to_noise for each in check.by_channel or (check,)])
    typical = float(np.quantile(bands, 0.5, method="higher"))
    if "clipping" in problems:
        problems["clipping"] = advice.saturation(rig, check.clipped, best)
    elif "noise" in problems or (not problems and typical < _LEAST_SIGNAL_TO_NOISE):
        problems["noise"] = advice.faint_bands(rig, typical, best)
    return replace(check, problems=problems, integration_us=best)


def _name_problems(checks: tuple[RigCheck, ...]) -> dict[str, str]:
    """Each fault once, with the channels that have it and the figures of the first."""
    problems = {}
    for fault in dict.fromkeys(fault for check in checks for fault in check.problems):
        first, *others = (k for k, check in enumerate(checks) if fault in check.problems)
        likewise = f", and likewise {name_channels(others)}" if others else ""
        problems[fault] = f"Channel {first + 1}{likewise}: {checks[first].problems[fault]}"
    return problems


class _Judge:
    """Names one channel's faults, the cause first. One that would pass for others hides them."""

    def __init__(self, rig: Rig, shape: tuple[int, int], seconds: float) -> None:
        self._rig, self._shape, self._seconds = rig, shape, seconds
        self._gain = np.sqrt(2 * shape[0] * shape[1])  # from a reading's noise to a pixel's
        self._quiet: list[tuple[int, float] | None] = []

    def __call__(self, values: np.ndarray, top: np.ndarray, bottom: np.ndarray) -> RigCheck:
        """`values` are (cycle, frame, repeat). `top` and `bottom` flag the lit ones' clipping."""
        settled = values[:, :, -1]
        dark, full = (float(level) for level in settled[:, :HALF].mean(axis=0))
        halves = values[:, HALF:QUARTER]
        noise = float(np.std(halves[..., -1] - halves[..., -2], ddof=1) / np.sqrt(2))
        if np.all(values == np.rint(values)):  # A quiet ADC hides its rounding from repeats.
            noise = max(noise, 12**-0.5)
        clipped = float((top | bottom).mean())
        check = RigCheck(values.size, self._seconds, dark, full, clipped, noise, {})

        jump = values[:, FULL, 0] - settled[:, DARK]
        droop = (values[:, FULL, 0] - settled[:, FULL]) / (jump.mean() or np.inf)
        has_signal = _stands_out(settled[:, FULL] - settled[:, DARK], 0)
        droops = _stands_out(jump, 0) and droop.mean() > 0 and _stands_out(droop, _MOST_CARRY_OVER)
        if top.any() or (clipped and has_signal and not droops):
            return replace(check, problems={"clipping": advice.clipping(clipped, bool(top.any()))})
        if droops:
            return replace(check, problems={"coupling": advice.coupling(float(droop.mean()))})
        if not has_signal:
            return replace(check, problems={"signal": advice.NO_SIGNAL})
        return self._by_shares(check, (values - dark) / (full - dark))

    def _by_shares(self, check: RigCheck, shares: np.ndarray) -> RigCheck:
        """`shares` are the readings with dark at 0 and full at 1."""
        rig, signal, settled = self._rig, check.full - check.dark, shares[:, :, -1]
        noise = check.noise / abs(signal)
        misses = settled[:, FULL, None] - shares[:, FULL]
        halves = settled[:, HALF] + settled[:, OTHER_HALF] - settled[:, DARK]
        bend = (halves - settled[:, FULL]) / 2
        drift, drift_error, scatter = _trend(settled[:, HALF:QUARTER].mean(axis=1))
        check = replace(
            check,
            signal_to_noise=1 / (noise * self._gain) if noise else np.inf,
            carry_over=float(misses[:, 0].mean()),
            nonlinearity=float(bend.mean()),
            drift=drift,
            flicker=float(np.sqrt(max(0, scatter**2 - noise**2 / 2))),
        )
        if check.carry_over > 0 and _stands_out(misses[:, 0], _MOST_CARRY_OVER):
            said = advice.settling(rig, check.carry_over, self._wait(check, misses.mean(axis=0)))
            return replace(
                check, problems={"settling": said}, nonlinearity=np.nan, signal_to_noise=np.nan
            )
        problems = {}
        if signal < 0:
            problems["polarity"] = advice.polarity(rig)
        if _stands_out(bend, _MOST_NONLINEARITY):
            problems |= self._curve(check, settled)
        if signal > 0 and check.dark > _MOST_DARK * signal and "ceiling" not in problems:
            problems["dark"] = advice.dark(check.dark / signal)
        if abs(drift) > max(_MOST_DRIFT, _sigmas(len(shares) - 2) * drift_error):
            problems["drift"] = advice.drift(drift)
        return replace(check, problems=problems | self._unrest(check, shares, "drift" in problems))

    def _wait(self, check: RigCheck, misses: np.ndarray) -> float:
        """The seconds of settling that would leave a thousandth of a step."""
        timing = self._rig.timing() or (0, 0)
        frame = max(self._seconds / check.frames, sum(timing) / 1e6)
        # Misses are counted from the third reading, so they go as 1 - q² and q - q².
        fall = float(np.clip(misses[1] / max(misses[0] - misses[1], 1e-9), 0.05, 0.9))
        return timing[0] / 1e6 + frame * float(np.log(1e-3 / misses[0]) / np.log(fall))

    def _curve(self, check: RigCheck, settled: np.ndarray) -> dict[str, str]:
        """A ceiling leaves the dimmer frames linear, or else the brighter ones all alike."""
        quarters = settled[:, QUARTER:].sum(axis=1) - settled[:, DARK]
        half, bend = settled[:, HALF].mean(), check.nonlinearity
        low_bend = (quarters - settled[:, HALF]).mean() / (2 * half or np.inf)
        if bend > 0 and (low_bend < 0.25 * bend or half > 0.98):
            whole = settled[:, HALF:QUARTER].sum(axis=1) if half < 0.98 else 2 * quarters
            return {"ceiling": advice.ceiling(self._rig, check.full, 0.8 / whole.mean())}
        return {"linearity": advice.linearity(0.5 + bend)}

    def _unrest(self, check: RigCheck, shares: np.ndarray, drifts: bool) -> dict[str, str]:
        """Flicker's amplitude is in proportion to the light. Shot noise grows as its root."""
        settled = shares[:, :, 1:]
        course = np.polynomial.polynomial.polyvander(np.linspace(-1, 1, len(shares)), 1 + drifts)
        table = settled.reshape(len(shares), -1)
        left = table - course @ np.linalg.lstsq(course, table)[0]
        variances = (left**2).reshape(settled.shape).sum(axis=(0, 2)) / (2 * len(shares) - 4)
        total = float(np.sqrt(variances[HALF:QUARTER].mean()))
        light = np.maximum(settled.mean(axis=(0, 2)), 0)
        is_proportional = _misfit(variances, light**2) < _misfit(variances, light)
        follows_light = is_proportional and variances[FULL:QUARTER].mean() > 4 * variances[DARK]
        noise = check.noise / abs(check.full - check.dark)
        is_slow = check.flicker > max(_MOST_FLICKER, 3 * noise) and not drifts
        if is_slow or (follows_light and total * self._gain > 2 / _AMPLE_SIGNAL_TO_NOISE):
            signal = abs(check.full - check.dark)
            if not self._quiet:  # one search serves all channels
                # With a margin, since a few readings show their scatter only roughly.
                enough = signal / (1.5 * self._gain * _AMPLE_SIGNAL_TO_NOISE)
                self._quiet.append(trials.quiet_average(self._rig, self._shape, enough))
            quiet = self._quiet[0]
            helps = quiet and quiet[1] < 0.7 * total * signal * self._rig.channels
            average_us = quiet[0] if quiet and helps else None
            return {"flicker": advice.flicker(self._rig, total, bool(follows_light), average_us)}
        if check.signal_to_noise < _LEAST_SIGNAL_TO_NOISE:
            ratio = check.signal_to_noise
            return {"noise": advice.noise(self._rig, self._shape, ratio, _AMPLE_SIGNAL_TO_NOISE)}
        return {}


def _misfit(variances: np.ndarray, growth: np.ndarray) -> float:
    """Minus the log likelihood of lit frames' variances, as the dark one's + b · growth at best."""
    rises = variances.max() * np.geomspace(1e-3, 10, 200)[:, None]
    models = variances[DARK] + rises * growth[FULL:] + 1e-300
    return float((variances[FULL:] / models + np.log(models)).mean(axis=1).min())


def _sigmas(freedom: int) -> float:
    """How many estimated standard errors noise alone rarely reaches: Student's t."""
    return float(stdtrit(freedom, 1 - _FALSE_ALARMS))


def _stands_out(samples: np.ndarray, limit: float) -> bool:
    """Whether the samples' mean is beyond the limit, and beyond what their scatter explains."""
    error = samples.std(ddof=1) / np.sqrt(len(samples))
    return bool(abs(samples.mean()) > max(limit, _sigmas(len(samples) - 1) * error))


def _trend(levels: np.ndarray) -> tuple[float, float, float]:
    """A straight line's rise from first to last, its standard error, and the scatter about it."""
    when = np.linspace(-0.5, 0.5, len(levels))
    rise = when @ levels / (when @ when)
    scatter = np.std(levels - rise * when, ddof=2)
    return float(rise), float(scatter / np.sqrt(when @ when)), float(scatter)
