"""Lengths and times as people write them, such as 13.7um or 22 ns. Values are in SI units."""

import math
import re
from collections.abc import Iterable
from itertools import pairwise
from numbers import Real
from typing import Literal, cast

from hardware.rig import RigError

Unit = Literal["m", "s"]
Times = str | Iterable[float | str]

# The power of ten of each unit, from the smallest up.
_POWERS: dict[Unit, dict[str, int]] = {
    "m": {"nm": -9, "um": -6, "mm": -3, "cm": -2, "m": 0, "km": 3},
    "s": {"fs": -15, "ps": -12, "ns": -9, "us": -6, "ms": -3, "s": 0},
}
_EXAMPLES = {"m": "13.7um", "s": "22ns"}
_QUANTITY = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+))(?:[eE]([-+]?\d{1,3}))?\s*([^\W\d]*)")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_SPELLINGS = str.maketrans({"\N{MICRO SIGN}": "u", "\u03bc": "u", "\N{MINUS SIGN}": "-"})


def parse_quantity(
    value: object, unit: Unit, what: str, error: type[Exception] = RigError
) -> float:
    """Metres or seconds, of any sign. Text must name its unit, and a number is in `unit`.

    `what` begins the message of the `error`, as in "The pixel size".
    """
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value) if -1e300 < cast(float, value) < 1e300 else math.inf
    else:
        number = _from_text(value, unit, what, error)
    if not math.isfinite(number):
        raise error(f"{what} must be finite, not {value!r}.")
    return number


def parse_positive(
    value: object, unit: Unit, what: str, error: type[Exception] = RigError
) -> float:
    """The same for a size or a duration, which is above zero."""
    number = parse_quantity(value, unit, what, error)
    if number <= 0:
        raise error(f"{what} must be above 0, not {value!r}.")
    return number


def parse_times(times: Times, channels: int) -> tuple[float, ...]:
    """Seconds for each channel, from a list or from the first and last, as in "0.1:12.7ns"."""
    if isinstance(times, str):
        first, colon, last = times.partition(":")
        if not colon:
            raise RigError(f'times must be a list, or a range such as "0.1:12.7ns", not {times!r}.')
        if not first.strip()[-1:].isalpha():
            first += re.sub(r".*[\d.,]", "", last)
        start, stop = (parse_quantity(each, "s", "The time") for each in (first, last))
        times = [start + (stop - start) * k / max(1, channels - 1) for k in range(channels)]
    if not isinstance(times, Iterable):
        raise RigError(f"times must be a list with a time for each channel, not {times!r}.")
    seconds = tuple(parse_quantity(each, "s", "The time") for each in times)
    if len(seconds) != channels or channels < 2:
        raise RigError(
            f"There are {len(seconds):,} times, and channels is {channels}. "
            "Give one time for each of two channels or more."
        )
    if any(later <= earlier for earlier, later in pairwise(seconds)):
        raise RigError("The channels' times must rise from each to the next.")
    return seconds


def stated_times(times: Times | None, channels: int) -> tuple[float, ...] | None:
    """Those of a user's own device. With one channel, its `times` may mean anything."""
    return None if times is None or channels == 1 else parse_times(times, channels)


def _from_text(text: object, unit: Unit, what: str, error: type[Exception]) -> float:
    powers = _POWERS[unit]
    found = isinstance(text, str) and _QUANTITY.fullmatch(text.strip().translate(_SPELLINGS))
    if not found:
        raise error(f"{what} must be a number and a unit, such as {_EXAMPLES[unit]}, not {text!r}.")
    digits, exponent, name = found.groups()
    if name not in powers:
        fault = f"has the unknown unit {name!r}" if name else "has no unit"
        raise error(f"{what} {text!r} {fault}. End it with one of: {', '.join(powers)}.")
    if _THOUSANDS.fullmatch(digits):
        either = (digits.replace(",", mark) + name for mark in (".", ""))
        raise error(f"{what} {text!r} can be read in two ways. Write {' or '.join(either)}.")
    # One conversion from decimal, so that 13.7um is exactly 13.7e-6.
    return float(f"{digits.replace(',', '.')}e{int(exponent or 0) + powers[name]}")


def fitting_unit(value: float, unit: Unit) -> tuple[str, float]:
    """The name and the SI size of the unit in which `value` is from 1 to 1000, if there is one."""
    sizes = [(name, float(f"1e{power}")) for name, power in _POWERS[unit].items() if power % 3 == 0]
    if not value or not math.isfinite(value):
        return unit, 1.0
    name, size = next((each for each in reversed(sizes) if abs(value) >= each[1]), sizes[0])
    return name.replace("u", "\N{MICRO SIGN}"), size


def format_quantity(value: float, unit: Unit, digits: int = 4) -> str:
    """As in "13.7 µm", to so many significant `digits`. `parse_quantity` reads it back."""
    rounded = float(f"{value:.{digits}g}")
    name, size = fitting_unit(rounded, unit)
    return f"{rounded / size:.12g} {name}"
