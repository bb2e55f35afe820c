"""Which files of a folder are one series, and the order in which they were taken.

The numbers in the names are read as counters, decimals, dates and clocks. Where two such readings
give different orders, the user is asked.
"""

import os
import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import date
from itertools import pairwise
from pathlib import Path

import numpy as np

from camera.errors import Question, warn
from camera.readers.sources import part_choices

ORDERS = {
    "day-first": "The dates have the day first",
    "month-first": "The dates have the month first",
    "year-first": "The dates have the year first",
    "decimals": "The numbers are decimals",
    "counters": "The point parts two counters",
    "all": "They are frames too",
    "numbered": "Leave them out",
    "by-time": "In the order in which the files were last changed",
    "by-name": "In the order of their names",
}
"""What may follow a folder's name, as in FOLDER:day-first."""

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_NAMED_DATES = (
    re.compile(rf"(?<!\d)(?P<day>\d\d?)[-_. ]?{_MONTH}[-_. ]?(?P<year>\d{{4}}|\d\d(?![\d:]))"),
    re.compile(rf"(?<![a-z]){_MONTH}[-_ ]*(?P<day>\d\d?)(?:[-_, ]+(?P<year>\d{{4}}))?(?!\d)"),
)
_WEEKDAY = re.compile(r"(?<![a-z])(mon|tue|wed|thu|fri|sat|sun)(?![a-z])")
_HALF_DAY = r"(?<![a-z])([ap])\.?m(?![a-z])"
_CLOCKS = (  # The hour is the first of three fields, or else of two.
    re.compile(rf"(?<!\d)(\d\d?)(([-_.: ])\d\d\3\d\d(?:[-_.,]\d{{3,6}}|[.,]\d+)?)\W?_?{_HALF_DAY}"),
    re.compile(rf"(?<!\d)(\d\d?)(([-_.:h ]|)\d\d(?:m?\d\ds?)?(?:\.\d+)?)\W?_?{_HALF_DAY}"),
)
_COPY = re.compile(r"(?: - copy)? ?\((\d+)\)$| - copy$")
_CHAIN = r"\d+(?:\.\d+){2,}"  # as in 24.12.2026, which holds no decimal
_NUMBER = re.compile(rf"{_CHAIN}|(?:(?<!\d)-)?\d+(?:[.,p]\d+)?(?:e-\d\d(?!\d))?")
_DATE_FIELDS = {"year-first": (0, 1, 2), "day-first": (2, 1, 0), "month-first": (2, 0, 1)}
_LONGEST_RUN = 20  # days. A day that is taken for a month or a year makes a run last longer.
_MOST_GAPS = 0.1  # of the steps of a counter


def form_of(name: str) -> str:
    """The same for all files of a series: the name with * for each number."""
    stem, suffix, _ = _tidied(name)
    return _NUMBER.sub("*", stem) + suffix


def _commonest_form(names: Collection[str]) -> str:
    return max((forms := Counter(map(form_of, names))), key=forms.__getitem__, default="")


def joins_series(path: Path) -> bool:
    """Whether a file of this name may be read as a frame of its folder."""
    names = [name for name in os.listdir(path.parent) if not name.startswith(".")]
    form = _commonest_form(names)
    return form_of(path.name) == form or path.name.lower() == _unnumbered(form)


def _unnumbered(form: str) -> str | None:
    return re.sub(r"[-_ #]*\*", "", form) if form.count("*") == 1 else None


def find_series(folder: Path, names: Collection[str], told: Collection[str]) -> list[str]:
    """The names of the largest series, in the order of time. `told` holds any of `ORDERS`."""
    form = _commonest_form(names)
    series = [name for name in names if form_of(name) == form]
    # spectrum.csv beside spectrum_1.csv, or a few copies among the rest, may or may not be frames.
    bare = _unnumbered(form)
    unnumbered = sorted(name for name in names if name.lower() == bare)
    copies = sorted(name for name in series if _tidied(name)[2])
    copies = copies if 2 * len(copies) < len(series) else []
    if (odd := unnumbered + copies) and "numbered" in told:
        series, unnumbered = sorted(set(series) - set(copies)), []
    elif odd and "all" not in told:
        problem = f"{odd[0]} may be a frame of the series in {folder}, or another file."
        raise _question(problem, folder, ["all", "numbered"], told)
    if "by-time" in told:
        series = unnumbered + series
        times = _times_changed(folder, series)
        if len(set(times)) < len(times):
            warn(f"Some files in {folder} were changed at the same time, so their order is unsure.")
        return [name for _, name in sorted(zip(times, series, strict=True))]
    return unnumbered + _by_name(folder, sorted(series), told)


