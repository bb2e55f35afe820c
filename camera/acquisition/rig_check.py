"""Tests a rig in a few seconds, and says what to change.

The rig shows a cycle of four frames, three times each: dark, full, a random half, and the other
half. The third reading of each has settled. Then
- the first full reading, against the third, shows how much of the frame before it still holds;
- the two halves add up to dark plus full if the detector is linear, whatever the scene;
- neighbouring readings of one frame differ by noise, and successive cycles by drift and flicker.
"""

import time
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from camera.acquisition.monitoring import clipped_ends, name_channels
from camera.acquisition.run import take_readings
from hardware.rig import Rig

_REPEATS = 3
_CYCLE = 4 * _REPEATS  # frames
_FEWEST_CYCLES, _MOST_CYCLES = 6, 256
_FALSE_ALARMS = 1e-4  # the chance that noise alone passes for a fault

# What is worth a complaint. All but the first are shares of the signal, full minus dark.
_LEAST_SIGNAL_TO_NOISE = 10.0
_MOST_DARK = 1.0
_MOST_CARRY_OVER = 0.02
_MOST_NONLINEARITY = 0.02
_MOST_DRIFT = 0.005
_MOST_FLICKER = 0.005


@dataclass(frozen=True)
class RigCheck:
    """Levels are in detector units, and shares are of full minus dark. NaN: cannot be told.

    With several channels, the figures are those of their sum, and the problems those of any.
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
    by_channel: tuple["RigCheck", ...] = ()
    """The check of each channel alone, if there are several."""


def check_rig(rig: Rig, shape: tuple[int, int], seconds: float = 3.0) -> RigCheck:
    """Test the rig with frames of (height, width), for about `seconds` unless it is very slow."""
    values, clipped, elapsed = _run_cycles(rig, shape, seconds)
    # A dark frame may rightly sit at the bottom of the range.
    lit = values[:, 1:].reshape(-1, rig.channels)
    top, bottom = clipped_ends(lit, clipped[:, 1:].ravel())
    checks = tuple(
        _check_channel(values[..., k], top[:, k], bottom[:, k], elapsed, shape)
        for k in range(rig.channels)
    )
    if rig.channels == 1:
        return checks[0]
    total = _check_channel(values.sum(axis=-1), top.max(axis=1), bottom.max(axis=1), elapsed, shape)
    return replace(total, problems=_name_problems(checks), by_channel=checks)


def _name_problems(checks: tuple[RigCheck, ...]) -> dict[str, str]:
    """Each fault once, with the channels that have it and the figures of the first."""
    problems = {}
    for fault in dict.fromkeys(fault for check in checks for fault in check.problems):
        first, *others = (k for k, check in enumerate(checks) if fault in check.problems)
        likewise = f", and likewise {name_channels(others)}" if others else ""
        problems[fault] = f"Channel {first + 1}{likewise}: {checks[first].problems[fault]}"
    return problems


def _check_channel(
    values: np.ndarray, top: np.ndarray, bottom: np.ndarray, seconds: float, shape: tuple[int, int]
) -> RigCheck:
    """`values` are (cycle, frame, repeat). `top` and `bottom` flag the lit readings' clipping."""
    settled = values[:, :, -1]
    dark, full = (float(level) for level in settled[:, :2].mean(axis=0))
    noise = float(np.std(values[:, 2:, -1] - values[:, 2:, -2], ddof=1) / np.sqrt(2))
    if np.all(values == np.rint(values)):  # A quiet ADC hides its rounding from repeats.
        noise = max(noise, 12**-0.5)
    check = RigCheck(values.size, seconds, dark, full, float((top | bottom).mean()), noise, {})
    at_top, has_signal = top.any(), _stands_out(settled[:, 1] - settled[:, 0], 0)
    if at_top or (check.clipped and has_signal):
        advice = "Dim the light or lower the gain" if at_top else "Add light or raise the offset"
        problem = f"{check.clipped:.0%} of the lit readings are clipped. {advice} until none is."
        return replace(check, problems={"clipping": problem})
    if not has_signal:
        problem = (
            "There is no signal: full frames read the same as dark ones. Check that the lamp is "
            "on, that the frames appear, and that the detector is wired, in range and facing them."
        )
        return replace(check, problems={"signal": problem})
    return _judge(check, (values - dark) / (full - dark), shape)


