"""From a detector's raw channels to readings of the scene's light, as the rig is wired."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, cast

import numpy as np

from hardware.rig import Batch, Readings, RigError
from hardware.support.cycles import Cycles
from hardware.units import parse_positive

_REPEATS = 12  # of the dark and the full frame. The first third is left to settle.


@dataclass(frozen=True, kw_only=True)
class Roles:
    """The keys that any `[detector]` takes. Channels count from 1."""

    invert: bool = False
    """Readings fall as the light rises."""
    full_scale: float | None = None
    """The raw reading at which the detector saturates."""
    reference: int | None = None
    """The channel that sees the lamp, and not the frames."""
    complement: int | None = None
    """The channel on the DMD's other arm."""
    dead_time: str | float | None = None
    """Of a photon counter: seconds, or text such as "22ns"."""
    gate: str | float | None = None
    """How long it counts in each frame."""

    def counter(
        self, dead_time: float | None = None, gate: float | None = None
    ) -> dict[str, float]:
        """Those two in seconds. The arguments are what the detector itself declares."""
        given = {"dead_time": dead_time if self.dead_time is None else self.dead_time}
        # Without a dead time, a driver's attribute named `gate` may mean anything.
        given["gate"] = gate if self.gate is None and given["dead_time"] else self.gate
        times = {key: parse_positive(t, "s", key) for key, t in given.items() if t is not None}
        if "dead_time" not in times:
            return times
        if "gate" not in times:
            raise RigError('dead_time needs the time of counting too. Add it, as in gate = "1ms".')
        if times["dead_time"] >= times["gate"]:
            raise RigError('dead_time must be shorter than gate. Give each a unit, as in "22ns".')
        if self.invert or self.reference or self.complement:
            raise RigError(
                "dead_time needs raw counts, which are not kept with invert, reference or "
                "complement. Leave those out, or dead_time."
            )
        return times

    def check(self, channels: int) -> None:
        if self.full_scale is not None and not (self.full_scale > 0 or self.invert):
            raise RigError(f"full_scale must be above 0, not {self.full_scale}.")
        for key in ("reference", "complement"):
            if (number := getattr(self, key)) is not None and not 1 <= number <= channels:
                raise RigError(
                    f"{key} is channel {number}, and the detector has {channels}. "
                    "Count from 1, and raise channels to include it."
                )
        if self.reference is not None and self.reference == self.complement:
            raise RigError("reference and complement are the same channel. Give each its own.")
        left = len(self.signals(channels))
        if not left or (self.complement and left > 1):
            raise RigError(
                f"That leaves {left} channels for the scene. Set channels to count the reference "
                "and the complement too. A complement goes with one other channel."
            )

    def signals(self, channels: int) -> list[int]:
        """The indices of the channels that see the scene."""
        return [k for k in range(channels) if k + 1 not in (self.reference, self.complement)]

    def settings(self) -> dict[str, Any]:
        """Without those of `counter`."""
        keys = asdict(self).items()
        return {key: value for key, value in keys if value and key not in ("dead_time", "gate")}


def saturated(values: np.ndarray, full_scale: float, invert: bool, dark: float) -> np.ndarray:
    """Whether each raw value has come as far from the `dark` level as the detector can go."""
    if invert and dark > full_scale:
        return values <= full_scale
    return np.abs(values) >= abs(full_scale)


class Conditioner:
    """Measures batches through `measure`, which gives a rig's raw `channels`.

    Most roles need each channel's dark level, and the two arms need their gains. So a dark and a
    full frame are read before the first batch. A reading is divided by reference / `lamp`.
    """

    def __init__(self, roles: Roles, channels: int, measure: Callable[[Batch], Readings]) -> None:
        roles.check(channels)
        self.signals = roles.signals(channels)
        self._roles, self._channels, self._measure = roles, channels, measure
        self._levels: dict[tuple[int, int], np.ndarray] = {}

    def measure(self, batch: Batch, lamp: float = 1.0) -> Readings:
        roles = self._roles
        dark = full = np.zeros(self._channels)
        if roles.invert or roles.reference or roles.complement:
            dark, full = self._dark_and_full(batch.shape)
        has_both = bool(roles.complement and batch.paired)
        raw = self._measure(cast(Batch, _Unpaired(batch)) if has_both else batch)
        values, clipped = raw.values.reshape(len(raw.clipped), -1), raw.clipped
        if roles.full_scale is not None:
            is_over = saturated(values, roles.full_scale, roles.invert, dark[self.signals[0]])
            clipped = clipped | is_over.any(axis=1)

        sign = -1 if roles.invert else 1
        light = sign * (values - dark)[:, self.signals]
        if has_both:  # the other arm is dark under the full frame
            own, other = self.signals[0], cast(int, roles.complement) - 1
            share = (values[:, other] - full[other]) / _swing(dark[other] - full[other], other)
            light = np.column_stack([light, share * sign * (full[own] - dark[own])])
        if roles.reference:
            power = np.abs(values[:, roles.reference - 1, None]) / lamp
            is_lit = power > 0.05 * abs(dark[roles.reference - 1]) / lamp  # or the lamp is out
            light = np.divide(light, power, out=np.zeros_like(light), where=is_lit)
        if has_both:
            return Readings(light.ravel(), np.repeat(clipped, 2))
        return Readings(light if len(self.signals) > 1 else light[:, 0], clipped)

    def _dark_and_full(self, shape: tuple[int, int]) -> np.ndarray:
        if shape not in self._levels:
            frames = np.repeat([[False], [True]], shape[0] * shape[1], axis=1)
            taken = self._measure(Cycles(frames, shape, 0, 2 * _REPEATS, _REPEATS))
            settled = taken.values.reshape(2, _REPEATS, -1)[:, _REPEATS // 3 :]
            self._levels[shape] = np.nan_to_num(settled).mean(axis=1)
        return self._levels[shape]


def _swing(difference: float, channel: int) -> float:
    if not difference:
        raise RigError(
            f"The complement, channel {channel + 1}, reads the same for dark and full frames. "
            "Check that its detector is wired and faces the DMD's other beam."
        )
    return difference


class _Unpaired:
    """The same masks without their complements."""

    paired = False

    def __init__(self, batch: Batch) -> None:
        self._batch = batch

    def before(self, count: int) -> "_Unpaired":
        return _Unpaired(self._batch.before(count))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)