def _question(problem: str, folder: Path, orders: list[str], told: Collection[str]) -> Question:
    labels = {"/".join([*told, order]): ORDERS[order] for order in orders}
    ways = ", or ".join(f"{folder}:{key} ({label.lower()})" for key, label in labels.items())
    return Question(f"{problem} Give {ways}.", part_choices(folder, labels))


def _tidied(name: str) -> tuple[str, str, int]:
    """The stem with its months and hours as plain numbers, the suffix, and the number of a copy."""
    stem = re.sub(r"\.[a-z]\w*$", "", name.lower())
    suffix = name.lower().removeprefix(stem)
    copy = _COPY.search(stem)
    stem = _WEEKDAY.sub("", stem[: copy.start()] if copy else stem)
    for pattern in _NAMED_DATES:
        stem = pattern.sub(_as_numbered_date, stem)
    for pattern in _CLOCKS:
        stem = pattern.sub(lambda t: f"{int(t[1]) % 12 + 12 * (t[4] == 'p'):02}{t[2]}", stem)
    return stem, suffix, int(copy[1] or 1) if copy else 0


def _as_numbered_date(found: re.Match[str]) -> str:
    year = (found["year"] or "00").rjust(3, "0").rjust(4, "2")
    return f"{year}-{_MONTHS.index(found['month']) + 1:02}-{found['day']}"


def _by_name(folder: Path, names: list[str], told: Collection[str]) -> list[str]:
    stems, _, copies = zip(*map(_tidied, names), strict=True)
    slots = zip(*(_NUMBER.findall(stem) for stem in stems), strict=True)
    fields: list[Sequence[str]] = []
    for slot in slots:
        is_chain = len({text.count(".") for text in slot}) == 1 and slot[0].count(".") > 1
        fields += zip(*(text.split(".") for text in slot), strict=True) if is_chain else [slot]
    is_hyphen = not re.search(r"[_=]-\d", stems[0])
    columns = [part for field in fields for part in _numbers(field, is_hyphen, folder, told)]

    dated = _dates(fields, told)
    clocks = _past_midnight(fields)
    orders = {
        key: tuple(np.lexsort([np.array(copies), *columns[::-1], *clocks, *days]).tolist())
        for key, days in ({key: [days] for key, days in dated.items()} or {"": []}).items()
    }
    if len(set(orders.values())) > 1:
        problem = f"The dates in {folder}, as in {names[0]}, can be read in several ways."
        raise _question(problem, folder, list(orders), told)
    order = list(orders.popitem()[1])
    series = [names[k] for k in order]
    if "by-name" not in told and _starts_midway(_times_changed(folder, series)):
        problem = f"By the times of the files in {folder}, the run did not start with {series[0]}."
        raise _question(problem, folder, ["by-time", "by-name"], told)
    for column in [*columns, np.maximum(copies, 1 not in copies)]:  # Explorer has no (1).
        if column.dtype.kind != "f":
            _warn_of_gap(series, np.diff(column[order]))
    return series


def _numbers(
    texts: Sequence[str], is_hyphen: bool, folder: Path, told: Collection[str]
) -> list[np.ndarray]:
    """One field of all the names, as a column of decimals or as several of counters."""
    if is_hyphen and all(text.startswith("-") for text in texts):
        texts = [text[1:] for text in texts]
    parts = [re.split("[.,p]", text) for text in texts]
    width = max(map(len, parts))
    if width > 2 or all(re.fullmatch(r"-?\d+", text) for text in texts):
        whole = [[int(float(n)) if "e" in n else int(n) for n in part] for part in parts]
        rows = [row + [0] * (width - len(row)) for row in whole]
        return list(np.array(rows, object).T)  # Nanoseconds since 1970 are too long for a float.
    decimals = np.array([float(".".join(part)) for part in parts])
    if "decimals" in told or not all(re.fullmatch(r"\d+[.,p]\d+", text) for text in texts):
        return [decimals]
    counters = np.array([[int(n) for n in part] for part in parts], object).T
    order = np.lexsort(counters[::-1])
    steps = np.diff(counters[:, order])
    runs_on = (steps[1][steps[0] == 0] == 1).all()
    if "counters" not in told and (not runs_on or (np.diff(decimals[order]) >= 0).all()):
        return [decimals]
    if "counters" in told or len(set(decimals)) < len(set(texts)):  # 1.1 and 1.10
        return list(counters)
    problem = f"The numbers in {folder}, such as {texts[0]}, may be decimals or two counters."
    raise _question(problem, folder, ["decimals", "counters"], told)