def _judge(check: RigCheck, shares: np.ndarray, shape: tuple[int, int]) -> RigCheck:
    """`shares` are the readings (cycle, frame, repeat), with dark at 0 and full at 1."""
    signal = check.full - check.dark
    settled = shares[:, :, -1]
    noise = check.noise / abs(signal)
    carry_over = shares[:, 1, -1] - shares[:, 1, 0]
    bend = (settled[:, 2] + settled[:, 3] - settled[:, 0] - settled[:, 1]) / 2
    drift, drift_error, scatter = _trend(settled[:, 2:].mean(axis=1))
    check = replace(
        check,
        signal_to_noise=1 / (noise * np.sqrt(2 * shape[0] * shape[1])) if noise else np.inf,
        carry_over=float(carry_over.mean()),
        nonlinearity=float(bend.mean()),
        drift=drift,
        flicker=float(np.sqrt(max(0, scatter**2 - noise**2 / 2))),
    )
    problems = {}
    if _stands_out(carry_over, _MOST_CARRY_OVER):
        problems["settling"] = (
            f"A reading still holds {abs(check.carry_over):.0%} of the frame before it. Wait "
            "longer: raise settle_us (and a DMD's exposure_us) or a screen's delay_ms, or use a "
            "faster amplifier."
        )
        # Readings that have not settled would pass for the other faults as well.
        return replace(check, problems=problems, nonlinearity=np.nan, signal_to_noise=np.nan)
    if signal < 0:
        problems["polarity"] = (
            "Full frames read lower than dark ones, so the picture will be a negative. Reverse "
            "the photodiode, or move the detector to the modulator's other beam."
        )
    elif check.dark > _MOST_DARK * signal:
        problems["dark"] = (
            f"The dark level is {check.dark / signal:.1f} times the signal. Shield the detector "
            "from stray light, or lower its offset."
        )
    if check.signal_to_noise < _LEAST_SIGNAL_TO_NOISE:
        problems["noise"] = (
            f"The noise is high: at {shape[1]}x{shape[0]} a pixel is only "
            f"{check.signal_to_noise:.2g} times its noise. Add light, average for longer "
            "(average_us), or choose a smaller size."
        )
    if _stands_out(bend, _MOST_NONLINEARITY):
        problems["linearity"] = (
            f"The response is not linear: half the light reads {0.5 + check.nonlinearity:.0%} of "
            "the way from dark to full. Dim the light or lower the gain, use a photodiode and not "
            "a photoresistor, and turn off a screen's dynamic contrast."
        )
    if abs(drift) > max(_MOST_DRIFT, _sigmas(len(shares) - 2) * drift_error):
        problems["drift"] = (
            f"The level drifts by {drift:+.1%} of the signal during the check. Let the lamp warm "
            "up, keep daylight out, and use --scheme pairs."
        )
    elif check.flicker > max(_MOST_FLICKER, 3 * noise):
        problems["flicker"] = (
            f"The light flickers by {check.flicker:.1%} of the signal. Turn off the room lights, "
            "run the lamp on direct current, or average over whole mains cycles (100 ms)."
        )
    return replace(check, problems=problems)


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


def _run_cycles(
    rig: Rig, shape: tuple[int, int], seconds: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Readings as (cycle, frame, repeat, channel), each one's clipped flag, and their seconds."""
    pixels = shape[0] * shape[1]
    half = np.random.default_rng(0).permutation(pixels) % 2 == 0
    frames = np.array([np.zeros(pixels, bool), np.ones(pixels, bool), half, ~half])
    # Not timed: a rig may first have to measure its delay.
    take_readings(rig, _Cycles(frames, shape, 0, 1))
    parts, cycles, elapsed = [], 0, 0.0
    while cycles < _MOST_CYCLES and (cycles < _FEWEST_CYCLES or elapsed < seconds):
        # Whole cycles, so that no pause between batches lets a step settle.
        affordable = int(cycles * (seconds / elapsed - 1)) if elapsed else 1
        count = max(1, min(rig.batch_size // _CYCLE, affordable, _MOST_CYCLES - cycles))
        began = time.perf_counter()
        parts.append(take_readings(rig, _Cycles(frames, shape, cycles * _CYCLE, count * _CYCLE)))
        elapsed += time.perf_counter() - began
        cycles += count
    values = np.concatenate([part.values for part in parts]).reshape(cycles, 4, _REPEATS, -1)
    clipped = np.concatenate([part.clipped for part in parts]).reshape(values.shape[:3])
    return values, clipped, elapsed


@dataclass(frozen=True)
class _Cycles:
    """A `hardware.rig.Batch` from the endless cycle of four flat, boolean `frames`."""

    frames: np.ndarray
    shape: tuple[int, int]
    start: int
    count: int
    paired = False

    def packed(self) -> np.ndarray:
        return np.packbits(self.frames, axis=1)[self._order()]

    @property
    def picture(self) -> int:
        return 0

    @property
    def shown(self) -> int:
        return self.start

    def inner_products(self, scene: np.ndarray) -> np.ndarray:
        return (2 * (self.frames @ scene.ravel()) - scene.sum())[self._order()]

    def before(self, count: int) -> "_Cycles":
        count = min(count, self.start)
        return replace(self, start=self.start - count, count=count)

    def _order(self) -> np.ndarray:
        return np.arange(self.start, self.start + self.count) % _CYCLE // _REPEATS
