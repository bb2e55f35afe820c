"""How real parts depart from steady light and an instant amplifier."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

CHIP_SPREAD = 0.05  # the share by which the clocks of a chain's chips differ from their mean

_MEMORY = 20  # time constants, after which light is forgotten
_WHEEL_GAINS = (1.3, 1.1, 0.6)  # silicon sees red best, and blue worst
_WHEEL_DUTY = 0.9  # the rest is the spokes between the colours


@dataclass(frozen=True)
class Parts:
    """Levels are shares of the ADC's range."""

    scan_rate: float = 0.0
    """The display scans its lines at this multiple of its data sheet's rate. 0: steady light."""
    wheel_hertz: float = 0.0
    """A modulator's light passes a colour wheel that turns so often. 0: there is none."""
    time_constant: float = 1 / (2 * math.pi * 14e3)
    """Of the amplifier, in seconds. The default is a bare OPT101's 14 kHz."""
    gain: float = 1.0
    """At 1, a white scene gives 0.8."""
    dark: float = 1.5 / 1023
    ceiling: float = 1.0
    sample_noise: float = 0.0
    """The rms noise of one sample."""


_OPT101 = Parts(scan_rate=1.0, gain=0.8, ceiling=770 / 1023, sample_noise=0.5 / 1023)
PARTS = {"guide": replace(_OPT101, time_constant=1e-3), "unfiltered": _OPT101}


class Pulses(NamedTuple):
    """Light that comes in equal slots, round and round, and fills the share `duty` of each."""

    levels: list[float]
    hertz: float = 1.0
    duty: float = 1.0
    phase: float = 0.0

    @property
    def mean(self) -> float:
        return self.duty * sum(self.levels) / len(self.levels)


def through_wheel(light: float, hertz: float) -> Pulses:
    return Pulses([light * gain / _WHEEL_DUTY for gain in _WHEEL_GAINS], hertz, _WHEEL_DUTY)


class Amplifier:
    """A first-order filter, solved exactly from one moment to the next."""

    def __init__(self, time_constant: float) -> None:
        self._tau = max(time_constant, 1e-8)
        self._lights: list[Pulses] = []
        self._time = self._output = self.mean = 0.0

    def see(self, lights: list[Pulses], now: float) -> None:
        """From `now` on, these are the lights."""
        self.output(now)
        self._lights = [light for light in lights if any(light.levels)]
        self.mean = sum(light.mean for light in self._lights)

    def output(self, now: float) -> float:
        start = max(self._time, now - _MEMORY * self._tau)
        output = self._output * math.exp((start - now) / self._tau)
        for levels, hertz, duty, phase in self._lights:
            slots = len(levels)
            first, last = (start * hertz + phase) * slots, (now * hertz + phase) * slots
            decay = self._tau * hertz * slots
            for slot in range(int(first), int(last) + 1):
                on, off = max(slot, first), min(slot + duty, last)
                if off > on:
                    share = math.exp((off - last) / decay) - math.exp((on - last) / decay)
                    output += share * levels[slot % slots]
        self._time, self._output = now, output
        return output
