"""Readings with channels: which way their table lies, and what heads each channel."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from camera.errors import CameraError, warn
from camera.importing.axes import axis_headings
from camera.importing.readings import Column, list_columns
from camera.importing.wavelengths import (
    in_nanometres,
    names_other_axis,
    names_wavelengths,
    plausible,
)
from camera.readers.tables import Table, rises
from camera.readers.times import in_seconds, names_times
from camera.recording.axis import AxisName, ChannelAxis

Channels = str | Sequence[Column]
"""`all`, or names, numbers from 1 and ranges, as a list or with commas between them."""

_COLORS = ("r|red|rot|rouge|rojo", "g|green|gr(ü|ue)n|vert|verde", "b|blue|blau|bleu|azul")
_NO_FRAME = re.compile(r"dark|background|ref(erence)?\b|white|mean|average|sum\b|total", re.I)
_EDGE = 3  # columns at either side among which an index, a time or the wavelengths may stand
_MANY = 8  # columns that are channels although no heading says so
_FEWEST_FRAMES = 16  # for a guess that rests on numbers alone
_SAMPLE = 200  # rows with which the first is compared


class Bands(NamedTuple):
    readings: np.ndarray
    """(frames, channels)."""
    axis: ChannelAxis | None = None
    alive: np.ndarray | None = None
    """For each band of the table, whether it is among the readings. Dead ones may be left out."""


def is_headed(table: Table, grid: bool) -> bool:
    """Whether colours, wavelengths or times along an edge show that a table holds channels.

    If it has the shape of a `grid`, bare numbers are not enough: they may be its times.
    """
    if len(table.columns) < 3:
        return False
    if _color_columns(table) or len(axis_headings(table.names)[1]) > 2:
        return True
    index = _wavelength_column(table)
    if grid:
        return index is not None and names_wavelengths(table.names[index])
    return index is not None or _starts_with_wavelengths(table)


def is_plain(table: Table) -> bool:
    """Whether a table has many columns of one kind, which can only be channels."""
    data, rows = table.data_columns(), len(table.columns[0])
    kinds = {re.sub(r"[\d\W]", "", table.names[index]) for index in data[_EDGE:-1]}
    if min(len(data), rows) < _MANY or max(len(data), rows) < _FEWEST_FRAMES or len(kinds) > 1:
        return False
    levels = np.unique([table.columns[index][:_SAMPLE] for index in data[:_SAMPLE]])
    return len(levels) > 2  # Two levels are masks, given in the place of the readings.


def warn_of_headings(table: Table) -> None:
    """For a table that is read without channels, though its headings speak of them."""
    if _starts_with_wavelengths(table):
        warn(
            "The first row looks like wavelengths, but is taken as a reading. If it is a heading, "
            "choose the columns with --channels."
        )
    elif len(table.columns) > 2 and (index := _wavelength_column(table)) is not None:
        warn(f"Column {index + 1} looks like wavelengths. If frames are columns, give --channels.")


def find_bands(
    table: Table,
    channels: Channels | None,
    frames: Collection[int],
    known: np.ndarray | None,
    kind: AxisName = "wavelength",
) -> Bands:
    """The channels of a table. Whatever its headings leave open is decided with a warning.

    `frames` holds the likely counts of frames, and `known` any wavelengths or times from
    elsewhere. `kind` says which of them the caller expects.
    """
    chosen = _keys(channels)
    turned = not any(_is_name(key) for key in chosen) and _is_turned(table, frames, known)
    name: AxisName
    if turned:
        table, heading = _turn(table)
        columns = list(range(len(table.columns))) if heading is not None else _band_columns(table)
        if chosen:  # The numbers count bands, which are no columns of the file.
            table = Table([table.columns[i] for i in columns], [""] * len(columns))
            heading = None if heading is None else heading.pick(columns)
            columns = list(range(len(columns)))
        name = kind if heading is None else heading.name
        lengths = {} if heading is None else dict(enumerate(heading.values.tolist()))
    else:
        name, lengths = axis_headings(table.names)
        columns = list(lengths) or _color_columns(table) or _band_columns(table)
        others = sorted({*table.data_columns()} - {*columns})
        if others and any(table.names) and not chosen:
            warn(f"Columns that are no channels are left out: {list_columns(table, others)}.")
    if known is not None and len(known) == len(table.columns):
        columns = list(range(len(known)))  # Dead bands at the ends have wavelengths too.
    bands = columns if lengths else _with_dead_bands(table, columns)
    if known is not None and len(known) == len(columns):
        bands = columns
    picked = _pick(table, chosen) if chosen else columns
    readings = np.column_stack([table.columns[index] for index in picked])

    edge = "column" if turned else "row"
    decided = ""
    if not lengths and not _color_columns(table):
        judged = picked if len(picked) > 2 else columns
        whole = np.column_stack([table.columns[index] for index in judged])
        if _first_is_heading(whole, frames, edge, _counts_first_row(table)):
            readings = readings[1:]
            what, first = "a heading", whole[0][np.isfinite(whole[0])]
            if plausible(first) and kind == "wavelength":
                what = "wavelengths in nm"
                lengths = dict(zip(judged, whole[0].tolist(), strict=True))
            decided = f"The first {edge}, {first[0]:g} to {first[-1]:g}, is taken as {what}."
        elif turned or not (chosen or table.names[picked[-1]]):
            told = [len(readings) in frames, known is not None and len(known) == len(bands)]
            if not any(told) or len(readings) == len(columns):
                decided = f"Each {edge} is taken as a frame."
    if decided:
        warn(
            f"{decided} That makes {len(readings):,} frames of {len(picked):,} channels."
            + ("" if len(readings) in frames else " If that is wrong, give --count.")
        )
    if known is not None and len(known) == len(bands):
        name, lengths = kind, dict(zip(bands, known.tolist(), strict=True))
    found = np.array([lengths.get(index, np.nan) for index in picked])
    axis = ChannelAxis(name, found) if np.isfinite(found).all() else None
    return Bands(readings, axis, None if chosen else np.isin(bands, picked))


def _with_dead_bands(table: Table, alive: list[int]) -> list[int]:
    """With the columns that hold no number, but have a band's place or heading."""
    headings = {re.sub(r"\d", "", table.names[index]) for index in alive}

    def is_dead(index: int) -> bool:
        kind = table.kinds[index] if table.kinds else "failed"
        if kind == "blank":
            name = table.names[index]
            return alive[0] < index < alive[-1] or bool(
                name and re.sub(r"\d", "", name) in headings
            )
        return kind == "failed" and not _has_numbers(table.columns[index])

    dead = list(filter(is_dead, set(range(len(table.columns))) - set(alive)))
    return sorted(alive + dead) if dead else alive


