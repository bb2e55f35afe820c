"""The lamp, mirrors, detector and ADC of a simulated rig: from light to readings.

Light and readings share one unit: a white pixel under an open mirror gives 1. Only a photon
counter reads counts.
"""

import math
from dataclasses import asdict, dataclass, fields, replace
from numbers import Real
from typing import Any, cast

import numpy as np

from hardware.rig import Readings, RigError
from hardware.simulator.scenes import MAX_CHANNELS
from hardware.units import parse_quantity
from sample_images.drawn import PERIOD

_BLOCK = 4096  # frames that share a random generator
_LAMP = 2**31  # the channel number of the lamp's own random numbers
_FEW_PHOTONS = 50  # below this mean, the Poisson distribution is inverted exactly
_FORGOTTEN = 20  # time constants, after which a frame's trace (2e-9 of it) is dropped
_SLOWEST_DETECTOR = 50  # time constant, in frames
_RAREST = 10  # standard deviations above its mean, which no count reaches


@dataclass(frozen=True, kw_only=True)
class Noise:
    """The imperfections of a simulated rig. The defaults describe a perfect one."""

    photons: float | None = None
    """Photons detected from one white pixel in one frame. None: no shot noise."""
    read_noise: float = 0.0
    """Standard deviation of the amplifier's noise, in photoelectrons. Needs `photons`."""
    ambient: float = 0.0
    """Stray light on the detector, as a share of the light of a wholly white scene."""
    drift: float = 0.0
    """The share of its power that the lamp loses as it warms up. Negative if it gains."""
    drift_time: float = 10.0
    """Time constant of the warm-up, in seconds."""
    flicker: float = 0.0
    """Amplitude of the lamp's ripple, as a share of its power."""
    flicker_frequency: float = 100.0
    """In hertz: twice the mains frequency."""
    leakage: float = 0.0
    """The share of the scene's light that reaches the detector whatever the mirrors do."""
    settling_time: float = 0.0
    """Time constant of the detector, in seconds."""
    frame_rate: float = 10_000.0
    """Frames a second. It is the clock for drift, flicker and settling; nothing waits for it."""
    full_scale: float | None = None
    """Top of the ADC's range, as a share of the light of a wholly white scene. None: no limit."""
    adc_bits: int | None = None
    """The ADC's resolution. None: no rounding. Needs `full_scale`."""
    blur: float = 0.0
    """Defocus: the standard deviation of a Gaussian blur, in pixels of the picture."""
    lamp_noise: float = 0.0
    """Standard deviation of the lamp's power from frame to frame, as a share."""
    coupling_time: float = 0.0
    """Time constant of an AC-coupled amplifier, in seconds. 0: it is DC-coupled."""
    inverted: bool = False
    """Whether readings fall with the light, from the top of the range."""
    reference: bool = False
    """Whether a second detector sees the lamp, and each reading is divided by it."""
    complement: float = 0.0
    """The gain of a detector on the DMD's other arm, against the first. 0: there is none."""
    dwell: float = 0.0
    """The masks during which a moving scene fades into its next picture. 0: it moves only between
    the pictures of a series."""
    beam: float | None = None
    """The share of its central brightness that a Gaussian beam has in the corners. None: even."""
    dead_time: float = 0.0
    """Of a photon counter, in seconds. It counts throughout each frame, and takes the place of the
    amplifier and the ADC. Needs `photons`. 0: the detector is no counter."""
    frame_photons: float | None = None
    """For a scene in time: its photons in a frame with half of the mirrors on. It takes the place
    of `photons`."""
    stray: float = 0.0
    """For a scene in time: counts at random times whatever the mirrors do, as a share of the
    scene's photons in such a frame."""
    background: float = 0.0
    """For a scene in time: steady light from each pixel, as a share of its timed light."""
    response_time: float | None = None
    """For a bundled scene in time: the full width at half maximum of the instrument's response."""
    channels: int | None = None
    """For a bundled scene in time: the number of channels in the laser's period."""

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            if value is None and field.default is None:
                continue
            is_huge = isinstance(value, int) and abs(value) > 1e300  # for any float
            if not isinstance(value, Real) or is_huge or not math.isfinite(value):
                raise RigError(f"The noise setting {name} must be a finite number, not {value!r}.")
            if field.default != 0 and value <= 0:
                raise RigError(f"The noise setting {name} must be above 0, not {value}.")
            if value < 0 and name != "drift":
                raise RigError(f"The noise setting {name} must be 0 or more, not {value}.")
        if max(self.drift, self.flicker, self.leakage, self.lamp_noise) > 1:
            raise RigError("Drift, flicker, leakage and lamp_noise are shares. Give at most 1.")
        if self.read_noise and self.photons is None:
            raise RigError("read_noise is counted in photoelectrons. Give photons as well.")
        if self.adc_bits is not None and self.adc_bits not in range(1, 33):
            raise RigError(f"adc_bits must be a whole number from 1 to 32, not {self.adc_bits}.")
        if self.adc_bits is not None and self.full_scale is None:
            raise RigError("adc_bits divides the ADC's range. Give full_scale as well.")
        if self._slowest * self.frame_rate > _SLOWEST_DETECTOR:
            raise RigError(
                f"settling_time or coupling_time is longer than {_SLOWEST_DETECTOR} frames. "
                "It is in seconds: shorten it, or lower frame_rate."
            )
        if self.beam is not None and self.beam > 1:
            raise RigError("beam is the share of the light that is left in the corners: up to 1.")
        if self.channels is not None and self.channels not in range(2, MAX_CHANNELS + 1):
            raise RigError(f"channels must be a whole number from 2 to {MAX_CHANNELS:,}.")
        if self.response_time is not None and self.response_time > PERIOD:
            raise RigError("response_time is longer than the laser's period. Write it as in 0.3ns.")
        if self.dead_time:
            self._check_counter()

    def _check_counter(self) -> None:
        if self.photons is None and self.frame_photons is None:
            raise RigError("dead_time is that of a photon counter. Give photons as well.")
        if self.dead_time >= self.gate:
            raise RigError("dead_time is longer than a frame. Give it a unit, as in 22ns.")
        if self.coupling_time or self.inverted or self.reference or self.complement:
            raise RigError(
                "A photon counter gives raw counts. Leave out coupling_time, inverted, reference "
                "and complement, or dead_time."
            )

    @property
    def gate(self) -> float:
        """Seconds for which a photon counter counts in each frame."""
        return 1 / self.frame_rate

    @property
    def memory(self) -> int:
        """How many earlier frames leave a trace in a reading."""
        return math.ceil(_FORGOTTEN * (self.settling_time + self.coupling_time) * self.frame_rate)

    @property
    def _slowest(self) -> float:
        return max(self.settling_time, self.coupling_time)

    def settings(self) -> dict[str, float]:
        """Without the later fields where they are unused, so that older recordings resume."""
        later: tuple[str, ...] = (
            "blur",
            "lamp_noise",
            "coupling_time",
            "inverted",
            "reference",
            "complement",
        )
        later += ("dwell", "dead_time", "stray", "background")
        return {
            name: float(value)
            for name, value in asdict(self).items()
            if value is not None and (value or name not in later)
        }