def _dates(fields: list[Sequence[str]], told: Collection[str]) -> dict[str, np.ndarray]:
    """The day of each file, for each way in which the names hold a date that changes."""
    for start in range(len(fields)):
        is_joined = len(fields[start][0].lstrip("-")) >= 6
        rows = list(zip(*fields[start : start + (1 if is_joined else 3)], strict=True))
        found = {}
        for key, places in _DATE_FIELDS.items():
            with suppress(ValueError, IndexError, OverflowError):
                days = {row: _day(row, places) for row in dict.fromkeys(rows)}
                found[key] = np.array([days[row] for row in rows])
        brief = {key: days for key, days in found.items() if np.ptp(days) <= _LONGEST_RUN}
        # Counters and clocks can pass for a date too, but have no year of four digits.
        has_year = any(len(text.lstrip("-")) in (4, 8, 12, 14) for text in rows[0])
        if wanted := {key: found[key] for key in found if key in told}:
            return wanted
        likely = brief or (found if has_year else {})
        if any(map(np.ptp, likely.values())):
            return likely
    return {}


def _day(texts: Sequence[str], places: tuple[int, int, int]) -> int:
    texts = [text.lstrip("-") for text in texts]
    if len(texts) == 1:  # written without separators, and perhaps with the time behind it
        digits, year = texts[0], 2 if len(texts[0]) == 6 else 4
        first, last = (2, year) if places[0] else (year, 2)
        texts = [digits[:first], digits[first : first + 2], digits[first + 2 :][:last]]
    year, month, day = (int(texts[place]) for place in places)
    digits = texts[places[0]]
    if len(digits) != 2 and not 1990 <= year < 2100:
        raise ValueError("no year")
    return date(year if len(digits) == 4 else 2000 + year, month, day).toordinal()


def _past_midnight(fields: list[Sequence[str]]) -> list[np.ndarray]:
    """Which files came after the clock wrapped, if the first field that changes is an hour."""
    start = next((k for k, field in enumerate(fields) if len(set(field)) > 1), len(fields))
    times = [
        re.fullmatch(r"-?(\d\d?) ?([0-5]\d) ?([0-5]\d)(?:[ .,].*|\d{3}\b.*)?", " ".join(row))
        for row in zip(*fields[start:], strict=True)
    ]
    if not times or not all(times):
        return []
    seconds = np.array([time.groups() for time in times if time], int) @ (3600, 60, 1)
    turn = 3600 * (12 if 3600 <= seconds.min() <= seconds.max() < 13 * 3600 else 24)
    ordered = np.sort(seconds)
    gaps = np.diff(ordered)
    if not 0 < ordered[0] + turn - ordered[-1] < gaps.max() / 10:
        return []
    return [seconds <= ordered[gaps.argmax()]]


def _warn_of_gap(series: list[str], steps: np.ndarray) -> None:
    """Of a counter, which may go in larger steps. A clock's last field starts anew."""
    usual, count = Counter(steps.tolist()).most_common(1)[0] if len(steps) else (0, 0)
    odd = len(steps) - count
    if usual > 0 and 0 < odd <= max(1, _MOST_GAPS * len(steps)) and (steps >= 0).all():
        before, after = next(p for p, s in zip(pairwise(series), steps, strict=True) if s != usual)
        warn(
            f"The files' numbers do not run on from {before} to {after}. If a frame is lost "
            "or doubled there, give --insert-at or --drop-at."
        )


def _times_changed(folder: Path, names: list[str]) -> list[int]:
    return [(folder / name).stat().st_mtime_ns for name in names]


def _starts_midway(times: list[int]) -> bool:
    """Whether the files were written in their order, but from the middle on, as a clock wraps.

    Copying gives them other orders, or none, and one file may have been taken again.
    """
    falls = np.flatnonzero(np.diff(times) < 0)
    return len(falls) == 1 and 0 < falls[0] < len(times) - 2 and times[-1] < times[0]