def pick_bands(bands: Bands, channels: Channels) -> Bands:
    """Some channels of a recording, by their numbers from 1."""
    table = Table(list(bands.readings.T), [""] * bands.readings.shape[1])
    picked = _pick(table, _keys(channels)) or slice(None)
    return Bands(bands.readings[:, picked], bands.axis and bands.axis.pick(picked))


def pick_columns(table: Table, channels: Channels | None) -> list[int]:
    """Those that are named, or else all that hold data."""
    return _pick(table, _keys(channels)) or table.data_columns()


def _keys(channels: Channels | None) -> list[str]:
    """The choices one by one, or none for `all`."""
    parts = channels.split(",") if isinstance(channels, str) else channels
    keys = ["all"] if parts is None else [str(part).strip() for part in parts]
    if not keys or not all(keys):
        raise CameraError("--channels takes all, or columns such as R,G,B or 2-257.")
    return [] if [key.lower() for key in keys] == ["all"] else keys


def _is_name(key: str) -> bool:
    return not re.fullmatch(r"[\d -]+", key)


def _pick(table: Table, keys: list[str]) -> list[int]:
    picked: list[int] = []
    for key in keys:
        if span := re.fullmatch(r"(\d{1,9}) *- *(\d{1,9})", key):
            first, last = map(int, span.groups())
            if not 1 <= first <= last <= len(table.columns):
                raise CameraError(
                    f"There are no channels {key}. Give a range within 1-{len(table.columns)}."
                )
            picked += range(first - 1, last)
        else:
            picked.append(table.index(key))
    if len(set(picked)) < len(picked):
        raise CameraError("--channels names a column twice. Give each once.")
    return picked


def _color_columns(table: Table) -> list[int]:
    """The red, green and blue columns, if there is just one of each."""
    words = (re.compile(rf"(?<![^\W\d_])({color})(?![^\W\d_])", re.I) for color in _COLORS)
    names = [re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name) for name in table.names[: 4 * _MANY]]
    found = [[i for i, name in enumerate(names) if word.search(name)] for word in words]
    columns = [indices[0] for indices in found if len(indices) == 1]
    alive = sum(_has_numbers(table.columns[index]) for index in columns)
    return (
        columns if len(set(columns)) == 3 and alive > 1 and len(names) == len(table.names) else []
    )


def _has_numbers(column: np.ndarray) -> bool:
    return bool(np.isfinite(column).any())


def _band_columns(table: Table) -> list[int]:
    """The columns of data, and any dead band among them. The first row may be a heading."""
    below = Table([column[1:] for column in table.columns], table.names)
    data = below.data_columns() or table.data_columns()
    if not data:
        raise CameraError("The readings hold no numbers. Check how they were saved.")
    if len(data) < _MANY:
        return data
    while len(data) > _MANY and rises(below.columns[data[-1]], False):
        data.pop()  # a time after the bands
    inner = range(data[_EDGE], data[-_EDGE])
    return sorted({*data, *(i for i in inner if not rises(below.columns[i], False))})


