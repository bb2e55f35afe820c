"""Which numbers of a table are the readings. Every such decision is made here, and is said.

Where a table could be read in two ways, the import is refused with the option that chooses.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from camera.errors import CameraError, Question, warn
from camera.importing.channels import (
    Channels,
    find_bands,
    is_headed,
    is_plain,
    pick_columns,
    warn_of_headings,
)
from camera.importing.questions import meanings, one_column
from camera.importing.readings import Column, as_grid, list_columns
from camera.readers.tables import Table, rises
from camera.readers.text.reader import NEWEST_FIRST
from camera.recording.axis import AxisName, ChannelAxis

_FEWEST_ROWS = 16  # from which numbers show what they are
_NARROW = 8  # columns of a log. More are a grid or spectra.
_DECIBELS = re.compile(r"(?<![a-z])dB(m?[VW]|m|uV|µV)?(?![a-z])", re.IGNORECASE)
_MASK = re.compile(r"(?<![a-z])(pos|positive|plus|on)(?![a-z])|\+\W*$", re.IGNORECASE)
_COMPLEMENT = re.compile(
    r"(?<![a-z])(neg|negative|minus|off|inv|inverse|compl?|complement)(?![a-z])|-\W*$",
    re.IGNORECASE,
)
_REAL, _IMAGINARY = (
    re.compile(rf"(?<![a-z])({words})(?![a-z])", re.IGNORECASE)
    for words in ("x|re|real", "y|im|imag|imaginary")
)


@dataclass(frozen=True)
class Choices:
    """The options that bear on a table's layout, and what the masks lead one to expect."""

    column: Column | None
    channels: Channels | None
    reference: Column | None
    repeats: int
    grid: tuple[int, int] | None
    runs: int
    """The pictures times their planes."""
    is_scan: bool
    is_open_ended: bool
    """Whether any number of frames may be a run."""
    corner: bool
    """Whether a smaller square is the top left of the grid."""
    steps: Sequence[int]
    """The numbers of columns that may be the phase steps of one frequency."""
    axis_name: AxisName | None
    """What the channels are, if that is known from outside the table."""
    axis_values: np.ndarray | None
    complex: Channels | None
    interference: int | None
    frames: Callable[[int], list[int]]
    """The likely numbers of frames, given the number of rows."""


@dataclass(frozen=True)
class Taken:
    values: np.ndarray
    """(frames,) or (frames, channels)."""
    where: str
    """Such as "column 'X (V)'"."""
    columns: Sequence[int] | None = None
    """The indices of those that were used, if they are few."""
    axis: ChannelAxis | None = None
    is_pair: bool = False
    steps: int = 0
    is_padded: bool = False
    """Whether blanks were added, to fill out the corner of a grid."""
    lamp: np.ndarray | None = None
    notes: Sequence[str] = ()
    is_complex: bool = False
    """Whether the two channels are a field's real and imaginary parts."""
    clipped: np.ndarray | None = None
    """For each frame, if the values no longer show it."""
    alive: np.ndarray | None = None
    """For each band of the table, whether it is among the channels."""


def take_readings(table: Table, choices: Choices) -> Taken:
    if not table.is_complex:
        table = _as_power(_in_order_of_time(table))
    lamp = None if choices.reference is None else table.index(choices.reference)
    if lamp is not None and np.iscomplexobj(table.columns[lamp]) and table.columns[lamp].imag.any():
        raise CameraError("The --reference column is complex. Choose the lamp's.")
    seen = table
    if lamp is not None:  # Blank, so that the others keep their numbers.
        blank = np.full(len(table.columns[0]), np.nan)
        columns = [blank if k == lamp else c for k, c in enumerate(table.columns)]
        kinds = table.kinds or ["failed"] * len(columns)
        kinds = ["lamp" if k == lamp else kind for k, kind in enumerate(kinds)]
        seen = replace(table, columns=columns, kinds=kinds)
    taken = _choose(seen, choices)
    notes = list(table.notes)
    if taken.columns is not None:
        others = [k for k in range(len(table.columns)) if k not in (*taken.columns, lamp)]
        others = [k for k in others if table.names[k] or np.isfinite(table.columns[k]).any()]
        if others:
            notes.append(
                f"Passed over column{'s' * (len(others) > 1)} {list_columns(table, others)}."
            )
        if not taken.is_complex and {*taken.columns} & {*_field_columns(table)}:
            notes.append(_field_advice(table).strip())
    if len(taken.columns or ()) in (3, 4) and _has_no_meaning(taken, table, choices):
        notes.append(_interference_advice(taken.values.shape[1]).strip())
    if lamp is not None:
        notes.append(f"Divided by the lamp in {_named(table, [lamp])}.")
    span = ""
    if table.lines:
        first, last = table.lines
        span = f", line {first:,}" if first == last else f", lines {first:,} to {last:,}"
    lamps = None if lamp is None else table.columns[lamp].real
    return replace(taken, where=taken.where + span, lamp=lamps, notes=[*taken.notes, *notes])


