"""Finds the numbers in an instrument's line of text."""

import re

import numpy as np

from hardware.rig import Readings

_LONGEST_LINE = 1024  # characters for each channel
_OVERLOAD = 9e37  # SCPI meters answer 9.9E37 when out of range

# Digits that belong to a name (A0, cm^2), a version (1.2.3) or hexadecimal are not a number.
NUMBER = re.compile(
    r"(?:[-+] *|(?<![\w.^]))(?>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?!\.\d|x[\da-f])",
    re.ASCII | re.IGNORECASE,
)
_NUMBERED_LABEL = re.compile(r"[a-z][ (\[#]+\d+[)\]]? *[:=]", re.IGNORECASE)  # "channel 1:"
_WORD = re.compile(r"[^\W\d]")
_SEPARATOR = re.compile(r"[\s,;|]")
_PADDING = re.compile(r"[^\w,;|\t\ufffd]")  # The last stands for a damaged byte.

Reply = tuple[list[float], tuple[str, ...]]
"""A line's numbers, and its form: the words before, between and after them."""


def parse_reply(line: str, channels: int = 1) -> Reply | None:
    """None unless the line holds just one number for each channel, beyond doubt."""
    if len(line) > _LONGEST_LINE * channels:
        return None
    line = line.replace("\u2212", "-")
    if channels > 1:
        return _parse_several(line, channels)
    label = _NUMBERED_LABEL.search(line)
    numbers = list(NUMBER.finditer(line, label.end() if label else 0))
    if len(numbers) != 1:
        return None
    found = numbers[0]
    before, after = (
        re.sub(r"\W", "", part) for part in (line[: found.start()], line[found.end() :])
    )
    return [_value(found)], (before, after)


def _parse_several(line: str, channels: int) -> Reply | None:
    """Labels and separators are all part of the form, so that no value can change its channel."""
    numbers = _numbers(line)
    if len(numbers) != channels:
        return None
    edges = [0, *(edge for found in numbers for edge in found.span()), len(line)]
    around = [line[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)]
    gaps = around[1:-1]
    for gap, following in zip(gaps, numbers[1:], strict=True):
        is_dash = gap.isspace() and " " in following[0]  # 1 - 2
        if is_dash or not _SEPARATOR.search(gap):
            return None
    # A comma between digits may be a decimal one: 1,5;2 or 1,5 mW.
    if "," in gaps and (set(gaps) != {","} or (channels == 2 and _WORD.search("".join(around)))):
        return None
    return [_value(found) for found in numbers], tuple(_PADDING.sub("", part) for part in around)


def _numbers(line: str) -> list[re.Match[str]]:
    """Those that are not part of a label."""
    return list(NUMBER.finditer(_NUMBERED_LABEL.sub(lambda label: "=" * len(label[0]), line)))


def _value(number: re.Match[str]) -> float:
    return float(number[0].replace(" ", ""))


def as_reading(numbers: list[float]) -> Readings:
    """One reading. An overload is NaN, and flagged as clipped."""
    values = np.array(numbers)
    is_over = abs(values) >= _OVERLOAD
    values[is_over] = np.nan
    return Readings(values[np.newaxis] if len(values) > 1 else values, np.array([is_over.any()]))


def answered(name: str, line: str, channels: int) -> str:
    """The start of a sentence about a reply that is no reading."""
    count = len(_numbers(line))
    mismatch = f" (a count of {count:,} where channels = {channels})"
    return f"{name} answered {excerpt(line)}{mismatch if count != channels else ''}"


def excerpt(line: str) -> str:
    return repr(line if len(line) <= 80 else f"{line[:60]}...")