PRESETS = {
    "ideal": Noise(),
    "lab": Noise(
        photons=4000,
        read_noise=300,
        ambient=0.02,
        drift=0.002,
        flicker=1e-4,
        leakage=0.001,
        settling_time=14e-6,
        full_scale=1.25,
        adc_bits=18,
    ),
    "noisy": Noise(
        photons=200,
        read_noise=80,
        ambient=0.1,
        drift=0.01,
        flicker=5e-4,
        leakage=0.005,
        settling_time=19e-6,
        full_scale=1.25,
        adc_bits=14,
    ),
}


def parse_noise(text: object) -> Noise:
    """A preset, perhaps with changes: "lab", or "lab,blur=1,reference"."""
    preset, *changes = (part.strip() for part in str(text).split(","))
    if preset not in PRESETS:
        raise RigError(f"Unknown noise {text!r}. Choose from: {', '.join(PRESETS)}.")
    known, values = asdict(PRESETS[preset]), {}
    for change in changes:
        name, _, value = (part.strip() for part in change.partition("="))
        if name not in known:
            raise RigError(f"Unknown noise setting {name!r}. Choose from: {', '.join(known)}.")
        try:
            values[name] = float(value or 1)
        except ValueError:
            what = f"The noise setting {name}"
            if not name.endswith("_time"):
                raise RigError(f"{what} must be a number, not {value!r}.") from None
            values[name] = parse_quantity(value, "s", what)
    return replace(PRESETS[preset], **cast(dict[str, Any], values))


def beam_profile(shape: tuple[int, int], corners: float) -> np.ndarray:
    """A round Gaussian that is 1 in the middle, and `corners` in the corner pixels."""
    y, x = (np.arange(side) - (side - 1) / 2 for side in shape)
    squares = y[:, None] ** 2 + x**2
    return np.asarray(corners ** (squares / (squares.max() or 1)))


def detect(
    light: np.ndarray,
    noise: Noise,
    *,
    earlier: np.ndarray,
    first_frame: int,
    scene_light: float,
    pixels: int,
    seed: int,
    channel: int = 0,
) -> Readings:
    """The readings of consecutive frames, the first of which is number `first_frame` of its run.

    `light` is the sum of the scene under each frame, and `scene_light` that of the whole scene.
    `earlier` is the light of the frames just before: at least `noise.memory` of them, or all
    since the run began. A reading then does not depend on how the run is cut into batches.
    Each `channel` has noise of its own, under the same lamp.
    """
    light = np.concatenate([earlier, light])
    arriving = under_lamp(
        light + noise.leakage * scene_light, noise, first_frame - len(earlier), seed
    )
    values = _settle(noise.settling_time * noise.frame_rate, arriving + noise.ambient * pixels)
    mean = _settle(noise.coupling_time * noise.frame_rate, values)[len(earlier) :]
    values = values[len(earlier) :]
    if noise.photons is not None:
        uniform, shot, read = _random_numbers(seed, channel, first_frame, len(values))
        photons = np.maximum(values, 0) * noise.photons
        if noise.dead_time:
            counts = _counted(photons, noise.dead_time / noise.gate, uniform)
            return Readings(counts, counts * noise.dead_time / noise.gate >= 1)
        electrons = _poisson(photons, uniform, shot)
        values = (electrons + noise.read_noise * read) / noise.photons
    top = (noise.full_scale or 1.0) * pixels
    if noise.coupling_time:
        values = values - mean + top / 2
    return _digitise(noise, top - values if noise.inverted else values, pixels)


