"""When a run has enough masks for a picture of the quality asked for."""

import math
import re
from typing import TYPE_CHECKING

import numpy as np

from camera.errors import CameraError, warn
from camera.patterns import Patterns
from camera.recording import Recording

if TYPE_CHECKING:
    from camera.pipeline.outcome import Reconstruction

_FIRST_LOOK = 64  # masks, or 1 % of the pixels if that is more
_LONGEST_STEP = 1.5
# With every mask measured, a prior leaves about this share of the noise's amplitude, or more.
_NOISE_LEFT = 0.5
_FEWEST_SUMS = 32  # of pairs or of steps. With fewer, a fit takes the missing detail for noise.
_SCATTER = 3.0  # dB, by which a later estimate may exceed what averaging explains
_EXTEND = "Take more masks, with --resume and a higher --ratio."


def _next_count(count: int, pixels: int, gap: float) -> int:
    """The masks that would gain `gap` dB at the best rate that photographs show.

    That is 8 dB for twice the masks, and more as the unmeasured part runs out. Assuming the best
    makes a step seldom overshoot.
    """
    # 2 % more, or less near the end, where each mask gains the most.
    least_step = 1 + min(max(0.02 * (pixels - count) / count, 0.005), 0.02)
    counts = count * np.geomspace(least_step, _LONGEST_STEP, 80)
    unmeasured = np.maximum(pixels - counts, 1) / max(pixels - count, 1)
    gains = 8 * np.log2(counts / count) - 15 * np.log10(unmeasured)
    return math.ceil(counts[min(int(np.searchsorted(gains, gap)), len(counts) - 1)])


def parse_decibels(text: str) -> float:
    """A PSNR given as 30, 30dB or 30 dB."""
    match = re.fullmatch(r"\s*([0-9]{1,3}(?:\.[0-9]*)?)\s*(?:dB)?\s*", text, re.IGNORECASE)
    if not match:
        raise CameraError(f"{text!r} is not a target. Give a PSNR, as in 30dB.")
    return float(match[1])


def check_can_stop(patterns: Patterns, repeats: int) -> None:
    if repeats > 1 or patterns.is_scan or not patterns.generated:
        raise CameraError(
            "A series, a scan or stored masks cannot stop at a quality. Leave out --until."
        )


class Target:
    """Looks at the picture at growing counts of masks, until its estimated PSNR is its `target`."""

    def __init__(self, recording: Recording) -> None:
        assert recording.target is not None
        check_can_stop(recording.patterns, recording.repeats)
        self.decibels = recording.target
        self.estimate: float | None = None  # at the last look
        self._warned_of_noise = False
        begun = math.ceil(len(recording.readings) / recording.frames_per_mask)
        first_look = max(_FIRST_LOOK, recording.patterns.pixels // 100, begun)
        self.next_look = min(first_look, recording.planned)

    @property
    def is_reached(self) -> bool:
        return self.estimate is not None and self.estimate >= self.decibels

    def judge(self, recording: Recording) -> bool:
        """Whether the run may end. If not, set the next look, and warn of a target out of reach."""
        from camera.pipeline import preview

        try:
            result = preview(recording)
        except CameraError:  # no usable measurement yet, which the run itself warns of
            result = None
        self.estimate = result.estimated_psnr if result and not result.estimate_is_bound else None
        count, pixels = recording.measured, recording.patterns.most_masks
        # Pair sums show the noise from the start. A fit to single readings may overstate it.
        steps = recording.patterns.steps
        shows_noise = recording.scheme == "pairs" or steps or count >= pixels
        is_too_short = count < min(_FEWEST_SUMS * (steps or 1), pixels)
        if result and self.is_reached:
            return True

        gap = math.inf if self.estimate is None else self.decibels - self.estimate
        self.next_look = min(_next_count(count, pixels, gap), recording.planned)
        if result is None or self.estimate is None:
            if recording.complete and is_too_short:
                warn(f"The run is too short to estimate its quality. {_EXTEND}")
            elif recording.complete:
                warn("The readings give no estimate of the quality. Test the rig with spc check.")
            return False
        if self._warned_of_noise:
            return False
        gain = _most_gain(result, count, pixels) if shows_noise and not is_too_short else math.inf
        if count >= pixels and not result.noise:
            warn(f"All the masks give about {self.estimate:.1f} dB, short of {self.decibels:g} dB.")
        elif gain < gap:
            self._warned_of_noise = True
            warn(
                f"Noise puts {self.decibels:g} dB out of reach: all the masks give at most about "
                f"{self.estimate + gain:.1f} dB. Add light, average longer, or use a smaller size."
            )
        elif recording.complete:
            warn(
                f"The run ended at about {self.estimate:.1f} dB, short of {self.decibels:g} dB. "
                + _EXTEND
            )
        return False


def _most_gain(result: "Reconstruction", count: int, pixels: int) -> float:
    """The dB that the rest of the masks could add, at best.

    Detail that is still missing can take the error down to what the prior leaves of the noise. The
    scene may then prove so plain that all further masks average that down: 3 dB for twice as many.
    """
    if count >= pixels:
        return 0.0
    if not (result.noise and result.estimated_rmse):
        return math.inf
    floor = _NOISE_LEFT * result.noise / math.sqrt(result.image.shape[0] * result.image.shape[1])
    detail = max(20 * math.log10(result.estimated_rmse / floor), 0)
    return detail + 10 * math.log10(pixels / count) + _SCATTER