def _wavelength_column(table: Table) -> int | None:
    """The outer column that lists wavelengths, by its heading or else by its numbers."""
    leading = [i for i, column in enumerate(table.columns[:_EDGE]) if _has_numbers(column)]
    for index in [*leading, len(table.columns) - 1]:
        name, column = table.names[index], table.columns[index]
        if names_wavelengths(name) and in_nanometres(column[np.isfinite(column)], name) is not None:
            return index
    if len(table.columns) <= _FEWEST_FRAMES:
        return None
    for index in leading:
        column = table.columns[index][1:]  # The first row may number the frames.
        # Milliseconds rise evenly too, but soon pass the range of the usual spectrometers.
        is_time = table.is_axis_name(index) or names_times(table.names[index])
        if not is_time and plausible(column) and column.max() <= 3000:
            rest = np.array([other[1:] for other in table.columns[_EDGE : _EDGE + _SAMPLE]])
            if _stands_out_as_even(column, rest):
                return index
    return None


def _starts_with_wavelengths(table: Table) -> bool:
    if len(table.columns) < 3 or len(table.columns[0]) < _FEWEST_FRAMES:
        return False
    top = Table([column[:_SAMPLE] for column in table.columns], table.names)
    rows = np.column_stack([top.columns[index] for index in _band_columns(top)])
    return plausible(rows[0]) and _stands_out_as_even(rows[0], rows[1:])


def _is_turned(table: Table, frames: Collection[int], known: np.ndarray | None) -> bool:
    """Whether each column is a frame. Headings tell first, then counts, then the numbers."""
    index = _wavelength_column(table)
    down = index is not None
    named = index is not None and names_wavelengths(table.names[index])
    headed = len(axis_headings(table.names)[1]) > 1 or bool(_color_columns(table))
    if (headed and not down) or (named and not headed):
        return named
    rows, width = len(table.columns[0]), sum(map(_has_numbers, table.columns))
    across = headed or _starts_with_wavelengths(table)
    bands = [] if known is None else [len(known)]
    # Each sign speaks for frames in columns, and for frames in rows. A heading may take one row,
    # and an index and a time two columns.
    for turned, upright in (
        (down and not across and width - 1 - (index or 0) in frames, across and not down),
        (rows in bands, any(width - sides in bands for sides in range(3))),
        (any(width - sides in frames for sides in range(3)), rows in frames or rows - 1 in frames),
        (down, across),
        (width in frames, rows in frames),
    ):
        if turned != upright:
            return turned
    if min(rows, width) >= _MANY:
        along_rows, along_columns = _smoothness(table)
        if max(along_rows, along_columns) > 0.5 and min(along_rows, along_columns) < 0.2:
            return along_columns > along_rows
    return width > rows