def _choose(table: Table, choices: Choices) -> Taken:
    rows = len(table.columns[0])
    if table.is_complex:
        return _from_complex(table, choices)
    if choices.complex is not None:
        return _from_parts(table, choices.complex)
    if choices.column is not None:
        warn_of_headings(table)
        return _from_columns(table, _asked_for(table, choices.column))
    if choices.interference is not None:
        return _from_steps(table, choices.channels, choices.interference)
    # Whole scans may stand one below another. If no option counts them, the import asks later.
    runs = rows // choices.grid[0] if choices.grid and choices.is_scan else choices.runs
    if choices.grid and rows in choices.frames(rows):
        runs = 1
    grid = as_grid(table, choices.grid, choices.corner, runs)
    asked = choices.channels is not None or choices.axis_name is not None
    if asked or is_headed(table, grid is not None):
        return _as_channels(table, choices)
    data = table.data_columns()
    if len(data) in choices.steps:
        values = np.column_stack([table.columns[index] for index in data]).ravel()
        return Taken(values, _named(table, data), data, steps=len(data))
    if choices.repeats > 2 and len(data) > 2 and choices.repeats in (len(data), rows):
        return _as_series(table, data, by_columns=len(data) == choices.repeats)
    if grid is not None:
        warn_of_headings(table)
        is_padded = len(grid) > rows * len(table.columns)
        return Taken(grid, f"a grid of {rows:,} rows, row by row", is_padded=is_padded)
    if _is_folded(table, choices):
        warn(
            f"The {rows:,} rows are read in turn. If the columns are channels, give --channels all."
        )
        return Taken(np.column_stack(table.columns).ravel(), "a table, row by row")
    if is_plain(table):
        return _as_channels(table, choices)

    if rows >= _FEWEST_ROWS:  # A setting that is logged beside the readings never changes.
        data = [
            k for k in data if np.nanmax(table.columns[k]) > np.nanmin(table.columns[k])
        ] or data
    if not data:
        raise CameraError("Every reading is blank, NaN or missing. Check how they were saved.")
    may_pair = len(data) == 2 and data != sorted(_field_columns(table))
    if len(data) == 1 or (may_pair and _is_pair(table, data, choices.frames)):
        return _from_columns(table, data)
    listed = list_columns(table, data)
    answers = meanings(table, data, _field_columns(table))
    if len(data) == 2:
        raise Question(
            "Two columns could be the readings, and they do not behave like a mask and its "
            f"complement. Choose one with --column, from: {listed}. Give --reference for one that "
            "follows the lamp, --channels all for two bands, "
            f"or --column {data[0] + 1},{data[1] + 1} if they are a pair.{_field_advice(table)}",
            answers,
        )
    # A few columns are more likely a log than masks.
    advice = "Give" if len(data) < _NARROW else "Check that these are not the masks, then give"
    raise Question(
        f"The readings are a table of {rows:,} rows with {len(data):,} columns of data. {advice} "
        f"--channels all for colours or bands, or choose one with --column, from: {listed}."
        f"{_field_advice(table) or _interference_advice(len(data))}",
        answers,
    )


def _is_folded(table: Table, choices: Choices) -> bool:
    """Whether each row holds several frames in turn: by their number, or as pairs of one sum."""
    rows, width = len(table.columns[0]), len(table.columns)
    if width <= 2 or any(table.names) or len(table.data_columns()) < width:
        return False
    frames = choices.frames(rows * width)
    if {rows, rows - 1, width} & {*frames} or rows * width > max(frames):
        return False
    if rows * width in frames and not choices.is_open_ended:
        return True
    if width % 2 or rows * width < 4 * _FEWEST_ROWS:
        return False
    pairs = np.column_stack(table.columns).reshape(rows, -1, 2)
    # Against the changes down each column, since channels differ by their levels.
    sums, changes = np.diff(pairs.sum(axis=2).ravel()), np.diff(pairs @ [1, -1], axis=0)
    return bool(np.nanmedian(np.abs(sums)) < 0.4 * np.nanmedian(np.abs(changes)))


def _field_columns(table: Table) -> list[int]:
    """The two that are headed like a lock-in's X and Y, if there is just one of each."""
    names = table.names[: 2 * _NARROW]
    found = [[k for k, n in enumerate(names) if part.search(n)] for part in (_REAL, _IMAGINARY)]
    is_one_each = all(len(each) == 1 for each in found) and found[0] != found[1]
    return found[0] + found[1] if is_one_each else []


