"""Rows that are not in the order of their times of day."""

import re

import numpy as np

_TIME = re.compile(r"(?<!\d)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([AP]M)?", re.IGNORECASE)
_DAY = 86_400


def seconds_of_day(cell: str) -> float:
    found = _TIME.search(cell)
    if not found:
        return np.nan
    hours = int(found[1]) % 12 + 12 * (found[4].upper() == "PM") if found[4] else int(found[1])
    return 3600 * hours + 60 * int(found[2]) + float((found[3] or "0").replace(",", "."))


def runs_backwards(cells: list[str]) -> bool:
    """Whether the times fall from row to row. They may pass midnight, and may repeat."""
    steps = np.diff([seconds_of_day(cell) for cell in cells])
    steps = (steps[np.isfinite(steps)] + _DAY / 2) % _DAY - _DAY / 2
    return bool(np.sum(steps < 0) > 10 * np.sum(steps > 0))
