"""Times, in seconds, from a table's headings or from one of its columns."""

import re
from collections.abc import Sequence

import numpy as np

from camera.errors import warn

_POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0}
_WORDS = {"femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m"}
_UNIT = rf"({'|'.join(_WORDS)}|[fpnuµμm]?)s(?:ec(?:ond)?s?)?"
_NUMBER = r"([-+−]?\d+(?:[.,]\d+)?)(?:e([-+]?\d{1,2}))?"
_HEADING = re.compile(rf"\D*?{_NUMBER}[ _]*[(\[]?{_UNIT}[)\]]?", re.IGNORECASE)
_BARE = re.compile(_NUMBER, re.IGNORECASE)
_STATED = re.compile(rf"(?<![^\W_]){_UNIT}(?![^\W_])", re.IGNORECASE)
_NAME = re.compile(r"\W*(?:times?|t|delay|tau|zeit|temps)(?![a-z])", re.IGNORECASE)
_RATE = re.compile(r"(?:count|photon|\b1|\bc)s? ?(?:/|per) ?", re.IGNORECASE)
_SLOWEST_CORNER = -9  # A first column in a longer unit says when each frame was taken.
# Times with no unit are seconds if they end below the first, and else ns up to the second.
_MOST_SECONDS, _MOST_NANOSECONDS = 0.1, 2000


def names_times(name: str) -> bool:
    """Whether a heading such as `Time` or `ps` says that its column lists times."""
    return bool(_NAME.match(name)) or _stated_power(name) is not None


def stated_seconds(values: np.ndarray, name: str) -> np.ndarray | None:
    """The numbers under the heading `name`, if that gives a unit of time."""
    power = _stated_power(name)
    return None if power is None else _scaled(values, power)


def in_seconds(values: np.ndarray, name: str, where: str) -> np.ndarray | None:
    """The same, or else in the unit that their size suggests. None if it suggests none."""
    if (stated := stated_seconds(values, name)) is not None:
        return stated
    largest = np.abs(values).max()
    if largest < _MOST_SECONDS:
        return values
    if not largest <= _MOST_NANOSECONDS:
        return None
    warn(
        f"The times in {where}, {values[0]:g} to {values[-1]:g}, have no unit, and are taken as "
        "ns. If they are not, head their column with the unit, as in 'time (ps)'."
    )
    return _scaled(values, -9)


def time_headings(names: Sequence[str]) -> dict[int, float]:
    """The time of each column that is headed by one. The first name may give the unit."""
    found = {
        index: _seconds(match, _power(match[3]))
        for index, name in enumerate(names)
        if (match := _HEADING.fullmatch(name))
    }
    corner = _stated_power(names[0]) if len(found) < 2 and not re.search(r"\d", names[0]) else None
    if corner is not None and corner <= _SLOWEST_CORNER:
        bare = ((index, _BARE.fullmatch(name)) for index, name in enumerate(names))
        found = {index: _seconds(match, corner) for index, match in bare if match}
    return found if len(set(found.values())) > 1 else {}


def _stated_power(name: str) -> int | None:
    unit = None if _RATE.search(name) else _STATED.search(name)
    return None if unit is None else _power(unit[1])


def _power(prefix: str) -> int:
    return _POWERS[_WORDS.get(prefix.lower(), prefix.lower())]


def _seconds(match: re.Match[str], power: int) -> float:
    digits = match[1].replace(",", ".").replace("−", "-")
    return float(f"{digits}e{int(match[2] or 0) + power}")


def _scaled(values: np.ndarray, power: int) -> np.ndarray:
    """By way of decimals, so that 0.3 ns is exactly 0.3e-9."""
    return np.array([float(f"{value * 10.0**power:.14e}") for value in values])