def _field_advice(table: Table) -> str:
    if not (parts := _field_columns(table)):
        return ""
    numbers = f"{parts[0] + 1},{parts[1] + 1}"
    return f" If {_named(table, parts)} are a field's two parts, give --complex {numbers}."


def _interference_advice(columns: int) -> str:
    advice = f" If they are an interferometer's steps, give --interference {columns}."
    return advice if columns in (3, 4) else ""


def _has_no_meaning(taken: Taken, table: Table, choices: Choices) -> bool:
    """Whether neither an option nor the headings say what the channels are."""
    is_told = choices.interference or choices.axis_name or taken.axis or is_headed(table, False)
    return taken.values.ndim == 2 and not is_told


def _from_complex(table: Table, choices: Choices) -> Taken:
    """One complex column, a pair of them, or a grid."""
    data = [k for k, column in enumerate(table.columns) if column.imag.any()]
    shape = len(table.columns[0]), len(table.columns)
    if choices.complex is not None or choices.channels is not None or choices.axis_name:
        raise CameraError("Complex readings cannot have channels. Choose one with --column.")
    if choices.column is not None:
        data = _asked_for(table, choices.column)
    elif shape == choices.grid:
        data = list(range(shape[1]))
    elif len(data) != 1:
        raise Question(
            f"The readings have {len(data):,} complex columns. Choose one with --column, or two "
            f"that are a mask's and its complement's, from: {list_columns(table, data)}.",
            one_column(table, data),
        )
    values = np.column_stack([table.columns[index] for index in data]).ravel()
    where = _named(table, data) if shape[1] > 1 else "the one column"
    if len(data) > 2:
        where = f"a grid of {shape[0]:,} rows, row by row"
    if not values.imag.any():
        return Taken(values.real, where, data, is_pair=len(data) == 2)
    parts = np.column_stack([values.real, values.imag])
    return Taken(parts, where, data, is_pair=len(data) == 2, is_complex=True)


def _from_parts(table: Table, keys: Channels) -> Taken:
    parts = pick_columns(table, keys)
    if len(parts) != 2:
        raise CameraError("--complex takes two columns, the real and the imaginary, as in X,Y.")
    values = np.column_stack([table.columns[index] for index in parts])
    return Taken(values, _named(table, parts), parts, is_complex=True)


def _from_steps(table: Table, channels: Channels | None, steps: int) -> Taken:
    """An interferometer's, as so many columns or rows, or in turn in one column."""
    if len(table.columns[0]) == steps and len(table.columns) > _NARROW:
        return Taken(np.array(table.columns), "the columns of a table")
    data = pick_columns(table, channels)
    if len(data) == 1:
        return _from_columns(table, data)
    if len(data) != steps:
        raise CameraError(
            f"--interference {steps} takes {steps} columns, or one that has the steps in turn. "
            f"Choose them with --channels or --column, from: {list_columns(table, data)}."
        )
    return Taken(np.column_stack([table.columns[k] for k in data]), _named(table, data), data)


def _asked_for(table: Table, column: Column) -> list[int]:
    keys = str(column).split(",")
    if len(keys) != 2 or str(column).strip() in table.names:
        return [table.index(column)]
    return [table.index(key) for key in keys]


def _from_columns(table: Table, indices: list[int]) -> Taken:
    """One column, or a mask's and its complement's."""
    for index in indices:
        if _is_axis(table, index):
            others = [k for k in table.data_columns() if not _is_axis(table, k)]
            remedy = f"Choose with --column, from: {list_columns(table, others)}."
            raise CameraError(
                f"The numbers in {_named(table, [index])} only count up, so they are a count or a "
                f"time. {remedy if others else 'Check that the readings were saved.'}"
            )
    names, notes = [table.names[index] for index in indices], []
    if len(names) == 2 and _COMPLEMENT.search(names[0]) and _MASK.search(names[1]):
        indices = indices[::-1]
        notes = ["By their names the complements came first, so each pair is turned round."]
    values = np.column_stack([table.columns[index] for index in indices]).ravel()
    where = _named(table, indices) if len(table.columns) > 1 or names[0] else "the one column"
    return Taken(values, where, indices, is_pair=len(indices) == 2, notes=notes)


def _is_axis(table: Table, index: int) -> bool:
    """A bare list of numbers may rise as it likes, unless it is a text file's exact ramp."""
    values = table.columns[index]
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < 2 or not rises(values, table.is_axis_name(index)):
        return False
    is_long, is_even = len(steps) >= _FEWEST_ROWS, np.allclose(steps, steps[0], 1e-3, 0)
    if table.is_axis_name(index):
        return bool(is_long or is_even)
    return bool(is_long and is_even and (table.lines or len(table.columns) > 1))