def under_lamp(light: np.ndarray, noise: Noise, first_frame: int, seed: int) -> np.ndarray:
    """The light (..., frames) of consecutive frames, as the lamp's power changes."""
    frames = light.shape[-1]
    arriving = _lamp(noise, (first_frame + np.arange(frames)) / noise.frame_rate) * light
    if noise.lamp_noise:
        arriving *= 1 + noise.lamp_noise * _random_numbers(seed, _LAMP, first_frame, frames)[1]
    return np.asarray(arriving)


def _lamp(noise: Noise, seconds: np.ndarray) -> np.ndarray:
    """The lamp's power, 1 when the run begins."""
    warm_up = 1 + noise.drift * np.expm1(-seconds / noise.drift_time)
    return warm_up * (1 + noise.flicker * np.sin(2 * np.pi * noise.flicker_frequency * seconds))


def _settle(frames: float, light: np.ndarray) -> np.ndarray:
    """A first-order detector, read at the end of each frame: v[k] = a v[k-1] + (1 - a) light[k].

    Its time constant is in `frames`. The recursion is unrolled into a finite sum, so that it needs
    no state between batches. The detector has settled on the first frame before the run begins.
    """
    memory = math.ceil(_FORGOTTEN * frames)
    if memory == 0:
        return light
    weights = np.exp(-np.arange(memory + 1) / frames)
    padded = np.pad(light, (memory, 0), mode="edge")
    settled = np.zeros_like(light)
    # Not np.convolve, whose rounding may depend on where a batch starts.
    for lag, weight in enumerate(weights / weights.sum()):
        settled += weight * padded[memory - lag : len(padded) - lag]
    return settled


def _random_numbers(seed: int, channel: int, first_frame: int, count: int) -> np.ndarray:
    """(3, count): a uniform and two normal numbers for each frame, fixed by its number."""
    first_block, skip = divmod(first_frame, _BLOCK)
    blocks = []
    for block in range(first_block, (first_frame + count - 1) // _BLOCK + 1):
        key = (block, channel) if channel else (block,)
        generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
        blocks.append(np.vstack([generator.random(_BLOCK), generator.normal(size=(2, _BLOCK))]))
    return np.hstack(blocks)[:, skip : skip + count]


def _poisson(mean: np.ndarray, uniform: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """Poisson counts, each from its own random numbers.

    NumPy's sampler draws a varying amount, which would tie a frame's noise to the frames before
    it. Large means use the Cornish-Fisher expansion, and small ones the distribution itself.
    """
    counts = np.rint(mean + np.sqrt(mean) * normal + (normal**2 - 1) / 6)
    few = mean < _FEW_PHOTONS
    if few.any():
        mean, left = mean[few], uniform[few]
        probability, exact = np.exp(-mean), np.zeros(len(mean))
        for count in range(1, 3 * _FEW_PHOTONS):
            left -= probability
            exact += left > 0
            probability *= mean / count
        counts[few] = exact
    return counts


def _counted(photons: np.ndarray, dead: float, uniform: np.ndarray) -> np.ndarray:
    """What a non-paralysable counter makes of so many photons on average, each from one number.

    `dead` is its dead time over its gate, at whose start it is ready. It reaches k counts if k
    photons come in the time that k - 1 dead times leave. Bisection inverts that distribution.
    """
    from scipy.special import gammainc

    reached = np.zeros(len(photons))
    beyond = np.ceil(photons + _RAREST * (np.sqrt(photons) + _RAREST))
    for _ in range(int(beyond.max(initial=1)).bit_length()):
        k = np.floor((reached + beyond) / 2)
        is_reached = gammainc(k, photons * np.maximum(0, 1 - (k - 1) * dead)) > uniform
        reached, beyond = np.where(is_reached, k, reached), np.where(is_reached, beyond, k)
    return reached


def _digitise(noise: Noise, values: np.ndarray, pixels: int) -> Readings:
    if noise.full_scale is None:
        return Readings(values, np.zeros(len(values), bool))
    top = noise.full_scale * pixels
    shares = np.clip(values / top, 0, 1)
    if noise.adc_bits is not None:
        steps = 2 ** int(noise.adc_bits) - 1
        shares = np.rint(shares * steps) / steps
    return Readings(shares * top, (shares == 0) | (shares == 1))