def _smoothness(table: Table) -> tuple[float, float]:
    """The correlation of neighbours along a row, and down a column, apart from their means.

    Neighbouring bands see nearly the same picture, while neighbouring masks are unrelated.
    """
    middle = max(_EDGE, len(table.columns) // 2 - _SAMPLE)
    top = max(1, len(table.columns[0]) // 2 - _SAMPLE)
    columns = table.columns[middle:-1][: 2 * _SAMPLE]
    part = np.ma.masked_invalid(np.column_stack([c[top : top + 2 * _SAMPLE] for c in columns]))
    part = part - part.mean(axis=0)
    part = (part - part.mean(axis=1, keepdims=True)).filled(0)
    energy = float(np.sum(part**2)) or 1.0
    along, down = np.sum(part[:, 1:] * part[:, :-1]), np.sum(part[1:] * part[:-1])
    return float(along) / energy, float(down) / energy


def _turn(table: Table) -> tuple[Table, ChannelAxis | None]:
    """A table with a row for each frame, and its axis if a heading names that column."""
    index = _wavelength_column(table)
    filled = [i for i, column in enumerate(table.columns) if _has_numbers(column)]
    # A blank column among the frames is a frame that was missed.
    kept = list(range(filled[0] if index in (None, filled[-1]) else index or 0, filled[-1] + 1))
    if index is None and filled[0]:
        warn(f"Leading columns with no number are not counted as frames: {filled[0]}.")
    heading, bands = None, np.ones(len(table.columns[0]), bool)
    if index is not None and names_wavelengths(table.names[index]):
        column = table.columns[kept.pop(kept.index(index))]
        bands = np.isfinite(column)
        lengths = in_nanometres(column[bands], table.names[index])
        heading = None if lengths is None else ChannelAxis("wavelength", lengths)
        if not bands.all():
            warn(f"Rows with no wavelength are left out: {np.sum(~bands):,}.")
    elif names_times(name := table.names[kept[0]]) and rises(table.columns[kept[0]], True):
        times = in_seconds(table.columns[kept.pop(0)], name, "the table")
        heading = None if times is None else ChannelAxis("time", times)
    elif names_other_axis(table.names[kept[0]]):
        kept.pop(0)
    while len(kept) > 2 and _numbers_rows(table.columns[kept[1 if index == kept[0] else 0]]):
        kept.pop(1 if index == kept[0] else 0)
    others = [i for i in kept if _NO_FRAME.match(table.names[i])]
    if others and 2 * len(others) < len(kept):
        warn(f"Columns that are no frames are left out: {list_columns(table, others)}.")
        kept = sorted(set(kept) - set(others))
    if not kept:
        raise CameraError("The table holds only wavelengths. Check that the readings were saved.")
    rows = np.array([table.columns[i] for i in kept])[:, bands]
    return Table(list(rows.T), [""] * rows.shape[1]), heading


def _numbers_rows(column: np.ndarray) -> bool:
    """Whether a column is a spectrometer's count of its pixels."""
    return len(column) > 2 and column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _counts_first_row(table: Table) -> bool:
    """Whether a header names an index or a time that runs from the first row of numbers on."""
    return any(
        table.is_axis_name(index) and len(column) > 2 and column[0] < column[1] < column[2]
        for index, column in enumerate(table.columns[:_EDGE])
    )


def _first_is_heading(rows: np.ndarray, frames: Collection[int], edge: str, counted: bool) -> bool:
    """Whether the first row of numbers heads the channels, and is no reading.

    A row that is `counted` with the others is taken as a reading without a warning.
    """
    filled = np.isfinite(rows[0])
    first, rest = rows[0, filled], rows[1 : _SAMPLE + 1, filled]
    if len(rest) < 2 or 2 * len(first) <= max(2, len(filled)):
        return False
    if _stands_out_as_even(first, rest):
        return True
    spare = len(rows) - 1 in frames and len(rows) not in frames
    ordered = bool(_is_monotonic(first))
    if not (plausible(first) or (ordered and spare)):
        return False
    usual = np.mean(_is_monotonic(rest)) > 0.25
    alike = _resembles(first, rest)
    if spare and (not alike or (ordered and (plausible(first) or not usual))):
        return True
    if len(rows) in frames or (alike and not ordered):
        return False
    if ordered and not alike:
        if not usual:
            return True
        raise CameraError(
            f"The first {edge}, {first[0]:g} to {first[-1]:g}, may be wavelengths or a reading. "
            "Give the number of masks with --count, or add headings such as '400 nm'."
        )
    if not counted:
        warn(
            f"The first {edge}, {first[0]:g} to {first[-1]:g}, is taken as a reading. "
            "If it is a heading, give --shift 1 and --wavelengths."
        )
    return False


def _is_monotonic(rows: np.ndarray) -> np.ndarray:
    steps = np.diff(rows)
    return np.asarray((steps > 0).all(axis=-1) | (steps < 0).all(axis=-1))


def _stands_out_as_even(first: np.ndarray, rest: np.ndarray) -> bool:
    """Whether `first` moves in steps that hardly change, as no row of `rest` does.

    A grating's steps change slowly, and rounding jolts them. A few numbers may be even by chance,
    so they must be exactly so, and unlike the rest.
    """
    if len(first) < 3 or not _is_monotonic(first):
        return False
    if len(first) < _MANY and _resembles(first, rest):
        return False
    steps = np.diff(np.vstack([first, rest[np.ptp(rest, axis=1) > 0]]))
    jolts = np.abs(np.diff(steps)).mean(axis=1) / np.abs(steps).mean(axis=1)
    allowed = 0.2 if len(first) >= 2 * _MANY else 0.02 if len(first) >= _MANY else 1e-9
    rivals = np.count_nonzero(jolts[1:] <= 3 * jolts[0] + 1e-9)
    return bool(jolts[0] <= allowed and rivals <= len(rest) // 100)


def _resembles(first: np.ndarray, rest: np.ndarray) -> bool:
    """Whether a row is as near to another in shape as the rest are, and of about their size."""
    rest = rest[np.isfinite(rest).sum(axis=1) * 2 > rest.shape[1]]
    alive = np.isfinite(rest).all(axis=0)
    if len(rest) < 2 or alive.sum() < 2:
        return True
    rows = np.vstack([first, rest])[:, alive]
    sizes = np.abs(rows).mean(axis=1)
    shapes = rows - rows.mean(axis=1, keepdims=True)
    shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-300)
    gaps = 1 - (shapes @ shapes.T - 2 * np.eye(len(rows))).max(axis=1)
    near = gaps[0] <= 4 * np.quantile(gaps[1:], 0.98) + 1e-12
    return bool(near and sizes[1:].min() / 3 <= sizes[0] <= 3 * sizes[1:].max())