def _is_pair(table: Table, indices: list[int], frames: Callable[[int], list[int]]) -> bool:
    """One of a pair falls as the other rises. Or at least they are the same kind of number."""
    names = [table.names[index] for index in indices]
    if any(_MASK.search(a) and _COMPLEMENT.search(b) for a, b in (names, names[::-1])):
        return True
    both = np.column_stack([table.columns[index] for index in indices])
    both = both[np.isfinite(both).all(axis=1)]
    if len(both) < _FEWEST_ROWS:
        return True
    steps = np.diff(both, axis=0)  # without drift
    sizes = np.abs(steps).mean(axis=0)
    if sizes.max() > 2 * sizes.min():
        return False
    sums, gaps = (np.abs(steps @ [1, sign]) for sign in (1, -1))
    if sums.mean() < 0.6 * gaps.mean() or sums.max() < 0.3 * gaps.max():  # by all, or the coarsest
        return True
    # Noise, or an efficiency that depends on the mask, can move both together.
    apart = abs(np.median(both @ [1, -1])) > sizes.mean()
    counts = frames(2 * len(both))
    is_counted = 2 * len(table.columns[0]) in counts and len(table.columns[0]) not in counts
    return is_counted and not apart


def _as_channels(table: Table, choices: Choices) -> Taken:
    frames = choices.frames(len(table.columns[0]))
    kind = choices.axis_name or "wavelength"
    values, axis, alive = find_bands(table, choices.channels, frames, choices.axis_values, kind)
    along = "rows" if len(table.columns[0]) - len(values) in (0, 1) else "columns"
    where = f"the {along} of a table"
    if values.shape[1] <= _NARROW:
        same = [
            k
            for band in values.T
            for k, column in enumerate(table.columns)
            if np.array_equal(column, band, equal_nan=True)
        ]
        if len(same) == values.shape[1]:
            return Taken(values, _named(table, same), same, axis, alive=alive)
    return Taken(values, where, axis=axis, alive=alive)


def _as_series(table: Table, data: list[int], by_columns: bool) -> Taken:
    edge = "column" if by_columns else "row"
    warn(
        f"Each {edge} is taken as one picture of the series. "
        "If they are channels, give --channels all."
    )
    if by_columns:
        values = np.concatenate([table.columns[index] for index in data])
    else:
        values = np.column_stack([c for c in table.columns if np.isfinite(c).any()]).ravel()
    return Taken(values, f"a table with one picture in each {edge}")


def _in_order_of_time(table: Table) -> Table:
    """By the first index or time. A spreadsheet may have turned the rows round, or sorted them."""
    if len(table.columns) < 2 or len(table.columns[0]) < _FEWEST_ROWS:
        return table
    if any(
        rises(column, table.is_axis_name(k))
        for k, column in enumerate(table.columns[:3])
        if table.is_axis_name(k)
    ):
        return table
    for index, column in enumerate(table.columns[:_NARROW]):
        is_named, known = table.is_axis_name(index), np.isfinite(column)
        if known.mean() < 0.9 or not (is_named or (not index and len(table.columns) <= 3)):
            continue
        gaps = np.diff(np.sort(column[known]))
        is_even = gaps.min() > 0 and gaps.max() < 1.5 * gaps.min()
        if rises(column[::-1], is_named) and (is_named or is_even):
            if not is_named:
                warn("Column 1 counts down, so the rows are taken from the last to the first.")
            order, note = np.arange(len(column))[::-1], NEWEST_FIRST
        elif is_even and known.all() and is_named and not rises(column, True):
            order, note = (
                np.argsort(column),
                f"The rows are put in the order of {_named(table, [index])}.",
            )
        else:
            continue
        return replace(table, columns=[c[order] for c in table.columns], notes=[*table.notes, note])
    return table


def _as_power(table: Table) -> Table:
    """Masks add light, and not its logarithm."""
    columns, notes = list(table.columns), list(table.notes)
    for index, name in enumerate(table.names):
        if (unit := _DECIBELS.search(name)) and not re.search("gain|atten|range", name, re.I):
            is_voltage = unit[0].upper().endswith("V")
            columns[index] = 10 ** (np.minimum(columns[index], 1000) / (20 if is_voltage else 10))
            kind = "voltage" if is_voltage else "power"
            notes.append(f"Converted {name!r} from decibels to {kind}.")
    return replace(table, columns=columns, notes=notes[: len(table.notes) + 3])


def _named(table: Table, indices: Sequence[int]) -> str:
    names = [repr(table.names[k]) if table.names[k] else str(k + 1) for k in indices]
    return f"columns {', '.join(names[:-1])} and {names[-1]}" if names[1:] else f"column {names[0]}"
