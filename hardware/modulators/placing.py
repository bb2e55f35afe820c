"""The keys that place frames on a device: in a rig file, and as options of `spc patterns`.

It imports no NumPy, because `spc --help` reads it.
"""

from dataclasses import dataclass, field
from typing import Any


def _key(default: object, meaning: str, form: str | None = None) -> Any:
    """`form` is how the value is written on a command line."""
    return field(default=default, metadata={"meaning": meaning, "form": form})


@dataclass(frozen=True)
class Placing:
    region: tuple[int, int, int, int] | None = _key(
        None, "The part of the device to use, in pixels from its top left.", "X,Y,W,H"
    )
    flip_x: bool = _key(False, "Swap left and right.")
    flip_y: bool = _key(False, "Swap top and bottom.")
    rotate: int = _key(0, "Clockwise, after the flips: 90, 180, 270.", "DEGREES")
    stretch: tuple[int, int] = _key(
        (1, 1), "The device pixels that make a square: 1,2 for diamond mirrors.", "ACROSS,DOWN"
    )
